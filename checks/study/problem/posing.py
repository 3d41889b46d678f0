"""Turn an equation and a domain into a problem on which right solvers can show that they are right.

A long or sensitive problem is followed only as far as a plain right scheme has settled.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from roughwave.checks.study.problem.inputs import NOISELESS, Forcing, SmoothForcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Domain, TooLong, TooShort, rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.scales import scales_of
from roughwave.checks.study.problem.settings import Settings
from roughwave.checks.study.results.errors import FITTED
from roughwave.solver.errors import InputError

LONGEST = 2  # crossings of the domain: later, a first-order scheme has damped the forced modes
SETTLED = 0.01  # of u's motion: the change of the plain scheme's long waves between two grids
LOST = 0.9  # of the noise's part of u: with a larger error, the plain scheme has lost the path
FINER = 0.2  # of the plain scheme's error is the most that the reference's own may be
_MODES, _PATHS, _MOST_HALVINGS = 16, 16, 12


def posed(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    """Its time is shorter than the domain's if no grids can follow it for so long."""
    problem = both = _within_budget(equation, domain, settings)
    if settings.refined != "both":  # the variants, and so their baselines, do not depend on that
        both = _within_budget(equation, domain, replace(settings, refined="both"))
    both = with_variants(both, settings)
    settled = both.noiseless.ladder.domain
    is_shorter = settled.time < min(both.ladder.time, problem.ladder.time)
    if is_shorter and not settings.own_noise and _is_lost(problem):
        problem = _on(equation, settled, settings)
    if not equation.noise.is_scale_free and not settings.own_noise:
        problem = _with_a_finer_reference(problem)
    return replace(
        problem, variants=both.variants, earlier=tuple(_earlier(both.noiseless, settings))
    )


def _earlier(noiseless: Problem, settings: Settings) -> Iterator[Problem]:
    """For an equation that forgets its data, if it has any."""
    equation, domain, x = noiseless.equation, noiseless.ladder.domain, noiseless.ladder.grids[-1].x
    has_data = np.ptp(noiseless.pde.u0(x)) > 0
    for share in equation.time_scales.early_times if has_data else ():
        if (time := share * equation.time_scales.crossing(domain.length)) <= domain.time / 4:
            with suppress(TooLong, TooShort):
                rate, early = (
                    equation.time_scales.rate(noiseless.scales.stiffness),
                    replace(domain, time=time),
                )
                ladder = equation.grids.ladder(early, settings.courant, settings.thorough, rate)
                yield replace(noiseless, label="no noise, early", ladder=ladder)


def _with_a_finer_reference(problem: Problem) -> Problem:
    """With smooth noise a solver may be as good as the reference, so the finest grids are left out.
    With fractional noise they stay, since baselines hold them."""
    rng = np.random.default_rng(0)
    if problem.has_exact_paths or problem.one_step:
        return problem
    own = rms(problem.equation.references.own_errors(problem.ladder, 1, [rng] * 4))
    while len(problem.ladder.strides) > FITTED and own > FINER * _plain_error(problem, 4)[0]:
        problem = replace(
            problem, ladder=replace(problem.ladder, strides=problem.ladder.strides[:-1])
        )
    return problem


def _within_budget(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    try:
        return _on(equation, domain, settings)
    except TooLong as reason:
        if shorter := next(_shorter(equation, domain, settings), None):
            return shorter
        raise InputError(f"This problem is too large for the profile: {reason}.") from None


def with_variants(problem: Problem, settings: Settings) -> Problem:
    """Add the problem without noise, and the one with a smooth forcing. They have a grid more.
    A solver that draws its own noise can be given no forcing."""
    equation, domain, chosen = problem.equation, problem.ladder.domain, problem
    if domain.time > 1.1 * LONGEST * equation.time_scales.crossing(domain.length) or not _settles(
        problem
    ):
        for chosen in _shorter(equation, domain, replace(settings, refined="both")):
            if _settles(chosen):
                break
    suffix = f", {problem.label}" * bool(problem.label)
    noiseless, forced = (
        Problem(f"{label}{suffix}", equation, chosen.ladder.with_finer(), chosen.scales, forcing)
        for label, forcing in (("no noise", NOISELESS), ("smooth forcing", _forcing(chosen)))
    )
    return replace(problem, variants=(noiseless,) if settings.own_noise else (noiseless, forced))


def _on(equation: Equation, domain: Domain, settings: Settings) -> Problem:
    courant, thorough, one_step = settings.courant, settings.thorough, None
    if settings.refined != "both":
        one_step = equation.grids.one_step_ladder(domain, settings.refined, thorough)
        domain = one_step.domain
    scales = scales_of(equation, equation.grids.ladder(domain, courant, thorough, 0.0))
    ladder = equation.grids.ladder(
        domain, courant, thorough, equation.time_scales.rate(scales.stiffness)
    )
    return Problem("", equation, ladder, scales, one_step=one_step, stream=settings.stream)


def _shorter(equation: Equation, domain: Domain, settings: Settings) -> Iterator[Problem]:
    """The same problem for ever shorter times."""
    time = min(domain.time / 2, LONGEST * equation.time_scales.crossing(domain.length))
    for halvings in range(_MOST_HALVINGS):
        with suppress(TooLong, TooShort):
            yield _on(equation, replace(domain, time=time / 2**halvings), settings)


def _forcing(problem: Problem) -> Forcing:
    ladder = problem.ladder
    return Forcing(SmoothForcing(ladder.left, ladder.length, problem.span, problem.scales.push))


def _settles(problem: Problem) -> bool:
    """Without noise and with the smooth forcing."""
    ladder, found = problem.ladder, []
    for grid in problem.equation.plain.settling_grids(ladder):
        dW = problem.equation.plain.increments(_forcing(problem), grid)
        u = problem.equation.plain(grid, np.stack([0 * dW, dW], axis=1), 2)
        found.append(
            ladder.modes(grid, u[:, 0, ladder.window(grid)] - problem.scales.offset, _MODES)
        )
    return bool(np.linalg.norm(found[1] - found[0], axis=1).max() <= SETTLED * problem.scales.size)


def _is_lost(problem: Problem) -> bool:
    error, size = _plain_error(problem, _PATHS)
    return not error < LOST * size


def _plain_error(problem: Problem, paths: int) -> tuple[float, float]:
    """The plain scheme's error in the noise's part of u on the finest grid, and its size."""
    ladder, equation, rng = problem.ladder, problem.equation, np.random.default_rng(0)
    grid, true, dW = ladder.grids[-1], [], []
    for each in equation.references.driven(ladder, [ladder.height], [rng] * paths):
        true.append(each.rows)
        dW.append(each.path.on(ladder.strides[-1]))
    noises = np.stack([0 * dW[0], *dW], axis=1)
    u = equation.plain(grid, noises, 1 + paths)[..., ladder.window(grid)]
    part = np.array(true) - equation.references.on(ladder, [ladder.height]).forced(NOISELESS)
    return rms(u[1:] - u[0] - ladder.at(u, part)), rms(part)
