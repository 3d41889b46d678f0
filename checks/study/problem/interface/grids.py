"""How the grids of a study are chosen for an equation."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import ClassVar

from roughwave.checks.study.problem.ladder import Domain, Ladder, Refined
from roughwave.solver.grid import Grid


class Grids(ABC):
    """An equation's Courant number, and its ladders of grids from coarse to fine.

    `thorough` is false in the quick profile. A method that gives a ladder raises `TooLong` or
    `TooShort` if no grids within the profile's budget suit the domain's final time.
    """

    default_courant: ClassVar[float]  # half of the limit of the usual explicit scheme

    @abstractmethod
    def default_time(self, length: float, boundary: str | None) -> float:
        """The final time if the user gives none. It raises if such ends cannot be judged."""

    @abstractmethod
    def courant(self, grid: Grid) -> float:
        """The grid's Courant number, which is proportional to its dt."""

    @abstractmethod
    def usable_courant(self, courant: float) -> Fraction:
        """The largest Courant number that a study can use, and that is not above the given one."""

    def for_values(self, lowest: float, highest: float) -> "Grids":
        """The grids of a solution that is known to take those values, on which a flux depends."""
        return self

    @abstractmethod
    def ladder(self, domain: Domain, courant: Fraction, thorough: bool, rate: float) -> Ladder:
        """Grids of one Courant number. Each dt resolves `rate`, which is `TimeScales.rate`."""

    @abstractmethod
    def one_step_ladder(self, domain: Domain, refined: Refined, thorough: bool) -> Ladder:
        """Grids on which only dt, or only dx, is refined. The other step is small and fixed."""
