"""One path of the noise, which is summed onto every grid of a ladder."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from roughwave.checks.study.problem.ladder import Ladder, Strides
from roughwave.solver.arrays import Array
from roughwave.solver.jit import jit
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.squares import triangles

_BLOCK = 1 << 14  # values


class NoisePath:
    """It keeps the noise on cells that are half of the finest dx wide. `gain` multiplies it."""

    def __init__(self, noise: Noise, ladder: Ladder, gain: float = 1.0) -> None:
        self._noise, self._ladder, self._gain = noise, ladder, gain
        self._lead = max(dx for _, dx in ladder.strides) // 2  # the first cell starts this early
        self._rows = math.gcd(*(n for strides in ladder.strides for n in strides))
        self._half = min(dx for _, dx in ladder.strides) // 2
        self._sums: dict[Strides, Array] = {}

    def strips(self, rng: np.random.Generator) -> Iterator[Array]:
        """Draw the noise, and yield its triangles a strip at a time."""
        ladder, lead, half = self._ladder, self._lead, self._half
        outside = 0 if ladder.boundary else lead  # beyond a wall there is no noise
        halves = np.zeros((ladder.height // self._rows, (ladder.width + 2 * lead) // half))
        drawn, n = halves[:, (lead - outside) // half : (ladder.width + lead) // half], 0
        width = ladder.width + outside
        blocks = self._noise.squares(ladder.height, width, ladder.step, ladder.boundary, rng)
        for squares, excess in blocks:
            strips = triangles(squares, excess, walls=True)[:, outside:]
            strips = strips if self._gain == 1 else self._gain * strips
            for row, strip in zip(_summed(squares, 1, half), strips, strict=True):
                drawn[n // self._rows] += row
                n += 1
                yield strip
        halves *= self._gain * (
            (ladder.step / ladder.speed) ** 0.5 * ladder.step**self._noise.regularity
        )
        self._sums = {(self._rows, half): halves}

    def blocks(self, rng: np.random.Generator) -> Iterator[Array]:
        """Draw the noise between two ends, and yield it on the lattice's cells, rows at a time."""
        cells, rows, half = self._ladder.cells, self._rows, self._half
        halves = np.zeros((cells.nt // rows, (cells.nx + 2 * self._lead) // half))
        self._sums, most = {(rows, half): halves}, rows * max(1, _BLOCK // (rows * cells.nx))
        for start in range(0, cells.nt, most):
            block = self._noise.on(replace(cells, nt=min(most, cells.nt - start)), rng)
            block *= self._gain
            self.halves[start // rows : (start + most) // rows] = _summed(block, rows, half)
            yield block

    @property
    def halves(self) -> Array:
        """The kept noise between the two ends."""
        lead = self._lead // self._half
        return self._sums[self._rows, self._half][:, lead:-lead]

    def on(self, strides: Strides) -> Array:
        """A grid's dW. Ask for fine grids first: coarser ones are then summed from them."""
        rows, half = math.gcd(*strides), strides[1] // 2
        if (rows, half) not in self._sums:
            near = max((k for k in self._sums if rows % k[0] == half % k[1] == 0), key=math.prod)
            self._sums[rows, half] = _summed(self._sums[near], rows // near[0], half // near[1])
        grid, centred = self._ladder.grid(strides), self._ladder.centred
        start, is_split = (
            self._lead // half - 1 + centred,
            grid.boundary == "periodic" and not centred,
        )
        count = grid.nx + is_split
        dW = _summed(self._sums[rows, half][:, start : start + 2 * count], strides[0] // rows, 2)
        if is_split:
            dW[:, 0] += dW[:, -1]
        return np.ascontiguousarray(dW[:, : grid.nx])


def _summed(cells: Array, rows: int, columns: int) -> Array:
    """Sums over disjoint blocks of cells."""
    if cells.shape[0] % rows or cells.shape[1] % columns:
        raise ValueError(f"blocks of {rows} × {columns} do not tile {cells.shape}")
    sums = np.zeros((cells.shape[0] // rows, cells.shape[1] // columns))
    _add_blocks(cells, np.uint64(rows), np.uint64(columns), sums)
    return sums


@jit
def _add_blocks(cells: Array, rows: np.uint64, columns: np.uint64, sums: Array) -> None:
    """Unsigned indices spare numba the test for negative ones, which costs as much as the sum."""
    for r in range(np.uint64(cells.shape[0])):
        row = r // rows
        for k in range(columns):
            for m in range(np.uint64(sums.shape[1])):
                sums[row, m] += cells[r, m * columns + k]
