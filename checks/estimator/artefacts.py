"""The marks that a numerical scheme leaves on a grid of its own grid.

In the equation a cell's mixed increment is the noise inside the cell, and nothing else. So cells
that share no time are uncorrelated, and those that overlap are correlated as their areas are.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from roughwave.checks.estimator.correlogram import NODES, correlogram, nearest_node
from roughwave.checks.estimator.increments import inner, shifted
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Cells, mean_products
from roughwave.solver.arrays import Array

_ECHO_SIDES = 8  # of time between two cells: a blur or an interpolation does not reach so far
_MOST_ECHOES = 33  # distances in space at which that is tried


@dataclass(frozen=True)
class Artefacts:
    """A row for each path."""

    echo: Array  # the largest |z| of correlation with much later cells, which waves carry there
    echoes: int  # how many it is the largest of
    swing: Array  # the most negative correlation with cells a little later, that share no corner
    apart: Array  # that with the first cell that shares no time, which errors in u also raise
    error: Array  # the standard error of those two
    theory: Array  # the correlations at the tiling's `overlaps`, for the fitted H
    miss: Array  # those found, less these
    miss_error: Array


def artefacts(cells: Cells, count: Array, tiling: Tiling, hurst: Array) -> Artefacts | None:
    """None on a null mesh, whose cells do not overlap."""
    if not tiling.stride:
        return None
    down, across = tiling.stride
    amplitude, node = np.sqrt(cells.power), nearest_node(hurst)
    size = inner(cells.increment, cells.increment) / inner(amplitude, amplitude)

    def correlations(offsets: Sequence[tuple[int, int]]) -> Array:
        return np.asarray(mean_products(cells.increment, amplitude, offsets) / size[:, None])

    model = correlogram(NODES, tiling)
    theory = model.overlaps.mean[node]
    theory = theory + model.overlaps.slope[node] * (hurst - model.hurst[node])[:, None]
    soon = list(product(range(2 * down + 1, 3 * down + 1), (0, across)))
    return Artefacts(
        *_echo(cells.increment, tiling),
        swing=correlations(soon).min(axis=1),
        apart=correlations([(2 * down, 0)])[:, 0],
        error=np.sqrt(model.redundancy[node] / count),
        theory=theory,
        miss=correlations(tiling.overlaps) - theory,
        miss_error=np.sqrt(model.overlaps.variance[node] / count[:, None]),
    )


def _echo(increment: Array, tiling: Tiling) -> tuple[Array, int]:
    """A wave that is too slow or too fast adds to every cell that it crosses, for as long as it
    lasts. Differences in space take off what a smooth force adds."""
    assert tiling.stride
    down, across = tiling.stride
    field = np.diff(increment, axis=2)
    later = max(3 * down, min(_ECHO_SIDES * down, tiling.rows // 3))
    reach = min(later * across // down + across, field.shape[2] // 2)
    distances = range(-reach, reach + 1, -(-(2 * reach + 1) // _MOST_ECHOES))
    near = [(a, b) for a in range(2 * down) for b in range(-2 * across - 1, 2 * across + 2)]
    square = inner(field, field)
    redundancy = sum(
        (2 if a else 1) * (inner(*shifted(field, a, b)) / square) ** 2 for a, b in near
    )
    largest, squares = np.zeros(len(field)), field**2
    for distance in distances:
        spread = np.sqrt(redundancy * inner(*shifted(squares, later, distance)))
        largest = np.fmax(largest, np.abs(inner(*shifted(field, later, distance))) / spread)
    return largest, len(distances)
