"""Whether the declared condition holds at the ends, and what a wall of first order costs."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import between, evidence
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.diagnosis.cause import cause_of
from roughwave.checks.study.laboratory.lab import Study, StudyLab, given_noise, on_each_problem
from roughwave.checks.study.laboratory.response import (
    responses_to,
    shares_of,
)
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.smooth.extrapolation import Limit, limits_of
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# A defect is the value or the slope at a wall, over the largest inside.
DEFECT = 0.03  # a defect as small as this need not fall any more
BOUND = 0.25  # a wall that stands a cell off has a defect of a few hundredths on the finest grid
FALL = 0.5  # of a defect over two halvings; right walls are of order 1, and leave ¼
SECOND_ORDER = 1.5  # an order above this is not of the first
END_WEIGHT = 0.15  # by which first-order schemes differ between cells that are two apart
_ROUNDED = 1e-3  # of the change of u from one point to the next, that its rounding may be


def _has_walls(study: Study) -> str:
    problem = study.main_problem(next(iter(study.problems)))
    return given_noise(study) or ("" if problem.ladder.boundary else "--boundary")


@claim(
    "convergence.boundary",
    brief="the boundary condition holds",
    source="The declared problem",
    formula=r"u=0\quad\text{or}\quad u_x=0\quad\text{or}\quad u(A)=u(B),\ u_x(A)=u_x(B)",
    in_paper=False,
    needs=_has_walls,
    rests_on="convergence.equation",
)
@on_each_problem
def boundary(lab: StudyLab, problem: Problem) -> Finding:
    """The declared condition holds at both ends in the limit, and the ends are where it says.

    The condition is read off the response to the smooth forcing, which is smooth even where the
    data do not fit the walls.
    """
    limits = noiseless, forced = limits_of(lab, [problem.noiseless, problem.forced])
    grids = [grid for grid in forced.ladder.grids if grid in noiseless.ladder.grids]
    while len(grids) > 3 and lab.rounding(problem, grids[-1].nt) > _ROUNDED * forced.size:
        grids.pop()
    responses = [forced.final(grid) - noiseless.final(grid) for grid in grids]
    if not all(np.ptp(u[1:-1]) for u in responses[-3:]):
        raise Undecided("The smooth forcing does not move u, so the ends show nothing.")
    comparisons, (coarse, fine) = [], (_defects(grids[k], responses[k]) for k in (-3, -1))
    for name, defect in fine.items():
        large = f"The {name} falls, but is still {defect:.2g}. Use --profile standard."
        comparisons += [
            evidence(name, defect, BOUND, large),
            between(f"{name}, if it stays", defect * (defect > FALL * coarse[name]), high=DEFECT),
        ]
    wrong = [limit for limit in limits if limit.is_wrong]
    is_moved = bool(wrong) and cause_of(lab, limits).moves_ends
    if is_moved:
        comparisons += [each for limit in wrong for each in limit.comparisons()]

    def explain(measured: Sequence[Measurement]) -> str:
        if is_moved:
            return cause_of(lab, limits).words
        name = next(name for name in fine if fine[name] > max(DEFECT, FALL * coarse[name]))
        return (
            f"The {grids[0].boundary} boundary condition does not hold: the {name} is "
            f"{fine[name]:.2g}, and does not fall with the step."
        )

    has_end_cells = lab.study.settings.points != "interior"
    costs = [] if wrong or not has_end_cells else _end_weights(lab, forced, grids[-2])
    # A wall's place is read off second differences, which single precision may not hold.
    if not wrong and lab.rounding(problem, grids[-1].nt) < forced.size / grids[-1].nx ** 2:
        costs[:0] = _displaced(grids, responses, forced)
    return Finding(comparisons, explain=explain, remarks=" ".join(costs))


def _near_ends(grid: Grid, u: Array) -> Array:
    """u, dx·u_x and dx²·u_xx at each end, looking inwards, from the second to the fourth point
    inside. The points on and beside a wall may keep its condition even where it is misplaced."""
    is_centred = grid.points == "centres"
    right = np.append(u[1:], u[0]) if grid.boundary == "periodic" and not is_centred else u
    nearest = np.array([u[2:5], right[-3:-6:-1]]).T
    taylor = np.vander(np.arange(2, 5) + is_centred / 2, increasing=True) / [1, 1, 2]
    return np.linalg.solve(taylor, nearest).T


def _defects(grid: Grid, u: Array) -> dict[str, float]:
    ends = _near_ends(grid, u)
    values, slopes = ends[:, 0] / np.abs(u).max(), ends[:, 1] / np.abs(np.diff(u[1:-1])).max()
    if grid.boundary == "periodic":
        found = {"jump of u": values[0] - values[1], "jump of u_x": slopes.sum()}
        return {f"relative {name} between the ends": abs(x) for name, x in found.items()}
    name, defects = ("value of u", values) if grid.boundary == "dirichlet" else ("slope", slopes)
    pairs = zip(("left", "right"), defects, strict=True)
    return {f"relative {name} at the {side} wall": abs(x) for side, x in pairs}


def _displaced(grids: Sequence[Grid], responses: Sequence[Array], forced: Limit) -> list[str]:
    """Where the condition holds if not on the wall, when the two finest grids agree on that."""
    if grids[0].boundary == "periodic" or forced.order is None or forced.order > SECOND_ORDER:
        return []
    k = int(grids[0].boundary == "neumann")
    with np.errstate(all="ignore"):
        ends = (_near_ends(grids[level], responses[level]) for level in (-2, -1))
        coarse, fine = (-each[:, k] / each[:, k + 1] for each in ends)
    places = [
        f"the {side} wall acts as if it stood {abs(cells):.1f} dx further "
        + ("in" if cells > 0 else "out")
        for side, cells, before in zip(("left", "right"), fine, coarse, strict=True)
        if 0.3 < abs(cells) < 3 and math.isclose(cells, before, rel_tol=0.25)
    ]
    cost = f"That limits the order with smooth forcing to 1; it is {forced.order:.2f} here."
    if grids[0].on_walls and np.allclose(fine, -0.5, atol=0.1):
        cost += " If its points are the centres of cells, give --points centres."
    return [f"The solver converges, but {' and '.join(places)}. {cost}"] * bool(places)


@dataclass(frozen=True)
class _Kick:
    background: Forcing
    cell: tuple[int, int]
    size: float

    def on(self, grid: Grid) -> Array:
        dW = self.background.on(grid)
        dW[self.cell] += self.size
        return dW


def _end_weights(lab: StudyLab, forced: Limit, grid: Grid) -> list[str]:
    """The response to one kick in an end cell, over that to the same kick two cells further in.
    Each is taken as a share of the plain scheme's."""
    problem, ladder = forced.problem, forced.ladder
    if ladder.boundary != "neumann":
        return []
    assert problem.forcing
    row, span = problem.last_span(grid) + 2, problem.span
    size = 0.01 * problem.scales.size / problem.scales.weight
    size *= problem.equation.time_scales.reach(span) / problem.equation.time_scales.response(span)
    kicks = [_Kick(problem.forcing, (row, cell), size) for cell in (0, 2, -1, -3)]
    found = responses_to(lab, problem, grid, kicks, problem.forcing)
    changes = np.array([found.solver, found.plain])
    shares = shares_of(*ladder.modes(grid, changes, problem.slow_modes(grid, 1)))
    weights = shares[::2] / (shares[1::2] + 1e-300)
    if not (np.abs(weights - 1) > END_WEIGHT).any():
        return []
    left, right = (f"{round(weight, 1) + 0.0:.0%}" for weight in weights)
    return [
        f"The noise in the end cells has {left} of its weight on the left, and {right} on the "
        f"right. Those cells are {'dx/2' if grid.on_walls else 'dx'} wide. This error vanishes "
        "in the limit, but it lowers the order of smooth averages of u to H."
    ]
