"""What right schemes of the heat equation can and cannot do."""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.problem.interface.right_schemes import RightSchemes
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True)
class HeatSchemes(RightSchemes):
    """The limits of schemes for u_t = ν u_xx + f(u) + θ F(u) Ẇ."""

    pde: HeatPde

    rows_without_feedback = 1
    stability_limit_advice = (
        "At Courant number ½ an explicit scheme is on the edge of stability. Use --courant 0.25."
    )

    def best_order(self, ladder: Ladder) -> float:
        """The best order is β in dx, and β/2 in dt."""
        regularity = self.pde.noise.regularity_between(ladder.boundary)
        if ladder.refined == "dt":
            return regularity / 2
        return regularity

    def least_order(self, multiplicative: bool) -> float:
        """The order that a solver must show. With a varying F it is at most a quarter of the best.

        One half is the margin, as for waves. The other is that an order in dt is half one in dx.
        """
        least = super().least_order(False)
        if multiplicative:
            return min(least, self.best_multiplicative_order / 4)
        return least

    @property
    def anticipation(self) -> str:
        if not self.pde.noise.has_trace:
            return "With so rough a noise, that adds a drift which grows as the grid is refined."
        return (
            "With a share of ½ that is Stratonovich's integral, which adds the drift "
            "½ θ² F F′ q(x, x), where q is the noise's covariance."
        )

    @property
    def may_be_corrected(self) -> bool:
        return True

    def most_viscosity(self, grid: Grid) -> float:
        """An upwind difference of the flux has the whole of it."""
        return 0.0 if self.pde.flux.is_zero else 1.0

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The relative error of the mode's rate of decay, on a grid with 4 dx and 16 dt.

        On the grid itself, that error is ν k² dt/2 from Euler's step, and k² dx²/12 from
        three-point differences. The larger of the two counts.
        """
        error_over_k_squared = max(self.pde.diffusivity * grid.dt / 2, grid.dx**2 / 12)
        return np.asarray(16 * k**2 * error_over_k_squared)
