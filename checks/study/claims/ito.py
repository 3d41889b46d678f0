"""Whether F(u) is taken before the noise that it multiplies. It is a view of the residual.

An F that is taken after the share s of a kick adds s·θ² F F′ ΔW²/dt to the heat equation, and dt
times that to the wave equation. Its mean is a drift. The share is 0 for Itô's integral, and ½ for
Stratonovich's. It is fitted beside Milstein's term, which has the same square but not that drift.
"""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.study.diagnosis.cause import why_the_rows_are_wrong
from roughwave.checks.study.diagnosis.selection import best_reading
from roughwave.checks.study.diagnosis.wrong_terms import faults_of
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.own_noise.quiet import can_be_switched
from roughwave.checks.study.own_noise.reversal import reversal_finding
from roughwave.checks.study.own_noise.rows import evidence_of
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.reading import Reading
from roughwave.checks.study.residual.regression import DEVIATIONS
from roughwave.checks.study.residual.setup import FINE
from roughwave.checks.study.residual.terms import ANTICIPATION, DRIFT, HARMLESS_ANTICIPATION
from roughwave.checks.study.residual.verdict import verdict_of
from roughwave.checks.study.unknown_noise.operator import ito_finding

_SHARE_TOLERANCE = 0.025  # F renewed once within a step, the mildest way to anticipate, gives 1/8
_MOST_SHARE = 2 * _SHARE_TOLERANCE  # with its uncertainty, for a pass


@claim(
    "convergence.ito",
    brief="its stochastic integral is Itô's",
    source="The mild form, Section 2.1",
    formula=r"\mathbb{E}\int F(u)\,dW=0",
    in_paper=False,
    rests_on="convergence.equation",
)
@on_each_problem
def ito(lab: StudyLab, problem: Problem) -> Finding:
    """The stochastic integral is Itô's: F(u) is taken before the noise that it multiplies."""
    problem.require_noise(multiplicative=True)
    if lab.study.settings.own_noise:
        return _on_its_own_noise(lab, problem)
    verdict = verdict_of(lab, problem)
    if not problem.equation.right_schemes.anticipation:
        share, _ = _share(verdict.reading, HARMLESS_ANTICIPATION)
        raise NotApplicable(
            f"The rows of u are as if F(u) were taken after a share {share:.3f} of dW had acted. "
            "For Itô's integral that share is 0. With a noise smoother than white the error "
            "vanishes in the limit, so it is no fault."
        )

    share, uncertainty = _share(verdict.reading, ANTICIPATION)
    least = max(0.0, abs(share) - uncertainty)
    most = abs(share) + uncertainty
    is_doubtful = least > _SHARE_TOLERANCE or most > _MOST_SHARE
    # Any other change of the drift shows in the share too.
    if is_doubtful and not _looks_ahead(lab, verdict.reading):
        if verdict.is_wrong:
            raise NotApplicable("Another wrong term hides whether F(u) looks ahead.")
        raise NotApplicable(
            "The rows do not tell an F that looks ahead from a drift. The drift that it would add "
            "is tested by convergence.terms."
        )
    label = "share of a kick that F(u) has seen"
    return Finding(
        [
            between(f"{label}, less its uncertainty", least, high=_SHARE_TOLERANCE, expected=0),
            evidence(f"{label}, with its uncertainty", most, _MOST_SHARE, verdict.way_out),
        ],
        explain=lambda _: why_the_rows_are_wrong(lab, verdict),
        remarks=_of_a_compensator(problem),
    )


def _on_its_own_noise(lab: StudyLab, problem: Problem) -> Finding:
    if not problem.equation.right_schemes.anticipation:
        raise NotApplicable("With this equation and noise, an F that looks ahead is no fault.")
    found = None
    # Without a smooth limit, the compensator is not known well enough to be set against a step.
    if problem.has_smooth_limit and can_be_switched(lab, problem):
        found = reversal_finding(lab, problem)
    return found or ito_finding(evidence_of(lab, problem))


def _share(reading: Reading, name: str) -> tuple[float, float]:
    """Fit the share and its uncertainty on the fine grid. The drift is taken as it is declared."""
    grid = reading.grids[FINE]
    others = [each.name for part in grid.parts if part.name != DRIFT for each in part.candidates]
    fit = grid.regression.fit(list(dict.fromkeys([name, *reading.harmless, *others])))
    (share,), (root,) = fit.on_each_grid(name)
    return float(share), DEVIATIONS * float(root @ root) ** 0.5


def _looks_ahead(lab: StudyLab, reading: Reading) -> bool:
    """Say whether an F that looks ahead is the best explanation of the residual."""
    reading, explanations = best_reading(lab, reading.setup)
    best = explanations[:1]
    return any(fault.name == ANTICIPATION for each in best for fault in faults_of(reading, each))


def _of_a_compensator(problem: Problem) -> str:
    if not problem.equation.is_corrected:
        return ""
    if problem.has_smooth_limit:
        return "The solver has Milstein's term, and was judged with it."
    return (
        "The solver has Itô's compensator, and so no limit without noise. It was judged on its "
        "paths alone, and its strong error is that of the whole of u."
    )
