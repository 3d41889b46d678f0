"""The plain scheme: a simple right scheme on the solver's own cells, to compare the solver with."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid


class PlainScheme(ABC):
    """It solves a batch of problems at once, each with its own noise and its own wrong terms."""

    @abstractmethod
    def __call__(
        self,
        grid: Grid,
        dW: Iterable[Array],
        count: int = 1,
        changes: Mapping[str, Any] | None = None,
        weight: Callable[[Array], Array] | None = None,
        steps: Iterable[int] = (),
        headroom: float = 1.0,
    ) -> Array:
        """Give u after each of `steps`, or else at the final time. Its shape is (count, times, nx).

        Args:
            dW: For each step, one row for the whole batch, or a row for each of its members.
            count: The size of the batch.
            changes: Wrong terms, as a `Suspect` gives them.
            weight: A function that replaces the batch's values of F(u) in each step.
            headroom: Waves that are so many times as fast as the declared ones are still stable.
        """

    @abstractmethod
    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        """The dW with which the plain scheme follows a smooth forcing best."""

    @abstractmethod
    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        """Two grids. If the plain scheme agrees on them, a limit can be taken on that ladder."""

    @abstractmethod
    def suspects(self, domain: Domain) -> list[Suspect]:
        """The wrong equations that the plain scheme can solve, to explain a solver's error.

        Of two that explain an error equally well, the earlier is named first.
        """
