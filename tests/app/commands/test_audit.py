"""`audit` on saved rows. `tox -e audits` measures its verdicts on many seeds."""

import json
import re
import shlex
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults import audits
from tests.faults.examples import FOLDER

RUN = audits.RIGHT["heat, explicit"]
EQUATION = ["--equation", "heat", "--boundary", "dirichlet", "--diffusivity", "0.5"]
EQUATION += ["--theta", "0.5", "--drift", "u - u^3"]


@pytest.fixture(scope="module")
def saved():
    return RUN.saved(seed=0)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def estimates():
    checks = json.loads(Path("roughwave-report/results.json").read_text("utf-8"))["checks"]
    return [m["estimate"] for check in checks for m in check["measurements"]]


@pytest.mark.parametrize("name", audits.RIGHT)
def test_a_right_run_passes(name):
    audits.RIGHT[name].audit().assert_passed()


@pytest.mark.parametrize("name", audits.WRONG)
def test_a_wrong_run_is_told_its_cause(name):
    verdict, is_true, said = audits.judged(name, seed=0)
    assert (verdict, is_true) == ("fail", True), said


def test_every_form_of_a_file_gives_the_numbers_of_the_array(saved, capsys):
    u, grid = saved
    expected = [m.estimate for c in rw.audit(u, grid, RUN.model).checks for m in c.measurements]
    np.save("rows.npy", u)
    np.save("columns.npy", u.T)
    np.savez("named.npz", u=u, t=grid.t, x=grid.x)
    np.savetxt("rows.csv", u, delimiter=";", header="my run")
    steps = ["--dt", repr(grid.dt), "--dx", "1/128"]
    for words in (
        ["rows.npy", *steps],
        ["rows.npy", "--domain", "0", "1", "--time", repr(float(grid.t[-1]))],
        ["columns.npy", *steps, "--time-axis", "columns"],
        ["named.npz"],
        ["rows.csv", *steps],
    ):
        assert main(["audit", *words, *EQUATION]) == 0
        assert estimates() == pytest.approx(expected, rel=1e-6, abs=1e-9)
    assert "It does not show that the solver converges" in capsys.readouterr().out


def test_a_failure_can_be_repeated(saved, capsys):
    u, grid = saved
    np.save("my rows.npy", u)
    steps = ["--dt", repr(grid.dt), "--dx", "1/128"]
    assert main(["audit", "my rows.npy", *steps, *EQUATION, "--diffusivity", "1"]) == 1
    first = capsys.readouterr().out
    assert main(shlex.split(re.search("To repeat this check: roughwave (.*)", first)[1])) == 1
    assert re.search("FAIL audit.terms.*", first)[0] in capsys.readouterr().out


def test_too_few_rows_are_inconclusive_and_several_paths_are_pooled():
    runs = [RUN.saved(seed) for seed in range(16)]
    paths, grid = np.array([u[:101] for u, _ in runs]), replace(runs[0][1], nt=100)
    alone = rw.audit(paths[0], grid, RUN.model)
    assert alone.verdict == "inconclusive"
    assert re.search(r"Save about \d+ times as many rows", alone.checks[0].message)
    rw.audit(paths, grid, RUN.model).assert_passed()


def test_rows_that_are_too_far_apart_are_inconclusive(saved):
    u, grid = saved
    record = rw.audit(u[::100], replace(grid, nt=40, dt=100 * grid.dt), RUN.model)
    assert record.verdict == "inconclusive"
    assert "Save" in record.checks[0].message


def test_a_file_from_simulate_needs_no_flags():
    job = "--equation heat --boundary neumann --F 1 --nx 65 --dx 1/64 --nt 3000 --dt 1e-4 --seed 1"
    assert main(["simulate", *job.split(), "--out", "run.npz"]) == 0
    assert main(["audit", "run.npz"]) == 0
    assert main(["audit", "run.npz", "--theta", "2"]) == 1


@pytest.mark.parametrize(
    ("change", "flags", "said"),
    [
        (lambda u: u, [], "--equation heat"),
        (lambda u: u.T, EQUATION, "--time-axis"),
        (lambda u: u, [*EQUATION, "--domain", "0", "3"], "do not fill the domain"),
        (lambda u: 1e200 * u, EQUATION, "blown up"),
        (np.ones_like, EQUATION, "the same value everywhere"),
        (lambda u: u, [*EQUATION, "--hurst", "0.3", "0.4"], "one value"),
    ],
)
def test_bad_input_is_refused(saved, change, flags, said, capsys):
    np.save("rows.npy", change(saved[0][:200]))
    assert main(["audit", "rows.npy", "--dt", "1e-5", "--dx", "1/128", *flags]) == 2
    assert said in capsys.readouterr().err


def test_rows_must_fit_their_grid(saved):
    u, grid = saved
    with pytest.raises(rw.InputError, match=r"the grid asks for \(nt \+ 1, nx\)"):
        rw.audit(u[1:], grid, RUN.model)


@pytest.mark.skipif(not shutil.which("octave"), reason="needs Octave")
def test_the_manuals_octave_script_is_audited(capsys):
    page = (FOLDER.parent / "docs" / "audit.md").read_text("utf-8")
    right, wrong = re.findall(r"^roughwave (.*)", page.replace("\\\n", ""), re.M)[:2]
    script = f"randn('state', 0); run('{shutil.copy(FOLDER / 'saved_run.m', '.')}')"
    subprocess.run(["octave", "--quiet", "--eval", script], check=True, capture_output=True)
    assert main(shlex.split(right)) == 0
    assert main(shlex.split(wrong)) == 1
    assert re.search(r"The diffusivity is \d+% too low", capsys.readouterr().out)
