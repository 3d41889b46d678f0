"""Studies with other noises, and with a solver's own. `tox -e noises` runs all of its mutants."""

import json
from pathlib import Path

import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults.declared import Solver
from tests.faults.examples import FOLDER
from tests.faults.own_noises import judged

COMMAND = ["converge", "--profile", "quick", "--workers", "1", "--boundary", "dirichlet"]
COMMAND += ["--solver", f"{FOLDER / 'between_walls.py'}:finite_differences"]


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(
    ("noise", "boundary", "F", "order"),
    [
        (rw.QWiener("k**-0.5"), "periodic", "u", 0.5),
        (rw.Correlated("exp(-r/0.1)"), "dirichlet", "1", 1),
        (rw.Correlated(1), "neumann", "u", 1),
    ],
)
def test_a_right_solver_passes_with_a_coloured_noise(noise, boundary, F, order):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    model = rw.Wave(noise, 0.7, F, "sin(pi*x)^2")
    options = {"model": model, "boundary": boundary, "profile": "quick", "workers": 1}
    (record := rw.converge(Solver(model, boundary), **options)).assert_passed()
    id = "convergence.additive" if F == "1" else "convergence.multiplicative"
    assert next(c for c in record.checks if c.id == id).estimate == pytest.approx(order, abs=0.1)


@pytest.mark.usefixtures("small_studies")
def test_a_baseline_knows_its_noise(tmp_path, monkeypatch, capsys):
    """Small grids do: the test is about the baseline's file and the command line."""
    monkeypatch.chdir(tmp_path)
    command = [*COMMAND, "--only", "convergence.additive", "--eigenvalues"]
    assert main([*command, "lam**-0.25"]) == 0
    (check,) = json.loads(Path("roughwave-report/results.json").read_text("utf-8"))["checks"]
    assert "--eigenvalues" in check["rerun"]
    assert "--hurst" not in check["rerun"]
    assert main(["accept", "roughwave-report/results.json", "baseline.json"]) == 0
    assert main([*command, "lam**-0.25", "--baseline", "baseline.json", "--seed", "1"]) == 0
    assert main([*command, "2*lam**-0.25", "--baseline", "baseline.json"]) == 1
    assert "the eigenvalues 2*lam**-0.25" in capsys.readouterr().out.partition("not comparable")[2]


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--eigenvalues", "5 - k"], "too rough"),
        (["--eigenvalues", "cos(k)/k^2"], "not negative"),
        (["--covariance", "r < 0.1"], "not positive definite"),
        (["--covariance", "1", "--hurst", "0.5"], "--covariance"),
        (["--eigenvalues", "__import__('os').getcwd()"], "eigenvalues"),
    ],
)
def test_a_noise_that_cannot_be_is_refused(flags, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*COMMAND, *flags]) == 2
    assert said in capsys.readouterr().err


@pytest.mark.parametrize("problem", ["sine series", "fractional"])
def test_a_right_noise_of_its_own_passes_within_1000_calls(problem):
    verdict, _, calls, _ = judged(problem, "")
    assert (verdict, calls <= 1000) == ("pass", True)


@pytest.mark.parametrize(
    ("problem", "fault", "most_calls"),
    [
        ("sine series", "a lost √2", 400),
        ("sine series", "q for √q", 400),
        ("kernel", "a transposed factor", 400),
        ("white, ring", "no constant mode", 400),
        ("eight modes", "no last mode", 400),
        ("white", "cells in pairs", 400),
        ("sine series", "damping × 1.02", 400),
        ("white", "amplitude × 1.03", 4000),
        ("cosine series", "F frozen", 1000),
    ],
)
def test_a_wrong_one_is_told_its_cause(problem, fault, most_calls):
    verdict, cause, calls, said = judged(problem, fault)
    assert (verdict, cause) == ("fail", "true"), said
    assert calls <= most_calls
