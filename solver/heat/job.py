"""Paths of the heat equation at the points of a grid, on a lattice that is fine enough.

The lattice's nodes include the grid's points, and its steps end at the grid's times. A linear
equation with additive noise needs no more. For any other, the pilot says what it needs.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import require_within, whole
from roughwave.solver.grid import Grid
from roughwave.solver.heat.data import not_finite
from roughwave.solver.heat.lattice import (
    MOST_CELLS,
    MOST_STEPS,
    HeatLattice,
    is_linear_and_additive,
)
from roughwave.solver.heat.steps import approaching, graded
from roughwave.solver.heat.trial import HeatTrial
from roughwave.solver.jobs import BATCH_NODES, MOST_NOISE_VALUES, SimulationJob
from roughwave.solver.magnitudes import require_distinct_points, require_moderate, require_not_huge
from roughwave.solver.pde import HeatPde
from roughwave.solver.pilot.estimate import BOUND, WHY_SO_MANY
from roughwave.solver.pilot.horizons import horizons
from roughwave.solver.pilot.memory import remembered
from roughwave.solver.pilot.search import search
from roughwave.solver.progress import Progress

_FEWEST_CELLS = 32
_BATCH_CELLS = 1 << 14  # paths × cells in a step: they stay in the cache
# Where the noise's modes are correlated, the short waves are drawn as if they were not. So the
# cells are this many times narrower, and the short waves matter less near an end.
_NARROWER = 3
_WATCH_EVERY = 16  # outputs between two checks of the step's stability
_FASTER_THAN_DRIFT = 4  # a linear drift then shifts the short waves' rate by at most 1/4π², or 2.5%
# The most of slope · step for a linear drift that makes correlated modes grow. They grow at
# different rates, so they move apart within a longer step.
_MOST_GROWTH = 0.5
_COUNTABLE_CELLS = 1e18  # far beyond the limit, but finite, so that a refusal can give a number
_ROUNDING = 1e-9  # a count that is this little above a whole number is not rounded up


class Need(NamedTuple):
    """Up to the `horizon`, the steps must be as short as the graded ones of that `fineness`."""

    horizon: float
    fineness: int


@dataclass(frozen=True)
class HeatJob(SimulationJob):
    pde: HeatPde
    grid: Grid
    cells: int
    needs: tuple[Need, ...] = ()
    factor: int = 1  # the user's substeps. The steps are factor² times shorter than they need be

    @property
    def shape(self) -> tuple[int, int]:
        return self.grid.shape

    @property
    def batch_size(self) -> int:
        return max(1, min(_BATCH_CELLS // self.cells, BATCH_NODES // math.prod(self.shape)))

    @property
    def noise_values(self) -> int:
        return self.steps * self.cells

    @property
    def substeps(self) -> int:
        return self.factor

    @property
    def refinement(self) -> str:
        if (self.cells, self.steps) == (self.grid.cells, self.grid.nt):
            return ""
        why = f"To keep the error under {BOUND:.0%}"
        if self.factor > 1:
            why = f"With {self.factor} substeps"
        return f"{why}, the lattice was refined to {self.cells:,} cells and {self.steps:,} steps."

    @cached_property
    def _finenesses(self) -> Array:
        """For each output, dt over the longest step that may lead to it."""
        t, fineness = self.grid.t[1:], np.ones(self.grid.nt)
        for need in self.needs:
            graded_step = np.sqrt(t * need.horizon) / need.fineness
            applies = t < need.horizon + self.grid.dt / 2
            fineness = np.maximum(fineness, np.where(applies, self.grid.dt / graded_step, 1))
        if not self.pde.noise.has_independent_modes(self.grid) and (line := self.pde.drift.line):
            fineness = np.maximum(fineness, line.slope * self.grid.dt / _MOST_GROWTH)
        fineness = np.ceil(self.factor**2 * fineness - _ROUNDING)
        fineness[0] = 2 ** np.ceil(np.log2(fineness[0]))  # graded steps need a power of 2
        return fineness

    @cached_property
    def _shortest_approach(self) -> float:
        """The last step before an output. Modes that get correlated kicks need a short one."""
        grid, nu = self.grid, self.pde.diffusivity
        if not self.pde.noise.has_independent_modes(grid):
            return (grid.length / self.cells / np.pi) ** 2 / nu
        if self.pde.F.depends_on:  # then only the waves that the grid itself shows need it
            return grid.dx**2 / (2 * nu)
        return math.inf

    @cached_property
    def steps(self) -> int:
        """The number of steps in `steps_of_outputs`, without listing them all.

        It must be exact, since it says how much noise is drawn.
        """
        values, counts = np.unique(self._finenesses, return_counts=True)
        last_steps = [len(approaching(self.grid.dt / n, self._shortest_approach)) for n in values]
        first = int(self._finenesses[0])
        # A job beyond the limit is refused, so its graded steps are too many to be worth listing.
        grading = len(graded(1.0, first)) - first if first <= MOST_STEPS else 0
        return int(counts @ (values - 1 + last_steps)) + grading

    def steps_of_outputs(self) -> Iterator[list[float]]:
        """For each output, the steps from the one before."""
        dt = self.grid.dt
        for n, fineness in enumerate(map(int, self._finenesses)):
            *early, last = [dt / fineness] * fineness if n else graded(dt, fineness)
            yield early + approaching(last, self._shortest_approach)

    def require_within_limits(self, replicates: int) -> None:
        way_out = "Use a shorter time or interval, or fewer substeps or replicates."
        if self.needs:
            way_out = f"{WHY_SO_MANY} {HeatTrial.way_out}"
        require_within(
            (self.cells, MOST_CELLS, "lattice steps across"),
            (self.grid.nt, MOST_STEPS, "time steps"),
            way_out=way_out,
        )
        require_within(
            (self.steps, MOST_STEPS, "time steps"),
            (replicates * self.noise_values, MOST_NOISE_VALUES, "noise values"),
            way_out=way_out,
        )

    @np.errstate(all="ignore")  # the lattice reports what is not finite, once and in words
    def draw(self, count: int, rng: np.random.Generator, progress: Progress) -> Array:
        grid, lattice = self.grid, HeatLattice(self.pde, self.grid, self.cells)
        points = np.rint((grid.x - grid.left) / lattice.nodes.dx).astype(int)
        paths = np.empty((count, *grid.shape))
        paths[:, 0] = _first_row(self.pde, grid)
        state, noises = lattice.start(count), lattice.noises(self.steps, count, rng)
        for n, steps in enumerate(self.steps_of_outputs(), 1):
            t = (n - 1) * grid.dt
            for dt in steps:
                state = lattice.step(state, t, dt, next(noises), lattice.white_noise(count, rng))
                t += dt
                progress.stepped(count * self.cells)
            u = lattice.values(state, t, lattice.short_noise(count, rng))
            if (grid.nt - n) % _WATCH_EVERY == 0:
                lattice.require_stable(u, t, max(steps))
            paths[:, n] = u[:, points]
        return paths


def heat_job(
    pde: HeatPde, grid: Grid, replicates: int, substeps: int | None, progress: Progress
) -> HeatJob:
    """Choose the heat equation's lattice beneath a grid.

    `substeps` divides the width of the chosen cells, and its square divides the steps.
    """
    factor = 1 if substeps is None else whole("substeps", substeps)
    for name, number in {"diffusivity": pde.diffusivity, "dx": grid.dx, "dt": grid.dt}.items():
        require_moderate(name, number)
    require_not_huge("theta", pde.theta)
    require_distinct_points(grid.x0, grid.dx)
    job = HeatJob(pde, grid, own_cells(pde, grid))
    job.require_within_limits(replicates)
    _first_row(pde, grid)  # it refuses data that are not finite, before the pilot starts
    if not is_linear_and_additive(pde):
        interval = grid.left, grid.right
        cells, needs = remembered(pde, grid, interval, lambda: _measured(job, progress))
        job = replace(job, cells=cells, needs=needs)
    job = replace(job, cells=factor * job.cells, factor=factor)
    job.require_within_limits(replicates)
    return job


def own_cells(pde: HeatPde, grid: Grid) -> int:
    """The fewest cells whose short waves forget themselves between two outputs, and faster than a
    linear drift acts. Their rate is then π² times that of either."""
    line = pde.drift.line
    fastest = max(1 / grid.dt, _FASTER_THAN_DRIFT * abs(line.slope) if line else 0)
    widest = min((pde.diffusivity / fastest) ** 0.5, grid.dx)
    if not pde.noise.has_independent_modes(grid):
        widest /= _NARROWER
    return _fitting(grid, max(_FEWEST_CELLS, min(grid.length / widest, _COUNTABLE_CELLS)))


def _fitting(grid: Grid, cells: float) -> int:
    """At least that many cells, in an even number, with a node on each of the grid's points."""
    unit = 2 * grid.cells if grid.points == "centres" or grid.cells % 2 else grid.cells
    return unit * math.ceil(cells / unit - _ROUNDING)


def _measured(job: HeatJob, progress: Progress) -> tuple[int, tuple[Need, ...]]:
    """The cells and the steps that the pilot asks for."""
    grid = job.grid
    for time in horizons(grid.dt, grid.nt * grid.dt):
        trial = HeatTrial(job.pde, grid, job.cells, time)
        # The job has a step for each output. The graded steps of each later horizon reach back to
        # this one too, where their fineness is smaller by the root of the two times' ratio.
        inherited = [need.fineness * (time / need.horizon) ** 0.5 for need in job.needs]
        free = int(math.log2(max([time / grid.dt, *inherited]))), int(math.log2(job.cells))
        in_time, in_space = search(trial, free, progress)
        cells = max(job.cells, _fitting(grid, 2**in_space))
        job = replace(job, cells=cells, needs=(*job.needs, Need(time, 2**in_time)))
        job.require_within_limits(1)
    return job.cells, job.needs


def _first_row(pde: HeatPde, grid: Grid) -> Array:
    """u at time 0, at which a fixed end already holds."""
    with np.errstate(all="ignore"):
        u = pde.u0(grid.x)
    if grid.on_walls and grid.boundary == "dirichlet":
        u[[0, -1]] = 0
    if not np.isfinite(u).all():
        raise not_finite(grid.left, grid.right)
    return u
