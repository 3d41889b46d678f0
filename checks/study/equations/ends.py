"""How the plain schemes continue a row of u beyond the two ends of its interval.

On a ring u repeats. At a wall it is reflected: u(wall − y) = ±u(wall + y). The sign is − at a
Dirichlet wall, where u = 0, and + at a Neumann wall, where u_x = 0.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

_SIGN_OF_REFLECTION = {"dirichlet": -1, "neumann": 1}


class Ends(ABC):
    """The conditions at both ends of an interval."""

    @property
    @abstractmethod
    def fixed_points(self) -> list[int]:
        """The indices of the points that lie on a Dirichlet wall, where u stays 0."""

    @abstractmethod
    def pad(self, u: Array) -> Array:
        """Add a ghost value at both ends of each row of u."""

    @abstractmethod
    def period(self, points: int) -> tuple[Indices, Array]:
        """Continue a row of so many points until it repeats.

        The result is `indices` and `signs`, such that u[indices] · signs is one whole period.
        """


class Ring(Ends):
    """Periodic ends."""

    @property
    def fixed_points(self) -> list[int]:
        return []

    def pad(self, u: Array) -> Array:
        return np.concatenate([u[:, -1:], u, u[:, :1]], axis=1)

    def period(self, points: int) -> tuple[Indices, Array]:
        return np.arange(points), np.ones(points)


@dataclass(frozen=True)
class Walls(Ends):
    """Two walls, with the sign of their reflection. Subclasses say where the points lie."""

    sign: int

    @abstractmethod
    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        """The entries that follow a row when it is reflected at the right wall."""

    def period(self, points: int) -> tuple[Indices, Array]:
        indices = np.arange(points)
        signs = np.ones(points)
        signs[self.fixed_points] = 0
        mirrored_signs = self.sign * self._mirrored(signs)
        return np.r_[indices, self._mirrored(indices)], np.r_[signs, mirrored_signs]


class WallsOnPoints(Walls):
    """The first and the last point lie on the walls, so each is its own mirror image."""

    @property
    def fixed_points(self) -> list[int]:
        return [0, -1] if self.sign < 0 else []

    def pad(self, u: Array) -> Array:
        left = self.sign * u[:, 1:2]
        right = self.sign * u[:, -2:-1]
        return np.concatenate([left, u, right], axis=1)

    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        return row[-2:0:-1]


class WallsBetweenPoints(Walls):
    """The points are the centres of cells, so a wall lies between a point and its mirror image."""

    @property
    def fixed_points(self) -> list[int]:
        return []

    def pad(self, u: Array) -> Array:
        left = self.sign * u[:, :1]
        right = self.sign * u[:, -1:]
        return np.concatenate([left, u, right], axis=1)

    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        return row[::-1]


def ends_of(grid: Grid) -> Ends:
    """Give the grid's ends. Without a boundary a ring will do, since no ends are felt."""
    if grid.boundary in (None, "periodic"):
        return Ring()
    sign = _SIGN_OF_REFLECTION[str(grid.boundary)]
    return WallsOnPoints(sign) if grid.points == "nodes" else WallsBetweenPoints(sign)
