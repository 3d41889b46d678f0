"""θ and H by generalised least squares on the correlogram, for a batch of paths."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from roughwave.checks.estimator.correlogram import NODES, Grid, correlogram, nearest_node
from roughwave.checks.estimator.estimators import log_psi
from roughwave.checks.estimator.subgrid import cell_change, resolve
from roughwave.checks.estimator.weighting import Moments
from roughwave.solver.model import Array

Z95 = float(ndtri(0.975))
_ROUNDS = 6  # of Gauss-Newton, which settles in three on data that fit
_STEP = 1e-4  # of H, for the derivative of log Ψ_H


@dataclass(frozen=True)
class Fit:
    """One value for each path. The errors are standard errors."""

    log_theta: Array
    log_theta_error: Array
    hurst: Array
    hurst_error: Array

    @property
    def theta(self) -> Array:
        return np.exp(self.log_theta)

    @property
    def theta_interval(self) -> tuple[Array, Array]:
        reach = Z95 * self.log_theta_error
        return np.exp(self.log_theta - reach), np.exp(self.log_theta + reach)

    @property
    def hurst_interval(self) -> tuple[Array, Array]:
        return self.hurst - Z95 * self.hurst_error, self.hurst + Z95 * self.hurst_error


def fit_theta(data: Moments, grid: Grid, hurst: float) -> Fit:
    """θ where H is known."""
    known = np.full_like(data.count, hurst)
    data, unresolved = resolve(data, grid, known)
    model = correlogram((hurst,), grid)
    score = model.precision[0] @ model.mean[0]
    information = score @ model.mean[0]
    log_sigma = np.log(data.products @ score / information) / 2
    variance = 1 / (4 * information * data.count) + unresolved
    log_theta = log_sigma + data.log_unit - log_psi(hurst, grid.h1, grid.h2) / 2
    # The root of an unbiased square is too small by half its relative variance.
    return Fit(log_theta + variance / 2, np.sqrt(variance), known, np.zeros_like(known))


def fit_both(data: Moments, grid: Grid) -> Fit:
    """θ and H together."""
    data, unresolved = resolve(data, grid, _gauss_newton(data, grid)[1])
    square, hurst, scatter = _gauss_newton(data, grid)
    # F's change within the cells blurs their correlations. Measured: the variance grows by g / F².
    scatter *= 1 + cell_change(data, grid, hurst)[:, None, None]
    low, middle, high = (log_psi(hurst + d, grid.h1, grid.h2) for d in (-_STEP, 0, _STEP))
    gradient = np.stack([np.ones_like(hurst), (low - high) / (2 * _STEP)], axis=-1) / 2
    variance = np.einsum("pk,pkl,pl->p", gradient, scatter, gradient) + unresolved
    log_theta = (np.log(square) - middle) / 2 + data.log_unit
    return Fit(log_theta, np.sqrt(variance), hurst, np.sqrt(scatter[:, 1, 1]))


def _gauss_newton(data: Moments, grid: Grid) -> tuple[Array, Array, Array]:
    """σ², H, and the covariance of (log σ², H). Past the last node H follows the tangent."""
    model = correlogram(NODES, grid)
    design = np.stack([model.mean, model.slope], axis=1)
    covariance = np.linalg.inv(design @ model.precision @ design.swapaxes(1, 2))
    solution = covariance @ design @ model.precision
    shape = data.products / data.products[:, :1]
    hurst = np.full(len(shape), 0.5)
    for _ in range(_ROUNDS):
        node = nearest_node(hurst)
        scale, step = np.einsum("pkl,pl->kp", solution[node], shape)
        hurst = model.hurst[node] + step
    return scale * data.products[:, 0], hurst, covariance[node] / data.count[:, None, None]
