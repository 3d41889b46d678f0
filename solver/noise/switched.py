"""A generator whose normal numbers change their spread after a given count.

With it, a study switches off or reverses the noise of a solver that draws its own.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.solver.arrays import Array


@dataclass
class Tap:
    """Counts the normal numbers that were drawn. After `usual` of them, they are times `spread`."""

    usual: float = math.inf
    spread: float = 1.0
    drawn: int = 0

    def factors(self, shape: tuple[int, ...]) -> Array | float:
        """Give the factor of each number in the next array of that shape."""
        first = self.drawn
        self.drawn += math.prod(shape)
        if self.drawn <= self.usual:
            return 1.0
        if first >= self.usual:
            return self.spread
        return np.where(np.arange(first, self.drawn) < self.usual, 1.0, self.spread).reshape(shape)


class Switched(np.random.Generator):
    def __init__(self, bit_generator: np.random.BitGenerator, tap: Tap | None = None) -> None:
        super().__init__(bit_generator)
        self.tap = tap or Tap()

    def spawn(self, n_children: int) -> list[np.random.Generator]:
        return [Switched(child, self.tap) for child in self.bit_generator.spawn(n_children)]

    def standard_normal(self, size: Any = None, dtype: Any = np.float64, out: Any = None) -> Any:
        values = super().standard_normal(size, dtype, out)
        values *= self.tap.factors(np.shape(values))
        return values

    def normal(self, loc: Any = 0.0, scale: Any = 1.0, size: Any = None) -> Any:
        centred = super().normal(np.zeros_like(loc, float), scale, size)
        return centred * self.tap.factors(np.shape(centred)) + np.asarray(loc)
