"""Studies of the heat equation. `tox -e heat` has more of the evidence."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.cli import main
from tests.faults.examples import FOLDER
from tests.faults.heat import PROBLEMS, order_of, scheme, second_order_kicks, study

FLAGS = ["--equation", "heat", "--boundary", "dirichlet", "--diffusivity", "0.1", "--theta", "0.5"]
FLAGS += ["--drift", "u - u^3", "--u0", "sin(pi*x)"]
QUICK = ["converge", "--profile", "quick", "--workers", "1"]
SOLVER = ["--solver", f"{FOLDER / 'allen_cahn.py'}:solve"]


def quick(solver, problem, **more):
    record = rw.converge(solver, **{"profile": "quick", "workers": 1} | PROBLEMS[problem] | more)
    return record, next((c.message for c in record.checks if c.verdict == "fail"), "")


@pytest.mark.parametrize(
    ("name", "order", "within"),
    [
        ("explicit differences, single precision", 0.5, 0.05),
        ("explicit volumes", 0.5, 0.05),
        ("semi-implicit differences", 0.5, 0.05),
        ("semi-implicit, dt alone", 0.25, 0.03),
    ],
)
def test_a_right_solver_passes_at_the_theorys_order(name, order, within):
    (record := study(name)).assert_passed()
    assert order_of(record).estimate == pytest.approx(order, abs=within)


def test_a_solver_that_samples_the_convolution_is_judged_by_its_law():
    study("exact convolution, own noise").assert_passed()


def nagumo(ghost=1, steps=1, same_row=False, nu=0.7, F=lambda u: u * (1 - u), ahead=0):
    def solve(grid, dW):
        u = 0.5 + 0.3 * np.cos(np.pi * grid.x / 4)
        for kick in 0.8 * dW / grid.widths:
            for step in range(steps):
                bend = np.diff(u, 2, prepend=ghost * u[1], append=u[-2]) / grid.dx**2
                noise = F(u + ahead * F(u) * kick) * kick * (same_row or not step)
                u = u + grid.dt * (nu * bend + u * (1 - u) * (u - 0.3)) + noise
        return u

    return solve


@pytest.mark.parametrize(
    ("solver", "only", "said"),
    [
        (nagumo(ghost=-1), "equation", "a fixed (Dirichlet) left end"),
        (nagumo(nu=0.35), "equation", "The diffusivity is 50% too low"),
        (nagumo(steps=2), "equation", "each step of the solver took 2 times dt"),
        (nagumo(steps=2, same_row=True), "equation", "two steps in one, both with the same row"),
        (nagumo(F=np.ones_like), "equation", "1 in place of F(u)"),
        (nagumo(ahead=0.5), "ito", "not Itô's"),
    ],
    ids=["free end", "half", "two steps", "one row twice", "additive", "Stratonovich"],
)
def test_the_faults_of_public_codes_are_named(solver, only, said):
    assert said in quick(solver, "Nagumo", only=f"convergence.{only}")[1]


def test_data_that_are_soon_forgotten_are_tested_early():
    model = rw.Heat(u0="sin(pi*x) + sin(8*pi*x)")

    def without_the_ripple(_, grid, dW):
        return scheme("explicit")(rw.Heat(u0="sin(pi*x)"), grid, dW)[-1]

    assert quick(without_the_ripple, "linear", model=model, only="convergence.equation")[1]


def test_milsteins_scheme_is_right_and_stratonovichs_is_told_its_drift():
    model = replace(PROBLEMS["Anderson"]["model"], noise=rw.Correlated("exp(-r/0.3)"))
    quick(second_order_kicks(), "Anderson", model=model)[0].assert_passed()
    said = quick(second_order_kicks(drift=0), "Anderson", model=model, only="convergence.ito")[1]
    assert "Stratonovich's integral, which adds the drift ½ θ² F F′ q(x, x)" in said


@pytest.mark.parametrize(("square", "drift", "verdict"), [(1, 1, "pass"), (1, 0, "fail")])
def test_the_same_holds_on_their_own_noise(square, drift, verdict):
    def solve(model, grid, rng):
        return second_order_kicks(square, drift)(model, grid, rw.noise(model.noise, grid, rng))

    model = replace(PROBLEMS["Anderson"]["model"], noise=rw.Correlated("exp(-r/0.3)"))
    record, said = quick(solve, "Anderson", model=model, own_noise=True)
    assert (record.verdict, "Stratonovich" in said) == (verdict, verdict == "fail")


@pytest.mark.parametrize(
    ("problem", "courant", "said"),
    [
        ("Allen-Cahn", 0.5, "edge of stability. Use --courant 0.25."),
        ("Allen-Cahn", 8, "Use --courant 0.25, at which it is stable."),
        ("linear", 0.5, "Most of the error is in the shortest mode."),
    ],
)
def test_an_explicit_scheme_past_its_limit_is_told_a_courant_number(problem, courant, said):
    only = ["convergence.stability", "convergence.additive"]
    assert said in quick(scheme("explicit"), problem, courant=courant, only=only)[1]


@pytest.mark.skipif(not shutil.which("gfortran"), reason="gfortran is not installed")
def test_a_program_passes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    subprocess.run(["gfortran", "-O2", "-o", "heat", FOLDER / "allen_cahn.f90"], check=True)
    assert main([*QUICK, "--command", "./heat", *FLAGS, "--eigenvalues", "1"]) == 0
    checks = json.loads(Path("roughwave-report/results.json").read_text("utf-8"))["checks"]
    (order,) = (check["estimate"] for check in checks if check["id"] == "convergence.additive")
    assert order == pytest.approx(0.5, abs=0.05)


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ([*FLAGS, "--v0", "0"], "--v0 belongs to the wave equation"),
        ([*FLAGS, "--damping", "1"], "--damping belongs to the wave equation"),
        ([*FLAGS, "--speed", "1"], "--speed belongs to the wave equation"),
        (["--diffusivity", "2"], "give --equation heat"),
        ([*FLAGS, "--diffusivity", "0"], "diffusivity"),
        ([*FLAGS, "--drift", "20*u^2"], "blows up"),
        ([*FLAGS, "--courant", "1e-5"], "from 0.01 to 1024"),
        (["--equation", "heat"], "--boundary"),
    ],
)
def test_bad_input_is_refused_before_the_run(flags, said, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main([*QUICK, *SOLVER, *flags]) == 2
    assert said in capsys.readouterr().err
