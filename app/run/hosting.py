"""A function that is named by file or module runs only in worker processes of its own."""

import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np

from roughwave.checks.engine.catalogue import catalogue
from roughwave.checks.engine.faults import Hung, RunAborted, SolverFault
from roughwave.run.processes import quoted
from roughwave.run.user_code import Sources, load_function, split, user_sources
from roughwave.run.worker import Lost, Worker, watched
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.noise import noise

T = TypeVar("T")

CALL_LIMIT = 120.0  # seconds: room for compiling, while a run makes hundreds of calls at least
_IMPORTING = "while it was imported."
_FROM_OUTSIDE = (-9, -15)  # as by `kill`, or by a system that is out of memory

_function: list[Callable[..., Any]] = []  # in a worker, once it is imported


@dataclass(frozen=True)
class Named:
    """Stands for the function in a plan, and calls it in a worker."""

    reference: str
    time_limit: float
    who: str
    folder: str = field(default_factory=os.getcwd)
    file: str = ""  # its real path, where `reference` names a file

    @staticmethod
    def of(reference: str, time_limit: float | None, who: str) -> "Named":
        where, _ = split(reference)
        file = os.path.realpath(where) if where.endswith(".py") else ""
        return Named(reference, time_limit or CALL_LIMIT, who, file=file)

    def __call__(self, first: Any, grid: object, last: object) -> Any:
        with watched(f"for hurst={getattr(first, 'hurst', first):g} and {grid}."):
            return _function[0](first, grid, last)


def _hosted(named: Named, task: Callable[[threading.Event], T], stop: threading.Event) -> T:
    if not _function:
        catalogue()  # all that we import comes first: a user's code.py is about to hide Python's
        noise(0.5, Grid(1, 1, 1, 1), np.random.default_rng(0))
        os.chdir(named.folder)
        with watched(_IMPORTING):
            try:
                _function.append(load_function(named.reference, alone=True))
            except InputError as error:
                raise RunAborted(str(error)) from None
    return task(stop)


def _nothing(stop: threading.Event) -> None: ...


def _sources(stop: threading.Event) -> Sources:
    return user_sources()


class Hosts:
    """As many workers as there are calls of `run` at one time. None serves another run.

    `spare` is how many of them may end, on a cluster, before that is laid on the solver.
    """

    def __init__(self, named: Named, idle: float | None = None, spare: int = 0) -> None:
        self._named, self._idle, self._spare = named, idle, spare
        self._lock, self._closed = threading.Lock(), False
        self._all: list[Worker] = []
        self._free: list[Worker] = []

    def start(self, count: int) -> None:
        """Import the function in that many workers. If it cannot be, that is bad input."""
        workers = [self._take() for _ in range(count)]
        pool = ThreadPoolExecutor(count)
        try:
            list(pool.map(lambda worker: self._on(worker, _nothing, threading.Event()), workers))
        finally:
            pool.shutdown(wait=False)

    def sources(self) -> Sources:
        return self.run(_sources, threading.Event())

    def run(self, task: Callable[[threading.Event], T], stop: threading.Event) -> T:
        return self._on(self._take(), task, stop)

    def _take(self) -> Worker:
        with self._lock:
            if self._closed:
                raise InterruptedError
            if self._free:
                return self._free.pop()
            try:
                self._all.append(Worker(self._idle))
            except OSError as error:
                raise RunAborted(f"Cannot start a worker process: {error}.") from error
            return self._all[-1]

    def _on(self, worker: Worker, task: Callable[[threading.Event], T], stop: threading.Event) -> T:
        try:
            result = worker.run(partial(_hosted, self._named, task), stop, self._named.time_limit)
        except Lost as lost:
            if stop.is_set():
                raise InterruptedError from None
            if self._spare and not lost.hung:
                self._spare -= 1
                return self.run(task, stop)
            raise self._diagnosis(lost) from None
        except Exception:
            self._release(worker)
            raise
        self._release(worker)
        return result

    def _release(self, worker: Worker) -> None:
        with self._lock:
            self._free += [] if worker.closed else [worker]

    def _diagnosis(self, lost: Lost) -> Exception:
        printed = quoted("\nIts output ends:", lost.output)
        if lost.hung:
            how = f"passed its time limit of {self._named.time_limit:g} s for one call"
            printed = f" If it is only slow, raise --time-limit.{printed}"
        elif lost.status is not None and lost.status < 0:
            how = f"was killed ({signal.strsignal(-lost.status)})"
        else:
            status = "" if lost.status is None else f" with exit status {lost.status}"
            how = f"ended its process{status}, as Fortran's STOP or C's exit does,"
        if lost.doing == _IMPORTING:
            return RunAborted(f"{self._named.reference} {how} {lost.doing}{printed}")
        if not lost.doing or lost.status in _FROM_OUTSIDE:
            return RunAborted(
                f"A worker process was lost (status {lost.status}), perhaps for lack of memory. "
                f"Repeat the command, with fewer --workers: finished checks are kept.{printed}"
            )
        fault = Hung if lost.hung else SolverFault
        return fault(f"The {self._named.who} {how} {lost.doing}{printed}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        closing = [threading.Thread(target=worker.close) for worker in self._all]
        for thread in closing:
            thread.start()
        for thread in closing:
            thread.join()
