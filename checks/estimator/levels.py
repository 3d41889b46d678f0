"""Regress the squared increments on the level of v. Under the right F they do not depend on it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import ndtr

from roughwave.checks.estimator.correlogram import NODES, correlogram, nearest_node
from roughwave.checks.estimator.increments import CELLS, inner, peak
from roughwave.checks.estimator.subgrid import stripe_variance
from roughwave.checks.estimator.tiling import SIDES, Tiling
from roughwave.checks.estimator.weighting import Cells, Moments
from roughwave.solver.arrays import Array

WAVES = 3  # cosines in the level of v
_SQUARE_CAP = 16  # four standard deviations: one wild value is no evidence about F
_SUBGRID_ERROR = 0.15  # of g: the lag, which the regression leaves in, as it does κ


@dataclass(frozen=True)
class Levels:
    """A row for each wave, and a column for each path."""

    score: Array
    variance: Array
    bias: Array  # of the score, if F² is too small by F's squared change across a cell

    def summed(self) -> "Levels":
        """Of all the paths together."""
        return Levels(*(each.sum(axis=1, keepdims=True) for each in vars(self).values()))

    def largest(self, doubt: Array) -> Array:
        """The largest |z|, where that change may count `doubt` times."""
        spread = self.variance + ((_SUBGRID_ERROR + doubt) * self.bias) ** 2
        return np.asarray((np.abs(self.score) / np.sqrt(spread + np.finfo(float).tiny)).max(axis=0))

    def lack(self, gain: Array) -> Array:
        """The z-score by which that change counts less than `gain` times."""
        weights = self.bias / (self.variance + np.finfo(float).tiny)
        information = (weights * self.bias).sum(axis=0) + np.finfo(float).tiny
        return np.asarray(
            (gain * information - (weights * self.score).sum(axis=0)) / information**0.5
        )


def _cosine_of_rank(v: Array, tiling: Tiling) -> Array:
    """cos(π·rank). The rank is v's level around each cell, spread about evenly over (0, 1)."""
    level = tiling.corner_mean(v / peak(v)[:, None, None])
    level = uniform_filter(level, tiling.window(3), axes=CELLS)
    level -= level.mean(axis=CELLS, keepdims=True)
    level /= level.std(axis=CELLS, keepdims=True) + np.finfo(float).tiny
    ndtr(level, out=level)
    level *= math.pi
    return np.asarray(np.cos(level, out=level))


def _waves(cosine: Array) -> Iterator[Array]:
    """cos(kπ·rank) for k up to WAVES, but for a factor and a constant. They share one array."""
    wave = cosine.copy()
    yield wave
    yield np.square(cosine, out=wave)
    np.square(cosine, out=wave)
    wave -= 0.75
    yield np.multiply(wave, cosine, out=wave)


def levels_of(v: Array, cells: Cells, data: Moments, tiling: Tiling, hurst: Array) -> Levels:
    cosine = _cosine_of_rank(v, tiling)
    squares = np.minimum(cells.increment**2 / data.products[:, :1, None], _SQUARE_CAP)
    redundancy = correlogram(NODES, tiling).redundancy[nearest_node(hurst)]
    total = cells.power.sum(axis=CELLS)
    scale, per_stripe = total / squares.sum(axis=CELLS), stripe_variance(hurst)
    left, right = (tiling.corner(cells.f, *side) for side in SIDES)
    found = []
    for _, wave in zip(range(WAVES), _waves(cosine), strict=True):
        wave -= (inner(wave, cells.power) / total)[:, None, None]
        score = scale * inner(wave, squares)
        variance = 2 * redundancy * inner(*[wave * cells.power] * 2)
        wave *= cells.weight
        variance += per_stripe * sum(_stripes(wave, cells.f, tiling, side) for side in SIDES)
        found.append([score, variance, inner(wave, (left - right) ** 2)])
    return Levels(*np.array(found).swapaxes(0, 1))


def _stripes(weight: Array, f: Array, tiling: Tiling, side: tuple[int, int]) -> Array:
    """Squared weighted sums of the second differences of F², over the stripes across that side."""
    bends = tiling.second_differences(f**2, side)
    bends *= tiling.pairs(weight, *side)[1]
    return np.asarray((tiling.stripe_sums(bends, side) ** 2).sum(axis=1))
