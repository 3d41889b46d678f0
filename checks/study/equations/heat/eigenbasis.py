"""The heat equation's reference: the eigenbasis of −∂² on the cells of a ladder's lattice.

With z = ν k² dt and cells of width dx, the step of a mode's coefficient with noise is

    a ← e^−z a + (1 − e^−z)/z · (dt f(u) + sinc(k·dx/2) θ F(u) dW/dx)_k.

That gives the mean of u, given the noise on those cells. It lacks the response to the noise's
variation within them. That part is independent of any grid's dW, or nearly so for a coloured noise,
and its variance is known from the noise's spectrum.

A smooth forcing is integrated by an exponential Runge–Kutta scheme of second order.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np
from scipy.special import exprel

from roughwave.checks.study.equations.heat.cells import HeatCells
from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.interface.references import Driven, Rngs
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.pde import HeatPde

# The reference's own error is taken in its lowest modes, one in so many. A finer lattice only
# resolves more of the others.
_MODES_PER_LONG_WAVE = 32

# With a smooth forcing, the coarsest lattices take so many steps up to the final time.
_FEWEST_FORCED_STEPS = 16
_SERIES_BELOW = 1e-4  # for a smaller z, the closed form of φ₂(−z) cancels to noise


class Eigenbasis:
    """A problem's solution on the ladder's `nodes`, at some `levels` of its lattice.

    If it `is_corrected`, then under a smooth forcing it is the limit of Milstein's scheme, which
    keeps the drift −½ θ² F F′ q(x, x).
    """

    def __init__(
        self, pde: HeatPde, ladder: Ladder, levels: Sequence[int], is_corrected: bool = False
    ) -> None:
        self._pde = pde
        self._ladder = ladder
        self._levels = levels
        self._is_corrected = is_corrected
        self._cells = HeatCells(pde, ladder.cells)
        _, self._stride = ladder.nodes.strides[-1]

    @np.errstate(all="ignore")
    def forced(self, forcing: Forcing) -> Array:
        """Solve with a smooth forcing in the place of the noise. Give a row for each level."""
        pde, cells = self._pde, self._cells
        x = cells.grid.x
        milstein = Milstein.at(x, pde, cells.grid) if self._is_corrected else None

        def source(state: Array, t: float) -> Array:
            u = cells.grid.from_modes(state)
            total = pde.theta * pde.F(u, x, t) * forcing.g(t, x) if forcing.g else 0 * u
            if milstein:
                total = total + milstein(u, t, increments=0, dt=1)  # the rate of its drift
            return cells.modes(total + cells.force(u, t))

        state = cells.start(1)
        states = []
        for start, end in pairwise([0, *self._levels]):
            state = self._runge_kutta(source, state, start, end)
            states.append(state)
        return np.asarray(self._rows(states)[0])

    def _runge_kutta(
        self, source: Callable[[Array, float], Array], state: Array, start: int, end: int
    ) -> Array:
        """Integrate a′ = −ν k² a + N(a, t) from the level `start` to `end`, where N is `source`.

        The scheme is Cox and Matthews' ETD2RK. With z = ν k² h, its step is

            b = e^−z a + h φ₁ N(a, t),                φ₁ = (1 − e^−z)/z,
            a ← b + h φ₂ (N(b, t + h) − N(a, t)),     φ₂ = (1 − φ₁)/z.
        """
        cells, height = self._cells, self._ladder.height
        # Half the cell has four times the levels. This factor then doubles, so h falls like dx.
        refinement = 2 ** max(0, (height.bit_length() - 3) // 2)
        steps = math.ceil(_FEWEST_FORCED_STEPS * (end - start) / height) * refinement
        if steps == 0:
            return state
        h = (end - start) * cells.grid.dt / steps

        z = np.maximum(cells.rates * h, 1e-300)  # the constant mode has z = 0
        decay = np.exp(-z)
        h_phi1 = h * exprel(-z)
        h_phi2 = np.where(z < _SERIES_BELOW, h * (1 / 2 - z / 6), (h - h_phi1) / z)
        for t in start * cells.grid.dt + h * np.arange(steps):
            at_start = source(state, t)
            predicted = decay * state + h_phi1 * at_start
            state = predicted + h_phi2 * (source(predicted, t + h) - at_start)
        return state

    def driven(self, rngs: Rngs, gain: float) -> Iterator[Driven]:
        """Draw a path of noise from each generator, multiplied by `gain`, and solve on them all."""
        paths, blocks = self._draw(rngs, gain)
        rows = self._rows(self._states(blocks, len(paths), gain))
        x = self._cells.nodes.x[:: self._stride]
        t = self._cells.grid.dt * np.array(self._levels)[:, None]
        with np.errstate(all="ignore"):
            # On so small a scale, u is the solution for additive noise times the local θ F(u).
            weight = gain * self._pde.theta * np.abs(self._pde.F(rows, x, t))
            unresolved = weight * self._unresolved()
        return map(Driven, paths, rows, unresolved)

    def own_errors(self, rngs: Rngs, gain: float) -> Array:
        """On each path, the RMS change of the final u's long waves when the cells are doubled."""
        # With these strides a path keeps its noise on 4 steps by 2 cells: on the coarse lattice.
        ladder = replace(self._ladder, strides=((4, 4),), centred=False)
        fine = Eigenbasis(self._pde, ladder, [ladder.height])
        coarse = Eigenbasis(self._pde, ladder.on_lattice(Fraction(1, 2)), [ladder.height // 4])

        paths, blocks = fine._draw(rngs, gain)
        (fine_state,) = fine._states(blocks, len(paths), gain)
        coarse_noise = np.stack([path.halves for path in paths], axis=1)
        (coarse_state,) = coarse._states([coarse_noise], len(paths), gain)

        long_waves = ladder.width // _MODES_PER_LONG_WAVE
        change = fine_state[:, :long_waves] - coarse_state[:, :long_waves]
        return np.asarray(np.linalg.norm(change, axis=1) / ladder.length**0.5)

    def _draw(self, rngs: Rngs, gain: float) -> tuple[list[NoisePath], Iterator[Array]]:
        """Give a path for each generator, and their noise in blocks of shape (steps, paths, cells).

        A path is drawn only as the blocks are read.
        """
        paths = []
        blocks_of_each = []
        for rng in rngs:
            path = NoisePath(self._cells.noise, self._ladder, gain)
            paths.append(path)
            blocks_of_each.append(path.blocks(rng))
        side_by_side = zip(*blocks_of_each, strict=True)
        return paths, (np.stack(blocks, axis=1) for blocks in side_by_side)

    @np.errstate(all="ignore")
    def _states(self, blocks: Iterable[Array], count: int, gain: float) -> list[Array]:
        """Step `count` paths through the blocks of noise, and give their state at each level."""
        cells, grid = self._cells, self._cells.grid
        share = exprel(-cells.z) * cells.sinc
        milstein = None
        if cells.noise.has_trace:
            # With a smooth noise, F's change within a step would lead the error.
            q = gain**2 * cells.noise.variances(grid) / (grid.dt * grid.dx**2)
            milstein = Milstein(self._pde, grid.x, q)

        state = cells.start(count)
        state_at = {0: state}
        for n, dW in enumerate(chain.from_iterable(blocks)):
            state = cells.step(state, n * grid.dt, dW, share, milstein)
            if n + 1 in self._levels:
                state_at[n + 1] = state
        return [state_at[level] for level in self._levels]

    def _rows(self, states: Sequence[Array]) -> Array:
        """Turn a state for each level into values of u, of the shape (paths, levels, nodes)."""
        nodes = self._cells.nodes
        rows = nodes.from_modes(np.stack(states, axis=1))
        rows[:, np.equal(self._levels, 0)] = self._pde.u0(nodes.x)
        return rows[..., :: self._stride]

    def _unresolved(self) -> Array:
        """The standard deviation of what the reference lacks at each level and node, for θ F = 1.

        A mode keeps the share τ = tanh(z/2)/(z/2) of its variance in time, and s = sinc² in space.
        With the spectrum S, and the variance A that short waves add to the cells' noise, its error
        is that of a mode which is driven by the spectrum

            S (1 − τ + τ (1 − s)²) + τ s A.

        The short waves themselves are lacking too.
        """
        cells = self._cells
        in_time = exprel(-cells.z) ** 2 / exprel(-2 * cells.z)
        in_space = cells.sinc**2
        lost = cells.spectrum * (np.maximum(1 - in_time, 0) + in_time * (1 - in_space) ** 2)
        lost += in_time * in_space * cells.aliased_in_noise

        mean_squares = []
        for t in cells.grid.dt * np.array(self._levels):
            variances = lost * cells.variances(t)
            if t > 0:  # the short waves are stationary almost at once
                variances += cells.aliased_in_u
            mean_squares.append(cells.mean_square(variances))

        # On a wall every sine is 0, and every cosine has twice its mean square.
        profile = np.ones(cells.nodes.nx)[:: self._stride]
        if self._ladder.boundary == "dirichlet":
            profile[[0, -1]] = 0
        elif self._ladder.boundary == "neumann":
            profile[[0, -1]] = 2
        return np.asarray(np.sqrt(np.outer(mean_squares, profile)))
