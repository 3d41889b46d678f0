"""Baselines and histories that earlier releases wrote still compare, slope for slope."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.equations.wave import defaults, ladders
from roughwave.checks.study.problem.fingerprints import fingerprint_of
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import read_baseline
from roughwave.reports.stored.history import read_history
from roughwave.run.options import Options
from roughwave.run.planning import plan_of
from roughwave.solver.terms.functions import Coefficient
from tests.faults import declared
from tests.faults.examples import SINE_GORDON, example, leapfrog

RELEASED = Path(__file__).parents[2] / "baselines" / "released"


def fingerprints(**options):
    """Of the problems with noise, by the id of the check that each leads."""
    plan = plan_of(Options(verb="converge", solver=leapfrog, **{"profile": "quick"} | options))
    problems = [each for each in plan.setting.problems[plan.hursts[0]] if each.forcing is None]
    return {f"convergence.{each.label}": fingerprint_of(each, each.ladder) for each in problems}


def fingerprint(**options):
    (found,) = fingerprints(**options).values()
    return found


def pinned_fingerprints(name):
    ids = "convergence.additive", "convergence.multiplicative"
    return {check.id: check.experiment for check in pinned(name).checks if check.id in ids}


def pinned(name):
    return read_baseline(RELEASED / f"{name}.json")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("study-quick", {}),
        ("study-other", {"courant": 0.7, "hurst": 0.5}),
        ("study-standard", {"profile": "standard"}),
        ("study-deep", {"profile": "deep", "courant": 0.3}),
    ],
)
def test_an_unchanged_study_keeps_its_fingerprint(name, options):
    assert pinned_fingerprints(name)
    assert pinned_fingerprints(name).items() <= fingerprints(**options).items()


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("THETA", 1.31),
        ("_MULTIPLICATIVE_F", Coefficient(0.9, 0.2, 0.5, 1.2, -0.31)),
        ("default_ladder", lambda *given: replace(ladders.default_ladder(*given), length=3.5)),
    ],
)
def test_a_change_of_the_default_problems_changes_it(name, value, monkeypatch):
    monkeypatch.setattr(defaults, name, value)
    check = "convergence.multiplicative"
    assert fingerprints()[check] != pinned_fingerprints("study-quick")[check]


def test_each_part_of_a_declared_problem_enters_it():
    terms = {"theta": 0.6, "F": np.cos, "u0": np.sin, "v0": np.sin, "drift": np.negative}
    terms |= {"damping": 0.1, "speed": 1.1}
    changes = [{"model": replace(SINE_GORDON["model"], **{k: v})} for k, v in terms.items()]
    changes += [{}, {"boundary": "neumann"}, {"domain": (1, 2)}, {"time": 1}, {"courant": 1}]
    assert len({fingerprint(**SINE_GORDON | change) for change in changes}) == len(changes)


def unchanged(record, name):
    changes = [c for c in compare(pinned(name), record) if c.status not in ("new", "left-out")]
    changes = [c for c in changes if c.kind != "speed"]  # it differs between two runs
    assert {change.status for change in changes} == {"unchanged"}
    assert [c.new for c in changes] == pytest.approx([c.old for c in changes], abs=1e-8)
    return len(changes)


def test_a_study_gives_the_slopes_of_the_release(tmp_path):
    history = shutil.copy(RELEASED / "study-quick-history.jsonl", tmp_path)
    only = [check.id for check in pinned("study-quick").checks]
    record = rw.converge(leapfrog, profile="quick", only=only, history=history, workers=1)
    assert unchanged(record, "study-quick") == 4
    *_, old, new = read_history(Path(history)).runs
    assert {s.experiment for s in old.slopes} <= {s.experiment for s in new.slopes}


def sine_gordon(noise):
    return SINE_GORDON | {"model": rw.Wave(noise, 0.5, u0="sin(pi*x)", drift="-sin(u)")}


WALLS = {"boundary": "dirichlet"}
OWN_NOISE = {"own_noise": True}
ALLEN_CAHN = WALLS | {"model": rw.Heat(0.5, 0.5, u0="sin(pi*x)", drift="u - u**3", diffusivity=0.1)}
STUDIES = {
    "declared-additive": (example("sine_gordon"), SINE_GORDON),
    "declared-multiplicative": declared.RIGHT["leapfrog, free ends"],
    "declared-no-walls": declared.RIGHT["no walls"],
    "refine-time": (
        example("between_walls", "crank_nicolson"),
        WALLS | {"time": 1, "hurst": 0.5, "refine": "time"},
    ),
    "refine-space": (
        example("between_walls", "finite_differences"),
        WALLS | {"time": 0.25, "refine": "space"},
    ),
    "refine-default": (example("grid_schemes", "crank_nicolson"), {"refine": "time"}),
    "heat": (example("allen_cahn"), ALLEN_CAHN),
    "heat-own-noise": (example("allen_cahn", "with_white_noise"), ALLEN_CAHN | OWN_NOISE),
    "heat-covariance": (
        example("heat_schemes", "explicit"),
        WALLS | {"model": rw.Heat(rw.Correlated("exp(-r^2/0.1)"), F="1+u/2", u0="sin(pi*x)")},
    ),
    "coloured-eigenvalues": (example("sine_gordon"), sine_gordon(rw.QWiener("lam**-1"))),
    "coloured-covariance": (example("sine_gordon"), sine_gordon(rw.Correlated("exp(-r/0.1)"))),
    "own-noise": (example("sine_gordon", "with_white_noise"), sine_gordon(0.5) | OWN_NOISE),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_declared_or_refined_study_gives_the_slopes_of_the_release(name):
    (solver, options), checks = STUDIES[name], [c for c in pinned(name).checks if c.slopes]
    record = rw.converge(solver, profile="quick", only=[c.id for c in checks], workers=1, **options)
    assert unchanged(record, name) == sum(len(check.slopes) for check in checks)


@pytest.mark.parametrize("name", ["paper-quick", "paper-quick-first"])
def test_verify_gives_the_slopes_of_both_releases(name):
    checks = [check for check in pinned(name).checks if check.slopes]
    record = rw.verify(profile="quick", only=[c.id for c in checks], solver=pinned(name).solver)
    assert unchanged(record, name) == sum(len(check.slopes) for check in checks)


def test_the_standard_slopes_that_tox_verifies_have_the_first_releases_fingerprints():
    old, new = (
        {(check.id, check.hurst, check.experiment) for check in pinned(name).checks}
        for name in ("paper-standard-first", "../slopes")
    )
    assert old <= new
