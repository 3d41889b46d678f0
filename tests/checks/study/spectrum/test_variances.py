"""The fit of a spectrum, on variances C·k^p·exp(−a·k²) times the declared ones."""

from dataclasses import replace

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.engine.inference import judge
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.laboratory.lab import DOUBLE_EPSILON
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.problem import Problem, Scales
from roughwave.checks.study.spectrum.expected import Expected, View
from roughwave.checks.study.spectrum.local_law import ModeMoments
from roughwave.checks.study.spectrum.short_time import amplitude_tolerance, short_time_comparisons
from roughwave.checks.study.spectrum.variances import Spectrum, exp, unbiased_log

LADDER = Ladder(0, 1, 256, 64, ((1, 1),), boundary="dirichlet", speed=1e4)
GRID = LADDER.grids[0]
PROBLEM = Problem("", HeatEquation(rw.Heat(theta=0.7)), LADDER, Scales(1, 1, 1, 1, 0, -1, 1))
VIEW = View(PROBLEM, GRID)
K = np.pi * np.arange(1, 65)
DECLARED = 1 / K
EXPECTED = Expected(VIEW, np.diag(DECLARED), gains=np.ones(64), faint_noise=0)
PATHS = 64


def moments_of(numbers):
    records = [ModeMoments(y.tolist(), (y * y).tolist(), float(y @ y)) for y in numbers]
    return Sample.of_records(records).means()


def spectrum_with(ratios, at_places=1.0, expected=EXPECTED):
    """The paths are ±s, so nothing is random. Gaussian ones would give a logarithm that is too
    small by 1/(n − 1), and s has that bias too."""
    variances = np.append(ratios * DECLARED, at_places * EXPECTED.local_variances)
    s = np.sqrt(variances * (PATHS - 1) / PATHS * np.exp(-1 / (PATHS - 1)))
    signs = (-1) ** np.arange(PATHS)
    return Spectrum(expected, moments_of(np.outer(signs, s)), expected.clear)


def loss(at_last_mode):
    return np.exp(-at_last_mode * (K / K[-1]) ** 2)


def with_one(size, place, factor):
    factors = np.ones(size)
    factors[place] = factor
    return factors


def with_clear_modes(count):
    return replace(EXPECTED, faint_noise=DECLARED[count])


def test_the_schemes_loss_is_not_taken_for_the_amplitude():
    spectrum = spectrum_with(1.21 * loss(0.4))
    fit = spectrum.fit()
    assert exp(fit.level / 2).value == pytest.approx(1.1)
    assert fit.loss.value == pytest.approx(0.4)
    assert spectrum.misfits() == pytest.approx(0, abs=1e-9)


def test_the_factor_the_power_and_the_loss_are_told_apart():
    spectrum = spectrum_with(3 * K**-0.4 * loss(-0.3))
    fit = spectrum.fit(spectrum.log_k)
    found = [fit.level.value, fit.multiple.value, fit.loss.value]
    assert found == pytest.approx([np.log(3), -0.4, -0.3])


def test_few_modes_are_fitted_by_their_mean_alone():
    fit = spectrum_with(loss(40), expected=with_clear_modes(8)).fit()
    assert fit.loss.value == 0
    assert fit.level.value == pytest.approx(np.log(loss(40)[:8]).mean())


def test_one_wrong_mode_is_measured_against_the_others():
    spectrum = spectrum_with(loss(0.4) * with_one(64, 17, 0.5))
    assert spectrum.worst_mode == 17
    assert spectrum.misfit(17).value == pytest.approx(np.log(0.5))
    assert spectrum.fit(without=17).level.value == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize(("at_last_mode", "kept"), [(0.4, 64), (1, 46), (2, 33), (8, 33)])
def test_modes_are_left_out_until_the_loss_is_small_or_few_are_left(at_last_mode, kept):
    """The loss may be 0.5 + √(2/64) = 0.68. On 46 modes 0.52 of it is left, and on 33 0.27."""
    assert spectrum_with(loss(at_last_mode)).resolved().modes.size == kept


def test_a_wrong_decay_is_no_reason_to_leave_out_modes():
    assert spectrum_with(1 / K).resolved().modes.size == 64


def test_each_place_gives_its_own_ratio():
    logs = spectrum_with(1, at_places=with_one(24, 5, 2)).logs_at_places()
    assert list(logs) == pytest.approx((np.arange(24) + 0.5) / 24, abs=GRID.dx)
    assert [log.value for log in logs.values()] == pytest.approx(
        np.log(with_one(24, 5, 2)), abs=1e-9
    )


def test_the_faint_modes_are_judged_together():
    expected = with_clear_modes(8)
    at_the_bound = np.where(K[7] < K, 3 * expected.faint_noise / DECLARED, 1)
    found = spectrum_with(5 * at_the_bound, expected=expected).in_faint_modes()
    assert found.value == pytest.approx(np.log(5) - 1 / (PATHS - 1))
    assert spectrum_with(1).in_faint_modes() is None


def test_independent_modes_sharpen_the_amplitude_and_equal_ones_do_not():
    """A standard deviation from n normal numbers has the relative error 1/√(2n)."""
    independent = spectrum_with(1, expected=with_clear_modes(8))
    assert independent.amplitude_error(100) == pytest.approx((2 * 100 * 8) ** -0.5)
    as_one = replace(independent.expected, covariance=np.sqrt(np.outer(DECLARED, DECLARED)))
    assert replace(independent, expected=as_one).amplitude_error(100) == pytest.approx(200**-0.5)


def test_the_logarithm_of_a_variance_from_gaussian_paths_has_no_bias():
    """Without the correction, the mean of these 1,000 would be −0.14, or 8 standard errors."""
    moments = moments_of(5 + np.random.default_rng(0).normal(size=(8, 1000)))
    logs = [unbiased_log(variance).value for variance in moments.variances]
    assert np.mean(logs) == pytest.approx(0, abs=4 * (2 / 7 / 1000) ** 0.5)


def test_white_noise_gives_each_mode_of_heat_the_variance_of_an_ornstein_uhlenbeck_process():
    expected = Expected.of(PROBLEM, GRID, DOUBLE_EPSILON)
    rate = PROBLEM.pde.diffusivity * K**2
    variances = 0.7**2 * -np.expm1(-2 * rate * GRID.t[-1]) / (2 * rate)
    assert expected.covariance == pytest.approx(np.diag(variances), rel=1e-3, abs=1e-12)
    assert expected.noise == pytest.approx(0.7**2)


@pytest.mark.parametrize(
    ("ratios", "at_places", "failing"),
    [
        (loss(0.4), 1, None),
        (1.05**2 * loss(0.4), 1.05**2, "amplitude"),
        ((K / K[16]) ** 0.12, 1, "power of k"),
        (with_one(64, 30, 0.5), 1, "oddest mode"),
        (1, with_one(24, 5, 2), "oddest place"),
    ],
)
def test_each_fault_fails_its_own_comparison(ratios, at_places, failing):
    spectrum = spectrum_with(ratios, at_places)
    measured = judge(short_time_comparisons(spectrum, tolerance=0.02), 1e-3)
    if failing is None:
        assert {each.verdict for each in measured} == {"pass"}
    else:
        assert [each.verdict for each in measured if failing in each.label] == ["fail"]


def test_a_noise_of_fewer_modes_gets_a_wider_tolerance():
    """One mode has the standard error 1/√(2·576) = 0.029, and a pass takes 3.6 of them."""
    one, eight = (spectrum_with(1, expected=with_clear_modes(count)) for count in (1, 8))
    assert 0.02 < amplitude_tolerance(eight) < amplitude_tolerance(one)
    assert 3.6 * 0.029 < amplitude_tolerance(one) <= 0.2
