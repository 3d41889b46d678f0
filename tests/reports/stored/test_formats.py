"""Stored files. Those in stored/ are never regenerated: each later version must still read them."""

import json
import math
from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import pytest

from roughwave.checks.engine.results import CheckResult, Measurement
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import read_baseline
from roughwave.reports.stored.fields import Change
from roughwave.reports.stored.history import read_history
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.results_file import read_record, results_json
from roughwave.solver.errors import InputError
from tests.reports.samples import RATE, check, measurement, rate, record, varied_record

STORED = Path(__file__).parent
GOOD = results_json(record(rate(0.35)))


def written(tmp_path, text):
    path = tmp_path / "results.json"
    path.write_text(text, encoding="utf-8")
    return path


def test_format_1_of_results_is_read():
    run = read_record(STORED / "results-1.json")
    main = run.checks[0]
    assert (run.verdict, run.seed, main.id, main.estimate) == ("fail", 7, RATE, 0.39)
    assert main.measurements[0].fit.levels == 4
    assert main.maps[0].values[0][0] is None
    assert [change.status for change in run.alerts] == ["moved"]


def test_format_1_of_a_baseline_is_read():
    baseline = read_baseline(STORED / "baseline-1.json")
    (change,) = compare(baseline, read_record(STORED / "results-1.json"))
    assert (change.old, change.new, change.threshold) == (0.35, 0.39, 0.03)


def test_format_1_of_a_history_is_read():
    history = read_history(STORED / "history-1.jsonl")
    points = [point for run in history.runs for point in run.slopes]
    assert [(point.estimate, point.alert) for point in points] == [(0.35, False), (0.39, True)]
    assert history.benchmarks[0].ratios == {"noise": 1.25}
    assert history.damaged == history.newer == 0


def test_every_field_is_documented():
    manual = (Path(__file__).parents[3] / "docs" / "formats.md").read_text(encoding="utf-8")
    names = {f.name for shape in (Record, CheckResult, Measurement, Change) for f in fields(shape)}
    assert [name for name in sorted(names) if f"`{name}`" not in manual] == []


def test_a_record_comes_back_equal(tmp_path):
    run = varied_record('θ̂ "<>\\\n', seed=2**100)
    assert read_record(written(tmp_path, results_json(run))) == run


def test_json_stays_strict_and_readable_whatever_the_record_holds(tmp_path):
    odd = measurement(estimate=math.nan, detectable=math.inf, replicates=np.int64(3))
    run = record(check(RATE, np.float64(0.35), odd), solver="caf\udce9.py")
    text = results_json(run)
    document = json.loads(text, parse_constant=pytest.fail)
    assert document["checks"][0]["estimate"] is None
    back = read_record(written(tmp_path, text))
    assert math.isnan(back.checks[0].measurements[0].estimate)
    assert back.solver == "caf\\udce9.py"


@pytest.mark.parametrize("read", [read_record, read_baseline])
@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "damaged or not JSON"),
        (GOOD[:200], "damaged or not JSON"),
        ("[]", 'no "format"'),
        ('{"format": true, "checks": []}', 'no "format"'),
        ('{"format": 1}', "missing required field `checks`"),
        ('{"format": 2, "checks": "anything"}', "format 2, which is newer"),
        (GOOD.replace('"estimate":0.35', '"estimate":"x"'), r"checks\[0\].estimate"),
        (GOOD.replace('"hurst":0.35', '"hurst":null'), "not a number"),
        (results_json(replace(record(), checks=(rate(0.3), rate(0.4)))), "2 times"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_file_is_named_with_its_cause(tmp_path, read, text, cause):
    with pytest.raises(InputError, match=rf"results\.json.*{cause}"):
        read(written(tmp_path, text))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"estimate":0.35', '"estimate":null', "lacks a valid estimate"),
        ('"standard_error":0.003', '"standard_error":-1', "lacks a valid estimate"),
        ('"linearization.rate":0.03', '"linearisation.rate":0.03', "no slope of such a check"),
        ('"linearization.rate":0.03', '"linearization.rate":0', "greater than 0"),
    ],
)
def test_a_badly_edited_baseline_is_refused(tmp_path, old, new, cause):
    text = (STORED / "baseline-1.json").read_text(encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read_baseline(written(tmp_path, text.replace(old, new)))
