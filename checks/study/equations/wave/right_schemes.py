"""What right schemes of the wave equation can and cannot do."""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.equations.wave.time_scales import WaveTimeScales
from roughwave.checks.study.problem.interface.right_schemes import RightSchemes
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde


@dataclass(frozen=True)
class WaveSchemes(RightSchemes):
    """The limits of schemes for u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ."""

    pde: WavePde

    rows_without_feedback = 8
    stability_limit_advice = (
        "At Courant number 1 leapfrog is on the edge of stability. Split each row of noise over "
        "two steps, or lower --courant."
    )

    def best_order(self, ladder: Ladder) -> float:
        """The best order is β, but at most 1 if dt is refined, and at most 2 if only dx is."""
        (coarser_dt, _), (finer_dt, _) = ladder.strides[:2]
        is_dt_refined = coarser_dt != finer_dt
        highest = 1 if is_dt_refined else 2
        return min(self.pde.noise.regularity_between(ladder.boundary), highest)

    @property
    def anticipation(self) -> str:
        if self.pde.noise.regularity <= 0.5:
            return "A finer grid does not help."
        # A kick moves u by only dt times its size, so the error vanishes with a smoother noise.
        return ""

    def most_viscosity(self, grid: Grid) -> float:
        """Backward Euler has the Courant number, and Lax and Friedrichs' scheme its inverse."""
        courant = self.pde.speed * grid.dt / grid.dx
        return max(courant, 1 / courant)

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """A scheme of first order damps the frequency ω by exp(−ω²hT/2), up to the time T.

        Here h is dt for backward Euler, and dx²/(c² dt) for Lax and Friedrichs' scheme. The larger
        of the two counts.
        """
        scales = WaveTimeScales(self.pde)
        h = max(grid.dt, scales.crossing(grid.dx) ** 2 / grid.dt)
        return np.asarray(scales.frequency(k) ** 2 * h * grid.nt * grid.dt / 2)
