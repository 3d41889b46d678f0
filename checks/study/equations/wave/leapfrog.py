"""The plain scheme of the wave equation: leapfrog, with three-point differences.

With the step h, and the velocity v taken half a step after u, a step is

    (1 + γh/2) v_new = (1 − γh/2) v + h (c² δ²u/dx² + f(u)) + θ F(u) ΔW,
    u_new = u + h v_new.

The first step of v starts from v0 at time 0, so it has h/2 in the place of h. The noise is not
halved there.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from roughwave.checks.study.equations.ends import Ends
from roughwave.checks.study.equations.plain import BatchScheme
from roughwave.checks.study.equations.wave.grids import WaveGrids
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde

# Leapfrog is stable up to the Courant number 1. A step beyond this one is divided into substeps.
_SAFE_COURANT = 0.9


@dataclass(frozen=True)
class Leapfrog(BatchScheme):
    """Leapfrog with substeps, so that it is stable at any Courant number."""

    pde: WavePde

    def march(self, grid: Grid, ends: Ends, u: Array, dW: Iterable[Array]) -> Iterator[Array]:
        pde, x, widths = self.pde, grid.x, grid.widths
        substeps = math.ceil(pde.speed * grid.dt / grid.dx / _SAFE_COURANT)
        h = grid.dt / substeps
        stiffness = (pde.speed / grid.dx) ** 2

        v = pde.v0(x)
        step_of_v = h / 2
        for n, row in enumerate(dW):
            # Itô's integral takes F at the start of the grid's step, also in later substeps.
            noise = pde.theta * pde.F(u, x, n * grid.dt) * (row / widths) / substeps
            for substep in range(substeps):
                padded = ends.pad(u)
                force = stiffness * (padded[:, 2:] + padded[:, :-2] - 2 * u)
                if not pde.drift.is_zero:
                    force = force + pde.drift(u, x, n * grid.dt + substep * h)
                loss = pde.damping * step_of_v / 2
                v = ((1 - loss) * v + step_of_v * force + noise) / (1 + loss)
                v[:, ends.fixed_points] = 0
                u = u + h * v
                step_of_v = h
            yield u

    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.centred_on(grid)

    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        # A centred forcing needs short steps, so the Courant number is brought down to ½ or less.
        parts = math.ceil(2 * WaveGrids(self.pde).courant(ladder.grids[0]))
        return [replace(g, nt=parts * g.nt, dt=g.dt / parts) for g in ladder.grids[-3:-1]]
