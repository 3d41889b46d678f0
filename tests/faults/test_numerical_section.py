"""The velocity, the weak error and the energy, against sums of modes, and their figures."""

from fractions import Fraction

import numpy as np
import pytest
from matplotlib.figure import Figure

import roughwave as rw
from roughwave.cli import main
from tests.faults.examples import FOLDER, example

SMOOTH = rw.QWiener("lam**-1")


def quick(solver, only, **options):
    options = {"boundary": "dirichlet", "only": f"convergence.{only}"} | options
    return rw.converge(solver, profile="quick", workers=1, **options)


def verlet(change=lambda v, grid: v):
    def solve(model, grid, dW):
        ring = grid.boundary in (None, "periodic")
        around = np.r_[-1, : grid.nx, 0] if ring else np.r_[1, : grid.nx, -2]
        free = np.r_[0, [1] * (grid.nx - 2), 0] if grid.boundary == "dirichlet" else 1
        u, v, h = model.u0(grid.x), model.v0(grid.x), grid.dt / 2
        for kick in model.theta * dW / grid.widths:
            kick, u = model.F(u) * kick, u + h * v
            force = (model.speed / grid.dx) ** 2 * np.diff(u[around], 2)
            force += (model.drift(u) if model.drift else 0) - model.damping * v
            v = v + free * (grid.dt * force + kick) / (1 + model.damping * h)
            u = u + h * v
        return u, change(v, grid)

    return solve


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(
    ("boundary", "terms"),
    [
        ("dirichlet", {"drift": "-sin(u)", "u0": "sin(pi*x)", "speed": 2}),
        ("neumann", {"F": "1 + u/2", "v0": "cos(pi*x)", "damping": 0.7}),
        (None, {"u0": "sin(3*x)"}),
    ],
)
def test_a_right_velocity_has_the_order_of_u(boundary, terms):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    record = quick(verlet(), "velocity", boundary=boundary, model=rw.Wave(0.5, 0.7, **terms))
    record.assert_passed()
    assert record.checks[0].estimate == pytest.approx(1 / 3, abs=0.06)
    assert [table.quantity for table in record.checks[0].tables] == ["velocity"]


@pytest.mark.parametrize(
    ("change", "said"),
    [
        (lambda v, grid: 1.03 * v, "v is 3% too high"),
        (lambda v, grid: grid.dt * v, "does not converge"),
        (lambda v, grid: v[::-1], "does not converge"),
        (lambda v, grid: v * np.nan, "NaN at v["),
    ],
)
def test_a_velocity_that_does_not_converge_fails(change, said):
    (check,) = quick(verlet(change), "velocity").checks
    assert check.verdict == "fail"
    assert said in check.message


@pytest.mark.usefixtures("small_studies")
def test_the_weak_error_is_that_of_sums_of_modes():
    """Backward Euler damps each mode. A mode's share of a cell's noise is sinc².

    Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones.
    """
    solver, model = example("between_walls", "backward_euler"), rw.Wave(SMOOTH)
    record = quick(solver, "additive", model=model, time=1, functional="u**2", effort=4)
    (table,) = (table for table in record.checks[0].tables if table.quantity == "weak")
    for (dx, dt, *_), (size, error) in zip(table.rows, table.absolute, strict=True):
        dx, dt = float(Fraction(dx)), float(Fraction(dt))
        w = np.pi * np.arange(1, 1 / dx)
        response = ((1 - 1j * w * dt) ** -np.arange(1, 1 / dt + 1)[:, None]).imag / w
        own = dt * np.sum(response**2 * np.sinc(w * dx / (2 * np.pi)) ** 2 / w**2)
        assert abs(size - (1 / 180 - own)) < 4 * error < 0.5 * size
    assert table.order[0] == pytest.approx(1, abs=0.15)
    assert "Weak error" in str(record)


@pytest.mark.usefixtures("small_studies")
@pytest.mark.parametrize(
    ("functional", "said"), [("u", "its own error of 0"), ("log(u)", "not finite")]
)
def test_a_weak_error_that_is_lost_in_its_error_gets_no_order(functional, said):
    """Small grids, to save time. `tox -e tests -- --real-grids` uses the real ones."""
    record = quick(verlet(), "additive", functional=functional)
    record.assert_passed()
    assert said in record.checks[0].remarks
    assert not any(table.order for table in record.checks[0].tables if table.quantity == "weak")


@pytest.mark.parametrize(
    ("boundary", "model", "trace"),
    [
        ("dirichlet", rw.Wave(SMOOTH, 0.6, 2, "sin(pi*x)", drift="-sin(u)", speed=1.5), 1 / 6),
        ("periodic", rw.Wave(rw.QWiener("exp(-k)"), 0.6, 2, drift="-u^3"), 1 / np.tanh(0.5)),
        ("neumann", rw.Wave(rw.Correlated("3*exp(-r/0.5)"), 0.6, 2, drift="-u"), 3),
    ],
)
def test_a_symplectic_scheme_follows_the_trace_formula(boundary, model, trace):
    (check,) = quick(verlet(), "energy", boundary=boundary, model=model, energy=2).checks
    assert check.verdict == "pass"
    assert abs(check.estimate - 1) < 0.02 + 4 * check.standard_error < 0.2
    start, *_, end = check.plots[0].series[1].y
    assert end - start == pytest.approx(1.2**2 * trace, rel=1e-4)


@pytest.mark.usefixtures("small_studies")
def test_a_scheme_that_loses_energy_is_reported_and_drawn(tmp_path, monkeypatch, capsys):
    """Small grids do: the test is about what is printed and drawn."""
    monkeypatch.chdir(tmp_path)
    command = ["converge", "--profile", "quick", "--workers", "1", "--boundary", "dirichlet"]
    command += ["--solver", f"{FOLDER / 'between_walls.py'}:backward_euler", "--energy", "5"]
    only = [f"convergence.{name}" for name in ("additive", "velocity", "energy")]
    assert main([*command, "--eigenvalues", "lam**-1", "--only", *only]) == 0
    assert "loses energy, which is no fault" in capsys.readouterr().out
    plot = ["plot", "roughwave-report/results.json", "--out", "figure.svg", "--quantity"]
    for flags, said in (
        (["energy"], "the trace formula"),
        (["velocity-l2", "--slope", "1/4", "0.3"], "slope 1/4"),
        (["velocity", "--absolute"], "Velocity in H⁻¹: error"),
        (["weak"], "Weak error"),
    ):
        assert main([*plot, *flags]) == 0
        assert said in (tmp_path / "figure.svg").read_text("utf-8")


@pytest.mark.usefixtures("small_studies")
def test_absolute_errors_are_in_the_units_of_u():
    """On (0, 1) at t = 1, the mean square of u is θ²/12.

    Small grids do: the test is about the units of a figure.
    """
    record = quick(verlet(), "additive", model=rw.Wave(theta=30), time=1)
    relative, absolute = (
        record.plot(Figure().add_subplot(), absolute=each).lines[0].get_ydata() for each in (0, 1)
    )
    assert absolute / relative == pytest.approx(30 / 12**0.5, rel=0.2)


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"functional": "x**2"}, "--functional"),
        ({"energy": 5}, "infinite trace"),
        ({"energy": 5, "model": rw.Wave(SMOOTH, damping=1)}, "damping"),
        ({"energy": 5, "model": rw.Wave(SMOOTH, F="cos(u)")}, "F that varies"),
        ({"energy": 5, "model": rw.Heat(SMOOTH)}, "for the wave equation"),
        ({"energy": 1e9, "model": rw.Wave(SMOOTH)}, "past the limit"),
    ],
)
def test_bad_input_is_told_why(options, said):
    with pytest.raises(rw.InputError, match=said):
        quick(verlet(), "contract", **options)


def test_the_energy_of_a_solver_without_a_velocity_is_inconclusive():
    record = quick(lambda *given: verlet()(*given)[0], "energy", model=rw.Wave(SMOOTH), energy=1)
    assert record.verdict == "inconclusive"
    assert "(u, v)" in record.checks[0].message
