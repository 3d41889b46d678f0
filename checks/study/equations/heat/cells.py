"""The heat equation in the eigenbasis of −∂², with the noise constant on equal cells.

The mode of wavenumber k decays at the rate ν k². With z = ν k² dt, the step of its coefficient is

    a ← e^−z a + dt (1 − e^−z)/z · f(u)_k + share · (θ F(u) dW/dx)_k.

f and F are evaluated at the cells' centres, and f includes the term −g(u)_x of a flux. The caller
chooses the share of the noise that is left at the step's end. The waves that are shorter than the
last mode are not stepped. At the points of the grid they look like longer ones, their *aliases*,
and their variance is known.
"""

from functools import cached_property, partial

import numpy as np
from scipy.special import exprel

from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.heat.flux import flux_force
from roughwave.solver.noise.ring import over_aliases
from roughwave.solver.pde import HeatPde


class HeatCells:
    """The modes of the heat equation on a grid whose points are the centres of cells.

    A *state* has a row of coefficients for each path. The last mode is left out, since it is 0 on
    the nodes.
    """

    def __init__(self, pde: HeatPde, grid: Grid) -> None:
        self.pde = pde
        self.grid = grid
        self.noise = pde.noise
        self.nodes = grid.divided(grid.cells, "nodes")
        self.k = grid.wavenumbers[:-1]
        self.rates = pde.diffusivity * self.k**2
        self.z = self.rates * grid.dt
        # A mode's mean over a cell, over its value at the centre: sin(k·dx/2) / (k·dx/2).
        self.sinc = np.sinc(self.k * grid.dx / (2 * np.pi))
        self._x = grid.x
        self._decay = np.exp(-self.z)
        self._weight_of_drift = grid.dt * exprel(-self.z)

    def modes(self, values: Array) -> Array:
        """Turn values at the cells' centres into a state."""
        return self.grid.to_modes(values)[..., :-1]

    def start(self, count: int) -> Array:
        """The state of so many paths at time 0."""
        return np.tile(self.modes(self.pde.u0(self.grid.x)), (count, 1))

    def step(
        self, state: Array, t: float, dW: Array, share: Array, milstein: Milstein | None
    ) -> Array:
        """Take one step from the time t, with or without Milstein's term.

        `share` is the part of the step's noise that each mode still has at the step's end.
        """
        grid = self.grid
        u = grid.from_modes(state)
        noise = self.pde.theta * self.pde.F(u, self._x, t) * dW / grid.dx
        if milstein:
            noise = noise + milstein(u, t, dW / grid.dx, grid.dt)
        state = self._decay * state + share * self.modes(noise)
        if self.pde.drift.is_zero and self.pde.flux.is_zero:
            return state
        return state + self._weight_of_drift * self.modes(self.force(u, t))

    def force(self, u: Array, t: float) -> Array:
        """Give f(u) − g(u)_x at the cells' centres."""
        drift = self.pde.drift(u, self._x, t)
        return drift if self.pde.flux.is_zero else drift + flux_force(self.pde.flux, u, self.grid)

    @cached_property
    def spectrum(self) -> Array:
        """The noise's variance S(k) in each mode, in a unit of time."""
        return self.noise.spectrum(self.grid, self.k)

    @cached_property
    def aliased_in_u(self) -> Array:
        """The variance that the short waves add to each mode of u's values, for θ F = 1.

        It is the sum of their stationary variances S(ω) / (2 ν ω²), over ω = k + 2πj/dx, j ≠ 0.
        """
        spectrum = partial(self.noise.spectrum, self.grid)
        sums = over_aliases(spectrum, self.k, 2 * np.pi / self.grid.dx)
        return sums / (2 * self.pde.diffusivity)

    @property
    def aliased_in_noise(self) -> Array:
        """The variance that the short waves add to each mode of the cells' noise, per unit time.

        It is the sum of S(ω) sinc²(ω·dx/2) over the aliases, and there sinc² falls like k²/ω².
        """
        return 2 * self.rates * self.sinc**2 * self.aliased_in_u

    def variances(self, time: float) -> Array:
        """Each mode's variance (1 − exp(−2νk²t)) / (2νk²) at that time, for a spectrum of 1."""
        return np.asarray(time * exprel(-2 * self.rates * time))

    def mean_square(self, variances: Array) -> float:
        """The mean square over the interval, from the variances of the modes."""
        return float(variances.sum() / (self.grid.cells * self.grid.dx))
