"""The compiled tanh, sin and cos against mpmath, and the functions that are built on them."""

from dataclasses import astuple, replace

import mpmath
import numpy as np
import pytest

import roughwave as rw
from roughwave.solver.terms import elementary
from roughwave.solver.terms.formula import read_formula
from roughwave.solver.terms.functions import Coefficient

# About ten roundings of half a unit each, of which a cancellation may double the first few.
MOST_ULPS = 6
NAMES = ["tanh", "sin", "cos"]


def arguments():
    """Tiny to huge, and either side of each place where a range reduction changes its branch."""
    rng, steps = np.random.default_rng(0), np.arange(1, 130)
    seams = np.r_[steps * np.log(2) / 4, steps * np.pi / 2, steps * 5001 * np.pi / 2, 20, 2.0**20]
    sizes = np.r_[
        5e-324,
        np.finfo(float).max,
        10.0 ** np.linspace(-320, 308, 300),
        rng.uniform(0, 1, 700),
        rng.uniform(0, 25, 700),
        seams,
        np.nextafter(seams, 0),
        np.nextafter(seams, np.inf),
    ]
    return sizes * rng.choice([-1, 1], sizes.size)


@pytest.mark.parametrize("name", NAMES)
def test_values_are_within_a_few_units_in_the_last_place(name):
    x = arguments()
    with mpmath.workprec(100):
        exact = np.array([float(getattr(mpmath, name)(value)) for value in x.tolist()])
    found = getattr(elementary, name)(x)
    assert (np.abs(found - exact) <= MOST_ULPS * np.spacing(np.abs(exact))).all()
    assert np.abs(found).max() <= 1


@pytest.mark.parametrize("copies", [1, 40], ids=["scalar loop", "vector loop"])
@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("tanh", [0.0, -0.0, 1, -1, np.nan]),
        ("sin", [0.0, -0.0, np.nan, np.nan, np.nan]),
        ("cos", [1, 1, np.nan, np.nan, np.nan]),
    ],
)
def test_zeros_infinities_and_nan(name, expected, copies):
    for x, value in zip([0.0, -0.0, np.inf, -np.inf, np.nan], expected, strict=True):
        found = getattr(elementary, name)(np.full(copies, x))
        assert list(map(repr, found.tolist())) == [repr(float(value))] * copies


@pytest.mark.parametrize("numbers", [(0.9, 0.2, 0.5, 1.2, -0.3), (0, 0, 2, 1, 0), (1, -2), (0.7,)])
@pytest.mark.parametrize(
    "u",
    [
        0.3,
        np.array(-0.3),
        np.empty((0, 2)),
        np.arange(5),
        np.linspace(-3, 3, 24).reshape(4, 6).T[::2],
        np.linspace(-3, 3, 5, dtype=np.float32),
        np.linspace(-3, 3, 5).astype(">f8"),
        np.array([0.3 + 0.1j]),
    ],
)
def test_a_coefficient_takes_what_numpy_takes(numbers, u):
    a, b, c, d, e = astuple(F := Coefficient(*numbers))
    found, expected = F(u), np.asarray(a + b * u + c * np.tanh(d * u + e))
    assert found.shape == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-14)


@pytest.mark.parametrize("role", ["F", "drift"])
@pytest.mark.parametrize(
    ("fast", "plain"),
    [
        (np.tanh, lambda u: np.tanh(u)),
        (np.sin, lambda u: np.sin(u)),
        (np.cos, lambda u: np.cos(u)),
        (Coefficient(0.9, 0.2, 0.5, 1.2, -0.3), lambda u: 0.9 + u / 5 + np.tanh(1.2 * u - 0.3) / 2),
        (Coefficient(0.9, -2), lambda u: 0.9 - 2 * u),
        (read_formula("", "cos(2*u) - tanh(u)^3", "u"), lambda u: np.cos(2 * u) - np.tanh(u) ** 3),
        (read_formula("", "u", "u"), lambda u: u),
        (read_formula("", "0.4", "u"), lambda u: 0.4),
    ],
)
def test_a_compiled_function_gives_the_paths_of_numpys(role, fast, plain):
    model, grid = rw.Model(0.35, u0=np.cos), rw.Grid(16, 20, 0.05, 0.05, 0, "neumann")
    paths = [rw.simulate(replace(model, **{role: f}), grid, 2, seed=1) for f in (fast, plain)]
    np.testing.assert_allclose(*paths, rtol=0, atol=1e-9)
