"""All that a study may know of an equation. A check asks here, and holds no formula of one."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Self

from roughwave.checks.study.problem.interface.grids import Grids
from roughwave.checks.study.problem.interface.linear_part import LinearPart
from roughwave.checks.study.problem.interface.plain_scheme import PlainScheme
from roughwave.checks.study.problem.interface.references import References
from roughwave.checks.study.problem.interface.right_schemes import RightSchemes
from roughwave.checks.study.problem.interface.time_scales import TimeScales
from roughwave.solver.model import Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.pde import Pde


@dataclass(frozen=True, eq=False)
class Equation(ABC):
    """An equation's terms, and one object for each kind of question about it."""

    model: Model  # what the user's solver is handed. The study's own code uses `pde`
    # Whether this is the equation as Milstein's scheme sees it. That scheme takes F(u) after half
    # of a step's noise, and makes up for it by the drift −½ θ² F F′ q(x, x), where q is the noise's
    # covariance. On noise it is the same equation, but with a smooth forcing that drift remains.
    is_corrected: bool = False

    @property
    @abstractmethod
    def pde(self) -> Pde:
        """The terms, the data and the noise."""

    @property
    @abstractmethod
    def time_scales(self) -> TimeScales:
        """How fast the equation moves u."""

    @property
    @abstractmethod
    def grids(self) -> Grids:
        """How the equation's grids are chosen."""

    @property
    @abstractmethod
    def right_schemes(self) -> RightSchemes:
        """What right schemes of the equation can and cannot do."""

    @property
    @abstractmethod
    def plain(self) -> PlainScheme:
        """A simple right scheme on the solver's own cells."""

    @property
    @abstractmethod
    def references(self) -> References:
        """Our own solutions of the equation, on a finer lattice."""

    @abstractmethod
    def linear_part(self, span: float) -> LinearPart:
        """The linear terms, for the residual. `span` is the time in which a wrong one may act."""

    @property
    @abstractmethod
    def why_no_trace_formula(self) -> str:
        """Say why the linear part does not keep the energy of a wave. It is "" if it does."""

    @abstractmethod
    def marks(self, values: list[float]) -> list[float]:
        """The equation's numbers in a fingerprint: its constants, and those `values` of its terms.

        Users' baselines depend on these numbers and on their order.
        """

    @property
    def noise(self) -> Noise:
        return self.pde.noise

    def with_hurst(self, hurst: float) -> Self:
        """Give this equation with another H. A noise that is not fractional stays as it is."""
        return replace(self, model=self.model.with_hurst(hurst))
