"""The limit and its verdict, for solutions u + (a·h + b·h² + …)·shape that no solver has made."""

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.engine.inference import judge
from roughwave.checks.study.equations.wave.equation import WaveEquation
from roughwave.checks.study.laboratory.lab import DOUBLE_EPSILON, SINGLE_EPSILON
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.truth import Truth

STRIDES = tuple((stride // 2, stride) for stride in (64, 32, 16, 8, 4))
LADDER = Ladder(0, 1, 1024, 512, STRIDES, boundary="periodic")
H = 0.5 ** np.arange(5)


def wave(x, k):
    """A wave on the ring whose RMS is 1."""
    return 2**0.5 * np.sin(2 * np.pi * k * x)


def limit_with(errors, k=1, mean=0.0, epsilon=DOUBLE_EPSILON):
    """The true u has the motion 3. Each grid is off by its share of that, in the wave k."""
    nodes = LADDER.nodes.grids[0]
    rows = np.tile(mean + 3 * wave(nodes.x, 1), (2, 1))
    modes = LADDER.modes(nodes, rows - mean, 64)
    truth = Truth(rows, modes, 0 * modes, rows[-1], 0 * rows[-1])
    solutions = tuple(
        np.tile(mean + 3 * wave(grid.x, 1) + 3 * error * wave(grid.x, k), (2, 1))
        for grid, error in zip(LADDER.grids, errors, strict=True)
    )
    scales = Scales(
        size=3, weight=1, noise=1, peak=mean + 5, slope=0, lowest=-5, highest=5, offset=mean
    )
    problem = Problem("ring", WaveEquation(rw.Wave()), LADDER, scales)
    return Limit(problem, LADDER, truth, solutions, epsilon)


def outcome(limit):
    """The verdict of the comparisons, which must be that of the two properties."""
    verdicts = {each.verdict for each in judge(limit.verdict.comparisons("ring"), 1e-3)}
    assert ("fail" in verdicts) == limit.verdict.is_wrong
    if limit.verdict.is_wrong:
        return "fail"
    assert (verdicts == {"pass"}) == limit.verdict.is_proved
    return "pass" if limit.verdict.is_proved else "inconclusive"


def test_a_right_scheme_passes_though_its_finest_grid_is_far_off():
    limit = limit_with(2 * H + H**2)
    assert limit.at_points.values == pytest.approx(2 * H + H**2)
    assert limit.verdict.bound < 1e-12
    assert outcome(limit) == "pass"


@pytest.mark.parametrize("order", [1, 2])
def test_the_order_is_that_of_the_error(order):
    assert limit_with(0.5 * H**order).order == pytest.approx(order)


@pytest.mark.parametrize("mean", [0, 1000])
def test_a_small_fault_is_found_under_a_large_error_of_the_scheme(mean):
    limit = limit_with(1e-4 + 2 * H + H**2, mean=mean)
    assert limit.verdict.error == pytest.approx(1e-4)
    assert outcome(limit) == "fail"


def test_an_error_under_the_floor_is_no_fault():
    assert outcome(limit_with(1e-5 + H)) == "pass"


def test_a_slow_right_scheme_is_neither_wrong_nor_proved():
    limit = limit_with(5 * H**0.7)
    assert 0.01 < limit.verdict.error < limit.verdict.uncertainty
    assert outcome(limit) == "inconclusive"


def test_a_wrong_power_of_the_step_diverges():
    limit = limit_with(0.01 / H**0.5)
    assert limit.verdict.diverges
    assert outcome(limit) == "fail"


def test_an_error_that_grows_towards_a_wrong_limit_does_not_diverge():
    limit = limit_with(0.1 - 0.3 * H)
    assert limit.at_points.left_after(2) == pytest.approx(3.25)
    assert not limit.verdict.diverges
    assert outcome(limit) == "fail"


@pytest.mark.parametrize(("error", "expected"), [(0.3, "fail"), (0.2, "inconclusive")])
def test_an_error_beyond_the_compared_modes_must_fall_too(error, expected):
    """The wave 13 is beyond every band. On the coarsest grid, which is not used, it is aliased."""
    limit = limit_with([error] * 5, k=13)
    assert limit.verdict.error < 1e-12
    assert limit.verdict.stalled_error == pytest.approx(error)
    assert outcome(limit) == expected


def test_single_precision_hides_a_motion_that_is_small_beside_u():
    assert not limit_with(H, epsilon=SINGLE_EPSILON).verdict.is_hidden_by_rounding
    verdict = limit_with(H, mean=1000, epsilon=SINGLE_EPSILON).verdict
    assert verdict.is_hidden_by_rounding
    assert "Use double precision" in verdict.comparisons("ring")[0].obstacle


@pytest.mark.parametrize(("shape", "jumps"), [(np.sin, False), (np.abs, False), (np.sign, True)])
def test_only_a_jump_is_taken_for_one(shape, jumps):
    rows = shape(np.linspace(-1, 1, 257)[None] - 0.3)
    assert Truth(rows, *[None] * 4).has_jumps == jumps
