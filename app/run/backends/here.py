"""Batches in this process: those of our own solver, of a program, and of a function from Python."""

import atexit
import ctypes
import os
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from roughwave.checks.engine.backend import Backend, Task

_ENDED = (
    b"roughwave: the solver ended the process, as Fortran's STOP or C's exit does, and no report "
    b"was written. Name it as FILE.py:NAME to run it in a process of its own.\n"
)


class Here(Backend):
    def run(self, task: Task, stop: threading.Event) -> Any:
        return task(stop)


@contextmanager
def guarded() -> Iterator[None]:
    """For a user's function. The working folder is put back, and C's `exit` cannot give 0."""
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
