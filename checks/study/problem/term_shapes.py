"""The shape of a term over the values that u reaches: how steep it is, and whether it is affine.

A term is sampled at evenly spaced values of u, and at a few places and times if it depends on
those.
"""

import numpy as np

from roughwave.checks.study.problem.ladder import Domain
from roughwave.solver.arrays import Array
from roughwave.solver.terms.term import Term

_FLAT = 1e-6  # of a term's size: single precision is flat to that
_VALUES = 201  # of u
_PLACES, _TIMES = 17, 9


def steepest(term: Term, reached: Array, domain: Domain) -> float:
    """The largest |∂g/∂u| of a term g, over the range of `reached`. It is 0 if g is flat in u."""
    u, x, t = _samples(term, reached, 0, domain)
    values = term(u, x, t)
    if not np.ptp(values, axis=-1).max() > _FLAT * np.abs(values).max():
        return 0.0
    reach = np.diff(u) / 2
    return float(np.nanmax(np.abs(term.slope(u[..., :-1] + reach, x, t, reach))))


def is_affine(term: Term, reached: Array, beyond: float, domain: Domain) -> bool:
    """Whether a term is a + b·u over the range of `reached`, widened by `beyond` on each side."""
    values = term(*_samples(term, reached, beyond, domain))
    line = np.linspace(values[..., 0], values[..., -1], _VALUES, axis=-1)
    return bool(np.abs(values - line).max() <= _FLAT * np.abs(values).max())


def _samples(
    term: Term, reached: Array, beyond: float, domain: Domain
) -> tuple[Array, Array, Array]:
    """Give u, x and t for an array of the shape (times, places, values of u)."""
    u = np.linspace(reached.min() - beyond, reached.max() + beyond + 1e-3, _VALUES)
    # Without their last bit, the values have exact midpoints. The slope of −16 u is then exactly
    # 16, so that rounding does not decide whether a step of 1/16 resolves it.
    grain = 2 * np.spacing(np.abs(u).max())
    u = grain * np.round(u / grain)
    x = domain.left + domain.length * np.linspace(0, 1, _PLACES if "x" in term.depends_on else 1)
    t = np.linspace(0, domain.time, _TIMES if "t" in term.depends_on else 1)
    return np.tile(u, (t.size, x.size, 1)), x[:, None], t[:, None, None]
