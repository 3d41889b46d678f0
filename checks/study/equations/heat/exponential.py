"""The plain scheme of the heat equation: three-point differences, which are integrated exactly."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import exprel

from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.checks.study.equations.heat.suspects import suspects_of
from roughwave.checks.study.equations.plain import BatchScheme, Variants
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True)
class Exponential(BatchScheme):
    """The drift and the noise stay as they are during a step. Any step is stable."""

    pde: HeatPde
    is_corrected: bool  # it has Milstein's term

    def march(self, rows: Variants, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
        grid, terms, u = rows.grid, rows.terms, rows.u0
        places, signs = _ring(rows)
        bend = (2 / grid.dx * np.sin(np.pi * np.fft.rfftfreq(places.size))) ** 2
        z = self.pde.diffusivity * grid.dt * bend * terms.stiffness / terms.mass
        decay, held, state = np.exp(-z), exprel(-z) / terms.mass, rfft(u[:, places] * signs)
        milstein = Milstein.at(rows.x, self.pde, grid) if self.is_corrected else None
        for n, row in enumerate(dW):
            t = n * grid.dt
            load = grid.dt * rows.force(u, t) + rows.kick(u, t, row)
            if milstein:
                load = load + milstein(u, t, rows.increments(row), grid.dt)
            state = decay * state + held * rfft(load[:, places] * signs)
            u = irfft(state, places.size)[:, : rows.points]
            yield u

    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.on(grid)

    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        return ladder.grids[-2:]

    def suspects(self, domain: Domain) -> list[Suspect]:
        return suspects_of(self.pde, domain)


def _ring(rows: Variants) -> tuple[Indices, Array]:
    """Reflect the points at the walls until they repeat: which point stands where, and its sign."""
    places, signs = np.arange(rows.points), np.ones(rows.points)
    if rows.ends[0] == "periodic":
        return places, signs
    signs[rows.fixed * rows.on_walls] = 0
    left, right = (-1 if end == "dirichlet" else 1 for end in rows.ends)
    back = slice(-2, 0, -1) if rows.on_walls else slice(None, None, -1)
    places, signs = np.r_[places, places[back]], np.r_[signs, right * signs[back]]
    return (places, signs) if left == right else (np.r_[places, places], np.r_[signs, -signs])
