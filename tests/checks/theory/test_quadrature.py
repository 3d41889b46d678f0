"""The quadrature under the oracles: right on singular integrands, and loud where it is not."""

import math
from concurrent.futures import ThreadPoolExecutor

import mpmath
import pytest
from scipy.special import gammainc

from roughwave.checks.theory import oracles
from roughwave.checks.theory.quadrature import integral, mp, power_integral, power_tail


def test_a_singularity_that_is_left_in_raises():
    with pytest.raises(ArithmeticError, match="did not converge"):
        integral(lambda x: x**-0.98, (0, 1), smooth=False)


@pytest.mark.parametrize("order", [0.0002, 0.02, 1.7])
def test_a_singularity_that_is_taken_out_costs_no_digits(order):
    value = power_integral(lambda x: mp.exp(-x), mp.mpf(order), mp.mpf(2.5), smooth=False)
    assert float(value) == pytest.approx(gammainc(order, 2.5) * math.gamma(order), rel=1e-14)
    assert float(power_tail(mp.mpf(order), 3)) == pytest.approx(3**-order / order, rel=1e-14)


def test_a_tiny_integral_keeps_its_relative_accuracy():
    value = integral(lambda x: 1e-40 * mp.cos(9 * x), (0, 2), smooth=True)
    assert float(value) * 1e40 == pytest.approx(math.sin(18) / 9, rel=1e-14, abs=0)


def test_oracles_ignore_the_users_precision_and_other_threads():
    alone = oracles.j_h(0.35)
    with mpmath.workdps(4), ThreadPoolExecutor(3) as pool:
        assert list(pool.map(oracles.j_h, [0.35] * 6)) == [alone] * 6
        assert (mpmath.mp.dps, mp.dps) == (4, 18)


def test_the_energy_by_pairs_of_jumps_equals_the_double_integral():
    steps = [(-0.25, 0.5, 1.7), (0.125, 1.5, -0.6)]
    by_pairs = oracles.kernel_energy(0.3, lambda r: steps, (0, 1))
    assert by_pairs == pytest.approx(oracles.energy(0.3, steps), rel=1e-14)
