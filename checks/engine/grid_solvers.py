"""Solvers that are handed their noise, and the experiments that are posed to them."""

import math
import threading
import time
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.faults import SolverFault, Unstable
from roughwave.checks.engine.study import Study
from roughwave.checks.engine.subjects import Subject, trial_grid
from roughwave.checks.engine.suites import STUDY
from roughwave.checks.engine.user_calls import GRID_SHAPE, as_array, attempt, not_finite
from roughwave.solver.functions import Coefficient
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise

_EXPLODED = 1e12  # no solution of a study comes within nine digits of this
_BATCH_VALUES = 1 << 24  # of noise: a program gets a whole batch in one file
_MOST_IN_A_BATCH = 32
_TIMED_CALLS = 2  # the first on a new grid may compile or factorise


@dataclass(frozen=True)
class Problem:
    """The arguments of one call. The model has both initial data."""

    model: Model
    grid: Grid
    dW: Array | np.random.SeedSequence  # a seed, for a solver that draws its own noise

    def __str__(self) -> str:
        return f"for hurst={self.model.hurst:g}, theta={self.model.theta:g} and {self.grid}."


@dataclass(frozen=True, kw_only=True)
class GridSolver(Subject):
    last_row_will_do: bool = False  # its solutions then may have one row

    suite = STUDY

    @abstractmethod
    def solve(
        self, groups: Iterable[Sequence[Problem]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        """The finite solutions of each group in turn, or a SolverFault. `stop` interrupts it."""

    @abstractmethod
    def seconds(self, problems: Sequence[Problem], stop: threading.Event) -> list[float]:
        """The time that each problem takes; NaN where it is too short to measure."""

    def trial(self, hurst: float, study: Study | None, seed: int, stop: threading.Event) -> Array:
        assert study
        grid, rng = trial_grid(float(study.courant), seed)
        if model := study.declared(hurst):
            grid = study.levels.grids[-2 - seed % 2]
        else:
            F = Coefficient(0.9, 0.2, 0.5, 1.2)
            model = Model(hurst, 1.3, F, np.zeros_like, np.zeros_like)
        dW = np.random.SeedSequence(seed) if study.kind == "law" else noise(hurst, grid, rng)
        with closing(self.solve([[Problem(model, grid, dW)]], stop)) as answers:
            return next(answers)[0]


@dataclass(frozen=True)
class GridFunction(GridSolver):
    function: Callable[[Model, Grid, Any], ArrayLike]

    code = "function"

    def solve(
        self, groups: Iterable[Sequence[Problem]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        for group in groups:
            yield [self._timed(problem, stop)[0] for problem in group]

    def seconds(self, problems: Sequence[Problem], stop: threading.Event) -> list[float]:
        return [min(self._timed(p, stop)[1] for _ in range(_TIMED_CALLS)) for p in problems]

    def _timed(self, problem: Problem, stop: threading.Event) -> tuple[Array, float]:
        if stop.is_set():
            raise InterruptedError
        grid, dW = problem.grid, problem.dW  # the solver may scale its noise in place
        third = dW.copy() if isinstance(dW, np.ndarray) else np.random.default_rng(dW)
        started = time.perf_counter()
        with np.errstate(all="ignore"):  # an overflow is reported below, once and in words
            result = attempt(self.function, (problem.model, grid, third), problem)
        seconds = time.perf_counter() - started
        shape = grid.nt + 1, grid.nx
        u = as_array(result, GRID_SHAPE, shape, problem, last_row=self.last_row_will_do)
        return require_finite(u, grid, problem.model.speed, problem), seconds


def require_finite(u: Array, grid: Grid, speed: float, given: object) -> Array:
    if said := not_finite(u, "u"):
        rows = int(np.argmin(np.isfinite(u).all(axis=1)))
        if rows and (size := np.abs(u[:rows]).max()) > _EXPLODED:
            raise unstable(grid, speed, f"|u| grew to {size:.1e} in {rows} steps, then overflowed")
        hint = " Only the last row has such values: was it written?" * (rows == grid.nt)
        if len(u) == 1:
            raise Unstable(
                f"The solver returned {said} {given} If it is unstable, lower --courant."
            )
        raise SolverFault(f"The solver returned {said} {given}{hint}")
    return u


def mean_square(values: Array) -> float:
    return float(np.mean(values * values))


def unstable(grid: Grid, speed: float, seen: str) -> Unstable:
    ratio = f"{'c·' * (speed != 1)}dt/dx = {speed * grid.dt / grid.dx:.3g}"
    return Unstable(
        f"The run is unstable at Courant number {ratio}: {seen}. Lower "
        "--courant. If no value helps, the time stepping is at fault: explicit Euler and Heun's "
        "method amplify every wave, and so does a wrong sign."
    )


@dataclass(frozen=True)
class GridExperiment:
    """Replicates that each pose some problems."""

    name: str
    hurst: float

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], Any]:
        """One replicate's problems, and what `reduce` must know of them. Keep the latter small."""
        raise NotImplementedError

    def posed(self, rngs: Iterable[np.random.Generator]) -> Iterable[tuple[list[Problem], Any]]:
        """Those of a whole batch."""
        return map(self.pose, rngs)

    def reduce(self, known: Any, solutions: list[Array]) -> Mapping[str, ArrayLike]:
        """One replicate's statistics."""
        raise NotImplementedError

    @property
    def replicates(self) -> int:
        return 1

    @property
    def values(self) -> int:
        """About how many noise values one replicate hands over."""
        return 1

    @property
    def cost(self) -> float:
        return self.values

    def batch_size(self, subject: object) -> int:
        most = min(_MOST_IN_A_BATCH, max(1, _BATCH_VALUES // self.values))
        return 1 << math.floor(math.log2(most))

    def design(self) -> list[object]:
        """An experiment on which slopes rest lists all that it depends on."""
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        assert isinstance(batch.subject, GridSolver)
        known: deque[Any] = deque()

        def groups() -> Iterator[list[Problem]]:
            for problems, facts in self.posed(batch.generators()):
                known.append(facts)
                yield problems

        with closing(batch.subject.solve(groups(), stop)) as answers:
            rows = [self.reduce(known.popleft(), solutions) for solutions in answers]
        return {name: np.array([row[name] for row in rows], float) for name in rows[0]}
