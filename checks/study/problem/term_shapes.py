"""The shape of a term over the values that u reaches: how steep it is, and whether it is affine.

A term is sampled at evenly spaced values of u, and at many places and times if it depends on
those.
"""

import numpy as np

from roughwave.checks.study.problem.ladder import Domain
from roughwave.solver.arrays import Array
from roughwave.solver.terms.term import Term

# Of a term's size. A term that varies less counts as constant, since single precision is no better.
_NEGLIGIBLE_VARIATION = 1e-6
# How many samples are taken.
_VALUES_OF_U = 201
_PLACES = 257
_TIMES = 17
_GOLDEN = (5**0.5 - 1) / 2  # its multiples are spread evenly, and have no period that a term has
_LEAST_RANGE = 1e-3  # is added to the range of u, so that a constant u has one too


def steepest(term: Term, reached: Array, domain: Domain) -> float:
    """Give the largest |∂g/∂u| of a term g over the range of `reached`; 0 if g is flat in u."""
    u, x, t = _samples(term, reached, 0, domain)
    values = term(u, x, t)
    varies = np.ptp(values, axis=-1).max() > _NEGLIGIBLE_VARIATION * np.abs(values).max()
    if not varies:
        return 0.0
    half_steps = np.diff(u) / 2
    midpoints = u[..., :-1] + half_steps
    return float(np.nanmax(np.abs(term.slope(midpoints, x, t, half_steps))))


def is_affine(term: Term, reached: Array, beyond: float, domain: Domain) -> bool:
    """Whether a term is a + b·u over the range of `reached`, widened by `beyond` on each side."""
    values = term(*_samples(term, reached, beyond, domain))
    line = np.linspace(values[..., 0], values[..., -1], _VALUES_OF_U, axis=-1)
    return bool(np.abs(values - line).max() <= _NEGLIGIBLE_VARIATION * np.abs(values).max())


def _samples(
    term: Term, reached: Array, beyond: float, domain: Domain
) -> tuple[Array, Array, Array]:
    """Give u, x and t for an array of the shape (times, places, values of u)."""
    u = np.linspace(reached.min() - beyond, reached.max() + beyond + _LEAST_RANGE, _VALUES_OF_U)
    # Without their last bit, the values have exact midpoints. The slope of −16 u is then exactly
    # 16, so that rounding does not decide whether a step of 1/16 resolves it.
    grain = 2 * np.spacing(np.abs(u).max())
    u = grain * np.round(u / grain)
    places = _PLACES if "x" in term.depends_on else 1
    times = _TIMES if "t" in term.depends_on else 1
    x = domain.left + domain.length * (_GOLDEN * np.arange(places) % 1)
    t = domain.time * (_GOLDEN * np.arange(times) % 1)
    return np.tile(u, (t.size, x.size, 1)), x[:, None], t[:, None, None]
