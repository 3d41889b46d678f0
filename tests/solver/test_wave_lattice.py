"""The lattice that `simulate` chooses for a wave, against exact moments."""

import logging
from dataclasses import replace

import numpy as np
import pytest
from scipy.special import ive

import roughwave as rw
from roughwave.solver.paths import job_of, run
from roughwave.solver.wave import job as wave_job
from roughwave.solver.wave.job import Stage
from roughwave.solver.wave.strips import doubled_between_walls
from tests.solver.exact_moments import (
    Interval,
    assert_within_bound,
    wave_responses,
    wave_second_moment,
)

GRID = rw.Grid(8, 9, 1 / 8, 1 / 8, boundary="neumann")


def exact_variance(grid, t, **terms):
    """The mean of Var u(t, x) over the grid's points, for white noise."""
    interval = Interval(grid.length, grid.boundary)
    kick, _ = wave_responses(interval.modes(20_000)[1], t, **terms)
    return kick.squares(t) @ (interval.shapes(20_000, grid.x) ** 2).mean(axis=1)


@pytest.mark.parametrize(
    ("boundary", "terms"),
    [
        ("neumann", {"slope": -1100}),  # the grid's own step is unstable
        ("periodic", {"slope": -640}),  # it is stable, with k² f′ = −2.5
        ("dirichlet", {"damping": 500}),
        ("dirichlet", {"damping": 30, "slope": 20}),
    ],
)
def test_a_stiff_drift_or_damping_gives_the_exact_variance(boundary, terms):
    grid = replace(GRID, nt=4, boundary=boundary)
    model = rw.Wave(drift=f"{terms.get('slope', 0)}*u", damping=terms.get("damping", 0))
    u = rw.simulate(model, grid, 1500, seed=1)
    for n in (1, 4):
        squares = (u[:, n] ** 2).mean(axis=1)
        assert_within_bound(squares, exact_variance(grid, grid.t[n], **terms))


def test_a_band_of_modes_beyond_the_lattice_is_resolved():
    """On the job's own lattice and on the next, it looks like long waves, which the drift holds."""
    grid, interval = replace(GRID, nt=4), Interval(1, "neumann")
    u = rw.simulate(rw.Wave(rw.QWiener("abs(k-65)<=1"), drift="-20*u"), grid, 3000, seed=1)
    k, w, _, _ = interval.modes(70)
    variances = (np.abs(k - 65) <= 1) * wave_responses(w, 0.5, slope=-20)[0].squares(0.5)
    exact = variances @ (interval.shapes(70, grid.x) ** 2).mean(axis=1)
    assert_within_bound((u[:, -1] ** 2).mean(axis=1), exact)


def test_the_mean_keeps_its_phase():
    model = rw.Wave(theta=1e-6, u0="cos(pi*x)", drift="-900*u")
    exact = np.outer(np.cos(np.sqrt(900 + np.pi**2) * GRID.t), np.cos(np.pi * GRID.x))
    assert np.abs(rw.simulate(model, GRID, seed=1)[0] - exact).max() < 0.05


def test_the_first_output_is_right_where_f_starts_at_zero():
    """Its error depends only on the number of steps before it, so it needs a stage of its own."""
    model, grid = rw.Wave(F="u", v0=1), rw.Grid(16, 64, 1 / 32, 1 / 32, boundary="periodic")
    job = job_of(model, grid)
    assert job.stages[0].factor >= 4 * job.stages[-1].factor
    u = run(job, 200, seed=1, threads=2)
    for n in (1, 2):
        t = grid.t[n]
        exact = wave_second_moment(1, t) - t**2
        assert_within_bound(((u[:, n] - t) ** 2).mean(axis=1), exact, precision=0.03)


@pytest.mark.parametrize("width", [1e-3, 1e-9])
@pytest.mark.parametrize(
    "bump", ["(abs(x-0.4137)<{w}/2)/{w}", "exp(-pi*((x-0.4137)/{w})^2)/{w}"], ids=["box", "bell"]
)
def test_a_narrow_velocity_keeps_its_mass(bump, width):
    model = rw.Wave(theta=1e-12, v0=bump.format(w=width))
    assert rw.simulate(model, GRID, seed=1)[0, 2, 3] == pytest.approx(0.5, rel=1e-4)
    assert model.free_wave(0.25, 0.375) == pytest.approx(0.5, rel=1e-4)


def test_a_narrow_velocity_is_found_in_a_function_too():
    model = rw.Wave(theta=1e-12, v0=lambda x: (np.abs(x - 0.4137) < 1e-5) / 2e-5)
    assert rw.simulate(model, GRID, seed=1)[0, 2, 3] == pytest.approx(0.5, rel=1e-6)


def test_a_narrow_displacement_leaves_its_wake():
    """With the damping γ, a bump of mass 1 leaves e^(−γt/2) (γ/4) (I₀ + I₁)(γt/2) at its place."""

    model = rw.Wave(theta=1e-9, u0="(abs(x-0.023)<0.02)/0.04", damping=2)
    u = rw.simulate(model, rw.Grid(1, 1, 0.125, 0.125), seed=1)[0, 1, 0]
    assert u == pytest.approx((ive(0, 0.125) + ive(1, 0.125)) / 2, rel=0.05)


@pytest.mark.parametrize(
    ("model", "mesh"),
    [
        (rw.Wave(0.35, 1, "tanh(u)", "exp(-x^2)"), rw.Mesh(64, 64, 0.5, 0.5, 0.4)),
        (rw.Wave(0.3, 1, "sin(u)", "exp(-x^2)"), rw.Grid(64, 65, 1 / 64, 1 / 64)),
        (
            rw.Wave(0.35, u0="sin(pi*x)", drift="-sin(u)", damping=0.2),
            rw.Grid(64, 65, 1 / 64, 1 / 64, boundary="dirichlet"),
        ),
    ],
)
def test_a_lattice_that_is_enough_keeps_its_paths(model, mesh):
    fixed = replace(mesh, substeps=1) if isinstance(mesh, rw.Mesh) else mesh
    own = rw.simulate(model, fixed, 2, seed=3, substeps=1)
    np.testing.assert_array_equal(rw.simulate(model, mesh, 2, seed=3), own)


@pytest.mark.parametrize("boundary", [None, "dirichlet", "neumann", "periodic"])
def test_a_change_of_stage_keeps_the_second_order(boundary):
    data = {"u0": "sin(2*pi*x)^3", "v0": "sin(2*pi*x)^3"}
    model = rw.Wave(theta=1e-14, drift="-5*sin(u)", damping=1.5, speed=2, **data)
    grid = rw.Grid(8, 16 if boundary == "periodic" else 17, 1 / 32, 1 / 16, boundary=boundary)
    true = rw.simulate(model, grid, seed=1, substeps=64)

    def error(factor):
        stages = (Stage(6, 4 * factor), Stage(16, factor))
        job = replace(job_of(model, grid, substeps=1), stages=stages)
        return np.abs(run(job, 1, 1, 1) - true).max()

    assert error(2) / error(4) == pytest.approx(4, rel=0.1)


def test_a_change_of_stage_keeps_the_exact_law_of_additive_noise():
    stages = (Stage(2, 8), Stage(8, 2), Stage(16, 1))
    u = run(replace(job_of(rw.Wave(), GRID), stages=stages), 20_000, 1, 2)
    squares = (u[:, -1] ** 2).mean(axis=1)
    error = squares.std() / len(u) ** 0.5
    assert squares.mean() == pytest.approx(exact_variance(GRID, 1), abs=4 * error)


@pytest.mark.parametrize("level", [0, 1])
def test_two_strips_between_walls_sum_to_the_coarser_ones_areas(level):
    areas = np.array([[0.5, *[1] * 7, 0.5]])
    coarse = doubled_between_walls(areas, areas, 1.5, level)  # which divides by 4
    np.testing.assert_array_equal(coarse, [[0.5, 1, 1, 1, 0.5]])


def test_given_substeps_are_obeyed():
    model = rw.Wave(theta=1e-3, u0="cos(pi*x)", drift="-100*u")
    assert job_of(model, GRID).substeps > 1
    assert job_of(model, GRID, substeps=1).stages == (Stage(16, 1),)
    for given, is_refined in (({}, True), ({"substeps": 1}, False)):
        mesh = replace(rw.Mesh(2, 2, 0.5, 0.5, 0.1, **given), n1=1, l1=0.25)
        assert bool(job_of(model, mesh).refinement) == is_refined
    assert not job_of(model, GRID, "triangle").refinement


@pytest.mark.parametrize("drift", ["-1100*u", "-1e5*sin(u)", "-1e4*u^3"])
@pytest.mark.parametrize("fixed", [{"substeps": 1}, {"scheme": "triangle"}])
def test_an_unstable_step_is_never_a_result(drift, fixed):
    with pytest.raises(rw.InputError, match=r"The step is unstable.*Use more substeps"):
        rw.simulate(rw.Wave(u0=1, drift=drift), replace(GRID, nt=2), **fixed)


@pytest.mark.parametrize(
    "terms", [{"drift": "-1e12*u"}, {"damping": 1e9}, {"theta": 1e6, "F": "u"}]
)
def test_what_no_lattice_can_follow_is_refused_before_any_step(terms, monkeypatch):
    monkeypatch.setattr(wave_job.WaveTrial, "paths", None)
    with pytest.raises(rw.InputError, match=r"so fine a lattice.*the limit is"):
        rw.simulate(rw.Wave(u0=1, **terms), GRID)


def test_a_solution_that_blows_up_is_refused():
    with pytest.raises(rw.InputError, match=r"drive u to infinity.*finest lattice that was tried"):
        rw.simulate(rw.Wave(u0=4, drift="u^3"), GRID)


def test_the_pilot_runs_once_and_leaves_the_users_generator_alone(monkeypatch, caplog):
    model, searches = rw.Wave(rw.Correlated(1), u0=1, drift="-641*u"), []
    search = wave_job.search
    monkeypatch.setattr(wave_job, "search", lambda *given: searches.append(1) or search(*given))
    with caplog.at_level(logging.INFO, "roughwave"):
        first = rw.solve(model, GRID, np.random.default_rng(5))
    assert "the lattice was refined to" in caplog.text
    count = len(searches)
    again = rw.solve(
        rw.Wave(rw.Correlated(1), u0=1, drift="-641*u"), GRID, np.random.default_rng(5)
    )
    np.testing.assert_array_equal(first, again)
    assert len(searches) == count > 0


def test_a_function_that_has_changed_gets_a_new_pilot():
    stiffness = [1.0]
    model = rw.Wave(rw.Correlated(1), u0=1, drift=lambda u: -stiffness[0] * u)
    mild = job_of(model, GRID).substeps
    stiffness[0] = 1000
    assert job_of(model, GRID).substeps >= 4 * mild
