"""The speed of a user's solver, as a ratio to a fixed piece of work that is timed beside it."""

import math
import threading
import time
import timeit
from functools import partial

import numpy as np

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.plans import Plan
from roughwave.reports.stored.fields import Speed

_SECONDS, _MOST_ROUNDS = 0.1, 5  # in which both are timed in turn


def fixed_work() -> None:
    """500 steps of leapfrog on 512 points. Stored ratios refer to it, so it must never change."""
    u, v = np.sin(np.linspace(0, np.pi, 512)), np.zeros(510)
    for _ in range(500):
        v += 0.25 * (u[2:] - 2 * u[1:-1] + u[:-2]) - 1e-6 * np.sin(u[1:-1])
        u[1:-1] += v


def speed_of(plan: Plan, backend: Backend) -> Speed | None:
    """None for a built-in scheme, and for a program whose start hides its work."""
    if not plan.calls_users_code:
        return None
    try:
        speed: Speed | None = next(backend.each([partial(_timed, plan)], 1))[1]
    except SolverFault as fault:
        fault.discard()
        return None
    return speed


def forecast_of(plan: Plan, backend: Backend, speed: Speed) -> float:
    """About how many seconds the run will take on one worker; 0 if that is not known."""
    try:
        seconds: float = next(backend.each([partial(plan.forecast, speed.seconds)], 1))[1]
    except SolverFault as fault:  # a check will meet it again, and report it
        fault.discard()
        return 0
    return seconds


def _timed(plan: Plan, stop: threading.Event) -> Speed | None:
    """Other work on the machine only ever adds time, so the least times count."""
    started, solver, fixed = time.perf_counter(), math.inf, math.inf
    for _ in range(_MOST_ROUNDS):
        fixed = min(fixed, timeit.timeit(fixed_work, number=1))
        if not (seconds := plan.trial_seconds(stop)) > 0:
            return None
        solver, fixed = min(solver, seconds), min(fixed, timeit.timeit(fixed_work, number=1))
        if time.perf_counter() - started > _SECONDS:
            break
    return Speed(solver, solver / fixed)
