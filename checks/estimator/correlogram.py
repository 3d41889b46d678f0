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

from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.theory.closed_forms import cell_covariance, share_time
from roughwave.solver.arrays import Array

Indices = NDArray[np.int64]

LAGS = np.array(
    [(0, 0), (1, 0), (0, 1), (1, -1), (1, 1), (2, 0), (0, 2), (2, -1), (1, -2), (2, -2)]
)
# The fit is linearized at the nearest of these. That leaves an error of 1e-5 in H.
NODES = tuple(step / 100 for step in range(5, 99))
_BETWEEN_NODES = np.convolve(NODES, [0.5, 0.5], "valid")
_THINNEST = 1e4  # thinner cells have the same correlations to 1e-4, and cancel more digits
_SLOPE_STEP = 1e-3  # of H, for a central difference


@dataclass(frozen=True)
class Overlaps:
    """The correlations that the model expects between cells that overlap.

    There is one row for each H, and one column for each of a tiling's `overlaps`. These
    correlations are not fitted, and so can test the fit.
    """

    mean: Array  # ρ_H
    slope: Array  # its derivative in H
    variance: Array  # of the correlation less the fitted one, for n = 1


@dataclass(frozen=True)
class Correlogram:
    """One row for each H of `hurst`, one column for each of `LAGS`."""

    hurst: Array
    mean: Array  # ρ_H
    slope: Array  # its derivative in H
    precision: Array  # the inverse of the mean products' covariance, for σ = 1 and n = 1
    solution: Array  # takes the mean products to the least-squares σ² and σ² times the step in H
    covariance: Array  # of those two, for σ = 1 and n = 1
    redundancy: Array  # Σ ρ²: how many cells count as one in a plain mean of squares
    overlaps: Overlaps


@lru_cache(maxsize=64)
def correlogram(hursts: tuple[float, ...], tiling: Tiling) -> Correlogram:
    hurst, fitted = np.array(hursts), len(LAGS)
    offsets = np.array([*zip(*tiling.offset(*LAGS.T), strict=True), *tiling.overlaps])
    above, mean, below = (
        _correlations(hurst + d, _aspect(tiling), *tiling.lag(*offsets.T))
        for d in (_SLOPE_STEP, 0, -_SLOPE_STEP)
    )
    covariance, slope = _scatter(hurst, tiling, offsets), (above - below) / (2 * _SLOPE_STEP)
    precision = np.asarray(np.linalg.inv(covariance[:, :fitted, :fitted]))

    # An overlap's correlation, less what the fitted H makes of it, is linear in the products.
    design = np.stack([mean[:, :fitted], slope[:, :fitted]], axis=1)
    pull = design @ precision
    of_fit = np.asarray(np.linalg.inv(pull @ design.swapaxes(1, 2)))
    solution = of_fit @ pull
    misses = np.tile(np.eye(len(offsets))[fitted:], (len(hurst), 1, 1))
    misses[:, :, 0] -= mean[:, fitted:]
    misses[:, :, :fitted] -= slope[:, fitted:, None] * solution[:, 1:]
    variance = np.einsum("hka,hab,hkb->hk", misses, covariance, misses)
    overlaps = Overlaps(mean[:, fitted:], slope[:, fitted:], variance)
    redundancy = covariance[:, 0, 0] / 2
    return Correlogram(
        hurst,
        mean[:, :fitted],
        slope[:, :fitted],
        precision,
        solution,
        of_fit,
        redundancy,
        overlaps,
    )


@lru_cache(maxsize=16)
def near_model(hursts: tuple[float, ...], tiling: Tiling) -> tuple[Indices, Array, Array]:
    """For a grid: offsets that are the same set if time and space change places; and for each H
    their correlations, and the precision of those."""
    near = [(0, 0), (1, 0), (0, 1), (1, 1), (1, -1), (2, 0), (0, 2)]
    hurst, offsets = np.array(hursts), np.array(near) * tiling.stride
    mean = _correlations(hurst, 1.0, *tiling.lag(*offsets.T))
    return offsets, mean, np.asarray(np.linalg.inv(_scatter(hurst, tiling, offsets)))


def lag_correlations(hurst: Array, tiling: Tiling) -> Array:
    """ρ_H, with a row for each H and a column for each of `LAGS`."""
    if (hurst == hurst[0]).all():  # as where H is given: one row serves all paths
        return _at_one(float(hurst[0]), _aspect(tiling))
    return _correlations(hurst, _aspect(tiling), *LAGS.T)


@lru_cache(maxsize=64)
def _at_one(hurst: float, aspect: float) -> Array:
    return _correlations(np.array([hurst]), aspect, *LAGS.T)


def _aspect(tiling: Tiling) -> float:
    return min(max(tiling.h1 / tiling.h2, 1 / _THINNEST), _THINNEST)


def nearest_node(hurst: Array) -> Indices:
    return np.searchsorted(_BETWEEN_NODES, hurst)


def _correlations(hurst: Array, aspect: float, di: Indices, dj: Indices) -> Array:
    """ρ_H on (H, lag). The formula holds for every H > 0, also where the equation has no theory."""
    both = cell_covariance(hurst[:, None], aspect, 1.0, np.append(0, di), np.append(0, dj))
    values = both[:, 1:] / both[:, :1]
    return np.where(share_time(aspect, 1.0, di, dj), values, 0.0)


def _scatter(hurst: Array, tiling: Tiling, lags: Indices) -> Array:
    """The covariance of the mean products at those rows and columns, with the edges counted."""
    band, sides = np.stack(_band(tiling), axis=-1), np.array([tiling.rows, tiling.columns])
    rho = _correlations(hurst, _aspect(tiling), *tiling.lag(*band.T)).T.copy()
    key = (
        2 * (tiling.columns + 2 * np.abs(lags).max()),
        1,
    )  # no shifted lag wraps into the next row

    def pairing(a: Indices, b: Indices) -> Array:
        """Σ ρ(m) ρ(m + b − a), over all cells c for which c + a, c + m and c + m + b exist."""
        _, here, there = np.intersect1d((band + b - a) @ key, band @ key, True, True)
        m = band[here]
        offsets = np.stack(np.broadcast_arrays(0, a, m, m + b))
        places = np.maximum(sides - np.ptp(offsets, axis=0), 0).prod(axis=-1)
        return np.asarray(np.einsum("m,mh,mh->h", places.astype(float), rho[here], rho[there]))

    sums = np.empty((len(hurst), len(lags), len(lags)))
    for k, m in combinations_with_replacement(range(len(lags)), 2):
        sums[:, k, m] = sums[:, m, k] = pairing(lags[k], lags[m]) + pairing(lags[k], -lags[m])
    pairs = (sides - np.abs(lags)).prod(axis=-1).astype(float)
    return np.asarray(sums * sides.prod() / np.outer(pairs, pairs))


def _band(tiling: Tiling) -> tuple[Indices, Indices]:
    """The rows and columns between cells that share time: O(rows + columns) pairs."""
    aspect, n1, n2 = _aspect(tiling), tiling.rows, tiling.columns
    if tiling.stride:
        down, across = np.mgrid[1 - 2 * tiling.stride[0] : 2 * tiling.stride[0], 1 - n2 : n2]
        return down.ravel(), across.ravel()
    reach = min(n1 - 1, math.ceil(n2 / aspect) + 1)
    di = np.arange(-reach, reach + 1)
    first = np.maximum(np.floor(-(di + 1) * aspect - 1), 1 - n2).astype(np.int64)
    dj = first[:, None] + np.arange(min(2 * math.ceil(aspect) + 4, 2 * n2))
    inside = share_time(aspect, 1.0, di[:, None], dj) & (dj < n2)
    return np.broadcast_to(di[:, None], dj.shape)[inside], dj[inside]
