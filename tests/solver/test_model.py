"""The model's arguments, the user's functions and d'Alembert's formula."""

import math

import numpy as np
import pytest
from scipy.special import erf

import roughwave as rw
from roughwave.solver.errors import InputError
from roughwave.solver.terms import quadrature

MESH = rw.Mesh(n1=2, n2=3, l1=0.4, l2=0.3, t0=0.2)
T, X = np.array([[0.0], [0.013], [0.37], [1.4]]), np.array([-0.9, 0.21, 0.3, 0.77])


@pytest.mark.parametrize(
    ("v0", "primitive"),
    [
        pytest.param(lambda x: np.cos(3 * x), lambda x: np.sin(3 * x) / 3, id="smooth"),
        pytest.param(lambda x: np.sin(400 * x), lambda x: -np.cos(400 * x) / 400, id="fast"),
        pytest.param(
            lambda x: np.exp(-(((x - 0.4137) / 1e-3) ** 2)) / 1e-3,
            lambda x: erf((x - 0.4137) / 1e-3) * math.sqrt(math.pi) / 2,
            id="narrow",
        ),
        pytest.param(
            lambda x: (x > 0.1234) & (x < 0.5), lambda x: np.clip(x, 0.1234, 0.5), id="box"
        ),
        pytest.param(lambda x: np.sign(x - 0.3), lambda x: np.abs(x - 0.3), id="jump at an end"),
        pytest.param(lambda x: np.abs(x) ** 0.3, lambda x: x * np.abs(x) ** 0.3 / 1.3, id="cusp"),
        pytest.param(lambda x: 0.7, lambda x: 0.7 * x, id="constant"),
    ],
)
def test_free_wave_is_dalemberts_formula(v0, primitive):
    wave = rw.Model(0.35, u0=np.arctan, v0=v0).free_wave(T, X)
    expected = (np.arctan(X + T) + np.arctan(X - T) + primitive(X + T) - primitive(X - T)) / 2
    np.testing.assert_allclose(wave, expected, rtol=0, atol=1e-12)


def test_free_wave_takes_numbers_lists_and_empty_arrays():
    model = rw.Model(0.35, u0=np.square, v0=np.ones_like)
    assert model.free_wave(2, 3) == pytest.approx(15)
    assert model.free_wave(0, 3) == 9
    assert model.free_wave([0, 1], 3) == pytest.approx([9, 11])
    assert model.free_wave(1, []).shape == (0,)
    assert rw.Model(0.35).free_wave(2, 3) == 0


def test_a_v0_that_never_settles_is_refused(monkeypatch):
    monkeypatch.setattr(quadrature, "_MOST_PANELS", 1000)
    model = rw.Model(0.35, v0=lambda x: np.sin(1e12 * x))
    with pytest.raises(InputError, match="too irregular"):
        model.free_wave(0.4, 0.1)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"hurst": 0.25}, r"hurst=0.25 is outside \(0.25, 1\).*H > 1/4"),
        ({"hurst": 1}, "needs H < 1"),
        ({"hurst": math.nan}, "hurst=nan is not a finite number"),
        ({"hurst": "0.35"}, "hurst='0.35' is not a finite number"),
        ({"theta": 0}, "theta=0 must be greater than 0"),
        ({"theta": -1.5}, "theta=-1.5 must be greater than 0"),
        ({"theta": math.inf}, "theta=inf is not a finite number"),
        ({"theta": 10**400}, "is not a finite number"),
        ({"theta": True}, "theta=True is not a finite number"),
        ({"F": None}, "F=None is not callable"),
        ({"u0": 0.7}, "u0=0.7 is not callable"),
        ({"v0": "sin"}, "v0='sin' is not callable"),
        ({"drift": 0.0}, "drift=0.0 is not callable"),
        ({"damping": -0.1}, "damping=-0.1 would amplify"),
        ({"damping": math.nan}, "damping=nan is not a finite number"),
        ({"speed": 0}, "speed=0 must be greater than 0"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        rw.Model(**{"hurst": 0.35} | arguments)


@pytest.mark.parametrize("name", ["F", "u0", "v0", "drift"])
@pytest.mark.parametrize(
    ("function", "message"),
    [
        (math.tanh, "raised TypeError.*must be vectorised"),
        (lambda u: u if u > 0 else -u, "raised ValueError.*np.where"),
        (lambda u: u[1:], "returned shape"),
        (lambda u: u[:, None], "returned shape"),
        (lambda u: u + 1j, "returned complex128"),
        (lambda u: None, "returned object"),
        (np.sum, "returned one number"),
        (lambda u: u[1] - u[0], "returned one number"),
    ],
)
def test_a_function_that_is_not_elementwise_and_real_is_named(name, function, message):
    with pytest.raises(InputError, match=f"^{name} {message}"):
        rw.solve(rw.Model(0.35, **{name: function}), MESH, np.random.default_rng(0))


@pytest.mark.parametrize("name", ["u0", "v0"])
def test_data_that_are_not_finite_are_refused(name):
    with pytest.raises(InputError, match="u0 or v0 is NaN or infinite"):
        rw.solve(rw.Model(0.35, **{name: np.log}), MESH, np.random.default_rng(0))


@pytest.mark.parametrize(
    ("unusual", "plain"),
    [
        pytest.param(lambda u: np.tanh(u, out=u), lambda u: np.tanh(u), id="in place"),
        pytest.param(lambda u: list(np.tanh(u)), lambda u: np.tanh(u), id="list"),
        pytest.param(lambda u: 1, np.ones_like, id="constant"),
        pytest.param(lambda u: u > 0.9, lambda u: 1.0 * (u > 0.9), id="boolean"),
    ],
)
def test_unusual_but_valid_functions_give_the_same_path(unusual, plain):
    first, second = (
        rw.solve(rw.Model(0.35, F=F, u0=np.cos), MESH, np.random.default_rng(0))
        for F in (unusual, plain)
    )
    np.testing.assert_array_equal(first, second)


def _same_buffer(x, kept={}):  # noqa: B006
    return np.cos(x, out=kept.setdefault(x.size, np.empty(x.size)))


@pytest.mark.parametrize(
    ("awkward", "plain", "precision"),
    [
        (np.poly1d([2.0]), lambda x: 2 + 0 * x, 1e-14),  # its length is 0, so it is false
        (_same_buffer, np.cos, 1e-14),
        (lambda x: np.cos(x, out=x), np.cos, 1e-14),
        (np.frompyfunc(math.cos, 1, 1), np.cos, 1e-14),
        (lambda x: np.ma.cos(x).astype(">f8"), np.cos, 1e-14),
        (lambda x: np.cos(x.astype(np.float32)), np.cos, 1e-5),
        (lambda x: np.cos(x.astype(np.float32)).astype(float) * 0.3 / 0.3, np.cos, 1e-5),
        (lambda x: np.cos(x.astype(np.float16)), np.cos, 1e-2),
    ],
)
@pytest.mark.parametrize("role", ["F", "u0", "v0"])
def test_nothing_is_assumed_of_a_function_or_its_result(role, awkward, plain, precision):
    mesh, base = rw.Mesh(4, 4, 0.5, 0.5, 0.3, 0.2), {"u0": np.sin}
    paths = [
        rw.simulate(rw.Model(0.35, **base | {role: f}), mesh, seed=0) for f in (awkward, plain)
    ]
    np.testing.assert_allclose(*paths, rtol=0, atol=precision)


def test_a_masked_value_is_not_read_as_a_number():
    model = rw.Model(0.35, u0=lambda x: np.ma.masked_less(x, 0))
    with pytest.raises(InputError, match="u0 or v0 is NaN"):
        rw.simulate(model, rw.Mesh(4, 4, 0.5, 0.5, 0.3))
