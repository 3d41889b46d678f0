"""Drift, damping and speed against sums of modes and known solutions."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import toeplitz

import roughwave as rw
from roughwave.solver.ends import WALLS
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import SCHEMES

LEFT, LENGTH, SPEED, DAMPING, STIFFNESS, THETA = -0.4, 1.2, 1.5, 0.9, 5.0, 0.7
INTERVALS, STEPS = 16, 20


def grid_with(boundary):
    dx = LENGTH / INTERVALS
    return rw.Grid(STEPS, INTERVALS + (boundary != "periodic"), dx / SPEED, dx, LEFT, boundary)


def modes(boundary, x, count):
    """The wave numbers, and the orthonormal modes at x with a row for each."""
    n = np.arange(count)
    wave, phase = {
        "dirichlet": (n + 1, np.pi / 2),
        "neumann": (n, 0),
        "periodic": ((n + 1) // 2 * 2, n % 2 * np.pi / 2),
    }[boundary]
    numbers = np.pi * wave / LENGTH
    rows = np.cos(np.outer(x - LEFT, numbers) - phase) * np.sqrt((2 - (wave == 0)) / LENGTH)
    return numbers, rows.T


def oscillators(numbers, t):
    """Each mode's amplitude at the times t, from a unit displacement and from a unit velocity."""
    omega = np.sqrt((SPEED * numbers) ** 2 + STIFFNESS - DAMPING**2 / 4)
    decay, angle = np.exp(-DAMPING * t / 2)[:, None], np.outer(t, omega)
    kicked = decay * np.sin(angle) / omega
    return decay * np.cos(angle) + DAMPING / 2 * kicked, kicked


def linear_model(boundary, hurst=0.35, F=np.ones_like):
    """The model, and its mean at the grid's points."""
    grid, start, kick = grid_with(boundary), np.array([0.5, -0.3, 0.2]), np.array([1.0, 0.4, -2.0])
    u0, v0 = (lambda x, a=a: a @ modes(boundary, x, 3)[1] for a in (start, kick))
    numbers, rows = modes(boundary, grid.x, 3)
    displaced, kicked = oscillators(numbers, grid.t)
    model = rw.Model(hurst, THETA, F, u0, v0, lambda u: -STIFFNESS * u, DAMPING, SPEED)
    return model, (displaced * start + kicked * kick) @ rows


def assert_even_powers(solutions, exact):
    """On steps that halve, the error is of order 2, and of order 4 after extrapolation."""
    solutions = np.array(solutions)
    for values, order in ((solutions, 2), ((4 * solutions[1:] - solutions[:-1]) / 3, 4)):
        errors = [np.abs(each - exact).max() for each in values]
        assert -np.diff(np.log2(errors)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("scheme", ["corrected", "paper"])
@pytest.mark.parametrize("boundary", WALLS)
def test_without_noise_a_linear_drift_gives_the_sum_of_modes(boundary, scheme):
    model, mean = linear_model(boundary, F=np.zeros_like)
    grid = grid_with(boundary)
    paths = [rw.simulate(model, grid, scheme=scheme, substeps=n)[0] for n in (1, 2, 4)]
    assert_even_powers(paths, mean)


@pytest.mark.parametrize(
    ("boundary", "hurst", "scheme"),
    [
        ("dirichlet", 0.3, "corrected"),
        ("neumann", 0.3, "corrected"),
        ("periodic", 0.35, "triangle"),
        ("neumann", 0.8, "paper"),
    ],
)
def test_low_modes_have_the_mean_and_variance_of_damped_oscillators(boundary, hurst, scheme):
    (model, mean), grid, paths = linear_model(boundary, hurst), grid_with(boundary), 12_000
    weights = modes(boundary, grid.x, 3)[1] * grid.widths
    found = (rw.simulate(model, grid, paths, seed=0, scheme=scheme) - mean)[:, -1] @ weights.T

    cells, times = 512, 200
    width, span = LENGTH / cells, grid.t[-1] / times
    numbers, rows = modes(boundary, LEFT + width * (np.arange(cells) + 0.5), cells // 2)
    kicked = oscillators(numbers, span * (np.arange(times) + 0.5))[1]
    green = (kicked * (weights @ modes(boundary, grid.x, cells // 2)[1].T)[:, None]) @ rows
    noise = toeplitz(np.diff(np.abs(width * np.arange(-1, cells + 1)) ** (2 * hurst), 2) / 2)
    variance = THETA**2 * span * (green @ noise * green).sum(axis=(1, 2))

    assert (np.abs(found.mean(axis=0)) < 4.5 * np.sqrt(variance / paths)).all()
    assert found.var(axis=0) == pytest.approx(variance, rel=4.5 * np.sqrt(2 / paths))


def sine_gordon(solution, speed):
    def v0(x, h=1e-30):  # the complex step gives a derivative to the last digit
        return solution(1j * h, x).imag / h

    return rw.Model(
        0.35, 1, np.zeros_like, lambda x: solution(0, x), v0, lambda u: -np.sin(u), speed=speed
    )


def test_a_kink_of_sine_gordon_travels_along_the_line():
    def kink(t, x, velocity=0.6):
        return 4 * np.arctan(np.exp((x - velocity * t) / np.sqrt(1 - velocity**2)))

    model, mesh = sine_gordon(kink, 1), rw.Mesh(8, 16, 2, 2, t0=0, x0=-0.3)
    paths = [rw.simulate(model, replace(mesh, substeps=n))[0] for n in (1, 2, 4)]
    assert_even_powers(paths, kink(*mesh.points()))


@pytest.mark.parametrize("boundary", [None, "neumann"])
def test_a_breather_of_sine_gordon_stays_at_a_free_end(boundary):
    """It is even in x, and below 1e-13 at the far wall."""

    def breather(t, x):
        return 4 * np.arctan(0.8 / 0.6 * np.sin(0.6 * t + 0.5) / np.cosh(0.8 * x / SPEED))

    model, grid = sine_gordon(breather, SPEED), rw.Grid(30, 201, 0.1, 0.3, 0, boundary)
    paths = [rw.simulate(model, grid, substeps=n)[0] for n in (1, 2, 4)]
    assert_even_powers(paths, breather(grid.t[:, None], grid.x))


@pytest.mark.parametrize("boundary", [None, *WALLS])
def test_a_smooth_forcing_gives_a_manufactured_solution_in_even_powers(boundary):
    number, phase = 2 * np.pi / LENGTH, {"dirichlet": np.pi / 2, "neumann": 0}.get(boundary, 0.4)

    def exact(t, x):
        return np.exp(t / 2) * np.cos(number * (x - LEFT) - phase)

    def F(u):
        return 2 + np.cos(u)

    def forcing(t, x):
        u = exact(t, x)
        return ((1 / 4 + DAMPING / 2 + (SPEED * number) ** 2) * u + u**3) / (THETA * F(u))

    u0, v0 = (lambda x, rate=rate: rate * exact(0, x) for rate in (1, 0.5))
    model, solutions = rw.Model(0.35, THETA, F, u0, v0, lambda u: -(u**3), DAMPING, SPEED), []
    for n in (4, 8, 16):
        front = Front(model.pde, LEFT, LENGTH / (16 * n), 16 * n, boundary, SCHEMES["triangle"])
        for _ in range(6 * n):
            front.force(forcing)
        solutions.append(front.u[0, ::n])
    assert_even_powers(solutions, exact(front.t, front.x[::n]))


def test_the_extra_terms_are_named():
    assert rw.Model(0.35, drift=None, damping=0, speed=1).extra_terms == ()
    assert rw.Model(0.35, speed=2).extra_terms == ("speed",)
    assert linear_model("neumann")[0].extra_terms == ("drift", "damping", "speed")


def test_the_free_wave_has_the_speed_and_refuses_the_other_terms():
    model = rw.Model(0.35, u0=np.square, v0=np.cos, speed=3)
    assert model.free_wave(0.5, 2) == pytest.approx(4 + 1.5**2 + np.cos(2) * np.sin(1.5) / 3)
    for name, value in (("drift", np.sin), ("damping", 0.1)):
        with pytest.raises(rw.InputError, match=f"does not hold with this model's {name}"):
            replace(model, **{name: value}).free_wave(0.5, 2)


@pytest.mark.parametrize(
    ("terms", "nodes", "message"),
    [
        ({"speed": 2}, rw.Mesh(2, 2, 1, 1, 0), "speed=2. Use a time-by-space grid"),
        ({"speed": np.pi}, rw.Grid(2, 2, 1, 1), r"speed\*dt/dx = 3.14159"),
        ({"drift": np.exp}, rw.Grid(40, 9, 0.2, 0.2, 0, "neumann"), "The drift may be the cause"),
        ({"u0": np.log}, rw.Grid(2, 3, 1, 1, -1, "neumann"), r"\[-1, 1\], between the walls"),
    ],
)
def test_what_cannot_be_solved_is_named(terms, nodes, message):
    with pytest.raises(rw.InputError, match=message):
        rw.simulate(rw.Model(0.35, **terms), nodes, seed=0)
