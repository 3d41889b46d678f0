"""Allow for what F(u) does between the nodes, where it is not observed.

Three effects matter beside a standard error of 1 / √(2 n1 n2). Each depends on how finely the data
were resolved: on their time step, which is 0 for the equation itself and up to one cell for a
simulation.

- Stripes. Near a cell, u is a rough function of one null coordinate plus one of the other. So the
  corners' error in F² is shared by a whole row or column, and averages out slowly.
- Roughness. Noise with H ≠ ½ also feels F's variation within the cell. That adds κ g to F², where
  g is the mean squared change of F across the cell.
- Lag. A scheme takes F at the start of each step, half a step early.

The lag also shows in the data, so it gives each candidate step a likelihood. We average over them.
"""

from dataclasses import replace

import numpy as np
from scipy.special import softmax, zeta

from roughwave.checks.estimator.correlogram import Grid
from roughwave.checks.estimator.weighting import Moments
from roughwave.solver.model import Array

# Of g / F². The corrections are of first order in it: past this they stop growing, and the
# diagnosis is `coarse-mesh`.
MOST_CHANGE = 1.0
# Time steps, as parts of a cell's shorter side. The last stands for all finer ones, and for 0.
_STEPS = np.array([1, 1 / 2, 1 / 4, 1 / 16])
# Half for the equation itself, half for simulations, of which most take the longest step.
_PRIOR = np.array([0.3, 0.1, 0.1, 0.5])
_KAPPA_ERROR = 0.04  # the formula for κ is this far from the lattice's exact sum on thin cells
_LAG_ERROR = 0.1  # of a cell: terms of second order in the regression for the lag
# Of g: F's product over two neighbouring cells falls short of that of their root mean squares.
# Measured, from the bias of Ĥ without it: 0.15 to 0.25 at H = 0.26 and 0.35, at any step.
_DECORRELATION = 0.2
_HURSTS = (0.26, 0.95)  # the formulas have poles at ¼ and 1; an estimate outside uses these ends


def resolve(data: Moments, grid: Grid, hurst: Array) -> tuple[Moments, Array]:
    """The moments with these effects removed, and the variance that they leave in log θ."""
    h, thin = _hurst_column(hurst), _thinness(grid)
    change = cell_change(data, grid, hurst)[:, None]
    small = np.minimum(change, MOST_CHANGE)
    unseen = 1 - (_STEPS * thin[:, None]) ** (2 * h[:, None] + 1)  # by direction and step
    stripes = stripe_variance(hurst)[:, None] * np.einsum("pd,pds->ps", data.stripes, unseen)
    shift = -data.curvature[:, None] - _STEPS * data.rise[:, None]
    excess = kappa(h, _STEPS) * small
    chance = _posterior(data, grid)

    def mean(term: Array) -> Array:
        return np.asarray((chance * term).sum(axis=1, keepdims=True))

    products = data.products * np.exp(-mean(shift))
    products[:, :1] *= np.exp(-mean(excess))
    products[:, 1:] *= np.exp(_DECORRELATION * small)
    doubt = (shift + excess - mean(shift + excess)) ** 2 + (_KAPPA_ERROR * change) ** 2
    return replace(data, products=products), mean(stripes + doubt)[:, 0] / 4


def cell_change(data: Moments, grid: Grid, hurst: Array) -> Array:
    """g / F²: the rough part of F's squared change across a cell's width."""
    h = _hurst_column(hurst)
    first_differences = data.roughness / (4 - 4**h)  # as for fractional Brownian motion
    return np.asarray((first_differences * _thinness(grid) ** (2 * h)).sum(axis=1))


def stripe_variance(hurst: Array) -> Array:
    """The trapezoid rule's squared error on fractional Brownian motion, per squared bend."""
    h = np.clip(hurst, *_HURSTS)
    return np.asarray(-zeta(-2 * h) / (4 - 4**h))


def kappa(hurst: Array, step: Array) -> Array:
    """κ: the noise's covariance integrated against F's variogram, above the scale of one step.

    Its value is exact for a step of 0, and for a step of 1, where it is −1/8 at every H.
    """
    limit = (1 - 4 * hurst**2) / (4 * (16 * hurst**2 - 1))
    return np.asarray(limit - (limit + 1 / 8) * step ** (4 * hurst - 1))


def _posterior(data: Moments, grid: Grid) -> Array:
    # The stripes blur the regression by about this much, however many cells a stripe has.
    blur = 2 / (grid.n1 + grid.n2) + _LAG_ERROR**2
    variance = data.rise_variance + blur * data.rise_slope**2 + np.finfo(float).tiny
    miss = data.rise_score[:, None] + _STEPS * data.rise_slope[:, None]
    return np.asarray(softmax(np.log(_PRIOR) - miss**2 / (2 * variance[:, None]), axis=1))


def _hurst_column(hurst: Array) -> Array:
    return np.asarray(np.clip(hurst, *_HURSTS)[:, None])


def _thinness(grid: Grid) -> Array:
    return np.array([min(grid.h1, grid.h2) / h for h in (grid.h1, grid.h2)])
