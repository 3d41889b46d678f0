"""The covariances of nearby increments: what the model expects, and how their estimates scatter.

With F's effect divided out, the mean product at lag l is σ² ρ_H(l), where σ² = θ² Ψ_H. The
increments are then nearly Gaussian, so Isserlis's theorem gives the mean products' covariance.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.theory.closed_forms import cell_covariance, share_time
from roughwave.solver.model import Array

Indices = NDArray[np.int64]

LAGS = np.array(
    [(0, 0), (1, 0), (0, 1), (1, -1), (1, 1), (2, 0), (0, 2), (2, -1), (1, -2), (2, -2)]
)
# The fit is linearized at the nearest of these. That leaves an error of 1e-5 in H.
NODES = tuple(step / 100 for step in range(5, 99))
_THINNEST = 1e4  # thinner cells have the same correlations to 1e-4, and cancel more digits
_SLOPE_STEP = 1e-3  # of H, for a central difference


@dataclass(frozen=True)
class Grid:
    """n1 × n2 cells of h1 × h2. Unlike a solver's Mesh, it needs no lattice beneath it."""

    n1: int
    n2: int
    h1: float
    h2: float


@dataclass(frozen=True)
class Correlogram:
    """One row for each H of `hurst`, one column for each of `LAGS`."""

    hurst: Array
    mean: Array  # ρ_H
    slope: Array  # its derivative in H
    precision: Array  # the inverse of the mean products' covariance, for σ = 1 and n = 1
    redundancy: Array  # Σ ρ²: how many cells count as one in a plain mean of squares


@lru_cache(maxsize=64)
def correlogram(hursts: tuple[float, ...], grid: Grid) -> Correlogram:
    hurst = np.array(hursts)
    above, mean, below = (correlations(hurst + d, grid) for d in (_SLOPE_STEP, 0, -_SLOPE_STEP))
    covariance, redundancy = _scatter(hurst, _aspect(grid), grid.n1, grid.n2)
    slope = (above - below) / (2 * _SLOPE_STEP)
    return Correlogram(hurst, mean, slope, np.asarray(np.linalg.inv(covariance)), redundancy)


def correlations(hurst: Array, grid: Grid) -> Array:
    """ρ_H, with a row for each H and a column for each of `LAGS`."""
    return _correlations(hurst, _aspect(grid), *LAGS.T)


def _aspect(grid: Grid) -> float:
    return min(max(grid.h1 / grid.h2, 1 / _THINNEST), _THINNEST)


def nearest_node(hurst: Array) -> Indices:
    return np.searchsorted(np.convolve(NODES, [0.5, 0.5], "valid"), hurst)


def _correlations(hurst: Array, aspect: float, di: Indices, dj: Indices) -> Array:
    """ρ_H on (H, lag). The formula holds for every H > 0, also where the equation has no theory."""
    h = hurst[:, None]
    values = cell_covariance(h, aspect, 1.0, di, dj) / cell_covariance(h, aspect, 1.0, 0, 0)
    return np.where(share_time(aspect, 1.0, di, dj), values, 0.0)


def _scatter(hurst: Array, aspect: float, n1: int, n2: int) -> tuple[Array, Array]:
    """The mean products' covariance, and Σ ρ². Both count the grid's edges exactly."""
    band, sides = np.stack(_band(aspect, n1, n2), axis=-1), np.array([n1, n2])
    rho = _correlations(hurst, aspect, *band.T).T.copy()
    key = (2 * (n2 + 2 * np.abs(LAGS).max()), 1)  # no shifted lag wraps into the next row

    def pairing(a: Indices, b: Indices) -> Array:
        """Σ ρ(m) ρ(m + b − a), over all cells c for which c + a, c + m and c + m + b exist."""
        _, here, there = np.intersect1d((band + b - a) @ key, band @ key, True, True)
        m = band[here]
        offsets = np.stack(np.broadcast_arrays(0, a, m, m + b))
        places = np.maximum(sides - np.ptp(offsets, axis=0), 0).prod(axis=-1)
        return np.asarray(np.einsum("m,mh,mh->h", places.astype(float), rho[here], rho[there]))

    sums = np.empty((len(hurst), len(LAGS), len(LAGS)))
    for k, m in combinations_with_replacement(range(len(LAGS)), 2):
        sums[:, k, m] = sums[:, m, k] = pairing(LAGS[k], LAGS[m]) + pairing(LAGS[k], -LAGS[m])
    pairs = (sides - np.abs(LAGS)).prod(axis=-1).astype(float)
    covariance = sums * (n1 * n2) / np.outer(pairs, pairs)
    return covariance, covariance[:, 0, 0] / 2


def _band(aspect: float, n1: int, n2: int) -> tuple[Indices, Indices]:
    """The lags at which cells share time. There are O(n1 + n2) of them."""
    reach = min(n1 - 1, math.ceil(n2 / aspect) + 1)
    di = np.arange(-reach, reach + 1)
    first = np.maximum(np.floor(-(di + 1) * aspect - 1), 1 - n2).astype(np.int64)
    dj = first[:, None] + np.arange(min(2 * math.ceil(aspect) + 4, 2 * n2))
    inside = share_time(aspect, 1.0, di[:, None], dj) & (dj < n2)
    return np.broadcast_to(di[:, None], dj.shape)[inside], dj[inside]
