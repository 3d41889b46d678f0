"""Both recurrences against the literal sums that define them, and their exact additive laws."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import block_diag, toeplitz

import roughwave as rw
from roughwave.checks.theory.closed_forms import point_covariance
from roughwave.solver.mesh import lattice
from roughwave.solver.wave.cone import cone_of
from roughwave.solver.wave.schemes import SCHEMES
from roughwave.solver.wave.stepping import Sweep, march

MODEL = rw.Model(
    hurst=0.37,
    theta=1.7,
    F=lambda u: np.sin(2 * u) + 0.3 * u,
    u0=lambda x: np.exp(-((x - 0.3) ** 2)),
    v0=lambda x: np.cos(3 * x),
)
MESHES = [
    rw.Mesh(n1=3, n2=4, l1=0.6, l2=0.4, t0=0.2, x0=-0.35),
    rw.Mesh(n1=2, n2=2, l1=0.4, l2=0.6, t0=0.0, x0=0.8, substeps=2),
    rw.Mesh(n1=1, n2=1, l1=0.3, l2=0.3, t0=0.1),
]


def free_wave(t, x):
    bumps = (MODEL.u0(x - t) + MODEL.u0(x + t)) / 2
    return bumps + (np.sin(3 * (x + t)) - np.sin(3 * (x - t))) / 6


def strip_widths(mesh):
    return range(2 * lattice(mesh)[3] - 1, 0, -2)


def driven(model, mesh, scheme, strips):
    front = Sweep(model.pde, mesh, SCHEMES[scheme], len(strips[0]))
    for strip in strips:
        front.advance(strip)
    return front.paths


def literal_sum(mesh, strips, weight):
    """u = I₀ + ½ θ Σ weight × noise over each node's cone. Column 0 is under the top corner."""
    t, x = mesh.points()
    step, steps, u, terms = mesh.step, len(strips), {}, {}
    for n in range(steps + 1):
        for j in range(n - steps, steps - n + 1):
            cone = sum(term for (k, column), term in terms.items() if abs(column - j) < n - k)
            u[n, j] = free_wave(n * step, x[-1, -1] + j * step) + MODEL.theta * cone / 2
        for j in range(n - steps + 1, steps - n):
            noise = step ** (MODEL.hurst + 0.5) * strips[n][j + steps - n - 1]
            terms[n, j] = weight(u, n, j, steps) * noise
    return np.vectorize(lambda t, y: u[round(t / step), round(y / step)])(t, x - x[-1, -1])


def rectangle_weight(u, n, j, steps):
    return MODEL.F(u[n, j])


def triangle_weight(u, n, j, steps):
    stands_on_a_node = (steps - n - j) % 2 == 0
    if stands_on_a_node:
        return MODEL.F(u[n, j])
    return (MODEL.F(u[n, j - 1]) + MODEL.F(u[n, j + 1])) / 2


@pytest.mark.parametrize("mesh", MESHES)
@pytest.mark.parametrize(
    ("scheme", "weight"), [("paper", rectangle_weight), ("triangle", triangle_weight)]
)
def test_the_recurrence_equals_the_literal_sum_on_the_same_noise(mesh, scheme, weight):
    rng = np.random.default_rng(1)
    strips = [rng.standard_normal((2, width)) for width in strip_widths(mesh)]
    for r, path in enumerate(driven(MODEL, mesh, scheme, strips)):
        expected = literal_sum(mesh, [strip[r] for strip in strips], weight)
        np.testing.assert_allclose(path, expected, rtol=0, atol=1e-13)


def additive_covariance(hurst, mesh, scheme):
    """Of all nodes, exactly: the additive solution is a linear map of the strips."""
    widths = strip_widths(mesh)
    units = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1], axis=1)
    model = rw.Model(hurst, F=np.ones_like)
    response = driven(model, mesh, scheme, [unit.copy() for unit in units]).reshape(sum(widths), -1)
    noise = block_diag(*(toeplitz(SCHEMES[scheme].covariance(hurst, width)) for width in widths))
    return response.T @ noise @ response


@pytest.mark.parametrize("hurst", [0.251, 0.35, 0.5, 0.8])
@pytest.mark.parametrize("mesh", MESHES)
def test_triangle_has_the_exact_additive_law(hurst, mesh):
    # In whole steps: the covariance is only Hölder, so a rounding of 1e-16 would cost 1e-8.
    t, x = mesh.points()
    t, x = (np.round(values / mesh.step).reshape(-1, 1) for values in (t, x - mesh.x0))
    exact = mesh.step ** (2 * hurst + 1) * point_covariance(hurst, t, x, t.T, x.T)
    np.testing.assert_allclose(additive_covariance(hurst, mesh, "triangle"), exact, 1e-12, 1e-15)


@pytest.mark.parametrize(("substeps", "percent"), [(1, 4.65), (2, 1.71), (4, 0.60), (8, 0.20)])
def test_paper_has_the_documented_excess_of_variance(substeps, percent):
    mesh = rw.Mesh(n1=1, n2=1, l1=0.3, l2=0.3, t0=0.1, substeps=substeps)
    signs = np.array([1, -1, -1, 1])
    variance = signs @ additive_covariance(0.35, mesh, "paper") @ signs
    assert 100 * (variance / rw.psi(0.35, 0.3, 0.3) - 1) == pytest.approx(percent, abs=0.005)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_models_marched_together_share_their_noise(scheme):
    models = [MODEL, rw.Model(MODEL.hurst, F=np.ones_like)]
    together = march(
        [model.pde for model in models], MESHES[0], SCHEMES[scheme], 1, np.random.default_rng(2)
    )
    fixed = replace(MESHES[0], substeps=int(MESHES[0].substeps))
    for model, paths in zip(models, together, strict=True):
        alone = rw.solve(model, fixed, np.random.default_rng(2), scheme=scheme)
        np.testing.assert_array_equal(paths[0], alone)


@pytest.mark.parametrize("grid", [rw.Grid(3, 4, 0.2, 0.2, -0.3), rw.Grid(2, 3, 0.2, 0.3, 0.1)])
def test_a_grid_gets_the_free_wave_and_the_exact_additive_law(grid):
    for scheme in SCHEMES:
        calm = replace(MODEL, F=np.zeros_like)
        u = rw.simulate(calm, grid, scheme=scheme, substeps=2)[0]
        np.testing.assert_allclose(u, free_wave(grid.t[:, None], grid.x), atol=1e-13)
    cone = cone_of(grid)
    widths = range(2 * cone.height - 1, 0, -2)[: cone.levels]
    units = np.split(np.eye(sum(widths)), np.cumsum(widths)[:-1], axis=1)
    response = driven(rw.Model(0.3, F=np.ones_like), cone, "triangle", [*map(np.copy, units)])
    response = response.reshape(sum(widths), -1)
    noise = block_diag(*(toeplitz(SCHEMES["triangle"].covariance(0.3, n)) for n in widths))
    t, x = (np.indices(cone.shape).reshape(2, -1).T * cone.strides).T.astype(float)
    exact = cone.step**1.6 * point_covariance(0.3, t[:, None], x[:, None], t, x)
    np.testing.assert_allclose(response.T @ noise @ response, exact, 1e-11, 1e-15)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_a_jump_of_u0_on_a_node_travels_and_leaves_nothing_behind(scheme):
    model = rw.Model(0.3, F=np.zeros_like, u0=lambda x: np.abs(x) < 0.5)
    grid = rw.Grid(20, 31, 0.1, 0.1, -1.5)
    behind = np.abs(grid.x) < 1.45
    assert not rw.simulate(model, grid, scheme=scheme)[0, -1, behind].any()
