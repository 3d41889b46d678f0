"""Where a problem is solved, and its grids from coarse to fine."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Literal

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid

Strides = tuple[int, int]  # dt and dx, in steps of the lattice
Refined = Literal["both", "time", "space"]
_FEWEST_STEPS, _FEWEST_CELLS = 6, 8  # of a grid that is added at the coarse end


class TooLong(InputError):
    """The budget allows no grids that are fine enough for so long a time."""


class TooShort(InputError):
    """The finest grid that the budget allows would take too few steps."""


@dataclass(frozen=True)
class Domain:
    left: float
    length: float
    time: float
    boundary: str | None = None
    centred: bool = False  # the points are the centres of cells, and not nodes


@dataclass(frozen=True)
class Ladder:
    """The grids' points are nodes of the reference's lattice, which is `width` steps wide and
    `height` steps high. `speed` is that lattice's step in space over its step in time."""

    left: float
    length: float
    width: int
    height: int
    strides: tuple[Strides, ...]
    margin: int = 0  # steps at each end in which, without a boundary, the ends may be felt
    boundary: str | None = None
    speed: float = 1.0
    centred: bool = False
    power: int = 1  # of dx, like which dt falls if both are refined

    @property
    def step(self) -> float:
        return self.length / self.width

    @property
    def time(self) -> float:
        return self.height * self.step / self.speed

    @property
    def domain(self) -> Domain:
        return Domain(self.left, self.length, self.time, self.boundary, self.centred)

    @property
    def refined(self) -> str:
        """The step against which errors are plotted."""
        return "dt" if self.strides[0][1] == self.strides[1][1] else "dx"

    @property
    def grids(self) -> list[Grid]:
        return [self.grid(strides) for strides in self.strides]

    def grid(self, strides: Strides) -> Grid:
        time_stride, space_stride = strides
        cells = self.width // space_stride
        points, dx = cells + (self.boundary in ("dirichlet", "neumann")), self.length / cells
        dt = time_stride / space_stride * dx / self.speed
        grid = Grid(self.height // time_stride, points, dt, dx, self.left, self.boundary)
        return grid.divided(cells, "centres") if self.centred else grid

    @property
    def nodes(self) -> "Ladder":
        """The one grid of nodes on which the reference is given. It has every grid's points."""
        time_stride, space_stride = self.strides[-1]
        return replace(self, strides=((time_stride, space_stride >> self.centred),), centred=False)

    @property
    def cells(self) -> Grid:
        """The lattice itself, as a grid of centres."""
        return replace(self, centred=True).grid((1, 1))

    def coordinates(self, levels: Sequence[int]) -> tuple[Array, Array]:
        """x and t of the reference's rows at those levels of the lattice. t is a column."""
        grid, shares = self.nodes.grids[0], np.array(levels) / self.height
        return grid.x[self.window(grid)], self.time * shares[:, None]

    def at(self, u: Array, reference: Array) -> Array:
        """The reference's rows at the points of a grid's u."""
        stride = _ratio(reference, u)
        return reference[..., stride // 2 * self.centred :: stride]

    def thinned(self, u: Array, coarse: Array) -> Array:
        """A grid's u at the points of a coarser one. A centre lies between two finer ones."""
        if (stride := _ratio(u, coarse)) == 1 or not self.centred:
            return u[..., ::stride]
        return (u[..., stride // 2 - 1 :: stride] + u[..., stride // 2 :: stride]) / 2

    def window(self, grid: Grid) -> slice:
        """The points of a grid at which u is judged."""
        margin = round(self.margin * self.step / grid.dx)
        return slice(margin, grid.nx - margin)

    def distance(self, fine: Array, coarse: Array) -> float:
        """The mean square of the difference of two grids' rows, at the coarser grid's points."""
        return self.mean_square(self.thinned(fine, coarse) - coarse)

    def error(self, u: Array, reference: Array) -> float:
        """The same for a grid's row and the reference's."""
        return self.mean_square(u - self.at(u, reference))

    def mean_square(self, row: Array) -> float:
        return self.mean(row * row)

    def primitive(self, grid: Grid, row: Array) -> Array:
        """The integral of a row up to each of its points, but for a constant."""
        return np.asarray(grid.dx * (np.cumsum(row) - row / 2))

    def mean(self, row: Array) -> float:
        """Over the window. A point on a wall has half a cell, or a coarse grid's error would be
        too small, and with it the order."""
        on_walls = self.boundary in ("dirichlet", "neumann") and not self.centred
        ends = (row[0] + row[-1]) / 2 if on_walls else 0
        return float((np.sum(row) - ends) / (row.size - on_walls))

    def on_lattice(self, factor: Fraction) -> "Ladder":
        """The same grids on a lattice that has `factor` times as many steps in space."""
        in_time = factor**self.power
        return replace(
            self,
            width=int(factor * self.width),
            height=int(in_time * self.height),
            margin=int(factor * self.margin),
            strides=tuple((int(in_time * dt), int(factor * dx)) for dt, dx in self.strides),
            speed=self.speed * float(in_time / factor),
        )

    def with_finer(self) -> "Ladder":
        """One grid more, with half the dx."""
        finer = self.on_lattice(Fraction(2))
        return replace(finer, strides=(*finer.strides, self.strides[-1]))

    def with_coarser(self) -> "Ladder":
        """One grid more, with twice the dx, if there is room. The time and the window shrink to
        whole steps of that grid."""
        (dt, dx), (next_dt, next_dx) = self.strides[:2]
        dt, dx = dt * dt // next_dt, dx * dx // next_dx
        height, margin = self.height // dt * dt, -(-self.margin // dx) * dx
        if height < _FEWEST_STEPS * dt or self.width - 2 * margin < _FEWEST_CELLS * dx:
            return self
        return replace(self, height=height, margin=margin, strides=((dt, dx), *self.strides))

    def wavenumbers(self, count: int) -> Array:
        k = np.arange(count) + (self.boundary == "dirichlet")
        judged = self.length - 2 * self.margin * self.step
        return np.asarray(np.pi / judged * (k + k % 2 * (self.boundary == "periodic")))

    def modes(self, grid: Grid, u: Array, count: int) -> Array:
        """The coefficients of the lowest modes, for rows of u in the window. Without a boundary
        the modes are cosines under a taper."""
        window = self.window(grid)
        x, weights = grid.x[window] - grid.left - window.start * grid.dx, grid.widths[window]
        angles = np.outer(self.wavenumbers(count), x)
        shapes = np.sin(angles) if self.boundary == "dirichlet" else np.cos(angles)
        if self.boundary == "periodic":
            shapes[1::2] = np.sin(angles[1::2])
        if self.boundary is None:
            shapes *= np.sin(np.pi * x / weights.sum()) ** 2
        return np.asarray(np.einsum("...j,kj->...k", u, 2**0.5 * shapes * weights / weights.sum()))


def _ratio(fine: Array, coarse: Array) -> int:
    """Of the steps of two rows over one window."""
    return 1 << max(0, round(math.log2(fine.shape[-1] / coarse.shape[-1])))


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values * values)))
