"""What a convergence study is made on: a problem, and grids of falling steps."""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model

Strides = tuple[int, int]  # c·dt and dx, in steps of the lattice
Kind = Literal["both", "time", "space", "law"]  # the steps that are refined; or the solver's law


@dataclass(frozen=True)
class Levels:
    """Grids from coarse to fine. Their points are nodes of the reference's lattice, which follows
    the characteristics, and is `width` steps wide and `height` steps high."""

    left: float
    length: float
    width: int
    height: int
    strides: tuple[Strides, ...]
    margin: int = 0  # steps at each end in which, without a boundary, the ends may be felt
    boundary: str | None = None
    speed: float = 1.0

    @property
    def step(self) -> float:
        return self.length / self.width

    @property
    def time(self) -> float:
        return self.height * self.step / self.speed

    @property
    def top(self) -> int:
        return len(self.strides) - 1

    @property
    def grids(self) -> list[Grid]:
        return [self.grid(strides) for strides in self.strides]

    def grid(self, strides: Strides) -> Grid:
        tall, wide = strides
        points = self.width // wide + (self.boundary in ("dirichlet", "neumann"))
        dx = self.length / (self.width // wide)
        dt = tall / wide * dx / self.speed
        return Grid(self.height // tall, points, dt, dx, self.left, self.boundary)

    def window(self, grid: Grid) -> slice:
        """The points of a grid at which u is judged."""
        margin = round(self.margin * self.step / grid.dx)
        return slice(margin, grid.nx - margin)

    def mean_square(self, row: Array) -> float:
        """Over the window. A point on a wall has half a cell, or a coarse grid's error would be
        too small, and with it the order."""
        on_walls = self.boundary in ("dirichlet", "neumann")
        ends = (row[0] ** 2 + row[-1] ** 2) / 2 if on_walls else 0
        return float((np.sum(row * row) - ends) / (row.size - on_walls))

    def on_lattice(self, factor: Fraction) -> "Levels":
        """The same grids on a lattice that has `factor` times as many steps."""
        width, height, margin = (int(factor * n) for n in (self.width, self.height, self.margin))
        strides = tuple((int(factor * tall), int(factor * wide)) for tall, wide in self.strides)
        return replace(self, width=width, height=height, margin=margin, strides=strides)

    def with_finer(self) -> "Levels":
        """One grid more, with both steps halved."""
        finer = self.on_lattice(Fraction(2))
        return replace(finer, strides=(*finer.strides, self.strides[-1]))

    def wavenumbers(self, count: int) -> Array:
        k = np.arange(count) + (self.boundary == "dirichlet")
        judged = self.length - 2 * self.margin * self.step
        return np.asarray(np.pi / judged * (k + k % 2 * (self.boundary == "periodic")))

    def modes(self, grid: Grid, count: int) -> Array:
        """Rows that turn u in the window into the coefficients of its lowest modes. Without a
        boundary they are cosines under a taper."""
        window = self.window(grid)
        x, weights = grid.x[window] - grid.x[window.start], grid.widths[window]
        angles = np.outer(self.wavenumbers(count), x)
        shapes = np.sin(angles) if self.boundary == "dirichlet" else np.cos(angles)
        if self.boundary == "periodic":
            shapes[1::2] = np.sin(angles[1::2])
        if self.boundary is None:
            shapes *= np.sin(np.pi * x / weights.sum()) ** 2
        return np.asarray(2**0.5 * shapes * weights / weights.sum())


@dataclass(frozen=True)
class Scales:
    """Rough sizes of a problem, which tell how strong a probe must be."""

    size: float  # of u
    weight: float  # of θ F(u)
    slope: float  # the largest θ |F′|; 0 where the noise is additive
    stiffness: float = 0.0  # the largest |f′|
    is_linear: bool = True  # the drift is a + b·u
    push: float = 0.0  # the strength of the smooth forcing


@dataclass(frozen=True)
class Study:
    """`model` is the user's own problem, or None for the default problems."""

    courant: Fraction
    levels: Levels  # on which both steps are refined
    scales: Scales
    model: Model | None = None
    order: float | None = None  # that the solver must reach
    kind: Kind = "both"
    one_step: Levels | None = None  # on which dt alone, or dx alone, is refined

    @property
    def span(self) -> float:
        """The time in which waves cross the domain, or the final time if that is less."""
        return min(self.levels.time, self.levels.length / self.levels.speed)

    def declared(self, hurst: float) -> Model | None:
        return self.model and replace(self.model, hurst=hurst)
