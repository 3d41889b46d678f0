"""How the plain schemes continue a row of u beyond the two ends of its interval.

On a ring u repeats. At a wall it is reflected: u(wall − y) = ±u(wall + y). The sign is − at a
Dirichlet wall, where u = 0, and + at a Neumann wall, where u_x = 0.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from roughwave.solver.arrays import Array, Indices

_SIGN_OF_REFLECTION = {"dirichlet": -1, "neumann": 1}


class Ends(ABC):
    """The conditions at both ends of an interval."""

    @property
    @abstractmethod
    def on_walls(self) -> bool:
        """Whether the first and the last point lie on walls."""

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
    def on_walls(self) -> bool:
        return False

    @property
    def fixed_points(self) -> list[int]:
        return []

    def pad(self, u: Array) -> Array:
        return np.concatenate([u[:, -1:], u, u[:, :1]], axis=1)

    def period(self, points: int) -> tuple[Indices, Array]:
        return np.arange(points), np.ones(points)


@dataclass(frozen=True)
class Walls(Ends):
    """Two walls, each with the sign of its reflection. Subclasses say where the points lie."""

    left_sign: int
    right_sign: int

    @abstractmethod
    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        """The entries that follow a row when it is reflected at the right wall."""

    def period(self, points: int) -> tuple[Indices, Array]:
        indices = np.arange(points)
        signs = np.ones(points)
        signs[self.fixed_points] = 0
        indices = np.r_[indices, self._mirrored(indices)]
        signs = np.r_[signs, self.right_sign * self._mirrored(signs)]
        if self.left_sign == self.right_sign:
            return indices, signs
        # Between unlike walls, u has the opposite sign after two lengths, and repeats after four.
        return np.r_[indices, indices], np.r_[signs, -signs]


class WallsOnPoints(Walls):
    """The first and the last point lie on the walls, so each is its own mirror image."""

    @property
    def on_walls(self) -> bool:
        return True

    @property
    def fixed_points(self) -> list[int]:
        ends = ((0, self.left_sign), (-1, self.right_sign))
        return [index for index, sign in ends if sign < 0]

    def pad(self, u: Array) -> Array:
        left = self.left_sign * u[:, 1:2]
        right = self.right_sign * u[:, -2:-1]
        return np.concatenate([left, u, right], axis=1)

    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        return row[-2:0:-1]


class WallsBetweenPoints(Walls):
    """The points are the centres of cells, so a wall lies between a point and its mirror image."""

    @property
    def on_walls(self) -> bool:
        return False

    @property
    def fixed_points(self) -> list[int]:
        return []

    def pad(self, u: Array) -> Array:
        left = self.left_sign * u[:, :1]
        right = self.right_sign * u[:, -1:]
        return np.concatenate([left, u, right], axis=1)

    def _mirrored(self, row: Indices | Array) -> Indices | Array:
        return row[::-1]


def ends_named(left: str, right: str, points: str) -> Ends:
    """The ends with those two conditions, for a grid whose `points` are as in `Grid`."""
    if left == "periodic":
        return Ring()
    signs = _SIGN_OF_REFLECTION[left], _SIGN_OF_REFLECTION[right]
    if points == "nodes":
        return WallsOnPoints(*signs)
    return WallsBetweenPoints(*signs)
