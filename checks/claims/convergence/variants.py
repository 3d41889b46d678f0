"""Which other equation a solver solves. Each suspect is a family of equations with one parameter.

A right scheme solves them, and the parameter is fitted to the solver's limit in all cases at once.
So a term is named only if it explains the error itself, wherever there is one.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.claims.convergence.limits import Limit
from roughwave.checks.designs.study.manufactured import GRIDS
from roughwave.checks.designs.study.plain import Term, Terms, leapfrog
from roughwave.solver.model import Array, Model

EXPLAINED = 0.85  # of the error's norm, before a suspect is named
RIVAL = 1.5  # a suspect that leaves no more than this times the best's is named too
_STARTS = np.arange(-8, 9) / 8  # each suspect is right at 0
_ITERATIONS = 5
_DIFFERENCE = 1e-6
_FEWEST_STEPS = 48
_SLOWEST, _FASTEST = 0.4, 2.5  # factors of the time scale within which a fit stays


def _within(p: Term) -> Array:
    return np.asarray(np.clip(1 + p, _SLOWEST, _FASTEST))


SUSPECTS: dict[str, Callable[[Term, Model], Terms]] = {
    "amplitude": lambda p, m: Terms(amplitude=1 + p),
    "theta": lambda p, m: Terms(amplitude=m.theta**p),
    "speed": lambda p, m: Terms(speed=np.clip(1 + p, 0, _FASTEST)),
    "damping": lambda p, m: Terms(damping=p),
    "drift": lambda p, m: Terms(drift=1 + p),
    "spring": lambda p, m: Terms(spring=p),
    "mass": lambda p, m: Terms(mass=_within(p)),
    "force": lambda p, m: Terms(force=p),
    "u0": lambda p, m: Terms(u0=1 + p),
    "v0": lambda p, m: Terms(v0=1 + p),
    "follow": lambda p, m: Terms(follow=1 + p),
    "F": lambda p, m: Terms(own_F=1 + p),
    # A solver with a dx or a dt of its own. It may take its data at our points or at its own.
    "length": lambda p, m: Terms(speed=1 / _within(p), amplitude=1 / _within(p)),
    "stretch": lambda p, m: Terms(speed=1 / _within(p), amplitude=1 / _within(p), stretch=1 + p),
    "time": lambda p, m: Terms(
        mass=_within(p) ** -2,
        damping=m.damping * (1 / _within(p) - 1),
        amplitude=1 / _within(p),
        v0=_within(p),
    ),
}
_KINDS = ("dirichlet", "neumann")
ENDS = [*((left, right) for left in _KINDS for right in _KINDS), ("periodic", "periodic")]


@dataclass(frozen=True)
class Suspect:
    name: str
    value: float | tuple[str, str]  # its parameter, or the conditions at the ends
    left: float  # of the error's norm
    fits_each_case: bool


def culprits(limits: Sequence[Limit]) -> list[Suspect]:
    """The suspects that explain the error, the best first."""
    model, boundary = limits[0].case.model, limits[0].case.grids[0].boundary
    names = [name for name in SUSPECTS if name != "drift" or model.drift]
    if boundary:  # a declared problem has one θ, and in the default ones a length cannot be seen
        names.remove("theta")
    else:
        names = [name for name in names if name not in ("length", "stretch", "F")]
    with np.errstate(all="ignore"):
        found = _fitted(limits, names)
        for ends in ENDS if boundary else ():
            changes = [
                _solved(each, Terms(ends=ends), 1) - _solved(each, Terms(), 1) for each in limits
            ]
            found.append(_judged("ends", ends, limits, np.hstack(changes)[0]))
    best = min(found, key=lambda suspect: suspect.left)
    if best.left > 1 - EXPLAINED or not best.fits_each_case:
        return []
    rivals = [each for each in found if each.left <= RIVAL * best.left + 0.01]
    return sorted(rivals, key=lambda suspect: suspect.left)


def _solved(limit: Limit, terms: Terms, count: int) -> Array:
    """What the variants give, weighted as the residual is: (count, features)."""
    case = limit.case
    judged = case.grids[-GRIDS:]
    grid = next((grid for grid in judged if grid.nt >= _FEWEST_STEPS), judged[-1])
    # Each kick is centred on its row of u, which makes the scheme of second order in it.
    dW = case.forcing(grid.t[:-1, None], grid.x) * grid.dt * grid.widths
    dW[0] /= 2
    u = leapfrog(case.model, grid, dW, count, terms, every=grid.nt // judged[0].nt)
    seen = case.seen(grid, u)[:, -len(limit.residual) :]
    return np.asarray((seen * limit.weights).reshape(count, -1))


def _changes(limits: Sequence[Limit], names: Sequence[str], values: Array) -> Array:
    """For values[i, j] of suspect i: the change of the limit, in all cases side by side."""
    changes = []
    for limit in limits:
        variants = [
            vars(SUSPECTS[name](row, limit.case.model))
            for name, row in zip(names, values, strict=True)
        ]
        columns: dict[str, Any] = {
            name: np.r_[right, *(np.broadcast_to(v[name], values.shape[1]) for v in variants)]
            for name, right in vars(Terms()).items()
            if name != "ends"
        }
        terms = Terms(**{name: column[:, None] for name, column in columns.items()})
        u = _solved(limit, terms, 1 + values.size)
        changes.append(u[1:] - u[0])
    return np.hstack(changes).reshape(*values.shape, -1)


def _fitted(limits: Sequence[Limit], names: Sequence[str]) -> list[Suspect]:
    """Gauss and Newton's method for every suspect at once, from the best of a few starts."""
    residual, each = np.hstack([limit.residual.ravel() for limit in limits]), np.arange(len(names))

    def misfit(changes: Array) -> Array:
        return np.asarray(np.nan_to_num(np.sum((residual - changes) ** 2, axis=-1), nan=np.inf))

    values = np.tile(_STARTS, (len(names), 1))
    best = values[each, np.argmin(misfit(_changes(limits, names, values)), axis=1)]
    for _ in range(_ITERATIONS):
        changes = _changes(limits, names, best[:, None] + [0, _DIFFERENCE])
        at, slope = changes[:, 0], (changes[:, 1] - changes[:, 0]) / _DIFFERENCE
        step = np.nan_to_num(
            np.sum(slope * (residual - at), 1) / np.sum(slope**2, 1), posinf=0, neginf=0
        )
        last, best = best, best + step
    return [_judged(name, float(last[k]), limits, at[k]) for k, name in enumerate(names)]


def _judged(
    name: str, value: float | tuple[str, str], limits: Sequence[Limit], change: Array
) -> Suspect:
    norm, ends = np.linalg.norm, np.cumsum([limit.residual.size for limit in limits])
    errors = np.array([norm(limit.residual) for limit in limits])
    parts = zip(limits, np.split(change, ends[:-1]), strict=True)
    left = np.nan_to_num([norm(limit.residual.ravel() - part) for limit, part in parts], nan=np.inf)
    fits = (left <= 2 * (1 - EXPLAINED) * errors + [limit.slack for limit in limits]).all()
    return Suspect(name, value, float(norm(left) / norm(errors)), bool(fits))
