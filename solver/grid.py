"""The time-by-space grid on which finite differences, elements and spectral methods work."""

from dataclasses import dataclass

import numpy as np

from roughwave.solver.errors import finite, positive, whole
from roughwave.solver.model import Array


@dataclass(frozen=True)
class Grid:
    """A time-by-space grid that starts at time zero.

    Args:
        nt, dt: The number of steps in time, and their length.
        nx, dx: The number of points in space, and their distance.
        x0: The first point.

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

    def __post_init__(self) -> None:
        rules = {"nt": whole, "nx": whole, "dt": positive, "dx": positive, "x0": finite}
        for name, rule in rules.items():
            object.__setattr__(self, name, rule(name, getattr(self, name)))

    @property
    def t(self) -> Array:
        """The nt + 1 times."""
        return self.dt * np.arange(self.nt + 1.0)

    @property
    def x(self) -> Array:
        """The nx positions."""
        return self.x0 + self.dx * np.arange(self.nx, dtype=float)
