"""The thing under test, as the machinery of a run sees it.

Each suite of checks asks more of it: see `LatticeSolver`, `GridSolver` and `NoiseFunction`.
"""

import threading
from abc import ABC, abstractmethod
from typing import ClassVar, Literal

import numpy as np

from roughwave.checks.engine.study import Study
from roughwave.checks.engine.suites import Suite
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array


class Subject(ABC):
    suite: ClassVar[Suite]  # the checks that can judge it
    code: ClassVar[Literal["ours", "function", "program"]]  # the last two are the user's

    @property
    def scheme(self) -> str | None:
        """Its name, if it is a built-in scheme."""
        return None

    @abstractmethod
    def trial(self, hurst: float, study: Study | None, seed: int, stop: threading.Event) -> Array:
        """The result of one call of middling size. It depends on the arguments alone."""


def trial_grid(courant: float, seed: int) -> tuple[Grid, np.random.Generator]:
    """Of two sizes in turn, as the calls of a run are."""
    cells = 64 << seed % 2
    grid = Grid(cells, 3 * cells, courant / cells, 1 / cells, -1.25)
    return grid, np.random.default_rng(seed)
