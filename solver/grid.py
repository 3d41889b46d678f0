"""The time-by-space grid on which finite differences, elements and spectral methods work."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from roughwave.solver import modes
from roughwave.solver.arrays import Array
from roughwave.solver.ends import boundary_named, require_points
from roughwave.solver.errors import InputError, finite, positive, whole

_OFFSETS = {"nodes": 0.0, "interior": 1.0, "centres": 0.5}  # of the first point, in dx


@dataclass(frozen=True)
class Grid:
    """A time-by-space grid that starts at time zero.

    Args:
        nt, dt: The number of steps in time, and their length.
        nx, dx: The number of points in space, and their distance.
        x0: The first point.
        boundary: None for a part of the whole line. With "dirichlet" (u = 0) or "neumann"
            (u_x = 0), the first and the last point lie on the walls. With "periodic", the period
            is nx · dx, so the point at the right end is left out.
        points: "nodes" are as just described. "interior" leaves out the two on the walls, so x0 is
            dx from the left wall. "centres" are the middles of nx equal cells that fill the
            interval, so x0 is dx/2 from its left end.

    Example:
        >>> grid = rw.Grid(nt=2, nx=3, dt=0.25, dx=0.5, x0=-0.5)
        >>> print(grid.t, grid.x)
        [0.   0.25 0.5 ] [-0.5  0.   0.5]
    """

    nt: int
    nx: int
    dt: float
    dx: float
    x0: float = 0.0
    boundary: str | None = None
    points: str = "nodes"

    def __post_init__(self) -> None:
        rules = {"nt": whole, "nx": whole, "dt": positive, "dx": positive, "x0": finite}
        for name, rule in rules.items():
            object.__setattr__(self, name, rule(name, getattr(self, name)))
        require_points(self.points, boundary_named(self.boundary))
        if self.on_walls and self.nx < 2:
            raise InputError(
                f"nx=1 is too few for boundary={self.boundary!r}: a point lies on each wall. "
                "Use nx >= 2."
            )

    def __repr__(self) -> str:
        walls = "" if self.boundary is None else f", boundary={self.boundary!r}"
        walls += "" if self.points == "nodes" else f", points={self.points!r}"
        return f"Grid(nt={self.nt}, nx={self.nx}, dt={self.dt}, dx={self.dx}, x0={self.x0}{walls})"

    @property
    def shape(self) -> tuple[int, int]:
        """The shape of one path: nt + 1 times by nx points."""
        return self.nt + 1, self.nx

    @property
    def t(self) -> Array:
        """The nt + 1 times."""
        return self.dt * np.arange(self.nt + 1.0)

    @property
    def x(self) -> Array:
        """The nx positions."""
        return self.x0 + self.dx * np.arange(self.nx, dtype=float)

    @property
    def intervals(self) -> int:
        """The steps of dx from the left end to the right end."""
        if self.points == "interior":
            return self.nx + 1
        has_both_ends = self.points == "nodes" and self.boundary != "periodic"
        return self.nx - 1 if has_both_ends else self.nx

    @property
    def left(self) -> float:
        """The left end of the interval."""
        return self.x0 - self.dx * _OFFSETS[self.points]

    @property
    def length(self) -> float:
        """The length of the interval. Without a boundary, it is that of all the points' cells."""
        return self.cells * self.dx

    @property
    def right(self) -> float:
        """The right end of the interval."""
        return self.left + self.intervals * self.dx

    @property
    def on_walls(self) -> bool:
        """Whether the first and the last point lie on walls."""
        return self.points == "nodes" and self.boundary in ("dirichlet", "neumann")

    @property
    def widths(self) -> Array:
        """The widths of the nx cells around the points: dx, or dx/2 at a wall."""
        widths = np.full(self.nx, self.dx)
        if self.on_walls:
            widths[[0, -1]] /= 2
        return widths

    @property
    def cells(self) -> int:
        """The number of steps of dx in `length`. Without a boundary, each point has one."""
        return self.intervals if self.boundary else self.nx

    def divided(self, cells: int, points: str | None = None) -> "Grid":
        """Divide this grid's interval into `cells` equal parts, with `points` if they are given."""
        dx, points = self.dx * self.cells / cells, points or self.points
        nx = cells
        if points == "interior":
            nx = cells - 1
        elif points == "nodes" and self.boundary in ("dirichlet", "neumann"):
            nx = cells + 1
        return replace(self, nx=nx, dx=dx, x0=self.left + dx * _OFFSETS[points], points=points)

    @property
    def wavenumbers(self) -> Array:
        """ω for each coefficient of `to_modes`. Its mode has the eigenvalue ω² under −∂²."""
        return modes.indices(self) * modes.unit(self)

    def to_modes(self, values: ArrayLike) -> Array:
        """The coefficients of the eigenfunctions of −∂², which are orthonormal on the interval.

        They are sines between fixed ends, and cosines between free ends. On a ring the constant
        comes first, and then a sine and a cosine of each wavenumber. The last axis is transformed.

        Example:
            >>> grid = rw.Grid(nt=1, nx=5, dt=1, dx=0.25, boundary="dirichlet")
            >>> print(grid.to_modes(2**0.5 * np.sin(np.pi * grid.x)).round(9) + 0)
            [1. 0. 0.]
        """
        return modes.to_modes(self, values)

    def from_modes(self, coefficients: ArrayLike) -> Array:
        """The values at the points. Modes beyond the given coefficients count as 0."""
        return modes.from_modes(self, coefficients)
