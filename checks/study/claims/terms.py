"""Whether the solver's own paths on real noise obey the declared equation.

`residual/` fits the change of each part of the equation to the solver's rows, and
`residual/verdict.py` holds the tolerances. The checks of Itô's integral, of F and of the limit are
views of the same fit. A solver that draws its own noise is read by `own_noise/`.
"""

from dataclasses import replace

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.study.diagnosis.cause import why_the_rows_are_wrong, without_limit
from roughwave.checks.study.diagnosis.selection import best_reading
from roughwave.checks.study.diagnosis.wrong_data import data_faults, unread_data
from roughwave.checks.study.laboratory.joining import in_turn, reworded
from roughwave.checks.study.laboratory.lab import StudyLab, on_each_problem
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.own_noise.quiet import quiet_verdict, seen_when_quiet
from roughwave.checks.study.own_noise.rows import (
    NO_EVIDENCE_OF_U_XX,
    evidence_at_half_the_dt,
    evidence_of,
    evidence_of_the_drift,
)
from roughwave.checks.study.own_noise.start import start_finding
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.curves import plots_of
from roughwave.checks.study.residual.setup import Setup
from roughwave.checks.study.residual.terms import products_add_a_drift
from roughwave.checks.study.residual.verdict import Verdict, verdict_of
from roughwave.checks.study.unknown_noise.operator import lower_terms_finding, terms_finding
from roughwave.checks.study.unknown_noise.tolerances import seen_table

_HAS_A_COMPENSATOR = (
    "Without noise the solver keeps Itô's compensator, so its terms were read with the noise on, "
    "and only as well as the table says. A study on roughwave's dW tests them sharply."
)
_NOT_SILENCED = (
    "The solver's noise could not be switched off halfway, so a drift or a damping was seen only "
    "as well as the table says. They are tested sharply if the solver draws each step's normal "
    "numbers in turn, from `rng` or from `np.random`, or if it takes roughwave's dW."
)


@claim(
    "convergence.terms",
    brief="its paths obey the declared equation, to within {estimate}",
    source="The weak form of the equation",
    formula=r"\iint\big(\mathcal{L}u-f(u)\big)\,\varphi\,dx\,dt-\theta\iint F(u)\,\varphi\,dW\to0",
    in_paper=False,
    rests_on="convergence.equation",
)
@on_each_problem
def terms(lab: StudyLab, problem: Problem) -> Finding:
    """On real noise, the solver's own rows of u obey the declared equation: its linear part, its
    drift and its F, over the whole range that u takes, and at two ratios of the steps."""
    try:
        if lab.study.settings.own_noise:
            return _on_its_own_noise(lab, problem)
        return _of_a_verdict(lab, problem, verdict_of(lab, problem))
    except NotFinite as fault:
        raise SolverFault(f"{fault}{without_limit(lab, problem)}") from None


def _on_its_own_noise(lab: StudyLab, problem: Problem) -> Finding:
    """Read the terms sharply where the noise can be switched off. With it on, they must fit too."""
    verdict = quiet_verdict(lab, problem)
    if verdict is None:
        findings = _with_the_noise_on(lab, problem)
        if not (lab.can_be_silenced and problem.has_smooth_limit):  # no other check tests its data
            findings.append(start_finding(lab, problem))
        why = _HAS_A_COMPENSATOR if problem.equation.is_corrected else _NOT_SILENCED
        return replace(in_turn(findings), remarks=why)

    quiet = _of_a_verdict(lab, problem, verdict)
    quiet = replace(quiet, figures=[*quiet.figures, seen_table(seen_when_quiet(verdict))])
    if verdict.is_wrong:
        return quiet
    evidence = evidence_of(lab, problem, NO_EVIDENCE_OF_U_XX)
    if evidence.calibration.has_long_memory:  # the checks that need a fresh noise will say so
        return quiet
    findings = [quiet, terms_finding(evidence, shown=slice(0))]
    # A scheme for the flux may add a drift only while the noise is on.
    if products_add_a_drift(problem) and (coarse := evidence_of_the_drift(lab, problem)):
        findings.append(replace(lower_terms_finding(coarse), figures=[]))
    return in_turn(findings)


def _with_the_noise_on(lab: StudyLab, problem: Problem) -> list[Finding]:
    """Read u_xx on a fine grid with two values of dt, and the lower terms on a coarse grid too."""
    fine, coarse = evidence_of(lab, problem), evidence_of_the_drift(lab, problem)
    if coarse is None:
        findings = [terms_finding(fine)]
    else:
        findings = [terms_finding(fine, shown=slice(1)), lower_terms_finding(coarse)]
    other_ratio = evidence_at_half_the_dt(lab, problem)
    if other_ratio is not None:
        unshown = terms_finding(other_ratio, shown=slice(0))
        findings.append(reworded(unshown, "This was seen with half of the study's dt. {}"))
    return findings


def _of_a_verdict(lab: StudyLab, problem: Problem, verdict: Verdict) -> Finding:
    reading = verdict.reading
    if verdict.is_wrong:  # its curves may need more knots
        reading, _ = best_reading(lab, reading.setup)

    # The first comparison is the check's headline, so the widest bound comes first.
    widest_first = sorted(verdict.parts, key=lambda part: -part.fine.most)
    comparisons = [each for part in widest_first for each in part.comparisons(verdict.way_out)]
    if not problem.has_smooth_limit:  # no other check tests its data sharply
        comparisons += _of_the_data(lab, reading.setup)

    u = reading.places.u
    in_case = f" in the {problem.label} problem" if problem.label else ""
    return Finding(
        comparisons,
        plots_of(reading),
        lambda _: why_the_rows_are_wrong(lab, verdict),
        remarks=f"The terms were tested for u from {u[0]:.3g} to {u[-1]:.3g}{in_case}.",
    )


def _of_the_data(lab: StudyLab, setup: Setup) -> list[Comparison]:
    too_fast = "u changes too fast in its first steps to show its data. Use a lower --courant."
    return [
        between("number of initial data that are wrong", len(data_faults(lab, setup)), high=0),
        evidence("number of initial data that were not read", unread_data(lab, setup), 0, too_fast),
    ]
