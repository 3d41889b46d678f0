"""F(u) = 1 + u from zero data, whose variance at t = 1 is a known series."""

from dataclasses import dataclass

from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.samples import Observed
from roughwave.checks.paper.experiments import feedback
from roughwave.checks.paper.experiments.scenarios import Constant
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.terms.functions import Coefficient


@dataclass(frozen=True)
class AffineFeedback:
    hurst: float
    courant: float

    @property
    def theta(self) -> float:
        return feedback.mild_theta(self.hurst)

    @property
    def variance(self) -> float:
        feedback.require_rough(self.hurst)
        return sum(feedback.variances(self.hurst, self.theta))

    def grid(self, cells: int, points: int) -> Grid:
        """With dx = 1/`cells`. A short time on a wide grid holds many samples."""
        return Grid(round(cells / self.courant), points, self.courant / cells, 1 / cells, -7.0)

    def models(self, grid: Grid) -> list[Model]:
        """That problem, and the one with F = 1. The law depends on θ² t^(2H+1) alone."""
        theta, zero = self.theta / grid.t[-1] ** (self.hurst + 0.5), Constant(0.0)
        return [Model(self.hurst, theta, Coefficient(1, b), zero, zero) for b in (1, 0)]

    def kept(self, cells: int, added: Observed) -> Comparison:
        """The variance that the feedback adds, against what right schemes add."""
        return feedback.kept(self.hurst, cells, added)
