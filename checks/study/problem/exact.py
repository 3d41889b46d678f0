"""What is known exactly of some problems: the solution, the law of its increments, a variance."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from roughwave.checks.engine.inference import Comparison
from roughwave.checks.engine.results import Table
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model


@dataclass(frozen=True)
class ExactSolution:
    """A reference that is the formula u(t, x), at the `levels` of the ladder's lattice."""

    u: Callable[[Any, Array], Array]
    ladder: Ladder
    levels: Sequence[int]

    def forced(self, forcing: Forcing) -> Array:
        """Evaluate the formula. It holds for its problem's own forcing, so `forcing` is unused."""
        x, t = self.ladder.coordinates(self.levels)
        return self.u(t, x)


class ExactLaw(Protocol):
    """The law of a problem's increments, and a scheme whose order on that problem is known."""

    @property
    def label(self) -> str:
        """The scheme's name in a legend."""

    @property
    def scheme_ladder(self) -> Ladder:
        """The grids on which the scheme runs."""

    def scheme(self, model: Model, grid: Grid, dW: Array) -> Array:
        """Give all rows of u. The arguments are those of a user's solver."""

    @property
    def levels(self) -> list[int]:
        """The levels of the lattice at which `excess` needs the reference."""

    def excess(self, u: Array, exact: Array) -> list[float]:
        """Give the moments of the solver's increments, less those of the reference's."""

    def report(self, excess: Sequence[Observed]) -> tuple[Table, str]:
        """Turn the means of `excess` over the paths into a table and a sentence."""


class ExactVariance(Protocol):
    """A problem with multiplicative noise, for which Var u is known."""

    @property
    def theta(self) -> float:
        """The noise's amplitude at the final time 1."""

    @property
    def variance(self) -> float:
        """Var u at the final time."""

    def grid(self, cells: int, points: int) -> Grid:
        """Give a grid of so many points, with dx = 1/`cells`."""

    def models(self, grid: Grid) -> list[Model]:
        """Give the problem on that grid, and the same problem with additive noise."""

    def kept(self, cells: int, added: Observed) -> Comparison:
        """Compare the variance that u's feedback on F has added with what right schemes add."""
