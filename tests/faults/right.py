"""Solvers that are right, each in an awkward way. The harness must pass them."""

import numba
import numpy as np

from roughwave.solver.noise.embedding import rectangle_covariance
from roughwave.solver.wave.schemes import Scheme
from tests.faults.lattice import Lattice, leapfrog, rectangle_noise, staggered

exact = Lattice()
paper = Lattice(noise=rectangle_noise, step=leapfrog(), spacing=1)

# First order in the variance of U, and three times the `paper` scheme's error in a cell.
rectangles = Lattice(
    noise=lambda hurst, top, rng: rectangle_noise(hurst, top + 1, rng), step=staggered
)

# Euler's first step leaves an error of order Δ in the free wave.
euler_start = Lattice(
    start=lambda model, step, x: model.u0(x) + (step * model.v0(x) if model.v0 is not None else 0)
)


def single_precision(model, mesh, rng):
    return exact(model, mesh, rng).astype(np.float32)


def reseeds_numpy(model, mesh, rng):
    """Right on one thread only."""
    np.random.seed(rng.integers(2**31))  # noqa: NPY002
    return exact(model, mesh, np.random.default_rng(np.random.randint(2**62)))  # noqa: NPY002


def stale(period):
    """F is read off a new level only once in `period` steps, as if it were expensive."""
    return Lattice(weight=lambda s: s.model.F(s.u[s.n - s.n % period + s.n % 2, s.nodes]))


stale_weight = stale(8)

EXACT = {"exact": exact, "single_precision": single_precision, "reseeds_numpy": reseeds_numpy}
CONVERGENT = {"paper": paper, "rectangles": rectangles, "euler_start": euler_start}


def _wide_covariance(hurst, count):
    """Rectangles two steps wide at the even places. The odd ones are not used."""
    row = np.zeros(count)
    row[::2] = 4**hurst * rectangle_covariance(hurst, len(row[::2]))
    return row


@numba.njit(nogil=True, cache=True)
def _wide_step(u, f, noise, gain, carry, new):
    for r in range(new.shape[0]):
        for m in range(new.shape[1]):
            source = gain * (f[r, m] + f[r, m + 1]) / 2 * noise[r, 2 * m]
            new[r, m] = u[r, m] + u[r, m + 1] + carry[r, m] + source
            carry[r, m] = -u[r, m + 1]


# The law of `rectangles` in the form of a built-in scheme, which is fast enough to calibrate.
BATCHED = {"rectangles": Scheme(_wide_covariance, 2, _wide_step)}
