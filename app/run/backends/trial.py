"""Whether a user's code may run twice at once: threads share its globals, processes its files.

A short trial comes first. It can miss a rare race, so no failure stands until it is audited.
"""

import pickle
import sys
import threading
import time
from collections import defaultdict
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.plans import Plan
from roughwave.solver.arrays import Array

_SECONDS, _MOST_PATHS = 0.15, 16
_GAIN = 1.1  # two threads must be this much faster than one to be worth having
_MOST_AUDITED = 256  # batches of one experiment that are remembered
_SAME = 1e-5  # a solver's own threads may reorder its sums, even in single precision


def side_by_side(plan: Plan, backend: Backend, workers: int, threads: bool) -> tuple[bool, bool]:
    """Whether that many workers give the same paths as one does, and whether they do so sooner."""

    def paths(width: int, seeds: range) -> list[Array]:
        tasks = [partial(plan.trial, seed) for seed in seeds]
        return [path.ravel() for _, path in backend.each(tasks, width)]

    def legacy_state() -> bytes:
        return pickle.dumps(np.random.get_state())  # noqa: NPY002

    before, interval = legacy_state(), sys.getswitchinterval()
    try:
        started, first = time.perf_counter(), paths(1, range(2))
        while len(first) < _MOST_PATHS and time.perf_counter() - started < _SECONDS:
            first += paths(1, range(len(first), len(first) + 2))
        serial = time.perf_counter() - started
        if threads and (legacy_state() != before or _uses_workqueue()):
            return False, False
        started, again = time.perf_counter(), [paths(workers, range(len(first)))]
        faster = serial > _GAIN * (time.perf_counter() - started)
        if threads:
            sys.setswitchinterval(1e-5)  # so that a race has every chance to show
            again.append(paths(workers, range(len(first))))
    except SolverFault as fault:
        fault.discard()
        return False, False
    finally:
        sys.setswitchinterval(interval)
    return all(_same(np.hstack(each), np.hstack(first)) for each in again), faster


def _uses_workqueue() -> bool:
    """Numba's fallback for parallel loops aborts the process if two threads enter it."""
    with suppress(ValueError):  # no parallel loop has run
        return bool(numba.threading_layer() == "workqueue")
    return False


def _same(a: Array, b: Array) -> bool:
    return np.allclose(a, b, _SAME, _SAME * np.nanmean(np.abs(b)), equal_nan=True)


class Audited(Backend):
    """Runs batches side by side on `inner`, and remembers what they gave."""

    def __init__(self, inner: Backend, workers: int) -> None:
        super().__init__(workers)
        self._inner = inner
        self._seen: dict[object, list[tuple[Any, Array]]] = defaultdict(list)
        self._raised: list[tuple[Any, SolverFault]] = []

    def run(self, task: Any, stop: threading.Event) -> Any:
        try:
            sample = self._inner.run(task, stop)
        except SolverFault as fault:
            self._raised += [] if isinstance(fault, Hung) else [(task, fault)]
            raise
        seen = self._seen[task.experiment.key]
        if len(seen) < _MOST_AUDITED and sample.names:
            seen.append((task, sample.mean))
        return sample

    def holds(self) -> bool:
        """Whether batches give the same when run alone. A race that can fail a check makes its
        batch stand out, so it is enough to repeat that one of each experiment."""
        suspects = [(task, None) for task, _ in self._raised[:1]]
        chosen = [*suspects, *(_outlier(seen) for seen in self._seen.values() if len(seen) > 1)]
        holds = all(self._repeats(*each) for each in chosen)
        for _, fault in [] if holds else self._raised:
            fault.discard()
        self._seen.clear()
        self._raised.clear()
        return holds

    def _repeats(self, task: Any, mean: Array | None) -> bool:
        try:
            again = self._inner.run(task, threading.Event()).mean
        except SolverFault as fault:
            fault.discard()
            return mean is None
        return mean is not None and _same(again, mean)


def _outlier(seen: list[tuple[Any, Array]]) -> tuple[Any, Array]:
    with np.errstate(all="ignore"):
        means = np.array([mean for _, mean in seen])
        away = np.abs(means - np.median(means, axis=0))
        scores = np.nan_to_num(away / np.median(away, axis=0)).max(axis=1)
    return seen[int(np.argmax(scores))]
