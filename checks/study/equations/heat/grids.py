"""The grids of the heat equation, whose Courant number is ν·dt/dx²."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.checks.study.equations.heat.ladders import HeatLadders
from roughwave.checks.study.equations.heat.time_scales import HeatTimeScales
from roughwave.checks.study.problem.interface.grids import Grids
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.checks.study.problem.term_shapes import steepest
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.pde import HeatPde

_LEAST_COURANT, _MOST_COURANT = 0.01, 1024


@dataclass(frozen=True)
class HeatGrids(Grids):
    pde: HeatPde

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

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return self._ladders(domain, thorough, rate).both_steps(float(courant))

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        ladders = self._ladders(domain, thorough, 0.0)
        return ladders.in_time() if refined == "time" else ladders.in_space()

    def _ladders(self, domain: Domain, thorough: bool, rate: float) -> HeatLadders:
        pde = self.pde
        u0 = pde.u0(domain.left + domain.length * np.linspace(0, 1, 257))
        is_additive = not steepest(pde.F, np.r_[u0, -1, 1], domain)
        # With a varying F or a smooth noise, the reference needs shorter steps than any grid.
        parts = 1 if is_additive and pde.noise.regularity <= 0.75 else 4
        rate = max(rate, steepest(pde.drift, u0, domain))
        return HeatLadders(domain, pde.diffusivity, thorough, parts, rate)
