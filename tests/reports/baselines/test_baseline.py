import json
import math
from dataclasses import replace

import pytest

from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of, read_baseline
from roughwave.reports.baselines.thresholds import parse_thresholds
from roughwave.reports.stored.fields import run_verdict
from roughwave.reports.stored.results_file import read_record
from roughwave.solver.errors import InputError
from tests.reports.samples import RATE, check, measurement, rate, record, unmeasured

PLAIN = check("variance.scales", 0.35, measurement(slope=False))
BASELINE = baseline_of(record(rate(0.35), PLAIN))


def alerts(run, baseline=BASELINE, **options):
    return [(c.id, c.status) for c in compare(baseline, run, **options) if c.alert]


def test_an_alert_gives_the_check_both_values_and_the_change():
    (change,) = compare(BASELINE, record(rate(0.31), PLAIN))
    assert (change.status, change.old, change.new) == ("moved", 0.35, 0.31)
    for part in (RATE, "H = 0.35", "fell from 0.3500 to 0.3100", "−0.0400"):
        assert part in change.message


def test_both_runs_uncertainty_counts():
    assert alerts(record(rate(0.38), PLAIN))
    assert not alerts(record(rate(0.38, error=0.01), PLAIN))
    assert not alerts(record(rate(0.38)), baseline_of(record(rate(0.35, error=0.01))))


def test_solver_seed_and_sample_size_may_differ():
    larger = check(RATE, 0.35, measurement(error=0.001, replicates=5000))
    (change,) = compare(BASELINE, record(larger, PLAIN, solver="mine.py:solve", seed=99))
    assert change.status == "unchanged"


def test_every_slope_of_a_check_is_compared_even_under_one_label():
    def run(last):
        return record(
            check("a.b", 0.35, measurement("x"), measurement("y"), measurement("y", last))
        )

    changes = compare(baseline_of(run(0.35)), run(0.5))
    assert [(c.label, c.alert) for c in changes] == [("y (2)", True), ("x", False), ("y", False)]


def test_a_slope_without_noise_has_a_fixed_limit():
    baseline = baseline_of(record(rate(0.7, error=0.0)))
    assert not alerts(record(rate(0.74, error=0.0)), baseline)
    assert alerts(record(rate(0.76, error=0.0)), baseline)


def test_a_renamed_check_is_an_alert_even_without_a_slope():
    run = record(rate(0.35), replace(PLAIN, id="variance.sizes"))
    assert alerts(run) == [("variance.scales", "vanished")]
    assert ("variance.sizes", "new") in [(c.id, c.status) for c in compare(BASELINE, run)]


@pytest.mark.parametrize(
    ("asked", "explained"),
    [
        ({"only": ("linearization",)}, True),
        ({"only": (RATE,)}, True),
        ({"left_out": (("variance.scales", 0.35),)}, True),
        ({"only": ("linearization", "variance")}, False),
        ({"only": (RATE, "variance.scales")}, False),
        ({"left_out": (("variance.scales", 0.45),)}, False),
        ({"hursts": ()}, False),
    ],
)
def test_a_missing_check_is_an_alert_unless_it_was_not_asked_for(asked, explained):
    assert bool(alerts(record(rate(0.35), **asked))) != explained


def test_a_hurst_index_is_missed_only_if_it_was_asked_for():
    baseline = baseline_of(record(rate(0.35), rate(0.45, hurst=0.45)))
    assert not alerts(record(rate(0.35)), baseline)
    assert alerts(record(rate(0.35), hursts=(0.35, 0.45)), baseline) == [(RATE, "vanished")]


@pytest.mark.parametrize(
    "result",
    [
        unmeasured(RATE, 0.35, "fail", "It crashed."),
        unmeasured(RATE, 0.35, "not-applicable", "F is constant."),
        rate(math.nan),
        rate(0.35, error=math.inf),
        rate(0.35, error=-1.0),
        check(RATE, 0.35, measurement("renamed")),
        check(RATE, 0.35, measurement(slope=False)),
    ],
)
def test_a_slope_that_was_not_measured_is_an_alert(result):
    assert alerts(record(result, PLAIN)) == [(RATE, "vanished")]


def test_a_changed_experiment_is_named_and_is_an_alert():
    assert alerts(record(rate(0.35, experiment="other"), PLAIN)) == [(RATE, "not-comparable")]


def test_comparing_nothing_is_inconclusive():
    run = record(PLAIN, only=("variance",))
    changes = compare(BASELINE, run)
    assert not any(change.alert for change in changes)
    assert run_verdict(run.checks) == "pass"
    assert run_verdict(run.checks, changes) == "inconclusive"


def test_top_level_figures_overrule_the_measurement():
    assert alerts(record(replace(rate(0.35), estimate=0.39), PLAIN))
    assert not alerts(record(replace(rate(0.39), standard_error=0.05), PLAIN))


def test_a_file_with_only_the_required_fields_compares_both_ways(tmp_path):
    def bare(value):
        item = {"id": RATE, "hurst": 0.35, "verdict": "pass", "expected": 0.35}
        item |= {"estimate": value, "interval": [value - 0.01, value + 0.01]}
        path = tmp_path / f"{value}.json"
        path.write_text(json.dumps({"format": 1, "checks": [item]}))
        return path

    full = record(rate(0.35))
    for value, status in ((0.36, "unchanged"), (0.39, "moved")):
        for old, new in (
            (read_baseline(bare(0.35)), read_record(bare(value))),
            (baseline_of(full), read_record(bare(value))),
            (read_baseline(bare(value)), full),
        ):
            assert [change.status for change in compare(old, new)] == [status]


def test_a_threshold_replaces_the_limit_of_its_check_alone():
    baseline = baseline_of(record(rate(0.35), check("a.b")))
    run = record(rate(0.45), check("a.b", 0.35, measurement(estimate=0.45)))
    assert alerts(run, baseline, thresholds={RATE: 0.2}) == [("a.b", "moved")]
    (tight,) = compare(BASELINE, record(rate(0.352), PLAIN), {RATE: 0.001})
    assert tight.alert
    assert "chance alone" in tight.message


def test_a_given_threshold_overrules_a_stored_one():
    stored, run = replace(BASELINE, thresholds={RATE: 0.2}), record(rate(0.45), PLAIN)
    assert not alerts(run, stored)
    assert alerts(run, stored, thresholds={RATE: 0.05})


@pytest.mark.parametrize("name", ["linearisation.rate", "linearization", "variance.scales"])
def test_a_threshold_that_could_have_no_effect_is_refused(name):
    with pytest.raises(InputError, match=f"Choose from: {RATE}"):
        compare(BASELINE, record(rate(0.35), PLAIN), {name: 0.1})


@pytest.mark.parametrize(
    "texts", [["a"], ["a="], ["=1"], ["a=0"], ["a=-1"], ["a=nan"], ["a=inf"], ["a=1", "a=2"]]
)
def test_malformed_thresholds_are_refused(texts):
    with pytest.raises(InputError, match="--threshold"):
        parse_thresholds(texts)
