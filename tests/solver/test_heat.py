"""The heat equation's paths and its reference, against values that share no code with them."""

from fractions import Fraction

import numpy as np
import pytest
from scipy import special, stats

import roughwave as rw
from roughwave.checks.study.equations.heat.equation import HeatEquation
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.ladder import Domain, Ladder
from roughwave.cli import main

K = np.arange(1.0, 200_001)


def by_modes(boundary, q, x, t, nu):
    """Var u(t, x) on (0, 2). q(0) is finite, and the tail of the sum is under 10⁻⁴."""
    w = K * np.pi / (1 if boundary == "periodic" else 2)
    shapes = {"dirichlet": np.sin(w * x) ** 2, "neumann": np.cos(w * x) ** 2}.get(boundary, 1)
    constant = (boundary != "dirichlet") * q(0) * t / 2
    return constant + np.sum(q(K) * shapes * -np.expm1(-2 * nu * w**2 * t) / (2 * nu * w**2))


def assert_mean(values, exact, precision):
    error = stats.sem(values)
    assert abs(np.mean(values) - exact) < 4 * error < precision * exact


@pytest.mark.parametrize("boundary", ["dirichlet", "neumann", "periodic"])
@pytest.mark.parametrize(
    "q", [lambda k: 1 + 0 * k, lambda k: (1 + k) ** -1.5], ids=["white", "smooth"]
)
def test_paths_have_the_variances_of_sums_of_modes(boundary, q):
    grid = rw.Grid(2, 8 + (boundary != "periodic"), 0.02, 0.25, boundary=boundary)
    u = rw.simulate(rw.Heat(rw.QWiener(q), 0.7, diffusivity=0.3), grid, 20_000, seed=1)
    for n, j in ((1, 1), (2, 3), (2, int(boundary == "dirichlet"))):
        assert_mean(u[:, n, j] ** 2, 0.49 * by_modes(boundary, q, grid.x[j], grid.t[n], 0.3), 0.05)


@pytest.mark.parametrize("hurst", [0.3, 0.5, 0.8])
def test_in_a_short_time_they_have_the_variance_of_the_whole_line(hurst):
    """The shortest waves, which no lattice holds, have up to a third of it."""
    grid = rw.Grid(1, 200, 1e-3, 0.05, 0.025, "neumann", "centres")
    u = rw.simulate(rw.Heat(hurst, diffusivity=2), grid, 1500, seed=2)[:, 1, 20:-20]
    weight = special.gamma(2 * hurst + 1) * np.sin(np.pi * hurst) * special.gamma(1 - hurst)
    assert_mean((u**2).mean(axis=1), weight / (2 * np.pi * hurst) * 4e-3**hurst / 4, 0.04)


def anderson(theta, t):
    """E u² on the line, for F(u) = u and u0 = 1, after Bertini and Cancrini."""
    return 2 * np.exp(theta**4 * t / 8) * stats.norm.cdf(theta**2 * np.sqrt(t / 4))


def test_paths_have_the_second_moment_of_the_anderson_model():
    grid = rw.Grid(1, 128, 0.25, 0.25, boundary="periodic")
    u = rw.simulate(rw.Heat(0.5, 1.2, "u", 1), grid, 4000, seed=3)[:, 1]
    assert_mean(((u - 1) ** 2).mean(axis=1), anderson(1.2, 0.25) - 1, 0.04)


def test_the_reference_with_what_it_lacks_has_that_moment_too():
    ladder = Ladder(0, 32, 512, 256, ((4, 4),), 0, "periodic", speed=64, power=2)
    equation, squares = HeatEquation(rw.Heat(0.5, 1.2, "u", 1)), []
    for seeds in np.arange(768).reshape(-1, 32):
        found = equation.references.driven(ladder, [256], map(np.random.default_rng, seeds))
        squares += [np.mean((each.rows - 1) ** 2 + each.unresolved**2) for each in found]
    assert_mean(squares, anderson(1.2, 0.25) - 1, 0.08)


def test_a_study_measures_the_error_that_sums_of_modes_give():
    """On the ring (0, 1) up to t = 1/16. Without what the reference lacks, it would be 25% less."""

    def exact(cells):
        dt, m = 1 / (4 * cells**2), np.arange(-(2**16), 2**16)
        own, true = (2 * np.pi * ((m + cells // 2) % cells - cells // 2)) ** 2, (2 * np.pi * m) ** 2

        def summed(a, b):
            steps = special.exprel(-(a + b) / 16) / special.exprel(-(a + b) * dt) / 16
            return special.exprel(-a * dt) * special.exprel(-b * dt) * steps

        size = np.sum(special.exprel(-true / 8)) / 16
        square = summed(own, own) * (own == true) * (m != cells // 2)
        return (1 + np.sum(square - 2 * summed(own, true) * np.sinc(m / cells)) / size) ** 0.5

    def solve(grid, dW):
        z = (2 * np.pi * np.fft.rfftfreq(grid.nx, grid.dx)) ** 2 * grid.dt
        weights = special.exprel(-z) * np.exp(-z * np.arange(grid.nt)[::-1, None])
        return np.fft.irfft(np.sum(weights * np.fft.rfft(dW / grid.dx), axis=0))

    options = {"boundary": "periodic", "profile": "quick", "only": "convergence.additive"}
    (check,) = rw.converge(solve, model=rw.Heat(), effort=4, workers=1, **options).checks
    for dx, _, error, spread, *_ in check.tables[0].rows:
        assert abs(float(error) - exact(int(dx[2:]))) < 4 * float(spread) < 0.1 * float(error)
    assert check.estimate == pytest.approx(np.log(exact(16) / exact(64)) / np.log(4), abs=0.025)


def test_the_reference_follows_nagumos_travelling_front():
    def front(t, x):
        return 1 / (1 + np.exp((x - 2**0.5 * (0.5 - 0.2) * t) / 2**0.5))

    equation = HeatEquation(rw.Heat(u0=lambda x: front(0, x), drift="u*(1-u)*(u-0.2)"))
    ladder = equation.grids.ladder(Domain(-30, 60, 4, "neumann"), Fraction(1, 4), False, 1.0)
    errors = []
    for each in (ladder, ladder.on_lattice(Fraction(2))):
        (u,) = equation.references.on(each, [each.height]).forced(NOISELESS)
        errors.append(np.abs(u - front(each.time, each.nodes.grids[0].x)).max())
    assert errors[0] < 1e-5
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)  # as its extrapolation assumes


def test_the_command_writes_paths_that_the_estimator_refuses(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    flags = ["--equation", "heat", "--boundary", "neumann", "--diffusivity", "0.2", "--dt", "0.01"]
    assert main(["simulate", *flags, "--F", "1", "--u0", "cos(pi*x)", "--seed", "4"]) == 0
    model = rw.Heat(u0="cos(pi*x)", diffusivity=0.2)
    paths = rw.simulate(model, rw.Grid(64, 65, 0.01, 1 / 64, boundary="neumann"), seed=4)
    assert np.array_equal(np.load("simulation.npz")["u"], paths[0])
    assert main(["estimate", "simulation.npz"]) == 2
    assert "holds the heat equation" in capsys.readouterr().err


def test_what_cannot_be_done_is_refused():
    grid = rw.Grid(4, 9, 0.5, 0.125, boundary="neumann")
    for job, said in (
        (lambda: rw.simulate(rw.Heat(), rw.Grid(4, 9, 0.1, 0.1)), "with a boundary"),
        (lambda: rw.simulate(rw.Heat(), rw.Mesh(4, 4, 0.1, 0.1, 0.1)), "time-by-space grid"),
        (lambda: rw.simulate(rw.Heat(u0=3, drift="u**2"), grid), "blows up"),
        (lambda: rw.verify(model=rw.Heat()), "for the wave equation"),
        (lambda: rw.Heat(diffusivity=-1), "diffusivity"),
    ):
        with pytest.raises(rw.InputError, match=said):
            job()
