"""How fine a lattice must be to see how the drift and F vary in x and in t.

Two lattices that both step over a narrow source, or over a fast oscillation, would agree. So a term
is sampled on a fine mesh, at a few values of u. It is then followed more closely along x and along
t, through the point where it bends most and through two others. A lattice must resolve each of
those lines, as it must resolve u0.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Coordinate
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.term import Term

_VALUES_OF_U = (-0.7, 0.0, 1.3)
_SAMPLES_ALONE = 1 << 16  # of a coordinate, if the term does not have the other one
_SAMPLES_OF_BOTH = 1 << 9
_SHARES = np.array([0.31, 0.87])  # of the other coordinate, at which two more lines are followed
_MOST_INTERVALS = 1 << 16
_LEAST_VARIATION = 1e-6  # of a line's size. Less is only rounding

Interval = tuple[float, float]


class Intervals(NamedTuple):
    """Counts of equal intervals, which are powers of 2."""

    in_x: int
    in_t: int


@np.errstate(all="ignore")  # a term may be undefined at some values of u
def resolving_intervals(terms: Sequence[Term], domain: Interval, time: float) -> Intervals:
    """Give the fewest intervals that resolve all those terms, on the domain and up to that time."""
    needs = [
        _needs(term, u, domain, time) for term in terms if term.coordinates for u in _VALUES_OF_U
    ]
    return Intervals(
        in_x=max((each.in_x for each in needs), default=1),
        in_t=max((each.in_t for each in needs), default=1),
    )


def _needs(term: Term, u: float, domain: Interval, time: float) -> Intervals:
    count = _SAMPLES_ALONE if len(term.coordinates) == 1 else _SAMPLES_OF_BOTH
    x = np.linspace(*domain, count if "x" in term.coordinates else 1)
    t = np.linspace(0, time, count if "t" in term.coordinates else 1)
    values = np.nan_to_num(_at(term, u, x, t[:, None]), posinf=0, neginf=0)

    in_x = in_t = 1
    if x.size > 1:
        roughest = t[np.abs(np.diff(values, 2, axis=1)).max(axis=1).argmax()]
        for when in {roughest, *t[(_SHARES * t.size).astype(int)]}:
            in_x = max(in_x, _along(term.name, partial(_at, term, u, t=when), domain))
    if t.size > 1:
        roughest = x[np.abs(np.diff(values, 2, axis=0)).max(axis=0).argmax()]
        for where in {roughest, *x[(_SHARES * x.size).astype(int)]}:
            in_t = max(in_t, _along(term.name, partial(_at, term, u, where), (0, time)))
    return Intervals(in_x, in_t)


def _at(term: Term, u: float, x: Coordinate, t: Coordinate) -> Array:
    return term(np.full(np.broadcast(x, t).shape, u), x, t)


def _along(name: str, line: Callable[[Array], Array], interval: Interval) -> int:
    """Count the intervals that resolve how a line departs from its usual value."""
    values = np.nan_to_num(line(np.linspace(*interval, _SAMPLES_ALONE)), posinf=0, neginf=0)
    if np.ptp(values) <= _LEAST_VARIATION * np.abs(values).max():
        return 1
    usual = np.median(values)
    departure = Datum(name, lambda at: line(at) - usual)
    intervals = 1
    while intervals < _MOST_INTERVALS and not departure.is_resolved(*interval, intervals):
        intervals *= 2
    return intervals
