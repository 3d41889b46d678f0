"""The default problems, for a solver that reads its problem from `model`.

All are u_tt = u_xx + θ F(u) Ẇ on the whole line. Five have a smooth forcing in the place of Ẇ, and
an exact solution. One has additive noise, and one has multiplicative noise. Their constants are
arbitrary, and avoid the values 0 and 1, which would hide a wrong factor. Users' baselines depend on
them.
"""

from dataclasses import replace

from roughwave.checks.paper.experiments.scenarios import Constant, skew_bump, skew_push
from roughwave.checks.study.equations.wave import manufactured
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.equations.wave.feedback import AffineFeedback
from roughwave.checks.study.equations.wave.ladders import Ladders, default_ladder
from roughwave.checks.study.equations.wave.papers_law import PapersLaw
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.posing import with_variants
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.problem.scales import scales_of
from roughwave.checks.study.problem.settings import Settings
from roughwave.solver.model import Model
from roughwave.solver.terms.functions import Coefficient

THETA = 1.3  # of both problems with noise
WEIGHT = 0.85  # the constant F of the additive problem
_MULTIPLICATIVE_F = Coefficient(0.9, 0.2, 0.5, 1.2, -0.3)  # the F of the multiplicative problem
_ZERO = Constant(0.0)

# Where dt alone or dx alone is refined:
_ONE_STEP_TIME = 0.5  # the final time
_ONE_STEP_WIDTH = 6144  # the steps across the reference's lattice, in the quick profile


def default_problems(hurst: float, settings: Settings) -> tuple[Problem, ...]:
    """The problems of a study with those settings. The last one always has noise.

    A solver that draws its own noise gets only the additive problem, with data that are not 0.
    Where one step is refined alone, the multiplicative problem is posed only without its noise.
    """
    ladder = default_ladder(settings.courant, settings.thorough)
    if settings.own_noise:
        model = Model(hurst, THETA, Coefficient(WEIGHT), skew_bump, skew_push)
        return (_with_noise("additive", model, ladder, settings),)

    smooth = [manufactured.problem(case, hurst, settings.courant) for case in manufactured.CASES]

    def from_rest(label: str, F: Coefficient) -> Problem:
        # The error of other data than 0 is of first order, and would steepen the slope.
        return _with_noise(label, Model(hurst, THETA, F, _ZERO, _ZERO), ladder, settings)

    additive = from_rest("additive", Coefficient(WEIGHT))
    multiplicative = from_rest("multiplicative", _MULTIPLICATIVE_F)
    if settings.refined == "both":
        law = PapersLaw(hurst, THETA * WEIGHT, ladder)
        variance = AffineFeedback(hurst, float(settings.courant))
        return (
            *smooth,
            replace(additive, exact_law=law),
            replace(multiplicative, exact_variance=variance),
        )

    domain = replace(ladder.domain, time=_ONE_STEP_TIME)
    ladders = Ladders(domain, speed=1.0, thorough=settings.thorough)
    one_step = ladders.one_step(settings.refined, _ONE_STEP_WIDTH)
    additive = replace(additive, one_step=one_step, stream=settings.stream)
    return *smooth, *multiplicative.variants, additive


def _with_noise(label: str, model: Model, ladder: Ladder, settings: Settings) -> Problem:
    """Pose a default problem that has noise, together with its variants without it."""
    equation = WaveEquation(model)
    problem = Problem(label, equation, ladder, scales_of(equation, ladder), stream="rough paths")
    return with_variants(problem, settings)
