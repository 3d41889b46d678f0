"""With additive noise and a linear drift, u is linear in dW."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab, both_steps, on_each_problem
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

LINEAR = 1e-3  # of the noise's part of u: an iterative solver stops sooner than rounding does
BOUND = 0.5  # of the same, that a limiter's defect may be on the finest grid
_FACTOR = -0.6  # under 1: a solver never gets a noise larger than the equation's


@dataclass(frozen=True)
class _Defects:
    defects: list[Any]  # mean squares on each grid
    sizes: list[Any]


@dataclass(frozen=True)
class Superposition(StudyExperiment):
    """u(a·dW + g) against a·u(dW) + u(g), for a smooth g. u(0) is taken off each."""

    grids: tuple[Grid, ...]

    @property
    def cost(self) -> float:
        return 4 * sum(grid.nt * grid.nx for grid in self.grids)

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        problem, ladder = self.problem, self.problem.ladder
        noise, middle = problem.equation.noise, ladder.left + 0.48 * ladder.length
        quarter = replace(ladder.grids[0].divided(4), dt=ladder.time)
        height = 1.5 * noise.deviation(quarter) / quarter.dt / quarter.dx

        def g(t: Array, x: Array) -> Array:
            shape = np.exp(-73 * ((x - middle) / ladder.length) ** 2)
            return np.asarray(height * np.cos(1.5 * t / ladder.time) * shape)

        for rng in rngs:
            calls = []
            for grid in self.grids:
                rough, smooth = noise.on(grid, rng), Forcing(g).on(grid)
                inputs = (_FACTOR * rough + smooth, rough, smooth, 0 * rough)
                calls += [SolverCall(problem.model, grid, dW) for dW in inputs]
            yield calls, None

    def reduce(self, known: None, solutions: list[Array]) -> _Defects:
        found, answers = _Defects([], []), iter(solutions)
        for grid in self.grids:
            both, rough, smooth, noiseless = (
                next(answers)[:, self.problem.ladder.window(grid)] for _ in range(4)
            )
            found.defects.append(rms(both - _FACTOR * (rough - noiseless) - smooth) ** 2)
            found.sizes.append(rms(both - noiseless) ** 2)
        return found


@claim(
    "convergence.linearity",
    brief="u is linear in the noise",
    source="The mild form, Section 2.1",
    formula=r"F\equiv c:\quad u[a\,dW+g]=a\,u[dW]+u[g]",
    in_paper=False,
    needs=both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def linearity(lab: StudyLab, problem: Problem) -> Finding:
    """With additive noise u is linear in dW: exactly or, with a limiter, in the limit."""
    problem.require_noise(multiplicative=False)
    if not problem.scales.is_linear:
        raise NotApplicable("The drift is not linear in u.")
    most = LINEAR * problem.scales.noise
    grids = [grid for grid in problem.ladder.grids if lab.rounding(problem, grid.nt) < 2 * most]
    if len(grids) < 3:
        raise NotApplicable("In single precision, rounding would hide a defect of linearity here.")

    def defects(found: _Defects) -> list[Observed]:
        return [(a / (b + 1e-300)) ** 0.5 for a, b in zip(found.defects, found.sizes, strict=True)]

    first = lab.once(Superposition(problem, 1, (grids[0], grids[-1]))).means()
    if (worst := max(defect.value for defect in defects(first))) <= LINEAR:
        return Finding([between("defect of linearity", worst, high=LINEAR, expected=0)])
    grids, least = grids[-3::2], problem.equation.right_schemes.least_order(False)
    coarse, fine = defects(lab.means(Superposition(problem, 32, tuple(grids))))
    fall = (coarse / (fine + LINEAR / 10)).log() / math.log(4)
    seen = (
        f"u is not linear in dW: the defect is {coarse.value:.2%} on one grid, and "
        f"{fine.value:.2%} on one that is four times as fine."
    )
    return Finding(
        [
            between("order of the defect of linearity", fall, least),
            evidence("defect of linearity", fine, BOUND, f"{seen} Use --profile standard."),
        ],
        explain=lambda _: seen,
        remarks=seen,
    )
