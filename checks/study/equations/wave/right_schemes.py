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
    pde: WavePde

    rows_without_feedback = 8
    stability_limit_advice = (
        "At Courant number 1 leapfrog is on the edge of stability. Split each row of noise over "
        "two steps, or lower --courant."
    )

    def best_order(self, ladder: Ladder) -> float:
        """The best order is β, but at most 1 if dt is refined, and at most 2 if only dx is."""
        is_dt_refined = ladder.strides[0][0] != ladder.strides[1][0]
        return min(self.pde.noise.regularity_between(ladder.boundary), 1 if is_dt_refined else 2)

    @property
    def anticipation(self) -> str:
        # A kick moves u by only dt times its size, so the error vanishes with a smoother noise.
        return "A finer grid does not help." if self.pde.noise.regularity <= 0.5 else ""

    def attenuation(self, k: Array, grid: Grid) -> Array:
        """The exponent is ω²hT/2, with h = dt or, for Lax and Friedrichs' scheme, dx²/(c² dt)."""
        scales = WaveTimeScales(self.pde)
        h = max(grid.dt, scales.crossing(grid.dx) ** 2 / grid.dt)
        return np.asarray(scales.frequency(k) ** 2 * h * grid.nt * grid.dt / 2)
