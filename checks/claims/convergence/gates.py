"""The two checks on which all others rest: the solver keeps its contract, and is stable."""

from dataclasses import replace

import numpy as np

from roughwave.checks.claims.convergence.orders import ROUNDING, given_noise
from roughwave.checks.designs.study import manufactured, problems
from roughwave.checks.designs.study.probes import Calls, Growth, likeness
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import DECLARE, Hung, SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.grid_solvers import unstable
from roughwave.checks.engine.inference import between
from roughwave.checks.engine.lab import Lab
from roughwave.solver.functions import Coefficient
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model, evaluate

START = 0.05  # a projection of u0 is this near to its values, even on a coarse grid
GROWTH = 4  # the true solution's short waves grow by √2 when the time doubles
ALIKE, UNLIKE = 0.9, 0.5  # correlations of two schemes' long waves: on one noise, and on two

_ORDER = "dW[n, j] belongs to step n and point j, and all cells of one step are stored together."
_MISREAD = {
    "by columns": f"dW is read in the other order, by columns. {_ORDER}",
    "into rows": f"dW is read in the other order, by columns. {_ORDER}",
    "mirrored": "dW is read from right to left. dW[n, 0] belongs to the leftmost point.",
    "backwards": "dW is read backwards in time. dW[0] belongs to the first step.",
}
_REMEMBERS = (
    "The result depends on earlier calls: after a call on another grid, {} than in a fresh "
    "process. Look for an operator, a matrix or a constant that is kept from the first call."
)


@claim(
    "convergence.contract",
    source="The grid solver's interface",
    formula=r"(\text{model},\text{grid},dW)\mapsto u\in\mathbb{R}^{(n_t+1)\times n_x}",
    in_paper=False,
)
def contract(lab: Lab) -> Finding:
    """The solver returns a finite array of the right shape that starts at u0 and follows dW."""
    (model, grid), second = _two_problems(lab)
    own_noise = lab.study.kind == "law"
    first, other, again = _solved(lab, "repeat", *((model, grid, k) for k in (0, 1, 0)))
    drift, change = (float(np.abs(u - first).max()) for u in (again, other))
    repeatable = drift <= ROUNDING * change
    start, by_columns = (_start(lab, model, grid, u) for u in (first, first.reshape(grid.nx, -1).T))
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
    if change == 0:
        raise SolverFault(
            "Every call gives the same path: a seed is fixed inside the solver, or it has no "
            "noise. Draw from `rng`, or seed your generator once, outside the function."
            if own_noise
            else "The solver ignores dW: another noise gave the same solution."
        )
    if repeatable and not lab.study.model:
        changed = replace(model, F=Coefficient(0.7, -0.1, 0.4, 0.9, 0.2))
        if np.array_equal(_solved(lab, "another F", (changed, grid, 0))[0], first):
            raise SolverFault(f"The solver ignores model.F: another F gave the same u. {DECLARE}")
    if not own_noise:
        _require_no_memory(lab, (model, grid), second)
        alike = likeness(model, grid, first[-1] - other[-1])
        reading = max(alike, key=lambda name: alike[name])
        if alike["as given"] < UNLIKE and alike[reading] > ALIKE:
            raise SolverFault(_MISREAD[reading])
    at_start = between("error of u[0], over the size of u0", start, high=START, expected=0)
    if repeatable:
        second_call = between("change on a second call", drift / change, high=ROUNDING, expected=0)
    else:
        second_call = between("change on a second call", drift / np.abs(first).max(), low=0)
    hint = "Is the declared u0 that of the solver?" if lab.study.model else DECLARE
    return Finding(
        [at_start, second_call] if len(first) > 1 else [second_call],
        explain=lambda _: f"Row 0 of u must hold u0 at grid.x, but is off by {start:.0%}. {hint}",
        repeatable=repeatable,
    )


def _two_problems(lab: Lab) -> list[tuple[Model, Grid]]:
    if model := lab.study.declared(lab.hurst):
        return [(model, grid) for grid in lab.study.levels.grids[-3:-1]]
    model, courant = manufactured.model(manufactured.CASES[0], lab.hurst), float(lab.study.courant)
    grids = [Grid(8, 180, courant * dx, dx, x0) for dx, x0 in ((0.04, -3.1), (0.03, -2.3))]
    return [(model, grids[0]), (replace(model, theta=1.1), grids[1])]


def _solved(lab: Lab, name: str, *calls: tuple[Model, Grid, int]) -> list[Array]:
    sample = lab.once(Calls(name, lab.hurst, calls, lab.study.kind == "law", name == "fresh"))
    return [sample.wide[str(index)][0] for index in range(len(calls))]


def _start(lab: Lab, model: Model, grid: Grid, u: Array) -> float:
    """Declared data may have jumps, at a wall too. There the mean error counts, not the largest."""
    u0 = evaluate("u0", model.u0 or np.zeros_like, grid.x)
    if lab.study.model:
        return float(np.abs(u[0] - u0).mean() / max(np.abs(u0).max(), lab.study.scales.size))
    return float(np.abs(u[0] - u0).max() / np.abs(u0).max())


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


def _require_no_memory(lab: Lab, before: tuple[Model, Grid], then: tuple[Model, Grid]) -> None:
    try:
        later = _solved(lab, "later", (*before, 0), (*then, 0))[1]
    except Hung:
        raise
    except SolverFault as fault:
        _solved(lab, "fresh", (*then, 0))
        raise SolverFault(f"{_REMEMBERS.format('the solver behaves otherwise')} {fault}") from None
    (alone,) = _solved(lab, "fresh", (*then, 0))
    if np.abs(later - alone).max() > 10 * ROUNDING * np.abs(alone).max():
        raise SolverFault(_REMEMBERS.format("the same arguments give another u"))


@claim(
    "convergence.stability",
    source="The energy of the wave equation",
    formula=r"\mathbb{E}\,|U(t,x+h)-2U(t,x)+U(t,x-h)|^2\propto t\quad(h\ll t)",
    in_paper=False,
    needs=given_noise,
)
def stability(lab: Lab) -> Finding:
    """The shortest waves grow no faster than the noise feeds them."""
    levels, declared, comparisons = lab.study.levels, lab.study.declared(lab.hurst), []
    model, grids = declared or problems.additive(lab.hurst), levels.grids
    # A coarse grid goes first: on the others an unstable solver may overflow and raise.
    groups = [grids[-3:-2], grids[-1:]] if declared else [grids[:1], grids[1:]]
    for index, chosen in enumerate(groups):
        probe = Growth(f"growth {index}", lab.hurst, levels, model, tuple(chosen), bool(declared))
        for grid, growth in zip(chosen, lab.once(probe).wide["growth"][0], strict=True):
            if not growth <= GROWTH:
                seen = f"short waves grew {growth:.3g} times in {grid.nt // 2} steps"
                raise unstable(grid, model.speed, seen)
            label = f"growth from half time to the end, dx = 1/{1 / grid.dx:.4g}"
            comparisons.append(between(label, float(growth), high=GROWTH))
    return Finding(comparisons[::-1])
