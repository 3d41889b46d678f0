"""The grids of the wave equation, whose Courant number is c·dt/dx."""

from dataclasses import dataclass
from fractions import Fraction

from roughwave.checks.study.equations.wave.ladders import Ladders, simple_ratio
from roughwave.checks.study.equations.wave.time_scales import WaveTimeScales
from roughwave.checks.study.problem.interface.grids import Grids
from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde

# The default final time, in crossings of the domain.
_CROSSINGS_WITH_ENDS = 0.75  # waves meet an end in this time
_CROSSINGS_WITHOUT_ENDS = 0.125  # most points do not feel the ends in this time


@dataclass(frozen=True)
class WaveGrids(Grids):
    pde: WavePde

    default_courant = 0.5

    def default_time(self, length: float, boundary: str | None) -> float:
        crossings = _CROSSINGS_WITH_ENDS if boundary else _CROSSINGS_WITHOUT_ENDS
        return crossings * WaveTimeScales(self.pde).crossing(length)

    def courant(self, grid: Grid) -> float:
        return grid.dt / WaveTimeScales(self.pde).crossing(grid.dx)

    def usable_courant(self, courant: float) -> Fraction:
        return simple_ratio(courant)

    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        return Ladders(domain, self.pde.speed, thorough).both_steps(courant, rate)

    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        return Ladders(domain, self.pde.speed, thorough).one_step(refined)
