"""The errors at points, on sequences whose order is known."""

import numpy as np
import pytest

from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.smooth.point_errors import PointErrors, error_at_points

H = 0.5 ** np.arange(6)


def errors(values, explained=0.0):
    return PointErrors(np.array(values), explained + np.zeros(len(values)))


@pytest.mark.parametrize("order", [-0.5, 0, 0.5, 2])
def test_each_halving_leaves_the_share_that_the_order_gives(order):
    found = errors(H**order)
    assert found.last_clear == 5
    assert found.left_after(1) == pytest.approx(2**-order)
    assert found.left_after(2) == pytest.approx(4**-order)


def test_an_error_that_rounding_explains_may_grow():
    rounding = 1e-4 / H**2
    found = errors(0.1 * H**2 + rounding, explained=2 * rounding)
    assert found.last_clear == 2
    assert found.growth < 1


def test_a_negligible_error_need_not_fall_and_shows_no_order():
    found = errors([5e-5] * 6)
    assert found.last_clear is None
    assert found.left_after(2) == found.growth == 0
    assert not found.show_an_order(slice(3, 6))


def test_a_dip_on_one_grid_is_no_growth():
    """An error may change its sign between two grids, and be small there by chance."""
    assert errors([0.4, 0.1, 0.001, 0.01]).growth == pytest.approx(0.1)


@pytest.mark.parametrize(("size", "shows"), [(1e-5, True), (1e-13, False)])
def test_a_small_error_shows_its_order_unless_it_is_only_rounding(size, shows):
    assert errors(size * H**2).show_an_order(slice(3, 6)) == shows


def test_the_order_is_fitted_before_the_grids_on_which_rounding_leads():
    found = errors([*H[:4] ** 2, 0.02, 0.08])
    assert found.fitted(6, rounding_may_lead=True) == slice(1, 4)
    assert found.fitted(6, rounding_may_lead=False) == slice(3, 6)
    assert found.fitted(5, rounding_may_lead=False) == slice(2, 5)


@pytest.mark.parametrize("centred", [False, True])
@pytest.mark.parametrize("boundary", ["neumann", "periodic"])
def test_every_grid_is_compared_at_its_own_points(boundary, centred):
    """A cubic is interpolated exactly. The true one is given on 16 intervals."""
    strides = ((8, 8), (4, 4), (2, 2))
    ladder = Ladder(-1, 2, 64, 64, strides, boundary=boundary, centred=centred)
    nodes = np.linspace(-1, 1, 17)[: 16 if boundary == "periodic" else 17]
    for grid in ladder.grids:
        assert error_at_points(ladder, grid, grid.x**3 + 0.25, nodes**3) == pytest.approx(0.25)
