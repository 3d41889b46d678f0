"""One path of the noise, which the reference and every grid of a ladder share.

The noise is drawn on the reference's lattice, and is handed to the reference piece by piece. A
grid's dW[n, j] is the noise's integral over one step and one cell, and so is a sum over the
lattice's cells. The whole lattice would take too much memory, so only sums over half cells are
kept. A half cell is half of the finest dx wide: the cell around a node is then two of them, and so
is the cell between two nodes.

The kept array reaches half of the coarsest dx beyond each end, where the cell around an end node
may lie. Beyond a wall it holds zeros.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from roughwave.checks.study.problem.ladder import Ladder, Strides
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.jit import jit
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.squares import triangles

_VALUES_IN_A_BLOCK = 1 << 14  # about so many are drawn at a time


class NoisePath:
    """A path of noise, times `gain`. Draw all of it with `strips` or `blocks`, then call `on`."""

    def __init__(self, noise: Noise, ladder: Ladder, gain: float = 1.0) -> None:
        self._noise = noise
        self._ladder = ladder
        self._gain = gain
        # These three count steps of the lattice.
        space_strides = [dx for _, dx in ladder.strides]
        self._overhang = max(space_strides) // 2  # of the kept array, beyond each end
        self._half_width = min(space_strides) // 2  # of a kept half cell
        self._half_height = math.gcd(*chain.from_iterable(ladder.strides))
        # The noise's sums over blocks, for each height and width of a block that was needed.
        self._sums: dict[Strides, Array] = {}

    def strips(self, rng: np.random.Generator) -> Iterator[Array]:
        """Draw the noise for a wave's reference, and yield its triangles a strip at a time."""
        ladder = self._ladder
        # Without a boundary, the cell around the first node has noise to the left of the domain.
        outside = 0 if ladder.boundary else self._overhang
        width = ladder.width + outside
        kept = self._empty_half_cells()
        first = (self._overhang - outside) // self._half_width
        stop = (self._overhang + ladder.width) // self._half_width
        drawn = kept[:, first:stop]

        level = 0
        blocks = self._noise.squares(ladder.height, width, ladder.step, ladder.boundary, rng)
        for squares, excess in blocks:
            strips = triangles(squares, excess, walls=True)[:, outside:]
            if self._gain != 1:
                strips = self._gain * strips
            for row, strip in zip(_summed(squares, 1, self._half_width), strips, strict=True):
                drawn[level // self._half_height] += row
                level += 1
                yield strip

        # The squares come in units of √dt · step^β, where dt is the lattice's step in time.
        unit = (ladder.step / ladder.speed) ** 0.5 * ladder.step**self._noise.regularity
        kept *= self._gain * unit
        self._sums = {(self._half_height, self._half_width): kept}

    def blocks(self, rng: np.random.Generator) -> Iterator[Array]:
        """Draw the noise between two ends, and yield it on the lattice's cells, rows at a time."""
        cells = self._ladder.cells
        height = self._half_height
        self._sums = {(height, self._half_width): self._empty_half_cells()}
        rows_at_once = height * max(1, _VALUES_IN_A_BLOCK // (height * cells.nx))
        for start in range(0, cells.nt, rows_at_once):
            stop = min(start + rows_at_once, cells.nt)
            block = self._noise.on(replace(cells, nt=stop - start), rng)
            block *= self._gain
            self.halves[start // height : stop // height] = _summed(block, height, self._half_width)
            yield block

    @property
    def halves(self) -> Array:
        """The noise on the half cells between the two ends. It is a view of the kept array."""
        beyond = self._overhang // self._half_width
        return self._sums[self._half_height, self._half_width][:, beyond:-beyond]

    def on(self, strides: Strides) -> Array:
        """Give a grid's dW. Ask for fine grids first: coarser ones are then summed from them."""
        grid = self._ladder.grid(strides)
        time_stride, space_stride = strides
        height = math.gcd(time_stride, space_stride)
        width = space_stride // 2
        halves = self._sums_over(height, width)  # of this grid's own cells

        first = self._overhang // width  # the half cell that starts at the left end
        if not self._ladder.centred:
            first -= 1  # the cell around a node starts half a cell before it
        # On a ring, the cell around the first node has one half at each end of the interval.
        wraps_around = grid.boundary == "periodic" and not self._ladder.centred
        cells = grid.nx + 1 if wraps_around else grid.nx
        dW = _summed(halves[:, first : first + 2 * cells], time_stride // height, 2)
        if wraps_around:
            dW[:, 0] += dW[:, -1]
        return np.ascontiguousarray(dW[:, : grid.nx])

    def _empty_half_cells(self) -> Array:
        rows = self._ladder.height // self._half_height
        columns = (self._ladder.width + 2 * self._overhang) // self._half_width
        return np.zeros((rows, columns))

    def _sums_over(self, height: int, width: int) -> Array:
        """Sum the noise over blocks of that size, from the largest known blocks that tile them."""
        if (height, width) not in self._sums:
            tiling = [(h, w) for h, w in self._sums if height % h == 0 and width % w == 0]
            known_height, known_width = max(tiling, key=math.prod)
            known = self._sums[known_height, known_width]
            self._sums[height, width] = _summed(known, height // known_height, width // known_width)
        return self._sums[height, width]


def variances_at_points(noise: Noise, grid: Grid, x: Array) -> Array:
    """Give the variance of dW over one step of the grid, and over a cell of dx around each x."""
    cells = replace(grid, boundary=grid.boundary or "periodic").divided(grid.cells, "centres")
    return np.asarray(np.interp(x, cells.x, noise.variances(cells)))


def _summed(cells: Array, rows: int, columns: int) -> Array:
    """Sum over disjoint blocks that have so many rows and columns."""
    if cells.shape[0] % rows or cells.shape[1] % columns:
        raise ValueError(f"blocks of {rows} × {columns} do not tile {cells.shape}")
    sums = np.zeros((cells.shape[0] // rows, cells.shape[1] // columns))
    _add_blocks(cells, np.uint64(rows), np.uint64(columns), sums)
    return sums


@jit
def _add_blocks(cells: Array, rows: np.uint64, columns: np.uint64, sums: Array) -> None:
    """Add each cell to the sum of its block."""
    # Unsigned indices spare numba the test for negative ones, which costs as much as the sum.
    for r in range(np.uint64(cells.shape[0])):
        row = r // rows
        for k in range(columns):
            for m in range(np.uint64(sums.shape[1])):
                sums[row, m] += cells[r, m * columns + k]
