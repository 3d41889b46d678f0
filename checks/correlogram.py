"""The covariances of nearby increments: what the model expects, and how their estimates scatter.

With F's effect divided out, the mean product at lag l is σ² ρ_H(l), where σ² = θ² Ψ_H. The mean
products at lags a and b have covariance σ⁴ (R(a − b) + R(a + b)) / n, where R = ρ ∗ ρ (Isserlis).
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from roughwave.checks.closed_forms import _cell_covariance, share_time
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
    aspect = min(max(grid.h1 / grid.h2, 1 / _THINNEST), _THINNEST)
    hurst = np.array(hursts)
    above, mean, below = (
        _correlations(hurst + step, aspect, *LAGS.T) for step in (_SLOPE_STEP, 0, -_SLOPE_STEP)
    )
    covariance, redundancy = _scatter(hurst, aspect, grid.n1, grid.n2)
    slope = (above - below) / (2 * _SLOPE_STEP)
    return Correlogram(hurst, mean, slope, np.linalg.inv(covariance), redundancy)


def nearest_node(hurst: Array) -> Indices:
    return np.searchsorted(np.convolve(NODES, [0.5, 0.5], "valid"), hurst)


def _correlations(hurst: Array, aspect: float, di: Indices, dj: Indices) -> Array:
    """ρ_H on (H, lag). The formula holds for every H > 0, also where the equation has no theory."""
    h = hurst[:, None]
    values = _cell_covariance(h, aspect, 1.0, di, dj) / _cell_covariance(h, aspect, 1.0, 0, 0)
    return np.where(share_time(aspect, 1.0, di, dj), values, 0.0)


def _scatter(hurst: Array, aspect: float, n1: int, n2: int) -> tuple[Array, Array]:
    di, dj = _band(aspect, n1, n2)
    tapered = _correlations(hurst, aspect, di, dj) * np.sqrt(_share(di, dj, n1, n2))
    stride = 2 * (n2 + 2 * int(np.abs(LAGS).max()))  # no shifted lag wraps into the next row
    keys, steps = di * stride + dj, LAGS @ (stride, 1)

    @lru_cache
    def overlap(shift: int) -> Array:
        _, here, there = np.intersect1d(keys, keys + shift, assume_unique=True, return_indices=True)
        return np.asarray(np.einsum("hl,hl->h", tapered[:, here], tapered[:, there]))

    sums = np.array([[overlap(abs(a - b)) + overlap(abs(a + b)) for a in steps] for b in steps])
    share = np.sqrt(_share(*LAGS.T, n1, n2))
    return sums.T / np.outer(share, share), overlap(0)


def _band(aspect: float, n1: int, n2: int) -> tuple[Indices, Indices]:
    """The lags at which cells share time. There are O(n1 + n2) of them."""
    di = np.arange(1 - n1, n1)
    first = np.maximum(np.floor(-(di + 1) * aspect - 1), 1 - n2).astype(np.int64)
    dj = first[:, None] + np.arange(min(2 * math.ceil(aspect) + 4, 2 * n2))
    inside = share_time(aspect, 1.0, di[:, None], dj) & (dj < n2)
    return np.broadcast_to(di[:, None], dj.shape)[inside], dj[inside]


def _share(di: Indices, dj: Indices, n1: int, n2: int) -> Array:
    """The share of the cells that have a partner at each lag."""
    return np.asarray((1 - np.abs(di) / n1) * (1 - np.abs(dj) / n2))
