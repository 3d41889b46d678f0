"""Quadrature in mpmath that is either right to 14 digits or raises.

`mpmath.quad` alone returns a wrong number in silence on an integrand such as x^−0.98, so
singularities are substituted away first, and its error estimate is checked.
"""

import threading
from collections.abc import Callable, Iterable
from functools import wraps
from itertools import pairwise
from typing import Any, ParamSpec, TypeAlias

import mpmath

Real: TypeAlias = Any  # an mpmath number; mpmath has no type annotations
Integrand = Callable[[Real], Real]
Arguments = ParamSpec("Arguments")

mp = mpmath.MPContext()  # private: the global context belongs to the user
mp.dps = 18
_IN_USE = threading.RLock()  # quad changes the context's precision while it runs
_MOST_ERROR = 1e-14  # of the integrand's size: a hundredth of what the checks ask for
_PROBES = (0.13, 0.52, 0.91)  # where in a panel the integrand's size is read
_DECAYED = 48  # e^−48 is below the working precision


def oracle(function: Callable[Arguments, Real]) -> Callable[Arguments, float]:
    """Run `function` with the context to itself, and round its result to a float."""

    @wraps(function)
    def rounded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> float:
        with _IN_USE:
            return float(function(*args, **kwargs))

    return rounded


def integral(f: Integrand, knots: Iterable[Real], *, smooth: bool, least: Real = 0) -> Real:
    """∫ f across the knots. Between two it is bounded, and if `smooth` analytic up to both.

    The error is relative to the size of f, or to `least` where f is smaller than that.
    """
    return mp.fsum(_panel(f, a, b, smooth, least) for a, b in pairwise(sorted(set(knots))))


def _panel(f: Integrand, start: Real, end: Real, smooth: bool, least: Real) -> Real:
    # mpmath's stopping rule is absolute, so it is given a problem of unit size.
    width = mp.fsub(end, start, exact=True)
    size = max(least, *(abs(f(start + width * u)) for u in _PROBES)) or 1
    method = "gauss-legendre" if smooth else "tanh-sinh"
    value, error = mp.quad(lambda u: f(start + width * u) / size, [0, 1], method=method, error=True)
    if not error <= _MOST_ERROR:
        raise ArithmeticError(
            f"Quadrature over [{float(start):g}, {float(end):g}] did not converge: "
            f"its relative error is about {float(error):.1g}."
        )
    return value * size * width


def power_integral(f: Integrand, order: Real, end: Real, *, smooth: bool) -> Real:
    """∫ x^(order − 1) f(x) dx over [0, end], for order > 0 and bounded f.

    In the variable (x / end)^order the singular factor is gone. `smooth` speaks of that variable.
    """
    mean = integral(lambda u: f(end * u ** (1 / order)), (0, 1), smooth=smooth)
    return mean * end**order / order


def power_tail(order: Real, start: Real) -> Real:
    """∫ x^(−1 − order) dx from `start` to infinity, in the variable 1 / x."""
    return power_integral(lambda _: mp.one, order, 1 / mp.mpf(start), smooth=True)


def cosine_integral(order: Real) -> Real:
    """∫ |e^iη − 1|² |η|^(−1 − order) dη over the line, for 0 < order < 1."""
    turn = mp.mpf(12)
    head = integral(lambda x: (2 * mp.sin(x / 2)) ** 2 * x ** (-1 - order), (0, turn), smooth=False)
    # Along η = turn + is the slowly damped oscillation becomes plain decay.
    waves = integral(
        lambda s: (mp.j * mp.exp(mp.mpc(-s, turn)) * mp.mpc(turn, s) ** (-1 - order)).real,
        (0, _DECAYED),
        smooth=True,
    )
    return 2 * (head + 2 * power_tail(order, turn) - 2 * waves)
