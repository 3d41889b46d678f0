"""Every part of the equation is tested on a solver's own noise. `tox -e own-faults` runs more."""

import numpy as np
import pytest
from numpy.random import randn

import roughwave as rw
from tests.faults import own_faults, own_mutants
from tests.faults.drawing import Drawing
from tests.faults.mutants import Mutant
from tests.faults.own_faults import Case, Explicit

ROD = {"model": rw.Heat(), "boundary": "dirichlet"}


def quick(solver, options, only=None):
    only = only and [f"convergence.{name}" for name in only.split()]
    record = rw.converge(solver, own_noise=True, profile="quick", workers=1, only=only, **options)
    return record, {check.id.partition(".")[2]: check for check in record.checks}


def rod(grid, draw, diffusivity=1.0):
    u = np.zeros(grid.nx)
    for _ in range(grid.nt):
        kick = np.sqrt(grid.dt / grid.dx) * draw(grid.nx - 2)
        u[1:-1] += diffusivity * grid.dt * np.diff(u, 2) / grid.dx**2 + kick
    return u


@pytest.mark.parametrize(
    "case",
    [
        Case("rod", {"u_xx": 1.02}, "diffusivity is 2% too high"),
        Case("string", {"damping": 1.03}, "damping is 3% too high"),
        Case("string", {"drift": 0.97}, "drift is 3% too low", "np.random", "last"),
        Case("rod, smooth noise", {"looks_ahead": 0.5}, "not Itô's"),
        Case("rod, four modes", {"amplitude": 0.97}, r"amplitude is \S+ too low"),
        Case("rod", {"u_xx": 1.25}, r"diffusivity is \S+ too high", "hidden"),
        Case("string", {"u_xx": 0.97**2}, r"wave speed is \S+ too low", "hidden"),
        Case("Anderson", {"third": (1.06, 9)}, "F is another function", "hidden"),
        Case("Anderson", {"looks_ahead": 0.5}, "not Itô's", "hidden"),
        Case("free rod", {"ends": ("periodic",) * 2}, "periodic ends, not free", "hidden"),
        Case("string", {"ends": ("neumann",) * 2}, r"has free \(Neumann\) ends", "hidden"),
    ],
    ids=str,
)
def test_a_least_fault_fails_with_its_cause(case):
    verdict, is_true, _, said = own_faults.judged(case)
    assert (verdict, is_true) == ("fail", True), said


def test_a_pass_with_a_hidden_generator_says_how_well_each_term_was_seen():
    record = Case("Anderson", generator="hidden").study()
    record.assert_passed()
    tables = [t for c in record.checks for t in c.tables if t.title.startswith("How well")]
    seen = " | ".join(row[0] for table in tables for row in table.rows)
    for term in ("diffusivity", "drift", "u0", "the ends", "Itô", "shape of F", "amplitude"):
        assert term in seen
    assert "could not be switched off" in str(record)


def test_a_right_noise_passes_without_a_boundary():
    quick(Drawing(Mutant("default", "float64")), {}, "law")[0].assert_passed()


def test_an_amplitude_that_is_right_at_one_ratio_of_the_steps_fails():
    def solve(grid, rng):
        return rod(grid, lambda count: grid.dx / (2 * grid.dt**0.5) * rng.standard_normal(count))

    assert "amplitude has an extra factor" in quick(solve, ROD, "law")[1]["law"].message


def test_numpys_functions_are_switched_off_also_under_an_imported_name():
    checks = quick(lambda grid, rng: rod(grid, randn, 0.98), ROD, "terms law")[1]
    assert "The diffusivity is 2% too low" in checks["terms"].message
    assert checks["law"].message == "Not run: convergence.terms failed."
    assert randn is np.random.randn


def test_the_users_global_generator_is_left_as_it_was():
    before = np.random.get_state()[1].copy()  # noqa: NPY002
    quick(lambda grid, rng: rod(grid, randn), ROD, "contract")[0].assert_passed()
    assert np.array_equal(np.random.get_state()[1], before)  # noqa: NPY002


def test_a_last_row_that_cannot_be_repeated_is_inconclusive():
    def solve(grid, rng):
        return rod(grid, np.random.default_rng().standard_normal)

    record, checks = quick(solve, ROD, "terms boundary")
    assert record.verdict == "inconclusive"
    assert "Let it return all rows" in checks["terms"].message


def test_one_row_of_noise_for_all_steps_is_named():
    def solve(grid, rng):
        row = rng.standard_normal(grid.nx - 2)
        return rod(grid, lambda count: row)

    record, checks = quick(solve, ROD)
    assert record.verdict == "fail"
    assert "every step has the same noise" in checks["law"].message


def test_uniform_numbers_have_a_mean():
    terms = quick(lambda grid, rng: rod(grid, rng.random), ROD, "terms")[1]["terms"]
    assert "The noise's mean is not 0" in terms.message


@pytest.mark.parametrize(("factor", "verdict"), [(1, "pass"), (2, "fail")])
def test_the_velocity_is_that_of_the_rows(factor, verdict):
    def solve(model, grid, rng):
        u = Drawing(Explicit())(model, grid, rng)
        return u, factor * (u[-1] - u[-2]) / grid.dt

    options = {"model": rw.Wave(0.5), "boundary": "dirichlet"}
    velocity = quick(solve, options, "velocity")[1]["velocity"]
    assert velocity.verdict == verdict
    assert ("v is not u_t" in velocity.message) == (verdict == "fail")


@pytest.mark.parametrize(
    ("said", "kind"),
    [
        ("The drift is 7% too low.", "true"),
        ("The drift is wrong. One change that fits is this. A mass term is there.", "true"),
        ("The noise's amplitude is 3% too high.", "false"),
        ("The boundary condition is wrong.", "false"),
        ("No single wrong term explains the error.", "absent"),
    ],
)
def test_a_cause_is_true_only_if_it_blames_the_wrong_term(said, kind):
    assert own_mutants.kind_of_cause(Mutant("sine-Gordon", "float64", "drift", "0"), said) == kind
