"""Whether the paths of one batch are kept apart, for `--batch`.

With roughwave's noise, a path must be the same in a batch as it is alone. With the solver's own,
two neighbouring paths must be independent, at every pair of points.
"""

from collections.abc import Sequence

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.study.laboratory.lab import SINGLE_EPSILON, StudyLab
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_GIVEN_PATHS = 3
_MOST_CHANGE = 1e-3  # of the difference between two paths. A batch may reorder a solver's sums
_ROUNDINGS = 16  # in single precision, that are allowed beside it

_OWN_PATHS = 1024
_MOST_POINTS = 33  # at which the correlations are taken, with both ends
# Independent paths have correlations of about 0.03. The largest of 33² exceeds this once in 10⁸.
_MOST_CORRELATION = 0.22

_SHARED = "The paths of a batch share their noise: {}."
_LEAK = (
    "The paths of a batch leak into each other: {}. Does a roll, a difference, a sum or a "
    "transform lack its axis?"
)


def require_separate_paths(lab: StudyLab, problem: Problem, grid: Grid) -> None:
    """Raise a fault if the paths of a batch share their noise, or act on each other."""
    try:
        if lab.study.settings.own_noise:
            _require_independent(_last_rows(lab, problem, grid, range(_OWN_PATHS)))
            return
        seeds = range(_GIVEN_PATHS)
        alone = np.vstack([_last_rows(lab, problem, grid, [seed]) for seed in seeds])
        # A solver that does not repeat itself has another fault, which the contract names.
        first, second = _last_rows(lab, problem, grid, [0, 0])
        if _agree(first, second, alone):
            _require_as_alone(_last_rows(lab, problem, grid, seeds), alone)
    except NotFinite as fault:  # the check of stability will say why
        fault.discard()


def _last_rows(lab: StudyLab, problem: Problem, grid: Grid, seeds: Sequence[int]) -> Array:
    return np.vstack(lab.solve([(problem, grid, lab.study.noise(problem, seed)) for seed in seeds]))


def _agree(one: Array, other: Array, paths: Array) -> bool:
    """Say whether two results differ by far less than those `paths` differ from each other."""
    allowed = _MOST_CHANGE * np.ptp(paths, axis=0).max()
    rounding = _ROUNDINGS * SINGLE_EPSILON * np.abs(paths).max()
    return bool(np.abs(one - other).max() <= allowed + rounding)


def _require_as_alone(together: Array, alone: Array) -> None:
    if _agree(together, alone, alone):
        return
    if _agree(together, together[0], alone):
        raise SolverFault(_SHARED.format("each has a dW of its own, but all get the same u"))
    raise SolverFault(_LEAK.format("on the same dW, a path has another u than it has alone"))


def _require_independent(u: Array) -> None:
    picked = u[:, np.unique(np.linspace(0, u.shape[1] - 1, _MOST_POINTS).round().astype(int))]
    varying = picked[:, np.ptp(picked, axis=0) > 0]
    if not varying.size:
        raise SolverFault(_SHARED.format("all of them are equal, if they have a noise at all"))
    # Ranks, so that heavy tails do not matter. Equal values get theirs in a random order.
    ties = np.random.default_rng(0).random(varying.shape)
    sorted_paths = np.lexsort((ties, varying), axis=0)
    ranks = sorted_paths.argsort(axis=0)
    count = ranks.shape[1]
    correlations = np.corrcoef(ranks[:-1].T, ranks[1:].T)[:count, count:]
    largest = np.abs(correlations).max()
    if largest > _MOST_CORRELATION:
        seen = f"u in one path has the correlation {largest:.2f} with u in the next"
        raise SolverFault(f"{_LEAK.format(seen)} Or do they share a part of their noise?")
