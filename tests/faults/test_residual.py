"""Faults that only a solver's real paths show, and right schemes that no stand-in suits."""

import random
import re
from dataclasses import replace

import numpy as np
import pytest

import roughwave as rw
from tests.faults import more_mutants, more_right
from tests.faults.examples import SINE_GORDON
from tests.faults.heat import scheme

RING = {"model": rw.Heat(0.5, 0.3, 1, 0.1, "u - u^3", 0.1), "boundary": "periodic"}
ROD = {"model": rw.Heat(u0="sin(pi*x)"), "boundary": "dirichlet"}


def quick(solver, options, only=None, **more):
    only = only and [f"convergence.{name}" for name in only.split()]
    record = rw.converge(solver, profile="quick", workers=1, only=only, **options | more)
    return record, {check.id.partition(".")[2]: check for check in record.checks}


def on_the_ring(
    drift=lambda u: u - u**3, weight=lambda grid: 0.1 * grid.dt / grid.dx**2, theta=0.3, wind=0
):
    def solve(grid, dW):
        rows = [np.full(grid.nx, 0.1)]
        for row in dW:
            u, left, right = rows[-1], np.roll(rows[-1], 1), np.roll(rows[-1], -1)
            force = drift(u) + wind * (right - left) / (2 * grid.dx)
            rows.append(
                u + weight(grid) * (left - 2 * u + right) + grid.dt * force + theta * row / grid.dx
            )
        return np.array(rows)

    return solve


def no_drift_below_zero(u):
    return np.where(u > 0, u - u**3, 0)


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (on_the_ring(weight=lambda grid: 0.25), "The diffusivity has a factor dx²/dt"),
        (on_the_ring(lambda u: u - u * abs(u)), "Your solver:  u_t = 0.1 u_xx + g(u) + 0.3 Ẇ"),
        (on_the_ring(wind=0.05), "Your solver:  u_t = 0.1 u_xx + 0.05 u_x + u − u^3 + 0.3 Ẇ"),
        (
            on_the_ring(
                lambda u: 1.1 * (u - u**3), lambda grid: 0.102 * grid.dt / grid.dx**2, 0.285
            ),
            "Declared:     u_t = 0.1 u_xx + u − u^3 + 0.3 Ẇ\n"
            "Your solver:  u_t = 0.102 u_xx + 1.1 (u − u^3) + 0.285 Ẇ",
        ),
    ],
    ids=["fixed weight", "square for cube", "wind", "three terms"],
)
def test_a_failure_shows_the_solvers_own_equation(solver, said):
    terms = quick(solver, RING, "terms")[1]["terms"]
    assert terms.verdict == "fail"
    assert said in terms.message


def test_a_wrong_function_gets_its_range_and_its_plot():
    terms = quick(on_the_ring(no_drift_below_zero), RING, "terms")[1]["terms"]
    ends = re.search(
        r"drift is another function of u. It differs for u from (\S+) to (\S+),", terms.message
    )
    assert float(ends[1]) < -0.5
    assert -0.15 < float(ends[2]) <= 0.02
    own, declared = terms.plots[0].series
    assert own.y == pytest.approx(no_drift_below_zero(np.array(own.x)), abs=0.03)
    assert declared.y == pytest.approx(np.array(declared.x) - np.array(declared.x) ** 3, abs=1e-3)


def test_smooth_forcing_has_both_signs():
    equation = quick(on_the_ring(no_drift_below_zero), RING, "equation")[1]["equation"]
    failed = [each.label for each in equation.measurements if each.verdict == "fail"]
    assert failed
    assert all(label.endswith("opposite forcing") for label in failed)


def test_a_linearised_drift_is_not_blamed_on_the_data():
    def solve(grid, dW):
        u, v = np.sin(np.pi * grid.x), np.zeros(grid.nx - 2)
        for n, row in enumerate(dW):
            force = np.diff(u, 2) / grid.dx**2 - u[1:-1]
            v += (grid.dt if n else grid.dt / 2) * force + 0.5 * row[1:-1] / grid.dx
            u[1:-1] += grid.dt * v
        return u

    said = quick(solve, SINE_GORDON, "equation")[1]["equation"].message
    assert ("The drift is another function" in said, "u0" in said) == (True, False)


def test_rows_that_are_all_one_array_are_named():
    def solve(grid, dW):
        first, *_, last = on_the_ring()(grid, dW)
        return [first] + [last] * grid.nt

    assert quick(solve, RING, "contract")[1]["contract"].message.startswith(
        "All rows of u after the first are equal"
    )


def test_a_fixed_number_of_modes_fails_with_one_step_refined_too():
    def solve(model, grid, dW):
        modes = grid.to_modes(dW / grid.widths)[:, :32]
        return scheme("exponential")(model, grid, grid.from_modes(modes) * grid.widths)

    checks = quick(solve, ROD, "terms limit", refine="time")[1]
    assert checks["terms"].verdict == "pass"
    assert "Short waves are lost" in checks["limit"].message


def test_a_matrix_that_is_cached_by_its_size_is_named(tmp_path):
    (tmp_path / "mine.py").write_text(
        "import numpy as np\n"
        "weights = {}\n"
        "def solve(grid, dW):\n"
        "    weight = weights.setdefault(grid.nx, grid.dt / grid.dx**2)\n"
        "    u = np.sin(np.pi * grid.x)\n"
        "    for row in dW:\n"
        "        u[1:-1] += weight * np.diff(u, 2) + row[1:-1] / grid.dx\n"
        "    return u\n",
        "utf-8",
    )
    contract = quick(f"{tmp_path / 'mine.py'}:solve", ROD, "contract")[1]["contract"]
    assert "depends on earlier calls" in contract.message


def test_a_scheme_with_itos_compensator_passes_at_its_order():
    record, checks = quick(*more_right.RIGHT["Lie-Trotter"])
    record.assert_passed()
    assert checks["equation"].verdict == "not-applicable"
    assert checks["multiplicative"].estimate == pytest.approx(0.5, abs=0.07)


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"diffusivity": 1.03}, "The diffusivity is 3% too high"),
        ({"u0": "1.02*sin(pi*x)"}, "u0, is 2% too high"),
    ],
)
def test_such_a_scheme_is_still_told_a_wrong_term(wrong, said):
    def solve(model, grid, dW):
        return more_right.lie_trotter(replace(model, **wrong), grid, dW)

    record, checks = quick(solve, more_right.POSITIVE_ROD, "equation terms")
    assert (record.verdict, said in checks["terms"].message) == ("fail", True)


def test_a_front_whose_paths_no_two_schemes_share_passes_without_a_strong_order():
    record, checks = quick(*more_right.RIGHT["explicit, Fisher-KPP"])
    record.assert_passed()
    assert "no strong order can be judged" in checks["multiplicative"].message


@pytest.mark.parametrize("name", [name for name in more_right.RIGHT if "last row" not in name])
def test_a_right_scheme_obeys_the_equation_in_itos_sense(name):
    """`tox -e study -- faults more_right.RIGHT` runs their whole studies."""
    quick(*more_right.RIGHT[name], "terms ito")[0].assert_passed()


def test_a_sample_of_the_other_mutants_fails_with_no_false_cause():
    """`tox -e more-mutants` runs them all."""
    sample = random.Random(0).sample(more_mutants.HALVES["developed"], 8)
    large = [each for each in sample if more_mutants.effect(each) >= more_mutants.LEAST_EFFECT]
    found = [more_mutants.judged(mutant)[:2] for mutant in large]
    assert len(found) >= 4
    assert {verdict for verdict, _ in found} == {"fail"}
    assert "false" not in {cause for _, cause in found}
    assert sum(cause == "true" for _, cause in found) >= 0.75 * len(found)


@pytest.mark.parametrize(
    ("said", "kind"),
    [
        ("The wave speed is 2% too high: 2.55 in place of 2.5. The drift is 7% too low.", "true"),
        ("The drift is 7% too low.", "term only"),
        ("The drift is 3% too low.", "false"),
        ("The drift is another function of u.", "false"),
        ("The drift is 7% too low. The damping is 1% too high.", "false"),
        ("No single wrong term explains the error.", "absent"),
    ],
)
def test_a_cause_of_two_faults_is_true_only_with_both_and_their_sizes(said, kind):
    mutant = more_mutants.Other("Klein-Gordon", "float64", "u_xx and drift", "at once", kind="pair")
    assert more_mutants.kind_of_cause(mutant, said) == kind
