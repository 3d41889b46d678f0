"""A user's generator of noise, as the thing under test."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.study import Study
from roughwave.checks.engine.subjects import Subject, trial_grid
from roughwave.checks.engine.suites import NOISE
from roughwave.checks.engine.user_calls import as_array, attempt, not_finite
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array


@dataclass(frozen=True)
class NoiseFunction(Subject):
    function: Callable[[float, Grid, np.random.Generator], ArrayLike]

    suite, code = NOISE, "function"

    def trial(self, hurst: float, study: Study | None, seed: int, stop: threading.Event) -> Array:
        return self.draw(hurst, *trial_grid(0.5, seed))

    def draw(self, hurst: float, grid: Grid, rng: np.random.Generator) -> Array:
        """A finite dW, or a diagnosis of why there is none."""
        given = f"for hurst={hurst:g} and {grid}."
        result = attempt(self.function, (hurst, grid, rng), given, NOISE.noun)
        dW = as_array(result, "(nt, nx)", (grid.nt, grid.nx), given, NOISE.noun)
        if said := not_finite(dW, "dW"):
            raise SolverFault(f"The generator returned {said} {given}")
        return dW
