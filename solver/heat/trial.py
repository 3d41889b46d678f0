"""The pilot's trial of the heat equation: three lattices, driven by one noise.

The levels (a, b) stand for graded steps of the fineness 2^a, on 2^b cells. Such a lattice is
compared with one that has half the step in time, and with one that has half the step in space.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import require_within
from roughwave.solver.grid import Grid
from roughwave.solver.heat.lattice import MOST_CELLS, MOST_STEPS, HeatLattice
from roughwave.solver.heat.steps import first_step, graded, last_step
from roughwave.solver.noise.normals import normals
from roughwave.solver.pde import HeatPde
from roughwave.solver.pilot.changes import PilotView, Snapshots
from roughwave.solver.pilot.estimate import WHY_SO_MANY
from roughwave.solver.pilot.rates import slopes, typical_slope
from roughwave.solver.pilot.trial import HIGHEST_LEVEL, Levels, Trial
from roughwave.solver.pilot.unseen_noise import UnseenNoise
from roughwave.solver.progress import Progress
from roughwave.solver.terms.features import Intervals, resolving_intervals
from roughwave.solver.terms.scan import Scan

_FEWEST_STEPS, _FEWEST_CELLS = 8, 16
_QUARTERS = 4  # of the horizon. u is compared at their ends, which every graded lattice has
_CELL_WORK, _STEP_WORK = 8, 20_000  # of a step: for each cell of a path, and for a whole batch
_STEPS_PER_FINENESS = 1.5  # graded steps number about ¾ (1 + ½ + ¼ + …) times their fineness
_ROUNDING = 1e-9  # of a quarter: an output that is so little later still counts as at its end


@dataclass(frozen=True)
class HeatTrial(Trial):
    pde: HeatPde
    grid: Grid  # the job's outputs
    cells: int  # that the job has in any case
    time: float

    way_out = "Use a shorter time or interval, a smaller theta or a milder drift."

    @property
    def horizon(self) -> float:
        return self.time

    @property
    def weak_order(self) -> float:
        """What the short waves do beyond their variance is of the order h^2β."""
        return min(1, 2 * self.pde.noise.regularity)

    def start(self) -> Levels:
        """Give the coarsest lattice whose short waves forget themselves in one quarter.

        It never has more cells than the job.
        """
        spread = (self.pde.diffusivity * self.time / _QUARTERS) ** 0.5
        cells = max(_FEWEST_CELLS, self.grid.length / spread)
        in_space = min(math.ceil(math.log2(cells)), int(math.log2(self.cells)))
        return int(math.log2(_FEWEST_STEPS)), in_space

    def work(self, levels: Levels, count: int) -> float:
        fineness, cells = (2.0**level for level in levels)
        return float(_STEPS_PER_FINENESS * fineness * (count * cells * _CELL_WORK + _STEP_WORK))

    def require_allowed(self, levels: Levels) -> None:
        fineness, cells = (2**level for level in levels)
        require_within(
            (fineness, MOST_STEPS, "time steps or more"),
            (cells, MOST_CELLS, "lattice steps across or more"),
            way_out=f"{WHY_SO_MANY} {self.way_out}",
        )

    def resolving(self, levels: Levels, reached: Array | None) -> Levels:
        pde, (in_time, in_space) = self.pde, levels
        terms = pde.drift, pde.F, pde.flux
        in_time = max(in_time, int(math.log2(self._of_the_terms.in_t)))
        in_space = max(in_space, int(math.log2(self._of_the_terms.in_x)))
        if reached is None:
            # The data may have a narrow peak. Only the first step meets it.
            data = self._data
            rate, slope, speed = (np.abs(slopes(g, data.values, data.x, 0)).max() for g in terms)
            step_of = first_step
        else:
            u, x = reached[:, -1], self.grid.divided(2**in_space, "nodes").x
            rate, slope, speed = (typical_slope(g, u, x, self.time) for g in terms)
            step_of = last_step
        # Within the time ν/g′², a flux carries u as far as heat spreads.
        rate = max(rate, speed**2 / pde.diffusivity)

        def is_resolved(time: float) -> bool:
            """Whether in that time the drift changes u, and the noise F, by less than itself."""
            smoothed = pde.noise.smoothed_variance(self.grid, (pde.diffusivity * time) ** 0.5)
            return bool(rate * time <= 1 and pde.theta * slope * (time * smoothed) ** 0.5 <= 1)

        unseen = UnseenNoise(pde.noise, self.grid, (pde.diffusivity * self.time) ** 0.5)

        def is_narrow_enough(cell: float) -> bool:
            forgetting = (cell / np.pi) ** 2 / pde.diffusivity  # the time of the shortest wave
            return is_resolved(forgetting) and unseen.is_regular(cell)

        while in_time < HIGHEST_LEVEL and not is_resolved(self.time * step_of(2**in_time)):
            in_time += 1
        while in_space < HIGHEST_LEVEL and not is_narrow_enough(self.grid.length / 2**in_space):
            in_space += 1
        return in_time, in_space

    @cached_property
    def _of_the_terms(self) -> Intervals:
        domain = self.grid.left, self.grid.right
        return resolving_intervals([self.pde.drift, self.pde.F], domain, self.time)

    @cached_property
    def _data(self) -> Scan:
        return self.pde.u0.scan(self.grid.left, self.grid.right)

    def _quarters(self) -> tuple[list[int], list[int]]:
        """The quarters at whose ends u is compared, and those at which its increments start."""
        one_output = self.grid.dt / self.time * _QUARTERS
        now = [quarter for quarter in range(1, _QUARTERS + 1) if quarter > one_output - _ROUNDING]
        return now, [max(0, quarter - max(1, round(one_output))) for quarter in now]

    def views(self, levels: Levels) -> list[PilotView]:
        nodes = self.grid.divided(2 ** levels[1], "nodes")
        lag = min(max(1, round(self.grid.dx / nodes.dx)), nodes.nx - 1)
        weights = np.ones((len(self._quarters()[0]), nodes.nx))
        return [PilotView(weights, weights, (lag,), self._data.mean_square, oscillates=False)]

    @np.errstate(all="ignore")
    def paths(
        self, levels: Levels, count: int, rng: np.random.Generator, progress: Progress
    ) -> list[Snapshots]:
        fineness, cells = (2**level for level in levels)
        lattice, narrow = (HeatLattice(self.pde, self.grid, n) for n in (cells, 2 * cells))
        steps, half_steps = (graded(self.time, n) for n in (fineness, 2 * fineness))
        coarse = _Run(lattice, steps, count)
        finer_in_time = _Run(lattice, half_steps, count)
        finer_in_space = _Run(narrow, steps, count)
        runs = [coarse, finer_in_time, finer_in_space]

        # Some waves are short for `lattice`, but are modes of `narrow`. To give all runs the same
        # short waves, those modes are stepped here as they would be for θ F = 1.
        in_between = np.zeros((count, narrow.modes))
        t, quarters = 0.0, 0
        for dt, noise in zip(half_steps, narrow.noises(len(half_steps), count, rng), strict=True):
            with_white = np.stack([noise, normals(rng, np.ones(narrow.modes), count)])
            for run in runs:
                run.receive(dt, with_white)
            factors = narrow.factors(dt)
            in_between = factors.state * in_between + factors.noise * noise
            in_between[:, : lattice.modes] = 0
            t += dt
            if t > (quarters + 1) * self.time / _QUARTERS - dt / 2:
                quarters += 1
                short_for_narrow = narrow.short_noise(count, rng)
                short_for_lattice = short_for_narrow + narrow.nodes.from_modes(in_between)
                coarse.keep(short_for_lattice[:, ::2])
                finer_in_time.keep(short_for_lattice[:, ::2])
                finer_in_space.keep(short_for_narrow)
            progress.measuring()

        start = lattice.nodes.from_modes(lattice.start(count))
        rows = [coarse.rows, finer_in_time.rows, [u[:, ::2] for u in finer_in_space.rows]]
        now, before = self._quarters()
        each_u = (np.stack([start, *each], axis=1) for each in rows)
        return [Snapshots(u[:, now], u[:, before]) for u in each_u]


class _Run:
    """Paths on one lattice. They gather the noise of shorter steps until their own step is full.

    Each mode's noise is gathered with that mode's decay. So the linear part of u is the same on
    every lattice, and adds no noise to their comparison.
    """

    def __init__(self, lattice: HeatLattice, steps: list[float], count: int) -> None:
        self._lattice, self._state = lattice, lattice.start(count)
        self._steps, self._taken, self._t = steps, 0, 0.0
        self._gathered, self._gathered_time = np.zeros((2, count, lattice.modes)), 0.0
        self.rows: list[Array] = []  # u on the nodes, at the end of each quarter

    def receive(self, dt: float, noises: Array) -> None:
        """Gather the noise of a time dt, and take a step if that fills it.

        `noises` holds the modes of the equation's noise, and those of a white one.
        """
        lattice, step, factors = self._lattice, self._steps[self._taken], self._lattice.factors(dt)
        self._gathered *= factors.state
        self._gathered += factors.noise * noises[..., : lattice.modes]
        self._gathered_time += dt
        if self._gathered_time < step - dt / 2:
            return
        noise, white = self._gathered / lattice.factors(step).noise
        on_cells = lattice.centres.from_modes(white) if lattice.uses_white_noise else None
        self._state = lattice.step(self._state, self._t, step, noise, on_cells)
        self._taken, self._t, self._gathered_time = self._taken + 1, self._t + step, 0.0
        self._gathered.fill(0)

    def keep(self, short_waves: Array) -> None:
        """Add the present u to `rows`."""
        u = self._lattice.values(self._state, self._t, short_waves)
        self._lattice.require_stable(u, self._t, self._steps[self._taken - 1])
        self.rows.append(u)
