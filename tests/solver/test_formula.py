"""Formulas mean what they do in mathematics, and can do nothing else."""

import pickle

import numpy as np
import pytest

from roughwave.run.subjects.terms import read_function
from roughwave.solver.errors import InputError
from roughwave.solver.terms.formula import read_formula

U = np.array([0.25, 0.5, 2.0])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("u", U),
        ("1", np.ones(3)),
        (" tanh(u) ", np.tanh(U)),
        ("np.sin(u) + math.pi", np.sin(U) + np.pi),
        ("u^2", U * U),
        ("u**2", U * U),
        ("u.^2 ./ 2", U * U / 2),
        ("1 + 3*u^2", 1 + 3 * U * U),
        ("(u - 1)^3 + u^2.5", (U - 1) ** 3 + U**2.5),
        ("-u^2", -(U * U)),
        ("u^-1", 1 / U),
        ("2^3^2 * u", 512 * U),
        ("1/2*u", U / 2),
        ("ln(e^u)", U),
        ("max(u, 1)", [1, 1, 2]),
        ("where(u < 1, 3, u)", [3, 3, 2]),
        ("(u > 0.3) + (u > 1)", [0, 1, 2]),
        ("u == 2", [0, 0, 1]),
        ("3 * (u != 0.5)", [3, 0, 3]),
        ("0.3 < u < 1", [0, 1, 0]),
        ("0 < u <= 0.5 != 2 * u", [0, 1, 0]),
        ("sqrt(u - 1)", [np.nan, np.nan, 1]),
        ("(9*u)^9^9", [np.inf] * 3),
    ],
)
def test_meaning(text, expected):
    found = read_formula("--F", text, "u")(U)
    assert found.shape == U.shape
    np.testing.assert_allclose(found, expected, rtol=1e-15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not a formula"),
        ("2u", "write every product with"),
        ("tanh(u", "Close every bracket"),
        ("u\0", "not a formula"),
        ("tanh", r"as in tanh\(u\)"),
        ("tanh(x)", "x is unknown. The variable is u"),
        ("tahn(u)", "not a known function.* tanh"),
        ("sin(u, u)", "takes 1 argument"),
        ("sin(u, out=u)", "holds only"),
        ("9^9^9^9", "not a finite"),
        ("9" * 400, "not a finite"),
        ("u + 1/0", "not a finite"),
        ("0 < u is 1", "holds only"),
        ("1j*u", "holds only"),
        ("-" * 1000 + "u", "too deeply|not a formula"),
        ("u+" * 5000 + "u", "characters long"),
        ("__import__('os').getcwd()", "holds only"),
        ("open('f')", "not a known function"),
        ("np.load('f')", "not a known function"),
        ("u.__class__", "holds only"),
        ("[u for u in u]", "holds only"),
        ("lambda u: u", "holds only"),
        ("os:getcwd", "not a formula"),
    ],
    ids=lambda value: ascii(value)[:24],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=f"^--F .*({message})"):
        read_function("--F", text, "u")


def test_a_function_from_a_file(tmp_path):
    (tmp_path / "mine.py").write_text("def double(u):\n    return 2 * u\n")
    double = read_function("--F", f"{tmp_path / 'mine.py'}:double", "u")
    np.testing.assert_array_equal(double(U), 2 * U)


def test_functions_survive_the_standard_pickle(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("half = lambda u: u / 2\n")
    sent = pickle.dumps([read_function("--F", text, "u") for text in ("sech(u)", "mine.py:half")])
    monkeypatch.chdir(tmp_path.parent)
    sech, half = pickle.loads(sent)
    assert sech == read_formula("--drift", "sech(u)", "u")
    np.testing.assert_allclose([sech(U), half(U)], [1 / np.cosh(U), U / 2], rtol=1e-15)


def test_a_slope_is_not_lost_beside_a_large_constant():
    line = read_formula("f", "1e8 - 1e-9*u", "u").line
    assert (line.slope, read_formula("f", "3 - u/7", "u").line.slope) == (-1e-9, -1 / 7)
