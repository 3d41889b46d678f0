"""Which octaves of modes are judged, and on which grids, for modes whose limit is known."""

from dataclasses import replace

import numpy as np
import pytest

from roughwave.checks.study.smooth.bands import ComparedModes, bands_of, first_grids

H = 0.5 ** np.arange(6)[:, None, None]  # [grid, time, mode]
TRUE = np.random.default_rng(0).normal(size=(1, 64))
SIGNS = (-1) ** np.arange(6)[:, None, None]
RIGHT = ComparedModes(
    on_grids=TRUE + 0.3 * H - 0.2 * H**2,
    true=TRUE,
    true_change=0 * TRUE,
    points=[128 << level for level in range(6)],
    attenuation=np.zeros(64),
)


def bands(single=False, **changed):
    return bands_of(replace(RIGHT, **changed), safety_factor=2, is_single_precision=single)


def only(mode):
    return np.eye(64)[mode]


def test_a_right_scheme_has_no_error_in_any_octave():
    found = bands()
    assert [band.modes.stop for band in found] == [2, 4, 8, 16, 32, 64]
    assert max(band.bound for band in found) < 1e-13


def test_an_error_in_one_mode_is_found_in_its_octave_alone():
    found = bands(on_grids=RIGHT.on_grids + 0.01 * only(5))
    assert np.hstack([band.error for band in found])[0] == pytest.approx(0.01 * only(5))
    assert [band.bound for band in found] == pytest.approx([0, 0, 0.01, 0, 0, 0])
    assert max(band.uncertainty for band in found) < 1e-13


def test_the_uncertainty_holds_that_of_the_reference():
    found = bands(true_change=1e-3 * only(0)[None])
    assert [band.uncertainty for band in found] == pytest.approx([2e-3, 0, 0, 0, 0, 0])


def test_a_ragged_error_is_bounded_by_the_finest_grid():
    """Extrapolation turns ±e into ±5e. The finest grid has the error e, and has changed by 2e."""
    lowest = bands(on_grids=TRUE + 0.01 * SIGNS * only(0))[0]
    assert np.abs(lowest.error).max() == pytest.approx(0.05)
    assert lowest.uncertainty == pytest.approx(2 * 0.1)
    assert lowest.bound == pytest.approx(0.03)


def test_an_octave_needs_two_points_for_each_mode_on_all_four_grids():
    assert bands(points=[8, 16, 32, 64, 128, 256])[-1].modes == slice(8, 16)
    assert bands(points=[8, 16, 31, 64, 128, 256])[-1].modes == slice(4, 8)
    assert [band.modes for band in bands(points=[1] * 6)] == [slice(0, 2)]


def test_only_single_precision_may_take_coarser_grids():
    points = [8, 16, 32, 64, 128, 256]
    assert first_grids(points, slice(4, 8), is_single_precision=False) == [2]
    assert first_grids(points, slice(4, 8), is_single_precision=True) == [1, 2]


def test_in_single_precision_the_limit_comes_from_the_grids_with_the_least_rounding():
    """The rounding grows fourfold with each grid, so two grids earlier it is 16 times smaller."""
    rounded = RIGHT.on_grids + 1e-7 * SIGNS / H**2
    on_finest = bands(on_grids=rounded)[0]
    on_coarsest = bands(single=True, on_grids=rounded)[0]
    assert on_coarsest.uncertainty == pytest.approx(on_finest.uncertainty / 16)
    assert on_coarsest.error == pytest.approx(on_finest.error / 16)


@pytest.mark.parametrize(("order", "octaves"), [(1, 6), (0.5, 3)])
def test_an_octave_that_right_schemes_may_damp_counts_only_if_it_converges_fast(order, octaves):
    """It can then show an error, but it adds nothing to the bound that a pass needs."""
    found = bands(on_grids=TRUE + 0.01 + H**order, attenuation=np.arange(64) / 7)
    assert [band.bound > 0 for band in found] == [True, True, True, False, False, False][:octaves]
    assert all(band.error.all() for band in found)
