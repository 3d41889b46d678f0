"""A right solver with a seam at every place where a real one might go wrong."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numba
import numpy as np
import scipy.fft

from roughwave.solver.noise.embedding import rectangle_covariance, strips, triangle_covariance


def cone_noise(hurst, top, rng, covariance=triangle_covariance):
    """Right noise on the unit lattice. Row n is strip n; outside the light cone it is zero."""
    noise = np.zeros((top, 2 * top - 1))
    for n, strip in enumerate(strips(covariance, hurst, top, 1, rng)):
        noise[n, n : 2 * top - 1 - n] = strip[0]
    return noise


def rectangle_noise(hurst, top, rng):
    return cone_noise(hurst, top, rng, rectangle_covariance)


def circulant_noise(row, rows, draw):
    """Periodic rows whose covariance at lags 0 … period / 2 is `row`; `draw(shape)` is white."""
    period = 2 * (len(row) - 1)
    eigenvalues = scipy.fft.fft(np.append(row, row[-2:0:-1])).real
    white = draw(((rows + 1) // 2, 2 * period)).view(complex)
    both = scipy.fft.fft(np.sqrt(np.maximum(eigenvalues, 0) / period) * white)
    return np.vstack([both.real, both.imag])[:rows]


@numba.njit(nogil=True, cache=True)
def triangle(u, carry, n, f, noise):
    for m, column in enumerate(range(n + 1, u.shape[1] - n - 1, 2)):
        upper = (f[m] + f[m + 1]) / 2 * noise[n, column - 1]
        u[n + 1, column] = u[n, column - 1] + u[n, column + 1] + carry[column] + upper
        if m:
            carry[column - 1] = f[m] * noise[n, column - 2] - u[n, column - 1]


@numba.njit(nogil=True, cache=True)
def staggered(u, carry, n, f, noise):
    """Each node takes the noise of a rectangle two steps wide: right, but only to first order."""
    for m, column in enumerate(range(n + 1, u.shape[1] - n - 1, 2)):
        area = noise[n + 1, column] + noise[n + 1, column + 1]
        source = (f[m] + f[m + 1]) / 2 * area
        u[n + 1, column] = u[n, column - 1] + u[n, column + 1] + carry[column] + source
        carry[column - 1] = -u[n, column - 1]


def leapfrog(courant2=1.0, now=1.0, before=1.0):
    """The `paper` scheme, unless the Courant number or the noise's two shares are changed."""

    def step(u, carry, n, f, noise):
        _leapfrog(u, carry, n, f, noise, courant2, now, before)

    return step


@numba.njit(nogil=True, cache=True)
def _leapfrog(u, carry, n, f, noise, courant2, now, before):
    for column in range(n + 1, u.shape[1] - n - 1):
        g, sides = f[column - n] * noise[n, column - 1], u[n, column - 1] + u[n, column + 1]
        wave = courant2 * sides + 2 * (1 - courant2) * u[n, column]
        u[n + 1, column] = wave + carry[column] + now * g
        carry[column] = before * g - u[n, column]


@dataclass
class State:
    """What a seam may look at. u[n, c] is at time n Δ and position x[c]."""

    model: object
    mesh: object
    x: np.ndarray
    u: np.ndarray
    carry: np.ndarray
    noise: np.ndarray
    n: int = 0
    nodes: slice | None = None

    @property
    def now(self):
        return self.u[self.n, self.nodes]

    @cached_property
    def _rightward(self):
        """I₀(t, x) is this at x + t, plus u0 less this at x − t."""
        return self.model.free_wave((self.x - self.x[0]) / 2, (self.x + self.x[0]) / 2)

    @property
    def free(self):
        left, right = slice(0, self.x.size - 2 * self.n, 2), slice(2 * self.n, None, 2)
        return self._rightward[right] + self.u[0, left] - self._rightward[left]


@dataclass(frozen=True)
class Lattice:
    noise: Callable = cone_noise
    gain: Callable = lambda model, mesh: model.theta / 2 * mesh.step ** (model.hurst + 0.5)
    weight: Callable = lambda s: s.model.F(s.now)
    start: Callable = lambda model, step, x: model.free_wave(step, x)
    step: Callable = triangle
    spacing: int = 2
    before: Callable | None = None  # may change the state before each step

    def __call__(self, model, mesh, rng):
        t, x = mesh.points()
        level = np.rint(t / mesh.step).astype(int)
        top = level[-1, -1]
        column = top + np.rint((x - x[-1, -1]) / mesh.step).astype(int)
        positions = x[-1, -1] + mesh.step * np.arange(-top, top + 1)
        u, carry = np.zeros((top + 1, 2 * top + 1)), np.zeros(2 * top + 1)
        u[0] = model.free_wave(0.0, positions)
        carry[1:-1] = self.start(model, mesh.step, positions[1:-1]) - u[0, :-2] - u[0, 2:]
        noise = self.noise(model.hurst, top, rng)
        noise *= self.gain(model, mesh)
        state = State(model, mesh, positions, u, carry, noise)
        for n in range(top):
            state.n, state.nodes = n, slice(n, 2 * top + 1 - n, self.spacing)
            if self.before:
                self.before(state)
            self.step(u, carry, n, self.weight(state), noise)
        return u[level, column]
