"""The default problems, for a solver that reads its problem from `model`."""

from dataclasses import replace

from roughwave.checks.paper.experiments.scenarios import Constant, skew_bump, skew_push
from roughwave.checks.study.equations.wave import manufactured
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.equations.wave.feedback import AffineFeedback
from roughwave.checks.study.equations.wave.ladders import Ladders, default_ladder
from roughwave.checks.study.equations.wave.papers_law import PapersLaw
from roughwave.checks.study.problem.posing import with_variants
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.scales import scales_of
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import Function
from roughwave.solver.terms.functions import Coefficient

THETA, WEIGHT = 1.3, 0.85  # of the additive problem
_WEIGHTS = Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)
_ONE_STEP_WIDTH = 6144


def default_problems(hurst: float, settings: Settings) -> tuple[Problem, ...]:
    """Five with exact solutions, one with additive noise and one with multiplicative noise. The
    last has only its variants where one step is refined alone. A solver that draws its own noise
    gets only the additive one, with data."""
    ladder, zero = default_ladder(settings.courant, settings.thorough), Constant(0.0)

    def noisy(label: str, F: Coefficient, u0: Function = zero, v0: Function = zero) -> Problem:
        # The error of other data than 0 is of first order, and would steepen the slope.
        equation = WaveEquation(Model(hurst, THETA, F, u0, v0))
        problem = Problem(
            label, equation, ladder, scales_of(equation, ladder), stream="rough paths"
        )
        return with_variants(problem, settings)

    if settings.own_noise:
        return (noisy("additive", Coefficient(WEIGHT), skew_bump, skew_push),)
    smooth = [manufactured.problem(case, hurst, settings.courant) for case in manufactured.CASES]
    additive = noisy("additive", Coefficient(WEIGHT))
    multiplicative = noisy("multiplicative", _WEIGHTS)
    if settings.refined != "both":
        ladders = Ladders(replace(ladder.domain, time=0.5), 1.0, settings.thorough)
        one_step = ladders.one_step(settings.refined, _ONE_STEP_WIDTH)
        additive = replace(additive, one_step=one_step, stream=settings.stream)
        return *smooth, *multiplicative.variants, additive
    variance = AffineFeedback(hurst, float(settings.courant))
    return (
        *smooth,
        replace(additive, exact_law=PapersLaw(hurst, THETA * WEIGHT, ladder)),
        replace(multiplicative, exact_variance=variance),
    )
