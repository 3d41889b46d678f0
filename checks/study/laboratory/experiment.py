"""The experiments of a study. Each is a value, and equal ones share their sample."""

import math
import threading
from collections import deque
from collections.abc import Hashable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.laboratory.solvers import GridSolver, SolverCall
from roughwave.checks.study.problem.inputs import Input
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_BATCH_VALUES = 1 << 24  # of noise: a program gets a whole batch in one file
_MOST_IN_A_BATCH = 32
Posed = tuple[list[SolverCall], Any]  # a replicate's calls, and what `reduce` must know of them
Call = tuple[Problem, Grid, Input]


def batch_of(values: float) -> int:
    """How many replicates of that size go together."""
    return 1 << math.floor(math.log2(min(_MOST_IN_A_BATCH, max(1, _BATCH_VALUES // values))))


@dataclass(frozen=True)
class StudyExperiment:
    """Each replicate makes some calls, and reduces their solutions to a record: a dataclass."""

    problem: Problem
    replicates: int

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        """For a batch, with one generator for each replicate."""
        raise NotImplementedError

    def reduce(self, known: Any, solutions: list[Array]) -> Any:
        raise NotImplementedError

    @property
    def name(self) -> str:
        return type(self).__name__

    @property
    def hurst(self) -> float:
        """The number that picks the random streams, together with `name`."""
        return self.problem.pde.noise.regularity

    @property
    def key(self) -> Hashable:
        return self

    @property
    def cost(self) -> float:
        return 1

    def batch_size(self, subject: object) -> int:
        return batch_of(self.cost)

    def design(self) -> list[object]:
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        assert isinstance(batch.subject, GridSolver)
        known: deque[Any] = deque()

        def groups() -> Iterator[list[SolverCall]]:
            for calls, facts in self.pose(batch.generators()):
                known.append(facts)
                yield calls

        with closing(batch.subject.solve(groups(), stop)) as answers:
            return Sample.of_records([self.reduce(known.popleft(), each) for each in answers])


@dataclass(frozen=True)
class Solved:
    solutions: tuple[Array, ...]


@dataclass(frozen=True)
class Calls(StudyExperiment):
    """Some calls in one process. It keeps the rows of u at `times`, as shares of the final time;
    or all rows, for None. Of a solver that returns only the last row, it keeps that."""

    calls: tuple[Call, ...]
    times: tuple[float, ...] | None = (1.0,)
    fresh: bool = False  # the solver has not been called in that process before
    with_velocity: bool = False  # as in `SolverCall`; `times` must then be None

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        calls = ((problem.model, grid, given.on(grid)) for problem, grid, given in self.calls)
        yield [SolverCall(*call, self.with_velocity) for call in calls], None

    def reduce(self, known: None, solutions: list[Array]) -> Solved:
        def kept(u: Array) -> Array:
            if self.times is None or len(u) == 1:
                return u
            return u[[round(share * (len(u) - 1)) for share in self.times]]

        return Solved(tuple(map(kept, solutions)))
