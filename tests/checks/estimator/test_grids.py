"""Estimates from a whole time-by-space record."""

import tracemalloc

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

import roughwave as rw
from roughwave.checks.estimator.correlogram import LAGS, correlogram
from roughwave.checks.estimator.grid_cells import grid_cells
from roughwave.checks.paper.experiments.scenarios import Constant, bump
from roughwave.checks.theory.closed_forms import point_covariance
from tests.faults.examples import SCHEMES, chessboard

MODEL = rw.Model(0.35, 0.8, np.tanh, bump, np.zeros_like)
SQUARE = rw.Grid(64, 65, 1 / 64, 1 / 64, -0.5)


def estimate(u, grid=SQUARE, **options):
    return rw.estimate(u, dt=grid.dt, dx=grid.dx, **{"F": np.tanh} | options)


def names(u, grid=SQUARE):
    try:
        return [warning.name for warning in estimate(u, grid).warnings]
    except rw.InputError as refusal:
        return [refusal.name]


@pytest.mark.parametrize(
    ("dt", "dx", "side"),
    [(0.01, 0.01, 0.01), (0.005, 0.01, 0.01), (0.03, 0.01, 0.03), (0.02, 0.03, 0.06),
     (0.003333333, 0.01, 0.01), (0.001, 0.01, 0.01), (0.07, 0.01, 0.07)],
)  # fmt: skip
def test_a_cells_sides_follow_the_two_characteristics(dt, dx, side):
    times, places = np.meshgrid(dt * np.arange(121), dx * np.arange(141), indexing="ij")
    (t, tiling), (x, _) = grid_cells(times, dt, dx), grid_cells(places, dt, dx)
    for field, corner, sign in ((t, (1, 0), 1), (t, (0, 1), 1), (x, (1, 0), -1), (x, (0, 1), 1)):
        step = tiling.corner(field, *corner) - tiling.corner(field, 0, 0)
        np.testing.assert_allclose(sign * step, side, rtol=1e-6)
    assert tiling.h1 == tiling.h2 == pytest.approx(2**0.5 * side, rel=1e-6)


@pytest.mark.parametrize(
    ("lengths", "message"),
    [
        ({"dt": 0.01, "dx": 0.01 * np.sqrt(2)}, "not a ratio of small whole numbers"),
        ({"dt": 0.00333, "dx": 0.01}, "more digits"),
        ({"dt": 0.009, "dx": 0.01}, "every 10 row.* and 9 column.*needs 61 rows and 55 columns"),
        ({"dt": 0, "dx": 0.01}, "dt=0 must be greater than 0"),
        ({"dt": 1}, "or dt and dx"),
        ({"dt": 1, "dx": 1, "l1": 1, "l2": 1}, "or dt and dx"),
        ({}, "or dt and dx"),
    ],
)
def test_steps_that_allow_no_cells_say_why(lengths, message):
    with pytest.raises(rw.InputError, match=message):
        rw.estimate(np.zeros((30, 30)), F=np.tanh, **lengths)


@pytest.mark.parametrize(("down", "across"), [(1, 1), (2, 1)])
def test_overlapping_cells_scatter_as_the_solutions_covariance_says(down, across):
    shape, hurst = (7 * down + 1, 14 * across + 15), 0.3
    t, x = (each.ravel() for each in np.mgrid[: shape[0], : shape[1]] / [[[down]], [[across]]])
    tiling = grid_cells(np.zeros(shape), 1 / down, 1 / across)[1]
    cells = tiling.increments(np.eye(t.size).reshape(-1, *shape)).reshape(t.size, -1)
    rho = cells.T @ point_covariance(hurst, t[:, None], x[:, None], t, x) @ cells
    rho /= rho[0, 0]
    places = np.arange(len(rho)).reshape(1, tiling.rows, tiling.columns)
    forms = np.zeros((len(LAGS), *rho.shape))
    for form, lag in zip(forms, LAGS, strict=True):
        first, second = (each.ravel() for each in tiling.pairs(places, *lag))
        form[first, second] = 1 / len(first)
    forms = (forms + forms.swapaxes(1, 2)) / 2 @ rho
    model = correlogram((hurst,), tiling)
    assert model.mean[0] == pytest.approx(np.einsum("kaa->k", forms), abs=1e-9)
    covariance = 2 * len(rho) * np.einsum("kab,lba->kl", forms, forms)
    assert np.linalg.inv(model.precision[0]) == pytest.approx(covariance, abs=1e-8)


def test_the_interval_covers_and_is_narrower_than_that_of_the_largest_diamond():
    paths = rw.simulate(MODEL, SQUARE, 400, seed=0)
    found = [estimate(u, hurst=0.35) for u in paths]
    low, high = np.transpose([each.theta_interval for each in found])
    assert np.mean((low <= 0.8) & (high >= 0.8)) == pytest.approx(0.95, abs=0.033)  # 3 errors
    assert np.mean([bool(each.warnings) for each in found]) <= 0.02
    i, j = np.ogrid[:33, :33]
    diamond = rw.estimate(paths[0][i + j, 32 + j - i], 2**-0.5, 2**-0.5, hurst=0.35, F=np.tanh)
    assert np.ptp(diamond.theta_interval) > 1.4 * np.mean(high - low)


def test_a_thin_record_is_used_whole_and_in_linear_memory():
    grid = rw.Grid(1999, 20, 1 / 256, 1 / 256)
    u = rw.simulate(rw.Model(0.35, 1.3, Constant(1.0)), grid, seed=0)[0]
    estimate(u[:50], grid)
    tracemalloc.start()
    found = estimate(u, grid, F=Constant(1.0), hurst=0.35)
    memory = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.theta == pytest.approx(1.3, rel=0.02)
    assert np.ptp(found.theta_interval) < 0.03
    assert memory < 20 * u.nbytes


SOURCES = {
    "split_leapfrog": "grid-scheme",
    "spectral": "grid-scheme",
    "leapfrog": "dispersion",
    "trigonometric": "dispersion",
    "crank_nicolson": "grid-scheme",
    "backward_euler": "dispersion",
    "chessboard": "chessboard",
}


@pytest.mark.parametrize(("scheme", "name"), SOURCES.items())
def test_a_schemes_own_grid_is_named(scheme, name):
    solve, courant = (chessboard, 1.0) if scheme == "chessboard" else SCHEMES[scheme][:2]
    grid, rng = rw.Grid(64, 65, courant / 64, 1 / 64, -0.5), np.random.default_rng(0)
    found = [names(solve(MODEL, grid, rw.noise(0.35, grid, rng)), grid) for _ in range(20)]
    assert found.count([name]) >= 19


def test_other_bad_records_keep_their_own_names():
    u, rng = rw.simulate(MODEL, SQUARE, seed=0)[0], np.random.default_rng(0)
    for size in (0.01, 0.05):
        assert names(u + size * rng.standard_normal(u.shape)) == ["measurement-noise"]
    assert names(gaussian_filter(u, 2)) == ["smooth-data"]
    assert names(u.T)


def test_running_out_of_memory_is_named_and_not_laid_on_f():
    def F(u):
        raise MemoryError

    with pytest.raises(rw.InputError, match=r"^out-of-memory"):
        estimate(rw.simulate(MODEL, SQUARE, seed=0)[0], F=F)


def test_a_grid_with_time_along_its_columns_is_refused_or_covered():
    grid, seen = rw.Grid(36, 41, 1 / 64, 1 / 64), []
    for u in rw.simulate(rw.Model(0.42, u0=lambda x: np.exp(-x * x)), grid, 100, seed=0):
        assert estimate(u, grid).theta == estimate(u.T, grid, time_axis=1).theta
        try:
            found = estimate(u.T, grid)
            seen.append(found.warnings or found.theta_interval[0] <= 1 <= found.theta_interval[1])
        except rw.InputError as refusal:
            seen.append(refusal.name)
            assert estimate(u.T, grid, time_axis=0).theta > 0
    assert seen.count("orientation") > 25
    assert seen.count(False) <= 11


@pytest.mark.parametrize("speed", [0.5, 3])
def test_theta_is_that_of_the_equation_with_the_given_speed(speed):
    grid = rw.Grid(96, 129, 1 / (64 * speed), 1 / 64)
    (u,) = rw.simulate(rw.Model(0.35, 0.8, u0=np.cos, speed=speed), grid, seed=0)
    found = estimate(u, grid, speed=speed, hurst=0.35)
    assert (found.theta, found.paper_theta) == pytest.approx((0.8, 0.8), rel=0.04)
    with pytest.raises(rw.InputError, match="null mesh has the speed 1"):
        rw.estimate(u, 1, 1, np.tanh, speed=speed)
