"""False alerts and power, by simulation. `pytest -s` prints the figures.

A normal sample's mean is independent of its standard error. So each draw of standard errors goes
through `compare` once, for its limits, and then meets many draws of the estimates.
"""

import numpy as np
import pytest

from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from tests.reports.samples import RATE, check, measurement, rate, record

HURSTS = (0.30, 0.35, 0.45, 0.5, 0.75, 0.26, 0.49)
SLOPES_PER_HURST = 25
ERROR = 0.005  # the most that the standard profile may have
REPLICATES = 192


def noisy_run(rng, hursts):
    def slope(label):
        error = ERROR * np.sqrt(rng.chisquare(REPLICATES - 1) / (REPLICATES - 1))
        return measurement(label, error=error, replicates=REPLICATES)

    checks = []
    for hurst in hursts:
        others = [slope(f"slope {k}") for k in range(SLOPES_PER_HURST - 1)]
        checks += [check(RATE, hurst, slope("main")), check("other.rates", hurst, *others)]
    return record(*checks)


def drawn_limits(rng, hursts, draws):
    for _ in range(draws):
        changes = compare(baseline_of(noisy_run(rng, hursts)), noisy_run(rng, hursts))
        assert len(changes) == len(hursts) * SLOPES_PER_HURST
        yield np.array([c.threshold for c in changes]), np.array([c.id == RATE for c in changes])


@pytest.mark.parametrize("count", [5, 7])
def test_false_alerts_stay_under_one_in_a_thousand_comparisons(count):
    rng = np.random.default_rng(count)
    alerts = 0
    for limits, _ in drawn_limits(rng, HURSTS[:count], 100):
        scores = rng.standard_normal((10_000, len(limits)), dtype=np.float32)
        alerts += (np.abs(scores) > limits / (ERROR * np.sqrt(2))).any(axis=1).sum()
    print(f"{count} H: {alerts} false alerts in 1,000,000 comparisons")
    assert 700 < alerts < 1000  # far fewer would mean limits that waste power


@pytest.mark.parametrize("count", [5, 7])
def test_a_change_of_four_hundredths_at_one_hurst_is_caught(count):
    rng = np.random.default_rng(10 + count)
    caught = []
    for limits, main in drawn_limits(rng, HURSTS[:count], 50):
        steps = rng.normal(0.04, ERROR * np.sqrt(2), (2_000, count))
        caught.append(np.mean(np.abs(steps) > limits[main]))
    print(f"{count} H: a change of 0.04 is caught {np.mean(caught):.1%} of the time")
    assert np.mean(caught) >= 0.95


def test_few_replicates_do_not_inflate_false_alerts():
    """With 5 replicates a normal quantile would alert on dozens of these 4,000."""
    rng = np.random.default_rng(5)

    def run():
        sample = rng.normal(0.35, 0.01, 5)
        found = measurement("main", sample.mean(), sample.std(ddof=1) / np.sqrt(5), replicates=5)
        return record(check(RATE, 0.35, found))

    assert sum(compare(baseline_of(run()), run())[0].alert for _ in range(4_000)) <= 10


@pytest.mark.parametrize("sign", [1, -1])
def test_the_limit_that_is_reported_is_the_one_that_decides(sign):
    baseline = baseline_of(record(rate(0.35)))
    limit = compare(baseline, record(rate(0.35)))[0].threshold
    assert not compare(baseline, record(rate(0.35 + sign * 0.999 * limit)))[0].alert
    assert compare(baseline, record(rate(0.35 + sign * 1.001 * limit)))[0].alert
