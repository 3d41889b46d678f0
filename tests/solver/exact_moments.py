"""Exact moments of linear equations on an interval. They share no code with the solver.

Additive noise: u is a sum of modes. The noise gives the modes j and k the covariance C_jk in a unit
of time, and a mode answers a kick with g_k(s). So Cov(u_j, u_k) = C_jk ∫ g_j(s) g_k(s) ds.

F(u) = u with white noise: the covariance of u obeys a closed linear equation.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class Interval:
    length: float
    boundary: str

    def modes(self, count):
        """k, the wavenumber and the phase of each mode √(2/L) · cos(ω x − phase), and its size."""
        index = np.arange(count)
        if self.boundary == "periodic":
            k, phase = (index + 1) // 2, np.pi / 2 * (index % 2)
        elif self.boundary == "dirichlet":
            k, phase = index + 1, np.full(count, np.pi / 2)
        else:
            k, phase = index, np.zeros(count)
        w = k * np.pi / self.length * (2 if self.boundary == "periodic" else 1)
        return k, w, phase, np.sqrt(np.where(k > 0, 2, 1) / self.length)

    def shapes(self, count, x):
        _, w, phase, size = self.modes(count)
        return size[:, None] * np.cos(np.outer(w, x) - phase[:, None])

    def box(self, count, left, right):
        """The coefficients of the function that is 1 on [left, right]."""
        _, w, _, _ = self.modes(count)
        middle = self.shapes(count, [(left + right) / 2])[:, 0]
        return (right - left) * np.sinc(w * (right - left) / (2 * np.pi)) * middle


def heat_response(w, t, diffusivity, slope=0.0):
    """Of a mode to a kick, for u_t = ν u_xx + slope · u. The axes are (time, mode)."""
    return np.exp(np.multiply.outer(t, slope - diffusivity * w**2))


def wave_response(w, t, speed=1.0, damping=0.0, slope=0.0):
    """The same for u_tt + γ u_t = c² u_xx + slope · u; and then its answer to a displacement."""
    t = np.asarray(t, float)[..., None]
    root = np.sqrt(damping**2 / 4 + slope - (speed * w) ** 2 + 0j)
    root = np.where(np.abs(root * t) < 1e-6, 1e-6 / np.maximum(t, 1e-300), root)
    slow, fast = np.exp((root - damping / 2) * t), np.exp((-root - damping / 2) * t)
    kick = (slow - fast) / (2 * root)
    return kick.real, ((slow + fast) / 2 + damping / 2 * kick).real


def heat_squares(w, t, diffusivity, slope=0.0):
    """∫ g(s)² ds up to t, for each mode."""
    return t * special.exprel(2 * t * (slope - diffusivity * w**2))


def wave_squares(w, t, speed=1.0, damping=0.0, slope=0.0):
    """The same for waves. g is the difference of two exponentials, over that of their rates."""
    root = np.sqrt(damping**2 / 4 + slope - (speed * w) ** 2 + 0j)
    root = np.where(np.abs(root * t) < 1e-4, 1e-4 / t, root)

    def integral(rate):
        z = np.where(np.abs(rate * t) < 1e-30, 1e-30, rate * t)
        return t * np.expm1(z) / z

    terms = (
        integral(2 * root - damping) + integral(-2 * root - damping) - 2 * integral(-damping + 0j)
    )
    return (terms / (4 * root**2)).real


def heat_kernel_variance(structure, interval, x, t, diffusivity, lag=0.0, cells=2048):
    """Var(u(t, x) − u(t, x + lag)), or Var u(t, x) if there is no lag, for a noise of the line.

    The noise has the integral W over [0, r] in a unit of time, and `structure`(r) is Var W. The
    kernel of each age s is a sum of images. It is taken as constant on cells that crowd to x.
    """
    length, total = interval.length, 0.0
    log_ages = np.linspace(np.log(t) - 60, np.log(t), 121)
    for age, weight in zip(np.exp(log_ages), _simpson(log_ages), strict=True):
        width = np.sqrt(4 * diffusivity * age)
        near = np.linspace(-5, 5, cells // 16) * width
        centres = [x, x + lag] if lag else [x]
        edges = np.concatenate(
            [
                *(np.add.outer([c - length, c, c + length], near).ravel() for c in centres),
                np.linspace(0, length, 65),
            ]
        )
        edges = np.unique(np.clip(edges, 0, length))
        kernel = _kernel_means(interval, x, width, edges)
        if lag:
            kernel -= _kernel_means(interval, x + lag, width, edges)
        jumps = np.diff(kernel, prepend=0, append=0)
        edges, jumps = edges[jumps != 0], jumps[jumps != 0]
        total -= (
            weight * age * jumps @ structure(np.abs(np.subtract.outer(edges, edges))) @ jumps / 2
        )
    return total


def _simpson(points):
    weights = np.where(np.arange(points.size) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1
    return weights * (points[1] - points[0]) / 3


def _kernel_means(interval, x, width, edges):
    """The heat kernel from x, averaged over each cell."""
    period = interval.length * (1 if interval.boundary == "periodic" else 2)
    shifts = period * np.arange(-(turns := int(6 * width / period) + 2), turns + 1)

    def primitive(source):
        return special.erf((edges[:, None] - source - shifts) / width).sum(axis=1) / 2

    sign = {"dirichlet": -1, "neumann": 1, "periodic": 0}[interval.boundary]
    return np.diff(primitive(x) + sign * primitive(-x)) / np.diff(edges)


def anderson_variance(interval, u0, theta, diffusivity, t, points=48):
    """The mean over x of Var u(t, x), for u_t = ν u_xx + θ u Ẇ with white noise, to first order in
    θ²: θ² ∫∫ p(t − s; x, y)² m(s, y)² dy ds, where m is the mean. u0 holds its coefficients."""
    count = 4000
    _, w, _, _ = interval.modes(count)
    y = (np.arange(512) + 0.5) * interval.length / 512
    squares, shapes = interval.shapes(count, y) ** 2, interval.shapes(len(u0), y)
    angles, weights = np.polynomial.legendre.leggauss(points)
    angles = np.pi / 4 * (angles + 1)  # s = t sin², which takes off the roots at both ends
    s, ds = t * np.sin(angles) ** 2, t * np.sin(2 * angles) * weights * np.pi / 4
    mean = (heat_response(w[: len(u0)], s, diffusivity) * u0) @ shapes
    spread = heat_response(w, 2 * (t - s), diffusivity) @ squares
    return theta**2 * ds @ (spread * mean**2).mean(axis=1)


def wave_second_moment(theta, t):
    """E u² on the line for u_tt = u_xx + θ u Ẇ with white noise, u0 = 0 and v0 = 1.

    It solves m(t) = t² + (θ²/2) ∫ (t − s) m(s) ds, so m″ = 2 + θ² m / 2.
    """
    return 4 / theta**2 * (np.cosh(theta * t / 2**0.5) - 1)
