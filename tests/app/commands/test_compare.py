"""`roughwave compare` and `roughwave accept`."""

import json
from dataclasses import replace

import pytest

from roughwave.cli import main
from roughwave.reports.baselines.baseline_file import read_baseline
from roughwave.reports.stored.results_file import results_json
from tests.reports.samples import RATE, check, log_log_plot, measurement, rate, record

PLAIN = check("variance.scales", 0.35, measurement(slope=False))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save(tmp_path / "old.json", rate(0.35, plots=(log_log_plot(),)), PLAIN)
    return tmp_path


def save(path, *checks, **changes):
    path.write_text(results_json(record(*checks, **changes)), encoding="utf-8")


@pytest.mark.parametrize("old", ["old.json", "pinned.json"])
@pytest.mark.parametrize(
    ("checks", "only", "status", "said"),
    [
        ([rate(0.353), PLAIN], (), 0, "No alert: 1 slope compared"),
        ([rate(0.353)], (RATE,), 0, "1 left out"),
        ([rate(0.39), PLAIN], (), 1, "rose from 0.3500 to 0.3900, a change of +0.0400"),
        (
            [rate(0.35)],
            (),
            1,
            "variance.scales at H = 0.35 is in the baseline of commit 0123456789abcdef but has",
        ),
        ([rate(0.35, experiment="b"), PLAIN], (), 1, "not comparable"),
        ([PLAIN], ("variance",), 3, "No slope was compared"),
        ([rate(0.35), replace(PLAIN, verdict="fail")], (), 0, "has 1 failed check"),
    ],
)
def test_compare_exit_status(folder, capsys, old, checks, only, status, said):
    assert main(["accept", "old.json", "pinned.json"]) == 0
    save(folder / "new.json", *checks, only=only)
    assert main(["compare", old, "new.json"]) == status
    assert said in capsys.readouterr().out


def test_compare_takes_a_threshold(folder):
    save(folder / "new.json", rate(0.39), PLAIN)
    assert main(["compare", "old.json", "new.json", "--threshold", f"{RATE}=0.05"]) == 0


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("compare missing.json old.json", "Cannot read missing.json"),
        ("compare old.json .", "Cannot read ."),
        ("compare old.json pinned.json", "is an accepted baseline"),
        ("compare old.json old.json --threshold nothing=1", "'nothing'"),
        ("compare old.json old.json --threshold 0.1", "ID=VALUE"),
        ("accept pinned.json old.json", "is an accepted baseline"),
        ("accept old.json old.json", "was not replaced"),
        ("accept old.json notes.txt", "was not replaced"),
        ("accept old.json notes.txt/pinned.json", "it is a file"),
        ("accept failed.json pinned.json", "variance.scales failed"),
        ("accept flat.json pinned.json", "measured no slope"),
    ],
)
def test_bad_input_gets_one_message_and_changes_nothing(folder, capsys, arguments, cause):
    main(["accept", "old.json", "pinned.json"])
    (folder / "notes.txt").write_text("mine")
    save(folder / "failed.json", rate(0.35), replace(PLAIN, verdict="fail"))
    save(folder / "flat.json", PLAIN)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    assert main(arguments.split()) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_accept_writes_a_line_to_a_check_and_no_plots(folder):
    assert main(["accept", "old.json", "new/pinned.json"]) == 0
    text = (folder / "new" / "pinned.json").read_text(encoding="utf-8")
    assert sum('"id"' in line for line in text.splitlines()) == 2
    assert "Remainder" not in text


def test_accept_ends_an_alert_and_keeps_thresholds_and_what_was_left_out(folder, capsys):
    pinned = folder / "pinned.json"
    main(["accept", "old.json", "pinned.json"])
    pinned.write_text(json.dumps(json.loads(pinned.read_bytes()) | {"thresholds": {RATE: 0.03}}))
    save(folder / "new.json", rate(0.39), only=(RATE,), verdict="fail")
    assert main(["compare", "pinned.json", "new.json"]) == 1
    assert main(["accept", "new.json", "pinned.json"]) == 0
    assert f"accepted: {RATE}" in capsys.readouterr().out
    assert main(["compare", "pinned.json", "new.json"]) == 0
    baseline = read_baseline(pinned)
    assert baseline.thresholds == {RATE: 0.03}
    assert [each.id for each in baseline.checks] == [RATE, PLAIN.id]

    save(folder / "new.json", check("renamed.rate"), PLAIN)
    assert main(["accept", "new.json", "pinned.json"]) == 0
    assert f"dropped: the threshold of {RATE}" in capsys.readouterr().out
    assert read_baseline(pinned).threshold_names == {"renamed.rate"}
