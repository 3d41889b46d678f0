"""The noise on cut squares is exact. These tests take its linear map whole, with no sampling."""

from types import SimpleNamespace

import numpy as np
import pytest
import scipy.fft
from scipy.integrate import quad_vec
from scipy.linalg import toeplitz

from roughwave.solver.noise.embedding import rectangle_covariance, triangle_covariance
from roughwave.solver.noise.squares import cut_squares, triangles, walled_triangles


def strip_map(hurst, width, monkeypatch):
    """S and E of one strip, with a row for each normal that goes in."""
    length = 2 * scipy.fft.next_fast_len(width, real=True)
    rows = []
    for unit in np.eye(4 * length):
        halves = iter(unit.reshape(2, -1))

        def fill(rng, scale, out, halves=halves):
            out[:] = scale * next(halves)

        with monkeypatch.context() as patch:
            patch.setattr("roughwave.solver.noise.squares.fill_normals", fill)
            rows.append(next(cut_squares(hurst, 2, width, None)))
    return np.moveaxis(rows, 0, 2)  # (S or E, strip, normal, position)


def walled_map(hurst, width, monkeypatch):
    """Three strips between walls side by side, with a row for each normal that goes in."""

    def strips(chosen):
        drawn = 0

        def standard_normal(shape):
            nonlocal drawn
            start, drawn = drawn, drawn + np.prod(shape)
            return (np.arange(start, drawn) == chosen).reshape(shape)

        def fill(rng, scale, out):
            out[:] = scale * standard_normal(out.shape)

        with monkeypatch.context() as patch:
            patch.setattr("roughwave.solver.noise.squares.fill_normals", fill)
            rng = SimpleNamespace(standard_normal=standard_normal)
            return np.vstack(list(walled_triangles(hurst, 3, width, rng))).ravel(), drawn

    return np.array([strips(k)[0] for k in range(strips(0)[1])])


@pytest.mark.parametrize("hurst", [0.26, 0.35, 0.5, 0.8, 0.99])
def test_squares_and_triangles_have_their_joint_law(hurst, monkeypatch):
    (squares, later), (excess, later_excess) = strip_map(hurst, 24, monkeypatch)
    whole, p = triangles(squares, excess), 2 * hurst + 1
    edges = np.arange(-12, 15)  # about the triangle between squares 10 and 11, and one to spare
    G = np.diff(np.sign(edges) * np.abs(edges) ** p, 2) / (2 * p)
    exactly = {"abs": 1e-11}
    assert whole[:, 10] @ squares == pytest.approx(np.diff(G), **exactly)
    assert squares.T @ squares == pytest.approx(
        toeplitz(rectangle_covariance(hurst, 24)), **exactly
    )
    theory = toeplitz(triangle_covariance(hurst, 23))
    assert whole.T @ whole == pytest.approx(theory, **exactly)
    both = np.hstack([squares, excess]).T @ np.hstack([later, later_excess])
    assert both == pytest.approx(0, **exactly)


@pytest.mark.parametrize("hurst", [0.2501, 0.5, 0.9999])
def test_the_embedding_is_positive_at_a_studys_largest_size(hurst):
    squares, excess = next(cut_squares(hurst, 1, 16_000, np.random.default_rng(0)))
    assert np.isfinite([squares, excess]).all()
    assert np.isfinite(next(walled_triangles(hurst, 1, 16_000, np.random.default_rng(0)))).all()


@pytest.mark.parametrize("hurst", [0.26, 0.5, 0.9])
@pytest.mark.parametrize("width", [2, 6, 14])
def test_the_half_triangles_are_the_lines_noise_inside_the_walls(hurst, width, monkeypatch):
    """At height s the borders are straight lines, and the noise between them is fractional."""
    (squares, _), (excess, _) = strip_map(hurst, width, monkeypatch)
    found = triangles(squares, excess, walls=True)
    direct = walled_map(hurst, width, monkeypatch)

    def covariance(s):
        cuts = np.arange(width) + np.where(np.arange(width) % 2, s, 1 - s)
        borders = np.r_[0, cuts, width]
        power = np.abs(borders[:, None] - borders) ** (2 * hurst)
        return -np.diff(np.diff(power, axis=0), axis=1) / 2

    theory = quad_vec(covariance, 0, 1, epsabs=1e-11)[0]
    assert found.T @ found == pytest.approx(theory, abs=1e-9)
    assert direct.T @ direct == pytest.approx(np.kron(np.eye(3), theory), abs=1e-9)
