"""The reference of a study is exact. These tests take its linear maps whole, with no sampling."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.linalg import toeplitz

import roughwave as rw
from roughwave.checks.designs import rough_paths, shared_noise
from roughwave.checks.designs.levels import Levels, simple_ratio
from roughwave.checks.theory.closed_forms import point_covariance
from roughwave.solver.noise import rectangle_covariance, triangle_covariance


def strip_map(hurst, width, monkeypatch):
    """S and E of one strip, with a row for each normal that goes in."""
    length = 2 * shared_noise.scipy.fft.next_fast_len(width, real=True)
    rows = []
    for unit in np.eye(4 * length):
        halves = iter(unit.reshape(2, -1))

        def fill(rng, scale, out, halves=halves):
            out[:] = scale * next(halves)

        with monkeypatch.context() as patch:
            patch.setattr(shared_noise, "fill_normals", fill)
            rows.append(next(shared_noise.cut_squares(hurst, 2, width, None)))
    return np.moveaxis(rows, 0, 2)  # (S or E, strip, normal, position)


@pytest.mark.parametrize("hurst", [0.26, 0.35, 0.5, 0.8, 0.99])
def test_squares_and_triangles_have_their_joint_law(hurst, monkeypatch):
    (squares, later), (excess, later_excess) = strip_map(hurst, 24, monkeypatch)
    triangles, p = shared_noise.triangles(squares, excess), 2 * hurst + 1
    edges = np.arange(-12, 15)  # about the triangle between squares 10 and 11, and one to spare
    G = np.diff(np.sign(edges) * np.abs(edges) ** p, 2) / (2 * p)
    exactly = {"abs": 1e-11}
    assert triangles[:, 10] @ squares == pytest.approx(np.diff(G), **exactly)
    assert squares.T @ squares == pytest.approx(
        toeplitz(rectangle_covariance(hurst, 24)), **exactly
    )
    theory = toeplitz(triangle_covariance(hurst, 23))
    assert triangles.T @ triangles == pytest.approx(theory, **exactly)
    both = np.hstack([squares, excess]).T @ np.hstack([later, later_excess])
    assert both == pytest.approx(0, **exactly)


@pytest.mark.parametrize("hurst", [0.2501, 0.5, 0.9999])
def test_the_embedding_is_positive_at_a_studys_largest_size(hurst):
    squares, excess = next(shared_noise.cut_squares(hurst, 1, 16_000, np.random.default_rng(0)))
    assert np.isfinite([squares, excess]).all()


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
