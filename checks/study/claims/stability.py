"""Whether the shortest waves stay small. It is the second check, and all later ones rest on it.

Their size is the mean of |u[j+1] − 2u[j] + u[j−1]|. It is taken at half time and at the end, for
the solver and for the plain scheme. The noise lets it grow like √t, and an unstable scheme lets it
grow exponentially. After a failure, lower Courant numbers are tried, to find one that is stable.
"""

from dataclasses import dataclass, replace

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
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# Bounds on the growth of the short waves, from half time to the end.
_MOST_GROWTH_ON_GIVEN_NOISE = 4  # the true solution's grow by √2 when the time doubles
_MOST_GROWTH_ON_OWN_NOISE = 100  # two paths then differ, and a varying F can make one far rougher

# Bounds on their size, over that of the plain scheme's.
_MOST_SIZE_FOR_A_PASS = 1000  # no right scheme comes near it
_MOST_SIZE_FOR_ADVICE = 10  # at a Courant number that is advised

_GRADUAL_STEPS = 16  # that an unstable scheme takes at least, before it overflows
_MOST_TRIAL_LENGTH = 8  # times the finest grid's steps, in the trial of a lower Courant number


@dataclass(frozen=True)
class _ShortWaves:
    growth: float  # from half time to the end, beyond what the plain scheme's excuse
    size: float  # at the end, over the plain scheme's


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
    grids = problem.ladder.grids
    # A coarse grid goes first: on a fine one an unstable solver may overflow and raise.
    on_coarse = _judge_grid(lab, problem, grids[-3])
    on_fine = _judge_grid(lab, problem, grids[-1])
    return Finding([*on_fine, *on_coarse])


def _judge_grid(lab: StudyLab, problem: Problem, grid: Grid) -> list[Comparison]:
    """Compare the short waves on one grid. Raise a fault if they grow, or if u overflows."""
    most_growth = _most_growth(lab)
    waves, steps, overflow = _before_any_overflow(lab, problem, grid)
    if not waves.growth <= most_growth:  # NaN fails too
        if overflow:
            overflow.discard()
        seen = f"Short waves grew {waves.growth:.3g} times in {steps - steps // 2} steps."
        raise SolverFault(_why(lab, problem, seen, is_gradual=steps >= _GRADUAL_STEPS))
    if overflow:
        raise SolverFault(_why(lab, problem, str(overflow), is_gradual=False))
    where = f"dx = 1/{1 / grid.dx:.4g}"
    rough = f"Short waves are {waves.size:.3g} times as large as a right scheme's, but do not grow."
    return [
        between(f"growth from half time to the end, {where}", waves.growth, high=most_growth),
        evidence(
            f"short waves over a right scheme's, {where}", waves.size, _MOST_SIZE_FOR_A_PASS, rough
        ),
    ]


def _before_any_overflow(
    lab: StudyLab, problem: Problem, grid: Grid
) -> tuple[_ShortWaves, int, NotFinite | None]:
    """Halve the number of steps until u stays finite.

    Give the short waves of that run, its number of steps, and the first overflow if there was one.
    """
    first_overflow = None
    while True:
        try:
            return _short_waves(lab, problem, grid), grid.nt, first_overflow
        except NotFinite as fault:
            if first_overflow:
                fault.discard()
            else:
                first_overflow = fault
            grid = replace(grid, nt=grid.nt // 2)
            if grid.nt < FEW_STEPS:
                raise SolverFault(f"{first_overflow}{without_limit(lab, problem)}") from None


def _short_waves(lab: StudyLab, problem: Problem, grid: Grid) -> _ShortWaves:
    """Measure the solver's short waves at half time and at the end, beside the plain scheme's."""
    half = replace(grid, nt=grid.nt // 2)
    seed = lab.sampler.seed
    noise = lab.study.noise(problem, seed, rows=range(grid.nt))
    solved = np.vstack(lab.solve([(problem, half, noise), (problem, grid, noise)]))
    dW = SeededNoise(problem.equation.noise, seed).on(grid)
    plain = problem.equation.plain(grid, dW, steps=(half.nt, grid.nt))[0]

    window = problem.ladder.window(grid)
    # A smooth noise may make no short waves at all, and rounding is then all that there is.
    rounding = lab.rounding(problem, grid.nt)
    middle, end = _roughness(solved[:, window]) + rounding
    plain_middle, plain_end = _roughness(plain[:, window]) + rounding

    # A solver that is too quiet at first is not unstable, nor one that grows as the solution does.
    start = max(middle, plain_middle)
    plain_growth = plain_end / (plain_middle or plain_end)
    excused = start * max(1, plain_growth / 2**0.5)
    return _ShortWaves(growth=float(end / (excused or plain_end)), size=float(end / plain_end))


def _roughness(rows: Array) -> Array:
    """Give the mean of |u[j+1] − 2u[j] + u[j−1]| for each row."""
    return np.asarray(np.abs(np.diff(rows, 2)).mean(axis=-1))


def _why(lab: StudyLab, problem: Problem, seen: str, is_gradual: bool) -> str:
    """Add a cause or a way out to what was seen of an explosion.

    A term that is far too large makes u explode too, and sooner than an unstable step does. So the
    run is called unstable only if the growth was gradual, or if a lower Courant number helps.
    """
    cause = without_limit(lab, problem)
    if cause:
        return seen + cause
    grids = problem.equation.grids
    courant = grids.courant(problem.ladder.grids[0])
    unstable = f"The run is unstable at Courant number {courant:.3g}. {seen}"
    if lab.study.settings.own_noise:  # its terms cannot be read from a few weak steps
        unstable += " A term that is far too large would do the same."
    tried = ""
    for parts in (1, 2, 4):
        lower = grids.default_courant / parts
        if lower >= 0.99 * courant:  # the factor allows for the rounding of the study's own number
            continue
        if _is_stable(lab, problem, lower):
            return f"{unstable} Use --courant {lower:g}, at which it is stable."
        tried = f" It is no better at --courant {lower:g}."
    if is_gradual:
        return unstable + tried
    return seen + tried


def _is_stable(lab: StudyLab, problem: Problem, courant: float) -> bool:
    """Try a Courant number on the finest grid, for the whole time unless that takes too long."""
    finest = problem.ladder.grids[-1]
    parts = problem.equation.grids.courant(finest) / courant
    steps = round(finest.nt * min(parts, _MOST_TRIAL_LENGTH))
    try:
        waves = _short_waves(lab, problem, replace(finest, nt=steps, dt=finest.dt / parts))
    except Hung:
        raise
    except SolverFault as fault:
        fault.discard()
        return False
    return waves.growth <= _most_growth(lab) and waves.size <= _MOST_SIZE_FOR_ADVICE


def _most_growth(lab: StudyLab) -> float:
    if lab.study.settings.own_noise:
        return _MOST_GROWTH_ON_OWN_NOISE
    return _MOST_GROWTH_ON_GIVEN_NOISE
