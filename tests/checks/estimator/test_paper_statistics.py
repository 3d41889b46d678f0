"""The paper's statistics, and the pieces of the default estimator, against theory."""

import numpy as np
import pytest

from roughwave.checks.estimator.correlogram import LAGS, correlogram
from roughwave.checks.estimator.increments import mixed_increments
from roughwave.checks.estimator.paper_statistics import log_psi, paper_statistics
from roughwave.checks.estimator.subgrid import kappa
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.theory.closed_forms import increment_covariance, psi
from roughwave.solver.noise.embedding import triangle_covariance
from roughwave.solver.wave.correction import lost_variances


def test_the_mixed_increments_of_a_product_are_the_products_of_the_steps():
    a, b = np.array([3, 1, 4], np.uint8), np.array([2, 7, 1, 8], np.uint8)
    assert mixed_increments(np.outer(a, b)).tolist() == np.outer([-2, 3], [5, -6, 7]).tolist()


def test_the_papers_statistics_follow_its_definitions_on_every_path():
    v = np.random.default_rng(0).standard_normal((2, 3, 4, 6))
    q, s, theta = paper_statistics(v, 0.3, 0.2, 0.05, np.sin)
    path, cells = v[1, 2], list(np.ndindex(3, 5))
    squares = sum(
        (path[i + 1, j + 1] - path[i + 1, j] - path[i, j + 1] + path[i, j]) ** 2 for i, j in cells
    )
    assert q.shape == s.shape == theta.shape == (2, 3)
    assert q[1, 2] == pytest.approx(0.01 * squares / psi(0.3, 0.2, 0.05))
    assert s[1, 2] == pytest.approx(0.01 * sum(np.sin(path[cell]) ** 2 for cell in cells))
    assert theta == pytest.approx(np.sqrt(q / s))


def test_the_papers_estimate_is_zero_where_s_is():
    v = np.zeros((3, 3))
    v[-1, -1] = 1
    q, s, theta = paper_statistics(v, 0.35, 0.1, 0.1, np.tanh)
    assert q > 0
    assert s == theta == 0


@pytest.mark.parametrize("case", [(0.26, 0.1, 0.1), (0.35, 0.3, 0.007), (0.9, 2.0, 7.0)])
def test_log_psi_is_the_logarithm_of_psi(case):
    assert np.exp(log_psi(*case)) == pytest.approx(psi(*case), rel=1e-13)


@pytest.mark.parametrize(("hurst", "h1", "h2"), [(0.3, 1, 1), (0.8, 2**0.5, 1), (0.4, 1, 3.5)])
def test_the_correlograms_scatter_is_that_of_gaussian_quadratic_forms(hurst, h1, h2):
    n1, n2 = 5, 6
    cells = np.array(list(np.ndindex(n1, n2)))
    lags = cells[None] - cells[:, None]
    exact = {
        (di, dj): increment_covariance(hurst, h1, h2, di, dj) / psi(hurst, h1, h2)
        for di in range(1 - n1, n1)
        for dj in range(1 - n2, n2)
    }
    rho = np.array([[exact[tuple(lag)] for lag in row] for row in lags])
    pairs = [(lags == lag).all(axis=-1) * 1.0 for lag in LAGS]
    forms = [(pair + pair.T) / (2 * pair.sum()) @ rho for pair in pairs]
    covariance = np.array([[2 * np.trace(a @ b) for a in forms] for b in forms])

    model = correlogram((hurst,), Tiling(n1, n2, h1, h2))
    assert model.mean[0] == pytest.approx([exact[tuple(lag)] for lag in LAGS], abs=1e-12)
    assert np.linalg.inv(model.precision[0]) == pytest.approx(n1 * n2 * covariance, abs=1e-9)


@pytest.mark.parametrize("hurst", [0.26, 0.3, 0.35, 0.5])
@pytest.mark.parametrize("steps", [1, 2, 4, 16])
def test_kappa_is_near_the_corrected_schemes_exact_sum_at_any_step(hurst, steps):
    covariance = triangle_covariance(hurst, 4 * steps)
    nodes = list(np.ndindex(steps, steps))
    # A triangle's strip, its column, and the two nodes whose mean F weights it.
    triangles = [(i + j, j - i, [(i, j), (i, j)]) for i, j in nodes]
    triangles += [(i + j + 1, j - i, [(i + 1, j), (i, j + 1)]) for i, j in nodes]
    strip, column, points = map(np.array, zip(*triangles, strict=True))
    noise = covariance[np.abs(column[:, None] - column)] * (strip[:, None] == strip)
    gaps = np.abs(points[:, None, :, None] - points[None, :, None, :]) / steps
    variogram = (gaps ** (2 * hurst)).mean(axis=(2, 3, 4))
    put_back = lost_variances(hurst)[0] * steps ** (2 - 2 * hurst)
    exact = (put_back - (noise * variogram).sum() / 2) / noise.sum()
    assert kappa(np.array(hurst), 1.0) == pytest.approx(exact, abs=0.04)
