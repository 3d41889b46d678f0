"""A user's generator of noise, as the thing under test."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.experiments import SolverFault, as_array, attempt, not_finite
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array


@dataclass(frozen=True)
class NoiseFunction:
    function: Callable[[float, Grid, np.random.Generator], ArrayLike]

    def draw(self, hurst: float, grid: Grid, rng: np.random.Generator) -> Array:
        """A finite dW, or a diagnosis of why there is none."""
        given = f"for hurst={hurst:g} and {grid}."
        result = attempt(self.function, (hurst, grid, rng), given, "generator")
        dW = as_array(result, "(nt, nx)", (grid.nt, grid.nx), given, "generator")
        if said := not_finite(dW, "dW"):
            raise SolverFault(f"The generator returned {said} {given}")
        return dW
