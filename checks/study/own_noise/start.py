"""The initial data of a solver whose noise cannot be switched off.

Two short steps on a wide grid add little noise, and the mean over some paths takes that off. The
line through their two rows gives u and u_t at time 0. Each is averaged under a few bumps in x.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.findings import Finding
from roughwave.checks.study.diagnosis.wrong_data import SUBJECTS_OF_DATA
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.own_noise.rows import TOLERANCES
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.averaging import bumps_in_x
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.spectrum.wide_grids import wide_grid
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_PATHS = 32
_CELLS = 4096
# Shares of a datum's size. They are choices.
_FAULTLESS_ERROR = 0.01
_TOLERANCE = 0.1


@dataclass(frozen=True)
class _Errors:
    values: list[Any]  # of each datum, under each bump


@dataclass(frozen=True)
class FirstSteps(StudyExperiment):
    grid: Grid

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        grids = [replace(self.grid, nt=steps) for steps in (1, 2)]
        for rng in rngs:
            draws = Draws(int(rng.integers(2**63)))
            yield [SolverCall(self.problem.model, grid, draws) for grid in grids], None

    def reduce(self, known: None, solutions: list[Array]) -> _Errors:
        first, second = (u[-1] for u in solutions)
        own = [2 * first - second, (second - first) / self.grid.dt]
        pairs = zip(own, self.problem.pde.data, strict=False)
        errors = [(values - datum(self.grid.x)) @ self.bumps for values, datum in pairs]
        return _Errors(np.hstack(errors).tolist())

    @property
    def bumps(self) -> Array:
        x = self.grid.x[self.problem.ladder.window(self.grid)]
        return bumps_in_x(self.grid.x, self.grid, x[0], x[-1])


def start_finding(lab: StudyLab, problem: Problem) -> Finding:
    grid = wide_grid(problem, _CELLS)
    errors = lab.means(FirstSteps(problem, _PATHS, grid)).values
    count = len(errors) // len(problem.pde.data)
    numbers = []
    for order, datum in enumerate(problem.pde.data):
        # A datum that is 0 is held against what would move u by its own range.
        least_size = (problem.scales.highest - problem.scales.lowest) / 2 / problem.span**order
        size = max(least_size, float(np.ptp(datum(grid.x))) / 2)
        worst = max(errors[count * order : count * (order + 1)], key=lambda each: abs(each.value))
        numbers.append(Judged(datum.name, worst / size, _FAULTLESS_ERROR, _TOLERANCE, among=count))

    def cause(failed: list[Judged]) -> str:
        return " ".join(
            f"{SUBJECTS_OF_DATA[each.term]} is wrong: on average over the paths, it is off by "
            f"{percent(abs(each.value.value))} of its range in one part of the domain."
            for each in failed
        )

    return finding_of(numbers, TOLERANCES, [*map(seen_row, numbers)], cause)
