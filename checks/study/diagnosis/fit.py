"""Fit each suspect's parameter to a solver's error, with the plain scheme as the model."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array

_ITERATIONS = 6
_DIFFERENCE = 1e-6


@dataclass(frozen=True)
class Evidence:
    """A solver's `error` in some numbers. `solved(changes, count)` gives the same numbers for the
    plain scheme, with a row for each of `count` variants of the equation."""

    problem: Problem
    error: Array
    solved: Callable[[Mapping[str, Any], int], Array]


@dataclass(frozen=True)
class Fit:
    suspect: Suspect
    value: float
    left: Array  # of the error, which the suspect does not explain
    slope: Array  # of the numbers against the parameter


def fitted(evidence: Sequence[Evidence], suspects: Sequence[Suspect], starts: Array) -> list[Fit]:
    """Gauss and Newton's method for every suspect at once. It begins at the best of `starts`, which
    are distances from the right value. The best fit comes first."""
    error, each = np.hstack([part.error for part in evidence]), np.arange(len(suspects))

    def misfit(changes: Array) -> Array:
        return np.asarray(np.nan_to_num(np.sum((error - changes) ** 2, axis=-1), nan=np.inf))

    with np.errstate(all="ignore"):
        values = np.add.outer([suspect.right for suspect in suspects], starts)
        best = values[each, np.argmin(misfit(_changes(evidence, suspects, values)), axis=1)]
        for _ in range(_ITERATIONS):
            last, step = best, _DIFFERENCE * np.maximum(0.01, np.abs(best))
            at, shifted = _changes(evidence, suspects, np.c_[best, best + step]).swapaxes(0, 1)
            slope = (shifted - at) / step[:, None]
            move = np.sum(slope * (error - at), 1) / np.sum(slope**2, 1)
            best = best + np.nan_to_num(move, posinf=0, neginf=0)
        order = np.argsort(misfit(at), kind="stable")
        inverse = np.array([suspect.is_inverse for suspect in suspects])
        slope[inverse] *= -(last[inverse, None] ** 2)
        last = np.where(inverse, 1 / last, last)
    left = np.nan_to_num(error - at, nan=np.inf, posinf=np.inf, neginf=np.inf)
    return [Fit(suspects[k], float(last[k]), left[k], slope[k]) for k in order]


def _changes(evidence: Sequence[Evidence], suspects: Sequence[Suspect], values: Array) -> Array:
    """For values[i, j] of suspect i: how the numbers change, for all the evidence side by side."""
    found, count = [], values.shape[1]
    for part in evidence:
        pde = part.problem.pde
        columns: dict[str, Array] = {}
        for k, suspect in enumerate(suspects):
            right = suspect.changes(np.array(suspect.right), pde)
            for name, changed in suspect.changes(values[k], pde).items():
                column = columns.setdefault(name, np.full((1 + values.size, 1), right[name], float))
                column[1 + k * count : 1 + (k + 1) * count, 0] = changed
        u = part.solved(columns, 1 + values.size)
        found.append(u[1:] - u[0])
    return np.hstack(found).reshape(*values.shape, -1)
