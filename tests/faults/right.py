"""Solvers that are right, each in an awkward way. The harness must pass them."""

import numpy as np

from tests.faults.lattice import Lattice, leapfrog, rectangle_noise, staggered

exact = Lattice()
paper = Lattice(noise=rectangle_noise, step=leapfrog(), spacing=1)

# First order in the variance of U, and three times the `paper` scheme's error in a cell.
rectangles = Lattice(
    noise=lambda hurst, top, rng: rectangle_noise(hurst, top + 1, rng), step=staggered
)

# Euler's first step leaves an error of order Δ in the free wave.
euler_start = Lattice(
    start=lambda model, step, x: model.u0(x) + (step * model.v0(x) if model.v0 else 0)
)


def single_precision(model, mesh, rng):
    return exact(model, mesh, rng).astype(np.float32)


def reseeds_numpy(model, mesh, rng):
    """Right on one thread only."""
    np.random.seed(rng.integers(2**31))  # noqa: NPY002
    return exact(model, mesh, np.random.default_rng(np.random.randint(2**62)))  # noqa: NPY002


def _stale_weight(s):
    """F is read off the level of up to 16 steps ago, as if it were dear to evaluate."""
    return s.model.F(s.u[s.n - s.n % 16 + s.n % 2, s.nodes])


stale_weight = Lattice(weight=_stale_weight)

EXACT = {"exact": exact, "single_precision": single_precision, "reseeds_numpy": reseeds_numpy}
CONVERGENT = {"paper": paper, "rectangles": rectangles, "euler_start": euler_start}
