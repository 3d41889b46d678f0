"""The time-by-space grid on which finite differences, elements and spectral methods work."""

from dataclasses import dataclass

import numpy as np

from roughwave.solver.errors import finite, positive, whole
from roughwave.solver.model import Array


@dataclass(frozen=True)
class Grid:
    """nt steps of dt from time zero, at nx points dx apart, of which the first is x0."""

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
