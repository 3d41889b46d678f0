"""Whether u is linear in dW, as it must be with additive noise and a linear drift.

For a rough noise dW, a smooth forcing g and a factor a, the defect of linearity is

    ‖u[a·dW + g] − a·(u[dW] − u[0]) − u[g]‖ / ‖u[a·dW + g] − u[0]‖.

One path passes a solver that has no defect. A scheme with a limiter has one, which must then fall
with the step.
"""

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
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# Both bounds are shares of the noise's part of u.
_NEGLIGIBLE_DEFECT = 1e-3  # an iterative solver stops sooner than rounding does
_MOST_LIMITER_DEFECT = 0.5  # on the finest grid, for a pass

_NOISE_FACTOR = -0.6  # a. It is under 1 in size: no solver gets a larger noise than the equation's
_LIMITER_PATHS = 32  # in the first round: the fewest that give a verdict


@dataclass(frozen=True)
class _Defects:
    """Each list has a number for each grid."""

    defects: list[Any]  # mean squares
    sizes: list[Any]  # the mean squares of u[a·dW + g] − u[0]

    @property
    def relative(self) -> list[Observed]:
        """The RMS defect over the RMS size, from the means of a sample."""
        pairs = zip(self.defects, self.sizes, strict=True)
        return [(defect / (size + 1e-300)) ** 0.5 for defect, size in pairs]


@dataclass(frozen=True)
class Superposition(StudyExperiment):
    """Each replicate solves with a·dW + g, with dW, with g and with 0, on each grid."""

    grids: tuple[Grid, ...]

    @property
    def cost(self) -> float:
        return 4 * sum(grid.nt * grid.nx for grid in self.grids)

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        forcing = _bump(self.problem)
        for rng in rngs:
            calls = []
            for grid in self.grids:
                rough = self.problem.equation.noise.on(grid, rng)
                smooth = forcing.on(grid)
                inputs = (_NOISE_FACTOR * rough + smooth, rough, smooth, 0 * rough)
                calls += [SolverCall(self.problem.model, grid, dW) for dW in inputs]
            yield calls, None

    def reduce(self, known: None, solutions: list[Array]) -> _Defects:
        defects = []
        sizes = []
        for level, grid in enumerate(self.grids):
            window = self.problem.ladder.window(grid)
            on_grid = solutions[4 * level : 4 * (level + 1)]
            both, rough, smooth, noiseless = (u[:, window] for u in on_grid)
            defects.append(rms(both - _NOISE_FACTOR * (rough - noiseless) - smooth) ** 2)
            sizes.append(rms(both - noiseless) ** 2)
        return _Defects(defects, sizes)


def _bump(problem: Problem) -> Forcing:
    """Give a smooth bump, about as high as the noise's mean over a quarter of the domain.

    The numbers of its shape are arbitrary. It stands a little off the middle.
    """
    ladder = problem.ladder
    middle = ladder.left + 0.48 * ladder.length
    quarter = replace(ladder.grids[0].divided(4), dt=ladder.time)
    height = 1.5 * problem.equation.noise.deviation(quarter) / quarter.dt / quarter.dx

    def g(t: Array, x: Array) -> Array:
        shape = np.exp(-73 * ((x - middle) / ladder.length) ** 2)
        return np.asarray(height * np.cos(1.5 * t / ladder.time) * shape)

    return Forcing(g)


@claim(
    "convergence.linearity",
    brief="u is linear in the noise",
    source="The mild form, Section 2.1",
    formula=r"F\equiv c:\quad u[a\,dW+g]=a\,u[dW]+u[g]",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def linearity(lab: StudyLab, problem: Problem) -> Finding:
    """With additive noise u is linear in dW: exactly or, with a limiter, in the limit."""
    problem.require_noise(multiplicative=False)
    if not problem.scales.is_linear:
        raise NotApplicable("The drift is not linear in u.")
    tolerable = 2 * _NEGLIGIBLE_DEFECT * problem.scales.noise
    grids = [grid for grid in problem.ladder.grids if lab.rounding(problem, grid.nt) < tolerable]
    if len(grids) < 3:
        raise NotApplicable("In single precision, rounding would hide a defect of linearity here.")
    one_path = lab.once(Superposition(problem, 1, (grids[0], grids[-1]))).means()
    worst = max(defect.value for defect in one_path.relative)
    if worst <= _NEGLIGIBLE_DEFECT:
        return Finding([between("defect of linearity", worst, high=_NEGLIGIBLE_DEFECT, expected=0)])
    return _in_the_limit(lab, problem, grids[-3], grids[-1])


def _in_the_limit(lab: StudyLab, problem: Problem, coarse_grid: Grid, fine_grid: Grid) -> Finding:
    """Demand that the defect falls at a right scheme's order, between grids two halvings apart."""
    experiment = Superposition(problem, _LIMITER_PATHS, (coarse_grid, fine_grid))
    coarse, fine = lab.means(experiment).relative
    # The small term keeps the order finite where the fine grid has no defect.
    order = (coarse / (fine + _NEGLIGIBLE_DEFECT / 10)).log() / math.log(4)
    least_order = problem.equation.right_schemes.least_order(multiplicative=False)
    seen = (
        f"u is not linear in dW: the defect is {coarse.value:.2%} on one grid, and "
        f"{fine.value:.2%} on one that is four times as fine."
    )
    return Finding(
        [
            between("order of the defect of linearity", order, least_order),
            evidence(
                "defect of linearity", fine, _MOST_LIMITER_DEFECT, f"{seen} Use --profile standard."
            ),
        ],
        explain=lambda _: seen,
        remarks=seen,
    )
