"""A flux, and terms in x and t, in every command. `tox -e more-terms` runs all their solvers."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults import more_terms
from tests.faults.drawing import Drawing
from tests.faults.examples import FOLDER
from tests.faults.more_terms import PROBLEMS, Explicit, study

SOLVER = ["--solver", f"{FOLDER / 'burgers.py'}:solve"]
RING = ["--equation", "heat", "--boundary", "periodic"]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    "key",
    [
        ("Burgers", "spectral"),
        ("Burgers, fixed ends", "Godunov"),
        ("Burgers, smooth noise", "upwind product"),
        ("forced rod", "t at the end"),
        ("forced string", "t in the middle"),
    ],
    ids=", ".join,
)
def test_a_right_scheme_has_the_declared_terms(key):
    study(key[0], more_terms.RIGHT[key], "equation terms").assert_passed()


@pytest.mark.parametrize(
    "key",
    [
        ("advection", "flux 1.03"),
        ("Burgers", "flux of |u|"),
        ("Burgers", "upwind product"),
        ("forced rod", "source 0"),
        ("forced string", "F at t = 0"),
    ],
    ids=", ".join,
)
def test_a_wrong_one_is_told_its_cause(key):
    verdict, cause, said = more_terms.judged(key)
    assert (verdict, cause) == ("fail", "true"), said


def test_a_backward_product_adds_the_drift_of_hairer_and_voss():
    """Explicit steps at the Courant number r enlarge θ²/4ν by 1/√(1 − 2r)."""
    (terms,) = study("Burgers", Explicit("backward product"), "terms").checks
    drift = float(re.search(r"adds a drift of about (\S+),", terms.message)[1])
    assert drift == pytest.approx(-(0.5**2) / (4 * 0.1) / (1 - 2 * 0.25) ** 0.5, rel=0.15)


@pytest.mark.parametrize(
    ("problem", "solver", "generator", "said"),
    [
        ("forced rod", Explicit(), "rng", ""),
        ("forced rod", Explicit(term="drift", change="at t = 0"), "rng", "does not follow t"),
        ("Burgers", Explicit("backward product"), "rng", "constant force of -0."),
        ("Burgers", Explicit(term="flux", change="0"), "hidden", "The flux is missing"),
    ],
)
def test_the_terms_are_read_on_a_solvers_own_noise_too(problem, solver, generator, said):
    (terms,) = study(problem, Drawing(solver, generator), "terms", own_noise=True).checks
    assert (terms.verdict, said in terms.message) == ("fail" if said else "pass", True), (
        terms.message
    )


def test_a_term_that_acts_only_late_is_tested_or_the_time_is_refused():
    def without_the_drift(model, grid, dW):
        return Explicit()(replace(model, drift=0), grid, dW)

    late = {"model": rw.Heat(drift="50*max(t - 0.14, 0)"), "boundary": "dirichlet"}
    assert study("Burgers", without_the_drift, "equation", time=0.16, **late).verdict == "fail"
    with pytest.raises(rw.InputError, match="must be tested up to the final time 1"):
        study("Burgers", without_the_drift, time=1, **late)


@pytest.mark.parametrize(
    ("declared", "own", "verdict"),
    [("sin(20*t)", "sin(20*t)", "pass"), ("1 + (t > 0.03)", "1", "fail")],
)
def test_an_own_noise_must_follow_an_F_in_t(declared, own, verdict):
    solver = Drawing(lambda model, grid, dW: Explicit()(replace(model, F=own), grid, dW))
    rod = {"model": rw.Heat(F=declared), "boundary": "dirichlet", "own_noise": True}
    (law,) = study("Burgers", solver, "law", **rod).checks
    assert law.verdict == verdict, law.message


def test_an_audit_takes_the_terms():
    model = replace(PROBLEMS["forced rod"]["model"], flux="6*u")
    grid = rw.Grid(4000, 129, 1.25 / 128**2, 1 / 128, boundary="dirichlet")
    u = Explicit()(model, grid, rw.noise(0.5, grid, np.random.default_rng(0)))
    rw.audit(u, grid, model).assert_passed()
    assert "The flux is" in str(rw.audit(u, grid, replace(model, flux="2*u")))
    assert rw.audit(u, grid, replace(model, F="1 + (1 - x)*cos(8*t)/2")).verdict == "fail"


def test_rows_that_start_later_are_refused_for_a_term_in_t(capsys):
    u = np.random.default_rng(0).normal(size=(50, 32))
    np.savez("late.npz", u=u, t=3 + np.arange(50) / 1000, x=np.arange(32) / 32)
    assert main(["audit", "late.npz", *RING, "--drift", "cos(t)"]) == 2
    assert "The rows start at t = 3" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--flux", "u"], "--flux belongs to the heat equation"),
        ([*RING, "--drift", "u*y"], "y is unknown"),
        ([*RING, "--F", "two.py:F"], "(u, x, t) with all three"),
        ([*RING, "--flux", "u", "--diffusivity", "1e-5"], "its diffusivity is so small"),
        (["--boundary", "neumann", "--covariance", "1", "--F", "x", "--energy", "2"], "x or t"),
    ],
)
def test_bad_input_is_refused_before_the_run(flags, said, capsys):
    Path("two.py").write_text("def F(u, x):\n    return u\n", "utf-8")
    assert main(["converge", "--profile", "quick", *SOLVER, *flags]) == 2
    assert said in capsys.readouterr().err


def test_saved_paths_with_such_terms_have_their_own_format(capsys):
    Path("terms.py").write_text("def F(u, x, t):\n    return 1 + x * t\n", "utf-8")
    for flags, number in (["--F", "1"], 1), (["--F", "terms.py:F"], 4), (["--drift", "x"], 4):
        assert main(["simulate", "--nt", "8", *flags, "--out", "run.npz"]) == 0
        assert np.load("run.npz")["roughwave_grid_format"] == number
    assert main(["estimate", "run.npz"]) == 2
    assert "`estimate` cannot use such terms" in capsys.readouterr().err

    burgers = [*RING, "--flux", "u^2/2", "--F", "1", "--nx", "64", "--nt", "12000", "--seed", "1"]
    assert main(["simulate", *burgers, "--out", "run.npz"]) == 0
    assert np.load("run.npz")["roughwave_grid_format"] == 4
    assert main(["audit", "run.npz"]) == 0
    assert "(u^2/2)_x" in capsys.readouterr().out


def test_verify_and_estimate_cannot_use_such_terms():
    with pytest.raises(rw.InputError, match="`verify` cannot use a term that depends on x or t"):
        rw.verify(model=rw.Wave(0.35, F="x*u", u0=1), profile="quick")
    with pytest.raises(rw.InputError, match="`estimate` cannot use"):
        rw.estimate(np.ones((20, 20)), 0.5, 0.5, lambda u, x, t: u)


def test_the_manuals_walk_through_finds_its_bugs(capsys):
    page = (FOLDER.parent / "docs" / "burgers.md").read_text("utf-8")
    right = re.search(r"```python\n(.*?)```", page, re.S)[1]
    commands = re.findall(r"^roughwave (.*buggy.*)", page.replace("\\\n", ""), re.M)
    changes = re.findall(r"^sed 's\|(.*)\|(.*)\|'", page, re.M)
    shown = re.findall(r"^    (The flux .*)", page, re.M)
    assert len(commands) == 2
    for command, (old, new), said in zip(commands, changes, shown, strict=True):
        Path("buggy.py").write_text(re.sub(old, new, right), "utf-8")
        assert main([*shlex.split(command), "--workers", "1"]) == 1
        assert said in capsys.readouterr().out
