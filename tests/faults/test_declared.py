"""Studies of problems that a user declares. `tox -e study` has the whole of the evidence."""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import roughwave as rw
from tests.faults.declared import PROBLEMS, RIGHT, WRONG, case
from tests.faults.exact_errors import crank_nicolson_error
from tests.faults.examples import FOLDER, SINE_GORDON, example, leapfrog

SMOOTH = ["convergence.equation", "convergence.boundary"]
ONE_OF_EACH_KIND = ["whole end cells", "leapfrog, free ends", "no walls"]
# Only `tox -e study -- faults` runs these. The first two need the real grids and many paths, and
# the third has the same kind of fault as "half the feedback".
LEFT_OUT = {"clipped noise", "columns by turns", "frozen F"}
# This needs many paths, and gets small grids. `tox -e study -- faults` runs it on the real ones.
COSTLY = {"half the feedback"}


def quick(solver, options, **more):
    record = rw.converge(solver, profile="quick", workers=1, **options | more)
    return record, {check.id.partition(".")[2]: check for check in record.checks}


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize("name", RIGHT)
def test_a_right_solver_passes(name):
    """Small grids, to save time. `tox -e study -- faults` runs these on the real ones."""
    only = None if name in ONE_OF_EACH_KIND else [*SMOOTH, "convergence.ito"]
    record, _ = quick(*RIGHT[name], only=only)
    record.assert_passed()
    assert any("do not fit the ends" in note for note in record.notes) == ("do not fit" in name)


@pytest.mark.parametrize("name", [name for name in WRONG if name not in LEFT_OUT])
def test_a_wrong_solver_fails_by_name(name, request):
    solver, options, id, said = WRONG[name]
    if name in COSTLY:
        request.getfixturevalue("small_studies")
    check = quick(solver, options, only=id)[0].checks[0]
    assert (check.id, check.verdict) == (id, "fail")
    assert said in check.message


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("walls a cell outside", "the left wall acts as if it stood 1.0 dx further out"),
        ("whole end cells", "has 50% of its weight on the left"),
    ],
)
def test_a_wall_of_first_order_is_told_what_it_costs(name, said):
    assert said in quick(*RIGHT[name], only="convergence.boundary")[1]["boundary"].answer


@pytest.mark.usefixtures("small_studies")
def test_a_third_partys_elements_pass_between_walls_at_their_orders():
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    pytest.importorskip("skfem")
    record, checks = quick(example("scikit_fem", "between_walls"), SINE_GORDON, order=0.35 * 2 / 3)
    record.assert_passed()
    assert "Without noise the order is 2.00" in checks["equation"].answer
    assert "changes by 0." in checks["additive"].answer
    assert "returns only the last" in checks["cells"].message


@pytest.mark.usefixtures("small_studies")
def test_a_declared_problem_has_a_baseline_of_its_own(tmp_path):
    """Small grids do: the test is about the baseline's file."""
    options = PROBLEMS["at rest"] | {"only": "convergence.additive"}
    solver, baseline = case("at rest")[0], tmp_path / "results.json"
    quick(solver, options, out=tmp_path)

    def status(solver, **more):
        return quick(solver, options, baseline=baseline, seed=1, **more)[0].changes[0].status

    assert status(solver) == "unchanged"
    assert status(replace(solver, method="modes")) == "moved"
    assert status(solver, time=1.0) == "not-comparable"


def test_a_final_time_is_rounded_with_a_note():
    record, _ = quick(*case("sine-Gordon"), time=0.7, only="convergence.contract")
    assert record.notes[0].startswith("The final time is 0.703125, not 0.7")


@pytest.mark.usefixtures("small_studies")
def test_time_alone_has_the_errors_that_modes_give():
    """Small grids, to save time. `tox -e study -- one-step` runs it on the real ones."""
    options = {"boundary": "dirichlet", "time": 1, "only": "convergence.time", "hurst": 0.5}
    record, checks = quick(example("between_walls", "crank_nicolson_load"), options, refine="time")
    record.assert_passed()
    for dx, dt, error, spread, *_ in checks["time"].tables[0].rows:
        exact = crank_nicolson_error(float(Fraction(dt)), 1, int(1 / Fraction(dx)))
        assert abs(float(error) - exact) < 4 * float(spread) < 0.15 * exact
    assert "against the solver's own finest run" in checks["time"].answer


@pytest.mark.usefixtures("small_studies")
def test_space_alone_has_its_order():
    """Small grids, to save time. `tox -e study -- one-step` runs it on the real ones."""
    options = {"boundary": "dirichlet", "time": 0.25, "only": "convergence.space"}
    _, checks = quick(example("between_walls", "finite_differences"), options, refine="space")
    assert checks["space"].estimate == pytest.approx(0.35 * 2 / 3, abs=0.03)


def test_an_explicit_scheme_has_no_order_in_time_alone_and_no_fault():
    options = {"refine": "time", "only": ["convergence.stability", "convergence.time"]}
    record, checks = quick(leapfrog, options)
    assert (record.verdict, checks["time"].verdict) == ("pass", "not-applicable")
    assert "that is no fault" in checks["time"].message
    assert quick(leapfrog, options, order=0.2)[0].verdict == "inconclusive"


def test_an_order_that_the_other_step_hides_is_not_given():
    options = {"boundary": "dirichlet", "time": 0.25, "only": "convergence.space"}
    _, checks = quick(example("between_walls", "backward_euler"), options, refine="space")
    assert "hidden by the error in dt" in checks["space"].message


def drawing(change=lambda dW, grid: dW, generator=lambda rng: rng):
    """Leapfrog for white noise between walls, from zero data."""

    def solve(model, grid, rng):
        dW = (grid.dt * grid.dx) ** 0.5 * generator(rng).standard_normal((grid.nt, grid.nx))
        u, v = np.zeros((grid.nt + 1, grid.nx)), 0
        for n, kick in enumerate(change(dW, grid)[:, 1:-1] / grid.dx):
            v = v + kick + grid.dt / grid.dx**2 * np.correlate(u[n], [1.0, -2.0, 1.0])
            u[n + 1, 1:-1] = u[n, 1:-1] + grid.dt * v
        return u

    return solve


OWN_NOISE = {"boundary": "dirichlet", "time": 0.25, "own_noise": True, "hurst": 0.5}


def test_a_solver_that_ignores_rng_is_judged_and_marked_as_not_repeatable():
    kept = np.random.default_rng(0)
    record, checks = quick(drawing(generator=lambda rng: kept), OWN_NOISE)
    record.assert_passed()
    assert not record.repeatable
    assert "cannot be repeated" in record.notes[0]
    assert "verdict on the law" in checks["law"].answer


@pytest.mark.parametrize(
    ("solver", "more", "said"),
    [
        (drawing(lambda dW, g: 1.1 * dW), {}, "too high, by the same constant factor"),
        (drawing(lambda dW, g: g.dt**0.5 * dW), {}, "extra factor of about dt^0."),
        (drawing(lambda dW, g: dW[np.arange(g.nt) // 2]), {}, "rows of the noise"),
        (drawing(), {"hurst": 0.3}, "that of H = 0.5"),
        (drawing(generator=lambda rng: np.random.default_rng(7)), {}, "a seed is fixed"),
    ],
    ids=["constant", "power", "rows", "H", "seed"],
)
def test_a_wrong_noise_of_its_own_fails_by_name(solver, more, said):
    record, _ = quick(solver, OWN_NOISE | more)
    assert said in next(check.message for check in record.checks if check.verdict == "fail")


@pytest.mark.usefixtures("small_studies")
def test_a_run_that_cannot_be_repeated_leaves_nothing_to_resume(tmp_path):
    """Small grids do: the test is about the files that an interrupted run leaves."""
    source = (FOLDER / "sine_gordon.py").read_text("utf-8") + (
        "calls = []\n"
        "def own(model, grid, rng):\n"
        "    calls.append(1)\n"
        "    if len(calls) > 40: raise KeyboardInterrupt\n"
        "    return with_white_noise(model, grid, {})[-1]\n"
    )
    for generator, kept in (("np.random.default_rng()", 0), ("rng", 1)):
        (tmp_path / "mine.py").write_text(source.format(generator), "utf-8")
        with pytest.raises(KeyboardInterrupt):
            quick(f"{tmp_path / 'mine.py'}:own", OWN_NOISE, out=tmp_path)
        assert len(list(tmp_path.glob(".unfinished-*"))) == kept
