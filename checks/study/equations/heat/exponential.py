"""The plain scheme of the heat equation: three-point differences, integrated exactly in time.

The row of u is continued beyond its ends until it repeats. On that ring the Fourier modes are the
eigenvectors of −δ²/dx², with the eigenvalues λ = (2/dx)² sin²(k·dx/2). With z = ν λ dt, the
step of a mode's coefficient is

    a ← e^−z a + (1 − e^−z)/z · (dt f(u) + θ F(u) ΔW)_k.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import exprel

from roughwave.checks.study.equations.ends import Ends
from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.checks.study.equations.plain import BatchScheme
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.heat.flux import flux_force
from roughwave.solver.pde import HeatPde


@dataclass(frozen=True)
class Exponential(BatchScheme):
    """The exponential Euler scheme, which keeps f and F constant during a step."""

    pde: HeatPde
    is_corrected: bool  # it has Milstein's term

    def march(self, grid: Grid, ends: Ends, u: Array, dW: Iterable[Array]) -> Iterator[Array]:
        pde, x, widths = self.pde, grid.x, grid.widths
        indices, signs = ends.period(grid.nx)

        def to_modes(rows: Array) -> Array:
            return np.asarray(rfft(rows[:, indices] * signs))

        eigenvalues = (2 / grid.dx * np.sin(np.pi * np.fft.rfftfreq(indices.size))) ** 2
        z = pde.diffusivity * grid.dt * eigenvalues
        decay = np.exp(-z)
        share_of_source = exprel(-z)
        milstein = Milstein.on_grid(pde, grid) if self.is_corrected else None

        modes = to_modes(u)
        for n, row in enumerate(dW):
            t = n * grid.dt
            increments = row / widths
            source = pde.theta * pde.F(u, x, t) * increments
            if not pde.drift.is_zero:
                source = source + grid.dt * pde.drift(u, x, t)
            if not pde.flux.is_zero:
                source = source + grid.dt * flux_force(pde.flux, u, grid)
            if milstein:
                source = source + milstein(u, t, increments, grid.dt)
            modes = decay * modes + share_of_source * to_modes(source)
            u = irfft(modes, indices.size)[:, : grid.nx]
            yield u

    def increments(self, forcing: Forcing, grid: Grid) -> Array:
        return forcing.on(grid)

    def settling_grids(self, ladder: Ladder) -> list[Grid]:
        return ladder.grids[-2:]
