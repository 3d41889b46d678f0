"""The slope of a term, and whether it is affine."""

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.problem.term_shapes import is_affine, steepest

DOMAIN, REACHED = Domain(0, 1, 1), np.array([-0.7, 1.9])


def drift(given):
    return rw.Heat(drift=given).pde.drift


@pytest.mark.parametrize(("given", "slope"), [("-16*u", 16), (0, 0), (3, 0)])
def test_rounding_does_not_change_the_slope_of_a_linear_term(given, slope):
    assert steepest(drift(given), REACHED, DOMAIN) == slope


def test_the_steepest_slope_is_taken_over_the_values_that_were_reached():
    assert steepest(drift("u - u^3"), REACHED, DOMAIN) == pytest.approx(3 * 1.9**2 - 1, rel=0.01)


def test_a_kink_counts_only_if_it_is_within_reach():
    assert is_affine(drift("abs(u + 1)"), REACHED, 0, DOMAIN)
    assert not is_affine(drift("abs(u + 1)"), REACHED, 1, DOMAIN)


def test_the_square_of_a_root_has_a_slope_at_zero():
    F = rw.Heat(F=lambda u: np.sqrt(np.maximum(u, 0))).pde.F
    assert F.slope(np.array([0.0, 2.0]), 0.0, 0.0, 1e-3, power=2) == pytest.approx([0.5, 1])
