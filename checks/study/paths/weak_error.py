"""The weak error: that of E ∫ φ(u) dx at the final time. By default φ(u) = u².

It is the mean over paths of ∫ φ(u) − φ(reference) dx. Both have the same noise, so most of the
scatter cancels. It is reported, and affects no verdict.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.results.errors import Errors, with_interval
from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function, evaluate

# A weak error gets an order only if it is clearly not 0, and comes from the refined step.
_SIGNIFICANT_STANDARD_ERRORS = 3
_MOST_SHARE_OF_OTHER_STEP = 0.25  # of a weak error, by which doubling that step may change it

_LARGEST_FUNCTIONAL = 1e100  # its square must not overflow

Number = TypeVar("Number")


@dataclass(frozen=True)
class Functionals(Generic[Number]):
    """The means of φ over the window, on one path or averaged over paths."""

    weak: list[Number]  # of φ(u), less the reference's: on the doubled grids, then the others
    weak_size: Number  # of |φ| of the reference
    undefined: Number  # 1 on a path where φ is not finite. The other numbers are then 0


def functionals(
    functional: Function | None,
    ladder: Ladder,
    rows: Sequence[Array],
    reference: Array,
    unresolved: Array,
) -> Functionals[float]:
    """Compare φ of each grid's final row with φ of the reference's, on one path.

    The reference r lacks a part whose standard deviation σ is `unresolved`. The mean
    (φ(r + σ) + φ(r − σ))/2 allows for that, to second order in σ.
    """

    def phi(u: Array) -> Array:
        return evaluate("the functional", functional or np.square, u)

    expected = (phi(reference + unresolved) + phi(reference - unresolved)) / 2
    size = ladder.nodes.mean(abs(expected))
    weak = [ladder.mean(phi(u) - ladder.at(u, expected)) for u in rows]
    if all(abs(value) < _LARGEST_FUNCTIONAL for value in [size, *weak]):
        return Functionals(weak, size, undefined=0.0)
    return Functionals([0.0 for _ in weak], 0.0, undefined=1.0)


def weak_errors(
    found: Functionals[Observed], problem: Problem, strong: Errors, name: str
) -> tuple[list[Errors], str]:
    """Give the weak errors on the grids of the `strong` ones, and a sentence about them.

    `name` is that of φ. The errors are shares of E ∫ |φ(u)| dx.
    """
    subject = f"The weak error of E ∫ {name} dx"
    if found.undefined.value or not found.weak_size.value:
        return [], f"{subject} is not given, since {name} is 0, or is not finite on some paths."
    count = len(strong.grids)
    own = found.weak[-count:]
    doubled = found.weak[:-count] or own  # there are none if both steps are refined
    why = _why_no_order(problem, own[strong.fitted], doubled[strong.fitted])

    ladder = problem.ladder
    length = ladder.length - 2 * ladder.margin * ladder.step
    errors = replace(
        strong,
        label="weak error",
        title="Weak error: relative",
        values=[abs(each) / found.weak_size for each in own],
        quantity="weak",
        unit=length * found.weak_size,
        has_order=why is None,
    )
    finest = own[strong.fitted][-1] * length
    said = f"{subject} is {finest.value:.2g} ± {2 * finest.error:.2g} on the finest fitted grid"
    if why is None:
        return [errors], f"{said}, and its order is {with_interval(errors.order)}."
    return [errors], f"{said}. It gets no order, since {why}."


def _why_no_order(problem: Problem, own: list[Observed], doubled: list[Observed]) -> str | None:
    """Say why the fitted grids' weak errors show no order, or give None if they show one."""
    sign = np.sign(own[-1].value)
    if any(sign * each.value < _SIGNIFICANT_STANDARD_ERRORS * each.error for each in own):
        return "it is within its own error of 0 on one of the three at least"
    for weak, with_other_step_doubled in zip(own, doubled, strict=True):
        change = with_other_step_doubled - weak
        allowed = _MOST_SHARE_OF_OTHER_STEP * abs(weak.value)
        if abs(change.value) > allowed + _SIGNIFICANT_STANDARD_ERRORS * change.error:
            return "the other step has a part in it"
    if problem.is_multiplicative and problem.equation.noise.regularity < 0.5:
        return "with so rough a noise the reference lacks variance too"
    return None
