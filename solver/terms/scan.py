"""Find the narrow features of the initial data, which a lattice or a quadrature could step over.

Any function is sampled at many even points. A formula tells more: a narrow feature lies where one
of its parts changes sign, as x − 0.5 does in `abs(x - 0.5) < 1e-9`. So the samples crowd there.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Composition, Function, evaluate
from roughwave.solver.terms.identity import Identity

_EVEN_SAMPLES = 1 << 17
_SIGN_SAMPLES = 1 << 12  # between which a change of sign is sought
_MOST_SIGN_CHANGES = 64  # of one part; more are an oscillation, which the even samples see
_BISECTIONS = 48
# The distances of the samples from a change of sign, in lengths of the interval.
_CROWD = 2.0 ** -np.arange(12, 50, 0.25)
# A second difference of the samples, over the largest |value|, that marks a narrow feature. It is
# far above the rounding of single precision, and is reached by a bump of 1/200 of the interval.
_SHARP = 1e-5


@dataclass(frozen=True)
class Scan:
    """A function's finite `values` at the sorted points `x`."""

    x: Array
    values: Array
    features: Array  # those of the points at which the function may change abruptly

    @property
    def mean_square(self) -> float:
        """The mean of the function's square over the interval."""
        if self.x.size < 2:
            return 0.0
        with np.errstate(over="ignore"):
            return float(np.average(self.values**2, weights=np.gradient(self.x)))


def scan(name: str, function: Function, left: float, right: float) -> Scan:
    """Sample a function on [left, right]. The result is remembered."""
    return _scan(name, Identity.on_interval(name, function, left, right), left, right)


@lru_cache(maxsize=8)
@np.errstate(all="ignore")
def _scan(name: str, identity: Identity, left: float, right: float) -> Scan:
    function = identity.function
    even = np.linspace(left, right, _EVEN_SAMPLES + 1)
    values = evaluate(name, function, even)
    size = np.abs(values[np.isfinite(values)]).max(initial=0)
    sharp = even[1:-1][np.abs(np.diff(values, 2)) > _SHARP * size]

    crowded = _near_sign_changes(function, left, right)
    x = np.append(even, crowded)
    if crowded.size:
        values = np.append(values, evaluate(name, function, crowded))
    order = np.argsort(x, kind="stable")
    order = order[np.isfinite(values[order])]
    return Scan(x[order], values[order], np.union1d(sharp, crowded))


def _near_sign_changes(function: Function, left: float, right: float) -> Array:
    parts = function.parts() if isinstance(function, Composition) else []
    centres = np.unique([x for part in parts for x in _sign_changes(part, left, right)])
    distances = (right - left) * np.concatenate([-_CROWD, [0], _CROWD])
    points = np.add.outer(centres, distances).ravel()
    return np.asarray(points[(left < points) & (points < right)])


def _sign_changes(part: Function, left: float, right: float) -> Array:
    """The points at which a function changes between negative, 0 and positive, by bisection."""
    x = np.linspace(left, right, _SIGN_SAMPLES + 1)
    signs = np.sign(part(x))
    changes = np.flatnonzero(np.abs(np.diff(signs)) > 0)
    if not 0 < changes.size <= _MOST_SIGN_CHANGES:
        return np.empty(0)
    below, above = x[changes], x[changes + 1]
    for _ in range(_BISECTIONS):
        middle = (below + above) / 2
        is_below = np.sign(part(middle)) == signs[changes]
        below, above = np.where(is_below, middle, below), np.where(is_below, above, middle)
    return above
