"""Richardson's steps and the bound on rounding, on sequences whose limit is known."""

import numpy as np
import pytest

from roughwave.checks.study.laboratory.lab import SINGLE_EPSILON
from roughwave.checks.study.smooth.extrapolation import (
    SAFETY_FACTOR,
    SAFETY_FACTOR_AT_JUMPS,
    changes,
    extrapolated,
)
from roughwave.checks.study.smooth.rounding import Rounding, change_with_rounding

H = 0.5 ** np.arange(1, 6)[:, None, None]  # [grid, time, mode]


def test_the_errors_of_first_and_second_order_are_taken_off():
    u, a, b = np.random.default_rng(0).normal(size=(3, 2, 4))
    assert extrapolated(u + a * H + b * H**2) == pytest.approx(np.array([u, u, u]))


def test_an_eighth_of_a_third_order_error_is_left():
    """(1 − 6/8 + 8/64) / 3 = 1/8."""
    assert extrapolated(H**3) == pytest.approx(H[:3] ** 3 / 8)


def test_a_change_is_the_norm_over_all_times_and_modes():
    values = np.array([np.zeros((2, 2)), [[3, 0], [0, 4]], [[3, 12], [5, 4]]])
    assert changes(values) == pytest.approx([5, 13])


@pytest.mark.parametrize(
    ("factor", "order", "is_covered"),
    [
        (SAFETY_FACTOR, 3, True),
        (SAFETY_FACTOR, 0.6, True),
        (SAFETY_FACTOR, 0.55, False),
        (SAFETY_FACTOR_AT_JUMPS, 1 / 3, True),
        (SAFETY_FACTOR_AT_JUMPS, 0.3, False),
    ],
)
def test_the_uncertainty_covers_the_error_from_the_stated_order_up(factor, order, is_covered):
    limits = extrapolated(H**order)
    assert (abs(limits[-1].item()) <= factor * changes(limits)[-1]) == is_covered


@pytest.mark.parametrize("steps", [100, 1000, 4000])
def test_the_bound_on_rounding_is_the_effect_of_a_rounded_coefficient(steps):
    """u'' = 0 keeps u = 1. With 2 + ε for the 2, u gains about ε·n²/2: nearly the bound."""
    epsilon = 1e-11
    old = u = 1.0
    for _ in range(steps):
        old, u = u, (2 + epsilon) * u - old
    bound = Rounding(epsilon, derivatives=2).after(steps)
    assert u - 1 == pytest.approx(bound, abs=(1000 + steps) * epsilon, rel=0.001)


def test_rounding_grows_like_the_steps_for_heat_and_like_their_square_for_waves():
    assert Rounding(SINGLE_EPSILON, derivatives=2).may_lead(1e-3, steps=1000)  # 6·10⁻⁸ · 10⁶
    assert not Rounding(SINGLE_EPSILON, derivatives=1).may_lead(1e-3, steps=1000)  # 6·10⁻⁸ · 10³


def test_a_change_that_is_small_by_chance_gets_the_rounding_of_the_finer_grids():
    assert change_with_rounding(np.array([0.0, 4, 16]), first=0) == 1
    assert change_with_rounding(np.array([9.0, 4, 16]), first=0) == 9
    assert change_with_rounding(np.array([9.0, 0, 16]), first=1) == 4
