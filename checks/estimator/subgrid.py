"""Allow for what F(u) does between the nodes, where it is not observed.

Three effects matter beside a standard error of 1 / √(2 n1 n2).

- Stripes. Near a cell, u is a rough function of one null coordinate plus one of the other. So the
  corners' error in F² is shared by a whole row or column, and averages out slowly.
- Roughness. Noise with H ≠ ½ also feels F's variation within the cell. That adds κ g to F², where
  g is the mean squared change of F across the cell. What it adds is correlated between cells like
  noise of index 2H. A scheme that freezes F on its cells loses some or all of it.
- Lag. A scheme takes F at the start of each step, half a step early.

Stripes and lag depend on the data's time step, which is 0 for the equation itself and up to one
cell for a simulation. The lag shows in the data, so it gives each candidate step a likelihood, and
we average over them. What a scheme has lost hardly shows: the estimate is that for the equation's
own law, and its interval reaches up to that for a scheme that lost all.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax, zeta

from roughwave.checks.estimator.correlogram import LAGS, lag_correlations
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Moments
from roughwave.solver.arrays import Array

# Of g / F². The corrections are of first order in it: past this they stop growing, and the
# diagnosis is `coarse-mesh`.
MOST_CHANGE = 1.0
# Time steps, as parts of a cell's shorter side. The last stands for all finer ones, and for 0.
_STEPS = np.array([1, 1 / 2, 1 / 4, 1 / 16])
# Half for the equation itself, half for simulations, of which most take the longest step.
_PRIOR = np.array([0.3, 0.1, 0.1, 0.5])
# Of g, where F is frozen on the two halves of a cell: the products of two cells fall short by 0.15
# to 0.25, and a cell's square by 1/8, at every H.
_FROZEN_SHORTFALLS = (0.2, 1 / 8)
_KAPPA_ERROR = 0.04  # the corrected scheme's exact sum is this near to κ, at any step
_LAG_ERROR = 0.1  # of a cell: terms of second order in the regression for the lag
MOST_EXCESS = 0.5  # of κ g / F². Past this its square matters, and the diagnosis is `near-quarter`
LOWEST_HURST = 0.26  # that is allowed for, unless a lower one is given: κ has a pole at ¼
_HURSTS = (0.25, 0.95)  # an estimate outside uses these ends; the formulas have a pole at 1


@dataclass(frozen=True)
class Resolved:
    """The mean products with these effects removed, with a row for each path."""

    products: Array  # for data of the equation's law
    frozen: Array  # for those of a scheme that froze F on the cells
    variance: Array  # that the effects leave in log θ
    excess: Array  # κ g / F²


def resolve(data: Moments, tiling: Tiling, hurst: Array) -> Resolved:
    h, thin = _hurst_column(hurst), _thinness(tiling)
    change = cell_change(data, tiling, hurst)[:, None]
    small = np.minimum(change, MOST_CHANGE)
    steps = _STEPS / tiling.layers  # cells that overlap show F on a finer lattice
    shift = -data.curvature[:, None] - steps * data.rise[:, None]
    chance = _posterior(data, tiling, steps)

    def mean(term: Array) -> Array:
        return np.asarray((chance * term).sum(axis=1, keepdims=True))

    products = data.products * np.exp(-mean(shift))
    frozen = products * np.exp(small * np.where(LAGS.any(axis=1), *_FROZEN_SHORTFALLS))
    # Each product was divided by one of the cells' own sizes of F, which falls short of F².
    products = products * np.exp(-small * _mismatch(h, thin))
    gain = kappa(h, thin.min())
    excess = gain * small
    products -= products[:, :1] * excess / (1 + excess) * lag_correlations(2 * h[:, 0], tiling)
    frozen = products + (frozen - products) * tiling.layers ** np.minimum(1 - 4 * h, 0)

    # Finer data have their own F² and g between the nodes, about those that the nodes show.
    unseen = 1 - (_STEPS * thin[:, None]) ** (2 * h[:, None] + 1)  # by direction and step
    unseen *= tiling.layers ** (-2 * h[:, None])
    of_g = data.roughness_scatter * (gain * thin ** (2 * h) / (4 - 4**h) / (1 + excess)) ** 2
    stripes = np.einsum("pd,pds->ps", stripe_variance(h) * data.stripes + of_g, unseen)
    doubt = (shift - mean(shift)) ** 2 + (_KAPPA_ERROR * change) ** 2
    return Resolved(products, frozen, mean(stripes + doubt)[:, 0] / 4, excess[:, 0])


def _mismatch(h: Array, thin: Array) -> Array:
    """At each lag, half the squared difference between two cells' mean of F, over g."""
    lags = np.abs(LAGS)[:, :, None] + np.array([-1, 0, 1])
    apart = np.abs(lags) ** (2 * h[:, :, None, None]) @ np.array([1, 2, 1]) / 4 - 0.5
    shares = thin ** (-2 * h)  # g has each direction's change over the shorter side
    return np.asarray((apart * shares[:, None]).sum(axis=2) / 4)


def cell_change(data: Moments, tiling: Tiling, hurst: Array) -> Array:
    """g / F²: the rough part of F's squared change across a cell's width."""
    h = _hurst_column(hurst)
    first_differences = data.roughness / (4 - 4**h)  # as for fractional Brownian motion
    return np.asarray((first_differences * _thinness(tiling) ** (2 * h)).sum(axis=1))


def stripe_variance(hurst: Array) -> Array:
    """The trapezoid rule's squared error on fractional Brownian motion, per squared bend."""
    h = np.clip(hurst, *_HURSTS)
    return np.asarray(-zeta(-2 * h) / (4 - 4**h))


def kappa(hurst: Array, thinness: float) -> Array:
    """κ: the noise's covariance integrated against F's variogram, over a cell's sections.

    `thinness` is the cell's shorter side over its longer. This is the part of K_H that the mean of
    F² at the corners does not already hold.
    """

    def mean_power(power: Array) -> Array:  # of a section's length, over the largest
        return np.asarray(1 - thinness + 2 * thinness / (power + 1))

    pole = (1 - 2 * hurst) / (4 * (4 * hurst - 1))
    return np.asarray(pole * mean_power(4 * hurst) / mean_power(2 * hurst))


def _posterior(data: Moments, tiling: Tiling, steps: Array) -> Array:
    # The stripes blur the regression by about this much, however many cells a stripe has.
    blur = 2 / tiling.bands + _LAG_ERROR**2
    variance = (
        math.sqrt(tiling.layers) * data.rise_variance
        + blur * data.rise_slope**2
        + np.finfo(float).tiny
    )
    miss = data.rise_score[:, None] + steps * data.rise_slope[:, None]
    return np.asarray(softmax(np.log(_PRIOR) - miss**2 / (2 * variance[:, None]), axis=1))


def _hurst_column(hurst: Array) -> Array:
    return np.asarray(np.clip(hurst, *_HURSTS)[:, None])


def _thinness(tiling: Tiling) -> Array:
    return np.array([min(tiling.h1, tiling.h2) / h for h in (tiling.h1, tiling.h2)])
