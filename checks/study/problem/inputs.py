"""What a solver gets in the place of dW. Each is a small value, so it can name a sample."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise


class Input(Protocol):
    def on(self, grid: Grid) -> Any: ...


@dataclass(frozen=True)
class Forcing:
    """A smooth g(t, x) in the place of the noise. None is no noise at all."""

    g: Callable[[Any, Array], Array] | None = None

    def on(self, grid: Grid) -> Array:
        if self.g is None:
            return np.zeros((grid.nt, grid.nx))
        return self.g(grid.t[:-1, None] + grid.dt / 2, grid.x) * (grid.dt * grid.widths)

    def centred_on(self, grid: Grid) -> Array:
        """Half a step later. A scheme whose kick acts at a step's start is then of second order."""
        dW = self.on(grid)
        return np.asarray(dW + np.vstack([0 * dW[0], dW[:-1]])) / 2


NOISELESS = Forcing()


@dataclass(frozen=True)
class SmoothForcing:
    """It reaches the ends, fits periodic ones, starts gently, and changes in the time `span`."""

    left: float
    length: float
    span: float
    strength: float

    def __call__(self, t: Array | float, x: Array) -> Array:
        s, y = t / self.span, 2 * np.pi * (x - self.left) / self.length
        shape = 0.45 + np.cos(y - 1.7 * s + 0.4) + 0.5 * np.sin(2 * y + 0.9 * s - 0.3)
        return np.asarray(self.strength * np.sin(1.9 * s) ** 2 * np.cos(1.3 * s - 0.5) * shape)


@dataclass(frozen=True)
class SeededNoise:
    """`gain` times the noise, on top of a forcing; in the steps `rows` alone if those are given."""

    noise: Noise
    seed: int
    gain: float = 1.0
    background: Forcing = NOISELESS
    rows: range | None = None

    def on(self, grid: Grid) -> Array:
        dW, rows = self.background.on(grid), self.rows or range(grid.nt)
        drawn = self.noise.on(replace(grid, nt=len(rows)), np.random.default_rng(self.seed))
        dW[rows.start : rows.stop] += self.gain * drawn[: grid.nt]
        return dW


@dataclass(frozen=True)
class Draws:
    """A generator, for a solver that draws its own noise."""

    seed: int
    kind: type[np.random.Generator] = np.random.Generator

    def on(self, grid: Grid) -> "Draws":
        return self

    def generator(self) -> np.random.Generator:
        return self.kind(np.random.PCG64(self.seed))
