"""The error at the grid's points at the final time, and whether it falls from grid to grid.

The limit holds only low modes, so an error in short waves or beside a wall may escape it. The RMS
error at the points shows those too. It is not extrapolated. It must fall, until it is so small that
rounding or the reference's own error explains it. All errors are shares of u's motion.
"""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import CubicSpline

from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.results.errors import FITTED_GRIDS, LOCAL_ORDER_SPREAD
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# These were chosen on the test solvers.
_NEGLIGIBLE_ERROR = 1e-4  # an error that is as small as this need not fall any more
_LEAST_STEADY_ORDER = 0.25  # under it, rounding is taken to have stopped the error's fall
_LEAST_RATIO_FOR_AN_ORDER = 1.4  # of two neighbouring errors that are not clear: the order ½
_LEAST_ERROR_FOR_AN_ORDER = 1e-12  # a smaller one is only the rounding of double precision

_TINY = 1e-300  # in the place of a divisor that is 0


@dataclass(frozen=True)
class PointErrors:
    """Both arrays have a number for each grid, from coarse to fine."""

    values: Array  # the RMS errors
    explained: Array  # the most of each that rounding and the reference's own error may cause

    @property
    def last_clear(self) -> int | None:
        """The finest grid whose error is clearly the scheme's, or None if there is no such grid.

        The two coarsest do not count, since they cannot show a fall over two halvings.
        """
        clear = np.flatnonzero(self.values > _NEGLIGIBLE_ERROR + self.explained)
        return max((int(grid) for grid in clear if grid >= 2), default=None)

    @property
    def at_last_clear(self) -> float:
        """The error on the last clear grid, or on the coarsest if none is clear."""
        return float(self.values[self.last_clear or 0])

    @property
    def least(self) -> float:
        """The least error from the last clear grid on, or of all grids if none is clear."""
        return float(self.values[self.last_clear :].min())

    def left_after(self, halvings: int) -> float:
        """Divide `least` by the error that lies one or two halvings before the last clear grid.

        At the order p that is 2^(−p·halvings). It is 0 if no error is clear.
        """
        last = self.last_clear
        if last is None:
            return 0.0
        return float(self.least / max(self.values[last - halvings], _TINY))

    @property
    def growth(self) -> float:
        """The factor by which the last halving enlarged the error, or the last two if less."""
        return min(self.left_after(1), self.left_after(2))

    def fitted(self, count: int, rounding_may_lead: bool) -> slice:
        """Choose the grids that give the order, among the first `count`.

        They are the finest. If rounding may lead there, they are the finest with a steady order.
        """
        errors = self.values[:count]
        stop = count
        if rounding_may_lead and errors.all():
            orders = np.log2(errors[:-1] / errors[1:])
            still_falls = orders[1:] > _LEAST_STEADY_ORDER
            is_steady = np.abs(np.diff(orders)) < 2 * LOCAL_ORDER_SPREAD
            firsts = np.flatnonzero(still_falls & is_steady)
            if firsts.size:
                stop = int(firsts[-1]) + FITTED_GRIDS
        return slice(stop - FITTED_GRIDS, stop)

    def show_an_order(self, fitted: slice) -> bool:
        """Say whether a slope through the errors of those grids would be the scheme's order."""
        errors = self.values[fitted]
        if errors.min() < _LEAST_ERROR_FOR_AN_ORDER:
            return False
        if self.last_clear is not None:
            return True
        is_flat = np.any(errors[:-1] < _LEAST_RATIO_FOR_AN_ORDER * errors[1:])
        return not is_flat


def error_at_points(ladder: Ladder, grid: Grid, u: Array, true: Array) -> Array:
    """Subtract the true solution, which is given on nodes, from a grid's row in the window.

    The true solution lacks the nodes of the finest grids, so only the shared nodes are compared.
    To the centres of cells it is interpolated.
    """
    if not ladder.centred:
        return ladder.thinned(u, true) - ladder.at(u, true)
    cells = true.size if grid.boundary == "periodic" else true.size - 1
    nodes = ladder.left + np.arange(true.size) * ladder.length / cells
    return np.asarray(u - CubicSpline(nodes, true)(grid.x))
