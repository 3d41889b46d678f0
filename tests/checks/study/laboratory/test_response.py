"""The response to an input, against Duhamel's formula for the constant mode."""

from fractions import Fraction

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.laboratory.response import gain_to_reach, plain_responses, shares_of
from roughwave.checks.study.problem.ladder import Domain
from roughwave.checks.study.problem.problem import Problem, Scales


def test_a_response_lacks_the_data_and_the_background():
    equation = HeatEquation(rw.Heat(theta=0.7, u0="3 + cos(pi*x)"))
    ladder = equation.grids.ladder(Domain(0, 1, 0.05, "neumann"), Fraction(1, 4), False, 0)
    problem, grid = Problem("", equation, ladder, Scales(1, 1, 1, 1, 0, -1, 1)), ladder.grids[0]
    background = rw.noise(0.5, grid, np.random.default_rng(0))
    perturbed = [background + force * grid.dt * grid.widths for force in (1, -2)]
    found = plain_responses(problem, grid, perturbed, [background])
    assert found == pytest.approx(0.7 * ladder.time * np.outer([1, -2], np.ones(grid.nx)))


def test_a_share_is_the_projection_on_the_expected_response():
    expected = np.array([[1.0, 1.0], [0.0, 0.0]])
    assert shares_of(np.array([[1.5, -0.5], [1.0, 2.0]]), expected).tolist() == [0.5, 0]


@pytest.mark.parametrize(("response", "gain"), [(0.25, 8), (3, 1), (0, 1)])
def test_only_a_weak_input_is_made_stronger(response, gain):
    assert gain_to_reach(2, response) == gain
