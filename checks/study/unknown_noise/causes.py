"""Name the terms that explain a failure of the fits in `fits.py`.

A linear term is named if it is still wrong beside every other candidate. Of those others, one is
named only if it leaves nothing for the rest to explain.
"""

import math

from roughwave.checks.study.diagnosis.explanation import Cause, Fault
from roughwave.checks.study.diagnosis.written import equations_of
from roughwave.checks.study.diagnosis.wrong_terms import words_for_a_constant
from roughwave.checks.study.residual import terms
from roughwave.checks.study.residual.terms import Candidate
from roughwave.checks.study.results.wording import percent, scaled
from roughwave.checks.study.unknown_noise.fits import Operator
from roughwave.checks.study.unknown_noise.tolerances import Judged

# These choose only the words of a message.
_CLEAR_ERRORS = 3  # standard errors
_USUAL_SHARES = (0.5, 1.0)  # of a kick: Stratonovich's integral, and F taken after the whole kick
_USUAL_SHARE_DOUBT = 0.1
_LARGEST_PLAIN_MEAN = 0.05  # of a cell's noise. A larger constant force may be the noise's mean


def cause_in_the_terms(operator: Operator, failed: list[Judged]) -> Cause:
    """Name each linear term that fails, and the one other term that explains the rest."""
    problem, linear, others = operator.evidence.problem, operator.linear, operator.others
    faults = []
    every_other = [each.name for each in operator.columns.others]
    for term, candidate, alone in zip(
        problem.linear_part.terms, operator.columns.linear, linear, strict=True
    ):
        if alone not in failed:
            continue
        # A wrong drift may pass for a wrong linear term, so that is fitted again beside it.
        beside_the_drift = operator.of_a_linear_term(term, every_other)
        if beside_the_drift.excess > _CLEAR_ERRORS:
            faults.append(_fault(operator, candidate, beside_the_drift))
        elif not any(judged in failed for judged in others):
            words = f"{_fault(operator, candidate, alone).words} A wrong drift would fit too."
            faults.append(Fault(candidate.name, words))
    if any(judged in failed for judged in others):
        faults.append(_of_the_other_terms(operator))
    grid = operator.evidence.frame.grid
    words = " ".join(fault.words for fault in faults)
    said = f"On {grid.cells:,} intervals, the rows of u are those of another equation. {words}"
    if any(fault.value is None for fault in faults):
        return Cause(said, tuple(faults))
    # Noise hides the lower terms, and the noise itself is judged only once the terms are right.
    lower = [each.name for each in operator.columns.linear[1:]]
    unread = [*lower, terms.FLUX_FACTOR, terms.DRIFT_FACTOR, terms.AMPLITUDE]
    return Cause(said, tuple(faults), equations=equations_of(problem, faults, unread))


def _of_the_other_terms(operator: Operator) -> Fault:
    """Name the one term that leaves nothing for the others to explain, if there is just one."""

    def explains_the_rest(candidate: Candidate) -> bool:
        rest = (each for each in operator.columns.others if not operator.are_alike(each, candidate))
        fits = (operator.of_another_term(each, beside=[candidate.name]) for each in rest)
        return all(each.excess < _CLEAR_ERRORS for each in fits)

    pairs = list(zip(operator.columns.others, operator.others, strict=True))
    faults = []
    for candidate, judged in pairs:
        if judged.excess <= 0 or not explains_the_rest(candidate):
            continue
        if candidate.name != terms.ANTICIPATION:
            faults.append(_fault(operator, candidate, judged))
        elif _is_a_usual_share(judged):
            return Fault(candidate.name, of_the_integral(operator, judged), judged.value.value)
    first_derivatives = [
        each.name for each in terms.first_derivatives_of(operator.evidence.problem)
    ]
    if len(faults) == 1 and faults[0].name in (terms.CONSTANT_FORCE, *first_derivatives):
        return faults[0]
    # Noise hides the shape of a drift, so a function that comes close would fit as well.
    if any(each.name in first_derivatives and fit.excess > _CLEAR_ERRORS for each, fit in pairs):
        return Fault("", "The drift is wrong, or a term in u_x is.")
    fitting = f" One change that fits is this. {faults[0].words}" if faults else ""
    return Fault("", f"The drift is wrong.{fitting}")


def _is_a_usual_share(share: Judged) -> bool:
    doubt = _USUAL_SHARE_DOUBT + _CLEAR_ERRORS * share.value.error
    return any(abs(share.value.value - usual) < doubt for usual in _USUAL_SHARES)


def of_the_integral(operator: Operator, share: Judged) -> str:
    problem = operator.evidence.problem
    return (
        "There is the drift of an integral that is not Itô's, as if F(u) were taken after a share "
        f"{share.value.value:.2f} ± {2 * share.value.error:.2f} of a step's noise had acted. "
        f"Stratonovich's integral has ½. {problem.equation.right_schemes.anticipation}"
    )


def _fault(operator: Operator, candidate: Candidate, judged: Judged) -> Fault:
    """Put one coefficient into words. It is rounded to the digits that are known."""
    doubt = 2 * judged.value.error + judged.faultless
    value = judged.value.value + (1 if candidate.kind == "factor" else 0)
    value = round(value, 1 - math.floor(math.log10(doubt)))
    words = words_for_a_constant(operator.evidence.problem, candidate.name, value)
    if candidate.kind == "factor" and abs(value) < doubt:
        words = (
            f"{candidate.subject} is missing, or under {percent(abs(value) + doubt)} of its size."
        )
    elif candidate.kind == "factor":
        words = words or scaled(candidate.subject, value)
        words += f" The factor of {candidate.subject.lower()} is known to ±{doubt:.2g}."
    elif candidate.name == terms.CONSTANT_FORCE:
        words = _of_a_constant_force(operator, value) or words
    usual = f"{candidate.subject} is there, with the coefficient {value:.3g}."
    return Fault(candidate.name, words or usual, value)


def _of_a_constant_force(operator: Operator, force: float) -> str:
    """Say if the force is as large as a mean of the noise would make it. Else give ""."""
    problem, grid = operator.evidence.problem, operator.evidence.frame.grid
    in_a_cell = problem.scales.weight * problem.equation.noise.deviation(grid) / (grid.dt * grid.dx)
    if abs(force) < _LARGEST_PLAIN_MEAN * in_a_cell:
        return ""
    return (
        f"The noise's mean is not 0, or there is a constant force of {force:.3g}. That is "
        f"{force / in_a_cell:.2g} times the standard deviation of the declared noise in one cell."
    )
