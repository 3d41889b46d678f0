"""The variance that multiplicative noise adds, where an exact one is known.

For F(u) = 1 + u, the solver runs twice on one noise: with that F, and with F = 1. The mean square
of the difference is what the feedback of u on F adds. It is judged by the problem's
`ExactVariance`. The error of E u² itself is only reported.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.results import Table
from roughwave.checks.paper.experiments.feedback import error_in_words
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array


@dataclass(frozen=True)
class _Variances:
    total: Any  # the mean square of u
    added: Any  # the mean square of u less the solution with additive noise


@dataclass(frozen=True)
class WeakError(StudyExperiment):
    """u beside the additive solution on the same noise, at a time near 1."""

    cells: int  # in a length of 1, so it is 1/dx
    points: int

    @property
    def cost(self) -> float:
        return 4 * self.cells * self.points

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        exact = self.problem.exact_variance
        assert exact
        grid = exact.grid(self.cells, self.points)
        for rng in rngs:
            dW = self.problem.equation.noise.on(grid, rng)
            yield [SolverCall(model, grid, dW) for model in exact.models(grid)], None

    def reduce(self, known: None, solutions: list[Array]) -> _Variances:
        margin = 2 * self.cells  # a length of 2 at each end, in which the ends may be felt
        u, additive = (rows[-1, margin:-margin] for rows in solutions)
        return _Variances(rms(u) ** 2, rms(u - additive) ** 2)


@claim(
    "convergence.weak",
    brief="the feedback of u on F adds about the right variance",
    source="A formal derivation",
    formula=r"F(u)=1+u:\quad\mathbb{E}\,u(t,x)^2=\sum_{n\geq1}a_n\,\theta^{2n}t^{n(2H+1)}",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def weak(lab: StudyLab, problem: Problem) -> Finding:
    """With multiplicative noise, the feedback of u adds about as much variance as it should.

    The error of Var u is reported, and does not affect the verdict.
    """
    exact = problem.exact_variance
    if not exact:
        raise NotApplicable("It needs an exact variance, and this problem has none.")
    variance = exact.variance
    sizes = lab.pick((32,), (16, 32, 64, 128))  # values of 1/dx
    points = lab.pick(1536, 3072)
    paths = lab.pick(64, 256)
    found = [lab.means(WeakError(problem, paths, cells, points)) for cells in sizes]
    errors = [error_in_words(each.total / variance - 1) for each in found]
    rows = [[f"1/{cells}", error] for cells, error in zip(sizes, errors, strict=True)]
    kept = exact.kept(sizes[-1], found[-1].added)
    return Finding(
        [kept],
        [Table(f"The weak error, against Var u = {variance:.5g}", ["dx", "Var u (95%)"], rows)],
        lambda _: (
            f"The feedback of u on the noise's weight adds {kept.value:.0%} of the expected "
            f"variance; right solvers add from {kept.allowed[0]:.0%} to {kept.allowed[1]:.0%}."
        ),
        f"Weak error: for F(u) = 1 + u, θ = {exact.theta:g}, t = 1 and dx = 1/{sizes[-1]}, Var u "
        f"is {errors[-1]}.",
    )
