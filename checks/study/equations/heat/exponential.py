"""The plain scheme of the heat equation: three-point differences, integrated exactly in time.

The row of u is continued beyond its ends until it repeats. On that ring the Fourier modes are the
eigenvectors of −δ²/dx², with the eigenvalues λ = (2/dx)² sin²(k·dx/2). With z = ν λ dt, the
declared equation's step of a mode's coefficient is

    a ← e^−z a + (1 − e^−z)/z · (dt f(u) + θ F(u) ΔW)_k.

`Terms` puts its factors into this formula.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import exprel

from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.checks.study.equations.heat.suspects import suspects_of
from roughwave.checks.study.equations.plain import BatchProblem, BatchScheme
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.suspect import Suspect
from roughwave.checks.study.problem.ladder import Domain, Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True)
class Exponential(BatchScheme):
    """The exponential Euler scheme, which keeps f and F constant during a step."""

    pde: HeatPde
    is_corrected: bool  # it has Milstein's term

    def march(self, batch: BatchProblem, dW: Iterable[Array], headroom: float) -> Iterator[Array]:
        # The step of u_xx is stable for any dt, so it needs no headroom.
        grid, terms = batch.grid, batch.terms
        indices, signs = batch.ends.period(batch.points)

        def to_modes(rows: Array) -> Array:
            return np.asarray(rfft(rows[:, indices] * signs))

        eigenvalues = (2 / grid.dx * np.sin(np.pi * np.fft.rfftfreq(indices.size))) ** 2
        z = self.pde.diffusivity * grid.dt * eigenvalues * terms.stiffness / terms.mass
        decay = np.exp(-z)
        share_of_source = exprel(-z) / terms.mass
        milstein = Milstein.at(batch.x, self.pde, grid) if self.is_corrected else None

        u = batch.u0
        modes = to_modes(u)
        for n, row in enumerate(dW):
            t = n * grid.dt
            source = grid.dt * batch.force(u, t) + batch.noise_term(u, t, row)
            if milstein:
                source = source + milstein(u, t, batch.increments(row), grid.dt)
            modes = decay * modes + share_of_source * to_modes(source)
            u = irfft(modes, indices.size)[:, : batch.points]
            yield u

    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.on(grid)

    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        return ladder.grids[-2:]

    def suspects(self, domain: Domain) -> list[Suspect]:
        return suspects_of(self.pde, domain)
