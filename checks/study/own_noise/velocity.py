"""Whether the v that a solver returns beside u is u_t, on its own noise.

In the long waves, the final v is compared with the last step of u, over dt. They differ by that
step's kick, which is small beside all the kicks before it.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.own_noise.rows import (
    NEEDS_ALL_ROWS,
    TOLERANCES,
    gives_rows,
    grid_for_rows,
)
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.averaging import bumps_in_x
from roughwave.checks.study.results.wording import percent, scaled
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_PATHS = 32
_BUMPS = 4  # so wide that right schemes hardly differ in them
# These are choices. The first two bound a factor in v, and the others the RMS of v − u_t.
_FAULTLESS_FACTOR = 0.02
_TOLERANCE_OF_A_FACTOR = 0.05
_FAULTLESS_ERROR = 0.2
_TOLERANCE_OF_AN_ERROR = 0.3


@dataclass(frozen=True)
class _Products:
    """Sums over the bumps, of products of v and of the last step's u_t."""

    v_squared: Any
    v_and_rate: Any
    rate_squared: Any


@dataclass(frozen=True)
class LastStep(StudyExperiment):
    grid: Grid
    has_all_rows: bool

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        model, shorter = self.problem.model, replace(self.grid, nt=self.grid.nt - 1)
        for rng in rngs:
            draws = Draws(int(rng.integers(2**63)))
            calls = [] if self.has_all_rows else [SolverCall(model, shorter, draws)]
            yield [*calls, SolverCall(model, self.grid, draws, with_velocity=True)], None

    def reduce(self, known: None, solutions: list[Array]) -> _Products:
        grid = self.grid
        x = grid.x[self.problem.noiseless.ladder.window(grid)]
        before, last, v = np.vstack(solutions)[-3:] @ bumps_in_x(grid.x, grid, x[0], x[-1], _BUMPS)
        rate = (last - before) / grid.dt
        return _Products(float(v @ v), float(v @ rate), float(rate @ rate))


def velocity_finding(lab: StudyLab, problem: Problem) -> Finding:
    if not gives_rows(lab, problem):
        raise Undecided(NEEDS_ALL_ROWS)
    grid = grid_for_rows(problem, has_all_rows=True)
    found = lab.means(LastStep(problem, _PATHS, grid, lab.has_all_rows))
    factor = found.v_and_rate / found.rate_squared
    squared_error = (found.v_squared - 2 * found.v_and_rate) / found.rate_squared + 1
    error = abs(squared_error) ** 0.5
    numbers = [
        Judged("the velocity", factor - 1, _FAULTLESS_FACTOR, _TOLERANCE_OF_A_FACTOR),
        Judged("the velocity's shape", error, _FAULTLESS_ERROR, _TOLERANCE_OF_AN_ERROR),
    ]

    def cause(failed: list[Judged]) -> str:
        beside_the_factor = max(0.0, squared_error.value - (factor.value - 1) ** 2) ** 0.5
        if beside_the_factor < _FAULTLESS_ERROR * abs(factor.value):
            return f"v is not u_t. {scaled('v', round(factor.value, 2))}"
        return f"v is not u_t: in the long waves they differ by {percent(error.value)}."

    return finding_of(numbers, TOLERANCES, [seen_row(numbers[0])], cause)
