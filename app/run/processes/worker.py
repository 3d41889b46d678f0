"""One process that runs tasks for us, and that may crash, exit or hang without harm to the run.

It is a plain Python process with one thread, as a user's script would be. A pool of
`multiprocessing` or loky would not do: in those, a user's own processes start in another way.
Tasks and replies pass through two pipes, and a small shared file tells what it is in the middle of.
"""

import ctypes
import mmap
import os
import pickle
import shutil
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from pathlib import Path
from subprocess import PIPE
from typing import IO, Any, cast

import cloudpickle

from roughwave.checks.engine.backend import Task
from roughwave.run.processes import child

Reply = tuple[Any, BaseException | None]

_POLL = 0.05  # seconds between polls of the worker
_SHOWN = 1 << 20  # bytes of each of its streams
_GRACE = 2.0  # seconds that it gets to stop by itself
_MARK = b"roughwave's reply\n"  # Python may print something while it starts
# A library's own threads would compete with the other workers, and can change a sum's last bits.
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class Lost(Exception):
    """The worker has ended, or it passed the time limit and was ended."""

    def __init__(self, status: int, hung: bool, doing: str, output: bytes) -> None:
        self.status, self.hung = status, hung  # the status is negative for a signal
        self.doing = doing  # what `watched` was given; empty outside it
        self.output = output  # the end of what it printed


class _Shared(ctypes.Structure):
    _fields_ = (
        ("calls", ctypes.c_int64),  # odd inside `watched`
        ("stop", ctypes.c_bool),
        ("doing", ctypes.c_char * 1024),
    )


def _shared(folder: Path) -> _Shared:
    with (folder / "shared").open("r+b") as file:
        return _Shared.from_buffer(mmap.mmap(file.fileno(), 0))


class Worker:
    def __init__(self) -> None:
        self._folder = folder = Path(tempfile.mkdtemp(prefix="roughwave-worker-"))
        (folder / "shared").write_bytes(bytes(ctypes.sizeof(_Shared)))
        self._shared, self._tail, self._read = _shared(folder), b"", [0, 0]
        self._ends = [b"", b""]  # of each stream; `_tail` is of both, within one task
        code = f"import sys; sys.path[:] = sys.argv[2:]; from {__name__} import serve; serve()"
        words = [sys.executable, "-P", "-c", code, str(folder), *map(str, sys.path)]
        # OpenBLAS and MKL follow OMP_NUM_THREADS only where their own variables are not set.
        environment = ({} if os.environ.get("OMP_NUM_THREADS") else _ONE_THREAD) | dict(os.environ)
        self._process = child.start(words, folder, stdin=PIPE, stdout=PIPE, env=environment)
        self._pipes = cast(tuple[IO[bytes], IO[bytes]], (self._process.stdin, self._process.stdout))
        self._queue, self._closing, self.closed = ThreadPoolExecutor(1), threading.Lock(), False
        self._last: Future[bytes] | None = None

    def submit(self, task: Task) -> Future[bytes]:
        """Queue a task, and do not wait for it."""
        self._last = self._queue.submit(self._exchange, cloudpickle.dumps(task))
        return self._last

    def _exchange(self, task: bytes) -> bytes:
        tasks, replies = self._pipes
        pickle.dump(task, tasks)
        tasks.flush()
        while (line := replies.readline()) and not line.endswith(_MARK):
            pass
        return bytes(pickle.load(replies))

    def run(self, task: Task, stop: threading.Event, limit: float) -> Any:
        """`limit` is in seconds, for each stretch inside `watched`."""
        if self.closed:
            raise Lost(self._process.wait(), False, "", self._tail)
        self._shared.stop, self._tail = False, b""
        answer = self.submit(task)
        hung = self._outlasts(answer, stop, limit)
        self._relay()
        if not hung and answer.exception() is None:
            return unpacked(pickle.loads(answer.result()))
        doing = self._shared.doing.decode(errors="replace") if self._shared.calls % 2 else ""
        self.close()
        raise Lost(self._process.wait(), hung, doing, self._tail)

    def _outlasts(self, answer: Future[bytes], stop: threading.Event, limit: float) -> bool:
        calls, watch = -1, child.Stopwatch()
        while not wait([answer], _POLL).done:
            self._relay()
            if stop.is_set():
                self._shared.stop, limit = True, min(limit, _GRACE)
            if calls != self._shared.calls:
                calls, watch = self._shared.calls, child.Stopwatch()
            elif calls % 2 and watch.seconds() > limit:
                return True
        return False

    def _relay(self, is_last: bool = False) -> None:
        """Pass on the start of what it printed, and at last the end. A reader that has gone away
        must not make a solver raise."""
        for index, name in enumerate(child.STREAMS):
            with suppress(OSError, ValueError, AttributeError):
                shown = self._fresh(index, self._folder / name)
                if is_last and self._read[index] > _SHOWN:
                    shown += b"\n[Some of the solver's output is left out.]\n" + self._ends[index]
                print(shown.decode(errors="replace"), end="", file=getattr(sys, name))

    def _fresh(self, index: int, path: Path) -> bytes:
        """What is new and still to be shown. Once no more is, the file is kept empty."""
        with path.open("r+b") as file:
            was_emptied = self._read[index] > _SHOWN
            start = 0 if was_emptied else self._read[index]
            size = path.stat().st_size
            file.seek(start)
            shown = file.read(max(0, min(size, _SHOWN) - self._read[index]))
            file.seek(max(start, size - child.TAIL_BYTES))
            end, self._read[index] = file.read(size - file.tell()), max(size, self._read[index])
            if self._read[index] > _SHOWN:
                file.truncate(0)
        self._tail = (self._tail + end)[-child.TAIL_BYTES :]
        self._ends[index] = (self._ends[index] + end)[-child.TAIL_BYTES :]
        return shown

    def close(self) -> None:
        """Neither the process nor its descendants outlive this call."""
        with self._closing:
            if self.closed:
                return
            self.closed = True
            idle = self._last is None or self._last.done()
            if idle:  # it ends as a script does, and so flushes the user's files
                self._queue.submit(self._exchange, b"")
            child.end(self._process, _GRACE if idle else 0.0)
            self._queue.shutdown()
            for pipe in self._pipes:
                with suppress(OSError):
                    pipe.close()
            self._relay(is_last=True)
            shutil.rmtree(self._folder, ignore_errors=True)


def packed(work: Callable[[], Any]) -> Reply:
    """A task's own exception must not pass for one of whatever carried the task."""
    try:
        return work(), None
    except (Exception, KeyboardInterrupt) as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))  # pickle drops it
        return None, error


def unpacked(reply: Reply) -> Any:
    if reply[1] is not None:
        raise reply[1]
    return reply[0]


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


def serve() -> None:
    global _own
    _own = _shared(folder := Path(sys.argv[1]))
    with open(os.dup(0), "rb") as tasks, open(os.dup(1), "wb") as replies, suppress(EOFError):
        with open(os.devnull, "rb") as nothing, (folder / "stdout").open("ab") as out:
            os.dup2(nothing.fileno(), 0)
            os.dup2(out.fileno(), 1)
        for name in child.STREAMS:
            getattr(sys, name).reconfigure(encoding="utf-8", line_buffering=True)
        while task := pickle.load(tasks):
            reply = packed(lambda: pickle.loads(task)(_Stop()))
            replies.write(_MARK + pickle.dumps(cloudpickle.dumps(reply)))
            replies.flush()
