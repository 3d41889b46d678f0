"""The fit, on averages whose coefficients are known."""

import numpy as np
import pytest

from roughwave.checks.study.residual.averaging import Averaging
from roughwave.checks.study.residual.regression import DEVIATIONS, Regression, System
from roughwave.solver.grid import Grid

ROWS = 300


def system(rng, change, own_error=0.0, step=1.0, scatter=1e-3, absorber=None):
    term, other = rng.standard_normal((2, ROWS, 1))
    absorber = step * (term if absorber == "alike" else rng.standard_normal((ROWS, 1)))
    residual = change * term + own_error * absorber + scatter * rng.standard_normal((ROWS, 1))
    return System(residual[:, 0], {"term": term, "other": other}, absorber, size=1.0)


def estimate(regression, grid=0):
    value, uncertainty = regression.fit(["term", "other"]).sum_of({"term": np.ones((1, 1))}, grid)
    return value.item(), uncertainty.item()


def test_an_uncertainty_is_so_many_deviations_of_the_estimate():
    rng = np.random.default_rng(0)
    found = np.array([estimate(Regression([system(rng, 0.02, 0.3)])) for _ in range(200)])
    values, uncertainties = found.T
    assert values.mean() == pytest.approx(0.02, abs=2e-5)
    assert DEVIATIONS * values.std() == pytest.approx(uncertainties.mean(), rel=0.15)


def test_an_absorber_that_is_like_a_term_makes_that_term_uncertain_by_its_size():
    exact = system(np.random.default_rng(1), 0.02, 0.5, step=0.1, scatter=0, absorber="alike")
    value, uncertainty = estimate(Regression([exact]))
    assert (value, uncertainty) == pytest.approx((0.07, 0.1), rel=1e-3)


def test_grids_that_share_an_absorber_show_the_limit_of_a_change():
    rng = np.random.default_rng(2)
    systems = [system(rng, 0.02, 0.5, step, 1e-6, "alike") for step in (0.1, 0.05)]
    values, root = Regression(systems, (0, 0)).fit(["term"]).on_each_grid("term")
    richardson = np.array([-1, 2])
    assert richardson @ values == pytest.approx(0.02, abs=1e-6)
    assert np.linalg.norm(richardson @ root) < 1e-6 < 1e-2 < np.linalg.norm(root[1])


@pytest.mark.parametrize("orders", [(1, 0), (2, 0), (3, 0), (0, 1), (1, 2), (0, 4)])
def test_the_average_of_a_difference_is_taken_by_parts(orders):
    grid = Grid(40, 41, 0.1, 0.025, boundary="dirichlet")
    average = Averaging.of(grid.t[2:-1], grid.x[1:-1], grid, 0, 1)
    values = differences = np.random.default_rng(3).standard_normal((38, 39))
    for axis, order in enumerate(orders):
        for _ in range(order // 2):
            differences = (
                np.roll(differences, 1, axis) - 2 * differences + np.roll(differences, -1, axis)
            )
        if order % 2:
            differences = (np.roll(differences, 1, axis) - np.roll(differences, -1, axis)) / 2
    (by_parts,) = average.of_differences(values, [orders])
    assert by_parts == pytest.approx(average(differences), abs=1e-12)
