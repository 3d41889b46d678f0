"""Rows of u from a solver that draws its own noise, and the evidence that they give.

A solver that returns only its last row is called again for each row, with fewer steps. That gives
the rows of one path only if the same seed then gives the same noise in the steps that are left.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.ndimage import gaussian_filter1d

from roughwave.checks.engine.findings import Undecided
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment, batch_of
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.wide_grids import wide_grid
from roughwave.checks.study.unknown_noise.calibration import Calibration, calibrated
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.fields import Unit
from roughwave.checks.study.unknown_noise.frame import Frame
from roughwave.checks.study.unknown_noise.sums import Sums, sums_of
from roughwave.checks.study.unknown_noise.tolerances import Tolerances
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

NEEDS_ALL_ROWS = (
    "The solver returns only its last row, and a call with fewer steps does not repeat its noise. "
    "So its equation cannot be read. Let it return all rows of u."
)

# The size of a path: its fewest points, and its fewest and most steps. They set a study's time.
_WITH_ALL_ROWS = (128, 256, 1024)
_WITH_A_SMOOTH_NOISE = (64, 256, 2048)  # short waves then show nothing, and a long time does
_ROW_BY_ROW = (64, 64, 80)  # N rows then take N²/2 steps
QUICK_ROW_PATHS = 32
_CALIBRATING_PATHS = 8

# The coarse paths that show a drift. They are choices, which set a study's time.
_STEPS_FOR_A_DRIFT = 1 << 17  # of all the paths
_FEWEST_STEPS_FOR_A_DRIFT, _MOST_STEPS_FOR_A_DRIFT = 64, 1024  # of one path
_MOST_PATHS_FOR_A_DRIFT = 512

# Two runs with the same seed have so many steps, on so many cells. If they share their noise, their
# long waves have a correlation of 0.88 or more.
_STEPS_OF_TWO_RUNS = (32, 41)
_CELLS_OF_TWO_RUNS = 512
_SEEDS_OF_TWO_RUNS = 12
_LEAST_CORRELATION = 0.7


def _more_rows(factor: int) -> str:
    return f"Use --effort {factor}, which draws {factor} times as many paths."


# Each lies a little under the least fault that the manual says will fail.
TOLERANCES = Tolerances(
    diffusivity=0.15,
    squared_speed=0.04,
    share_of_a_kick=0.3,
    amplitude=0.025,
    spectrum=None,  # the short run on a wide grid tests it
    weight=0.08,
    place=None,  # and that too
    more_rows=_more_rows,
)
NO_EVIDENCE_OF_U_XX = replace(TOLERANCES, diffusivity=None, squared_speed=None)


def gives_rows(lab: StudyLab, problem: Problem) -> bool:
    """Say whether the solver gives all rows of a path, in one call or in many."""
    if lab.has_all_rows:
        return True
    return lab.sampler.remembered(("prefix", problem), lambda: _repeats_its_noise(lab, problem))


def _repeats_its_noise(lab: StudyLab, problem: Problem) -> bool:
    grid = wide_grid(problem, _CELLS_OF_TWO_RUNS)
    reach = problem.equation.time_scales.reach(_STEPS_OF_TWO_RUNS[-1] * grid.dt)
    grids = [replace(grid, nt=steps) for steps in _STEPS_OF_TWO_RUNS]
    calls = [(problem, each, Draws(seed)) for each in grids for seed in range(_SEEDS_OF_TWO_RUNS)]
    deviations = [
        gaussian_filter1d(u - u.mean(axis=0), reach / grid.dx).ravel()
        for u in np.split(np.vstack(lab.solve(calls)), len(grids))
    ]
    with np.errstate(all="ignore"):
        return bool(np.corrcoef(np.array(deviations))[0, 1] > _LEAST_CORRELATION)


def grid_for_rows(problem: Problem, has_all_rows: bool) -> Grid:
    """Give the coarsest grid of the study's ladder that is fine enough. It may end early."""
    if not has_all_rows:
        points, fewest_steps, most_steps = _ROW_BY_ROW
    elif problem.equation.noise.has_trace:
        points, fewest_steps, most_steps = _WITH_A_SMOOTH_NOISE
    else:
        points, fewest_steps, most_steps = _WITH_ALL_ROWS
    ladder = problem.noiseless.ladder
    grid = ladder.grids[0]

    def is_fine_enough(grid: Grid) -> bool:
        frame = _frame(problem, grid)
        resolves = frame.x.size >= max(points, 2 * frame.fewest_points)
        return resolves and grid.nt >= fewest_steps

    while not is_fine_enough(grid):
        grid = ladder.halved(grid)
    return _cut_short(problem, grid, most_steps)


def _cut_short(problem: Problem, grid: Grid, most_steps: int) -> Grid:
    """End a grid after so many steps, unless a term depends on t and so must be followed."""
    return grid if "t" in problem.pde.coordinates else replace(grid, nt=min(grid.nt, most_steps))


def _frame(problem: Problem, grid: Grid) -> Frame:
    window = problem.noiseless.ladder.window(grid)
    return Frame(problem, grid, (window.start, window.stop))


@dataclass(frozen=True)
class _Kept:
    u: Array


@dataclass(frozen=True)
class OwnRows(StudyExperiment):
    """Each replicate is one path. Without a calibration, its rows themselves are kept."""

    grid: Grid
    has_all_rows: bool
    draws: str  # names the random streams
    calibration: Calibration | None = field(default=None, compare=False)

    @property
    def name(self) -> str:
        return self.draws

    @property
    def steps(self) -> int:
        """How many steps the solver takes for one path."""
        return self.grid.nt if self.has_all_rows else self.grid.nt * (self.grid.nt + 1) // 2

    @property
    def cost(self) -> float:
        return self.steps * self.grid.nx

    def batch_size(self, subject: object) -> int:
        return batch_of(self.cost)

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        lengths = [self.grid.nt] if self.has_all_rows else range(1, self.grid.nt + 1)
        grids = [replace(self.grid, nt=steps) for steps in lengths]
        for rng in rngs:
            draws = Draws(int(rng.integers(2**63)))
            yield [SolverCall(self.problem.model, grid, draws) for grid in grids], None

    def reduce(self, known: None, solutions: list[Array]) -> _Kept | Sums:
        u = solutions[0][1:] if self.has_all_rows else np.vstack(solutions)
        if self.calibration is None:
            return _Kept(u)
        return sums_of(self.calibration, _unit(self.calibration.frame, u))


def _unit(frame: Frame, u: Array) -> Unit:
    """Make a unit of the rows after each step. Values that we put on the walls are left out."""
    return Unit(u[:, 1:-1] if frame.grid.points == "interior" else u, start=1)


def evidence_of(lab: StudyLab, problem: Problem, tolerances: Tolerances = TOLERANCES) -> Evidence:
    """Sample the solver's paths. All the checks that ask share them."""
    if not gives_rows(lab, problem):
        raise Undecided(NEEDS_ALL_ROWS)
    if "t" in problem.pde.coordinates and not lab.has_all_rows:
        raise Undecided(
            "A term that depends on t needs whole paths. Let the solver return all rows."
        )
    grid = grid_for_rows(problem, lab.has_all_rows)
    paths = OwnRows(problem, lab.pick(1, 4) * QUICK_ROW_PATHS, grid, lab.has_all_rows, "own rows")
    return _evidence_from(lab, paths, tolerances)


def evidence_at_half_the_dt(lab: StudyLab, problem: Problem) -> Evidence | None:
    """Sample a few paths at another ratio of the steps, at which a fixed weight is far off."""
    grid = grid_for_rows(problem, lab.has_all_rows)
    grid = replace(grid, dt=grid.dt / 2)
    paths = OwnRows(problem, QUICK_ROW_PATHS, grid, lab.has_all_rows, "rows at half the dt")
    found = _evidence_from(replace(lab, doublings=0), paths, NO_EVIDENCE_OF_U_XX)
    return None if found.calibration.has_long_memory else found


def evidence_of_the_drift(lab: StudyLab, problem: Problem) -> Evidence | None:
    """Sample many paths on a coarse grid, if the solver returns all rows and the grid suits it.

    Paths show a drift f only as well as the sum of their ∬ (f/θF)² dx dt allows. That does not
    depend on the grid, so the coarsest one gives the most for a step of the solver.
    """
    if not lab.has_all_rows:
        return None
    memory = evidence_of(lab, problem).frame.memory
    ladder = problem.noiseless.ladder
    grid = ladder.grids[0]
    while True:
        frame = replace(_frame(problem, grid), memory=memory)
        if frame.x.size >= frame.fewest_points and grid.nt >= _FEWEST_STEPS_FOR_A_DRIFT:
            break
        grid = ladder.halved(grid)
    grid = _cut_short(problem, grid, _MOST_STEPS_FOR_A_DRIFT)
    affordable = max(QUICK_ROW_PATHS, _STEPS_FOR_A_DRIFT // grid.nt)
    count = lab.pick(1, 4) * min(affordable, _MOST_PATHS_FOR_A_DRIFT)
    paths = OwnRows(problem, count, grid, has_all_rows=True, draws="coarse rows")
    found = _evidence_from(replace(lab, doublings=0), paths, TOLERANCES)
    return None if found.calibration.has_long_memory else found


def _evidence_from(lab: StudyLab, paths: OwnRows, tolerances: Tolerances) -> Evidence:
    key = "calibration", paths.problem, paths.draws
    calibration = lab.sampler.remembered(key, lambda: _calibration(lab, paths))
    if calibration.has_long_memory:
        return Evidence(calibration, None, tolerances)
    return Evidence(calibration, lab.means(replace(paths, calibration=calibration)), tolerances)


def _calibration(lab: StudyLab, paths: OwnRows) -> Calibration:
    problem, grid = paths.problem, paths.grid
    frame = _frame(problem, grid)
    if lab.study.settings.points == "interior":
        inner = grid.divided(grid.intervals, "interior")
        frame = Frame(problem, inner, (0, inner.nx))
    first_paths = [
        replace(paths, replicates=1, draws=f"calibrating path {index} of the {paths.draws}")
        for index in range(_CALIBRATING_PATHS)
    ]
    return calibrated(frame, [_unit(frame, each.first.u) for each in lab.each_once(first_paths)])
