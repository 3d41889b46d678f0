"""Whether the solver keeps its contract. It is the first check, and all others rest on it.

The solver is called three times for a few steps: on one noise, on another, and on the first again.
It must start at u0, fill in every row, repeat itself, and change with the noise. Further calls show
whether it ignores F, remembers an earlier call, or reads dW in another order.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, between
from roughwave.checks.study.diagnosis.cause import without_limit
from roughwave.checks.study.laboratory.experiment import Call
from roughwave.checks.study.laboratory.lab import FEW_STEPS, StudyLab
from roughwave.checks.study.laboratory.mixed_paths import require_separate_paths
from roughwave.checks.study.laboratory.response import gain_to_reach, plain_responses
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.inputs import NOISELESS, SeededNoise
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_CONTRACT_STEPS = 8
_MOST_REPEAT_CHANGE = 1e-4  # of the change with the noise: a solver's threads may reorder its sums
_MOST_START_ERROR = 0.05  # of u0's size: a projection of u0 is so near to it, even on a coarse grid
_VISIBLE_NOISE = 1e-3  # of the largest |u|: the noise's part is made at least this large
_AMPLIFIABLE_NOISE = 1e-12  # of the largest |u|: a smaller part is only rounding

# A misreading of dW is named by the correlation of its response with the solver's. These numbers
# were chosen on the test solvers.
_LEAST_CORRELATION = 0.9  # that two schemes' long waves have on one noise
_LEAST_CORRELATION_LEAD = 0.25  # over the right reading
_SMOOTHING_WIDTH = 3.0  # points: shorter waves are taken out, since right schemes differ in them

_DECLARE = (
    "If the solver has its problem written into the code, declare that problem, as in: "
    '--boundary dirichlet --domain 0 1 --time 1 --theta 0.5 --F 1 --u0 "sin(pi*x)" --drift=-u.'
)
_BY_COLUMNS = (
    "dW is read in the other order, by columns. dW[n, j] belongs to step n and point j, and all "
    "cells of one step are stored together."
)
# Each way to read dW, with what to say of it. The first is the right one.
_READINGS: list[tuple[Callable[[Array], Array], str]] = [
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


@dataclass(frozen=True)
class _Trial:
    """Three calls on one grid. A solution has all rows of u, or only the last."""

    call: Call
    other_call: Call  # the same, with another noise
    u: Array
    on_other_noise: Array
    repeated: Array  # from `call` again, after `other_call`

    @property
    def grid(self) -> Grid:
        _, grid, _ = self.call
        return grid

    @property
    def has_all_rows(self) -> bool:
        return len(self.u) > 1

    @property
    def change_with_noise(self) -> float:
        return float(np.abs(self.on_other_noise - self.u).max())

    @property
    def change_on_repeat(self) -> float:
        return float(np.abs(self.repeated - self.u).max())

    @property
    def is_repeatable(self) -> bool:
        return self.change_on_repeat <= _MOST_REPEAT_CHANGE * self.change_with_noise


@claim(
    "convergence.contract",
    brief="it returns u, starts at u0 and follows the noise",
    source="The grid solver's interface",
    formula=r"(\text{model},\text{grid},dW)\mapsto u\in\mathbb{R}^{(n_t+1)\times n_x}",
    in_paper=False,
)
def contract(lab: StudyLab) -> Finding:
    """The solver returns a finite array of the right shape that starts at u0 and follows dW."""
    problem = lab.problems[0]
    own_noise = lab.study.settings.own_noise
    if lab.study.settings.batch:
        main, coarsest, _ = _call(lab, lab.main_problem, level=0, seed=0, steps=_CONTRACT_STEPS)
        require_separate_paths(lab, main, coarsest)
    trial = _trial(lab, problem)
    if trial.has_all_rows:
        _require_rows_in_time(problem, trial)
        _require_written(trial)
    if not (trial.is_repeatable or own_noise):
        raise SolverFault(
            "The same arguments gave different solutions. The solver must take all its noise from "
            "dW, and keep nothing between calls. To test a solver that draws its own "
            "noise, add --own-noise."
        )
    _require_change_with_noise(lab, problem, trial)
    if trial.is_repeatable and len(lab.problems) > 1:
        _require_change_with_F(lab, problem, lab.problems[1], trial)
    if trial.is_repeatable:
        # The last two calls have the same points, since a matrix is often cached by its size.
        main, grid, noise = _call(lab, lab.main_problem, level=-2, seed=0, steps=FEW_STEPS)
        with_half_dt = (main, replace(grid, dt=grid.dt / 2), noise)
        _require_no_memory(lab, [trial.call, (main, grid, noise)], with_half_dt)
    if not own_noise:
        _require_right_reading(problem, trial)

    start_error = _start_error(problem, trial.grid, trial.u)
    comparisons = []
    if trial.has_all_rows:
        label = "error of u[0], over the size of u0"
        comparisons.append(between(label, start_error, high=_MOST_START_ERROR, expected=0))
    comparisons.append(_second_call(trial))
    off = f"Row 0 of u must hold u0 at grid.x, but is off by {start_error:.0%}."
    return Finding(
        comparisons, explain=lambda _: off + without_limit(lab), repeatable=trial.is_repeatable
    )


def _trial(lab: StudyLab, problem: Problem) -> _Trial:
    """Make the three calls. If u overflows, take fewer steps, and leave that to the next check."""
    try:
        return _trial_of(lab, problem, _CONTRACT_STEPS)
    except NotFinite as fault:
        fault.discard()
    try:
        return _trial_of(lab, problem, FEW_STEPS)
    except NotFinite as fault:
        raise SolverFault(f"{fault}{without_limit(lab)}") from None


def _trial_of(lab: StudyLab, problem: Problem, steps: int) -> _Trial:
    call = _call(lab, problem, level=-1, seed=0, steps=steps)
    other_call = _call(lab, problem, level=-1, seed=1, steps=steps)
    u, on_other_noise, repeated = lab.solve([call, other_call, call], times=None)
    return _Trial(call, other_call, u, on_other_noise, repeated)


def _call(lab: StudyLab, problem: Problem, level: int, seed: int, steps: int) -> Call:
    """Pose so many steps on a grid of the ladder, or all if the noise needs longer to act."""
    full_grid = problem.ladder.grids[level]
    grid = replace(full_grid, nt=steps)
    part = _part_of_noise(problem, grid)
    # Our own noise can be amplified, but the solver's cannot.
    least_part = _VISIBLE_NOISE if lab.study.settings.own_noise else _AMPLIFIABLE_NOISE
    if not part > least_part:
        grid = full_grid
        part = _part_of_noise(problem, grid)
    return problem, grid, lab.study.noise(problem, seed, gain=gain_to_reach(_VISIBLE_NOISE, part))


def _part_of_noise(problem: Problem, grid: Grid) -> float:
    """Give the plain scheme's largest response to one path of noise, over the largest |u|."""
    dW = SeededNoise(problem.equation.noise, 0).on(grid)
    response = plain_responses(problem, grid, [dW], [NOISELESS.on(grid)])
    return float(np.abs(response).max()) / problem.scales.peak


def _start_error(problem: Problem, grid: Grid, u: Array) -> float:
    """Give the mean of |u[0] − u0|, over that of |u0| or over a quarter of u's size if more.

    Data may have jumps, at a wall too. So the mean error counts, and not the largest.
    """
    u0 = problem.pde.u0(grid.x)
    size = max(np.abs(u0).mean(), problem.scales.size / 4)
    return float(np.abs(u[0] - u0).mean() / size)


def _second_call(trial: _Trial) -> Comparison:
    """Judge the change on a second call. An own noise need not repeat, so then any will do."""
    label = "change on a second call"
    if trial.is_repeatable:
        share = trial.change_on_repeat / trial.change_with_noise
        return between(label, share, high=_MOST_REPEAT_CHANGE, expected=0)
    return between(label, trial.change_on_repeat / np.abs(trial.u).max(), low=0)


def _require_rows_in_time(problem: Problem, trial: _Trial) -> None:
    """Raise a fault if u starts at u0 only when it is read by columns."""
    by_columns = trial.u.reshape(trial.grid.nx, -1).T
    is_off = _start_error(problem, trial.grid, trial.u) > _MOST_START_ERROR
    if is_off and _start_error(problem, trial.grid, by_columns) <= _MOST_START_ERROR:
        raise SolverFault("u is stored the wrong way round. Store all points of one time together.")


def _require_written(trial: _Trial) -> None:
    """Raise a fault if all rows are one array, or if the last row was never written."""
    u = trial.u
    if (u[1:] == u[1]).all() and not np.array_equal(u, trial.on_other_noise):
        rows = "All rows of u" if np.array_equal(u[0], u[1]) else "All rows of u after the first"
        raise SolverFault(
            f"{rows} are equal, as if one array were stored again and again while it is updated "
            "in place. Store a copy of it at each step."
        )
    follows_noise = (u != trial.on_other_noise).any(axis=1)  # for each row
    if not follows_noise[-2]:
        return
    is_copy = np.array_equal(u[-1], u[-2])
    others_repeat = np.array_equal(u[:-1], trial.repeated[:-1])
    is_leftover_memory = others_repeat and not np.allclose(u[-1], trial.repeated[-1])
    if not follows_noise[-1] or is_copy or is_leftover_memory:
        raise SolverFault(
            "The last row of u was never written. u has nt + 1 rows, so the loop must take "
            "nt steps."
        )


def _require_change_with_noise(lab: StudyLab, problem: Problem, trial: _Trial) -> None:
    if trial.change_with_noise != 0:
        return
    times = trial.grid.t[-len(trial.u) :, None]
    if not problem.pde.F(trial.u, trial.grid.x, times).any():
        raise SolverFault(f"u stays where F(u) is 0, so no noise acts on it.{without_limit(lab)}")
    if lab.study.settings.own_noise:
        raise SolverFault(
            "Every call gives the same path: a seed is fixed inside the solver, or it has no "
            "noise. Draw from `rng`, or seed your generator once, outside the function."
        )
    raise SolverFault("The solver ignores dW: another noise gave the same solution.")


def _require_change_with_F(lab: StudyLab, problem: Problem, other: Problem, trial: _Trial) -> None:
    """Raise a fault if the F of the `other` problem gives the same u."""
    equation = replace(problem.equation, model=replace(problem.model, F=other.model.F))
    _, grid, noise = trial.call
    (last_row,) = lab.solve([(replace(problem, equation=equation), grid, noise)])
    if np.array_equal(last_row, trial.u[-1:]):
        raise SolverFault(f"The solver ignores model.F: another F gave the same u. {_DECLARE}")


def _require_right_reading(problem: Problem, trial: _Trial) -> None:
    """Raise a fault if the solver reads dW in another order.

    The solver's change between the two noises is correlated with the plain scheme's, for each way
    to read them.
    """

    def readings(call: Call) -> list[Array]:
        _, grid, noise = call
        dW = noise.on(grid)
        return [read(dW) for read, _ in _READINGS]

    change = trial.u[-1] - trial.on_other_noise[-1]
    plain = plain_responses(problem, trial.grid, readings(trial.call), readings(trial.other_call))
    with np.errstate(all="ignore"):
        slopes = np.diff(gaussian_filter1d(np.vstack([change, plain]), _SMOOTHING_WIDTH))
        correlations = np.corrcoef(slopes)[0, 1:]
    best = int(np.argmax(correlations))
    if correlations[best] > max(_LEAST_CORRELATION, correlations[0] + _LEAST_CORRELATION_LEAD):
        _, words = _READINGS[best]
        raise SolverFault(words)


def _require_no_memory(lab: StudyLab, before: list[Call], then: Call) -> None:
    """Raise a fault if the call `then` gives another u after `before` than in a fresh process."""
    try:
        *_, later = lab.solve([*before, then])
    except Hung:
        raise
    except SolverFault as fault:
        lab.solve([then], fresh=True)  # it raises the fault itself, if `before` is not to blame
        raise SolverFault(f"{_REMEMBERS.format('the solver behaves otherwise')} {fault}") from None
    (alone,) = lab.solve([then], fresh=True)
    if np.abs(later - alone).max() > _MOST_REPEAT_CHANGE * np.abs(alone).max():
        raise SolverFault(_REMEMBERS.format("the same arguments give another u"))
