"""Batches of a function that is named by file or module, in worker processes of its own."""

import signal
import threading
from functools import partial
from typing import Any

import numpy as np

from roughwave.checks.engine.backend import Backend, Task
from roughwave.checks.engine.catalogue import catalogue
from roughwave.checks.engine.faults import Hung, RunAborted, SolverFault
from roughwave.checks.engine.results import SuiteName
from roughwave.checks.engine.suites import SUITES
from roughwave.run.processes.child import quoted
from roughwave.run.processes.worker import Lost, Worker
from roughwave.run.subjects.functions import IMPORTING, Named
from roughwave.solver.grid import Grid
from roughwave.solver.noise.drawing import noise

_FROM_OUTSIDE = (-9, -15)  # as by `kill`, or by a system that is out of memory


def _prepare(suite: SuiteName, stop: threading.Event) -> None:
    """All that we import comes first: a user's code.py is about to hide Python's."""
    catalogue(suite)
    noise(0.5, Grid(1, 1, 1, 1), np.random.default_rng(0))  # numba imports more when it is called


class Isolated(Backend):
    """As many workers as there are calls of `run` at one time. None serves another run.

    `ahead` workers start at once. `spare` may end, on a cluster, before that is laid on the solver.
    With `idle`, the free workers end after that many seconds without a call.
    """

    def __init__(self, named: Named, ahead: int = 0, spare: int = 0, idle: float = 0) -> None:
        super().__init__()
        self.named, self._spare, self._closed = named, spare, False
        self._idle, self._timer = idle, threading.Timer(idle, self._retire)
        self._lock, self._importing = threading.Lock(), threading.Lock()
        self._all: list[Worker] = []
        self._free: list[Worker] = []
        self._new = [self._started() for _ in range(ahead)]  # these lack the function as yet

    def _started(self) -> Worker:
        try:
            self._all.append(Worker())
        except OSError as error:
            raise RunAborted(f"Cannot start a worker process: {error}.") from error
        self._all[-1].submit(partial(_prepare, self.named.suite))
        return self._all[-1]

    def run(self, task: Task, stop: threading.Event) -> Any:
        with self._lock:
            if self._closed:
                raise InterruptedError
            is_new = getattr(task, "fresh", False) or not self._free
            if is_new and self._free and not self._new:
                self._free.pop().close()  # with one worker, the user may have one licence
            worker = (self._new or [self._started()]).pop() if is_new else self._free.pop()
        try:
            if is_new:
                with self._importing:  # an import may compile, or write a file
                    worker.run(self.named.load, stop, self.named.time_limit)
            return worker.run(task, stop, self.named.time_limit)
        except Lost as lost:
            if stop.is_set():
                raise InterruptedError from None
            if self._spare and not lost.hung:
                self._spare -= 1
                return self.run(task, stop)
            raise self._diagnosis(lost) from None
        finally:
            with self._lock:
                self._free += [] if worker.closed else [worker]
                if self._idle:
                    self._timer.cancel()
                    self._timer = threading.Timer(self._idle, self._retire)
                    self._timer.daemon = True
                    self._timer.start()

    def _retire(self) -> None:
        with self._lock:
            while self._free:
                self._free.pop().close()

    def _diagnosis(self, lost: Lost) -> Exception:
        printed = quoted("\nIts output ends:", lost.output)
        if lost.hung:
            how = f"passed its time limit of {self.named.time_limit:g} s for one call"
            printed = f" If it is only slow, raise --time-limit.{printed}"
        elif lost.status < 0:
            how = f"was killed ({signal.strsignal(-lost.status)})"
        else:
            how = f"ended its process with exit status {lost.status}, "
            how += "as Fortran's STOP or C's exit does,"
        if lost.doing == IMPORTING:
            return RunAborted(f"{self.named.reference} {how} {lost.doing}{printed}")
        if not lost.doing or (lost.status in _FROM_OUTSIDE and not lost.hung):
            return RunAborted(
                f"A worker process was lost (status {lost.status}), perhaps for lack of memory. "
                f"Repeat the command, with fewer --workers: finished checks are kept.{printed}"
            )
        fault = Hung if lost.hung else SolverFault
        return fault(f"The {SUITES[self.named.suite].noun} {how} {lost.doing}{printed}")

    def close(self) -> None:
        with self._lock:
            self._closed = True
        closing = [threading.Thread(target=worker.close) for worker in self._all]
        for thread in closing:
            thread.start()
        for thread in closing:
            thread.join()
