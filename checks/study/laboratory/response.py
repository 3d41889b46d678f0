"""The response to an input: how much the final u changes when that input is added to dW.

A probe gives the solver and the plain scheme the same two inputs, and subtracts one run from the
other. That removes what the two schemes do with the data and with the background, in which right
schemes differ. The input must be strong enough for its response to stand out from the rounding.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import Input
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid


@dataclass(frozen=True)
class Responses:
    """Changes of the final u on one grid, with a row for each input."""

    solver: Array
    plain: Array


def responses_to(
    lab: StudyLab, problem: Problem, grid: Grid, inputs: Sequence[Input], unperturbed: Input
) -> Responses:
    """Give u(input) − u(unperturbed) for each input, of the solver and of the plain scheme."""
    finals = np.vstack(lab.solve([(problem, grid, given) for given in (*inputs, unperturbed)]))
    dWs = [given.on(grid) for given in inputs]
    return Responses(
        solver=finals[:-1] - finals[-1],
        plain=plain_responses(problem, grid, dWs, [unperturbed.on(grid)]),
    )


def plain_responses(
    problem: Problem, grid: Grid, perturbed: Sequence[Array], unperturbed: Sequence[Array]
) -> Array:
    """Give the plain scheme's u(perturbed) − u(unperturbed), with a row for each perturbed dW.

    `unperturbed` holds one dW for all of them, or one for each.
    """
    batch = np.stack([*perturbed, *unperturbed], axis=1)
    finals = problem.equation.plain(grid, batch, batch.shape[1])[:, -1]
    return np.asarray(finals[: len(perturbed)] - finals[len(perturbed) :])


def shares_of(seen: Array, expected: Array) -> Array:
    """For each row, fit the factor s that makes |seen − s·expected| least.

    It is s = ⟨seen, expected⟩ / |expected|², or 0 if `expected` is 0.
    """
    squares = np.sum(expected**2, axis=-1) + 1e-300  # so that 0/0 gives 0
    return np.asarray(np.sum(seen * expected, axis=-1) / squares)


def gain_to_reach(least: float, response: float) -> float:
    """The factor by which an input must be multiplied, for its `response` to be `least` or more.

    It is 1 for an input that is strong enough, and for one that has no response at all.
    """
    return max(1.0, least / response) if response else 1.0
