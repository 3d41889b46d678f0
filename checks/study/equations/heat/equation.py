"""The heat equation, as a study sees it."""

from dataclasses import dataclass
from functools import cached_property

from roughwave.checks.study.equations.heat.exponential import Exponential
from roughwave.checks.study.equations.heat.grids import HeatGrids
from roughwave.checks.study.equations.heat.linear_part import linear_part_of
from roughwave.checks.study.equations.heat.references import HeatReferences
from roughwave.checks.study.equations.heat.right_schemes import HeatSchemes
from roughwave.checks.study.equations.heat.time_scales import HeatTimeScales
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.interface.linear_part import LinearPart
from roughwave.solver.equations import Heat
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True, eq=False)
class HeatEquation(Equation):
    """u_t = ν u_xx + f(u) + θ F(u) Ẇ."""

    model: Heat

    @cached_property
    def pde(self) -> HeatPde:
        return self.model.pde

    @property
    def time_scales(self) -> HeatTimeScales:
        return HeatTimeScales(self.pde)

    @property
    def grids(self) -> HeatGrids:
        return HeatGrids(self.pde)

    @property
    def right_schemes(self) -> HeatSchemes:
        return HeatSchemes(self.pde)

    @property
    def plain(self) -> Exponential:
        return Exponential(self.pde, self.is_corrected)

    @property
    def references(self) -> HeatReferences:
        return HeatReferences(self.model, self.is_corrected)

    def linear_part(self, span: float) -> LinearPart:
        return linear_part_of(self.pde)

    @property
    def why_no_trace_formula(self) -> str:
        return "it is for the wave equation"

    def marks(self, values: list[float]) -> list[float]:
        # The first two places of every stored fingerprint of heat hold 0 and 1.
        return [0, 1, *values, self.pde.diffusivity]
