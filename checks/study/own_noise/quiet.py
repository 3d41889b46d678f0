"""The solver's terms, read sharply after its own noise has been switched off.

The solver gets real normal numbers for the first half of a run, and zeros after that. The second
half has no noise, but starts from a state that is rich even if u0 is 0. It is read as any path is
whose dW is known, by `residual/`. Whether the noise has really stopped shows in that residual.
"""

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.own_noise.rows import gives_rows
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.reading import read
from roughwave.checks.study.residual.setup import FINE, quiet_setup
from roughwave.checks.study.residual.terms import DRIFT, FIRST_DERIVATIVE
from roughwave.checks.study.residual.verdict import Verdict, verdict_from
from roughwave.checks.study.results.wording import as_a_bound

# The noise has stopped if what no term explains is under one of these shares. They are choices.
_MOST_OF_THE_NOISE = 0.2
_MOST_OF_THE_TERMS = 0.002  # so weak a noise does no harm, even if it has not stopped


def can_be_switched(lab: StudyLab, problem: Problem) -> bool:
    """Say whether the solver's noise stops if it gets zeros from some step on."""
    if not (lab.can_be_silenced and gives_rows(lab, problem)):
        return False
    fine = read(lab, quiet_setup(problem, lab.has_all_rows)).grids[FINE]
    is_negligible = fine.system.scatter <= _MOST_OF_THE_TERMS * fine.system.size
    return is_negligible or fine.unexplained <= _MOST_OF_THE_NOISE


def quiet_verdict(lab: StudyLab, problem: Problem) -> Verdict | None:
    """Read the quiet half, or give None if it cannot show the terms.

    A scheme with Itô's compensator keeps that as a drift there, which would hide any other.
    """
    if problem.equation.is_corrected or not can_be_switched(lab, problem):
        return None
    return verdict_from(lab, quiet_setup(problem, lab.has_all_rows))


def seen_when_quiet(verdict: Verdict) -> list[tuple[str, str]]:
    """Give the rows of the table of how well each term was seen."""
    problem = verdict.reading.setup.problem
    parts = [
        (term.number or term.subject, verdict.part(term.symbol), term.exponent, term.coefficient)
        for term in problem.linear_part.terms
    ]
    if not problem.pde.flux.is_zero:
        parts.append(("The flux", verdict.part(FIRST_DERIVATIVE), 1, True))
    parts.append(("The drift", verdict.part(DRIFT), 1, not problem.pde.drift.is_zero))
    rows = []
    for subject, part, exponent, is_declared in parts:
        if is_declared:
            rows.append((subject.lower(), as_a_bound(exponent * part.bound)))
        else:
            moves = f"it moves u by under {as_a_bound(part.fine.most)}"
            rows.append((f"{subject.lower()}, which should be 0", moves))
    return rows
