"""Whether the declared condition holds at the ends, and what a wall of first order costs.

The condition's defect must be small, or fall with the step. `smooth/walls.py` defines it.

Two slips vanish in the limit, and get only a remark: a wall that stands a part of a cell off, and a
wrong weight of the noise in the end cells.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, Undecided
from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.engine.results import Measurement
from roughwave.checks.study.diagnosis.cause import cause_of
from roughwave.checks.study.laboratory.lab import (
    Study,
    StudyLab,
    on_each_problem,
)
from roughwave.checks.study.laboratory.response import responses_to, shares_of
from roughwave.checks.study.own_noise.rows import evidence_of
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.smooth.limit import Limit
from roughwave.checks.study.smooth.refinement import limits_of
from roughwave.checks.study.smooth.walls import (
    NEGLIGIBLE_WALL_DEFECT,
    defects,
    lasting_defect,
    near_ends,
)
from roughwave.checks.study.unknown_noise.ends import ends_finding
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# The verdict.
_MOST_WALL_DEFECT = 0.25  # for a pass. A wall that stands a cell off has a few hundredths
_MOST_WALL_ROUNDING = 1e-3  # of u's motion, on a grid that is used

# The remarks. The bounds on a wall's offset were chosen on the test solvers.
_MOST_FIRST_ORDER = 1.5  # an order above this is not of the first
_LEAST_OFFSET = 0.3  # cells, by which a wall must stand off to be reported
_MOST_OFFSET = 3  # cells
_OFFSET_AGREEMENT = 0.25  # of the offset, by which the two finest grids may differ
_HALF_CELL_TOLERANCE = 0.1  # cells: so near to half a cell, the points may be centres
_END_WEIGHT_TOLERANCE = 0.15  # by which first-order schemes differ between cells two apart
_END_KICK_SIZE = 0.01  # of u's size, by which a kick moves it


def _has_walls(study: Study) -> str:
    """Say what the study lacks for this check, or give "" if it lacks nothing."""
    problem = study.main_problem(next(iter(study.problems)))
    return "" if problem.ladder.boundary else "--boundary"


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
    data do not fit the walls. On the solver's own noise, it is read off the rows themselves.
    """
    if lab.study.settings.own_noise:
        return ends_finding(evidence_of(lab, problem))
    limits = limits_of(lab, [problem.noiseless, problem.forced])
    noiseless, forced = limits
    grids = _usable_grids(lab, problem, noiseless, forced)
    responses = [forced.final(grid) - noiseless.final(grid) for grid in grids]
    if not all(np.ptp(u[1:-1]) for u in responses[-3:]):
        raise Undecided("The smooth forcing does not move u, so the ends show nothing.")
    coarse = defects(grids[-3], responses[-3], problem.ladder.boundary)
    fine = defects(grids[-1], responses[-1], problem.ladder.boundary)
    comparisons = []
    for name in fine:
        comparisons += _judge_defect(name, coarse[name], fine[name])

    # A wall in the wrong place keeps its condition, but it changes the limit.
    wrong = [limit for limit in limits if problem.has_smooth_limit and limit.verdict.is_wrong]
    is_moved = bool(wrong) and cause_of(lab, limits).moves_ends
    if is_moved:
        for limit in wrong:
            comparisons += limit.verdict.comparisons(limit.problem.label)

    def explain(measured: Sequence[Measurement]) -> str:
        if is_moved:
            return str(cause_of(lab, limits))
        name = next(
            name
            for name in fine
            if lasting_defect(coarse[name], fine[name]) > NEGLIGIBLE_WALL_DEFECT
        )
        return (
            f"The {grids[0].boundary} boundary condition does not hold: the {name} is "
            f"{fine[name]:.2g}, and does not fall with the step."
        )

    remarks = []
    if problem.has_smooth_limit and not wrong:
        remarks = _slips(lab, problem, forced, grids, responses)
    return Finding(comparisons, explain=explain, remarks=" ".join(remarks))


def _usable_grids(lab: StudyLab, problem: Problem, noiseless: Limit, forced: Limit) -> list[Grid]:
    """List the grids that both limits have, without fine ones on which rounding is large."""
    grids = [grid for grid in forced.ladder.grids if grid in noiseless.ladder.grids]
    most_rounding = _MOST_WALL_ROUNDING * forced.motion
    while len(grids) > 3 and lab.rounding(problem, grids[-1].nt) > most_rounding:
        grids.pop()
    return grids


def _judge_defect(name: str, coarse: float, fine: float) -> list[Comparison]:
    large = f"The {name} falls, but is still {fine:.2g}. Use --profile standard."
    return [
        evidence(name, fine, _MOST_WALL_DEFECT, large),
        between(f"{name}, if it stays", lasting_defect(coarse, fine), high=NEGLIGIBLE_WALL_DEFECT),
    ]


def _slips(
    lab: StudyLab,
    problem: Problem,
    forced: Limit,
    grids: Sequence[Grid],
    responses: Sequence[Array],
) -> list[str]:
    """Give a remark for each slip at the ends that vanishes in the limit."""
    remarks = []
    # A wall's place is read off second differences, which single precision may not hold.
    if lab.rounding(problem, grids[-1].nt) < forced.motion / grids[-1].nx ** 2:
        remarks += _displaced_walls(grids, responses, forced)
    has_end_cells = lab.study.settings.points != "interior"
    if has_end_cells:
        remarks += _end_weights(lab, forced, grids[-2])
    return remarks


def _wall_offsets(grid: Grid, u: Array) -> Array:
    """Give the distance inside each wall, in cells, at which its condition really holds.

    It is Newton's step towards the zero: −u/u_x at a fixed wall, and −u_x/u_xx at a free one.
    """
    derivative = 1 if grid.boundary == "neumann" else 0
    with np.errstate(all="ignore"):
        ends = near_ends(grid, u)
        return np.asarray(-ends[:, derivative] / ends[:, derivative + 1])


def _displaced_walls(grids: Sequence[Grid], responses: Sequence[Array], forced: Limit) -> list[str]:
    """Say where a condition holds if not on its wall, when the two finest grids agree on that."""
    if grids[0].boundary == "periodic" or forced.order is None or forced.order > _MOST_FIRST_ORDER:
        return []
    coarse = _wall_offsets(grids[-2], responses[-2])
    fine = _wall_offsets(grids[-1], responses[-1])
    places = []
    for side, cells, before in zip(("left", "right"), fine, coarse, strict=True):
        is_off = _LEAST_OFFSET < abs(cells) < _MOST_OFFSET
        if is_off and math.isclose(cells, before, rel_tol=_OFFSET_AGREEMENT):
            way = "in" if cells > 0 else "out"
            places.append(f"the {side} wall acts as if it stood {abs(cells):.1f} dx further {way}")
    if not places:
        return []
    cost = f"That limits the order with smooth forcing to 1; it is {forced.order:.2f} here."
    if grids[0].on_walls and np.allclose(fine, -0.5, atol=_HALF_CELL_TOLERANCE):
        cost += " If its points are the centres of cells, give --points centres."
    return [f"The solver converges, but {' and '.join(places)}. {cost}"]


@dataclass(frozen=True)
class _Kick:
    """A smooth forcing, with `size` added to one entry of its dW."""

    background: Forcing
    cell: tuple[int, int]  # the step and the point
    size: float

    def on(self, grid: Grid) -> Array:
        dW = self.background.on(grid)
        dW[self.cell] += self.size
        return dW


def _end_weights(lab: StudyLab, forced: Limit, grid: Grid) -> list[str]:
    """Say if the noise has a wrong weight in the cells at two free ends.

    The weight is the response to one kick in an end cell, over that to the same kick two cells
    further in. Each response is taken as a share of the plain scheme's.
    """
    problem = forced.problem
    if forced.ladder.boundary != "neumann":
        return []
    assert problem.forcing
    time_scales = problem.equation.time_scales
    size = _END_KICK_SIZE * problem.scales.size / problem.scales.weight
    size *= time_scales.reach(problem.span) / time_scales.response(problem.span)
    step = problem.last_span(grid) + 2
    kicks = [_Kick(problem.forcing, (step, point), size) for point in (0, 2, -1, -3)]
    found = responses_to(lab, problem, grid, kicks, problem.forcing)

    responses = np.array([found.solver, found.plain])
    of_solver, of_plain = forced.ladder.modes(grid, responses, problem.slow_modes(grid, 1))
    shares = shares_of(of_solver, of_plain)
    at_ends = shares[::2]
    further_in = shares[1::2]
    weights = at_ends / (further_in + 1e-300)
    if not np.any(np.abs(weights - 1) > _END_WEIGHT_TOLERANCE):
        return []
    # Adding 0.0 turns −0 into 0.
    left, right = (f"{round(weight, 1) + 0.0:.0%}" for weight in weights)
    return [
        f"The noise in the end cells has {left} of its weight on the left, and {right} on the "
        f"right. Those cells are {'dx/2' if grid.on_walls else 'dx'} wide. This error vanishes "
        "in the limit, but it lowers the order of smooth averages of u to H."
    ]
