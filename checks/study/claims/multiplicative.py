"""The strong order with multiplicative noise, and how u feeds back on the noise's weight.

The RMS distance from the reference on the same noise is fitted by C·dx^p, and so is that between
neighbouring grids. A solver whose F is frozen still shows an order. So a probe also compares the
part of u that is even in the noise with the plain scheme's.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, agrees
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.paths.orders import SCALING_ARGUMENT, paths_of
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import with_interval
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_FEEDBACK_TOLERANCE = 0.3  # the most dissipative schemes lose half of this on the probe's grid
_FEEDBACK_STEPS = 32  # steps, in time and in space, in which the feedback builds up
_MOST_SMOOTH_ERROR = 0.05  # of u's motion: the solver's error with smooth forcing, on that grid
_WEAKEST_FEEDBACK = 1e-4  # of u's size: a weaker feedback is lost in single precision


@claim(
    "convergence.multiplicative",
    brief="it converges with multiplicative noise, and F follows u",
    source=SCALING_ARGUMENT,
    formula=r"\|u_{dx}-u_{\text{reference}}\|_{L^2}\approx C\,dx^{\,p},\quad"
    r"\|u_{dx}-u_{2dx}\|_{L^2}\to0",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def multiplicative(lab: StudyLab, problem: Problem) -> Finding:
    """With multiplicative noise F follows u, and the distance to the reference falls like a power
    of dx.

    No exact path is known, but the reference lacks the error that leads on these grids, which is
    the one that additive noise has too. Neighbouring grids must also draw together. Their distance
    needs no reference, but it is a poor measure of the order: for backward Euler it falls more than
    twice as fast as the error.
    """
    problem.require_noise(multiplicative=True)
    paths = paths_of(lab, problem)
    title = "Multiplicative noise: relative RMS distance to the reference"
    errors = paths.errors("to the reference", paths.squares.final, title)
    steps = paths.errors("to the grid of twice the step", paths.squares.to_coarser, first=1)
    wanted = lab.study.settings.order
    if wanted:  # no scheme can be asked for more than the best order
        wanted = min(wanted, problem.equation.right_schemes.best_multiplicative_order)
    following = _following(lab, problem)

    def explain(found: Sequence[Measurement]) -> str:
        if not following or found[-1].verdict != "fail":
            return paths.why_slow(found)
        share = round(found[-1].estimate, 2) + 0.0  # adding 0.0 turns −0 into 0
        return (
            "F does not follow u as it should: the feedback of u on the noise's weight is "
            f"{share:.0%} of a right scheme's on the same cells."
        )

    unseen = "" if following else " The feedback of u on F is too weak here to be measured."
    finding = Finding(
        [
            *paths.comparisons(errors, "strong order", wanted),
            steps.at_least("order of the distance between neighbouring grids", 0),
            *following,
        ],
        [*paths.plots("Multiplicative noise", errors, steps), *paths.pictures()],
        explain,
        f"With multiplicative noise the order is {with_interval(errors.order)} (95%) on these "
        f"grids.{paths.details(errors)}{unseen}",
        paths.is_imprecise(errors),
        paths.fingerprint,
        errors=[errors, steps],
        remarks=paths.why_not_asymptotic(errors),
    )
    return paths.with_weak(finding)


def _following(lab: StudyLab, problem: Problem) -> list[Comparison]:
    """Compare the feedback of u on F with the plain scheme's, unless it is too weak to show.

    The grid is the coarsest that resolves the feedback, and on which the solver has settled.
    """
    (forced,) = limits_of(lab, [problem.forced])
    shortest = forced.problem.span / (_FEEDBACK_STEPS - 1)
    fine = [
        grid
        for grid, error in zip(forced.ladder.grids, forced.at_points.values, strict=True)
        if max(grid.dt, problem.equation.time_scales.crossing(grid.dx)) < shortest
        and error <= _MOST_SMOOTH_ERROR
    ]
    grid = (fine or forced.planned_grids[-1:])[0]
    found = lab.means(FeedbackProbe(forced.problem, 32, forced.ladder, grid, forced.final(grid)))
    if math.sqrt(found.square.value) < _WEAKEST_FEEDBACK * forced.problem.scales.size:
        return []
    label, share = "feedback of u on F, over that of a right scheme", found.product / found.square
    return [agrees(label, share, 1, tol=_FEEDBACK_TOLERANCE, unbiased=False, basis="derived")]


@dataclass(frozen=True)
class _Feedback:
    product: Any  # of the solver's and the plain scheme's
    square: Any  # of the plain scheme's


@dataclass(frozen=True)
class FeedbackProbe(StudyExperiment):
    """A noise that is white in time and smooth in space, and its negative, on top of the smooth
    forcing. The part of u that is even in it comes from F's change with u, less what the plain
    scheme gives with F frozen."""

    ladder: Ladder
    grid: Grid
    unperturbed: Array = field(compare=False)  # the solver's last row without that noise

    @property
    def cost(self) -> float:
        return 2 * self.grid.nt * self.grid.nx

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        problem, grid = self.problem, self.grid
        scales, span = problem.scales, problem.span
        assert problem.forcing
        background, y = problem.forcing.on(grid), np.pi * (grid.x - grid.left) / self.ladder.length
        count = math.ceil(2 * self.ladder.length / problem.equation.time_scales.reach(span) - 1e-9)
        shapes = np.cos(np.outer(np.arange(count + 1), y)) * np.minimum(2 * np.sin(y), 1) ** 2
        # As strong as keeps u near its path, and the feedback's higher terms small.
        gain = min(
            1 / scales.slope, scales.size / scales.weight
        ) / problem.equation.time_scales.response(span)
        shapes *= gain * (grid.dt / span / count) ** 0.5 * grid.widths
        drawn = np.array([rng.standard_normal((grid.nt, count + 1)) for rng in rngs])
        drawn[:, : problem.last_span(grid)] = 0
        signed = np.concatenate([0 * drawn[:1], *[drawn, -drawn] * 2])
        rows = (row + signed[:, n] @ shapes for n, row in enumerate(background))

        def frozen_in_the_second_half(F: Array) -> Array:
            return np.where(np.arange(len(F))[:, None] > 2 * len(drawn), F[0], F)

        finals = problem.equation.plain(grid, rows, len(signed), weight=frozen_in_the_second_half)
        even = (finals[1:, 0] - finals[0, 0]).reshape(2, 2, len(drawn), -1).mean(axis=1)
        for index, dW in enumerate(each @ shapes for each in drawn):
            pair = [SolverCall(problem.model, grid, background + sign * dW) for sign in (1, -1)]
            yield pair, even[:, index]

    def reduce(self, known: Array, solutions: list[Array]) -> _Feedback:
        (following, frozen), window = known, self.ladder.window(self.grid)
        theirs = ((solutions[0][-1] + solutions[1][-1]) / 2 - self.unperturbed - frozen)[window]
        ours = (following - frozen)[window]
        return _Feedback(float(np.mean(theirs * ours)), rms(ours) ** 2)
