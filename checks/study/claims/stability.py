"""The second check, on which all later ones rest: the shortest waves do not grow."""

from dataclasses import replace

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import Hung, SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.study.diagnosis.cause import without_limit
from roughwave.checks.study.laboratory.lab import FEW_STEPS, StudyLab, on_each_problem
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.inputs import SeededNoise
from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.grid import Grid

GROWTH = 4  # the true solution's short waves grow by √2 when the time doubles
GROWTH_ON_OWN_NOISE = 100  # two paths then differ, and a varying F can make one far the rougher
ALIKE = 10  # times the plain scheme's short waves, at a Courant number that is advised
GRADUAL = 16  # steps that an unstable scheme takes at least, before it overflows
ROUGHER = 1000  # times the plain scheme's short waves; no right scheme comes near it


@claim(
    "convergence.stability",
    brief="short waves do not grow",
    source="The energy of the equation",
    formula=r"\mathbb{E}\,|U(t,x+h)-2U(t,x)+U(t,x-h)|^2=O(t)\quad(h\ll t)",
    in_paper=False,
)
@on_each_problem
def stability(lab: StudyLab, problem: Problem) -> Finding:
    """The shortest waves grow no faster than the noise feeds them."""
    most = _most(lab)
    comparisons: list[Comparison] = []
    # A coarse grid goes first: on a fine one an unstable solver may overflow and raise.
    for grid in problem.ladder.grids[-3::2]:
        overflow = None
        while True:
            try:
                growth, size = _growth(lab, problem, grid)
                break
            except NotFinite as fault:
                if overflow:
                    fault.discard()
                overflow, grid = overflow or fault, replace(grid, nt=grid.nt // 2)
                if grid.nt < FEW_STEPS:
                    raise SolverFault(f"{overflow}{without_limit(lab)}") from None
        if not growth <= most:
            if overflow:
                overflow.discard()
            seen = f"Short waves grew {growth:.3g} times in {grid.nt - grid.nt // 2} steps."
            raise SolverFault(_why(lab, problem, seen, grid.nt >= GRADUAL))
        if overflow:
            raise SolverFault(_why(lab, problem, str(overflow), False))
        where = f"dx = 1/{1 / grid.dx:.4g}"
        rough = f"Short waves are {size:.3g} times as large as a right scheme's, but do not grow."
        comparisons[:0] = [
            between(f"growth from half time to the end, {where}", growth, high=most),
            evidence(f"short waves over a right scheme's, {where}", size, ROUGHER, rough),
        ]
    return Finding(comparisons)


def _growth(lab: StudyLab, problem: Problem, grid: Grid) -> tuple[float, float]:
    """Of the short waves in the second half of a run, and their size over the plain scheme's."""
    half, seed = replace(grid, nt=grid.nt // 2), lab.sampler.seed
    noise = lab.study.noise(problem, seed, rows=range(grid.nt))
    theirs = np.vstack(lab.solve([(problem, half, noise), (problem, grid, noise)]))
    dW = SeededNoise(problem.equation.noise, seed).on(grid)
    ours = problem.equation.plain(grid, dW, steps=(half.nt, grid.nt))[0]
    window = problem.ladder.window(grid)
    bends = np.abs(np.diff(np.array([theirs, ours])[..., window], 2))
    # A smooth noise may make no short waves at all, and rounding is then all that there is.
    (middle, end), (plain_middle, plain_end) = bends.mean(axis=-1) + lab.rounding(problem, grid.nt)
    # A solver that is too quiet at first is not unstable, nor one that grows as the solution does.
    allowed = max(middle, plain_middle) * max(1, plain_end / (plain_middle or plain_end) / 2**0.5)
    return float(end / (allowed or plain_end)), float(end / plain_end)


def _why(lab: StudyLab, problem: Problem, seen: str, is_gradual: bool) -> str:
    """A term that is far too large makes u explode too, and sooner than an unstable step does."""
    if cause := without_limit(lab):
        return seen + cause
    courant, way_out = problem.equation.grids.courant(problem.ladder.grids[0]), ""
    unstable = f"The run is unstable at Courant number {courant:.3g}. {seen}"
    for lower in (problem.equation.grids.default_courant / parts for parts in (1, 2, 4)):
        if lower < 0.99 * courant:
            if _is_stable(lab, problem, lower):
                return f"{unstable} Use --courant {lower:g}, at which it is stable."
            way_out = f" It is no better at --courant {lower:g}."
    return (unstable if is_gradual else seen) + way_out


def _is_stable(lab: StudyLab, problem: Problem, courant: float) -> bool:
    """On the finest grid, and for the whole time unless that takes far more steps."""
    grid = problem.ladder.grids[-1]
    parts = problem.equation.grids.courant(grid) / courant
    grid = replace(grid, nt=round(grid.nt * min(parts, 8)), dt=grid.dt / parts)
    try:
        growth, size = _growth(lab, problem, grid)
    except Hung:
        raise
    except SolverFault as fault:
        fault.discard()
        return False
    return growth <= _most(lab) and size <= ALIKE


def _most(lab: StudyLab) -> float:
    return GROWTH_ON_OWN_NOISE if lab.study.settings.own_noise else GROWTH
