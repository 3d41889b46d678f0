"""The plain scheme of the wave equation: leapfrog, with three-point differences."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.study.equations.plain import BatchScheme, Variants
from roughwave.checks.study.equations.wave.grids import WaveGrids
from roughwave.checks.study.equations.wave.suspects import suspects_of
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde

_SAFE_COURANT = 0.9  # a longer step is divided into substeps


@dataclass(frozen=True)
class Leapfrog(BatchScheme):
    pde: WavePde

    def march(self, rows: Variants, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
        pde, grid, terms = self.pde, rows.grid, rows.terms
        substeps = math.ceil(headroom * pde.speed * grid.dt / grid.dx / _SAFE_COURANT)
        held, mirrored = (rows.fixed, []) if rows.on_walls else ([], rows.fixed)
        beyond = (-1, 0) if rows.ends[0] == "periodic" else (1, -2) if rows.on_walls else (0, -1)
        ghosts, h = np.r_[beyond[0], : rows.points, beyond[1]], grid.dt / substeps
        u, v, k = rows.u0, terms.v0 * rows.datum(pde.v0), h / 2
        stiffness = terms.stiffness * (pde.speed / grid.dx) ** 2
        for n, row in enumerate(dW):
            kick = rows.kick(u, n * grid.dt, row) / substeps
            for substep in range(substeps):
                around = u[:, ghosts]
                if mirrored:
                    around[:, mirrored] *= -1
                force = stiffness * (around[:, 2:] + around[:, :-2] - 2 * u)
                force = force + rows.force(u, n * grid.dt + substep * h)
                loss = (pde.damping + terms.damping) * k / 2
                v = ((terms.mass - loss) * v + k * force + kick) / (terms.mass + loss)
                v[:, held] = 0
                u, k = u + h * v, h
            yield u

    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.centred_on(grid)

    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        # A centred kick needs short steps.
        parts = math.ceil(2 * WaveGrids(self.pde).courant(ladder.grids[0]))
        return [replace(g, nt=parts * g.nt, dt=g.dt / parts) for g in ladder.grids[-3:-1]]

    def suspects(self, domain: Domain) -> list[Suspect]:
        return suspects_of(self.pde, domain)
