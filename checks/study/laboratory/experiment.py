"""The experiments of a study. Each is a value, and equal ones share their sample.

An experiment is repeated on independent replicates. For each one, `pose` gives the calls of the
solver, and `reduce` turns their solutions into a few numbers. Only those numbers are kept. The
replicates are run in batches, so that a user's program is started once for many calls.
"""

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

_MOST_VALUES_IN_A_BATCH = 1 << 24  # of noise: a program gets a whole batch in one file
_MOST_REPLICATES_IN_A_BATCH = 32
Posed = tuple[list[SolverCall], Any]  # a replicate's calls, and what `reduce` must know of them
Call = tuple[Problem, Grid, Input]


def batch_of(values: float) -> int:
    """Count the replicates of a batch, if each has so many values of noise. It is a power of 2."""
    fitting = max(1, _MOST_VALUES_IN_A_BATCH // values)
    allowed = min(_MOST_REPLICATES_IN_A_BATCH, fitting)
    return 1 << math.floor(math.log2(allowed))


@dataclass(frozen=True)
class StudyExperiment:
    """The base of a study's experiments. A subclass gives `pose` and `reduce`.

    The other members are those that the sampler asks for, in the protocol `Sampled`.
    """

    problem: Problem
    replicates: int  # in the first round of sampling

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        """Yield the calls of each replicate of a batch. `rngs` has one generator for each."""
        raise NotImplementedError

    def reduce(self, known: Any, solutions: list[Array]) -> Any:
        """Turn one replicate's solutions into a dataclass. `known` is what `pose` gave."""
        raise NotImplementedError

    @property
    def name(self) -> str:
        """The name that is hashed into the seeds. To rename a subclass changes its paths."""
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
        """About how many values of noise one replicate takes."""
        return 1

    def batch_size(self, subject: object) -> int:
        return batch_of(self.cost)

    def design(self) -> list[object]:
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        """Run a batch of replicates through the solver, and reduce each of them."""
        assert isinstance(batch.subject, GridSolver)
        # The solver may take several groups of calls before it answers the first.
        known: deque[Any] = deque()

        def groups() -> Iterator[list[SolverCall]]:
            for calls, facts in self.pose(batch.generators()):
                known.append(facts)
                yield calls

        with closing(batch.subject.solve(groups(), stop)) as answers:
            records = [self.reduce(known.popleft(), solutions) for solutions in answers]
            return Sample.of_records(records)


@dataclass(frozen=True)
class Solved:
    """A record that keeps rows of u themselves: one array for each call."""

    solutions: tuple[Array, ...]


@dataclass(frozen=True)
class Calls(StudyExperiment):
    """Some calls of the solver in one process, of which rows of u are kept."""

    calls: tuple[Call, ...]
    times: tuple[float, ...] | None = (1.0,)  # of those rows, as shares of the final time; or all
    fresh: bool = False  # the solver has not been called in that process before
    with_velocity: bool = False  # as in `SolverCall`; `times` must then be None

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        calls = [
            SolverCall(problem.model, grid, given.on(grid), self.with_velocity)
            for problem, grid, given in self.calls
        ]
        yield calls, None

    def reduce(self, known: None, solutions: list[Array]) -> Solved:
        return Solved(tuple(self._kept_rows(u) for u in solutions))

    def _kept_rows(self, u: Array) -> Array:
        """Pick the rows at `times`. If the solver returned only the last row, keep that."""
        if self.times is None or len(u) == 1:
            return u
        steps = len(u) - 1
        return u[[round(share * steps) for share in self.times]]
