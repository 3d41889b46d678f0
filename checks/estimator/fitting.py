"""θ and H by generalised least squares on the correlogram, for a batch of paths."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from roughwave.checks.estimator.correlogram import NODES, correlogram, nearest_node
from roughwave.checks.estimator.levels import Levels
from roughwave.checks.estimator.paper_statistics import log_psi
from roughwave.checks.estimator.subgrid import LOWEST_HURST, Resolved, cell_change, kappa, resolve
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Moments
from roughwave.solver.arrays import Array

Z95 = float(ndtri(0.975))
_ROUNDS = 6  # of Newton's method, which settles in three on data that fit
_STEP = 1e-4  # of H, for the derivative of log Ψ_H
# κ has a pole at H = ¼, so its value at a noisy estimate near there would be mostly noise.
_CLEARANCE = 1.5  # standard errors above ¼, below which κ is not taken
# Toward ¼ the roughness makes data look like those of a higher H. These are tried one by one.
_RIVALS = (0.251, 0.2513, 0.2517, 0.2523, 0.253, 0.254, 0.2555, 0.2575, LOWEST_HURST, 0.275)
_Z_LACK = float(ndtri(0.99))
# Of κ g, measured. It leaves out terms in g², and what `corrected` adds for the slope of F(u).
_EXCESS_ERROR = 0.3

Interval = tuple[Array, Array]


@dataclass(frozen=True)
class ParameterFit:
    """One value for each path. The intervals are of 95%."""

    log_theta: Array
    log_theta_interval: Interval
    hurst: Array
    hurst_error: Array  # a standard error
    hurst_interval: Interval
    outside: Array  # by how much H misses (¼, 1) under either law; negative inside
    resolved: Resolved

    @property
    def theta(self) -> Array:
        return np.exp(self.log_theta)

    @property
    def theta_interval(self) -> Interval:
        return np.exp(self.log_theta_interval[0]), np.exp(self.log_theta_interval[1])


def fit_theta(data: Moments, tiling: Tiling, hurst: float) -> ParameterFit:
    """θ where H is known."""
    return _theta_at(data, tiling, hurst, resolve(data, tiling, np.full_like(data.count, hurst)))


def _theta_at(data: Moments, tiling: Tiling, hurst: float, resolved: Resolved) -> ParameterFit:
    known, model = np.full_like(data.count, hurst), correlogram((hurst,), tiling)
    score = model.precision[0] @ model.mean[0]
    information = score @ model.mean[0]
    variance = 1 / (4 * information * data.count) + resolved.variance
    # The root of an unbiased square is too small by half its relative variance.
    unit = data.log_unit - log_psi(hurst, tiling.h1, tiling.h2) / 2 + variance / 2
    log_theta, frozen = (
        np.log(products @ score / information) / 2 + unit
        for products in (resolved.products, resolved.frozen)
    )
    least = log_theta - np.log1p(_EXCESS_ERROR * resolved.excess / (1 + resolved.excess)) / 2
    low, high = _spanning(least, frozen, np.sqrt(variance))
    zero = np.zeros_like(known)
    return ParameterFit(log_theta, (low, high), known, zero, (known, known), zero, resolved)


def fit_both(data: Moments, tiling: Tiling) -> ParameterFit:
    """θ and H together."""
    _, rough, scatter = _gauss_newton(data.products, data.count, tiling)
    clear = np.maximum(rough, 0.25 + _CLEARANCE * np.sqrt(scatter[:, 1, 1]))
    resolved = resolve(data, tiling, np.maximum(clear, LOWEST_HURST))
    log_theta, hurst, scatter = _gauss_newton(resolved.products, data.count, tiling)
    frozen_theta, frozen_hurst, _ = _gauss_newton(resolved.frozen, data.count, tiling)
    scatter *= _blur(data, tiling, hurst, resolved)[:, None, None]
    low, high = (log_psi(hurst + d, tiling.h1, tiling.h2) for d in (-_STEP, _STEP))
    gradient = np.stack([np.ones_like(hurst), (low - high) / (2 * _STEP)], axis=-1) / 2
    variance = np.einsum("pk,pkl,pl->p", gradient, scatter, gradient) + resolved.variance
    error = np.sqrt(scatter[:, 1, 1])
    least_theta, most_theta = _spanning(log_theta, frozen_theta, np.sqrt(variance)) + data.log_unit
    least, most = _spanning(hurst, frozen_hurst, error)
    outside = np.maximum(0.25 - np.fmax(hurst, frozen_hurst), np.fmin(hurst, frozen_hurst) - 1)
    log_theta += data.log_unit
    return ParameterFit(
        log_theta, (least_theta, most_theta), hurst, error, (least, most), outside, resolved
    )


def with_rivals(free: ParameterFit, data: Moments, tiling: Tiling, levels: Levels) -> ParameterFit:
    """Widen the intervals to each H near ¼ that the data allow.

    There F's roughness adds white noise, and the mixture has the correlations of a higher H. But
    that part is large only where F is steep, and this shows against the level of v.
    """
    (least_theta, most_theta), (least, most) = free.log_theta_interval, free.hurst_interval
    for rival in _RIVALS:
        known = np.full_like(least, rival)
        there = resolve(data, tiling, known)
        bound = Z95 * np.sqrt(_blur(data, tiling, known, there))
        possible = np.abs(lean(there.products, data, tiling, rival)) < bound
        if rival < LOWEST_HURST:
            gain = kappa(known, 1) / (1 + there.excess)
            possible &= levels.lack(gain) < _Z_LACK
        if possible.any():
            lowest = _theta_at(data, tiling, rival, there).log_theta_interval[0]
            least = np.where(possible, np.minimum(least, rival), least)
            least_theta = np.where(possible, np.fmin(least_theta, lowest), least_theta)
    return replace(free, log_theta_interval=(least_theta, most_theta), hurst_interval=(least, most))


def lean(products: Array, data: Moments, tiling: Tiling, hurst: float) -> Array:
    """The correlations' z-score toward a larger H than this one."""
    model = correlogram((hurst,), tiling)
    precision, mean, slope = model.precision[0], model.mean[0], model.slope[0]
    pull = precision @ (slope - mean * (mean @ precision @ slope) / (mean @ precision @ mean))
    return np.asarray(products @ pull / products[:, 0] * np.sqrt(data.count / (pull @ slope)))


def _blur(data: Moments, tiling: Tiling, hurst: Array, resolved: Resolved) -> Array:
    """By what factor F's change within the cells raises the correlations' variance.

    The excess is taken off their mean, but its scatter stays. The term in g / F² is measured.
    """
    return np.asarray((1 + cell_change(data, tiling, hurst)) * (1 + resolved.excess) ** 2)


def _spanning(one: Array, other: Array, error: Array) -> Array:
    """Imbens and Manski's interval, which covers 95% whichever of two estimates is unbiased."""
    z, gap = np.full_like(error, Z95), np.nan_to_num(np.abs(other - one) / error)
    for _ in range(_ROUNDS):
        slope = (np.exp(-((z + gap) ** 2) / 2) + np.exp(-z * z / 2)) / np.sqrt(2 * np.pi)
        z -= (2 * ndtr(-Z95) - ndtr(-z - gap) - ndtr(-z)) / slope
    return np.stack([np.fmin(one, other) - z * error, np.fmax(one, other) + z * error])


def _gauss_newton(products: Array, count: Array, tiling: Tiling) -> tuple[Array, Array, Array]:
    """log θ in the products' unit, H, and the covariance of (log σ², H).

    Past the last node H follows the tangent.
    """
    model = correlogram(NODES, tiling)
    shape = products / products[:, :1]
    nearest = nearest_node(np.full(len(shape), 0.5))
    for _ in range(_ROUNDS):
        node = nearest
        scale, step = np.einsum("pkl,pl->kp", model.solution[node], shape)
        hurst = model.hurst[node] + step
        if ((nearest := nearest_node(hurst)) == node).all():
            break
    log_theta = (np.log(scale * products[:, 0]) - log_psi(hurst, tiling.h1, tiling.h2)) / 2
    return log_theta, hurst, model.covariance[node] / count[:, None, None]
