"""The grids of the heat equation, whose Courant number is ν·dt/dx²."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from roughwave.checks.study.equations.heat.ladders import HeatLadders
from roughwave.checks.study.equations.heat.time_scales import HeatTimeScales
from roughwave.checks.study.problem.interface.grids import Grids
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined, rms
from roughwave.checks.study.problem.term_shapes import steepest
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.pde import HeatPde

_LEAST_COURANT = 0.01
_MOST_COURANT = 1024

# With a varying F or a smooth noise, the reference needs shorter steps than any grid.
_REFERENCE_SUBSTEPS = 4  # in the finest dt
_SMOOTH_ABOVE = 0.75  # the regularity β of the noise
_USUAL_DEVIATIONS = 2  # by which the noise moves u
_SAMPLES_OF_U0 = 257  # the points at which u0 shows which values u takes


@dataclass(frozen=True)
class HeatGrids(Grids):
    pde: HeatPde
    reached: tuple[float, ...] = ()  # values that u is known to take

    default_courant = 0.25

    def default_time(self, length: float, boundary: str | None) -> float:
        if boundary is None:
            raise InputError(
                "In the heat equation the ends are felt everywhere at once. Say what holds there, "
                "with --boundary dirichlet, neumann or periodic."
            )
        return HeatTimeScales(self.pde).crossing(length)

    def courant(self, grid: Grid) -> float:
        return self.pde.diffusivity * grid.dt / grid.dx**2

    def usable_courant(self, courant: float) -> Fraction:
        if not _LEAST_COURANT <= courant <= _MOST_COURANT:
            raise InputError(
                f"For the heat equation --courant is ν·dt/dx², from {_LEAST_COURANT:g} to "
                f"{_MOST_COURANT:g}, and not {courant:g}."
            )
        return Fraction(courant).limit_denominator(10**13)

    def for_values(self, lowest: float, highest: float) -> "HeatGrids":
        return replace(self, reached=(lowest, highest))

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return self._ladders(domain, thorough, rate).both_steps(float(courant))

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        ladders = self._ladders(domain, thorough, rate=0.0)
        return ladders.in_time() if refined == "time" else ladders.in_space()

    def _ladders(self, domain: Domain, thorough: bool, rate: float) -> HeatLadders:
        """The ladders on that domain. They resolve `rate`, and the drift's slope along u0."""
        pde = self.pde
        u0 = pde.u0(domain.left + domain.length * np.linspace(0, 1, _SAMPLES_OF_U0))
        # The noise moves u away from u0, which may be constant. So F is also tried from −1 to 1.
        is_additive = steepest(pde.F, np.r_[u0, -1, 1], domain) == 0
        is_rough = pde.noise.regularity <= _SMOOTH_ABOVE
        substeps = 1 if is_additive and is_rough else _REFERENCE_SUBSTEPS
        rate = max(rate, steepest(pde.drift, u0, domain))
        speed = self._speed_of_the_flux(domain, u0)
        return HeatLadders(domain, pde.diffusivity, thorough, substeps, rate, speed)

    def _speed_of_the_flux(self, domain: Domain, u0: Array) -> float:
        """Give the largest |g′| over the known values, and as far around u0 as the noise moves u.

        That is about θF √(σ²T), where σ² is the variance of the noise's mean over the length √(νT).
        """
        pde = self.pde
        if pde.flux.is_zero:
            return 0.0
        x = domain.left + domain.length * np.linspace(0, 1, u0.size)
        cell = Grid(1, 1, 1, domain.length, boundary=domain.boundary, points="centres")
        variance = pde.noise.smoothed_variance(cell, (pde.diffusivity * domain.time) ** 0.5)
        weight = pde.theta * rms(np.nan_to_num(pde.F(u0, x, 0.0)))
        reach = _USUAL_DEVIATIONS * weight * (variance * domain.time) ** 0.5
        return steepest(pde.flux, np.r_[u0 - reach, u0 + reach, self.reached], domain)
