"""The time-by-space grid on which finite differences, elements and spectral methods work."""

from dataclasses import dataclass

import numpy as np

from roughwave.solver.errors import InputError, finite, positive, whole
from roughwave.solver.model import Array
from roughwave.solver.walls import boundary_named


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

    def __post_init__(self) -> None:
        rules = {"nt": whole, "nx": whole, "dt": positive, "dx": positive, "x0": finite}
        for name, rule in rules.items():
            object.__setattr__(self, name, rule(name, getattr(self, name)))
        if boundary_named(self.boundary) in ("dirichlet", "neumann") and self.nx < 2:
            raise InputError(
                f"nx=1 is too few for boundary={self.boundary!r}: a point lies on each wall. "
                "Use nx >= 2."
            )

    def __repr__(self) -> str:
        walls = "" if self.boundary is None else f", boundary={self.boundary!r}"
        return f"Grid(nt={self.nt}, nx={self.nx}, dt={self.dt}, dx={self.dx}, x0={self.x0}{walls})"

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
        return self.nx if self.boundary == "periodic" else self.nx - 1

    @property
    def widths(self) -> Array:
        """The widths of the nx cells around the points: dx, or dx/2 at a wall."""
        widths = np.full(self.nx, self.dx)
        if self.boundary in ("dirichlet", "neumann"):
            widths[[0, -1]] /= 2
        return widths
