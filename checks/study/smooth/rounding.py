"""How much of a solver's error its rounding may explain. All sizes are shares of u's motion.

One rounding of the largest |u| is r = ε · max|u| / motion. A coefficient that is rounded in
u_new = 2u − u_old + … acts as a force of ε·u/dt². After n steps it has moved u by r·n²/2. For
heat, which has one derivative in time, the power of n is 1.
"""

import math
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array

_LEAST_FLOOR = 2e-5  # of u's motion: iterations and mixed precision stay under it
_ROUNDINGS = 1000  # of the largest |u| are allowed on any grid. It is a chosen margin
_GROWTH_PER_GRID = 4.0  # n² grows so for a wave, and n for heat, whose dt falls like dx²


@dataclass(frozen=True)
class Rounding:
    unit: float  # one rounding of the largest |u|
    derivatives: int  # of the equation, in time

    @property
    def floor(self) -> float:
        """The error in the limit up to which no solver is called wrong."""
        return _LEAST_FLOOR + _ROUNDINGS * self.unit

    def after(self, steps: int) -> float:
        """Bound the error from rounding after n steps, by r·(_ROUNDINGS + n^derivatives / 2)."""
        return self.unit * (_ROUNDINGS + math.pow(steps, self.derivatives) / 2)

    def may_lead(self, error: float, steps: int) -> bool:
        """Say whether rounding may be the larger part of that error after so many steps."""
        return bool(self.unit * steps**self.derivatives > error)


def change_with_rounding(changes: Array, first: int) -> float:
    """Give changes[first], or the rounding that the finer grids show for it if that is more.

    `changes` are those between neighbouring extrapolations. One of them may be small by chance.
    Rounding grows fourfold with each grid, so the result is the largest changes[first + j] / 4^j.
    """
    grids_finer = np.arange(changes.size - first)
    return float(max(changes[first:] / _GROWTH_PER_GRID**grids_finer))
