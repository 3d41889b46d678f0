"""The experiments in which a solver draws its own noise.

Each replicate is one path. `LocalLaw` reduces a path on a wide grid to the numbers y of a view and
to their squares. Over n paths, the variance of y is then n/(n − 1) · (mean(y²) − mean(y)²).
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.spectrum.expected import View
from roughwave.checks.study.spectrum.wide_grids import FEWEST_WIDE_CELLS
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# A program is slow to start, so a batch is large.
_VALUES_IN_A_BATCH = 10**7
_FEWEST_PATHS_IN_A_BATCH = 8
_MOST_PATHS_IN_A_BATCH = 96


@dataclass(frozen=True)
class ModeMoments:
    """The record of one path holds floats. The mean of a sample holds an `Observed` for each."""

    first: list[Any]  # the numbers that were taken of u
    second: list[Any]  # their squares
    energy: Any  # a sum of squares of u. Two paths that have the same one are the same path

    @cached_property
    def variances(self) -> list[Observed]:
        """The unbiased variance of each number, from the means of a sample."""
        paths = self.energy.replicates
        unbiased = paths / (paths - 1)
        return [
            (mean_square - mean * mean) * unbiased
            for mean, mean_square in zip(self.first, self.second, strict=True)
        ]


@dataclass(frozen=True)
class OwnPaths(StudyExperiment):
    """Each replicate is one call of a solver that draws its own noise."""

    grid: Grid
    draws: str  # names the random streams. Experiments with other draws are independent

    @property
    def name(self) -> str:
        return self.draws

    @property
    def cost(self) -> float:
        return self.grid.nt * min(self.grid.nx, FEWEST_WIDE_CELLS)

    def batch_size(self, subject: object) -> int:
        paths = _VALUES_IN_A_BATCH // (self.grid.nt * self.grid.nx)
        return min(_MOST_PATHS_IN_A_BATCH, max(_FEWEST_PATHS_IN_A_BATCH, paths))

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        for rng in rngs:
            seed = int(rng.integers(2**63))
            yield [SolverCall(self.problem.model, self.grid, Draws(seed))], None


@dataclass(frozen=True)
class LocalLaw(OwnPaths):
    """The numbers of a view, after a short time on a wide grid."""

    # One path's last row. It is taken off the others, or a faint mode's mean would hide its
    # variance.
    base: Array = field(compare=False)

    @cached_property
    def view(self) -> View:
        return View(self.problem, self.grid)

    def reduce(self, known: None, solutions: list[Array]) -> ModeMoments:
        u = solutions[0][-1] - self.base
        y = self.view.of(u)
        return ModeMoments(y.tolist(), (y * y).tolist(), float(u @ u))
