"""One process that runs tasks for us, and that may crash, exit or hang without harm to the run.

loky starts it and carries the tasks. A small shared file tells what it is in the middle of.
"""

import ctypes
import mmap
import multiprocessing
import os
import re
import shutil
import signal
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

import loky
from loky.process_executor import TerminatedWorkerError

from roughwave.run.processes import TAIL_BYTES, kill_with_children

T = TypeVar("T")

_POLL = 0.05  # seconds between polls of the worker
_GRACE = 2.0  # seconds that it gets to stop by itself
_STREAMS = ("stdout", "stderr")
# A library's own threads would compete with the other workers, and can change a sum's last bits.
_ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_STARTING = threading.Lock()


class Lost(Exception):
    """The worker has ended, or it passed the time limit and was ended."""

    def __init__(self, status: int | None, hung: bool, doing: str, output: bytes) -> None:
        self.status = status  # negative for a signal; None where it is unknown
        self.hung = hung
        self.doing = doing  # what `watched` was given; empty outside it
        self.output = output  # the end of what it printed


class _Shared(ctypes.Structure):
    _fields_ = (
        ("pid", ctypes.c_int64),
        ("calls", ctypes.c_int64),  # odd inside `watched`
        ("stop", ctypes.c_bool),
        ("doing", ctypes.c_char * 1024),
    )


def _shared(folder: Path) -> _Shared:
    with (folder / "shared").open("r+b") as file:
        return _Shared.from_buffer(mmap.mmap(file.fileno(), 0))


class Worker:
    """With `idle`, the process ends after that many seconds without work, and starts again."""

    def __init__(self, idle: float | None = None) -> None:
        self._folder = Path(tempfile.mkdtemp(prefix="roughwave-worker-"))
        (self._folder / "shared").write_bytes(bytes(ctypes.sizeof(_Shared)))
        self._shared, self._tail, self._read = _shared(self._folder), b"", [0, 0]
        self._task: Future[Any] | None = None
        self._closing = threading.Lock()
        self.closed = False
        environment = {name: os.environ.get(name, "1") for name in _ONE_THREAD}
        environment["LOKY_MAX_MEMORY_LEAK_SIZE"] = "1e15"  # a solver's cache is no leak
        self._pool = loky.ProcessPoolExecutor(
            1, timeout=idle, initializer=_settle, initargs=(self._folder,), env=environment
        )

    def run(self, task: Callable[[threading.Event], T], stop: threading.Event, limit: float) -> T:
        """`limit` is in seconds, for each stretch inside `watched`."""
        self._shared.stop, self._tail = False, b""
        try:
            with _free_to_start():
                self._task = self._pool.submit(_do, task)
            hung = self._outlasts(self._task, stop, limit)
            if not hung:
                return self._task.result()  # type: ignore[no-any-return]
            status = None
        except TerminatedWorkerError as error:
            found = re.search(r"\((-?\d+)\)\}", str(error))  # loky gives it only in words
            hung, status = False, int(found[1]) if found else None
        finally:
            self._relay()
        doing = self._shared.doing.decode(errors="replace") if self._shared.calls % 2 else ""
        self.close()
        raise Lost(status, hung, doing, self._tail)

    def _outlasts(self, task: Future[Any], stop: threading.Event, limit: float) -> bool:
        calls, since = -1, time.monotonic()
        while not wait([task], _POLL).done:
            self._relay()
            if self.closed:
                raise InterruptedError
            if stop.is_set():
                self._shared.stop, limit = True, min(limit, _GRACE)
            if calls != self._shared.calls:
                calls, since = self._shared.calls, time.monotonic()
            elif calls % 2 and time.monotonic() - since > limit:
                return True
        return False

    def _relay(self) -> None:
        """Pass on what it printed. A reader that has gone away must not make a solver raise."""
        for index, name in enumerate(_STREAMS):
            with suppress(OSError, ValueError, AttributeError):
                with (self._folder / name).open("rb") as file:
                    file.seek(self._read[index])
                    fresh = file.read()
                if fresh:
                    self._read[index] += len(fresh)
                    self._tail = (self._tail + fresh)[-TAIL_BYTES:]
                    print(fresh.decode(errors="replace"), end="", file=getattr(sys, name))

    def close(self, at_once: bool = False) -> None:
        """Neither the process nor its children outlive this call."""
        with self._closing:
            if self.closed:
                return
            self.closed = True
            busy = at_once or (self._task is not None and not self._task.done())
            ending = threading.Thread(target=self._pool.shutdown, kwargs={"kill_workers": busy})
            ending.start()
            ending.join(_GRACE)
            if self._shared.pid:
                kill_with_children(self._shared.pid)
            ending.join()
            self._relay()
            shutil.rmtree(self._folder, ignore_errors=True)
            del self._pool  # with its semaphores, which would be reported as leaked


@contextmanager
def _free_to_start() -> Iterator[None]:
    """A process that starts in here does not hear Ctrl-C. It may be the child of a daemon, such as
    a Dask worker: multiprocessing forbids that for fear of orphans, which `_follow` prevents."""
    this = multiprocessing.current_process()
    with _STARTING:
        daemon, this.daemon = this.daemon, False
        posix = os.name == "posix"
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT]) if posix else None
        try:
            yield
        finally:
            this.daemon = daemon
            if mask is not None:
                signal.pthread_sigmask(signal.SIG_SETMASK, mask)


# All below runs in the worker.

_own = _Shared()


class _Stop(threading.Event):
    def is_set(self) -> bool:
        return bool(_own.stop)


@contextmanager
def watched(doing: str) -> Iterator[None]:
    """Around a user's code: the time limit holds in here, and the process's end is laid on it."""
    _own.doing = doing.encode(errors="replace")[:1000]
    _own.calls += 1
    try:
        yield
    finally:
        _own.calls += 1


def _settle(folder: Path) -> None:
    global _own
    _own = _shared(folder)
    if os.name == "posix":
        os.setsid()
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # drops one that came while it started
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGINT])
        signal.signal(signal.SIGINT, signal.default_int_handler)
    _own.pid = os.getpid()
    for number, name in enumerate(_STREAMS, 1):
        with (folder / name).open("ab") as file:
            os.dup2(file.fileno(), number)
        with suppress(AttributeError):
            getattr(sys, name).reconfigure(encoding="utf-8", line_buffering=True)
    threading.Thread(target=_follow, args=(os.getppid(), folder), daemon=True).start()


def _follow(parent: int, folder: Path) -> None:
    """A parent that is killed cannot end us."""
    while os.getppid() == parent:
        time.sleep(0.2)
    shutil.rmtree(folder, ignore_errors=True)
    kill_with_children(os.getpid())


def _do(task: Callable[[threading.Event], T]) -> T:
    return task(_Stop())
