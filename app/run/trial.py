"""Whether a user's function may run twice at once."""

import pickle
import sys
import threading
import time
from concurrent.futures import Executor
from fractions import Fraction
from functools import partial

import numba
import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.subjects import Subject
from roughwave.solver.model import Array

_SECONDS, _MOST_PATHS = 0.15, 16
_GAIN = 1.1  # two threads must be this much faster than one to be worth having


def side_by_side(
    subject: Subject, hurst: float, courant: Fraction, alone: Executor, together: Executor
) -> tuple[bool, bool]:
    """Whether it gives the same paths on `together` as on `alone`, and whether it does so sooner.

    Threads share a solver's globals, and even processes share its files.
    """

    def paths(pool: Executor, seeds: range) -> list[Array]:
        trials = (partial(subject.trial, hurst, courant, seed) for seed in seeds)
        futures = [pool.submit(trial, threading.Event()) for trial in trials]
        return [future.result().ravel() for future in futures]

    def legacy_state() -> bytes:
        return pickle.dumps(np.random.get_state())  # noqa: NPY002

    before, interval = legacy_state(), sys.getswitchinterval()
    try:
        started, first = time.perf_counter(), paths(alone, range(2))
        while len(first) < _MOST_PATHS and time.perf_counter() - started < _SECONDS:
            first += paths(alone, range(len(first), len(first) + 2))
        serial = time.perf_counter() - started
        if legacy_state() != before or _uses_workqueue():
            return False, False
        started, again = time.perf_counter(), paths(together, range(len(first)))
        faster = serial > _GAIN * (time.perf_counter() - started)
        sys.setswitchinterval(1e-5)  # so that a race has every chance to show
        again += paths(together, range(len(first)))
    except SolverFault:
        return False, False
    finally:
        sys.setswitchinterval(interval)
    return np.allclose(np.hstack(again), np.hstack(2 * first), rtol=1e-9, atol=1e-9), faster


def _uses_workqueue() -> bool:
    """Numba's fallback for parallel loops aborts the process if two threads enter it."""
    try:
        return bool(numba.threading_layer() == "workqueue")
    except ValueError:  # no parallel loop has run
        return False
