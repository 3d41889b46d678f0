"""What the pilot needs of an equation: a family of lattices, and paths on neighbouring ones.

A lattice has a *level* in each direction in which it can be refined, and one level more halves that
step. A wave has one direction. Heat has two, which are time and space.

Work is counted in steps of one node of a wave's lattice. A second has about 10⁸ of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import ClassVar

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.pilot.changes import PilotView, Snapshots
from roughwave.solver.progress import Progress

Levels = tuple[int, ...]
HIGHEST_LEVEL = 40  # it is far beyond every limit


class Trial(ABC):
    """An equation from time 0 to a horizon, on a family of lattices."""

    way_out: ClassVar[str]  # what the user can do if no lattice is found

    @property
    @abstractmethod
    def horizon(self) -> float:
        """The time up to which it runs."""

    @property
    @abstractmethod
    def weak_order(self) -> float:
        """The order p from theory: one level more multiplies the error in law by 2^−p."""

    @abstractmethod
    def start(self) -> Levels:
        """The coarsest lattice that is tried."""

    @abstractmethod
    def resolving(self, levels: Levels, reached: Array | None) -> Levels:
        """The lowest levels, from these on, on which a comparison means something.

        Two lattices that both miss a fast rate or a narrow feature could agree. `reached` holds
        values that u took on a coarser lattice, if one was tried.
        """

    @abstractmethod
    def work(self, levels: Levels, count: int) -> float:
        """The work for a batch of `count` paths on that lattice."""

    @abstractmethod
    def require_allowed(self, levels: Levels) -> None:
        """Refuse a job that needs at least these levels, if that passes a limit."""

    @abstractmethod
    def views(self, levels: Levels) -> list[PilotView]:
        """How that lattice is compared with a finer one.

        The first view decides. A later one has fewer points and more noise, so it counts only where
        it surely shows a larger change.
        """

    @abstractmethod
    def paths(
        self, levels: Levels, count: int, rng: np.random.Generator, progress: Progress
    ) -> Sequence[Snapshots]:
        """Paths on that lattice, and then on the next finer one in each direction, on one noise."""


def raised(levels: Levels, direction: int) -> Levels:
    """Add one level in that direction."""
    return (*levels[:direction], levels[direction] + 1, *levels[direction + 1 :])


def is_within(levels: Levels, others: Levels) -> bool:
    """Whether a lattice is no finer than another, in any direction."""
    return bool(np.less_equal(levels, others).all())
