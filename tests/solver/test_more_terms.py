"""`simulate` with a flux, and with terms in x and t, against exact means and variances."""

import pickle

import numpy as np
import pytest
from scipy.integrate import quad

import roughwave as rw
from tests.solver.exact_flux import cole_hopf

BOUND = 0.05  # that the manual promises


def agrees(sample, exact, scale):
    """Whether the mean of a sample is within the bound of `scale`, give or take 4 errors."""
    error = sample.std(axis=0) / len(sample) ** 0.5
    return np.all(np.abs(sample.mean(axis=0) - exact) <= BOUND * scale + 4 * error)


def test_a_formula_takes_x_and_t_only_where_it_has_them():
    model = rw.Heat(F="2*u", drift="-(1+x)*u + cos(t)")
    u, x = np.array([1.0, 2.0]), np.array([0.0, 1.0])
    assert model.F(u).tolist() == model.F(u, x, 0.0).tolist() == [2, 4]
    assert pickle.loads(pickle.dumps(model)).drift(u, x, 0.0).tolist() == [0, -3]
    assert rw.Heat(drift="t").drift(u, x, 3.0).tolist() == [3, 3]
    assert rw.Heat(drift=lambda u, x=0, t=0: u + t).pde.drift(u, x, 1.0).tolist() == [2, 3]
    with pytest.raises(rw.InputError, match="call it with u, x and t"):
        model.drift(u)


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"drift": "y*u"}, "y is unknown. The variables are u, x, t"),
        ({"flux": "x*u"}, "x is unknown. The variable is u"),
        ({"F": lambda u, x: u}, r"\(u, x, t\) with all three"),
        ({"flux": lambda u, x, t: u}, "flux must be a function of u alone"),
    ],
)
def test_a_term_in_other_variables_is_refused(terms, said):
    with pytest.raises(rw.InputError, match=said):
        rw.Heat(**terms)


def test_burgers_equation_follows_cole_and_hopf():
    grid = rw.Grid(4, 32, 0.1, 1 / 32, boundary="periodic")
    model = rw.Heat(theta=1e-6, u0="sin(2*pi*x)", diffusivity=0.05, flux="u^2/2")
    (u,) = rw.simulate(model, grid, seed=0)
    for row, t in zip(u[1:], grid.t[1:], strict=True):
        exact = cole_hopf(0.05, t, grid.x)
        assert np.sqrt(np.mean((row - exact) ** 2)) < BOUND * np.sqrt(np.mean(exact**2))


def test_advection_moves_the_mean_and_keeps_the_variance():
    nu, a, time = 0.1, 1.5, 0.3
    grid = rw.Grid(1, 16, time, 1 / 16, boundary="periodic")
    model = rw.Heat(theta=0.2, u0="sin(2*pi*x)", diffusivity=nu, flux=f"{a}*u")
    u = rw.simulate(model, grid, 400, seed=0)[:, 1]
    mean = np.exp(-nu * 4 * np.pi**2 * time) * np.sin(2 * np.pi * (grid.x - a * time))
    rates = nu * (2 * np.pi * np.arange(1, 100_000)) ** 2
    variance = 0.2**2 * (time + np.sum(-np.expm1(-2 * rates * time) / rates))
    assert agrees(u, mean, np.sqrt(np.mean(mean**2) + variance))
    assert agrees(np.mean((u - mean) ** 2, axis=1), variance, variance)


@pytest.mark.parametrize(
    "drift", ["cos(40*t)*sin(pi*x)", lambda u, x, t: np.cos(40 * t) * np.sin(np.pi * x)]
)
def test_a_fast_source_of_heat_gives_its_mean(drift):
    """The outputs, and the first lattices, are a whole number of its periods apart."""
    time = 16 * 2 * np.pi / 40
    grid = rw.Grid(1, 9, time, 1 / 8, boundary="dirichlet")
    (u,) = rw.simulate(rw.Heat(theta=1e-9, drift=drift), grid, seed=0)
    size = np.pi**2 / (np.pi**4 + 40**2)
    assert u[1, 4] == pytest.approx(size, abs=BOUND / np.hypot(np.pi**2, 40))


@pytest.mark.parametrize(
    "source", ["exp(-((x - 0.37)/0.002)^2) / (0.002*sqrt(pi))", "t * (abs(x - 0.3) < 5e-4) / 1e-3"]
)
def test_a_narrow_source_of_heat_keeps_its_mass(source):
    grid = rw.Grid(1, 9, 2.0, 1 / 8, boundary="neumann")
    (u,) = rw.simulate(rw.Heat(theta=1e-9, drift=source), grid, seed=0)
    assert grid.widths @ u[1] == pytest.approx(2, rel=BOUND)


def test_heat_with_an_F_in_x_and_t_has_itos_variance():
    grid = rw.Grid(1, 9, 0.2, 1 / 8, boundary="dirichlet")
    u = rw.simulate(rw.Heat(F="x*(1 + 5*t)"), grid, 2000, seed=0)[:, 1, 6]
    k, y = np.pi * np.arange(1, 400), np.linspace(0, 1, 801)

    def at_the_age(root):  # the square of its root, which takes the kernel's peak off
        kernel = 2 * (np.exp(-((k * root) ** 2)) * np.sin(k * 0.75)) @ np.sin(np.outer(k, y))
        return 2 * root * np.mean((kernel * y * (1 + 5 * (0.2 - root**2))) ** 2)

    roots = 0.2**0.5 * (np.arange(40) + 0.5) / 40
    variance = 0.2**0.5 * np.mean([at_the_age(root) for root in roots])
    assert agrees(u**2, variance, variance)


def test_a_forced_wave_has_duhamels_mean_and_variance():
    grid = rw.Grid(4, 3, 0.25, 0.25, x0=0.5)
    u = rw.simulate(rw.Wave(F="x + t", drift="x*cos(3*t)"), grid, 4000, seed=0)[:, 4, 0]
    # Over the cone below (1, ½), the kernel is ½.
    mean = quad(lambda s: 0.5 * np.cos(3 * s) * (1 - s), 0, 1)[0]
    variance = quad(lambda s: (1.5**3 - (2 * s - 0.5) ** 3) / 12, 0, 1)[0]
    assert agrees(u, mean, variance**0.5)
    assert agrees((u - mean) ** 2, variance, variance)


def test_the_correction_sees_only_the_change_of_F_through_u():
    grid = rw.Grid(8, 9, 1 / 8, 1 / 8)
    model = rw.Wave(0.3, F="2 + sin(9*x)")
    paths = [
        rw.simulate(model, grid, seed=0, scheme=scheme, substeps=1)
        for scheme in ("corrected", "triangle")
    ]
    assert paths[0] == pytest.approx(paths[1], abs=1e-12)
