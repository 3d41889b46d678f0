"""Whether F(u) is taken before the noise that it multiplies.

One row of noise is added to the smooth forcing, with each sign. The part of u that is even in that
row is (u₊ + u₋)/2 − u₀. It is measured as a share of what F would add if it were taken after the
whole kick. That share is 0 for Itô's integral, and ½ for Stratonovich's or with Milstein's term.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees, evidence
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.laboratory.lab import StudyLab, needs_both_steps, on_each_problem
from roughwave.checks.study.problem.inputs import SeededNoise
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem

_SHARE_TOLERANCE = 0.025  # F renewed once within a step, the mildest way to anticipate, gives 1/8
_MOST_SHARE_ERROR = 2 * _SHARE_TOLERANCE  # for a pass, however curved the drift is
_MILSTEIN_SHARE = 0.5
_MILSTEIN_TOLERANCE = 0.15  # more: so much of that share may have spread out before it is measured
_SHARE_AGREEMENT = 0.2  # of the share, by which a kick of half the size may change it. A choice
_KICK_SIZE = 0.02  # of u's size, in one step: its square stands out from single precision
_WEAKEST_SHIFT = 1e-5  # of u's size: a smaller shift of u is lost in single precision
_KICK_AGE = 4  # steps after the kick
_EDGE_POINTS = 64  # points at each end, at which a short run cannot be trusted


@claim(
    "convergence.ito",
    brief="its stochastic integral is Itô's",
    source="The mild form, Section 2.1",
    formula=r"\mathbb{E}\int F(u)\,dW=0",
    in_paper=False,
    needs=needs_both_steps,
    rests_on="convergence.equation",
)
@on_each_problem
def ito(lab: StudyLab, problem: Problem) -> Finding:
    """The stochastic integral is Itô's: F(u) is taken before the noise that it multiplies.

    One row of noise and its negative come on top of the smooth forcing. Nothing in u is even in
    that row, but what an F that sees its own kick adds. The unit is what F would add if it were
    taken after the whole kick.
    """
    problem.require_noise(multiplicative=True)
    forced = problem.forced
    equation = problem.equation
    share = _share(lab, forced, _KICK_SIZE)
    seen = f"The mean of u moves as if F(u) were taken after a share {share:.3f} of dW had acted"
    anticipation = equation.right_schemes.anticipation
    if not anticipation:
        raise NotApplicable(
            f"{seen}. For Itô's integral that share is 0. With a noise smoother than white the "
            "error vanishes in the limit, so it is no fault."
        )

    def explain(found: Sequence[Measurement]) -> str:
        if equation.is_corrected:
            return (
                f"The solver has the drift −½ θ² F F′ q(x, x), but no term in dW² for it. {seen}."
            )
        if not _looks_ahead(lab, forced, share):
            return "One row of dW and its negative move u by amounts that are not opposite."
        return (
            f"The integral is not Itô's. {seen}. {anticipation} Evaluate F(u) once "
            "for each row of dW, before any of that row has acted."
        )

    expected = 0.0
    allowance = 0.0
    remarks = ""
    if equation.is_corrected:
        expected = _MILSTEIN_SHARE
        allowance = _MILSTEIN_TOLERANCE
        remarks = "The solver has Milstein's term, and was judged with it."
    tolerance = _SHARE_TOLERANCE + _share_from_drift(forced) + allowance
    error = abs(share - expected)
    hidden = "The drift's curvature hides whether F(u) looks ahead. Use --profile standard."
    return Finding(
        [
            agrees("share of the kick that F(u) has seen", share, expected, tol=tolerance),
            evidence("its error, without the sign", error, _MOST_SHARE_ERROR + allowance, hidden),
        ],
        explain=explain,
        remarks=remarks,
    )


def _looks_ahead(lab: StudyLab, forced: Problem, share: float) -> bool:
    """Say whether the share is positive and the same for half the kick, as when F looks ahead."""
    if not share > 0:
        return False
    return math.isclose(_share(lab, forced, _KICK_SIZE / 2), share, rel_tol=_SHARE_AGREEMENT)


def _share_from_drift(forced: Problem) -> float:
    """Bound the share that a right solver shows, since a curved drift is even in the kick too.

    The curvature f″ is taken as max|f′| over u's size, with a margin of a half. The bound depends
    on the problem, and not on the solver.
    """
    scales = forced.scales
    if scales.is_linear:
        return 0.0
    curvature = scales.stiffness / scales.size
    age = _KICK_AGE * forced.ladder.grids[-1].dt
    bend = 1.5 * forced.equation.time_scales.displacement(age) * curvature
    return bend * scales.weight / scales.slope


def _share(lab: StudyLab, problem: Problem, kick: float) -> float:
    """Measure the share of a kick that F has seen. `kick` is a share of u's size."""
    assert problem.forcing
    grid, scales, equation = problem.ladder.grids[-1], problem.scales, problem.equation
    strength = kick * scales.size / scales.weight / equation.time_scales.response(grid.dt)
    gain = strength * grid.dx / equation.noise.deviation(grid)
    row, edge = range(grid.nt - _KICK_AGE, grid.nt - _KICK_AGE + 1), min(_EDGE_POINTS, grid.nx // 8)
    noise = partial(SeededNoise, equation.noise, lab.sampler.seed)
    calls = [(problem, grid, noise(sign * gain, problem.forcing, row)) for sign in (0, 1, -1)]
    unperturbed, plus, minus = np.vstack(lab.solve(calls))[:, edge:-edge]
    x, t = grid.x[edge:-edge], grid.t[-1]
    slope_of_square = problem.pde.F.slope(unperturbed, x, t, 1e-3 * scales.size, power=2)
    unit = (strength * problem.pde.theta) ** 2 * slope_of_square / 2
    unit *= equation.time_scales.response(grid.dt) * equation.time_scales.response(
        _KICK_AGE * grid.dt
    )
    if equation.noise.regularity > 0.5:  # one row of a smooth noise is far from its mean square
        drawn = noise().on(replace(grid, nt=1))[0, edge:-edge]
        unit *= (rms(unit * drawn) / (rms(unit) or 1) / equation.noise.deviation(grid)) ** 2
    if not rms(unit) > _WEAKEST_SHIFT * scales.size * (kick / _KICK_SIZE) ** 2:
        raise NotApplicable("F changes too little with u for an anticipating F to show.")
    return float(np.mean(((plus + minus) / 2 - unperturbed) * unit)) / rms(unit) ** 2
