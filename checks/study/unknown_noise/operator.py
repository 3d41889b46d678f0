"""The linear terms, the drift and Itô's integral, fitted to the residual of single steps.

A step's noise is independent of the past, but not of the terms within that step. So each column is
multiplied by its own value some steps earlier, as an *instrument*, and the coefficients c solve

    Σ instrument · (residual − Σ c · column) = 0.

A right scheme's own error biases c. The absorbers give that bias at its largest, and it is allowed
for. They are fitted too, and the shorter waves are left out, where that makes a
coefficient sharper.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import reach_of_a_pass
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.explanation import Cause, Fault
from roughwave.checks.study.diagnosis.written import equations_of
from roughwave.checks.study.diagnosis.wrong_terms import words_for_a_constant
from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.residual import terms
from roughwave.checks.study.residual.terms import Candidate
from roughwave.checks.study.results.wording import percent, scaled
from roughwave.checks.study.unknown_noise.calibration import inverse_of
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.fields import Columns
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row
from roughwave.solver.arrays import Array

# Errors of right schemes that no absorber stands for. They are choices.
_FAULTLESS_CHANGE_OF_U_XX = {1: 0.0375, 2: 0.01}  # by the number of derivatives in time
_FAULTLESS_CHANGE = 0.1  # of a declared drift or damping; or of an undeclared term's unit
_FAULTLESS_SHARE_OF_THE_UNIT = 0.02  # is added for a declared one, which may be tiny
_FAULTLESS_SHARE_OF_A_KICK = 0.05

# These choose only the words of a message.
_ALIKE = 1e-4
_CLEAR_ERRORS = 3  # standard errors
_USUAL_SHARES = (0.5, 1.0)  # of a kick: Stratonovich's integral, and F taken after the whole kick
_USUAL_SHARE_DOUBT = 0.1
_LARGEST_PLAIN_MEAN = 0.05  # of a cell's noise. A larger constant force may be the noise's mean


@dataclass(frozen=True)
class _Coefficient:
    value: Observed
    bias: float  # the most that a right scheme's own error adds to it

    @property
    def doubt(self) -> float:
        return self.bias + reach_of_a_pass(self.value)


@dataclass(frozen=True)
class _NormalEquations:
    """A·c = b over one set of modes. Both are arrays of `Observed`."""

    matrix: NDArray[np.object_]
    vector: NDArray[np.object_]

    @cached_property
    def values(self) -> Array:
        return np.array([[each.value for each in row] for row in self.matrix])

    def first_of(self, fitted: list[int], errors: list[int]) -> _Coefficient:
        """Give the coefficient of the first of those columns, and its bias from those `errors`."""
        inverse = inverse_of(self.values[np.ix_(fitted, fitted)])
        solution = inverse @ [self.vector[row].value for row in fitted]

        # The equations are linear in the sums near their solution, which gives the standard error.
        found = Observed(float(solution[0]))
        for row, weight in zip(fitted, inverse[0], strict=True):
            explained = (self.matrix[row, at] * c for at, c in zip(fitted, solution, strict=True))
            found += (self.vector[row] - sum(explained, Observed(0.0))) * float(weight)
        bias = np.abs(inverse[0] @ self.values[np.ix_(fitted, errors)]).sum()
        return _Coefficient(found, float(bias))


@dataclass(frozen=True)
class Operator:
    """The fits of the terms to one sample."""

    evidence: Evidence

    @cached_property
    def columns(self) -> Columns:
        return Columns.of(self.evidence.problem)

    @cached_property
    def _systems(self) -> list[_NormalEquations]:
        """The equations for each set of modes. The first has all the modes."""
        sums = self.evidence.sums
        shape = len(self.evidence.frame.fitted_modes), self.columns.absorbers.stop
        matrices = np.array(sums.matrices, object).reshape(*shape, -1)
        vectors = np.array(sums.vectors, object).reshape(shape)
        return [_NormalEquations(*pair) for pair in zip(matrices, vectors, strict=True)]

    @cached_property
    def linear(self) -> list[Judged]:
        """The change of each linear term."""
        return [self.of_a_linear_term(term) for term in self.evidence.problem.linear_part.terms]

    @cached_property
    def others(self) -> list[Judged]:
        """The coefficient of each other candidate, fitted beside the linear terms alone."""
        return [self.of_another_term(each) for each in self.columns.others]

    def coefficient(self, name: str, beside: Sequence[str]) -> _Coefficient:
        """Fit one candidate beside the linear terms and those others, in the sharpest way."""
        columns = self.columns
        names = dict.fromkeys([name, *(each.name for each in columns.linear), *beside])
        fitted = [columns.index(each) for each in names]
        fits = []
        for system in self._systems:
            fits.append(system.first_of(fitted, [*columns.absorbers, *columns.next_order]))
            fits.append(system.first_of([*fitted, *columns.absorbers], list(columns.next_order)))
        return min(fits, key=lambda each: each.doubt)

    def are_alike(self, one: Candidate, other: Candidate) -> bool:
        """Say whether one column is a multiple of the other, as F F′ is of u if F is u."""
        both = [self.columns.index(each.name) for each in (one, other)]
        (first, across), (back, second) = self._systems[0].values[np.ix_(both, both)]
        return math.isclose(across * back, first * second, rel_tol=_ALIKE)

    def size_of(self, name: str) -> float:
        """Give the RMS of a candidate's column at the points."""
        return math.sqrt(self.evidence.sums.column_squares[self.columns.index(name)].value)

    def of_a_linear_term(self, term: LinearTerm, beside: Sequence[str] = ()) -> Judged:
        found = self.coefficient(term.symbol, beside)
        noun = (term.number if term.exponent == 1 and term.number else term.subject).lower()
        if term.symbol == "u_xx":
            tolerances, derivatives = self.evidence.tolerances, self.evidence.frame.derivatives
            tolerance = tolerances.diffusivity if derivatives == 1 else tolerances.squared_speed
            faultless = _FAULTLESS_CHANGE_OF_U_XX[derivatives] + found.bias
            return Judged(noun, found.value, faultless, tolerance)
        if not term.coefficient:
            return _extra_term(noun, found, term.unit)
        return _declared_term(noun, found, term.unit / abs(term.coefficient))

    def of_another_term(self, candidate: Candidate, beside: Sequence[str] = ()) -> Judged:
        problem = self.evidence.problem
        found = self.coefficient(candidate.name, beside)
        if candidate.name == terms.ANTICIPATION:
            return Judged(
                "Itô's integral", found.value, _FAULTLESS_SHARE_OF_A_KICK + found.bias, None
            )
        if candidate is terms.ADVECTION:
            return _extra_term("a term in u_x", found, terms.unit_of_advection(problem))
        if candidate is terms.FLUX:  # its column is as rough as u_x, so its size says nothing
            return _declared_term("the flux", found, unit=1.0)
        unit = terms.unit_of_drift(problem) / (self.size_of(candidate.name) or math.inf)
        judge = _declared_term if candidate.kind == "factor" else _extra_term
        return judge(candidate.subject.lower(), found, unit)


# Noise hides these two kinds of term, so a pass needs no evidence of them. `unit` is the
# coefficient at which the term would move u by about its own motion.
def _declared_term(noun: str, found: _Coefficient, unit: float) -> Judged:
    faultless = _FAULTLESS_CHANGE + _FAULTLESS_SHARE_OF_THE_UNIT * unit + found.bias
    return Judged(noun, found.value, faultless, tolerance=None)


def _extra_term(noun: str, found: _Coefficient, unit: float) -> Judged:
    return Judged(noun, found.value, _FAULTLESS_CHANGE * unit + found.bias, tolerance=None)


def terms_finding(evidence: Evidence, shown: slice = slice(None)) -> Finding:
    """Judge every term but the noise.

    The table has rows for u_xx, for any damping or flux, and for the drift. `shown` picks
    those of them that no sharper test gives.
    """
    operator = Operator(evidence)
    return _finding(operator, [*operator.linear, *operator.others], shown)


def lower_terms_finding(evidence: Evidence) -> Finding:
    """Judge only the terms that a coarse grid shows as well as a fine one."""
    operator = Operator(evidence)
    pairs = zip(operator.columns.others, operator.others, strict=True)
    others = [judged for candidate, judged in pairs if candidate.name != terms.ANTICIPATION]
    return _finding(operator, [*operator.linear[1:], *others], shown=slice(1, None))


def _finding(operator: Operator, numbers: list[Judged], shown: slice) -> Finding:
    def cause(failed: list[Judged]) -> str:
        return str(_cause(operator, failed))

    return finding_of(numbers, operator.evidence.tolerances, _shown(operator)[shown], cause)


def ito_finding(evidence: Evidence) -> Finding:
    """Judge the share of a kick that F has seen. It must be shown only where its drift is large.

    That is so for heat with a rough noise, where it grows without bound as the grid is refined.
    """
    operator = Operator(evidence)
    share = operator.of_another_term(terms.MEAN_ANTICIPATION)
    if evidence.frame.derivatives == 1 and not evidence.problem.equation.noise.has_trace:
        share = replace(share, tolerance=evidence.tolerances.share_of_a_kick)
    shown = [seen_share_of_a_kick(share.bound)]
    return finding_of(
        [share], evidence.tolerances, shown, lambda _: _of_the_integral(operator, share)
    )


def seen_share_of_a_kick(bound: float) -> tuple[str, str]:
    return (
        "Itô's integral",
        f"F sees {max(bound, 0.01):.2f} of a kick at most; Stratonovich's sees 0.5",
    )


def _shown(operator: Operator) -> list[tuple[str, str]]:
    problem = operator.evidence.problem
    rows = []
    for term, judged in zip(problem.linear_part.terms, operator.linear, strict=True):
        if term.coefficient:
            rows.append(
                ((term.number or term.subject).lower(), percent(term.exponent * judged.bound))
            )
        else:
            rows.append((f"{judged.term}, which should be 0", f"{judged.bound:.2g}"))
    if not problem.pde.flux.is_zero:
        rows.append(seen_row(operator.others[operator.columns.others.index(terms.FLUX)]))
    drift = operator.others[0]
    if problem.pde.drift.is_zero:
        return [*rows, ("a drift a·u, whose a should be 0", f"{drift.bound:.2g}")]
    return [*rows, seen_row(drift)]


def _cause(operator: Operator, failed: list[Judged]) -> Cause:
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
        faults.append(_of_the_other_terms(operator, others))
    grid = operator.evidence.frame.grid
    words = " ".join(fault.words for fault in faults)
    said = f"On {grid.cells:,} intervals, the rows of u are those of another equation. {words}"
    if any(fault.value is None for fault in faults):
        return Cause(said, tuple(faults))
    # Noise hides the lower terms, and the noise itself is judged only once the terms are right.
    lower = [each.name for each in operator.columns.linear[1:]]
    unread = [*lower, terms.FLUX_FACTOR, terms.DRIFT_FACTOR, terms.AMPLITUDE]
    return Cause(said, tuple(faults), equations=equations_of(problem, faults, unread))


def _of_the_other_terms(operator: Operator, others: list[Judged]) -> Fault:
    """Name the one term that leaves nothing for the others to explain, if there is just one."""

    def explains_the_rest(candidate: Candidate) -> bool:
        rest = (each for each in operator.columns.others if not operator.are_alike(each, candidate))
        fits = (operator.of_another_term(each, beside=[candidate.name]) for each in rest)
        return all(each.excess < _CLEAR_ERRORS for each in fits)

    faults = []
    for candidate, judged in zip(operator.columns.others, others, strict=True):
        if judged.excess <= 0 or not explains_the_rest(candidate):
            continue
        if candidate.name != terms.ANTICIPATION:
            faults.append(_fault(operator, candidate, judged))
        elif _is_a_usual_share(judged):
            return Fault(candidate.name, _of_the_integral(operator, judged), judged.value.value)
    first_derivatives = [
        each.name for each in terms.first_derivatives_of(operator.evidence.problem)
    ]
    if len(faults) == 1 and faults[0].name in (terms.CONSTANT_FORCE, *first_derivatives):
        return faults[0]
    # Noise hides the shape of a drift, so a function that comes close would fit as well.
    pairs = zip(operator.columns.others, others, strict=True)
    if any(each.name in first_derivatives and fit.excess > _CLEAR_ERRORS for each, fit in pairs):
        return Fault("", "The drift is wrong, or a term in u_x is.")
    fitting = f" One change that fits is this. {faults[0].words}" if faults else ""
    return Fault("", f"The drift is wrong.{fitting}")


def _is_a_usual_share(share: Judged) -> bool:
    doubt = _USUAL_SHARE_DOUBT + _CLEAR_ERRORS * share.value.error
    return any(abs(share.value.value - usual) < doubt for usual in _USUAL_SHARES)


def _of_the_integral(operator: Operator, share: Judged) -> str:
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
