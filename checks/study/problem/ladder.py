"""Where a problem is solved, and its ladder: the grids from coarse to fine.

All the grids of a ladder lie on one lattice, on which the reference is computed. A grid is given by
its strides (m, n), which are whole numbers of the lattice's steps:

    dx = n · step,    dt = m · step / speed.

So one path of noise on the lattice can be summed onto every grid, and a grid's u can be compared
with the reference without interpolation. A level is a time, counted in the lattice's steps.
"""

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

# Of a grid that is added at the coarse end. They are choices, and are not derived.
_FEWEST_STEPS = 6  # in time
_FEWEST_CELLS = 8  # across the window


class TooLong(InputError):
    """The budget allows no grids that are fine enough for so long a time."""


class TooShort(InputError):
    """The finest grid that the budget allows would take too few steps."""


@dataclass(frozen=True)
class Domain:
    """An interval, a final time, and what holds at the ends. A `boundary` of None is no ends."""

    left: float
    length: float
    time: float
    boundary: str | None = None
    centred: bool = False  # the points are the centres of cells, and not nodes


@dataclass(frozen=True)
class Ladder:
    """The grids of a problem from coarse to fine, and how to compare values on them."""

    left: float
    length: float
    width: int  # the lattice's steps in space
    height: int  # the lattice's steps in time
    strides: tuple[Strides, ...]  # of each grid
    margin: int = 0  # steps at each end in which, without a boundary, the ends may be felt
    boundary: str | None = None
    speed: float = 1.0  # the lattice's step in space over its step in time
    centred: bool = False  # the grids' points are the centres of cells, and not nodes
    power: int = 1  # dt falls like dx^power if both are refined

    @property
    def step(self) -> float:
        """The lattice's step in space."""
        return self.length / self.width

    @property
    def time(self) -> float:
        """The final time."""
        return self.height * self.step / self.speed

    @property
    def domain(self) -> Domain:
        return Domain(self.left, self.length, self.time, self.boundary, self.centred)

    @property
    def refined(self) -> str:
        """The name of the step against which errors are plotted: dx, unless that is fixed."""
        (_, first_dx), (_, second_dx) = self.strides[:2]
        return "dt" if first_dx == second_dx else "dx"

    @property
    def grids(self) -> list[Grid]:
        return [self.grid(strides) for strides in self.strides]

    def grid(self, strides: Strides) -> Grid:
        """Make the grid that has those strides. They need not be among the ladder's own."""
        time_stride, space_stride = strides
        cells = self.width // space_stride
        points = cells + 1 if self._has_walls else cells
        dx = self.length / cells
        dt = time_stride / space_stride * dx / self.speed
        grid = Grid(self.height // time_stride, points, dt, dx, self.left, self.boundary)
        return grid.divided(cells, "centres") if self.centred else grid

    @property
    def _has_walls(self) -> bool:
        return self.boundary in ("dirichlet", "neumann")

    @property
    def nodes(self) -> "Ladder":
        """The one grid of nodes on which the reference is given. It has every grid's points."""
        time_stride, space_stride = self.strides[-1]
        if self.centred:
            space_stride //= 2  # the centres of cells are nodes of a grid with half the dx
        return replace(self, strides=((time_stride, space_stride),), centred=False)

    @property
    def cells(self) -> Grid:
        """The lattice itself, as a grid of centres."""
        return replace(self, centred=True).grid((1, 1))

    def coordinates(self, levels: Sequence[int]) -> tuple[Array, Array]:
        """Give x and t of the reference's rows at those levels of the lattice. t is a column."""
        grid = self.nodes.grids[0]
        shares = np.array(levels) / self.height
        return grid.x[self.window(grid)], self.time * shares[:, None]

    def at(self, u: Array, reference: Array) -> Array:
        """Take the reference's rows at the points of a grid's u. Both cover the window."""
        stride = _ratio_of_steps(reference, u)
        first = stride // 2 if self.centred else 0
        return reference[..., first::stride]

    def thinned(self, u: Array, coarse: Array) -> Array:
        """Take a grid's u at the points of a coarser grid's rows."""
        stride = _ratio_of_steps(u, coarse)
        if stride == 1 or not self.centred:
            return u[..., ::stride]
        # The centre of a coarse cell lies halfway between two fine centres.
        return (u[..., stride // 2 - 1 :: stride] + u[..., stride // 2 :: stride]) / 2

    def window(self, grid: Grid) -> slice:
        """Give the points of a grid at which u is judged: all but those in the margins."""
        margin = round(self.margin * self.step / grid.dx)
        return slice(margin, grid.nx - margin)

    def distance(self, fine: Array, coarse: Array) -> float:
        """Give the mean square of the difference of two grids' rows, at the coarser points."""
        return self.mean_square(self.thinned(fine, coarse) - coarse)

    def error(self, u: Array, reference: Array) -> float:
        """Give the mean square of a grid's row less the reference's, at the grid's points."""
        return self.mean_square(u - self.at(u, reference))

    def mean_square(self, row: Array) -> float:
        return self.mean(row * row)

    def mean(self, row: Array) -> float:
        """Average a row over the window.

        A point on a wall has only half a cell. With a whole one, a coarse grid's error would be
        too small, and with it the order.
        """
        if self._has_walls and not self.centred:
            return float((np.sum(row) - (row[0] + row[-1]) / 2) / (row.size - 1))
        return float(np.sum(row) / row.size)

    def primitive(self, grid: Grid, row: Array) -> Array:
        """Integrate a row up to each of its points by the trapezoid rule, but for a constant."""
        return np.asarray(grid.dx * (np.cumsum(row) - row / 2))

    def on_lattice(self, factor: Fraction) -> "Ladder":
        """Put the same grids on a lattice that has `factor` times as many steps in space."""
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
        """Add a grid with half the finest dx. The lattice is refined with it."""
        finer = self.on_lattice(Fraction(2))
        return replace(finer, strides=(*finer.strides, self.strides[-1]))

    def halved(self, grid: Grid) -> Grid:
        """Give the grid that has half of that one's dx, and its Courant number and final time."""
        ratio = 2**self.power
        return replace(grid.divided(2 * grid.cells), nt=ratio * grid.nt, dt=grid.dt / ratio)

    def with_coarser(self) -> "Ladder":
        """Add a grid with twice the coarsest dx, if there is room for one.

        The time and the window shrink to whole steps of that grid.
        """
        (first_dt, first_dx), (second_dt, second_dx) = self.strides[:2]
        # The new grid is to the first as the first is to the second.
        dt = first_dt * first_dt // second_dt
        dx = first_dx * first_dx // second_dx
        height = dt * (self.height // dt)
        margin = dx * math.ceil(self.margin / dx)
        if height < _FEWEST_STEPS * dt or self.width - 2 * margin < _FEWEST_CELLS * dx:
            return self
        return replace(self, height=height, margin=margin, strides=((dt, dx), *self.strides))

    def wavenumbers(self, count: int) -> Array:
        """Give the wavenumbers πk/L of the lowest modes, where L is the window's length."""
        k = np.arange(count)  # cosines: 0, 1, 2, …
        if self.boundary == "dirichlet":
            k = k + 1  # sines: 1, 2, 3, …
        elif self.boundary == "periodic":
            k = k + k % 2  # the constant, then a sine and a cosine of each: 0, 2, 2, 4, 4, …
        window_length = self.length - 2 * self.margin * self.step
        return np.asarray(np.pi / window_length * k)

    def modes(self, grid: Grid, u: Array, count: int) -> Array:
        """Give the coefficients of the lowest modes, for rows of u in the window.

        A coefficient is the mean of √2 · u · e over the window, where e is a sine or a cosine of
        one of the `wavenumbers`. Without a boundary, e is a cosine times the taper sin²(πx/L).
        """
        window = self.window(grid)
        x = grid.x[window] - grid.left - window.start * grid.dx  # from the window's left end
        widths = grid.widths[window]
        length = widths.sum()
        angles = np.outer(self.wavenumbers(count), x)
        shapes = np.sin(angles) if self.boundary == "dirichlet" else np.cos(angles)
        if self.boundary == "periodic":
            shapes[1::2] = np.sin(angles[1::2])
        if self.boundary is None:
            shapes *= np.sin(np.pi * x / length) ** 2
        return np.asarray(np.einsum("...j,kj->...k", u, 2**0.5 * shapes * widths / length))


def _ratio_of_steps(fine: Array, coarse: Array) -> int:
    """Give the coarse dx over the fine dx, for rows over one window. It is a power of 2.

    The ratio of the rows' sizes is only near to it, since a row may have a point on each wall.
    """
    halvings = round(math.log2(fine.shape[-1] / coarse.shape[-1]))
    return 1 << max(0, halvings)


def rms(values: Array) -> float:
    """Give the root mean square of all the values."""
    return float(np.sqrt(np.mean(values * values)))
