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


@dataclass(frozen=True)
class Response:
    """g(s) = Σ weight · exp(rate · s) for each mode. The axes are (term, mode)."""

    weights: np.ndarray
    rates: np.ndarray

    def __call__(self, t):
        return (self.weights * np.exp(self.rates * t)).sum(axis=0).real

    def squares(self, t):
        """∫ g(s)² ds up to t."""
        z = (self.rates[:, None] + self.rates) * t + 0j
        z = np.where(np.abs(z) < 1e-30, 1e-30, z)
        return t * (self.weights[:, None] * self.weights * np.expm1(z) / z).sum(axis=(0, 1)).real

    def increment(self, lag):
        """g(s + lag) − g(s)."""
        return Response(self.weights * np.expm1(self.rates * lag), self.rates)


def heat_response(w, diffusivity, slope=0.0):
    """The response to a kick, for u_t = ν u_xx + slope · u."""
    return Response(np.ones((1, w.size)), (slope - diffusivity * w**2)[None])


def wave_responses(w, time, speed=1.0, damping=0.0, slope=0.0):
    """The responses to a kick and to a displacement, up to that time.

    The equation is u_tt + γ u_t = c² u_xx + slope · u.
    """
    root = np.sqrt(damping**2 / 4 + slope - (speed * w) ** 2 + 0j)
    root = np.where(np.abs(root * time) < 1e-3, 1e-3 / time, root)  # the two rates must differ
    rates = np.array([root, -root]) - damping / 2
    kick = np.array([[1], [-1]]) / (2 * root)
    return Response(kick, rates), Response(-kick * rates[::-1], rates)


def heat_kernel_variance(structure, interval, x, t, lag=0.0):
    """Var(u(t, x) − u(t, x + lag)), or Var u(t, x) if there is no lag, for u_t = u_xx + Ẇ.

    Ẇ is a noise of the whole line, and `structure`(r) is the variance of its integral over a length
    r. The heat kernel of each age is a sum of images, and is taken as constant on small cells.
    """
    length, total = interval.length, 0.0
    log_ages = np.linspace(np.log(t) - 30, np.log(t), 61)
    centres = np.add.outer([x, x + lag], [-length, 0, length]).ravel()
    for age, weight in zip(np.exp(log_ages), _simpson(log_ages), strict=True):
        width = np.sqrt(4 * age)
        near = np.add.outer(centres, np.linspace(-4, 4, 97) * width)
        edges = np.unique(np.clip(np.append(near, np.linspace(0, length, 33)), 0, length))
        kernel = _kernel_means(interval, x, width, edges)
        if lag:
            kernel -= _kernel_means(interval, x + lag, width, edges)
        jumps = np.diff(kernel, prepend=0, append=0)
        distances = np.abs(np.subtract.outer(edges, edges))
        total -= weight * age * jumps @ structure(distances) @ jumps / 2
    return total


def _simpson(points):
    weights = np.where(np.arange(points.size) % 2, 4.0, 2.0)
    weights[[0, -1]] = 1
    return weights * (points[1] - points[0]) / 3


def _kernel_means(interval, x, width, edges):
    """The heat kernel from x, averaged over each cell."""
    period = interval.length * (1 if interval.boundary == "periodic" else 2)
    turns = int(6 * width / period) + 2
    shifts = period * np.arange(-turns, turns + 1)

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
    mean = (np.exp(-diffusivity * np.outer(s, w[: len(u0)] ** 2)) * u0) @ shapes
    spread = np.exp(-2 * diffusivity * np.outer(t - s, w**2)) @ squares
    return theta**2 * ds @ (spread * mean**2).mean(axis=1)


def wave_second_moment(theta, t):
    """E u² on the line for u_tt = u_xx + θ u Ẇ with white noise, u0 = 0 and v0 = 1.

    It solves m(t) = t² + (θ²/2) ∫ (t − s) m(s) ds, so m″ = 2 + θ² m / 2.
    """
    return 4 / theta**2 * (np.cosh(theta * t / 2**0.5) - 1)


def assert_within_bound(values, exact, precision=0.025):
    """The mean of independent values is within the manual's 5% of the exact one, as far as a sample
    can show whose relative standard error is under `precision`."""
    error = np.std(values, ddof=1) / len(values) ** 0.5
    assert error < precision * exact
    assert abs(np.mean(values) - exact) < 0.05 * exact + 3 * error
