"""A pass needs evidence, a right solver gets it on hard problems too, and a cause is true."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

import roughwave as rw
from roughwave.checks.study.smooth import refinement
from tests.faults.declared import Solver, by_turns, case, problem, sine
from tests.faults.examples import leapfrog as on_the_line
from tests.faults.grid_wrong import with_noise
from tests.faults.mutants import PROBLEMS, Mutant, leapfrog

STRING = PROBLEMS["sine-Gordon"][0]
RIGHT = Mutant("sine-Gordon", "float64")
BREATHER = problem("periodic", (-15, 15), 36, 0.04, v0=lambda x: 3 / np.cosh(0.75 * x), drift=sine)
SOUND = problem("neumann", (0, 2), 0.004, 800, u0=lambda x: 9e4 + np.cos(np.pi * x), speed=340)


def quick(solver, options, only=None, **more):
    only = only and [f"convergence.{name}" for name in only.split()]
    record = rw.converge(solver, profile="quick", workers=1, only=only, **options | more)
    return record, {check.id.partition(".")[2]: check for check in record.checks}


def solver_of(options, **habits):
    return Solver(habits.pop("model", options["model"]), options["boundary"], rows=False, **habits)


@dataclass(frozen=True)
class Forceless:
    """No force acts once dt is below `least`, as where an iteration has an absolute tolerance."""

    least: float

    def __call__(self, model, grid, dW):
        if grid.dt > self.least:
            return RIGHT(model, grid, dW)
        u, v = model.u0(grid.x), model.v0(grid.x)
        *_, last = leapfrog(u, v, grid, lambda u: 0, lambda u, n: 0.5 * dW[n] / grid.widths, 0, 0)
        return last


def per_step(keep):
    """The velocity is multiplied by `keep(dt)` in each step."""
    return lambda model, grid, dW: RIGHT(
        replace(model, damping=-np.log(keep(grid.dt)) / grid.dt), grid, dW
    )


def stuck(model, grid, dW):
    """A velocity that is kept in whole numbers."""
    u, v = model.u0(grid.x), np.zeros(grid.nx - 2, int)
    for row in dW:
        v[:] = v + grid.dt * np.diff(u, 2) / grid.dx**2 + row[1:-1] / grid.dx
        u[1:-1] += grid.dt * v
    return u


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (Forceless(1e-3), "the error grows on the finest grids, to"),
        (per_step(lambda dt: 0.997), "The damping has a factor 1/dt: it is 0.01/dt times"),
        (per_step(lambda dt: 0.9998 * np.exp(-0.3 * dt)), "an extra part with a factor 1/dt"),
        (with_noise(lambda dW, g: dW * g.dx / g.dt, RIGHT), "amplitude has a factor dx/dt."),
        (stuck, "Without noise, u never leaves u0."),
    ],
    ids=["tolerance", "per step", "extra per step", "Courant number", "integers"],
)
def test_a_solver_that_does_not_converge_fails_with_what_the_data_show(solver, said):
    check = quick(solver, STRING, "equation")[1]["equation"]
    assert check.verdict == "fail"
    assert said in check.message
    assert "too high" not in check.message
    assert "Look" not in check.message


def test_an_uncertain_limit_is_no_pass(monkeypatch):
    def ragged(model, grid, dW):
        wobble = 0.02 * (-1) ** grid.nt.bit_length() / grid.nt**0.1
        return RIGHT(model, grid, dW) * (1 + wobble)

    monkeypatch.setattr(refinement, "_MOST_ADDED_CELLS", 0)
    check = quick(ragged, STRING, "equation")[1]["equation"]
    assert check.verdict == "inconclusive"
    assert "a pass needs 1%" in check.message


def test_single_precision_passes_at_its_order_on_the_grids_that_rounding_allows():
    options, solver = PROBLEMS["Allen-Cahn"][0], Mutant("Allen-Cahn", "float32")
    record, checks = quick(solver, options)
    record.assert_passed()
    assert "the rounding of single precision leads" in checks["equation"].answer
    assert float(checks["equation"].answer.split()[5]) == pytest.approx(2, abs=0.2)


def test_a_tiny_noise_is_scaled_up_in_single_precision(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    options = STRING | {"model": replace(STRING["model"], theta=1e-6)}
    record, checks = quick(Mutant("sine-Gordon", "float32"), options)
    record.assert_passed()
    assert "to stand out from the rounding" in checks["additive"].answer


def test_a_large_offset_hides_no_fault(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    quick(solver_of(SOUND), SOUND)[0].assert_passed()
    assert quick(solver_of(SOUND, noise=by_turns(0, 0.2)), SOUND, "limit")[0].verdict == "fail"
    louder = replace(SOUND["model"], u0=lambda x: 9e4 + 1.03 * np.cos(np.pi * x))
    assert quick(solver_of(SOUND, model=louder), SOUND, "equation")[0].verdict == "fail"


def test_one_fault_gets_one_cause(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    _, checks = quick(solver_of(SOUND, model=replace(SOUND["model"], speed=408)), SOUND)
    first, *later = (check for check in checks.values() if check.verdict == "fail")
    assert "The wave speed is 20% too high" in first.message
    assert later
    assert all(c.message.endswith("convergence.equation, which failed before it.") for c in later)


def test_a_sensitive_problem_is_tested_as_far_as_a_right_scheme_settles():
    right, weak = solver_of(BREATHER), solver_of(BREATHER, noise=lambda dW, grid: 0.97 * dW)
    record, checks = quick(right, BREATHER, "equation")
    record.assert_passed()
    assert "The equation was tested up to t = " in checks["equation"].answer
    assert "amplitude is 3% too low" in quick(weak, BREATHER, "equation")[1]["equation"].message


def test_an_order_that_is_not_asymptotic_does_not_satisfy_a_demand(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""

    def flattered(model, grid, dW):
        """Its error has a large part of first order."""
        return RIGHT(model, grid, dW * (1 + 100 * grid.dx))

    check = quick(flattered, STRING, "additive")[1]["additive"]
    assert (check.verdict, "not yet asymptotic" in check.answer) == ("pass", True)
    check = quick(flattered, STRING, "additive", order=0.3)[1]["additive"]
    assert (check.verdict, "cannot satisfy --order" in check.message) == ("inconclusive", True)


def test_a_falling_error_that_is_still_huge_is_no_pass(small_studies):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    loud = with_noise(lambda dW, grid: dW * (1 + 1000 * grid.dx), RIGHT)
    check = quick(loud, STRING, "additive")[1]["additive"]
    assert (check.verdict, "the error is still" in check.message) == ("inconclusive", True)


def test_a_long_run_is_shortened_and_not_refused():
    record, _ = quick(*case("sine-Gordon"), "equation", time=500)
    record.assert_passed()
    assert record.notes[0].startswith("The final time is 2, not 500")


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (with_noise(lambda dW, g: np.roll(dW, -1, 1), RIGHT), "one cell too far to the left"),
        (lambda m, g, dW: RIGHT(m, replace(g, nt=g.nt - 1), dW), "one step before the final time"),
        (RIGHT, None),
    ],
    ids=["cell", "step", "right"],
)
def test_a_slip_that_vanishes_passes_with_a_note(solver, said):
    check = quick(solver, STRING, "equation")[1]["equation"]
    assert check.verdict == "pass"
    assert said in check.answer if said else "slip" not in check.answer


def test_an_exception_is_not_called_instability():
    def fussy(model, grid, dW):
        return {}["step"] if grid.dt > grid.dx else on_the_line(model, grid, dW)

    check = quick(fussy, {"refine": "time"}, "time")[1]["time"]
    assert (check.verdict, "KeyError" in check.message) == ("fail", True)
    assert "unstable" not in check.message


RING = problem("periodic", (0, 5), 2, 1, drift=np.negative) | {"own_noise": True, "hurst": 0.5}


def on_a_ring(weight=1.0, forward=False):
    """With its own white noise, whose constant mode has that `weight`."""

    def solve(model, grid, rng):
        kicks = np.sqrt(grid.dt / grid.dx) * rng.standard_normal((grid.nt, grid.nx))
        kicks += (weight - 1) * kicks.mean(axis=1, keepdims=True)
        u, v, around = np.zeros(grid.nx), 0, np.r_[-1, : grid.nx, 0]
        for kick in kicks:
            old, v = v, v + grid.dt * (np.diff(u[around], 2) / grid.dx**2 - u) + kick
            u = u + grid.dt * (old if forward else v)
        return u

    return solve


@pytest.mark.parametrize(
    ("solver", "said"),
    [
        (on_a_ring(0), "The constant mode has no noise. The other modes are right."),
        (on_a_ring(0.5**0.5), "of its variance (about half)"),
        (on_a_ring(forward=True), "The run is unstable"),
    ],
    ids=["none", "half", "forward Euler"],
)
def test_a_cause_in_a_solvers_own_noise_fits_all_modes(solver, said):
    record, _ = quick(solver, RING)
    assert said in next(check.message for check in record.checks if check.verdict == "fail")


def test_a_hidden_noise_does_not_excuse_an_offset():
    def shifted(model, grid, rng):
        own = np.random.default_rng(rng.integers(2**63))  # its noise cannot be switched off
        return on_a_ring()(model, grid, own) + 0.5

    assert quick(shifted, RING, "terms")[0].verdict == "fail"
