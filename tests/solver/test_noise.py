"""The noise's covariances against integration, and the exact law of the strips."""

import mpmath
import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz

from roughwave.solver.errors import InputError
from roughwave.solver.noise import embedding as noise

COVARIANCES = [noise.rectangle_covariance, noise.triangle_covariance]
LAGS = [0, 1, 2, 3, 6, 7, 8, 9, 50, 99_999, 100_000]  # the series takes over at 8

mp = mpmath.MPContext()
mp.dps = 18


def square(column, s):
    return column, column + 1


def triangle(column, s):
    half = s if column % 2 else 1 - s
    return column - half, column + half


def integrated(hurst, section, first, second):
    """∫ E[W(section) W(section)] ds over one strip, from the covariance that defines W."""

    def product(s):
        with mp.extradps(15):
            (a, b), (c, d), q = section(first, s), section(second, s), 2 * mp.mpf(hurst)
            ends = ((a - d, 1), (b - c, 1), (a - c, -1), (b - d, -1))
            return sum(sign * abs(mp.mpf(gap)) ** q for gap, sign in ends) / 2

    size = abs(product(mp.mpf(0.3)))
    method = "tanh-sinh" if second - first < 3 else "gauss-legendre"
    return float(size * mp.quad(lambda s: product(s) / size, [0, 1], method=method))


@pytest.mark.parametrize("hurst", [0.251, 0.35, 0.49, 0.9])
@pytest.mark.parametrize(
    ("covariance", "section"), list(zip(COVARIANCES, (square, triangle), strict=True))
)
def test_covariance_equals_the_integral_at_near_and_far_lags(hurst, covariance, section):
    row = covariance(hurst, LAGS[-1] + 1)
    for first in (0, 1):  # the row must serve triangles that point up and those that point down
        expected = [integrated(hurst, section, first, first + lag) for lag in LAGS]
        np.testing.assert_allclose(row[LAGS], expected, rtol=1e-10)


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_white_noise_is_uncorrelated(covariance):
    np.testing.assert_allclose(covariance(0.5, 20), np.eye(20)[0], atol=1e-14)


def linear_map(monkeypatch, covariance, hurst, steps, count):
    """Row k is the whole cone of noise when normal number k is 1 and every other is 0."""

    def cone(chosen):
        drawn = 0

        def one_normal(rng, scale, out):
            nonlocal drawn
            out[:] = scale * (np.arange(drawn, drawn + out.size) == chosen).reshape(out.shape)
            drawn += out.size

        monkeypatch.setattr(noise, "fill_normals", one_normal)
        strips = [strip.flatten() for strip in noise.strips(covariance, hurst, steps, count, None)]
        return np.concatenate(strips), drawn

    return np.array([cone(k)[0] for k in range(cone(0)[1])])


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize(
    ("hurst", "steps", "count", "block"),
    [(0.3, 11, 2, 1 << 15), (0.8, 6, 3, 16), (0.45, 1, 2, 1 << 15), (0.26, 2, 1, 1 << 15)],
)
def test_strips_and_paths_are_independent_with_the_exact_covariance(
    monkeypatch, covariance, hurst, steps, count, block
):
    monkeypatch.setattr(noise, "_BLOCK", block)
    rows = linear_map(monkeypatch, covariance, hurst, steps, count)
    widths = np.repeat(np.arange(2 * steps - 1, 0, -2), count)
    expected = block_diag(*(toeplitz(covariance(hurst, width)) for width in widths))
    np.testing.assert_allclose(rows.T @ rows, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("hurst", [0.2501, 0.4999, 0.5, 0.75, 0.99, 0.9999])
def test_the_embedding_exists_and_clips_nothing(covariance, hurst):
    for length in (4, 6, 10, 30, 54, 1620, 40_000):
        root = noise.spectrum_root(covariance, hurst, length)[::2]
        row = np.fft.fft(root**2).real[: length // 2 + 1]
        np.testing.assert_allclose(row, covariance(hurst, row.size), rtol=0, atol=1e-13)


def test_a_negative_eigenvalue_is_refused():
    def impossible(hurst, count):
        return np.append([1.0, 0.5 + 1e-9], np.zeros(count - 2))

    with pytest.raises(InputError, match=r"eigenvalue -2e-09, so the noise cannot be drawn"):
        next(noise.strips(impossible, 0.35, 5, 1, np.random.default_rng(0)))
