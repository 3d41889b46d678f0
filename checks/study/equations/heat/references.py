"""The references of the heat equation. All of them step the eigenfunctions of −∂²."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import exprel

from roughwave.checks.study.equations.heat.cells import HeatCells
from roughwave.checks.study.equations.heat.eigenbasis import Eigenbasis
from roughwave.checks.study.problem.interface.references import Driven, References, Rngs
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.equations import Heat
from roughwave.solver.grid import Grid
from roughwave.solver.heat.job import HeatJob, Need, own_cells
from roughwave.solver.heat.lattice import is_linear_and_additive
from roughwave.solver.progress import SILENT

_FEWEST_STEPS = 128  # of the paths that give the law at the final time


@dataclass(frozen=True)
class HeatReferences(References):
    """The eigenbasis on a lattice, for many paths at once. `eigenbasis.py` has the method."""

    model: Heat
    is_corrected: bool  # as in `Equation`

    paths_at_once = 32

    @property
    def is_exact_with_additive_noise(self) -> bool:
        return False

    def on(self, ladder: Ladder, levels: Sequence[int]) -> Eigenbasis:
        return Eigenbasis(self.model.pde, ladder, levels, self.is_corrected)

    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        return self.on(ladder, levels).driven(rngs, gain)

    def own_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        return self.on(ladder, [ladder.height]).own_errors(rngs, gain)

    def final_rows(
        self, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
    ) -> tuple[Grid, Array]:
        nodes = ladder.nodes.grids[0].divided(max(16, round(ladder.length / dx)))
        grid = replace(nodes, nt=1, dt=ladder.time)
        # A ladder is chosen so that a sixteenth of its lattice's steps can follow the drift.
        fineness = 2 ** math.ceil(math.log2(max(_FEWEST_STEPS, ladder.height / 16)))
        if frozen:
            return grid, self._frozen_rows(
                replace(grid, nt=fineness, dt=grid.dt / fineness), count, rng
            )
        needs = () if is_linear_and_additive(self.model.pde) else (Need(ladder.time, fineness),)
        job = HeatJob(self.model.pde, grid, own_cells(self.model.pde, grid), needs)
        return grid, job.draw(count, rng, SILENT)[:, -1]

    def _frozen_rows(self, grid: Grid, count: int, rng: np.random.Generator) -> Array:
        """Final rows of a scheme whose F does not feel the waves that are shorter than a cell."""
        cells = HeatCells(self.model.pde, grid.divided(2 * grid.cells, "centres"))
        state, exact_variance = cells.start(count), np.sqrt(exprel(-2 * cells.z))
        for t in grid.t[:-1]:
            dW = cells.noise.on(replace(cells.grid, nt=count), rng)
            state = cells.step(state, t, dW, exact_variance, None)
        return cells.nodes.from_modes(state)[:, ::2]
