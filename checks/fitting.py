"""θ and H by generalised least squares on the correlogram, for a batch of paths."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from roughwave.checks.correlogram import NODES, correlogram
from roughwave.checks.estimators import log_psi
from roughwave.checks.weighting import Moments
from roughwave.solver.model import Array

Z95 = float(ndtri(0.975))
# A cell's variance is θ² Ψ_H (F² + κ δ²), with δ the change of F across it. κ depends on detail
# finer than the grid: at H = 0.35 it is −1/8 on the coarsest lattice and 0.13 in the continuum.
# We take κ = 0, with this standard deviation.
SUBGRID = 0.1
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


@dataclass(frozen=True)
class Grid:
    n1: int
    n2: int
    h1: float
    h2: float


def fit_theta(data: Moments, grid: Grid, hurst: float) -> Fit:
    """θ where H is known."""
    model = correlogram((hurst,), grid.n1, grid.n2, grid.h1, grid.h2)
    score = model.precision[0] @ model.mean[0]
    information = score @ model.mean[0]
    log_sigma = np.log(data.products @ score / information) / 2
    variance = 1 / (4 * information * sample_size(data))
    log_theta = log_sigma + data.log_unit - log_psi(hurst, grid.h1, grid.h2) / 2
    error = np.sqrt(variance + (SUBGRID * data.roughness / 2) ** 2)
    return Fit(log_theta + variance / 2, error, np.full_like(error, hurst), np.zeros_like(error))


def fit_both(data: Moments, grid: Grid) -> Fit:
    model = correlogram(NODES, grid.n1, grid.n2, grid.h1, grid.h2)
    design = np.stack([model.mean, model.slope], axis=1)
    covariance = np.linalg.inv(design @ model.precision @ design.swapaxes(1, 2))
    solution = covariance @ design @ model.precision
    shape = data.products / data.products[:, :1]
    hurst = np.full(len(shape), 0.5)
    for _ in range(_ROUNDS):
        node = nearest_node(hurst)
        scale, step = np.einsum("pkl,pl->kp", solution[node], shape)
        hurst = model.hurst[node] + step
    low, middle, high = (log_psi(hurst + d, grid.h1, grid.h2) for d in (-_STEP, 0, _STEP))
    gradient = np.stack([np.ones_like(hurst), (low - high) / (2 * _STEP)], axis=-1) / 2
    scatter = covariance[node] / sample_size(data)[:, None, None]
    variance = np.einsum("pk,pkl,pl->p", gradient, scatter, gradient)
    log_theta = (np.log(scale * data.products[:, 0]) - middle) / 2 + data.log_unit
    error = np.sqrt(variance + (SUBGRID * data.roughness / 2) ** 2)
    return Fit(log_theta, error, hurst, np.sqrt(scatter[:, 1, 1]))


def nearest_node(hurst: Array):
    return np.searchsorted(np.convolve(NODES, [0.5, 0.5], "valid"), hurst)


def sample_size(data: Moments) -> Array:
    return data.count
