"""A problem with multiplicative noise whose variance is known: F(u) = 1 + u, from zero data.

On the whole line its variance is the series Var u(t, x) = Σ a_n θ^(2n) t^(n(2H+1)), over n ≥ 1.
The first term is the variance for F = 1. The others come from the feedback of u on F.
"""

from dataclasses import dataclass

from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.samples import Observed
from roughwave.checks.paper.experiments import feedback
from roughwave.checks.paper.experiments.scenarios import Constant
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.terms.functions import Coefficient

_LEFT_END = -7.0  # arbitrary, since the law is the same at every x


@dataclass(frozen=True)
class AffineFeedback:
    """The `ExactVariance` of F(u) = 1 + u, on grids of that Courant number."""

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
        """A grid with dx = 1/`cells`, up to a time near 1. A wide one holds many samples of u."""
        steps = round(cells / self.courant)
        return Grid(nt=steps, nx=points, dt=self.courant / cells, dx=1 / cells, x0=_LEFT_END)

    def models(self, grid: Grid) -> list[Model]:
        """The problem with F = 1 + u, and the one with F = 1.

        The law depends on θ² t^(2H+1) alone. So θ makes up for a final time that is not quite 1.
        """
        theta = self.theta / grid.t[-1] ** (self.hurst + 0.5)
        zero = Constant(0.0)
        return [
            Model(self.hurst, theta, Coefficient(1, 1), zero, zero),
            Model(self.hurst, theta, Coefficient(1, 0), zero, zero),
        ]

    def kept(self, cells: int, added: Observed) -> Comparison:
        """Compare the variance that the feedback has added with what right schemes add."""
        return feedback.kept(self.hurst, cells, added)
