"""Integrals of the initial data."""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.terms.calls import Function, evaluate

# Five-point Gauss-Lobatto on [0, 1]. It samples both ends, so no jump hides beside one.
_NODES = (1 + np.array([-1, -np.sqrt(3 / 7), 0, np.sqrt(3 / 7), 1])) / 2
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_FIRST_PANELS = 128
_MOST_PANELS = 1 << 21
_PANEL_ERROR = 1e-15  # of the integral of |v0|: a few units in the last place
_MANY_PANELS = 1 << 13


def velocity_integral(v0: Function, left: Array, right: Array) -> Array:
    """∫ v0 over each [left, right], from one primitive built by adaptive bisection."""

    def sampled(start: Array, width: Array) -> Array:
        return evaluate("v0", v0, start[:, None] + width[:, None] * _NODES)

    def rule(start: Array, width: Array) -> Array:
        return np.asarray((sampled(start, width) * _WEIGHTS).sum(axis=1) * width)

    ends = np.append(left, right)
    knots = np.union1d(ends, np.linspace(ends.min(), ends.max(), _FIRST_PANELS + 1))
    start, width, owner = knots[:-1], np.diff(knots), np.arange(knots.size - 1)
    values = sampled(start, width)
    coarse, blur = (values * _WEIGHTS).sum(axis=1) * width, 0.0
    enough = _PANEL_ERROR * np.abs(coarse).sum() + np.finfo(float).tiny
    pieces = np.zeros(knots.size)
    while start.size:
        if start.size > _MOST_PANELS + knots.size:
            raise InputError("v0 is too irregular to integrate. Give a piecewise smooth function.")
        if start.size > _MANY_PANELS + 4 * knots.size:
            blur = _rounding(values)
        width = width / 2
        first, second = rule(start, width), rule(start + width, width)
        error = np.abs(first + second - coarse)
        rough = (error > enough + blur * width) & (start + width > start)
        np.add.at(pieces, owner[~rough] + 1, (first + second)[~rough])
        start = np.append(start[rough], (start + width)[rough])
        width, owner = np.tile(width[rough], 2), np.tile(owner[rough], 2)
        coarse = np.append(first[rough], second[rough])
    primitive = np.cumsum(pieces)
    return np.asarray(primitive[knots.searchsorted(right)] - primitive[knots.searchsorted(left)])


def _rounding(values: Array) -> float:
    """A function in single or half precision is a staircase, on which bisection would not end."""
    with np.errstate(over="ignore"):
        is_half = np.array_equal(values, values.astype(np.float16))
    return float(np.abs(values).max() * (4e-3 if is_half else 2e-6))
