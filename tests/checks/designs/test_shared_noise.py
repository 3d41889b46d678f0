"""The grids of a study and its reference share one noise."""

from fractions import Fraction

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.designs import rough_paths
from roughwave.checks.designs.levels import Levels, simple_ratio
from roughwave.checks.theory.closed_forms import point_covariance


@pytest.mark.parametrize("courant", ["1/2", "1", "3/4", "2/3", "2/5", "5/2"])
def test_every_grid_and_the_reference_get_the_same_noise(courant, monkeypatch):
    """With the density (1 + t)(2 + x) in place of noise, all of them are known integrals."""
    levels, hurst = Levels(Fraction(courant), 3), 0.35
    coarse, step = levels.grid(0), levels.grid(2).dx / levels.lattice

    def integrals(hurst, rows, width, rng):
        t = step * (np.arange(rows)[:, None] + 0.5)
        x = coarse.x0 - coarse.dx / 2 + step * (np.arange(width) + 0.5)
        yield (1 + t) * (2 + x) * step ** (1.5 - hurst), np.zeros((rows, width))

    monkeypatch.setattr(rough_paths, "cut_squares", integrals)
    problems, truth = rough_paths.RoughPaths("", hurst, levels, 1).pose(None)
    for problem in problems:
        grid = problem.grid
        density = (1 + grid.t[:-1, None] + grid.dt / 2) * (2 + grid.x)
        assert problem.dW == pytest.approx(density * grid.dt * grid.dx, rel=1e-10)
        assert grid.t[-1] == pytest.approx(coarse.t[-1])
    grid, gain = levels.grid(2), rough_paths.THETA * rough_paths.WEIGHT
    t, x = grid.dx * np.arange(levels.reach(2) + 1)[:, None], grid.x[levels.window(2)]
    # Without E a triangle is half of two squares, which is right to the second order.
    assert truth.exact == pytest.approx(gain * (t**2 / 2 + t**3 / 6) * (2 + x), abs=step**2)


def test_the_reference_has_the_solutions_variance():
    levels, rng = Levels(Fraction(1, 2), 1), np.random.default_rng(0)
    design = rough_paths.RoughPaths("", 0.3, levels, 1)
    squares = [np.mean(design.pose(rng)[1].exact[-1] ** 2) for _ in range(1000)]
    t = levels.grid(0).t[-1]
    theory = (rough_paths.THETA * rough_paths.WEIGHT) ** 2 * point_covariance(0.3, t, t, t, t)
    assert abs(np.mean(squares) - theory) < 4 * np.std(squares) / 1000**0.5 < 0.07 * theory


@pytest.mark.parametrize(
    ("wanted", "used"),
    [(0.5, "1/2"), (0.9, "9/10"), (0.333, "1/3"), (0.7071, "7/10"), (0.9999, "9/10"), (50, "4")],
)
def test_an_awkward_courant_number_goes_down(wanted, used):
    assert simple_ratio(wanted) == Fraction(used)


@pytest.mark.parametrize("courant", [0.0499, 0.01, 0, -1, np.nan, "1"])
def test_a_courant_number_without_a_ratio_is_refused(courant):
    with pytest.raises(rw.InputError, match="courant="):
        simple_ratio(courant)
