"""What right schemes of an equation can and cannot do. No check may ask for more."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde


@dataclass(frozen=True)
class RightSchemes(ABC):
    """The orders and the errors of schemes that converge. β is the regularity of the noise.

    The ends can lower β, but not below 3/2. Only `best_order` tells such values of β apart.
    """

    pde: Pde

    # So many rows of noise hardly act on each other through F.
    rows_without_feedback: ClassVar[int]
    # Says which schemes are barely stable at the limit of the Courant number, and the way out.
    stability_limit_advice: ClassVar[str]

    @abstractmethod
    def best_order(self, ladder: Ladder) -> float:
        """The highest strong order on that ladder, of any scheme that is given only dW."""

    @property
    def best_multiplicative_order(self) -> float:
        """The highest strong order in the limit if F varies, which is min(2β − ½, 1).

        A study may measure more, since on its grids the error of additive noise still leads.
        """
        return min(2 * self.pde.noise.regularity - 0.5, 1)

    def least_order(self, multiplicative: bool) -> float:
        """The order that a solver must show, which is half that of the slowest right schemes.

        Those have the order β/2 in dt, or `best_multiplicative_order` if F varies and that is less.
        """
        noise = self.pde.noise
        # A spectrum that falls in the end may still be white on the grids, and there β is ½.
        highest_regularity = 1 if noise.is_scale_free else 0.5
        slowest = min(noise.regularity, highest_regularity) / 2
        if multiplicative:
            slowest = min(slowest, self.best_multiplicative_order)
        return slowest / 2

    @property
    @abstractmethod
    def anticipation(self) -> str:
        """Say what happens in the limit if F(u) is taken after the noise that it multiplies.

        It is "" if that error vanishes in the limit, and so is no fault.
        """

    @property
    def may_be_corrected(self) -> bool:
        """Whether a right scheme may take F(u) late, and take off the drift which that adds.

        Milstein's scheme does so, and so does one that solves du = θ F(u) dW exactly in each cell.
        """
        return False

    def most_viscosity(self, grid: Grid) -> float:
        """The largest multiple of a term in `LinearPart.viscosities` that a right scheme has."""
        return 0.0

    @abstractmethod
    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The exponent by which the worst right schemes damp the mode of wavenumber k.

        Where it is under 1, every right scheme resolves that mode on that grid.
        """
