"""One noise for every grid of a study: a grid's cells are sums of the lattice's squares."""

from collections.abc import Sequence

import numpy as np

from roughwave.solver.model import Array


def summed(cells: Array, shape: Sequence[int]) -> Array:
    """Sums over disjoint blocks of `shape` cells."""
    rows, columns = shape
    tall = cells.reshape(-1, rows, cells.shape[1]).sum(axis=1)
    return np.asarray(sum(tall[:, k::columns] for k in range(columns)))
