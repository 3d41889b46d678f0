import pickle
from dataclasses import replace

import numpy as np
import pytest

import roughwave as rw


def test_a_wave_takes_numbers_formulas_and_functions_alike():
    grid = rw.Grid(8, 9, 1 / 8, 1 / 8)
    wave = replace(rw.Wave(0.3, F=2, u0="sin(x)", v0=np.cos, drift="-u"), damping=0.1)
    model = rw.Model(0.3, 2, np.ones_like, np.sin, np.cos, np.negative, 0.1)
    paths = [rw.simulate(m, grid, seed=1) for m in (pickle.loads(pickle.dumps(wave)), model)]
    np.testing.assert_allclose(*paths, atol=1e-12)


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({}, "u_tt = u_xx + Ẇ; u0 = 0"),
        ({"F": "1 - u", "theta": 2, "v0": 1}, "u_tt = u_xx + 2·(1 − u) Ẇ; u0 = 0, v0 = 1"),
        ({"F": np.sin, "drift": lambda u: -u}, "u_tt = u_xx + f(u) + sin(u) Ẇ; u0 = 0"),
        ({"speed": 3, "damping": 0.2, "F": np.ones_like}, "u_tt + 0.2 u_t = 3² u_xx + Ẇ; u0 = 0"),
    ],
)
def test_it_prints_as_one_would_write_it(terms, words):
    assert str(rw.Wave(**terms)) == words


@pytest.mark.parametrize(
    ("terms", "said"),
    [
        ({"u0": "sin(u)"}, "u is unknown. The variable is x"),
        ({"F": "__import__('os')"}, "not a known function"),
        ({"drift": lambda t, u: u}, "with all three"),
        ({"F": float("nan")}, "not a finite number"),
        ({"noise": 0.1}, "outside"),
    ],
)
def test_bad_terms_are_refused(terms, said):
    with pytest.raises(rw.InputError, match=said):
        rw.Wave(**terms)
