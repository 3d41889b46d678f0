"""Q-Wiener processes and kernels, against sums of modes and integrals of the covariance."""

import math

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.solver.noise.ring import ring_factors
from roughwave.solver.noise.squares import _factors

LENGTH, K = 1.5, np.arange(1, 20_000)
ENDS = ("dirichlet", "neumann", "periodic")


def modes(boundary, x):
    """Wavenumbers, and the orthonormal modes at x."""
    w = np.pi * K / LENGTH * (1 + (boundary == "periodic"))
    sines, cosines = ((2 / LENGTH) ** 0.5 * f(np.outer(w, x)) for f in (np.sin, np.cos))
    if boundary == "periodic":
        return np.r_[w, w], np.vstack([sines, cosines])
    return w, sines if boundary == "dirichlet" else cosines


def grid_of(boundary, nt=4, cells=4):
    return rw.Grid(
        nt, cells + (boundary != "periodic"), LENGTH / cells / 2, LENGTH / cells, -0.4, boundary
    )


def agree(samples, expected):
    products = samples[:, :, None] * samples[:, None, :]
    error = products.std(axis=0) / len(samples) ** 0.5
    assert (np.abs(products.mean(axis=0) - expected) <= 4.5 * error + 1e-12).all()


@pytest.mark.parametrize("s", [-0.15, 0, 0.25, 1])
@pytest.mark.parametrize("boundary", ENDS)
def test_paths_have_the_covariance_of_the_sum_of_modes(boundary, s):
    """On so coarse a lattice, every factor of the squares and their halves counts."""
    grid = grid_of(boundary, nt=3)
    (w, shapes), t = modes(boundary, grid.x - grid.x0), grid.t[-1]
    u = rw.simulate(
        rw.Wave(rw.QWiener(f"lam**{-s} * (lam > 0)" if s <= 0 else f"lam**{-s}")),
        grid,
        60_000,
        seed=1,
    )
    variances = w ** (-2 * s) * (t / 2 - np.sin(2 * w * t) / (4 * w)) / w**2
    agree(u[:, -1], shapes.T * variances @ shapes)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_the_factors_of_a_power_law_are_those_of_fractional_noise(hurst):
    scale = math.gamma(2 * hurst + 1) * np.sin(np.pi * hurst)
    found = ring_factors(
        lambda m: scale * (2 * np.pi * np.maximum(m, 1) / 512) ** (1 - 2 * hurst), 512
    )
    for ours, exact in zip(found, _factors(hurst, 512), strict=True):
        np.testing.assert_allclose(ours[200:250], exact[200:250], rtol=2e-3, atol=1e-5)


@pytest.mark.parametrize("points", ["nodes", "centres"])
@pytest.mark.parametrize("boundary", [*ENDS, None])
@pytest.mark.parametrize("text", ["exp(-r/0.4)", "exp(-(r/0.2)^2)", "1"])
def test_cells_have_the_integrals_of_the_covariance(text, boundary, points):
    noise, grid = rw.Correlated(text), grid_of(boundary, 40_000).divided(5, points)
    x = grid.x[:, None] + grid.dx * (np.arange(100) - 49.5) / 100
    inside = (np.abs(x - grid.left - LENGTH / 2) < LENGTH / 2) | (not grid.on_walls)
    r = np.abs(np.subtract.outer(x, x))
    c = noise.covariance(np.minimum(r, LENGTH - r) if boundary == "periodic" else r)
    expected = np.einsum("ia,iajb,jb->ij", inside, c, inside) * grid.dt * (grid.dx / 100) ** 2
    agree(rw.noise(noise, grid, np.random.default_rng(0)), expected)


@pytest.mark.parametrize("length", [0.1, 1e-6])
@pytest.mark.parametrize(
    ("text", "variance"),
    [
        ("exp(-r/{a})", lambda a: 2 * a * (1 + a * np.expm1(-1 / a))),
        ("exp(-(r/{a})^2)", lambda a: a * (np.pi**0.5 - a)),
        ("max(1 - r/{a}, 0) + {a}*exp(-r/1e3)", lambda a: a * (1 - a / 3) + a),
    ],
)
def test_a_correlation_that_is_far_shorter_than_the_interval_is_resolved(text, variance, length):
    noise, grid = rw.Correlated(text.format(a=length)), rw.Grid(400, 10_001, 1, 1)
    dW = rw.noise(noise, grid, np.random.default_rng(0))
    assert np.mean(dW**2) == pytest.approx(variance(length), rel=0.02 if "max" in text else 0.004)


def test_a_wave_feels_a_narrow_band_of_short_modes():
    grid = grid_of("dirichlet", nt=3)
    (w, shapes), t = modes("dirichlet", grid.x - grid.x0), grid.t[-1]
    u = rw.simulate(rw.Wave(rw.QWiener("abs(k - 3001) <= 1")), grid, 20_000, seed=1)
    variances = (np.abs(K - 3001) <= 1) * (t / 2 - np.sin(2 * w * t) / (4 * w)) / w**2
    agree(1e3 * u[:, -1], 1e6 * shapes.T * variances @ shapes)


@pytest.mark.parametrize("boundary", ENDS)
def test_a_sequence_starts_at_the_first_mode(boundary):
    grid = grid_of(boundary, 20_000, 64)
    dW = rw.noise(rw.QWiener([2, 0, 0.5]), grid, np.random.default_rng(0))
    found = (grid.to_modes(dW / grid.widths) ** 2).mean(axis=0) / grid.dt
    expected = [2, 0, 0, 0.5, 0.5, 0] if boundary == "periodic" else [2, 0, 0.5, 0, 0, 0]
    assert found[:6] == pytest.approx(expected, rel=0.05, abs=1e-9)


@pytest.mark.parametrize("boundary", [None, "neumann"])
def test_one_brownian_motion_moves_all_points_alike(boundary):
    u = rw.simulate(rw.Wave(rw.Correlated(1)), grid_of(boundary), 20_000, seed=0)[:, -1]
    assert np.ptp(u, axis=1).max() < 1e-6
    agree(u[:, :1], 0.75**3 / 3)


@pytest.mark.parametrize(
    ("make", "boundary", "said"),
    [
        (lambda: rw.QWiener("1/k - 0.2"), "dirichlet", "k = 6 has the eigenvalue -0.03"),
        (lambda: rw.QWiener([1, -1]), "neumann", "k = 1 has the eigenvalue -1"),
        (lambda: rw.QWiener("k^2"), "dirichlet", "no solution exists"),
        (lambda: rw.QWiener("0"), "dirichlet", "no mode has any noise"),
        (lambda: rw.QWiener("k^-2"), None, "Give --boundary"),
        (lambda: rw.QWiener("x^-2"), "dirichlet", "The variable is k"),
        (lambda: rw.QWiener("open('f')"), "dirichlet", "not a known function"),
        (lambda: rw.Correlated("r < 0.3"), "dirichlet", "not positive definite"),
        (lambda: rw.Correlated("r < 1e-6"), "dirichlet", "not positive definite"),
        (lambda: rw.Correlated("exp(-r/1e-30)"), None, "For white noise, give --hurst"),
        (lambda: rw.Correlated("cos(1e6*r)"), None, "changes abruptly far from r = 0"),
        (lambda: rw.Correlated("r^-0.5"), None, "give --hurst"),
        (lambda: rw.Correlated("exp(-r^2)"), "periodic", "on this ring"),
    ],
)
def test_a_noise_that_does_not_exist_is_refused(make, boundary, said):
    with pytest.raises(rw.InputError, match=said):
        rw.simulate(rw.Wave(make()), grid_of(boundary))


def test_what_cannot_use_such_a_noise_says_so(tmp_path, capsys):
    model, file = rw.Wave(rw.QWiener("k^-2")), str(tmp_path / "u.npz")
    for refused in (
        lambda: rw.simulate(model, rw.Mesh(4, 4, 1, 1, 0)),
        lambda: rw.verify(model=model),
    ):
        with pytest.raises(rw.InputError, match="for fractional noise"):
            refused()
    command = ["simulate", "--eigenvalues", "1/lam", "--boundary", "neumann", "--out", file]
    assert (main(command), main(["estimate", file]), main([*command, "--hurst", "0.4"])) == (
        0,
        2,
        2,
    )
    shown = capsys.readouterr()
    assert "the constant mode gets no noise" in shown.out
    assert "not fractional" in shown.err
    assert "each declare a noise" in shown.err
