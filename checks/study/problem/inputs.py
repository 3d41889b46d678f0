"""What a solver gets as its third argument: a smooth forcing, a noise, or a generator.

dW[n, j] is the integral of the noise over step n and cell j. A smooth forcing g(t, x) takes the
noise's place by the midpoint rule:

    dW[n, j] = g(t_n + dt/2, x_j) · dt · (the width of cell j).

Each input is a small value, and not an array. So it can be part of the key of a sample.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise


class Input(Protocol):
    """A recipe for the solver's third argument, on any grid."""

    def on(self, grid: Grid) -> Any:
        """Give dW on that grid; or `Draws`, for a solver that draws its own noise."""


@dataclass(frozen=True)
class Forcing:
    """A smooth g(t, x) in the place of the noise. With g = None, dW is 0."""

    g: Callable[[Any, Array], Array] | None = None

    def on(self, grid: Grid) -> Array:
        if self.g is None:
            return np.zeros((grid.nt, grid.nx))
        midpoints = grid.t[:-1, None] + grid.dt / 2
        return self.g(midpoints, grid.x) * (grid.dt * grid.widths)

    def centred_on(self, grid: Grid) -> Array:
        """Give the forcing around the start of each step: (dW[n − 1] + dW[n])/2, with dW[−1] = 0.

        A scheme that applies dW[n] at the start of step n is then of second order.
        """
        dW = self.on(grid)
        previous = np.vstack([0 * dW[0], dW[:-1]])
        return np.asarray(dW + previous) / 2


NOISELESS = Forcing()


@dataclass(frozen=True)
class SmoothForcing:
    """The study's smooth forcing: g = strength · envelope(s) · shape(s, y).

    Here s = t/span and y = 2π(x − left)/length. The envelope starts gently, like s². The shape is a
    constant and two travelling waves. It fits periodic ends, and does not vanish at the ends, so it
    tests them too. Its numbers are not derived, and leave no symmetry that could hide a fault.
    Users' baselines depend on them.
    """

    left: float
    length: float
    span: float
    strength: float

    def __call__(self, t: Array | float, x: Array) -> Array:
        s = t / self.span
        y = 2 * np.pi * (x - self.left) / self.length
        shape = 0.45 + np.cos(y - 1.7 * s + 0.4) + 0.5 * np.sin(2 * y + 0.9 * s - 0.3)
        return np.asarray(self.strength * np.sin(1.9 * s) ** 2 * np.cos(1.3 * s - 0.5) * shape)


@dataclass(frozen=True)
class SeededNoise:
    """One path of a noise on top of a forcing: dW = background + gain · noise."""

    noise: Noise
    seed: int
    gain: float = 1.0
    background: Forcing = NOISELESS
    rows: range | None = None  # the steps that get noise; all of them by default

    def on(self, grid: Grid) -> Array:
        dW = self.background.on(grid)
        rows = self.rows or range(grid.nt)
        drawn = self.noise.on(replace(grid, nt=len(rows)), np.random.default_rng(self.seed))
        dW[rows.start : rows.stop] += self.gain * drawn[: grid.nt]
        return dW


@dataclass(frozen=True)
class Draws:
    """The seed for a solver that draws its own noise, and what becomes of its normal numbers."""

    seed: int
    # A number of steps, and the factor of the normal numbers after them. None leaves them alone.
    switch: tuple[int, float] | None = None

    def on(self, grid: Grid) -> "Draws":
        return self


SILENT_FROM_THE_START = (0, 0.0)
