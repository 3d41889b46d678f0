import csv
import json
import re
import shlex
import shutil
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults.examples import FOLDER, leapfrog
from tests.faults.grid_wrong import Equation

SOLVER = ["--solver", f"{FOLDER / 'leapfrog.py'}:solve"]
WALLS = ["--boundary", "neumann"]
QUICK = ["converge", "--profile", "quick"]


@pytest.fixture(autouse=True)
def _in_a_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def results(folder="roughwave-report"):
    return json.loads(Path(folder, "results.json").read_text("utf-8"))


def test_a_study_writes_its_tables_and_can_be_pinned(small_studies, capsys):
    """Small grids do: the test is about the report's files and the baseline."""
    assert main([*QUICK, *SOLVER]) == 0
    shown = capsys.readouterr().out
    assert re.search(r"Additive noise +0.35 +0.2\d\d ± ", shown)
    assert "your own noise generator was not tested" in shown
    order = next(check for check in results()["checks"] if check["id"] == "convergence.additive")
    with open("roughwave-report/errors.csv") as file:
        rows = [row for row in csv.DictReader(file) if row["noise"] == "additive"]
    steps, errors = (np.log([float(row[name]) for row in rows[-3:]]) for name in ("dx", "error"))
    assert np.polyfit(steps, errors, 1)[0] == pytest.approx(order["estimate"], abs=1e-3)
    latex = Path("roughwave-report/errors.tex").read_text("ascii")
    assert rf"$1/32$ & $1/64$ & ${rows[0]['error']} \pm {rows[0]['error_se']}$ &" in latex
    page = Path("roughwave-report/index.html").read_text("utf-8")
    assert page.index("Error against run time") < page.index('id="pictures"')
    assert page.count("One path: u at the end</b>") == 2  # one for each problem with noise
    assert Path("roughwave-report/results.json").stat().st_size < 150_000

    assert main(["accept", "roughwave-report/results.json", "pinned.json"]) == 0
    against = [*QUICK, "--only", "convergence.additive", "--baseline", "pinned.json", "--seed", "1"]
    assert main([*against, *SOLVER, "--out", "study"]) == 0
    assert main([*against, "--solver", f"{FOLDER / 'grid_schemes.py'}:spectral"]) == 1
    assert "ALERT convergence.additive" in capsys.readouterr().out

    # One baseline holds both commands' slopes, and neither misses the other's.
    verify = ["verify", "--profile", "quick", "--only", "linearization.bound"]
    assert main(verify) == main(["accept", "roughwave-report/results.json", "pinned.json"]) == 0
    assert main([*verify, "--baseline", "pinned.json"]) == 0
    assert main(["compare", "pinned.json", "study/results.json"]) == 0


def test_the_rerun_command_repeats_a_check_at_its_courant_number(capsys):
    assert main([*QUICK, *SOLVER, "--courant", "0.7071", "--only", "convergence.ito"]) == 0
    assert "The Courant number is 7/10, not 0.7071" in capsys.readouterr().out
    assert results()["courant"] == 0.7
    (check,) = results()["checks"]
    assert main(shlex.split(check["rerun"])[1:]) == 0
    assert results("roughwave-report/rerun")["checks"][0]["measurements"] == check["measurements"]


def test_results_do_not_depend_on_who_solves():
    def run(**options):
        record = rw.converge(Equation(), profile="quick", only="convergence.ito", **options)
        return record.checks[0].measurements

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert run(workers=1) == run(workers=3) == run(executor=pool) != run(seed=1)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([*SOLVER, "--courant", "0.01"], "below the limit of 0.05"),
        ([*SOLVER, "--order", "-1"], "order=-1 must be greater than 0"),
        ([*SOLVER, "--hurst", "1"], "outside (0.25, 1)"),
        ([*SOLVER, "--only", "variance"], "belongs to `roughwave verify`"),
        ([*SOLVER, "--time-limit", "0"], "greater than 0"),
        (["--solver", "triangle"], "FILE.py:NAME"),
        (["--noise", "roughwave:noise", "--order", "1"], "has no order"),
        (["--command", "no-such-program x"], "no-such-program is not on the PATH"),
        (["--command", "./missing"], "./missing does not exist"),
        (["--command", " "], "--command is empty"),
        (["--solver", ""], "--solver is empty"),
        (["--noise", ""], "--noise is empty"),
        ([*SOLVER, "--domain", "1", "1"], "empty"),
        ([*SOLVER, "--u0", "sin(u)"], "--u0"),
        ([*SOLVER, "--drift", "__import__('os').getcwd()"], "--drift"),
        ([*SOLVER, *WALLS, "--drift", "u^3", "--u0", "9"], "blows up"),
        ([*SOLVER, *WALLS, "--damping", "1e7"], "too large for the profile"),
        ([*SOLVER, *WALLS, "--F", "u"], "The noise never acts"),
        ([*SOLVER, "--time", "2"], "Say what holds there"),
        ([*SOLVER, "--own-noise", "--refine", "time"], "judges a law"),
        (["--command", "octave 'x"], "No closing quotation"),
    ],
)
def test_bad_input_gets_one_message_before_any_work(flags, said, capsys):
    assert main(["converge", *flags]) == 2
    shown = capsys.readouterr()
    assert said in shown.err
    assert (shown.err.count("\n"), shown.out) == (1, "")


def test_one_thing_is_studied_at_a_time():
    for arguments in ({}, {"solver": leapfrog, "noise": rw.noise}):
        with pytest.raises(rw.InputError, match="exactly one"):
            rw.converge(**arguments)


def draws_its_own(model, grid, dW):
    return leapfrog(model, grid, rw.noise(model.hurst, grid, np.random.default_rng()))


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (lambda m, g, dW: leapfrog(m, g, dW).T, "(1536, 9) for (nt + 1, nx) = (9, 1536)"),
        (lambda m, g, dW: leapfrog(m, g, dW) * np.nan, "NaN at u[0, 0]"),
        (lambda m, g, dW: leapfrog(m, g, 0 * dW), "ignores dW"),
        (lambda m, g, dW: leapfrog(m, g, dW) - m.u0(g.x), "Row 0 of u must hold u0"),
        (lambda m, g, dW: np.exp(np.outer(g.t, g.x) ** 2 * 1e9), "an infinite value"),
        (lambda m, mesh, rng: mesh.step, "is one for `roughwave verify`"),
        (draws_its_own, "add --own-noise"),
        (lambda m, g, dW: leapfrog(replace(m, F=np.ones_like), g, dW), "declare that problem"),
        (lambda m, g, dW: np.vstack([leapfrog(m, g, dW)[:-1], 0 * g.x]), "never written"),
        (lambda m, g, dW: [leapfrog(m, g, dW)[-1]] * (g.nt + 1), "All rows of u are equal"),
        (lambda m, g, dW: leapfrog(m, g, dW.reshape(g.nx, g.nt).T), "in the other order"),
        (lambda m, g, dW: leapfrog(m, g, dW[:, ::-1]), "from right to left"),
    ],
)
def test_a_broken_solver_gets_one_diagnosis(solver, said):
    first, *rest = rw.converge(solver, profile="quick").checks
    assert (first.id, first.verdict) == ("convergence.contract", "fail")
    assert said in first.message
    assert {check.message for check in rest} == {"Not run: convergence.contract failed."}


def test_a_solver_that_keeps_its_first_grid_is_told_so():
    Path("stale.py").write_text(
        (FOLDER / "leapfrog.py")
        .read_text("utf-8")
        .replace("/ dx**2", "/ KEPT.setdefault(0, dx)**2")
        + "KEPT = {}\n",
        "utf-8",
    )
    record = rw.converge("stale.py:solve", profile="quick", workers=1)
    assert record.checks[0].message.startswith("The result depends on earlier calls")


def test_an_exception_is_located_in_the_innermost_file_of_the_user():
    Path("core.py").write_text("import numpy as np\ndef step(u):\n    return np.vstack(u)\n")
    Path("adapter.py").write_text("import core\ndef solve(*given):\n    return core.step([])\n")
    record = rw.converge("adapter.py:solve", profile="quick", workers=1)
    assert "at core.py, line 3, called from adapter.py, line 3" in record.checks[0].message


def test_the_contract_is_judged_even_where_the_solver_is_unstable():
    contract, stability, *_ = rw.converge(leapfrog, 2, profile="quick").checks
    assert (contract.verdict, stability.verdict) == ("pass", "fail")


def test_the_rerun_command_takes_names_and_numbers_that_start_with_a_minus():
    shutil.copy(FOLDER / "leapfrog.py", "-mine.py")
    flags = ["--solver=-mine.py:solve", "--domain", "-pi", "pi/2", "--boundary", "periodic"]
    assert main([*QUICK, *flags, "--u0", "-cos(0)", "--only", "convergence.contract"]) == 0
    first = results()
    assert "on [-3.14159, 1.5708]" in first["problem"]
    assert main(shlex.split(first["checks"][0]["rerun"])[1:]) == 0
    assert results("roughwave-report/rerun")["problem"] == first["problem"]


def test_verify_points_a_grid_solver_to_converge():
    record = rw.verify(solver=leapfrog, profile="quick", only="solver.contract")
    assert "is one for `roughwave converge`" in record.checks[0].message


def test_verify_points_a_dispersive_solver_to_converge():
    def adapter(model, mesh, rng):
        t, x = mesh.points()
        steps, dx = round(t[-1, -1] / mesh.step), mesh.step
        grid = rw.Grid(2 * steps, 2 * steps + 41, dx / 2, dx, x[-1, -1] - (steps + 20) * dx)
        whole = rw.Model(model.hurst, model.theta, model.F, model.u0, model.v0 or np.zeros_like)
        u = leapfrog(whole, grid, rw.noise(model.hurst, grid, rng))
        return u[np.rint(t / grid.dt).astype(int), np.rint((x - grid.x0) / dx).astype(int)]

    only = ["solution.free-wave", "solution.localization"]
    record = rw.verify(solver=adapter, profile="quick", only=only, workers=1)
    assert [check.verdict for check in record.checks] == ["pass", "fail"]
    assert "`roughwave converge`" in record.notes[0]
