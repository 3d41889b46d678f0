"""The wave equation, as a study sees it."""

from dataclasses import dataclass, replace
from functools import cached_property

from roughwave.checks.study.equations.wave.grids import WaveGrids
from roughwave.checks.study.equations.wave.leapfrog import Leapfrog
from roughwave.checks.study.equations.wave.linear_part import linear_part_of
from roughwave.checks.study.equations.wave.references import WaveReferences
from roughwave.checks.study.equations.wave.right_schemes import WaveSchemes
from roughwave.checks.study.equations.wave.time_scales import WaveTimeScales
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.interface.linear_part import LinearPart
from roughwave.solver.pde import WavePde
from roughwave.solver.terms.functions import Coefficient


@dataclass(frozen=True, eq=False)
class WaveEquation(Equation):
    """u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ."""

    def __post_init__(self) -> None:
        if self.model.v0 is None:
            # A solver may call model.v0. The class is frozen, so plain assignment would raise.
            vars(self)["model"] = replace(self.model, v0=Coefficient(0.0))

    @cached_property
    def pde(self) -> WavePde:
        return self.model.wave_pde

    @property
    def time_scales(self) -> WaveTimeScales:
        return WaveTimeScales(self.pde)

    @property
    def grids(self) -> WaveGrids:
        return WaveGrids(self.pde)

    @property
    def right_schemes(self) -> WaveSchemes:
        return WaveSchemes(self.pde)

    @property
    def plain(self) -> Leapfrog:
        return Leapfrog(self.pde)

    @property
    def references(self) -> WaveReferences:
        return WaveReferences(self.pde)

    def linear_part(self, span: float) -> LinearPart:
        return linear_part_of(self.pde, span)

    @property
    def why_no_trace_formula(self) -> str:
        return "damping takes energy away" if self.pde.damping else ""

    def marks(self, values: list[float]) -> list[float]:
        return [self.pde.damping, self.pde.speed, *values]
