"""How long an outside solver will take, and whether threads may share it."""

import pickle
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np

from roughwave.checks.designs.levels import Levels
from roughwave.checks.designs.rough_paths import multiplicative
from roughwave.checks.designs.scenarios import additive, general, square
from roughwave.checks.engine.experiments import Experiment, Solver, SolverFault, call
from roughwave.checks.engine.generators import NoiseFunction
from roughwave.checks.engine.grid_solvers import GridSolver, Problem
from roughwave.checks.engine.lab import Sampler
from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.samples import Sample
from roughwave.solver.mesh import lattice
from roughwave.solver.model import Array
from roughwave.solver.noise import noise

_TRIAL_CELLS = (2, 8, 32, 128)
_LONG_CALL = 0.25  # seconds; past it, larger meshes are extrapolated and not timed
_REHEARSED = 4  # replicates of the built-in scheme that stand in for each experiment
_GAIN = 1.1  # two threads must be this much faster than one to be worth having


class _Rehearsal(Sampler):
    """Notes what the checks ask for, and answers with a few paths of the built-in scheme."""

    def __init__(self, pool: ThreadPoolExecutor) -> None:
        super().__init__(pool, 1, 0)
        self.asked: dict[tuple[str, float], Experiment] = {}

    def draw(self, experiments: Sequence[Any], solver: object, look: int) -> list[Sample]:
        self.asked |= {(e.name, e.hurst): e for e in experiments}
        few = [replace(e, replicates=min(e.replicates, _REHEARSED)) for e in experiments]
        return super().draw(few, "triangle", 0)


def forecast(plan: Plan, solver: Solver) -> float:
    """Seconds that one worker will spend in the solver if every check settles at first look."""
    steps, seconds = _timings(solver, plan.hursts[0])
    with ThreadPoolExecutor(1) as pool:
        rehearsal = _Rehearsal(pool)
        for claim, hurst in plan.jobs:
            if claim.about != "theory" and (lab := plan.lab(claim, hurst, rehearsal)):
                with suppress(Exception), np.errstate(all="ignore"):  # only its requests matter
                    claim.check(lab)
    power = max(2.0, np.log(seconds[-1] / seconds[-2]) / np.log(steps[-1] / steps[-2]))
    total = 0.0
    for experiment in rehearsal.asked.values():
        size = lattice(experiment.mesh)[3]
        each = np.exp(np.interp(np.log(size), np.log(steps), np.log(seconds)))
        each *= max(1.0, size / steps[-1]) ** power
        total += each * experiment.replicates * len(experiment.models)
    return total * plan.total_effort


def _timings(solver: Solver, hurst: float) -> tuple[list[int], list[float]]:
    steps: list[int] = []
    seconds: list[float] = []
    for cells in _TRIAL_CELLS:
        mesh = square(cells, 0.5 / cells, wait=2)
        times: list[float] = []
        while len(times) < 3 and sum(times) < _LONG_CALL:
            started = time.perf_counter()
            with suppress(SolverFault):  # a check will meet it and report it
                call(solver, additive(hurst), mesh, np.random.default_rng(len(times)))
            times.append(time.perf_counter() - started)
        steps.append(lattice(mesh)[3])
        seconds.append(max(min(times), 1e-6))
        if len(steps) > 1 and seconds[-1] > _LONG_CALL:
            break
    return steps, seconds


def _trial_path(plan: Plan, seed: int) -> Array:
    solver, hurst, rng = plan.solver, plan.hursts[0], np.random.default_rng(seed)
    grid = Levels(plan.courant, 3).grid(1 + seed % 2)  # two sizes, as threads will meet them
    if isinstance(solver, NoiseFunction):
        return solver.draw(hurst, grid, rng).ravel()
    if isinstance(solver, GridSolver):
        problem = Problem(multiplicative(hurst), grid, noise(hurst, grid, rng))
        return next(solver.solve([[problem]], threading.Event()))[0].ravel()
    assert callable(solver)
    return call(solver, general(hurst), square(96, 0.005, wait=2), rng).ravel()


def thread_trial(plan: Plan) -> tuple[bool, bool]:
    """Whether the user's function gives the same paths on two threads as on one, and sooner."""
    path = partial(_trial_path, plan)

    def legacy_state() -> bytes:
        return pickle.dumps(np.random.get_state())  # noqa: NPY002

    before, interval = legacy_state(), sys.getswitchinterval()
    try:
        started, alone = time.perf_counter(), [path(0), path(1)]
        while len(alone) < 16 and time.perf_counter() - started < _LONG_CALL:
            alone += [path(len(alone)), path(len(alone) + 1)]
        serial = time.perf_counter() - started
        if legacy_state() != before or _uses_workqueue():
            return False, False
        with ThreadPoolExecutor(2) as pool:
            started = time.perf_counter()
            together = list(pool.map(path, range(len(alone))))
            faster = serial > _GAIN * (time.perf_counter() - started)
            sys.setswitchinterval(1e-5)  # so that a race has every chance to show
            together += pool.map(path, range(len(alone)))
    except SolverFault:
        return False, False
    finally:
        sys.setswitchinterval(interval)
    return np.allclose(np.hstack(together), np.hstack(2 * alone), rtol=1e-9, atol=1e-9), faster


def _uses_workqueue() -> bool:
    """Numba's fallback for parallel loops aborts the process if two threads enter it."""
    try:
        return bool(numba.threading_layer() == "workqueue")
    except ValueError:  # no parallel loop has run
        return False
