"""The closed forms: known values, what the theory says of them, and bad input."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import roughwave as rw
from roughwave.checks.theory import closed_forms, oracles
from roughwave.solver.errors import InputError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=40)
hursts, sides, lags = st.floats(0.2501, 0.999), st.floats(0.01, 3), st.integers(-4, 4)


@pytest.mark.parametrize(
    ("function", "arguments", "value"),
    [
        (rw.indicator_energy, (1,), 19.047619047619047),
        (rw.c_h, (), 4.550433593032132),
        (closed_forms.j_h, (), 7.7608222841464),
        (closed_forms.b_h, (), 2.4543300117217),
        (rw.psi, (1 / 64, 1 / 64), 2.2535159061832228e-4),
        (rw.psi, (1 / 64, 1 / 128), 1.2831616272051388e-4),
        (rw.increment_covariance, (1 / 64, 1 / 64, 1, 0), -1.6901369296374174e-5),
        (rw.increment_covariance, (1 / 64, 1 / 64, 1, -1), -1.7012965046304607e-5),
        (rw.increment_covariance, (1 / 64, 1 / 128, 0, 1), -1.5640367411352745e-5),
        (rw.increment_covariance, (1 / 64, 1 / 128, 1, -2), -4.437232380772398e-6),
        (rw.increment_covariance, (1 / 64, 1 / 128, 1, 1), 0),
    ],
)
def test_known_values(function, arguments, value):
    assert function(0.35, *arguments) == pytest.approx(value, rel=1e-13, abs=0)


@pytest.mark.parametrize(
    ("hurst", "h1", "h2", "di", "dj"),
    [
        (0.2501, 0.3, 0.3, 10**7, -(10**7)),
        (0.4999, 0.64, 0.01, 1, -64),
        (0.9, 1e-4, 2.0, -19_000, 1),
        (0.35, 0.3, 0.1, 1, 0),
        (0.35, 0.3, 0.1, 0, 3),
    ],
)
def test_covariance_equals_its_integral_on_extreme_cells_and_lags(hurst, h1, h2, di, dj):
    expected = oracles.cell_covariance(hurst, h1, h2, di, dj)
    assert rw.increment_covariance(hurst, h1, h2, di, dj) == pytest.approx(expected, 1e-13, 0)


@seeded
@given(hursts, sides, sides, lags, lags)
def test_covariance_has_the_symmetries_and_the_sign_of_the_theory(hurst, h1, h2, di, dj):
    value = rw.increment_covariance(hurst, h1, h2, di, dj)
    assert rw.increment_covariance(hurst, h2, h1, -dj, -di) == pytest.approx(value, 1e-13, 0)
    if di == dj == 0:
        assert value == pytest.approx(rw.psi(hurst, h1, h2), 1e-13, 0)
    else:
        overlap = abs(di * h1 + dj * h2) < (h1 + h2) * (1 - 1e-12)
        assert np.sign(value) == overlap * np.sign(hurst - 0.5)


@seeded
@given(hursts, sides, sides, st.integers(1, 3), st.integers(1, 3))
def test_the_covariances_in_a_block_add_up_to_its_variance(hurst, h1, h2, n1, n2):
    total = sum(
        (n1 - abs(di)) * (n2 - abs(dj)) * rw.increment_covariance(hurst, h1, h2, di, dj)
        for di in range(1 - n1, n1)
        for dj in range(1 - n2, n2)
    )
    assert total == pytest.approx(rw.psi(hurst, n1 * h1, n2 * h2), 1e-12, 0)


@pytest.mark.parametrize("hurst", [0.26, 0.45, 0.75])
@pytest.mark.parametrize("long", [1, 2, 64])
def test_fast_correlations_are_as_good_as_they_say(hurst, long):
    h1, h2 = 0.01 * long, 0.01
    di = np.array([0, 0, 1, 1, 1, 1000 // long])
    dj = np.array([0, 1, 0, 1, -long, -long * di[-1]])
    exact = [rw.increment_covariance(hurst, h1, h2, i, j) for i, j in zip(di, dj, strict=True)]
    fast = closed_forms.correlations(hurst, h1, h2, di, dj)
    np.testing.assert_allclose(fast, np.array(exact) / rw.psi(hurst, h1, h2), rtol=0, atol=1e-9)


@seeded
@given(hursts, sides, sides, lags, lags)
def test_mixed_differences_of_the_point_covariance_give_that_of_cells(hurst, h1, h2, di, dj):
    i, j, signs = np.array([0, 0, 1, 1]), np.array([0, 1, 0, 1]), np.array([1, -1, -1, 1])

    def corners(i, j):
        return (4.1 * (h1 + h2) + i * h1 + j * h2) / math.sqrt(2), (j * h2 - i * h1) / math.sqrt(2)

    (t, x), (s, y) = corners(i, j), corners(i + di, j + dj)
    points = closed_forms.point_covariance(hurst, t[:, None], x[:, None], s, y)
    expected = rw.increment_covariance(hurst, h1, h2, di, dj)
    # A gap that is zero but for rounding, ε, enters as ε^2H.
    assert signs @ points @ signs == pytest.approx(expected, abs=1e-14 ** min(2 * hurst, 0.8) * 30)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (rw.indicator_energy, (0.5, 1), "finite only for H < 1/2"),
        (rw.indicator_energy, (0.35, 0), "length=0 must be greater than 0"),
        (rw.c_h, (0.7,), "finite only for H < 1/2"),
        (rw.c_h, (0.2,), r"outside \(0.25, 1\)"),
        (rw.psi, (1.0, 1, 1), r"outside \(0.25, 1\)"),
        (rw.psi, (0.35, -1, 1), "h1=-1 must be greater than 0"),
        (rw.increment_covariance, (0.35, 1, math.nan, 0, 0), "h2=nan is not a finite number"),
        (rw.increment_covariance, (0.35, 1, 1, 0.5, 0), "di=0.5 is not a whole number"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(InputError, match=message):
        function(*arguments)
