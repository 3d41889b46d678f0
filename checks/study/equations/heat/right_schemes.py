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
    pde: HeatPde

    rows_without_feedback = 1
    stability_limit_advice = (
        "At Courant number ½ an explicit scheme is on the edge of stability. Use --courant 0.25."
    )

    def best_order(self, ladder: Ladder) -> float:
        """The best order is β in dx, and β/2 in dt."""
        regularity = self.pde.noise.regularity_between(ladder.boundary)
        return regularity / (2 if ladder.refined == "dt" else 1)

    def least_order(self, multiplicative: bool) -> float:
        """The bound for a varying F is half that of waves, as an order in dt is half one in dx."""
        least = super().least_order(False)
        return min(least, self.best_multiplicative_order / 4) if multiplicative else least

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
        return self.pde.noise.has_trace

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The exponent is the mode's relative error on a grid that is four times as coarse."""
        return np.asarray(16 * k**2 * max(self.pde.diffusivity * grid.dt, grid.dx**2 / 6) / 2)
