"""`converge --noise` on right generators, on wrong ones, and on two packages."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy.linalg import cholesky, toeplitz

import roughwave as rw
from tests.faults.examples import FOLDER

quick = partial(rw.converge, profile="quick", workers=1)


def factored(lags=lambda d, nx: d, inputs=lambda rng, shape: rng.standard_normal(shape), cut=None):
    def generate(hurst, grid, rng):
        d = lags(np.arange(grid.nx, dtype=float), grid.nx)
        row = ((d + 1) ** (2 * hurst) + np.abs(d - 1) ** (2 * hurst)) / 2 - d ** (2 * hurst)
        root = cholesky(toeplitz(np.where(d < (cut or np.inf), row, 0)))
        return inputs(rng, (grid.nt, grid.nx)) @ root * grid.dt**0.5 * grid.dx**hurst

    return generate


def changed(change):
    return lambda hurst, grid, rng: change(rw.noise(hurst, grid, rng), grid)


def one_long_row(hurst, grid, rng):
    return rw.noise(hurst, replace(grid, nt=1, nx=grid.nt * grid.nx), rng).reshape(grid.nt, -1)


def same_energy(dW, grid):
    return dW * np.sqrt(grid.dt * grid.dx**0.7 / np.mean(dW**2, axis=1, keepdims=True))


WRONG = {
    "density": (changed(lambda dW, g: dW / g.dx), "scale", "dt^(0.50) · dx^(-0.65)"),
    "no_time_step": (changed(lambda dW, g: dW / g.dt**0.5), "scale", "dt^(0.00) · dx^(0.35)"),
    "loud": (changed(lambda dW, g: 1.02 * dW), "scale", "1.02 · dt"),
    "starts_at_zero": (changed(lambda dW, g: dW * (g.x > g.x0)), "scale", "first column"),
    "other_hurst": (lambda h, g, rng: rw.noise(h + 0.02, g, rng), "covariance", "lag 1"),
    "cut_off": (factored(cut=30), "far-lags", "sum of m"),
    "periodic": (factored(lambda d, nx: np.minimum(d, nx - d)), "far-lags", ""),
    "no_zero_mode": (changed(lambda dW, g: dW - dW.mean(1, keepdims=True)), "far-lags", ""),
    "rows_reused": (changed(lambda dW, g: dW[np.arange(g.nt) % 17]), "independence", "lag 17"),
    "one_long_row": (one_long_row, "independence", "rows' sums"),
    "few_seeds": (
        lambda h, g, rng: rw.noise(h, g, np.random.default_rng(rng.integers(1000))),
        "independence",
        "repeat",
    ),
    "coins": (factored(inputs=lambda rng, shape: rng.choice([-1, 1], shape)), "normality", "kurt"),
    "standardised": (changed(same_energy), "normality", "energy"),
    "global_state": (lambda h, g, rng: rw.noise(h, g, np.random.default_rng()), "contract", "rng"),
    "transposed": (changed(lambda dW, g: dW.T), "contract", "(12, 5) for (nt, nx) = (5, 12)"),
}


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_generator_fails_by_name(name):
    generator, check, said = WRONG[name]
    (found,) = quick(noise=generator, only=f"noise.{check}").checks
    assert found.verdict == "fail"
    assert said in found.message


@pytest.mark.parametrize("hurst", [0.26, 0.5, 0.8])
def test_our_noise_passes(hurst):
    quick(noise=rw.noise, hurst=hurst).assert_passed()


def test_another_method_passes():
    quick(noise=factored()).assert_passed()


@pytest.mark.parametrize("package", ["stochastic", "fbm"])
def test_a_package_passes(package):
    pytest.importorskip(package, exc_type=ImportError)
    quick(noise=f"{FOLDER / 'noise_packages.py'}:from_{package}").assert_passed()
