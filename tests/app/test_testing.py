"""`parametrize_with_checks`, in test files such as a user writes."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.checks.engine.catalogue import catalogue
from roughwave.reports.stored.results_file import read_record, results_json
from roughwave.run.running import run
from roughwave.testing import parametrize_with_checks
from tests.faults.examples import FOLDER
from tests.reports.samples import check, record, unmeasured

FILE = """
import runpy
import pytest
import roughwave as rw
from roughwave.testing import parametrize_with_checks

solve = runpy.run_path({leapfrog!r})["solve"]

@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

@parametrize_with_checks({arguments}, profile="quick", workers=1)
def test_solver(check):
    check.assert_passed()
"""
PSI, RATE, BOUND = "closed-form.psi", "linearization.rate", "linearization.bound"
OURS = next(each.id for each in catalogue() if each.about == "roughwave" and each.quick)


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTEST_DISABLE_PLUGIN_AUTOLOAD", "1")
    monkeypatch.setattr("roughwave.reports.html.backend.draw", lambda figure: "")


@pytest.fixture
def runs(monkeypatch):
    """The records of the runs that the items make."""
    made = []

    def noted(*arguments):
        made.append(run(*arguments))
        return made[-1]

    monkeypatch.setattr("roughwave.testing.run", noted)
    return made


def write(arguments, more=""):
    text = FILE.format(leapfrog=str(FOLDER / "leapfrog.py"), arguments=arguments)
    Path("test_mine.py").write_text(text + more, "utf-8")


def outcomes(*flags):
    """Each item's outcome and what it printed, by its id."""
    found = {}

    def pytest_runtest_logreport(report):
        if report.when == "call" or not report.passed:
            found[report.nodeid.partition("[")[2][:-1]] = report.outcome, report.longreprtext

    plugin = type(
        "Plugin", (), {"pytest_runtest_logreport": staticmethod(pytest_runtest_logreport)}
    )
    options = ["--import-mode=importlib", "--assert=plain", "--tb=short", "-p", "no:cacheprovider"]
    try:
        status = pytest.main(["test_mine.py", *options, *flags], [plugin()])
    finally:
        sys.modules.pop("test_mine", None)
    assert status in (0, 1)
    return found


def verdicts(*flags):
    return {name: outcome for name, (outcome, _) in outcomes(*flags).items()}


def keys(made):
    return [[(each.id, each.hurst) for each in one.checks] for one in made]


def test_collection_neither_imports_nor_runs_the_solver(runs, capsys):
    Path("mine.py").write_text("raise SystemExit", "utf-8")
    write("rw.converge, 'mine.py:solve', hurst=[0.3, 0.5]")
    assert outcomes("--collect-only", "-q") == {}
    listed = capsys.readouterr().out
    assert "test_solver[convergence.additive-H0.3]" in listed
    assert "test_solver[convergence.contract-H0.5]" in listed
    assert runs == []


def test_selected_items_share_one_run_and_what_does_not_apply_is_skipped(runs):
    write("rw.converge, solve, hurst=[0.35, 0.75]")
    assert verdicts("-k", "H0.75 and (ito or contract)") == {
        "convergence.contract-H0.75": "passed",
        "convergence.ito-H0.75": "skipped",
    }
    assert keys(runs) == [[("convergence.contract", 0.75), ("convergence.ito", 0.75)]]


def test_other_checks_at_each_h_run_nothing_more_and_keep_both_reports(runs):
    write("rw.converge, solve, hurst=[0.3, 0.4], out='report'")
    assert list(verdicts("-k", "contract-H0.3 or stability-H0.4").values()) == ["passed"] * 2
    assert keys(runs) == [[("convergence.contract", 0.3)], [("convergence.stability", 0.4)]]
    assert keys(read_record(f"report/H{h}/results.json") for h in (0.3, 0.4)) == keys(runs)


@pytest.mark.parametrize("selection", ["additive or ito", "additive or contract"])
def test_a_failed_gate_fails_the_items_with_its_diagnosis(selection):
    write("rw.converge, lambda model, grid, dW: solve(model, grid, 0 * dW)")
    found = outcomes("-k", selection).values()
    assert [(outcome, "ignores dW" in text) for outcome, text in found] == [("failed", True)] * 2


def test_selection_does_not_start_a_check_of_roughwaves_own_code(runs):
    write("rw.verify, solver=lambda model, mesh, rng: None")
    found = verdicts("-k", f"{OURS} or {PSI}-H")
    assert found == {f"{PSI}-H0.35": "passed", f"{OURS}-H0.35": "skipped"}
    assert keys(runs) == [[(PSI, 0.35)]]


def test_an_inconclusive_check_fails_alone(monkeypatch):
    made = record(check(RATE), unmeasured(BOUND, 0.35, "inconclusive", "It stays unsettled."))
    monkeypatch.setattr("roughwave.testing.run", lambda *_: made)
    write(f"rw.verify, only={[RATE, BOUND]}")
    found = outcomes()
    assert (found[f"{RATE}-H0.35"][0], found[f"{BOUND}-H0.35"][0]) == ("passed", "failed")
    assert "It stays unsettled." in found[f"{BOUND}-H0.35"][1]


def test_no_alert_is_lost():
    def pin(*checks):
        pinned = record(*(replace(each, experiment="") for each in checks), solver="corrected")
        Path("pinned.json").write_text(results_json(pinned), "utf-8")

    pin(check(PSI))  # a slope, which the run will lack
    write(f"rw.verify, only=[{PSI!r}, 'solver'], baseline='pinned.json'")
    outcome, text = outcomes("-k", PSI)[f"{PSI}-H0.35"]
    assert (outcome, "alert: closed-form.psi" in text) == ("failed", True)
    assert verdicts("-k", "contract") == {"solver.contract-H0.35": "passed"}

    pin(check("solver.gone"))  # a check that has no item
    write("rw.verify, only='solver', baseline='pinned.json'")
    assert all("alert: solver.gone" in text for _, text in outcomes().values())

    pin(check(RATE))
    write(f"rw.verify, only={PSI!r}, baseline='pinned.json'")
    assert "No slope was compared" in outcomes()[f"{PSI}-H0.35"][1]


def test_a_method_may_take_fixtures_and_two_tests_may_not_share_a_report():
    more = f"""
class TestMore:
    @parametrize_with_checks(rw.verify, only={PSI!r}, hurst=0.4, out="./report")
    def test_more(self, request, check, tmp_path):
        assert request.node.name == f"test_more[{{check.id}}-H{{check.hurst}}]"
        assert check.result.verdict == "pass"
"""
    write(f"rw.verify, only={PSI!r}, out='report'", more)
    assert ["its own `out`" in text for _, text in outcomes().values()] == [True] * 2
    assert verdicts("-k", "test_more") == {f"{PSI}-H0.4": "passed"}


def test_the_workers_of_xdist_share_one_run():
    write("rw.converge, solve, history='history.jsonl'")
    command = [sys.executable, "-m", "pytest", "-p", "xdist.plugin", "-n2", "--basetemp=temp"]
    selection = ["-k", "contract or stability or linearity or ito"]
    done = subprocess.run([*command, *selection], capture_output=True, text=True)
    assert "4 passed" in done.stdout, done.stdout
    assert len(Path("history.jsonl").read_text("utf-8").splitlines()) == 1


@pytest.mark.parametrize(
    ("function", "options", "message"),
    [
        (print, {}, "must be the function roughwave.converge"),
        (rw.verify, {"courant": 1}, "unexpected keyword argument 'courant'"),
        (rw.verify, {"only": "nothing"}, "unknown check"),
    ],
)
def test_bad_arguments_are_refused_at_collection(function, options, message):
    with pytest.raises(rw.InputError, match=message):
        parametrize_with_checks(function, **options)


def test_roughwave_itself_does_not_import_pytest():
    code = "import sys, roughwave as rw; rw.converge; sys.exit('pytest' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
