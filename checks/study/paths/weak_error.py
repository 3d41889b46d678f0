"""The error of E ∫ φ(u) dx at the final time, as a mean difference on the same noise."""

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

CLEAR = 3  # standard errors, by which a weak error must differ from 0
FLOOR = 0.25  # of a weak error, by which doubling the other step may change it
_LARGEST = 1e100  # its square must not overflow

Number = TypeVar("Number")


@dataclass(frozen=True)
class Functionals(Generic[Number]):
    """Means over the window."""

    weak: list[Number]  # of φ(u), less the reference's: on the doubled grids, then the others
    weak_size: Number  # of |φ| of the reference
    undefined: Number  # 1 on a path where φ is not finite. The other numbers are then 0


def functionals(
    functional: Function | None, ladder: Ladder, rows: Sequence[Array], true: Array, lacks: Array
) -> Functionals[float]:
    """The reference `lacks` a part of that deviation. Two points allow for it, to second order."""

    def phi(u: Array) -> Array:
        return evaluate("the functional", functional or np.square, u)

    expected = (phi(true + lacks) + phi(true - lacks)) / 2
    found = np.array(
        [
            ladder.nodes.mean(abs(expected)),
            *(ladder.mean(phi(u) - ladder.at(u, expected)) for u in rows),
        ]
    )
    is_finite = bool((np.abs(found) < _LARGEST).all())
    size, *weak = (found if is_finite else np.zeros(found.size)).tolist()
    return Functionals(weak, size, float(not is_finite))


def weak_errors(
    found: Functionals[Observed], problem: Problem, strong: Errors, name: str
) -> tuple[list[Errors], str]:
    """On the grids of the `strong` errors, and a sentence. `name` is that of φ. The errors are
    shares of E ∫ |φ(u)| dx."""
    subject, count = f"The weak error of E ∫ {name} dx", len(strong.grids)
    if found.undefined.value or not found.weak_size.value:
        return [], f"{subject} is not given, since {name} is 0, or is not finite on some paths."
    own, doubled = found.weak[-count:], found.weak[:-count] or found.weak
    ladder = problem.ladder
    length = ladder.length - 2 * ladder.margin * ladder.step
    errors = replace(
        strong,
        label="weak error",
        title="Weak error: relative",
        values=[abs(each) / found.weak_size for each in own],
        quantity="weak",
        unit=length * found.weak_size,
        has_order=False,
    )
    fitted, last = own[strong.fitted], own[strong.fitted][-1] * length
    said = f"{subject} is {last.value:.2g} ± {2 * last.error:.2g} on the finest fitted grid"
    pairs = zip(fitted, doubled[strong.fitted], strict=True)
    if any(each.value * np.sign(last.value) < CLEAR * each.error for each in fitted):
        why = "it is within its own error of 0 on one of the three at least"
    elif any(abs((b - a).value) > FLOOR * abs(a.value) + CLEAR * (b - a).error for a, b in pairs):
        why = "the other step has a part in it"
    elif problem.is_multiplicative and problem.equation.noise.regularity < 0.5:
        why = "with so rough a noise the reference lacks variance too"
    else:
        errors = replace(errors, has_order=True)
        return [errors], f"{said}, and its order is {with_interval(errors.order)}."
    return [errors], f"{said}. It gets no order, since {why}."
