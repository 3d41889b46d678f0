"""Where the characteristic cells lie in a matrix of values.

On a null mesh a cell is a block of 2 × 2 values. In a time-by-space grid it is a diamond, and
every value can be the lowest corner of one, so the cells overlap. Nothing is ever rotated: a thin
grid would then fill a huge square.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.estimator.increments import shifted
from roughwave.solver.arrays import Array

SIDES = ((1, 0), (0, 1))  # a cell's two sides, as lags


@dataclass(frozen=True)
class Tiling:
    """`rows` × `columns` cells, with the sides h1 and h2. A lag (di, dj) counts in those sides.

    A grid has a `stride`: the rows and the columns that one side of a cell spans.
    """

    rows: int
    columns: int
    h1: float
    h2: float
    stride: tuple[int, int] | None = None

    @staticmethod
    def of_grid(shape: tuple[int, ...], side: float, down: int, across: int) -> "Tiling":
        return Tiling(shape[0] - 2 * down, shape[1] - 2 * across, side, side, (down, across))

    @property
    def layers(self) -> int:
        """How many cells cover a point."""
        return 2 * math.prod(self.stride) if self.stride else 1

    @property
    def area(self) -> float:
        """In cells."""
        return self.rows * self.columns / self.layers

    @property
    def bands(self) -> float:
        """How many bands of one cell's width cross it, along both characteristics together."""
        down, across = self.stride or (1, 1)
        return self.rows / down + self.columns / across

    @property
    def overlaps(self) -> list[tuple[int, int]]:
        """Rows and columns to cells that overlap one: half of it later, beside it, and the next."""
        if not self.stride:
            return []
        down, across = self.stride
        offsets = [(down, 0), (0, across)]
        if down > 1:  # otherwise the next cell is the one that is half a cell later
            offsets.append((1, 0))
        return offsets

    def offset(self, di: Any, dj: Any) -> tuple[Any, Any]:
        """A lag, in rows and columns of the matrix."""
        if not self.stride:
            return di, dj
        return self.stride[0] * (di + dj), self.stride[1] * (dj - di)

    def lag(self, down: Any, across: Any) -> tuple[Any, Any]:
        """The inverse of `offset`. Between cells that overlap it is a fraction."""
        if not self.stride:
            return down, across
        time, space = down / self.stride[0], across / self.stride[1]
        return (time - space) / 2, (time + space) / 2

    def window(self, cells: int) -> tuple[int, int]:
        """The odd rows and columns of a box with about the area of cells × cells."""
        if not self.stride:
            return cells, cells
        down, across = (round(cells * step / math.sqrt(2) - 0.5) * 2 + 1 for step in self.stride)
        return down, across

    def corner(self, nodes: Array, i: int, j: int) -> Array:
        """That corner of every cell, as a view. (0, 0) is the earliest, and (1, 1) the latest."""
        down, across = self.offset(i, j)
        across += self.stride[1] if self.stride else 0
        return nodes[..., down : down + self.rows, across : across + self.columns]

    def increments(self, nodes: Array) -> Array:
        rise = self.corner(nodes, 1, 1) - self.corner(nodes, 0, 1)
        rise -= self.corner(nodes, 1, 0) - self.corner(nodes, 0, 0)
        return rise

    def corner_mean(self, nodes: Array) -> Array:
        total = self.corner(nodes, 0, 0) + self.corner(nodes, 1, 0)
        total += self.corner(nodes, 0, 1)
        total += self.corner(nodes, 1, 1)
        total /= 4
        return total

    def pairs(self, cells: Array, di: int, dj: int) -> tuple[Array, Array]:
        """Views of every cell that has one at that lag, and of those."""
        return shifted(cells, *self.offset(di, dj))

    def second_differences(self, nodes: Array, side: tuple[int, int]) -> Array:
        """Along that side, for the first cell of each of its `pairs`."""
        before = self.pairs(self.corner(nodes, 0, 0), *side)[0]
        at, after = self.pairs(self.corner(nodes, *side), *side)
        bend = before + after
        bend -= at
        bend -= at
        return bend

    def stripe_sums(self, values: Array, side: tuple[int, int]) -> Array:
        """For each path, the sums over each stripe of cells that crosses that side."""
        if not self.stride:
            return np.asarray(values.sum(axis=2 if side[0] else 1))
        (down, across), (_, rows, columns) = self.stride, values.shape
        places = np.arange(columns)[:: -1 if side[0] else 1]
        stripe = np.add.outer(across * np.arange(rows), down * places).ravel()
        return np.array([np.bincount(stripe, path.ravel()) for path in values])
