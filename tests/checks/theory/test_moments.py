"""The exact second moment and the remainder's constant, against what does not share their code."""

import math

import numpy as np
import pytest
from scipy import integrate

import roughwave as rw
from roughwave.checks.paper.experiments.lattice_moments import lattice_variance
from roughwave.checks.theory.closed_forms import point_covariance
from roughwave.checks.theory.remainder import k_h


@pytest.mark.parametrize("hurst", [0.26, 0.35, 0.5, 0.9])
def test_weak_noise_gives_the_additive_variance(hurst):
    first = (rw.second_moment(hurst, 1e-3, 0.7) - 1) / 1e-6
    assert first == pytest.approx(float(point_covariance(hurst, 0.7, 0, 0.7, 0)), rel=1e-5)


@pytest.mark.parametrize(("theta", "t"), [(0.3, 0.5), (1, 1), (2, 3), (5, 4)])
def test_white_noise_gives_a_hyperbolic_cosine(theta, t):
    exact = math.cosh(theta * t / math.sqrt(2))
    assert rw.second_moment(0.5, theta, t) == pytest.approx(exact, rel=1e-12)
    near = [rw.second_moment(0.5 + d, theta, t) for d in (-1e-7, 1e-7)]
    assert np.mean(near) == pytest.approx(exact, rel=1e-10)


@pytest.mark.parametrize("hurst", [0.3, 0.4, 0.7])
def test_the_triangle_lattice_extrapolates_to_it(hurst):
    """That scheme knows nothing of the series or of κ. Its error has these powers of the step."""
    q = 4 * hurst - 1
    powers = np.unique([0, q, 2 * q, 3 * q, 4 * q, 1, 1 + q, 6 * hurst - 1, 2 * hurst + 1])
    steps = np.array([48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536])
    variances = [lattice_variance("triangle", hurst, 1.0, int(n)) for n in steps]
    limit = np.linalg.lstsq((48 / steps[:, None]) ** powers, variances, rcond=1e-12)[0][0]
    assert limit == pytest.approx(rw.second_moment(hurst, 1, 1) - 1, rel=5e-4)


def test_time_zero_gives_one():
    assert rw.second_moment(0.3, 2, 0) == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0.25, 1, 1), "hurst"),
        ((0.3, 0, 1), "theta"),
        ((0.3, 1, -1), "t=-1"),
        ((0.3, 1, math.nan), "t"),
        ((0.3, 1e6, 1e9), "too large"),
    ],
)
def test_refusals_name_their_cause(arguments, words):
    with pytest.raises(rw.InputError, match=words):
        rw.second_moment(*arguments)


@pytest.mark.parametrize("hurst", [0.26, 0.35, 0.5])
def test_k_h_agrees_with_adaptive_quadrature(hurst):
    q = 2 * hurst

    def section(s):
        b = min(s, 2 - s)
        ends = sum(
            integrate.quad(lambda y: abs(y + s) ** q, -b, b, weight="alg", wvar=powers)[0]
            for powers in ((q - 1, 0), (0, q - 1))
        )
        return hurst * ends + (1 - q) * (2 * b) ** (2 * q) / (4 * (2 * q - 1))

    total = integrate.quad(section, 0, 2, points=[1])[0]
    assert k_h(hurst) == pytest.approx((q + 1) / 2 ** (q + 1) * total, rel=1e-5)
