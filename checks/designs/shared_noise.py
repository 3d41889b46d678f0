"""One noise for every grid of a study: a grid's cells are sums of the lattice's squares."""

from collections.abc import Sequence

import numpy as np

from roughwave.solver.jit import jit
from roughwave.solver.model import Array


def summed(cells: Array, shape: Sequence[int]) -> Array:
    """Sums over disjoint blocks of `shape` cells."""
    rows, columns = shape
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
