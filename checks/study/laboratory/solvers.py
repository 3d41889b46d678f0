"""Solvers that work on a grid, and one call of such a solver."""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import STUDY
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.user_calls import as_array, attempt, not_finite
from roughwave.solver.arrays import Array
from roughwave.solver.ends import POINTS
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.noise.normals import Silent

_TIMED_CALLS = 2  # the first on a new grid may compile or factorise


class NotFinite(SolverFault):
    """The solver returned NaN or infinity. That alone does not show why."""


@dataclass(frozen=True)
class SolverCall:
    """The model has both initial data."""

    model: Model
    grid: Grid
    dW: Array | Draws
    with_velocity: bool = False  # the final v is to follow the rows of u, if the solver has one

    def __str__(self) -> str:
        return f"for hurst={self.model.hurst:g}, theta={self.model.theta:g} and {self.grid}."


class GridSolver(Subject):
    suite = STUDY

    @abstractmethod
    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        """The finite solutions of each group in turn, or a SolverFault. A solution has all rows of
        u, or only the last. `stop` interrupts it."""

    @abstractmethod
    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        """The time that each call takes; NaN where it is too short to measure."""

    def trial(self, hurst: float, setting: Any, seed: int, stop: threading.Event) -> Array:
        with closing(self.solve([[setting.trial_call(hurst, seed)]], stop)) as answers:
            return next(answers)[0]

    def trial_seconds(self, hurst: float, setting: Any, stop: threading.Event) -> float:
        return self.seconds([setting.trial_call(hurst, 0)], stop)[0]


@dataclass(frozen=True)
class GridFunction(GridSolver):
    function: Callable[[Model, Grid, Any], object]
    draws: bool = False  # its own noise. The only dW that it can be given is 0

    code = "function"

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        for group in groups:
            yield [self._timed(call, stop)[0] for call in group]

    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        return [min(self._timed(call, stop)[1] for _ in range(_TIMED_CALLS)) for call in calls]

    def _timed(self, call: SolverCall, stop: threading.Event) -> tuple[Array, float]:
        if stop.is_set():
            raise InterruptedError
        grid, dW = call.grid, call.dW  # the solver may scale its noise in place
        if self.draws and isinstance(dW, np.ndarray):
            assert not dW.any()
            dW = Draws(0, Silent)
        third = dW.copy() if isinstance(dW, np.ndarray) else dW.generator()
        started = time.perf_counter()
        with np.errstate(all="ignore"):  # an overflow is reported below, once and in words
            result = attempt(self.function, (call.model, grid, third), call)
        seconds = time.perf_counter() - started
        is_pair = isinstance(result, tuple) and len(result) == 2 and call.model.pde.has_velocity
        shape, hint = (grid.nt + 1, grid.nx), partial(other_points, grid)
        u, *v = (
            as_array(part, "(nt + 1, nx)", shape, call, last_row=True, hint=hint)
            for part in (cast(tuple[Any, Any], result) if is_pair else [result])
        )
        require_finite(u, call)
        if not (v and call.with_velocity):
            return u, seconds
        return np.vstack([u, require_finite(v[0], call, "v")[-1]]), seconds


def other_points(grid: Grid, shape: tuple[int, ...]) -> str:
    """The --points that a result of that shape would fit."""
    if not shape or not grid.boundary:
        return ""
    if grid.boundary == "periodic":
        return "On a ring, leave out the point at the right end." * (shape[-1] == grid.nx + 1)
    fitting = (p for p in POINTS if grid.divided(grid.intervals, p).nx == shape[-1] != grid.nx)
    return "".join(f"That many points would fit --points {points}." for points in fitting)


def require_finite(u: Array, given: object, name: str = "u") -> Array:
    if said := not_finite(u, name):
        only_last = len(u) > 1 and bool(np.isfinite(u[:-1]).all())
        rest = " Only the last row has such values." * only_last
        raise NotFinite(f"The solver returned {said} {given}{rest}")
    return u
