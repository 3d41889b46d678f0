"""The `corrected` scheme: what it shares with `triangle`, its signs, and its law."""

import numpy as np
import pytest
from scipy import stats

import roughwave as rw
from roughwave.checks.paper.experiments.lattice_moments import lattice_variance
from roughwave.checks.paper.experiments.scenarios import Constant, general, square
from roughwave.solver.paths import job_of
from roughwave.solver.wave.correction import put_back

MESH = rw.Mesh(6, 4, 0.3, 0.4, 0.1, 0.2, substeps=2)


def at_time_one(model, steps, paths, scheme):
    mesh = square(1, 2**0.5 / 4, wait=2, substeps=steps // 4)
    return rw.simulate(model, mesh, paths, seed=0, scheme=scheme)[:, -1, -1]


@pytest.mark.parametrize(
    "model", [rw.Model(0.3, 1.7, Constant(-0.6), np.cos, np.sin), general(0.6)]
)
def test_constant_f_or_smooth_noise_gives_triangles_paths(model):
    paths = [rw.simulate(model, MESH, 3, seed=1, scheme=s) for s in ("corrected", "triangle")]
    np.testing.assert_array_equal(*paths)


def test_it_is_the_default_and_differs_from_triangle():
    model = general(0.3)
    default = rw.solve(model, MESH, np.random.default_rng(0))
    for scheme, same in (("corrected", True), ("triangle", False)):
        named = rw.solve(model, MESH, np.random.default_rng(0), scheme=scheme)
        assert np.array_equal(default, named) == same


@pytest.mark.parametrize("bits", [np.random.PCG64, np.random.MT19937, np.random.Philox])
def test_an_equally_seeded_call_gives_the_additive_solution_on_the_same_noise(bits):
    """With a faint θ, u is 1 + θU. Later calls on the two generators stay in step too."""
    one, other = np.random.Generator(bits(5)), np.random.Generator(bits(5))
    for _ in range(2):
        u = rw.solve(rw.Model(0.3, 1e-6, np.positive, Constant(1.0)), MESH, one)
        additive = rw.solve(rw.Model(0.3, 1, Constant(1.0)), MESH, other, scheme="triangle")
        np.testing.assert_allclose((u - 1) / 1e-6, additive, atol=1e-4)


def test_the_signs_are_fair_and_unrelated():
    signs = np.zeros((1000, 200))
    put_back(np.tile(np.arange(201.0), (1000, 1)), 1.0, np.uint64(2**64 - 7), signs)
    assert set(np.unique(signs)) == {-1, 1}
    sums = [signs.sum(), *((signs[1:] * signs[:-1]).sum(axis=0)[:3] * 200**0.5)]
    sums += [(signs[:, lag:] * signs[:, :-lag]).sum() for lag in (1, 2, 63, 64, 65)]
    assert np.abs(sums).max() < 4.5 * signs.size**0.5
    assert stats.chi2(200).sf((signs.sum(axis=0) ** 2).sum() / 1000) > 1e-4


@pytest.mark.parametrize("scheme", ["triangle", "corrected"])
@pytest.mark.parametrize(("hurst", "theta"), [(0.251, 0.6), (0.27, 1.2), (0.3, 1.2)])
def test_paths_have_the_variance_of_the_lattices_recurrence(scheme, hurst, theta):
    u = at_time_one(rw.Model(hurst, theta, np.positive, Constant(1.0)), 8, 400_000, scheme)
    squares = (u - 1) ** 2
    error = squares.std() / squares.size**0.5
    assert squares.mean() == pytest.approx(
        lattice_variance(scheme, hurst, theta, 8), abs=4.5 * error
    )
    assert error < 0.01 * squares.mean()


@pytest.mark.parametrize(
    ("hurst", "theta"), [(0.26, 1), (0.3, 0.5), (0.3, 1), (0.3, 2), (0.35, 2), (0.45, 2), (0.5, 2)]
)
def test_var_u_is_within_one_percent_after_256_steps(hurst, theta):
    exact = rw.second_moment(hurst, theta, 1) - 1
    assert lattice_variance("corrected", hurst, theta, 256) == pytest.approx(exact, rel=0.01)


@pytest.mark.parametrize(
    ("hurst", "theta", "most"), [(0.251, 1, 0.005), (0.255, 2, 0.015), (0.279, 2, 0.015)]
)
def test_near_a_quarter_var_u_converges_at_order_one(hurst, theta, most):
    exact = rw.second_moment(hurst, theta, 1) - 1
    coarse, fine = (lattice_variance("corrected", hurst, theta, n) / exact - 1 for n in (128, 256))
    assert abs(fine) < most
    assert np.log2(coarse / fine) == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("boundary", ["periodic", "neumann", "dirichlet"])
def test_far_from_the_walls_the_law_is_that_of_the_line_with_drift_and_damping_too(boundary):
    terms = {"drift": lambda u: 0.5 - u, "damping": 0.8, "speed": 2}
    model = rw.Model(0.251, 1.5, np.tanh, Constant(0.8), **terms)
    walled, line = (
        rw.simulate(model, rw.Grid(4, nx, 1 / 8, 1 / 4, boundary=ends), 20_000, seed=0, substeps=2)
        for nx, ends in ((13, boundary), (1, None))
    )
    a, b = ((u - u.mean()) ** 2 for u in (walled[:, -1, 6], line[:, -1, 0]))
    assert a.mean() == pytest.approx(b.mean(), abs=4 * np.hypot(a.std(), b.std()) / a.size**0.5)


@pytest.mark.parametrize(("hurst", "theta"), [(0.2501, 1), (0.26, 2), (0.3, 3), (0.5, 4)])
def test_the_lattice_that_is_chosen_has_var_u_within_the_bound(hurst, theta):
    """The recurrence gives the scheme's variance with no sampling."""
    model, grid = rw.Wave(hurst, theta, "u", 1), rw.Grid(1, 16, 1, 1)
    steps, exact = 2 * job_of(model, grid).substeps, rw.second_moment(hurst, theta, 1) - 1
    assert lattice_variance("corrected", hurst, theta, 2) < 0.8 * exact
    assert lattice_variance("corrected", hurst, theta, min(steps, 256)) == pytest.approx(
        exact, rel=0.05
    )


def test_a_bounded_f_settles_under_refinement_while_triangle_creeps():
    def gain(scheme):
        model = rw.Model(0.27, 1.5, np.tanh, Constant(0.5))
        coarse, fine = ((at_time_one(model, n, 60_000, scheme) - 0.5) ** 2 for n in (16, 64))
        error = np.hypot(coarse.std(), fine.std()) / fine.size**0.5
        return fine.mean() - coarse.mean(), error, fine.mean()

    (settled, error, limit), (_, _, short) = gain("corrected"), gain("triangle")
    assert abs(settled) < 4 * error
    assert short < limit - 10 * error
