"""Right grid solvers pass and wrong ones fail. `tox -e study` has the whole of it."""

from functools import partial

import pytest

import roughwave as rw
from roughwave.checks.study.results.errors import ORDER_TOLERANCE
from tests.faults import grid_unseen
from tests.faults.exact_errors import exact_error, exact_order
from tests.faults.examples import SCHEMES, chessboard, example, leapfrog
from tests.faults.grid_wrong import WRONG, with_F, with_noise

quick = partial(rw.converge, profile="quick", workers=1)
# Only `tox -e study -- faults` runs these, since another test has the same kind of fault.
REPEATED = {
    "speed",  # single_precision_speed
    "modes_128",  # modes_256
    "damping",  # "extra damping" in test_declared.py
    "displacement",  # "u0" there
    "velocity",  # "v0" there
    "even_rows",  # "rows by turns" there
    "rows_by_turns",  # the same
}
# These need many paths, and get small grids. `tox -e study -- faults` runs them on the real ones.
COSTLY = {"columns_by_turns", "loud_if_rough", "modes_256", "chessboard"}


@pytest.mark.parametrize("hurst", [0.30, 0.35, 0.5])
@pytest.mark.parametrize("name", SCHEMES)
def test_the_examples_have_their_orders_on_a_studys_grids(name, hurst):
    solver, courant, order = SCHEMES[name]
    assert abs(exact_order(solver, courant, hurst, 256) - order * hurst) < 0.015 < ORDER_TOLERANCE


def test_a_study_measures_the_exact_errors():
    solver, courant, order = SCHEMES["split_leapfrog"]
    record = quick(solver, courant, order=order * 0.3, hurst=0.3)
    record.assert_passed()
    checks = {check.id: check for check in record.checks}
    additive = checks["convergence.additive"]
    assert abs(additive.estimate - 0.3) < 4 * additive.standard_error <= 0.08
    for level, (_, _, error, spread, *_) in enumerate(additive.tables[0].rows):
        assert abs(float(error) - exact_error(solver, 1, 0.3, 16 << level)) < 4 * float(spread)
    # The paper's scheme has 5.9% too much variance on a cell of one step at this H, and 2% on two.
    assert "needs 2 steps" in checks["convergence.cells"].answer


@pytest.mark.parametrize("name", [name for name in WRONG if name not in REPEATED])
def test_a_wrong_solver_fails_by_name(name, request):
    solver, courant, id, said = WRONG[name]
    if name in COSTLY:
        request.getfixturevalue("small_studies")
    check = quick(solver, courant, only=id).checks[0]
    assert (check.id, check.verdict) == (id, "fail")
    assert said in check.message
    assert "crashed" not in check.message


@pytest.mark.parametrize("name", grid_unseen.RIGHT)
def test_an_awkward_solver_solves_the_equation_in_itos_sense(name, small_studies):
    """Small grids, to save time. `tox -e study -- faults` runs these on the real ones."""
    quick(
        *grid_unseen.RIGHT[name], only=["convergence.equation", "convergence.ito"]
    ).assert_passed()


def test_a_limiter_need_be_linear_only_in_the_limit(small_studies):
    """Small grids, to save time. `tox -e study -- faults` runs it on the real ones."""
    (check,) = quick(*grid_unseen.RIGHT["muscl_minmod"], only="convergence.linearity").checks
    assert check.verdict == "pass"
    assert "not linear" in check.answer


def test_the_order_must_reach_what_is_asked(small_studies):
    """Small grids, to save time. `tox -e study -- orders` runs this solver on the real ones."""
    only = ["convergence.additive", "convergence.multiplicative"]
    additive, multiplicative = quick(leapfrog, order=0.45, hurst=0.45, only=only).checks
    assert (additive.verdict, multiplicative.verdict) == ("fail", "fail")
    assert "short of the 0.45 that --order asks for" in additive.message


def test_white_noise_does_not_hide_the_chessboard(small_studies):
    """Small grids, to save time. `tox -e study -- orders` runs this solver on the real ones."""
    assert quick(chessboard, 1, hurst=0.5, only="convergence.chessboard").verdict == "fail"


def test_a_frozen_weight_fails_whatever_its_order(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    frozen = with_F(lambda model: lambda u: model.F(0 * u))
    (check,) = quick(frozen, only="convergence.multiplicative").checks
    assert check.verdict == "fail"
    assert "F does not follow u: it stays as it is at time 0." in check.message
    (check,) = quick(frozen, only="convergence.weak").checks
    assert "adds 0% of the expected variance; right solvers add from 8%" in check.message


def test_rows_before_the_last_are_judged_too(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""

    def last_row_only(model, grid, dW):
        u = leapfrog(model, grid, dW)
        u[1:-1] += with_noise(lambda dW, grid: 2 * dW)(model, grid, dW)[1:-1] - 2 * u[0]
        return u

    assert quick(last_row_only, only="convergence.cells").checks[0].verdict == "fail"


def test_above_one_half_anticipation_is_reported_and_is_no_fault():
    (check,) = quick(WRONG["F_after"][0], hurst=0.7, only="convergence.ito").checks
    assert check.verdict == "not-applicable"
    assert float(check.message.split("share ")[1].split()[0]) == pytest.approx(1, abs=0.1)


def test_scikit_fem_converges(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    pytest.importorskip("skfem")
    quick(example("scikit_fem"), only="convergence.equation").assert_passed()
