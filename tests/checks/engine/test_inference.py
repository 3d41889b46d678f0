import math
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal, stats

from roughwave.checks.engine.inference import (
    ERROR_BUDGET,
    FEWEST_REPLICATES,
    ROUNDS,
    Comparison,
    agrees,
    between,
    decide,
    judge,
    proportion,
)
from roughwave.checks.engine.results import worst
from roughwave.checks.engine.samples import KEPT_ROWS, Observed, Sample
from roughwave.checks.engine.slopes import power_law
from tests.calibration.synthetic import Shape, check_verdicts

SHARE = 1e-6


def verdict(value, error, replicates=1000, allowed=(0.99, 1.01)):
    return judge([Comparison("x", value, error, replicates, 1.0, allowed, "exact")], SHARE)[0]


@pytest.mark.parametrize(
    ("value", "error", "expected"),
    [
        (1.0, 0.001, "pass"),
        (1.0, 0.004, "inconclusive"),  # right on the mark, but too few samples to show it
        (1.009, 0.001, "inconclusive"),
        (1.012, 0.001, "inconclusive"),
        (1.02, 0.001, "fail"),
        (0.98, 0.001, "fail"),
        (math.nan, 0.001, "fail"),
        (1.0, math.inf, "fail"),
    ],
)
def test_the_interval_decides(value, error, expected):
    assert verdict(value, error).verdict == expected


def test_too_few_replicates_never_pass():
    assert verdict(1.0, 1e-9, FEWEST_REPLICATES - 1).verdict == "inconclusive"
    assert verdict(1.0, 1e-9, FEWEST_REPLICATES).verdict == "pass"


def test_bounds_and_numbers_without_randomness():
    comparisons = [
        between("a", 2.0, high=2),
        between("b", 2.1, high=2),
        agrees("c", 1.0, 1.1, tol=0.05),
    ]
    assert [m.verdict for m in judge(comparisons, SHARE)] == ["pass", "fail", "fail"]


def test_nothing_applicable_is_no_pass():
    assert worst([]) == worst(["not-applicable"]) == "not-applicable"
    assert worst(["pass", "inconclusive"]) == "inconclusive"
    assert worst(["pass", "fail", "inconclusive"]) == "fail"


@settings(derandomize=True, deadline=None)
@given(st.floats(0.9, 1.1), st.floats(1e-5, 0.1), st.integers(32, 10**6))
def test_a_verdict_agrees_with_its_intervals(value, error, replicates):
    m = verdict(value, error, replicates)
    low, high = m.decision_interval
    assert low < m.interval[0] < value < m.interval[1] < high
    assert (m.verdict == "pass") == (low >= 0.99 and high <= 1.01)
    assert (m.verdict == "fail") == (high < 0.99 or low > 1.01)


def test_the_detectable_deviation_fails_19_times_in_20():
    shift = verdict(1.0, 0.001).detectable
    values = 1 + shift + 0.001 * np.random.default_rng(0).standard_normal(4000)
    rate = np.mean([verdict(value, 0.001).verdict == "fail" for value in values])
    assert rate == pytest.approx(0.95, abs=0.015)


def test_on_the_edge_both_errors_keep_their_budget_over_all_looks():
    runs, chance = 400_000, 2e-4
    edge = Shape(
        truth=1.01, error=0.0015, replicates=64, allowed=(0.99, 1.01), false_failure=chance
    )
    passed, failed = check_verdicts([edge], runs, np.random.default_rng(0))
    assert 0 < passed.mean() <= ERROR_BUDGET
    assert 0 < failed.mean() <= 5 * chance


@settings(derandomize=True, deadline=None, max_examples=25)
@given(st.lists(st.integers(1, 1500), min_size=2, max_size=5))
def test_merged_batches_equal_one_sample(sizes):
    data = 1e6 + np.random.default_rng(1).standard_normal((sum(sizes), 4))
    parts = [
        Sample.of({"a": part[:, 0], "b": part[:, 1], "wide": part[:, 2:]})
        for part in np.split(data, np.cumsum(sizes)[:-1])
    ]
    sample = parts[0]
    for part in parts[1:]:
        sample = sample.merged(part)
    gap, root = data[:, 0] - data[:, 1], math.sqrt(len(data))
    assert (sample["a"] - sample["b"]).error == pytest.approx(gap.std(ddof=1) / root, rel=1e-6)
    assert sample.each("wide")[1] == pytest.approx(data[:, 2:].std(0, ddof=1) / root, rel=1e-6)
    assert np.array_equal(sample.rows("b"), data[:KEPT_ROWS, 1])


def test_the_delta_method_gives_the_kurtosis_its_known_error():
    z = np.random.default_rng(2).standard_normal(400_000)
    sample = Sample.of({"2": z**2, "4": z**4})
    assert (sample["4"] / sample["2"] ** 2).error == pytest.approx(math.sqrt(24 / z.size), rel=0.05)


def test_undefined_arithmetic_is_nan_and_not_an_exception():
    assert math.isnan((Observed(1.0) / 0.0).value)
    assert math.isnan((Observed(-1.0) ** 0.5).value)
    assert math.isnan(power_law("x", [1, 2, 4], [Observed(0.0)] * 3).slope.value)


@pytest.mark.parametrize("common", [0.0, 0.3], ids=["own paths", "shared paths"])
def test_a_slopes_error_and_lack_of_fit_have_their_stated_laws(common):
    rng, scales = np.random.default_rng(3), np.array([1.0, 2, 4, 8])
    z, misfit = [], []
    for _ in range(400):
        noise = common * rng.standard_normal((200, 1)) + 0.1 * scales**0.5 * rng.normal(
            size=(200, 4)
        )
        sample = Sample.of(dict(zip("abcd", (scales**0.35 * (1 + noise)).T, strict=True)))
        law = power_law("x", scales, [sample[name] for name in "abcd"])
        z.append((law.slope.value - 0.35) / law.slope.error)
        misfit.append(law.fit.lack_of_fit)
    assert np.mean(z) == pytest.approx(0, abs=0.2)
    assert np.std(z) == pytest.approx(1, abs=0.13)
    assert np.mean(misfit) == pytest.approx(2, abs=0.4)


@pytest.mark.parametrize(
    ("replicates", "truth", "allowed"),
    [(192, 0.9, (0.9, None)), (6144, 0.01, (None, 0.01)), (6144, 0.97, (0.93, 0.97))],
)
def test_a_proportion_on_the_edge_passes_at_most_once_in_a_thousand(replicates, truth, allowed):
    """Summed over every count and every round, with no sampling."""
    unsettled, passed, drawn = np.ones(1), 0.0, 0
    for doublings in range(ROUNDS):
        n = replicates << doublings
        unsettled = signal.fftconvolve(
            unsettled, stats.binom.pmf(range(n - drawn + 1), n - drawn, truth)
        )
        passes, fails = decide(np.arange(n + 1) / n, None, n, allowed, 1e-7, counted=True)
        passed += unsettled[passes].sum()
        unsettled[passes | fails], drawn = 0, n
    assert 1e-4 < passed <= 1e-3


def test_a_count_of_zero_has_an_interval():
    never = Sample.of({"seen": np.zeros(64)})["seen"]
    (found,) = judge([proportion("seen", never, high=0.01)], 1e-6)
    assert found.verdict == "inconclusive"
    assert found.interval == pytest.approx((0, 1 - 0.025 ** (1 / 64)))


@pytest.mark.parametrize("weighted", [True, False])
def test_the_fit_solves_the_normal_equations(weighted):
    scales, rng = np.array([1.0, 2, 4, 8]), np.random.default_rng(0)
    rows = scales**0.4 * (3 + rng.standard_normal((200, 1)) + scales / 9 * rng.random((200, 4)))
    sample = Sample.of({str(k): column for k, column in enumerate(rows.T)})
    law = power_law("", scales, [sample[name] for name in sample.names], weighted=weighted)
    mean, design = rows.mean(axis=0), np.column_stack([np.ones(4), np.log(scales)])
    y, covariance = np.log(mean), np.cov((rows / mean).T) / 200
    precision = np.linalg.inv(covariance)
    best, plain = (
        np.linalg.solve(design.T @ w @ design, design.T @ w) for w in (precision, np.eye(4))
    )
    level, slope = best if weighted else plain
    residuals = y - design @ best @ y
    found = law.intercept, law.slope.value, law.slope.error
    expected = level @ y, slope @ y, math.sqrt(slope @ covariance @ slope)
    assert found == pytest.approx(expected, abs=1e-9)
    assert law.fit.lack_of_fit == pytest.approx(residuals @ precision @ residuals, rel=1e-6)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("weighted", [True, False])
@pytest.mark.parametrize("scales", [[1, 2], [1, 2, 4]])
def test_levels_without_randomness_have_an_exact_slope(scales, weighted):
    law = power_law("", scales, [Observed(3.0 * s**2) for s in scales], weighted=weighted)
    assert (law.slope.value, law.slope.error) == pytest.approx((2, 0), abs=1e-12)


def test_a_worker_process_does_not_import_statsmodels():
    code = """
import sys
from roughwave.checks.engine import catalogue
catalogue.catalogue()
print("statsmodels" in sys.modules)
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).split() == ["False"]
