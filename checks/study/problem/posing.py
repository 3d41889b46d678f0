"""Turn an equation and a domain into a problem on which a right solver can show that it is right.

A user may declare a time that is too long for any grids within the profile's budget. A wrong term
shows at any time, so such a problem is followed for a shorter one, unless a term depends on t.
`posed` takes these steps:

1. Choose the grids. Shorten the time if the budget allows none.
2. Add the variants without noise and with a smooth forcing. Their time is halved until the plain
   scheme has settled, since only then can a limit be taken.
3. The paths with noise keep the time of step 1. They get the variants' time only if the plain
   scheme loses the path.
4. With a coloured noise, leave out the finest grids if the reference is not clearly better.
5. Add the problem without noise at early times, if the equation forgets its data.
6. Add the problem with a forcing of the other sign.

No step calls the user's solver, so a wrong solver cannot get an easier problem. Users' baselines
depend on the grids that are chosen here, and so on every number in this file.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roughwave.checks.study.problem.covering import covering_strength
from roughwave.checks.study.problem.inputs import NOISELESS, Forcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Domain, Ladder, TooLong, TooShort, rms
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.checks.study.problem.resolution import (
    has_settled,
    loses_the_path,
    plain_strong_error,
)
from roughwave.checks.study.problem.scales import scales_of
from roughwave.checks.study.problem.settings import Settings
from roughwave.checks.study.results.errors import FITTED_GRIDS
from roughwave.solver.errors import InputError

# These numbers are choices that work on the test solvers, and are not derived.

# Of the domain, in a variant's time. Later, a first-order scheme has damped the forced modes.
_MOST_CROSSINGS = 2
# A factor on that limit. A ladder rounds its time to whole steps, and may so pass it a little.
_ALLOWANCE_FOR_ROUNDED_TIME = 1.1
_MOST_ROUNDING_OF_THE_TIME = 1.15  # half of a step, on a coarsest grid that has four steps
# Each is half of the one before. After so many the search gives up.
_MOST_SHORTER_TIMES = 12
_MOST_WEAKER_FORCINGS = 3
# Of the time of the variant without noise. An early time that is later would only repeat that one.
_LATEST_EARLY_TIME = 1 / 4
# Of the plain scheme's error on the finest grid. The reference's own error may be no larger.
_MOST_REFERENCE_ERROR = 0.2
_PATHS_TO_JUDGE_THE_REFERENCE = 4


def posed(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    """Make the problem with noise, and its variants. Its time may be shorter than the domain's.

    Raises:
        InputError: No grids suit the problem, or its solution blows up, or the noise never acts.
    """
    problem = _within_budget(equation, domain, settings)

    # The variants always refine both steps, so that their baselines do not depend on --refine.
    if settings.refined == "both":
        both_refined = problem
    else:
        both_refined = _within_budget(equation, domain, replace(settings, refined="both"))
    both_refined = with_variants(both_refined, settings)
    noiseless = both_refined.noiseless

    # A solver that draws its own noise is not compared with the reference path by path.
    if not settings.own_noise:
        # Only a time that step 2 has made shorter than both ladders of step 1 is a way out.
        is_shortened = noiseless.ladder.time < min(both_refined.ladder.time, problem.ladder.time)
        if is_shortened and loses_the_path(problem):
            problem = _problem_on(equation, noiseless.ladder.domain, settings)
        # With fractional noise all the grids stay, since users' baselines hold them.
        if not equation.noise.is_scale_free:
            problem = _without_grids_that_rival_the_reference(problem)

    _require_the_whole_time(equation, domain, min(problem.ladder.time, noiseless.ladder.time))
    earlier = _early_problems(noiseless, settings)
    opposed = () if settings.own_noise else _opposed(both_refined.forced)
    return replace(problem, variants=both_refined.variants, earlier=earlier, opposed=opposed)


def _require_the_whole_time(equation: Equation, domain: Domain, tested: float) -> None:
    """Refuse to shorten a problem whose terms depend on t, since that would leave them untested."""
    if "t" in equation.pde.coordinates and _MOST_ROUNDING_OF_THE_TIME * tested < domain.time:
        raise InputError(
            f"A term depends on t, so it must be tested up to the final time {domain.time:g}. But "
            f"the grids of this profile can follow the problem only up to t = {tested:.3g}. Give "
            "that as --time; or, for an implicit scheme, a larger --courant."
        )


def with_variants(problem: Problem, settings: Settings) -> Problem:
    """Add the problem without noise, and the one with a smooth forcing. They have one grid more.

    A solver that draws its own noise can be given no forcing, so it gets only the first.
    """
    settled = _shortened_until_settled(problem, settings)

    def variant(kind: str, forcing: Forcing) -> Problem:
        label = f"{kind}, {problem.label}" if problem.label else kind
        ladder = settled.ladder.with_finer()
        return Problem(label, problem.equation, ladder, settled.scales, forcing)

    variants = [variant("no noise", NOISELESS)]
    if not settings.own_noise:
        variants.append(variant("smooth forcing", settled.smooth_forcing))
    return replace(problem, variants=tuple(variants))


def _problem_on(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    """Choose the grids for that domain, and measure the scales. The problem has no variants yet.

    Raises:
        TooLong, TooShort: No grids within the budget suit the domain's time.
    """
    one_step = None
    if settings.refined != "both":
        one_step = equation.grids.one_step_ladder(domain, settings.refined, settings.thorough)
        domain = one_step.domain  # its time is rounded to that ladder's steps

    # The grids must resolve the drift. But its stiffness depends on the values that u takes, which
    # only a solution shows. So the scales are measured on grids that are chosen without it.
    provisional = equation.grids.ladder(domain, settings.courant, settings.thorough, rate=0.0)
    scales = scales_of(equation, provisional)
    ladder = _ladder_for(equation, domain, settings, scales)
    return Problem("", equation, ladder, scales, one_step=one_step, stream=settings.stream)


def _ladder_for(equation: Equation, domain: Domain, settings: Settings, scales: Scales) -> Ladder:
    """Choose grids that refine both steps, and resolve the terms over the values that u takes."""
    rate = equation.time_scales.rate(scales.stiffness)
    grids = equation.grids.for_values(scales.lowest, scales.highest)
    return grids.ladder(domain, settings.courant, settings.thorough, rate)


def _within_budget(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    """Pose the problem for the domain's time, or else for the first shorter time that has grids."""
    try:
        return _problem_on(equation, domain, settings)
    except TooLong as reason:
        shorter = next(_shorter_problems(equation, domain, settings), None)
        if shorter is None:
            raise InputError(f"This problem is too large for the profile: {reason}.") from None
        return shorter


def _shorter_problems(equation: Equation, domain: Domain, settings: Settings) -> Iterator[Problem]:
    """Pose the problem for ever shorter times. A time that no grids suit is skipped."""
    longest = min(domain.time / 2, _MOST_CROSSINGS * equation.time_scales.crossing(domain.length))
    for halvings in range(_MOST_SHORTER_TIMES):
        try:
            problem = _problem_on(equation, replace(domain, time=longest / 2**halvings), settings)
        except (TooLong, TooShort):
            continue
        yield problem


def _shortened_until_settled(problem: Problem, settings: Settings) -> Problem:
    """Shorten a problem until it has few enough crossings, and the plain scheme has settled.

    If the scheme never settles, the result is the shortest problem that has grids.
    """
    equation = problem.equation
    domain = problem.ladder.domain
    crossing = equation.time_scales.crossing(domain.length)
    longest = _ALLOWANCE_FOR_ROUNDED_TIME * _MOST_CROSSINGS * crossing
    if "t" in equation.pde.coordinates:  # a fault in such a term may show only late
        longest = domain.time
    if domain.time <= longest and has_settled(problem):
        return problem

    shortest = problem
    for shorter in _shorter_problems(equation, domain, replace(settings, refined="both")):
        if has_settled(shorter):
            return shorter
        shortest = shorter
    return shortest


def _without_grids_that_rival_the_reference(problem: Problem) -> Problem:
    """Leave out the finest grids, until the reference is clearly better than the plain scheme.

    With a smooth noise a solver can be nearly as good as the reference. Its distance from the
    reference is then not its error. Enough grids stay to fit an order.
    """
    if problem.has_exact_paths or problem.one_step is not None:
        return problem
    paths = _PATHS_TO_JUDGE_THE_REFERENCE
    rngs = [np.random.default_rng(0)] * paths  # one generator, from which the paths draw in turn
    reference_error = rms(problem.equation.references.own_errors(problem.ladder, 1, rngs))

    def rivals_the_reference(candidate: Problem) -> bool:
        return reference_error > _MOST_REFERENCE_ERROR * plain_strong_error(candidate, paths).error

    while len(problem.ladder.strides) > FITTED_GRIDS and rivals_the_reference(problem):
        without_finest = replace(problem.ladder, strides=problem.ladder.strides[:-1])
        problem = replace(problem, ladder=without_finest)
    return problem


def _opposed(forced: Problem) -> tuple[Problem, ...]:
    """Pose the problem with a forcing that pushes u downwards, as far as the noise does.

    That forcing is halved until the plain scheme has settled. If it never does, there is none.
    """
    ladder = replace(forced.ladder, strides=forced.ladder.strides[:-1])  # as before `with_finer`
    strength = covering_strength(forced, ladder, ladder.grids[-2], forced.span, sign=-1)
    for halvings in range(_MOST_WEAKER_FORCINGS):
        scales = replace(forced.scales, forcing_strength=strength / 2**halvings)
        trial = replace(forced, label="opposite forcing", scales=scales, is_tracked=False)
        if has_settled(replace(trial, ladder=ladder)):
            return (replace(trial, forcing=trial.smooth_forcing),)
    return ()


def _early_problems(noiseless: Problem, settings: Settings) -> tuple[Problem, ...]:
    """Pose the problem without noise at the equation's early times, if u0 is not constant.

    Heat forgets the short waves of its data, so a fault in them may not show at the final time.
    """
    equation = noiseless.equation
    domain = noiseless.ladder.domain
    is_varying = np.ptp(noiseless.pde.u0(noiseless.ladder.grids[-1].x)) > 0
    if not is_varying:
        return ()

    problems = []
    for share in equation.time_scales.early_times:
        early = replace(domain, time=share * equation.time_scales.crossing(domain.length))
        if early.time > _LATEST_EARLY_TIME * domain.time:
            continue
        try:
            ladder = _ladder_for(equation, early, settings, noiseless.scales)
        except (TooLong, TooShort):
            continue
        problems.append(replace(noiseless, label="no noise, early", ladder=ladder))
    return tuple(problems)
