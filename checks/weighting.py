"""Divide F's effect out of the increments, and reduce each path to a few weighted sums.

By Theorem 1.2 a cell's increment is θ F(v) times that of the additive solution. F² is taken as its
mean at the cell's two side corners, whose midpoint is the cell's centre.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from roughwave.checks.correlogram import LAGS
from roughwave.checks.estimators import CELLS, inner, mixed_increments, peak
from roughwave.solver.model import Array

# A weight taken from one cell alone is correlated with that cell's error in F², and biases θ.
_WINDOW = 5
# Where F changes much across a cell, F² is uncertain. The bias this causes must shrink with the
# standard error, so such cells are discounted in proportion to √(number of cells).
_DISCOUNT = 0.3
# Of the mean of F². Below it, rounding or a slightly wrong F could outweigh the signal.
_FLOOR = 0.01


@dataclass(frozen=True)
class Cells:
    """Weighted fields of shape (paths, n1, n2). E[increment²] is σ² × `power`."""

    increment: Array
    amplitude: Array  # F at the centre
    power: Array  # F²
    variation: Array  # the squared change of F across the cell
    log_unit: Array  # of increment / amplitude, for each path


@dataclass(frozen=True)
class Moments:
    """One row for each path."""

    products: Array  # at each of LAGS; their mean is σ² ρ_H
    count: Array  # the number of equally weighted cells that would be as informative
    kurtosis: Array  # the squares' variance, over that of Gaussian increments
    roughness: Array  # the squared change of F across a cell, over F²
    log_unit: Array  # of σ


def weigh(v: Array, f: Array) -> Cells:
    """`v` and `f` = F(v) have shape (paths, n1 + 1, n2 + 1)."""
    increment = mixed_increments(v / 4)  # a quarter, so that no difference can overflow
    unit, f_unit = peak(increment), peak(f)
    increment /= unit[:, None, None]
    left, right = (side / f_unit[:, None, None] for side in (f[:, 1:, :-1], f[:, :-1, 1:]))
    variation = (left - right) ** 2
    amplitude = (left + right) / 2
    del left, right
    power = amplitude**2 + variation / 4

    weight = power + _DISCOUNT * math.sqrt(power[0].size) * variation
    weight = local_mean(weight)
    weight += _FLOOR * power.mean(axis=CELLS, keepdims=True)
    np.divide(1, weight, out=weight, where=weight > 0)
    power *= weight
    variation *= weight
    np.sqrt(weight, out=weight)
    increment *= weight
    amplitude *= weight
    log_unit = math.log(4) + np.log(unit) - np.log(f_unit)
    return Cells(increment, amplitude, power, variation, log_unit)


def local_mean(values: Array) -> Array:
    return np.asarray(uniform_filter(values, _WINDOW, axes=CELLS))


def moments(cells: Cells) -> Moments:
    total, total_square = cells.power.sum(axis=CELLS), inner(cells.power, cells.power)
    products = [inner(cells.increment, cells.increment) / total]
    for di, dj in LAGS[1:]:
        products.append(_lagged(cells.increment, di, dj) / _lagged(cells.amplitude, di, dj))
    excess = cells.increment**2 / products[0][:, None, None]
    excess -= cells.power
    return Moments(
        products=np.stack(products, axis=-1),
        count=total**2 / total_square,
        kurtosis=inner(excess, excess) / (2 * total_square),
        roughness=cells.variation.sum(axis=CELLS) / total,
        log_unit=cells.log_unit,
    )


def _lagged(field: Array, di: int, dj: int) -> Array:
    n1, n2 = field.shape[1:]
    back, forth = max(-dj, 0), max(dj, 0)
    return inner(field[:, : n1 - di, back : n2 - forth], field[:, di:, forth : n2 - back])
