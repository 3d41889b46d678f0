"""Guards around a function that is passed from Python, and so runs in the caller's process."""

import atexit
import ctypes
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

_ENDED = (
    b"roughwave: the solver ended the process, as Fortran's STOP or C's exit does, and no report "
    b"was written. Name it as FILE.py:NAME to run it in a process of its own.\n"
)


@contextmanager
def guarded() -> Iterator[None]:
    """The working folder is put back, and a call of C's `exit` cannot end with status 0."""
    with ExitStack() as stack:
        stack.callback(os.chdir, os.getcwd())
        with suppress(AttributeError, OSError, TypeError):  # a C library without these two
            library = ctypes.CDLL(None)
            register, finalize = library["__cxa_atexit"], library["__cxa_finalize"]
            armed = [os.getpid()]

            def on_exit(_: object) -> None:
                if os.getpid() in armed:
                    os.write(2, _ENDED)
                    os._exit(1)

            ending = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(on_exit)

            def disarm() -> None:
                """The handler must be gone before Python is. The only way out runs it once."""
                armed.clear()
                finalize(ending)
                atexit.unregister(disarm)

            register(ending, None, ending)
            atexit.register(disarm)
            stack.callback(disarm)
        yield
