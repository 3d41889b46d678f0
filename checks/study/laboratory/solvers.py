"""The user's solver as a study calls it: solve(model, grid, dW) gives rows of u.

`GridSolver` is the interface, for a Python function and for a program alike. `GridFunction` calls a
function, and checks the shape of its result and that it is finite.
"""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import STUDY
from roughwave.checks.study.laboratory.own_draws import OwnDraws
from roughwave.checks.study.problem.inputs import SILENT_FROM_THE_START, Draws
from roughwave.checks.user_calls import as_array, attempt, not_finite
from roughwave.solver.arrays import Array
from roughwave.solver.ends import POINTS
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model

_TIMED_CALLS = 2  # the first on a new grid may compile or factorise
_TRIED_PATHS = 2
_TAKES_A_BATCH = "It does solve a batch of paths, dW[path, n, j]. So add --batch."
_Known = dict[int, OwnDraws]  # for each model in a batch of calls, by its id


class NotFinite(SolverFault):
    """The solver returned NaN or infinity. That alone does not show why."""


@dataclass(frozen=True)
class SolverCall:
    """The arguments of one call of a solver. A wave's model always has both u0 and v0."""

    model: Model
    grid: Grid
    dW: Array | Draws
    with_velocity: bool = False  # the final v is to follow the rows of u, if the solver has one

    def __str__(self) -> str:
        return _described(self.model, self.grid)


def _described(model: Model, grid: Grid) -> str:
    """Describe a call, as the end of a sentence about a fault."""
    return f"for hurst={model.hurst:g}, theta={model.theta:g} and {grid}."


class GridSolver(Subject):
    """A solver that is given a grid, and so can be the subject of a study."""

    suite = STUDY

    @abstractmethod
    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        """Yield the solutions of each group of calls in turn. Setting `stop` interrupts that.

        A solution is finite, and has all rows of u or only the last.

        Raises:
            SolverFault: The solver gave no such solution.
        """

    @abstractmethod
    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        """Measure the time that each call takes. It is NaN where it is too short to measure."""

    def trial(self, hurst: float, setting: Any, seed: int, stop: threading.Event) -> Array:
        with closing(self.solve([[setting.trial_call(hurst, seed)]], stop)) as answers:
            return next(answers)[0]

    def trial_seconds(self, hurst: float, setting: Any, stop: threading.Event) -> float:
        return self.seconds([setting.trial_call(hurst, 0)], stop)[0]


@dataclass(frozen=True)
class _Timed:
    """A solution, and the time that the solver took for it."""

    solution: Array
    seconds: float


@dataclass(frozen=True)
class GridFunction(GridSolver):
    """A solver that is a Python function."""

    function: Callable[[Model, Grid, Any], object]
    draws: bool = False  # whether it draws its own noise. A call's dW can then only be 0

    code = "function"

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        known: _Known = {}
        for group in groups:
            yield [self._timed(call, stop, known).solution for call in group]

    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        fastest = []
        for call in calls:
            fastest.append(min(self._timed(call, stop, {}).seconds for _ in range(_TIMED_CALLS)))
        return fastest

    def _timed(self, call: SolverCall, stop: threading.Event, known: _Known) -> _Timed:
        """Call the function. The time leaves out our own work on its arguments and its result."""
        if stop.is_set():
            raise InterruptedError
        if self.draws:
            if id(call.model) not in known:
                known[id(call.model)] = OwnDraws(self.function, partial(self._call, call.model))
            own_draws = known[id(call.model)]
            run = partial(own_draws, call.grid, as_draws(call.dW))
        else:
            assert isinstance(call.dW, np.ndarray)
            run = partial(self._call, call.model, call.grid, call.dW.copy())  # it may be changed
        try:
            started = time.perf_counter()
            result = run()
            seconds = time.perf_counter() - started
            return _Timed(solution_in(result, call), seconds)
        except SolverFault as fault:
            if type(fault) is SolverFault and self._takes_a_batch(call):
                raise SolverFault(f"{fault} {_TAKES_A_BATCH}") from None
            raise

    def _takes_a_batch(self, call: SolverCall) -> bool:
        """Say whether a function that has failed on one path answers a batch with a batch."""
        if self.draws:
            return False
        try:
            result = self._call(call.model, call.grid, np.array([call.dW] * _TRIED_PATHS))
            shape = np.asarray(result[0] if isinstance(result, tuple) else result).shape
        except (SolverFault, ValueError):
            return False
        return shape in ((_TRIED_PATHS, *call.grid.shape), (_TRIED_PATHS, call.grid.nx))

    def _call(self, model: Model, grid: Grid, noise: object) -> object:
        with np.errstate(all="ignore"):  # an overflow is reported later, once and in words
            return attempt(self.function, (model, grid, noise), _described(model, grid))


def as_draws(dW: Array | Draws) -> Draws:
    """A solver that draws its own noise can be given no other dW than 0."""
    if isinstance(dW, Draws):
        return dW
    assert not dW.any()
    return Draws(0, SILENT_FROM_THE_START)


def solution_in(result: object, call: SolverCall) -> Array:
    """Check what a function returned, which is u or, for a wave, perhaps the pair (u, v).

    Give the rows of u. The final v follows them, if there is one and the call asks for it.
    """

    def as_rows(part: object) -> Array:
        hint = partial(other_points, call.grid)
        return as_array(part, "(nt + 1, nx)", call.grid.shape, call, last_row=True, hint=hint)

    if not (isinstance(result, tuple) and len(result) == 2 and call.model.pde.has_velocity):
        return require_finite(as_rows(result), call)
    u = as_rows(result[0])
    v = as_rows(result[1])
    require_finite(u, call)
    if not call.with_velocity:
        return u
    require_finite(v, call, "v")
    return np.vstack([u, v[-1]])


def other_points(grid: Grid, shape: tuple[int, ...]) -> str:
    """Suggest why a result has that shape, if other points would explain it. Else give ""."""
    if not shape or not grid.boundary:
        return ""
    returned = shape[-1]
    if returned == grid.nx:
        return ""
    if grid.boundary == "periodic":
        if returned == grid.nx + 1:
            return "On a ring, leave out the point at the right end."
        return ""
    for points in POINTS:
        if grid.divided(grid.intervals, points).nx == returned:
            return f"That many points would fit --points {points}."
    return ""


def require_finite(u: Array, given: object, name: str = "u") -> Array:
    """Give u back, or raise `NotFinite`. `given` describes the call, and `name` the array."""
    fault = not_finite(u, name)
    if not fault:
        return u
    message = f"The solver returned {fault} {given}"
    if len(u) > 1 and np.isfinite(u[:-1]).all():
        message += " Only the last row has such values."
    raise NotFinite(message)
