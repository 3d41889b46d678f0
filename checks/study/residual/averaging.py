"""The test functions, against which the residual and every term are averaged.

Each is a bump in t times a bump in x. A bump is cos⁴, and overlaps three of its neighbours on each
side. All vanish near the ends of the interval and of the time, so neither the boundary condition
nor the first step enters. They are the same functions of t and x on every grid. If they shrank
with the grid, a right scheme's averages would not tend to 0.

The average of a difference of a term is that of the term against the same difference of the test
function, but for its sign. So differences cost nothing.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_BUMPS_IN_X = 8
_MOST_BUMPS_IN_T = 16
_SPACINGS_IN_A_BUMP = 4  # the width of a bump, over the distance between two neighbours
_FEWEST_STEPS_IN_A_SPACING = 2.5
_EDGE = 3  # steps of the coarsest grid. The fourth difference of a bump then stays among the rows
_LEAST_WEIGHT = 0.25  # of the largest, at a place whose value of u counts as tested

Orders = tuple[int, int]  # of a difference, in t and in x


@dataclass(frozen=True)
class Averaging:
    """The test functions at the times and the points at which a residual is known."""

    in_t: Array  # [step, bump]. Each column has the sum 1
    in_x: Array  # [point, bump]

    @staticmethod
    def of(t: Array, x: Array, coarsest: Grid, left: float, right: float) -> "Averaging":
        """Make the test functions for the window from `left` to `right`, and sample them."""
        start = _EDGE * coarsest.dt
        end = (coarsest.nt - _EDGE + 1) * coarsest.dt
        spacings = (end - start) / coarsest.dt / _FEWEST_STEPS_IN_A_SPACING
        count = min(_MOST_BUMPS_IN_T, max(1, int(spacings) - _SPACINGS_IN_A_BUMP + 1))
        return Averaging(bumps(t, start, end, count), bumps_in_x(x, coarsest, left, right))

    def __call__(self, values: Array) -> Array:
        """Average values[step, point]. The result is [bump in t, bump in x]."""
        return np.asarray(self.in_t.T @ (values @ self.in_x))

    def of_differences(self, values: Array, orders: Sequence[Orders]) -> list[Array]:
        """Average the undivided differences of the values, one for each pair of orders."""
        space_orders = {in_x for _, in_x in orders}
        along_x = {order: values @ _differenced(self.in_x, order) for order in space_orders}
        return [_differenced(self.in_t, in_t).T @ along_x[in_x] for in_t, in_x in orders]

    @property
    def is_seen(self) -> NDArray[np.bool_]:
        """For each step and point, whether the test functions together have much weight there."""
        weights = np.outer(self.in_t.sum(axis=1), self.in_x.sum(axis=1))
        return np.asarray(weights > _LEAST_WEIGHT * weights.max())

    @property
    def of_unit_noise(self) -> float:
        """The standard deviation of an average of independent numbers whose own is 1."""
        return float(np.linalg.norm(self.in_t[:, 0]) * np.linalg.norm(self.in_x[:, 0]))


def shortest_wavenumber(length: float) -> float:
    """Give the wavenumber of a wave that is as long as a bump, in a window of that length."""
    spacing = length / (_BUMPS_IN_X + _SPACINGS_IN_A_BUMP - 1)
    return 2 * math.pi / (_SPACINGS_IN_A_BUMP * spacing)


def bumps_in_x(
    x: Array, coarsest: Grid, left: float, right: float, count: int = _BUMPS_IN_X
) -> Array:
    """Give so many bumps at the points x, which keep clear of the window's two ends."""
    edge = _EDGE * coarsest.dx
    return bumps(x, left + edge, right - edge, count)


def bumps(at: Array, start: float, end: float, count: int) -> Array:
    """Give so many bumps that fill an interval, as [point, bump]. Each has the sum 1."""
    spacing = (end - start) / (count + _SPACINGS_IN_A_BUMP - 1)
    width = _SPACINGS_IN_A_BUMP * spacing
    starts = start + spacing * np.arange(count)
    phases = np.clip((at[:, None] - starts) / width, 0, 1)
    values = np.sin(np.pi * phases) ** 4
    return np.asarray(values / values.sum(axis=0))


def _differenced(functions: Array, order: int) -> Array:
    """Take the central difference of that order along the first axis, with zeros beyond it."""
    result = functions
    if order % 2 == 1:
        padded = np.pad(result, ((1, 1), (0, 0)))
        result = (padded[2:] - padded[:-2]) / 2
    for _ in range(order // 2):
        result = np.diff(result, 2, axis=0, prepend=0, append=0)
    return result
