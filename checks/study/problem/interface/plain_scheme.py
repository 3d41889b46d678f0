"""The plain scheme: a simple right scheme on the solver's own cells, to compare the solver with."""

from abc import ABC, abstractmethod
from collections.abc import Iterable

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid


class PlainScheme(ABC):
    """It solves a batch of problems at once, each with its own noise."""

    @abstractmethod
    def __call__(
        self, grid: Grid, dW: Iterable[Array], count: int = 1, steps: Iterable[int] = ()
    ) -> Array:
        """Give u after each of `steps`, or else at the final time. Its shape is (count, times, nx).

        Args:
            dW: For each step, one row for the whole batch, or a row for each of its members.
            count: The size of the batch.
        """

    @abstractmethod
    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        """The dW with which the plain scheme follows a smooth forcing best."""

    @abstractmethod
    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        """Two grids. If the plain scheme agrees on them, a limit can be taken on that ladder."""
