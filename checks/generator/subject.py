"""A user's generator of noise, as the thing under test."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import NOISE
from roughwave.checks.user_calls import as_array, attempt, not_finite
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid


@dataclass(frozen=True)
class NoiseFunction(Subject):
    function: Callable[[float, Grid, np.random.Generator], ArrayLike]

    suite, code = NOISE, "function"

    def trial(self, hurst: float, setting: None, seed: int, stop: threading.Event) -> Array:
        cells = 64 << seed % 2  # two sizes in turn, as in a run
        grid = Grid(cells, 3 * cells, 0.5 / cells, 1 / cells, -1.25)
        return self.draw(hurst, grid, np.random.default_rng(seed))

    def draw(self, hurst: float, grid: Grid, rng: np.random.Generator) -> Array:
        """A finite dW, or a diagnosis of why there is none."""
        given = f"for hurst={hurst:g} and {grid}."
        result = attempt(self.function, (hurst, grid, rng), given, NOISE.noun)
        dW = as_array(result, "(nt, nx)", (grid.nt, grid.nx), given, NOISE.noun)
        if said := not_finite(dW, "dW"):
            raise SolverFault(f"The generator returned {said} {given}")
        return dW
