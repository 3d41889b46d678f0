"""Alerts as a maintainer meets them: real solvers against their own baselines."""

import json
import shlex
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from roughwave.reports.stored.history import read_history
from tests.faults.examples import SINE_GORDON, example

EXAMPLES = Path(__file__).parents[3] / "examples"
EQUATION = "convergence.equation"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch, small_studies):
    """Small grids do: these tests are about baselines, alerts and resumed runs, not verdicts."""
    monkeypatch.chdir(tmp_path)


def scheme(first=0.5, substeps=1, kind=np.float64, reordered=False):
    def solve(model, grid, dW):
        dt, dx = kind(grid.dt / substeps), kind(grid.dx)
        u, v = np.sin(np.pi * grid.x).astype(kind), np.zeros(grid.nx - 2, kind)
        for n, row in enumerate(np.repeat(dW.astype(kind) / substeps, substeps, axis=0)):
            bend = (
                np.diff(u, 2) * (1 / dx / dx)
                if reordered
                else (u[2:] - 2 * u[1:-1] + u[:-2]) / dx**2
            )
            v += (dt if n else dt * kind(first)) * (bend - np.sin(u[1:-1])) + row[1:-1] / (2 * dx)
            u[1:-1] += dt * v
        return u

    return solve


def study(solver, **more):
    return rw.converge(
        solver, **SINE_GORDON | {"profile": "quick", "only": EQUATION, "workers": 1} | more
    )


def pin(solver, **more):
    study(solver, out="before", **more)
    assert main(["accept", "before/results.json", "baseline.json"]) == 0


def moved(record):
    return {change.label for change in record.alerts}


def test_a_lost_order_alerts_and_says_what_to_do(monkeypatch):
    monkeypatch.setattr("roughwave.run.provenance.commit", lambda: "c0ffee1234")
    pin(scheme())
    record = study(scheme(first=1), baseline="baseline.json", out="a b")
    assert (record.verdict, record.checks[0].verdict) == ("fail", "pass")
    order, error = record.alerts[:2]
    assert (order.old, order.new) == pytest.approx((2, 1), abs=0.02)
    assert error.new > 100 * error.old
    for part in ("from 2.000 to 0.99", "commit c0ffee1234"):
        assert part in order.message
    command = record.remedy.partition(": roughwave ")[2]
    for name in ("index.html", "summary.md", "junit.xml"):
        assert "roughwave accept" in Path("a b", name).read_text("utf-8")
    points = read_history(Path("a b/history.jsonl")).runs[-1].slopes
    assert {point.label for point in points if point.alert} == moved(record)
    assert main(shlex.split(command)) == 0
    assert study(scheme(first=1), baseline="baseline.json").passed


def test_an_error_that_grows_at_the_same_order_alerts_unless_a_threshold_allows_it():
    pin(scheme())
    record = study(scheme(substeps=4), baseline="baseline.json")
    assert "error on the finest grid, no noise" in moved(record)
    assert "order, no noise" not in moved(record)
    loose = {f"{EQUATION}.error": 10}
    assert study(scheme(substeps=4), baseline="baseline.json", thresholds=loose).passed


@pytest.mark.parametrize("kind", [np.float64, np.float32])
def test_a_rewrite_that_changes_only_the_rounding_is_quiet(kind):
    pin(scheme(kind=kind))
    record = study(scheme(kind=kind, reordered=True), baseline="baseline.json")
    assert record.passed
    assert any(change.old != change.new for change in record.changes if change.kind == "error")
    assert "order, no noise" in moved(study(scheme(first=1, kind=kind), baseline="baseline.json"))


def test_one_baseline_serves_a_study_of_both_steps_and_one_of_dx_alone():
    pin(scheme(), time=0.7)
    assert study(scheme(), time=0.7, refine="space", baseline="baseline.json").passed


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"courant": 0.25}, ": --courant was 0.5 and is now 0.25. Run"),
        (
            {"model": replace(SINE_GORDON["model"], theta=0.6)},
            ": --theta was 0.5 and is now 0.6. R",
        ),
        ({"model": replace(SINE_GORDON["model"], drift=lambda u: -u)}, "--drift"),
    ],
)
def test_not_comparable_names_the_option(change, said):
    pin(scheme())
    (alert,) = study(scheme(), baseline="baseline.json", **change).alerts
    assert (alert.status, said in alert.message) == ("not-comparable", True)


def test_the_command_that_repeats_a_check_keeps_the_baseline_and_the_thresholds():
    Path("mine.py").write_text((EXAMPLES / "leapfrog.py").read_text("utf-8"), "utf-8")
    only = ["--only", "convergence.contract", "convergence.additive"]
    flags = ["converge", "--profile", "quick", "--solver", "mine.py:solve", "--workers", "1", *only]
    assert main(flags) == main(["accept", "roughwave-report/results.json", "b.json"]) == 0
    tight = ["--seed", "1", "--threshold", "convergence.additive=1e-6"]
    assert main([*flags, "--baseline", "b.json", *tight]) == 1
    checks = json.loads(Path("roughwave-report/results.json").read_bytes())["checks"]
    assert [main(shlex.split(check["rerun"])[1:]) for check in checks] == [0, 1]


def test_a_slower_solver_is_shown_and_alerts_only_beyond_a_threshold():
    def slow(model, grid, dW):
        time.sleep(0.05)  # a sleep, since the machine may be busy
        return scheme()(model, grid, dW)

    pin(scheme())
    record = study(slow, baseline="baseline.json", out="before", thresholds={"speed": 2})
    (alert,) = record.alerts
    assert (alert.id, alert.new) == ("speed", record.speed.ratio)
    assert record.speed.seconds > 0.05
    runs = read_history(Path("before/history.jsonl")).runs
    assert [(run.speed.ratio, run.is_slow) for run in runs] == [
        (alert.old, False),
        (alert.new, True),
    ]
    assert "The solver&#39;s speed" in Path("before/index.html").read_text("utf-8")
    assert main(["compare", "baseline.json", "before/results.json"]) == 0


def test_a_baseline_of_the_users_solver_is_not_compared_with_ours_unasked(capsys):
    def corrected(model, mesh, rng):  # not even its name makes it ours
        return rw.solve(model, mesh, rng)

    rate = {"profile": "quick", "only": "linearization.rate", "workers": 1}
    rw.verify(solver=corrected, exact=True, out="mine", **rate)
    assert main(["accept", "mine/results.json", "baseline.json"]) == 0
    study(example("sine_gordon"), out="study")
    assert main(["accept", "study/results.json", "baseline.json"]) == 0
    for baseline in ("baseline.json", "mine/results.json"):
        with pytest.raises(rw.InputError, match=r"of the solver corrected\(\)"):
            rw.verify(baseline=baseline, **rate)
    rw.verify(out="ours", **rate)
    assert main(["compare", "baseline.json", "ours/results.json"]) == 2
    asked = rw.verify(baseline="baseline.json", solver="corrected", **rate)
    assert asked.passed
    assert "The baseline is of the solver corrected()" in asked.notes[0]


RESUMED = """
import os, runpy
leapfrog = runpy.run_path({example!r})["solve"]
def solve(model, grid, dW):
    if grid.nx == 4096 and os.path.exists("stop"):
        raise KeyboardInterrupt
    return leapfrog(model, grid, dW * float(open("factor.txt").read()))
"""


@pytest.mark.parametrize(
    ("factor", "status", "note"), [("1", 0, "finished 2"), ("1.03", 1, "afresh")]
)
def test_a_resumed_run_gives_the_verdict_of_a_fresh_one(factor, status, note, capsys):
    Path("mine.py").write_text(RESUMED.format(example=str(EXAMPLES / "leapfrog.py")), "utf-8")
    only = [f"convergence.{name}" for name in ("equation", "additive", "limit")]
    flags = ["converge", "--profile", "quick", "--solver", "mine.py:solve", "--only", *only]
    Path("factor.txt").write_text("1")
    Path("stop").touch()
    with pytest.raises(KeyboardInterrupt):
        main(flags)
    Path("stop").unlink()
    Path("factor.txt").write_text(factor)
    assert main(flags) == status
    assert note in capsys.readouterr().out
