"""The exact second moment for F(u) = u. It is derived formally, and is not in the paper.

The covariance C(t, x) of u obeys C_ttt = 4 C_txx + 2θ²γC, where γ = H(2H − 1)|x|^(2H−2) is that of
the noise, as a finite part. After a Laplace transform in t, the term of order θ^2n solves

    φₙ″ − φₙ = −γ φₙ₋₁ / 4,    φ₀ = ½,

where φₙ is even, has no term in |x| and vanishes at infinity. With q = n(2H + 1) that term is
φₙ(0) · 2^(1+q) / Γ(1 + q) · θ^2n t^q.
"""

import math
from functools import lru_cache
from typing import Any

import mpmath

from roughwave.solver.errors import InputError, finite, hurst_index, positive

_COUNTS = (12, 32, 96, 256)  # of terms, tried in turn; the last takes some seconds
_NEGLIGIBLE = 1e-13  # of the sum, for a term that is under half of the one before


def second_moment(hurst: float, theta: float, t: float) -> float:
    """The second moment for F(u) = u, u0 = 1 and v0 = 0. It is derived formally, not proved.

    Args:
        hurst: H, in (¼, 1).
        theta: θ > 0.
        t: The time, from 0 up.

    Returns:
        E u(t, x)², to a relative 10⁻¹⁰. The mean of u is 1.

    Raises:
        InputError: Also where the series needs more than 256 terms. E u² is then above 10⁵⁰.

    Example:
        For white noise it is cosh(θt/√2):

        >>> round(rw.second_moment(0.5, 2**0.5, 1.0), 6)
        1.543081
    """
    return math.fsum(chaos_variances(hurst, theta, t))


def chaos_variances(hurst: float, theta: float, t: float) -> list[float]:
    """The terms of E u² in order of θ^2n: 1, then θ² Var U(t, x), and so on."""
    hurst, theta = hurst_index(hurst), positive("theta", theta)
    if (t := finite("t", t)) < 0:
        raise InputError(f"t={t:g} is before the initial time. Use t >= 0.")
    if t == 0:
        return [1.0, 0.0]
    log_step = 2 * math.log(theta) + (2 * hurst + 1) * math.log(t)
    for count in _COUNTS:
        logs = [log + n * log_step for n, log in enumerate(_log_coefficients(hurst, count))]
        if max(logs) > 700:
            break
        if logs[-1] < min(logs[-2] - math.log(2), max(logs) + math.log(_NEGLIGIBLE)):
            return [math.exp(log) for log in logs]
    raise InputError(
        f"At hurst={hurst:g}, theta={theta:g} and t={t:g} the second moment is too large for its "
        f"series, which stops at {_COUNTS[-1]} terms. Use a smaller theta or t."
    )


@lru_cache(maxsize=64)
def _log_coefficients(hurst: float, count: int) -> tuple[float, ...]:
    """φₙ is a power series that solves its equation, plus the multiple of cosh that ends it at 0.

    That is done at a finite x, far beyond the √n over which n steps spread.
    """
    far = 40 + round(10 * math.sqrt(count))
    context = mpmath.MPContext()  # the global one belongs to the user
    context.dps = 40 + far // 2
    h, size = context.mpf(hurst), 2 * far
    cosh = [context.mpf(far) ** (2 * k) / context.factorial(2 * k) for k in range(size)]
    constant = [context.mpf(1) / 2] + [context.zero] * (size - 1)
    after_cosh, after_constant = (_descendants(s, h, far, count) for s in (cosh, constant))
    origin, logs = [context.zero], [0.0]
    for n in range(1, count):
        rest = after_constant[n] + context.fdot(origin[1:], after_cosh[n - 1 : 0 : -1])
        origin.append(-rest / after_cosh[0])
        q = n * (2 * h + 1)
        logs.append(float(context.log(origin[n] * 2 ** (1 + q)) - context.loggamma(1 + q)))
    return tuple(logs)


def _descendants(terms: list[Any], h: Any, x: int, count: int) -> list[Any]:
    """A series in x^2l, the solution that it is the source of, that one's, and so on, at x."""
    values, source = [sum(terms)], -h * (2 * h - 1) / 4 * x ** (2 * h)
    for k in range(1, count):
        term, solved = 0, []
        for index, before in enumerate(terms):
            power = 2 * h * k + 2 * index
            if k == 1 and index == 0:  # the factor 2H − 1 cancels, also at H = ½
                term = -before * x ** (2 * h) / 8
            else:
                term = (term * (x * x) + source * before) / (power * (power - 1))
            solved.append(term)
        terms = solved
        values.append(sum(terms))
    return values
