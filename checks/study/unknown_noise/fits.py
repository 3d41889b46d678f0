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
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.engine.inference import reach_of_a_pass
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.problem.interface.linear_part import LinearTerm
from roughwave.checks.study.residual import terms
from roughwave.checks.study.residual.terms import Candidate
from roughwave.checks.study.unknown_noise.calibration import inverse_of
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.fields import Columns
from roughwave.checks.study.unknown_noise.tolerances import Judged
from roughwave.solver.arrays import Array

# Errors of right schemes that no absorber stands for. They are choices.
_FAULTLESS_CHANGE_OF_U_XX = {1: 0.0375, 2: 0.01}  # by the number of derivatives in time
_FAULTLESS_CHANGE = 0.1  # of a declared drift or damping; or of an undeclared term's unit
_FAULTLESS_SHARE_OF_THE_UNIT = 0.02  # is added for a declared one, which may be tiny
_FAULTLESS_SHARE_OF_A_KICK = 0.05

_ALIKE = 1e-4  # two columns that are proportional to within this count as one term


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
