"""The largest experiment: many paths of V on one square mesh, which several families share.

A block of a × b cells is itself a cell, so these paths hold every size and shape at once.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.engine.samples import Sample
from roughwave.checks.estimator.increments import mean_product, mixed_increments, shifted
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import additive, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import psi
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

CELLS, SIDE = 128, 0.003
SQUARES = (1, 2, 4, 8, 16, 32, 64, 128)
# A scheme errs most at a cell's corners. It is judged on cells that cover 64 of the lattice's.
FINE_SHAPES = ((8, 8), (4, 16), (16, 4), (2, 32), (32, 2), (1, 64), (64, 1))
COARSE_SHAPES = ((1, 2), (2, 1), (1, 4), (4, 1), (1, 16), (16, 1))
TILINGS = ((8, 8), (16, 16), (32, 32), (64, 64), (2, 32), (32, 2), (1, 64), (64, 1))
LAGS = tuple((i, j) for i in range(4) for j in range(-3, 4) if (i, j) > (0, 0) and abs(i + j) <= 3)
LONG_LAGS = ((1, 0), (0, 1), (1, -1), (2, 0), (2, -1), (1, -2), (1, 1), (3, 0))
EDGE = 12  # cells in a row, at either edge of the light cone

_LATTICE_ERROR = 0.004  # what may be left of it: less than half of the variance's tolerance
_SIGNIFICANT = 6  # standard errors, before a difference between two sizes counts as a trend


def edge_cells() -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """(i, j) of the EDGE leftmost cells, a row for each time. (j, i) are the rightmost."""
    time, inward = np.mgrid[: CELLS - 3 * EDGE, :EDGE]
    return CELLS - 1 - inward, time + inward


def unit(lab: PaperLab) -> int:
    """The side, in cells of the field, of the smallest square on which the solver is judged."""
    return 1 if lab.exact else 8


def field(lab: PaperLab) -> Sample:
    return lab.sample(refined(lab, partial(_experiment, lab)))


def refined(lab: PaperLab, design: Callable[[int], Experiment]) -> Experiment:
    """The experiment for this solver's factor of refinement, with the fingerprint of factor 1."""
    factor = refinement(lab)
    return design(1) if factor == 1 else replace(design(factor), nominal=design(1))


def refinement(lab: PaperLab) -> int:
    """By what factor a convergent solver's lattices are refined: 1, 2 or (not in quick) 4.

    The variance on squares of 1, 2 and 4 steps shows how fast the lattice's error fades, apart
    from any error that stays. The factor is the least that should leave little of it.
    """
    if lab.exact:
        return 1
    pilot = lab.pilot(_experiment(lab, 1))
    one, two, four = (pilot[f"variance {k} {k}"] for k in (1, 2, 4))
    first, second = one - two, two - four
    if not abs(first.value) > _SIGNIFICANT * first.error:
        return 1
    ratio = second.value / first.value
    if not 0 < ratio < 0.85:
        return 1
    left = abs(second.value) * ratio**2 / (1 - ratio)
    factors = lab.pick((1, 2), (1, 2, 4))
    return next((f for f in factors if left * ratio ** math.log2(f) <= _LATTICE_ERROR), factors[-1])


def _experiment(lab: PaperLab, substeps: int) -> Experiment:
    mesh = square(CELLS, SIDE, wait=3, x0=0.21, substeps=substeps)
    replicates = lab.pick(2048, 4096) if lab.exact else lab.pick(1280, 2048)
    statistic = partial(_statistics, unit=unit(lab))
    return Experiment(f"field {substeps}", [additive(lab.hurst)], mesh, statistic, replicates)


def _statistics(models: list[Model], mesh: Mesh, v: Array, *, unit: int) -> dict[str, Array]:
    hurst, columns = models[0].hurst, {"apex": v[:, -1, -1], "apex²": v[:, -1, -1] ** 2}

    def standardised(a: int, b: int, stride: tuple[int, int]) -> Array:
        y = mixed_increments(v, a, b, stride)
        y /= math.sqrt(psi(hurst, a * mesh.h1, b * mesh.h2))
        return y

    # Overlapping blocks, a quarter of a side apart, halve the error that disjoint ones leave.
    for a, b in dict.fromkeys((*((k, k) for k in SQUARES), *FINE_SHAPES, *COARSE_SHAPES)):
        overlap = 4 if a * b >= 64 else 1
        y = standardised(a, b, (max(a // overlap, 1), max(b // overlap, 1)))
        columns[f"variance {a} {b}"] = mean_product(y, y)
        if (a, b) in ((1, 1), (8, 8)):
            squares = y * y
            columns[f"third {a}"] = mean_product(squares, y)
            columns[f"fourth {a}"] = mean_product(squares, squares)
        if (a, b) == (1, 1):
            columns["variance²"] = columns["variance 1 1"] ** 2
            i, j = edge_cells()
            columns["edges"] = (y[:, i, j].sum(axis=2) * y[:, j, i].sum(axis=2)).mean(axis=1) / EDGE

    stride = max(unit // 4, 1)
    for length, lags in ((1, LAGS), (2, LONG_LAGS)):
        y, reach = standardised(unit, length * unit, (stride, length * stride)), unit // stride
        for di, dj in lags:
            columns[f"lag {length} {di} {dj}"] = mean_product(*shifted(y, di * reach, dj * reach))

    for a, b in TILINGS:
        y = standardised(a, b, (a, b))
        weights = _adapted_weights(v[:, ::a, ::b], a, b)
        columns[f"array² {a} {b}"] = mean_product(weights, y * y - 1) ** 2
        columns[f"weight² {a} {b}"] = mean_product(weights, weights)
    return columns


def _adapted_weights(nodes: Array, a: int, b: int) -> Array:
    """Random weights for Proposition 4.1: each reads a node no later than its block's start."""
    i, j = np.ogrid[: nodes.shape[1] - 1, : nodes.shape[2] - 1]
    block = (i * a + j * b) // (a + b)
    return np.asarray(1 + 0.5 * np.tanh(5 * nodes[:, np.minimum(i, block), np.minimum(j, block)]))
