"""Whether the velocity v of a solver that returns (u, v) converges to u_t.

On noise, its distance from the reference's velocity is fitted by C·dx^p. Rough noise would hide a
factor in v, so v is also taken with the smooth forcing. There its low modes are extrapolated by one
step, 2 v(h/2) − v(h), since v may belong to another time within dt.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.engine.results import Measurement, Plot
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import (
    Study,
    StudyLab,
    on_each_problem,
)
from roughwave.checks.study.own_noise.velocity import velocity_finding
from roughwave.checks.study.paths.orders import (
    LARGEST_STRONG_ERROR,
    SCALING_ARGUMENT,
    Paths,
    explosion,
    paths_of,
)
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import Errors, with_interval
from roughwave.checks.study.results.wording import percent, scaled
from roughwave.checks.study.smooth.extrapolation import SAFETY_FACTOR
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# Bounds on the smooth velocity's error in the limit, as shares of its size. They were chosen on the
# test solvers.
_MOST_VELOCITY_EXCESS = 1e-3  # the error less its uncertainty: more is a fault
_MOST_VELOCITY_ERROR = 0.05  # the error with its uncertainty, for a pass
_MOST_VELOCITY_ROUNDING = 5 * _MOST_VELOCITY_EXCESS  # ε·nt², on a grid that is used
_VELOCITY_MODES = 8

# These choose only the words of a message.
_UNEXPLAINED_BY_FACTOR = 0.1  # of the error: a factor is named if it leaves less, and is as certain
_VANISHING_FACTOR = 0.05  # a smaller one is taken for 0


@dataclass(frozen=True)
class _SmoothVelocity:
    """The low modes of the final velocity, with the smooth forcing."""

    limit: Array  # the solver's, extrapolated from the two finest grids
    coarser_limit: Array  # the same, from one grid earlier
    true: Array
    size: float  # the unit of the errors

    @property
    def error(self) -> float:
        return float(norm(self.limit - self.true)) / self.size

    @property
    def uncertainty(self) -> float:
        return float(norm(SAFETY_FACTOR * (self.limit - self.coarser_limit))) / self.size

    def comparisons(self) -> list[Comparison]:
        """Give the evidence for a pass, and then the test for a fault."""
        bound = self.error + self.uncertainty
        excess = max(0, self.error - self.uncertainty)
        wide = f"The smooth velocity is known only to {percent(bound)}. Use --profile standard."
        return [
            evidence("smooth error with its uncertainty", bound, _MOST_VELOCITY_ERROR, wide),
            between(
                "smooth error less its uncertainty", excess, high=_MOST_VELOCITY_EXCESS, expected=0
            ),
        ]

    def in_words(self) -> str:
        """State the error, and name a factor in v if one explains it."""
        seen = f"With smooth forcing, an error of {percent(self.error)} is left in the limit."
        factor = float(self.limit @ self.true / (self.true @ self.true or 1))
        unexplained = norm(self.limit - factor * self.true)
        is_a_factor = unexplained < _UNEXPLAINED_BY_FACTOR * norm(self.limit - self.true)
        is_certain = self.uncertainty < _UNEXPLAINED_BY_FACTOR * self.error
        if not (is_a_factor and is_certain):
            return seen
        if abs(factor) < _VANISHING_FACTOR:
            return f"{seen} v tends to 0."
        return f"{seen} {scaled('v', factor)}"


def _may_have_one(study: Study) -> str:
    """Say what the study lacks for this check, or give "" if it lacks nothing."""
    problem = next(iter(study.problems.values()))[0]
    return "" if problem.pde.has_velocity else "the wave equation"


@claim(
    "convergence.velocity",
    brief="its velocity converges",
    source=SCALING_ARGUMENT,
    formula=r"\|v_{dx}(T)-u_t(T)\|_{H^{-1}}\approx C\,dx^{\,p},\quad p>0",
    in_paper=False,
    needs=_may_have_one,
    rests_on="convergence.equation",
)
@on_each_problem
def velocity(lab: StudyLab, problem: Problem) -> Finding:
    """The velocity converges to u_t: in H⁻¹, and in L² if the noise has a finite trace.

    The norm of H⁻¹ is that of the integral over x, less its mean.
    """
    if not lab.has_velocity:
        raise NotApplicable("The solver returns no velocity. It may return the tuple (u, v).")
    if lab.study.settings.own_noise:
        return velocity_finding(lab, problem)
    if explosion(lab, problem):
        raise NotApplicable("The solver is unstable on the grids that refine dt alone.")
    paths = paths_of(lab, problem)
    fitted = paths.fitted()
    if fitted is None:
        raise NotApplicable("The error of the other step hides the order.")
    in_norms = _errors_on_noise(problem, paths, fitted)
    judged = in_norms["H⁻¹"]
    smooth = _smooth_velocity(lab, problem.forced)
    finest = judged.values[fitted][-1]
    large = f"The velocity's error is still {finest.value:.0%}. Use --profile standard."

    def explain(measured: Sequence[Measurement]) -> str:
        if measured[-1].verdict == "fail":
            return f"The velocity does not converge to u_t. {smooth.in_words()}"
        return f"The velocity does not converge on noise. {paths.why_slow(measured)}"

    orders = [f"{with_interval(errors.order)} in {name}" for name, errors in in_norms.items()]
    series = [series for errors in in_norms.values() for series in errors.series()]
    return Finding(
        [
            judged.at_least("order of the velocity", paths.least_order),
            evidence("its error on the finest grid", finest, LARGEST_STRONG_ERROR, large),
            *smooth.comparisons(),
        ],
        [Plot("The velocity", f"1 / {judged.step}", "relative error", series, True, True)],
        explain,
        f"The order of the velocity is {', and '.join(orders)} (95%).",
        paths.is_imprecise(judged),
        paths.fingerprint,
        errors=list(in_norms.values()),
    )


def _errors_on_noise(problem: Problem, paths: Paths, fitted: slice) -> dict[str, Errors]:
    """Give the velocity's errors for each norm in which u_t is finite."""

    def errors_in(name: str, mean_squares: list[Observed]) -> Errors:
        size, *on_grids = mean_squares
        title = f"Velocity in {name}: relative error"
        return replace(paths.errors(f"v in {name}", on_grids, title, size=size), fitted=fitted)

    found = {"H⁻¹": replace(errors_in("H⁻¹", paths.squares.velocity), quantity="velocity")}
    if problem.equation.noise.has_trace:
        found["L²"] = replace(errors_in("L²", paths.squares.velocity_in_l2), quantity="velocity-l2")
    return found


def _smooth_velocity(lab: StudyLab, forced: Problem) -> _SmoothVelocity:
    assert forced.forcing
    ladder = forced.ladder
    grids = _three_finest_grids(lab, forced)
    calls = [(forced, grid, forced.forcing) for grid in grids]
    solutions = lab.solve(calls, times=None, with_velocity=True)  # v follows the rows of u
    coarse, middle, fine = (
        ladder.modes(grid, rows[-1, ladder.window(grid)], _VELOCITY_MODES)
        for grid, rows in zip(grids, solutions, strict=True)
    )
    true = _true_velocity(forced)
    # The final velocity may be near 0 by chance, so a tenth of u's typical speed is the least unit.
    size = max(float(norm(true)), forced.scales.size / forced.span / 10)
    return _SmoothVelocity(2 * fine - middle, 2 * middle - coarse, true, size)


def _three_finest_grids(lab: StudyLab, forced: Problem) -> list[Grid]:
    """Give the three finest grids on which the bias from rounding is small, if there are three."""
    grids = forced.ladder.grids
    while len(grids) > 3 and lab.epsilon * grids[-1].nt ** 2 > _MOST_VELOCITY_ROUNDING:
        grids.pop()
    return grids[-3:]


def _true_velocity(forced: Problem) -> Array:
    """Give the low modes of (u(T − 2h) − 4 u(T − h) + 3 u(T)) / 2h, for two lattice steps h."""
    assert forced.forcing
    ladder = forced.ladder
    levels = [ladder.height - 4, ladder.height - 2, ladder.height]
    u = forced.reference(ladder, levels).forced(forced.forcing)
    h = 2 * ladder.time / ladder.height
    rate = np.array([1, -4, 3]) @ u / (2 * h)
    return ladder.modes(ladder.nodes.grids[0], rate, _VELOCITY_MODES)
