"""Divide F's effect out of the increments, and reduce each path to a few weighted sums.

By Theorem 1.2 a cell's increment has variance about σ² F², with σ² = θ² Ψ_H. Weights near 1 / F²
make all cells count alike, which is the most that they can give.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter

from roughwave.checks.estimator.correlogram import LAGS
from roughwave.checks.estimator.increments import CELLS, inner, peak, shifted
from roughwave.checks.estimator.tiling import SIDES, Tiling
from roughwave.solver.arrays import Array

# A weight taken from one cell alone is correlated with that cell's error in F², and biases θ.
_WINDOW = 5
# Where F changes much across a cell, F² is uncertain. The bias this causes must shrink with the
# standard error, so such cells are discounted in proportion to √(number of cells).
_DISCOUNT = 0.3
# Of the mean of F². Below it, rounding or a slightly wrong F could outweigh the signal.
_FLOOR = 0.01
# Σρ² over the lags of second differences of a rough path: from 1.8 at H = ¼ to 1.5 at ½.
_OVERLAP = 1.75


@dataclass(frozen=True)
class Cells:
    """Fields over (path, i, j), in units that keep their squares within floating point."""

    f: Array  # F at the nodes
    weight: Array
    increment: Array  # times √weight
    power: Array  # the mean of F² at the four corners, times the weight
    log_unit: Array  # of increment / F, for each path


@dataclass(frozen=True)
class Moments:
    """One row for each path. Sums of F² are relative to that of `Cells.power`."""

    products: Array  # of increments at each of LAGS: their mean is about σ² ρ_H
    log_unit: Array  # of σ
    count: Array  # the number of equally weighted cells that would be as informative
    curvature: Array  # the corners' mean of F² exceeds the cell's by this, where F is smooth
    roughness: Array  # squared second differences of F, for each direction
    roughness_scatter: Array  # its variance, as each row or column shares one value of them
    stripes: Array  # squared sums, over whole rows or whole columns, of those of F²
    rise: Array  # the gain in F² over a time of min(h1, h2) / √8
    rise_score: Array  # the squared increments' regression on that gain: its sum of products,
    rise_slope: Array  # what that sum would be for a coefficient of 1,
    rise_variance: Array  # and its variance


def weigh(v: Array, f: Array, tiling: Tiling) -> Cells:
    """`v` and `f` = F(v) have the paths along their first axis."""
    increment = tiling.increments(v / 4)  # a quarter, so that no difference can overflow
    unit, f_unit = peak(increment), peak(f)
    increment /= unit[:, None, None]
    f = f / f_unit[:, None, None]
    power = tiling.corner_mean(f**2)
    weight = (tiling.corner(f, 1, 0) - tiling.corner(f, 0, 1)) ** 2
    weight += (tiling.corner(f, 1, 1) - tiling.corner(f, 0, 0)) ** 2
    weight *= _DISCOUNT * math.sqrt(tiling.area) / 2
    weight += power
    weight = uniform_filter(weight, tiling.window(_WINDOW), axes=CELLS)
    weight += _FLOOR * power.mean(axis=CELLS, keepdims=True)
    np.reciprocal(weight, out=weight)
    power *= weight
    increment *= np.sqrt(weight)
    return Cells(f, weight, increment, power, math.log(4) + np.log(unit) - np.log(f_unit))


def moments(cells: Cells, tiling: Tiling) -> Moments:
    total = cells.power.sum(axis=CELLS)
    offsets = [tiling.offset(*lag) for lag in LAGS]
    products = mean_products(cells.increment, np.sqrt(cells.power), offsets)
    bends = np.stack([_bends(cells, tiling, side) for side in SIDES], axis=-1)
    rise = _rise(cells, tiling)
    mean_rise = rise.sum(axis=CELLS) / total
    centred = rise - (inner(rise, cells.power) / total)[:, None, None]
    score = inner(centred, cells.increment**2) / products[:, 0]
    slope = inner(centred, rise)
    centred *= cells.power
    return Moments(
        products=products,
        log_unit=cells.log_unit,
        count=total**2 / inner(cells.power, cells.power),
        curvature=bends[0].sum(axis=-1) / (12 * total),
        roughness=bends[1] / total[:, None],
        roughness_scatter=_OVERLAP * 2 / 3 * bends[3] / total[:, None] ** 2,
        stripes=bends[2] / total[:, None] ** 2,
        rise=mean_rise,
        rise_score=score,
        rise_slope=slope,
        rise_variance=2 * inner(centred, centred),
    )


def mean_products(increment: Array, amplitude: Array, offsets: Sequence[tuple[int, int]]) -> Array:
    """Of the increments that many rows and columns apart, over that of F's size on their cells."""
    found, unit = (
        np.stack([inner(*shifted(field, *offset)) for offset in offsets], axis=-1)
        for field in (increment, amplitude)
    )
    return np.asarray(found / unit)


def _bends(cells: Cells, tiling: Tiling, side: tuple[int, int]) -> Array:
    """Weighted sums of second differences along a side: of F², of F squared, both by stripes."""
    between = np.add(*tiling.pairs(cells.weight, *side))
    between *= cells.weight.size / (2 * between.size)
    bent = tiling.stripe_sums(between * tiling.second_differences(cells.f**2, side), side)
    rough = tiling.stripe_sums(between * tiling.second_differences(cells.f, side) ** 2, side)
    return np.stack([each.sum(axis=1) for each in (bent, rough, bent**2, rough**2)])


def _rise(cells: Cells, tiling: Tiling) -> Array:
    square = partial(tiling.corner, cells.f**2)
    along_i, along_j = (min(tiling.h1, tiling.h2) / (8 * h) for h in (tiling.h1, tiling.h2))
    rise = (along_i + along_j) * (square(1, 1) - square(0, 0))
    rise += (along_i - along_j) * (square(1, 0) - square(0, 1))
    rise *= cells.weight
    return np.asarray(rise)
