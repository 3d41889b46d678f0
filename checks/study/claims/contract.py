"""The first check, on which all others rest: the solver keeps its contract."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between
from roughwave.checks.study.diagnosis.cause import without_limit
from roughwave.checks.study.laboratory.experiment import Call
from roughwave.checks.study.laboratory.lab import FEW_STEPS, StudyLab
from roughwave.checks.study.laboratory.response import (
    gain_to_reach,
    plain_responses,
)
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.inputs import NOISELESS, SeededNoise
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

STEPS = 8
SAME = 1e-4  # of the change with the noise: a solver's own threads may reorder its sums
START = 0.05  # a projection of u0 is this near to its values, even on a coarse grid
VISIBLE = 1e-3  # of the largest |u|: the noise's part is made at least this large
ALIKE, APART = 0.9, 0.25  # the correlation of two schemes' long waves on one noise, and its lead

_DECLARE = (
    "If the solver has its problem written into the code, declare that problem, as in: "
    '--boundary dirichlet --domain 0 1 --time 1 --theta 0.5 --F 1 --u0 "sin(pi*x)" --drift=-u.'
)
_BY_COLUMNS = (
    "dW is read in the other order, by columns. dW[n, j] belongs to step n and point j, and all "
    "cells of one step are stored together."
)
_MISREADINGS: list[tuple[Callable[[Array], Array], str]] = [
    (lambda dW: dW, ""),
    (lambda dW: dW.reshape(dW.shape[::-1]).T, _BY_COLUMNS),
    (lambda dW: dW.T.reshape(dW.shape), _BY_COLUMNS),
    (
        lambda dW: dW[:, ::-1],
        "dW is read from right to left. dW[n, 0] belongs to the leftmost point.",
    ),
    (lambda dW: dW[::-1], "dW is read backwards in time. dW[0] belongs to the first step."),
]
_REMEMBERS = (
    "The result depends on earlier calls: after a call on another grid, {} than in a fresh process."
)


@claim(
    "convergence.contract",
    brief="it returns u, starts at u0 and follows the noise",
    source="The grid solver's interface",
    formula=r"(\text{model},\text{grid},dW)\mapsto u\in\mathbb{R}^{(n_t+1)\times n_x}",
    in_paper=False,
)
def contract(lab: StudyLab) -> Finding:
    """The solver returns a finite array of the right shape that starts at u0 and follows dW."""
    problem, own_noise = lab.problems[0], lab.study.settings.own_noise
    for steps in (STEPS, FEW_STEPS):  # an overflow within a few steps is for the next check
        call, other_call = (_call(lab, problem, -1, seed, steps) for seed in (0, 1))
        try:
            first, other, again = lab.solve([call, other_call, call], times=None)
            break
        except NotFinite as fault:
            if steps == FEW_STEPS:
                raise SolverFault(f"{fault}{without_limit(lab)}") from None
            fault.discard()
    wander, change = (float(np.abs(u - first).max()) for u in (again, other))
    grid, repeatable = call[1], wander <= SAME * change
    start, by_columns = (_start(problem, grid, u) for u in (first, first.reshape(grid.nx, -1).T))
    if len(first) > 1:
        if start > START >= by_columns:
            raise SolverFault(
                "u is stored the wrong way round. Store all points of one time together."
            )
        _require_written(first, other, again)
    if not (repeatable or own_noise):
        raise SolverFault(
            "The same arguments gave different solutions. The solver must take all its noise from "
            "dW, and keep nothing between calls. To test a solver that draws its own "
            "noise, add --own-noise."
        )
    if change == 0 and not problem.pde.F(first, grid.x, grid.t[-len(first) :, None]).any():
        raise SolverFault(f"u stays where F(u) is 0, so no noise acts on it.{without_limit(lab)}")
    if change == 0:
        raise SolverFault(
            "Every call gives the same path: a seed is fixed inside the solver, or it has no "
            "noise. Draw from `rng`, or seed your generator once, outside the function."
            if own_noise
            else "The solver ignores dW: another noise gave the same solution."
        )
    for second in lab.problems[1:2] if repeatable else ():
        equation = replace(problem.equation, model=replace(problem.model, F=second.model.F))
        if np.array_equal(
            lab.solve([(replace(problem, equation=equation), *call[1:])])[0], first[-1:]
        ):
            raise SolverFault(f"The solver ignores model.F: another F gave the same u. {_DECLARE}")
    if not own_noise:
        _require_no_memory(lab, call, _call(lab, lab.main_problem, -2, 0, FEW_STEPS))
        _require_read(
            problem, grid, [each[2].on(grid) for each in (call, other_call)], first - other
        )
    at_start = between("error of u[0], over the size of u0", start, high=START, expected=0)
    second_call = between("change on a second call", wander / change, high=SAME, expected=0)
    if not repeatable:
        second_call = between("change on a second call", wander / np.abs(first).max(), low=0)
    off = f"Row 0 of u must hold u0 at grid.x, but is off by {start:.0%}."
    return Finding(
        [at_start, second_call] if len(first) > 1 else [second_call],
        explain=lambda _: off + without_limit(lab),
        repeatable=repeatable,
    )


def _call(lab: StudyLab, problem: Problem, level: int, seed: int, steps: int) -> Call:
    """Of a few steps, unless the noise needs longer to act."""
    full_grid, noise = problem.ladder.grids[level], SeededNoise(problem.equation.noise, 0)
    for grid in (replace(full_grid, nt=steps), full_grid):
        response = plain_responses(problem, grid, [noise.on(grid)], [NOISELESS.on(grid)])
        part = float(np.abs(response).max()) / problem.scales.peak
        if part > (VISIBLE if lab.study.settings.own_noise else 1e-12):
            break
    return problem, grid, lab.study.noise(problem, seed, gain=gain_to_reach(VISIBLE, part))


def _start(problem: Problem, grid: Grid, u: Array) -> float:
    """Data may have jumps, at a wall too. So the mean error counts, and not the largest."""
    u0 = problem.pde.u0(grid.x)
    return float(np.abs(u[0] - u0).mean() / max(np.abs(u0).mean(), problem.scales.size / 4))


def _require_written(first: Array, other: Array, again: Array) -> None:
    """`other` is on another noise than `first`, and `again` on the same."""
    if (first == first[0]).all() and not np.array_equal(first, other):
        raise SolverFault(
            "All rows of u are equal, as if one array were stored again and again while it is "
            "updated in place. Store a copy of it at each step."
        )
    follows, repeats = (first != other).any(axis=1), (first == again).all(axis=1)
    is_stale = not follows[-1] or (repeats[:-1].all() and not np.allclose(first[-1], again[-1]))
    if follows[-2] and (is_stale or np.array_equal(first[-1], first[-2])):
        raise SolverFault(
            "The last row of u was never written. u has nt + 1 rows, so the loop must take "
            "nt steps."
        )


def _require_read(problem: Problem, grid: Grid, noises: list[Array], change: Array) -> None:
    """Compare the solver's `change` between two noises with the plain scheme's, for each way to
    read them. Short waves are taken out, since right schemes differ in them."""
    first, other = ([read(dW) for read, _ in _MISREADINGS] for dW in noises)
    expected = plain_responses(problem, grid, first, other)
    with np.errstate(all="ignore"):
        alike = np.corrcoef(np.diff(gaussian_filter1d(np.vstack([change[-1], expected]), 3.0)))
    best = int(np.argmax(alike[0, 1:]))
    if alike[0, 1 + best] > max(ALIKE, alike[0, 1] + APART):
        raise SolverFault(_MISREADINGS[best][1])


def _require_no_memory(lab: StudyLab, before: Call, then: Call) -> None:
    try:
        later = lab.solve([before, then])[1]
    except Hung:
        raise
    except SolverFault as fault:
        lab.solve([then], fresh=True)
        raise SolverFault(f"{_REMEMBERS.format('the solver behaves otherwise')} {fault}") from None
    (alone,) = lab.solve([then], fresh=True)
    if np.abs(later - alone).max() > SAME * np.abs(alone).max():
        raise SolverFault(_REMEMBERS.format("the same arguments give another u"))
