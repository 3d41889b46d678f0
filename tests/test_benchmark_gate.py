"""The benchmark gate's logic, on made-up figures and clocks. Nothing here is timed."""

import json
from pathlib import Path

import pytest

from roughwave.solver.errors import InputError
from tests.benchmarks import gate, timing
from tests.benchmarks.test_regressions import NAMES

pytest_plugins = ["pytester"]

BASELINE = {"noise": 2.0, "quick-run": 900.0}


@pytest.mark.parametrize(
    ("ratios", "alert"),
    [
        ({"noise": 2.3, "quick-run": 500.0}, {}),
        ({"noise": 3.0, "quick-run": 900.0}, {"noise": "takes 1.50 times as long"}),
        ({"noise": 2.0}, {"quick-run": "skipped or deselected, or has vanished"}),
        (BASELINE | {"new": 1.0}, {"new": "has no baseline"}),
    ],
)
def test_alerts(ratios, alert):
    found = gate.alerts(ratios, BASELINE)
    assert found.keys() == alert.keys()
    assert all(words in found[name] for name, words in alert.items())


@pytest.mark.parametrize(
    ("measurements", "result"),
    [([1.2], 1.2), ([1.6, 1.5], 1.5), ([1.9, 1.0, 1.1], 1.1), ([1.5, 0.9, 1.4], 1.4)],
)
def test_an_alarm_needs_two_measurements_of_three(measurements, result):
    rest = iter(measurements[1:])
    assert gate.settled(measurements[0], rest.__next__, limit=1.25) == result
    assert not list(rest)


def test_a_target_that_is_missed_or_not_measured_is_an_alert():
    figures = dict.fromkeys(gate.TARGETS, 1.0) | {"one-worker": 9.5, "two-workers": 16}
    figures["batch"] = 0.2
    assert gate.target_alerts(figures) == {}
    del figures["steps"]
    missed = figures | {"one-worker": 6.5, "study-heat": 1.6}
    assert gate.target_alerts(missed).keys() == {"one-worker", "study-heat", "steps"}


@pytest.mark.parametrize("name", gate.TARGETS)
def test_every_target_can_be_missed(name):
    assert any(name in gate.target_alerts({name: figure}) for figure in (1e-9, 1e9))


@pytest.mark.parametrize(
    "text",
    [
        None,
        '{"format": 1, "rat',
        "[]",
        '{"format": 2, "ratios": {"noise": 1}}',
        '{"format": 1, "ratios": {}}',
        '{"format": 1, "ratios": {"noise": NaN}}',
        '{"format": 1, "ratios": {"noise": "fast"}}',
    ],
)
def test_a_missing_or_damaged_baseline_is_a_clear_error(tmp_path, text):
    if text is not None:
        (tmp_path / "baseline.json").write_text(text)
    with pytest.raises(InputError, match=r"Cannot use the baseline.*--accept"):
        gate.read_baseline(tmp_path / "baseline.json")


def test_the_committed_baseline_has_every_benchmark():
    path = Path(__file__).parent / "baselines" / "benchmarks.json"
    assert gate.read_baseline(path).keys() == set(NAMES)


def test_a_ratio_survives_a_machine_that_changes_speed():
    now, speeds = [0.0], iter([1, 1, 1, 2, 2, 2, 2, 9, 2, 1, 1, 1, 1, 1, 1])

    def costing(units):
        return lambda: now.append(now[-1] + units * next(speeds))

    assert timing.paired(costing(3), costing(1), rounds=7, clock=lambda: now[-1]) == 3


def test_the_injected_slowdown_is_the_factor_asked_for():
    now = [0]

    def clock():
        now[0] += 1
        return now[0]

    timing.slowed(lambda: now.__setitem__(0, now[0] + 1000), 1.5, clock)()
    assert now[0] == pytest.approx(1500, abs=5)


@pytest.fixture
def session(pytester, monkeypatch):
    """Run the real conftest on benchmarks that report made-up ratios."""
    monkeypatch.delenv("PYTEST_XDIST_WORKER", raising=False)  # or pytest-benchmark turns itself off
    pytester.makeconftest((Path(gate.__file__).parent / "conftest.py").read_text(encoding="utf-8"))
    pytester.makepyfile(
        test_regressions=f"""
        import pytest

        @pytest.mark.parametrize("name", {NAMES})
        def test_made_up(gated, name):
            gated(name, lambda loop, slowdown: loop(lambda: 2.0 * slowdown))
        """
    )
    gate.write_baseline(pytester.path / "baseline.json", dict.fromkeys(NAMES, 2.1), "made up")
    options = ["--part=gate", "--baseline=baseline.json", "--history=history.jsonl"]
    plugins = ["-p", "no:hypothesispytest", "-p", "no:cacheprovider"]
    return lambda *more: pytester.runpytest_inprocess(*plugins, *options, *more)


def test_a_quiet_session_passes_and_joins_the_history(session, pytester):
    assert session().ret == 0
    (line,) = (pytester.path / "history.jsonl").read_text().strip().splitlines()
    assert '"quick-run"' in line


@pytest.mark.parametrize(
    ("option", "alert"),
    [
        ("--slowdown=1.5", "ALERT noise takes 1.43 times as long"),
        ("--benchmark-skip", "ALERT noise was not measured"),
        ("--benchmark-disable", "ALERT noise was not measured"),
        ("-k not compile", "ALERT compile was not measured"),
    ],
)
def test_a_session_that_is_slow_or_incomplete_fails(session, option, alert):
    result = session(option)
    assert result.ret == 1
    assert alert in result.stdout.str()


def test_only_a_whole_session_at_true_speed_can_be_accepted(session, pytester):
    def stored():
        return json.loads((pytester.path / "baseline.json").read_text())["ratios"]

    assert session("--accept", "-k not compile").ret == 1
    assert session("--accept", "--slowdown=1.5").ret == pytest.ExitCode.USAGE_ERROR
    assert stored() == dict.fromkeys(NAMES, 2.1)
    assert session("--accept").ret == 0
    assert stored() == dict.fromkeys(NAMES, 2.0)
