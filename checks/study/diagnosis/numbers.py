"""Name the fault that one fitted number shows, or find that it is only a scheme's own error.

The first of these that holds is taken:

1. The number may be right on every grid. That is no fault.
2. A declared term's factor is small. It is then a law C · dx^a · dt^b, or it may be 0.
3. The number is a constant.
4. Its change falls with the step. That is no fault.
5. Exactly one such law fits the number, or fits its change.
6. Otherwise the term is named without a law.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.diagnosis.explanation import Fault
from roughwave.checks.study.diagnosis.laws import Law, Measured
from roughwave.checks.study.residual.setup import COARSE, FINE, OTHER_RATIO
from roughwave.checks.study.residual.verdict import MOST_GROWTH_AT_HALF_DT, MOST_LEFT
from roughwave.checks.study.results.wording import scaled

# These were chosen on the test solvers.
_PRECISE = 0.2  # of a change, by which it may be uncertain if it is to be quoted
_ROUGH = 2 * _PRECISE  # the same, if only its term or its law is to be named
# A law is ruled out if its misfit is above _WORSE times that of the best law, plus _CLEAR_MISFIT.
_WORSE = 10
_CLEAR_MISFIT = 0.25  # which is two deviations
SMALL_FACTOR = 0.5  # a factor under this is measured from 0, and not from 1
_LEAST_CONSTANT = 0.4  # beside a power of a step in a small factor
_NEAR_ZERO = 0.02  # a smaller factor is not told from a missing term
_MOST_LEFT_OF_A_FACTOR = 0.85  # after one halving, if it tends to 0. The power ½ leaves 0.71
_NEAR_MINUS_ONE = 0.05  # such a factor is called a wrong sign
_NEAR_ONE = 0.15  # such a constant beside a power of a step is left out


@dataclass(frozen=True)
class Number:
    """A term's factor or its coefficient, with the words for it."""

    name: str
    subject: str
    right: float  # 1 for the factor of a declared term, and 0 for the coefficient of another
    least_change: float  # that is worth naming
    # Gives the sentence for a constant, or "" for the usual one.
    words: Callable[[float], str] = lambda value: ""


def fault_of(number: Number, measured: Measured, power: int) -> Fault | None:
    """Describe what the values show. dt falls like dx to that `power` between two of the grids."""
    changes = np.abs(measured.values - number.right)
    if measured.may_be(number.right) or changes.max() < number.least_change:
        return None
    if number.right and (np.abs(measured.values) < SMALL_FACTOR).all():
        return _of_a_small_factor(number, measured, power)

    of_the_change = measured.laws(number.right)
    falls = changes[FINE] < MOST_LEFT * changes[COARSE]
    # A change that seems to fall is a constant only if no other law fits it better.
    for law in of_the_change[:1] if falls else of_the_change:
        if law.is_constant and _is_precise(law):
            return _constant(number, number.right + law.constant)

    follows_the_ratio = changes[OTHER_RATIO] > MOST_GROWTH_AT_HALF_DT * changes[COARSE]
    of_the_factor = _only_law(measured.laws(0)) if number.right else None
    if of_the_factor and changes.max() > _PRECISE:
        return _of_law(number, of_the_factor, power)
    if falls and not follows_the_ratio:
        return None
    extra = _only_law(of_the_change)
    return _of_law(number, extra, power) if extra else _without_a_law(number, measured)


def _is_precise(law: Law) -> bool:
    return law.uncertainty < _PRECISE * abs(law.constant)


def _is_plain(law: Law) -> bool:
    """Say whether the number is a power of the steps, without a constant beside it."""
    return law.base == 0 and abs(law.constant - 1) < _NEAR_ONE


def _only_law(laws: list[Law]) -> Law | None:
    """Give the best law, if its constant is clear and every other law fits far worse."""
    if not laws:
        return None
    best, *others = laws
    is_alone = all(law.misfit > _WORSE * best.misfit + _CLEAR_MISFIT for law in others)
    # Among so many laws, one with a free constant may come close by chance.
    if not _is_plain(best) and best.misfit > _CLEAR_MISFIT:
        return None
    return best if is_alone and best.uncertainty < _ROUGH * abs(best.constant) else None


def _of_a_small_factor(number: Number, measured: Measured, power: int) -> Fault | None:
    """Describe a factor that is near 0. It is 0 if even a factor dx or dt would have shown."""
    law = _only_law(measured.laws(0))
    largest = np.abs(measured.values) + measured.uncertainties
    least_steps = np.array([min(grid.dx, grid.dt, _PRECISE) for grid in measured.grids])
    # A scheme's own error can leave a small multiple of the step where a term is missing.
    if law and not law.is_constant and law.constant > _LEAST_CONSTANT:
        return _of_law(number, law, power)
    if law and law.is_constant and abs(law.constant) > _NEAR_ZERO:
        return _constant(number, law.constant)
    if (largest < least_steps / 2).any():
        return Fault(number.name, f"{number.subject} is missing.", 0.0, is_mild=False)
    if largest.min() > SMALL_FACTOR:
        return None
    falls = abs(measured.values[FINE]) < abs(measured.values[COARSE]) * _MOST_LEFT_OF_A_FACTOR
    if falls or measured.may_be(0) or largest.min() < _NEAR_ZERO:
        words = f"{number.subject} is missing, or tends to 0 with the step."
        return Fault(number.name, words, 0.0, is_sharp=False, is_mild=False)
    return _without_a_law(number, measured)


def _constant(number: Number, value: float) -> Fault:
    words = number.words(value)
    if not number.right:
        usual = f"{number.subject} is there, with the coefficient {value:.3g}."
    elif abs(value + 1) < _NEAR_MINUS_ONE:
        usual = f"{number.subject} has the wrong sign."
    else:
        usual = scaled(number.subject, value)
    return Fault(number.name, words or usual, value, is_mild=value > 0 or not number.right)


def _of_law(number: Number, law: Law, power: int) -> Fault:
    if law.is_constant:
        return _constant(number, law.base + law.constant)
    subject = number.subject
    powers = law.product(with_constant=False)
    value = whole = law.product(with_constant=True)
    is_plain = bool(number.right) and _is_plain(law)
    if is_plain:
        words = f"{subject} has a factor {powers}."
        value = powers
    elif not number.right:
        words = f"{subject} is there, and its coefficient has a factor {powers}: it is {whole}."
    elif law.base:
        words = f"{subject} has an extra part with a factor {powers}: {whole} times its own."
        value = f"1 + {whole}"
    else:
        words = f"{subject} has a factor {powers}: it is {whole} times the declared one."
    is_sharp = is_plain or law.order(power) == 0
    return Fault(number.name, words, value, is_sharp, is_mild=False, grows=law.order(power) < 0)


def _without_a_law(number: Number, measured: Measured) -> Fault | None:
    """Name the term alone, if its change is clear on the fine grid or at the other ratio."""
    values, uncertainties = measured.values, measured.uncertainties
    changes = np.abs(values - number.right)
    if not (uncertainties < _ROUGH * changes)[[OTHER_RATIO, FINE]].any():
        return None
    noun = "factor" if number.right else "coefficient"
    on_each_grid = ", ".join(f"{value:.3g}" for value in values)
    words = f"{number.subject} is wrong. On three grids, its {noun} is {on_each_grid}."
    grows = bool(MOST_LEFT * changes[FINE] > changes[COARSE] > 1)
    return Fault(number.name, words, is_sharp=False, is_mild=False, grows=grows)
