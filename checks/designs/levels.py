"""The grids of a convergence study: one domain and one Courant number, with the step halved."""

import math
from dataclasses import dataclass
from fractions import Fraction

from roughwave.solver.errors import InputError, positive
from roughwave.solver.grid import Grid

# The reference's lattice must divide both dt and dx/2, and costs the square of its steps in a dx.
_RATIOS = sorted(
    {Fraction(p, q) for q in (6, 8, 10) for p in range(1, q + 1)}
    | {Fraction(1, q) for q in range(12, 21, 2)}
    | {Fraction(p, 2) for p in range(3, 9)}
)
_TYPED = 5e-4  # 0.333 means 1/3; but 0.9999 is meant to stay clear of 1


def simple_ratio(courant: float) -> Fraction:
    """The largest Courant number of a study that is not above `courant`."""
    courant = positive("courant", courant)
    below = [r for r in _RATIOS if r <= courant + (_TYPED if r.denominator % 3 == 0 else 1e-12)]
    if not below:
        raise InputError(
            f"courant={courant:g} is below the limit of {float(_RATIOS[0]):g}. Let the solver take "
            "several steps of its own inside each dt, with F(u) kept as it was at the first."
        )
    return below[-1]


@dataclass(frozen=True)
class Levels:
    """`count` grids, from coarse to fine, on [−1.25, 1.75) and up to a time near ½."""

    courant: Fraction
    count: int

    @property
    def lattice(self) -> int:
        """Steps of the reference's lattice in the finest dx."""
        return math.lcm(2, self.courant.denominator)

    @property
    def _unit(self) -> int:
        """Coarsest cells in a length of ½: fewer where the lattice would be too expensive."""
        return 16 if self.lattice <= 4 else 8 if self.lattice <= 10 else 4

    def reach(self, level: int) -> int:
        """The final time, in units of this level's dx. It is a whole number of dt too."""
        p = self.courant.numerator
        return p * round(self._unit / p) << level

    def grid(self, level: int) -> Grid:
        dx = 0.5 / (self._unit << level)
        steps = int(self.reach(level) / self.courant)
        return Grid(steps, 6 * self._unit << level, float(self.courant) * dx, dx, -1.25)

    @property
    def grids(self) -> list[Grid]:
        return [self.grid(level) for level in range(self.count)]

    def window(self, level: int) -> slice:
        """The points at which the ends cannot be felt, with room for a smeared front."""
        margin = self.reach(level) + (self._unit // 4 << level)
        return slice(margin, self.grid(level).nx - margin)
