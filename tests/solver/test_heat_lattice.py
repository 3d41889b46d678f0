"""The lattice that `simulate` chooses for the heat equation, against exact moments."""

import numpy as np
import pytest
from scipy.integrate import quad

import roughwave as rw
from roughwave.solver.heat import job as heat_job
from roughwave.solver.heat.steps import graded
from roughwave.solver.paths import job_of
from tests.solver.exact_moments import (
    Interval,
    anderson_variance,
    assert_within_bound,
    heat_kernel_variance,
    heat_response,
)

ENDS = ["dirichlet", "neumann", "periodic"]


def unit_grid(nt, cells, dt, boundary):
    points = cells if boundary == "periodic" else cells + 1
    return rw.Grid(nt, points, dt, 1 / cells, boundary=boundary)


def spread(u):
    """Each path's share of the mean over x of Var u."""
    return ((u - u.mean(axis=0)) ** 2).mean(axis=1)


def test_data_that_decay_within_one_output_give_the_exact_variance():
    grid = unit_grid(2, 32, 0.01, "dirichlet")
    u = rw.simulate(rw.Heat(theta=0.1, F="u", u0="sin(10*pi*x)"), grid, 3000, seed=1)
    u0 = np.eye(10)[9] / 2**0.5
    for n in (1, 2):
        exact = anderson_variance(Interval(1, "dirichlet"), u0, 0.1, 1, grid.t[n])
        assert_within_bound(spread(u[:, n]) * 33 / 32, exact, 0.03)


def test_a_bump_on_a_long_interval_gives_the_exact_variance():
    """To first order in θ², ∫ Var u dx = θ² ∫ ‖mean(s)‖² / √(8π (t − s)) ds."""
    grid = rw.Grid(2, 65, 1, 0.5, -16, "neumann")
    u = rw.simulate(rw.Heat(theta=0.1, F="u", u0="exp(-x^2)"), grid, 3000, seed=1)
    total = quad(lambda s: (16 * (1 + 4 * s)) ** -0.5, 0, 1, weight="alg", wvar=(0, -0.5))[0]
    assert_within_bound(spread(u[:, 1]) * 65 * 0.5, 0.01 * total)


@pytest.mark.parametrize("width", [0.01, 0.006, 1e-9])
@pytest.mark.parametrize("boundary", ENDS)
def test_a_narrow_bump_keeps_its_mass_and_its_place(boundary, width):
    grid, interval = unit_grid(2, 64, 1e-3, boundary), Interval(1, boundary)
    model = rw.Heat(theta=1e-12, u0=f"(abs(x-0.0537)<{width / 2})/{width}")
    start = interval.box(200, 0.0537 - width / 2, 0.0537 + width / 2) / width
    exact = (start * heat_response(interval.modes(200)[1], 1)(1e-3)) @ interval.shapes(200, grid.x)
    assert rw.simulate(model, grid, seed=1)[0, 1] == pytest.approx(exact, abs=1e-3 * exact.max())


def test_it_keeps_its_mass_with_multiplicative_noise_too():
    grid = unit_grid(1, 64, 1e-3, "neumann")
    u = rw.simulate(rw.Heat(F="u", u0="(abs(x-0.5)<0.003)/0.006"), grid, 100, seed=1)
    masses = u[:, 1] @ grid.widths
    assert masses.mean() == pytest.approx(1, abs=4 * masses.std() / 100**0.5)
    assert masses.std() < 0.2


def exponential(length):
    return lambda r: 2 * length**2 * (r / length + np.expm1(-r / length))


@pytest.mark.parametrize(
    ("noise", "structure", "boundary", "cells", "dt"),
    [
        (rw.Correlated(1), np.square, "dirichlet", 64, 0.01),
        (rw.Correlated("exp(-r/0.005)"), exponential(0.005), "neumann", 16, 0.002),
        (0.26, lambda r: r**0.52, "neumann", 16, 0.001),
        (0.26, lambda r: r**0.52, "dirichlet", 8, 0.1),
        (0.3, lambda r: r**0.6, "periodic", 16, 0.01),
        (0.8, lambda r: r**1.6, "neumann", 8, 0.01),
    ],
)
def test_the_variance_at_an_end_is_that_of_the_heat_kernel(noise, structure, boundary, cells, dt):
    grid, interval = unit_grid(1, cells, dt, boundary), Interval(1, boundary)
    u = rw.simulate(rw.Heat(noise), grid, 12_000, seed=1)[:, 1]
    j = 1 if boundary == "dirichlet" else 0  # the first point at which u is random
    for lag, values in ((0, u[:, j]), (grid.dx, u[:, j + 1] - u[:, j])):
        exact = heat_kernel_variance(structure, interval, grid.x[j], dt, lag)
        assert np.mean(values**2) == pytest.approx(exact, rel=0.05)  # the standard error is 1.3%


@pytest.mark.parametrize(
    ("formula", "q"),
    [
        ("k<=1000", lambda k: k <= 1000),
        ("k<=20", lambda k: k <= 20),
        ("abs(k-5000)<=2", lambda k: np.abs(k - 5000) <= 2),
    ],
)
@pytest.mark.parametrize("boundary", ENDS)
def test_a_spectrum_that_is_cut_off_gives_the_exact_increments(formula, q, boundary):
    grid, interval = unit_grid(2, 64, 1 / 64**2 / 4, boundary), Interval(1, boundary)
    u = rw.simulate(rw.Heat(rw.QWiener(formula), drift="-3*u"), grid, 2000, seed=1)
    (k, w, _, _), shapes = interval.modes(10_010), interval.shapes(10_010, grid.x)
    response = heat_response(w, 1, slope=-3)
    since = response.squares(grid.dt) + response.increment(grid.dt).squares(grid.dt)
    for values, exact in (
        (np.diff(u[:, 2]), q(k) * response.squares(2 * grid.dt) @ np.diff(shapes) ** 2),
        (u[:, 2] - u[:, 1], q(k) * since @ shapes**2),
    ):
        squares = (values**2).mean(axis=1)
        assert squares.mean() == pytest.approx(exact.mean(), abs=4 * squares.std() / 2000**0.5)


def test_a_linear_additive_equation_takes_one_step_for_each_output_and_no_pilot(monkeypatch):
    monkeypatch.setattr(heat_job, "search", None)
    job = job_of(rw.Heat(F=2, drift="(1 - 3*u)/2"), unit_grid(50, 64, 0.5, "neumann"))
    assert (job.steps, job.cells) == (50, 64)


def test_a_stiff_drift_follows_its_ordinary_equation():
    """u′ = −u³ from u = 30 gives 1/√(1/900 + 2t)."""
    grid = unit_grid(4, 8, 0.25, "periodic")
    u = rw.simulate(rw.Heat(theta=1e-9, u0=30, drift="-u^3"), grid, seed=1)[0, :, 0]
    assert u == pytest.approx((1 / 900 + 2 * grid.t) ** -0.5, rel=0.05)


def test_substeps_refine_the_chosen_lattice():
    model, grid = rw.Heat(drift="-sin(u)"), unit_grid(4, 8, 0.01, "neumann")
    chosen, finer = job_of(model, grid), job_of(model, grid, substeps=3)
    assert finer.cells == 3 * chosen.cells
    assert finer.steps > 6 * chosen.steps


@pytest.mark.parametrize("fineness", [4, 8, 64])
def test_graded_steps_are_cut_by_those_of_twice_the_fineness(fineness):
    coarse, fine = (np.cumsum(graded(1.0, n)) for n in (fineness, 2 * fineness))
    assert {0.25, 0.5, 0.75, 1} <= set(coarse) < set(fine)


def test_data_that_are_undefined_at_one_point_between_the_outputs_are_taken():
    grid = rw.Grid(1, 8, 1e-4, 0.25, -0.875, "periodic", "centres")
    u = rw.simulate(rw.Heat(theta=1e-9, u0="sin(pi*x)/x"), grid, seed=1)[0]
    assert u[1] == pytest.approx(u[0], abs=2e-3)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"u0": "log(x-2)", "drift": "-sin(u)"}, "^u0 is NaN or infinite"),
        ({"u0": "sqrt(abs(x-0.3)-0.01)"}, "^u0 is NaN or infinite"),
        ({"u0": 1, "F": "u", "theta": 1e4}, "so fine a lattice"),
        ({"u0": 1, "drift": "-1e15*sin(u)"}, "so fine a lattice"),
        ({"diffusivity": 1e308}, "diffusivity is 1e.308, which is too large"),
        ({"diffusivity": 1e-20}, "lattice steps across, and the limit is"),
    ],
)
def test_what_cannot_be_done_is_refused_before_any_step(terms, said, monkeypatch):
    monkeypatch.setattr(heat_job.HeatLattice, "step", None)
    with pytest.raises(rw.InputError, match=said):
        rw.simulate(rw.Heat(**terms), unit_grid(4, 8, 0.01, "neumann"))


def test_paths_that_overflow_are_not_called_a_solution_that_blows_up():
    """F is bounded and the drift pulls u back, so the solution is finite."""
    model = rw.Heat(
        rw.QWiener("abs(k-433)<=2"),
        theta=29,
        F="1+sin(2*u)",
        drift="0.0053*(u-u^3)",
        diffusivity=0.03,
    )
    with pytest.raises(rw.InputError, match=r"^A path blows up.*only needs far shorter steps"):
        rw.simulate(model, rw.Grid(5, 5, 18, 0.317, boundary="neumann"))
