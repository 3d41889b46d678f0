"""Solvers that are handed their noise, and the experiments that are posed to them."""

import math
import threading
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.faults import SolverFault, as_array, attempt, not_finite
from roughwave.checks.engine.subjects import Subject, trial_grid
from roughwave.checks.engine.suites import STUDY
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise

_EXPLODED = 1e12  # no solution of a study comes within nine digits of this
_BATCH_VALUES = 1 << 24  # of noise: a program gets a whole batch in one file
_MOST_IN_A_BATCH = 32
_TIMED_CALLS = 2  # the first on a new grid may compile or factorise


@dataclass(frozen=True)
class Coefficient:
    """F(u) = a + b·u + c·tanh(d·u + e): every F of a study, so that five numbers describe it."""

    a: float
    b: float = 0.0
    c: float = 0.0
    d: float = 0.0
    e: float = 0.0

    def __call__(self, u: Array) -> Array:
        linear = self.a + self.b * u
        return np.asarray(linear + self.c * np.tanh(self.d * u + self.e) if self.c else linear)


@dataclass(frozen=True)
class Problem:
    """The arguments of one call. The model's F is a Coefficient, and it has both initial data."""

    model: Model
    grid: Grid
    dW: Array

    def __str__(self) -> str:
        return f"for hurst={self.model.hurst:g}, theta={self.model.theta:g} and {self.grid}."


class GridSolver(Subject):
    suite = STUDY

    @abstractmethod
    def solve(
        self, groups: Iterable[Sequence[Problem]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        """The finite solutions of each group in turn, or a SolverFault. `stop` interrupts it."""

    @abstractmethod
    def seconds(self, problems: Sequence[Problem], stop: threading.Event) -> list[float]:
        """The time that each problem takes; NaN where it is too short to measure."""

    def trial(self, hurst: float, courant: Fraction, seed: int, stop: threading.Event) -> Array:
        model = Model(hurst, 1.3, Coefficient(0.9, 0.2, 0.5, 1.2), np.zeros_like, np.zeros_like)
        grid, rng = trial_grid(courant, seed)
        return next(self.solve([[Problem(model, grid, noise(hurst, grid, rng))]], stop))[0]


@dataclass(frozen=True)
class GridFunction(GridSolver):
    function: Callable[[Model, Grid, Array], ArrayLike]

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
        grid, dW = problem.grid, problem.dW.copy()  # the solver may scale its noise in place
        started = time.perf_counter()
        with np.errstate(all="ignore"):  # an overflow is reported below, once and in words
            result = attempt(self.function, (problem.model, grid, dW), problem)
        seconds = time.perf_counter() - started
        u = as_array(result, "(nt + 1, nx)", (grid.nt + 1, grid.nx), problem)
        return require_finite(u, grid, problem), seconds


def require_finite(u: Array, grid: Grid, given: object) -> Array:
    if said := not_finite(u, "u"):
        rows = int(np.argmin(np.isfinite(u).all(axis=1)))
        if rows and (size := np.abs(u[:rows]).max()) > _EXPLODED:
            raise unstable(grid, f"|u| grew to {size:.1e} in {rows} steps, then overflowed")
        raise SolverFault(f"The solver returned {said} {given}")
    return u


def mean_square(values: Array) -> float:
    return float(np.mean(values * values))


def unstable(grid: Grid, seen: str) -> SolverFault:
    return SolverFault(
        f"The run is unstable at Courant number dt/dx = {grid.dt / grid.dx:.3g}: {seen}. Lower "
        "--courant. If no value helps, the time stepping is at fault: explicit Euler and Heun's "
        "method amplify every wave, and so does a wrong sign."
    )


@dataclass(frozen=True)
class GridExperiment(ABC):
    """Replicates that each pose some problems. Its fields are its design, and its fingerprint."""

    name: str
    hurst: float

    @abstractmethod
    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], Any]:
        """One replicate's problems, and what `reduce` must know of them. Keep the latter small."""

    @abstractmethod
    def reduce(self, known: Any, solutions: list[Array]) -> Mapping[str, ArrayLike]:
        """One replicate's statistics."""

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

    def design(self) -> list[str]:
        return [repr(self)]

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        assert isinstance(batch.subject, GridSolver)
        known: deque[Any] = deque()

        def groups() -> Iterator[list[Problem]]:
            for rng in batch.generators():
                problems, facts = self.pose(rng)
                known.append(facts)
                yield problems

        with closing(batch.subject.solve(groups(), stop)) as answers:
            rows = [self.reduce(known.popleft(), solutions) for solutions in answers]
        return {name: np.array([row[name] for row in rows], float) for name in rows[0]}
