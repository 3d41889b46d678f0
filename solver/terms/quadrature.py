"""Integrals of a function over many intervals, from one primitive.

The ends of all intervals cut the line into panels. A panel is halved until a rule of five points
gives the same integral for it as for its two halves. So a jump or a kink costs some fifty halvings.
"""

from collections.abc import Callable

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

# Five-point Gauss-Lobatto on [0, 1]. It samples both ends, so no jump hides beside one.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_FIRST_PANELS = 128
_MOST_PANELS = 1 << 21
_PANEL_ERROR = 1e-15  # of the integral of |function|: a few units in the last place
_MANY_PANELS = 1 << 13  # unsettled ones; so many suggest that the function's own rounding is seen
# Of the largest value: some units in the last place of half and of single precision.
_HALF_ROUNDING, _SINGLE_ROUNDING = 4e-3, 2e-6


def integrals(
    name: str, function: Callable[[Array], Array], left: Array, right: Array, features: Array
) -> Array:
    """∫ function over each [left, right]. `features` are points that no panel may step over."""

    def sampled(start: Array, end: Array) -> Array:
        """The rule's first and last node are exactly the two ends, whatever the rounding."""
        return function(start[:, None] * (1 - _NODES) + end[:, None] * _NODES)

    def rule(start: Array, end: Array) -> Array:
        return np.asarray((sampled(start, end) * _WEIGHTS).sum(axis=1) * (end - start))

    ends = np.append(left, right)
    even = np.linspace(ends.min(), ends.max(), _FIRST_PANELS + 1)
    knots = np.union1d(ends, np.append(even, features))
    # The panels that are not yet settled. `owner` is the interval between knots that holds each.
    start, end, owner = knots[:-1], knots[1:], np.arange(knots.size - 1)
    values = sampled(start, end)
    whole = (values * _WEIGHTS).sum(axis=1) * (end - start)
    tolerance = _PANEL_ERROR * np.abs(whole).sum() + np.finfo(float).tiny
    rounding = 0.0
    pieces = np.zeros(knots.size)
    while start.size:
        if start.size > _MOST_PANELS + knots.size:
            raise InputError(
                f"{name} is too irregular to integrate. Give a piecewise smooth function."
            )
        if start.size > _MANY_PANELS + 4 * knots.size:
            rounding = _rounding(values)
        middle = (start + end) / 2
        first, second = rule(start, middle), rule(middle, end)
        error = np.abs(first + second - whole)
        can_be_halved = (start < middle) & (middle < end)
        unsettled = (error > tolerance + rounding * (middle - start)) & can_be_halved
        np.add.at(pieces, owner[~unsettled] + 1, (first + second)[~unsettled])
        start = np.append(start[unsettled], middle[unsettled])
        end = np.append(middle[unsettled], end[unsettled])
        owner = np.tile(owner[unsettled], 2)
        whole = np.append(first[unsettled], second[unsettled])
    primitive = np.cumsum(pieces)
    return np.asarray(primitive[knots.searchsorted(right)] - primitive[knots.searchsorted(left)])


def _rounding(values: Array) -> float:
    """Bound the rounding of a function that works in single or half precision.

    Such a function is a staircase, on which bisection would not end.
    """
    with np.errstate(over="ignore"):
        is_half = np.array_equal(values, values.astype(np.float16))
    return float(np.abs(values).max() * (_HALF_ROUNDING if is_half else _SINGLE_ROUNDING))
