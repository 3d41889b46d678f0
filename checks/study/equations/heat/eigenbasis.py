"""The heat equation's reference: the eigenbasis on the cells of a ladder's lattice.

With noise it gives the mean of u, given the noise on those cells. What it lacks is independent of
any grid's dW, and its variance is known from the noise's spectrum.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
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

_LONG_WAVES = 32  # are that share of the lattice's modes: a finer lattice only resolves the others


class Eigenbasis:
    """With a smooth forcing, it is the limit of Milstein's scheme if that `is_corrected`."""

    def __init__(
        self, pde: HeatPde, ladder: Ladder, levels: Sequence[int], is_corrected: bool = False
    ) -> None:
        self._pde, self._ladder, self._levels = pde, ladder, levels
        self._is_corrected = is_corrected
        self._cells, self._stride = HeatCells(pde, ladder.cells), ladder.nodes.strides[-1][1]

    def _rows(self, states: Sequence[Array]) -> Array:
        """From the states at the levels: (paths, levels, nodes)."""
        cells = self._cells
        rows = cells.nodes.from_modes(np.stack(states, axis=1))
        rows[:, np.equal(self._levels, 0)] = self._pde.u0(cells.nodes.x)
        return rows[..., :: self._stride]

    @np.errstate(all="ignore")
    def forced(self, forcing: Forcing) -> Array:
        """By exponential Runge–Kutta steps of second order, which halve with the cells."""
        cells, ladder, x = self._cells, self._ladder, self._cells.grid.x
        milstein = self._is_corrected and Milstein.at(x, self._pde, cells.grid)

        def load(state: Array, t: float) -> Array:
            u = cells.grid.from_modes(state)
            push = self._pde.theta * self._pde.F(u, x, t) * forcing.g(t, x) if forcing.g else 0 * u
            push = push + milstein(u, t, 0, 1) if milstein else push
            return cells.modes(push + self._pde.drift(u, x, t))

        state, states = cells.start(1), []
        parts = 1 << max(0, (ladder.height.bit_length() - 3) // 2)
        for start, end in pairwise([0, *self._levels]):
            steps = math.ceil(16 * (end - start) / ladder.height) * parts
            h = (end - start) * cells.grid.dt / max(steps, 1)
            z = np.maximum(cells.rates * h, 1e-300)
            decay, held = np.exp(-z), h * exprel(-z)
            ramp = np.where(z < 1e-4, h * (1 / 2 - z / 6), (h - held) / z)
            for t in start * cells.grid.dt + h * np.arange(steps):
                guess = decay * state + held * (first := load(state, t))
                state = guess + ramp * (load(guess, t + h) - first)
            states.append(state)
        return np.asarray(self._rows(states)[0])

    def driven(self, rngs: Rngs, gain: float) -> Iterator[Driven]:
        paths, blocks = self._draw(rngs, gain)
        rows = self._rows(self._states(blocks, len(paths), gain))
        x = self._cells.nodes.x[:: self._stride]
        t = self._cells.grid.dt * np.array(self._levels)[:, None]
        with np.errstate(all="ignore"):
            unresolved = (
                gain * self._pde.theta * np.abs(self._pde.F(rows, x, t)) * self._unresolved()
            )
        return map(Driven, paths, rows, unresolved)

    def own_errors(self, rngs: Rngs, gain: float) -> Array:
        ladder = replace(self._ladder, strides=((4, 4),), centred=False)
        fine = Eigenbasis(self._pde, ladder, [ladder.height])
        coarse = Eigenbasis(self._pde, ladder.on_lattice(Fraction(1, 2)), [ladder.height // 4])
        paths, blocks = fine._draw(rngs, gain)
        (one,) = fine._states(blocks, len(paths), gain)
        (other,) = coarse._states([np.stack([p.halves for p in paths], axis=1)], len(paths), gain)
        low = slice(ladder.width // _LONG_WAVES)
        return np.asarray(np.linalg.norm(one[:, low] - other[:, low], axis=1) / ladder.length**0.5)

    def _draw(self, rngs: Rngs, gain: float) -> tuple[list[NoisePath], Iterator[Array]]:
        """The paths, and their blocks side by side: (rows, paths, cells)."""
        pairs = [(NoisePath(self._cells.noise, self._ladder, gain), rng) for rng in rngs]
        blocks = zip(*(path.blocks(rng) for path, rng in pairs), strict=True)
        return [path for path, _ in pairs], (np.stack(block, axis=1) for block in blocks)

    @np.errstate(all="ignore")
    def _states(self, blocks: Iterable[Array], count: int, gain: float) -> list[Array]:
        cells = self._cells
        state, share = cells.start(count), exprel(-cells.z) * cells.sinc
        kept, grid = {0: state}, cells.grid
        # With a smooth noise, F's change within a step would lead the error.
        q = gain**2 * cells.noise.variances(grid) / (grid.dt * grid.dx**2)
        milstein, is_smooth = Milstein(self._pde, grid.x, q), cells.noise.has_trace

        def more(u: Array, weight: Array) -> Array:
            return milstein(u, t, dW / grid.dx, grid.dt)

        for level, dW in enumerate(chain.from_iterable(blocks), 1):
            t = (level - 1) * grid.dt
            state = cells.step(state, t, dW, share, more if is_smooth else None)
            if level in self._levels:
                kept[level] = state
        return [kept[level] for level in self._levels]

    def _unresolved(self) -> Array:
        """The standard deviation at each level and node, for θ F = 1. A mode keeps the share
        tanh(z/2)/(z/2) of its variance in time, and sinc² in space."""
        cells, boundary = self._cells, self._ladder.boundary
        kept, square = exprel(-cells.z) ** 2 / exprel(-2 * cells.z), cells.sinc**2
        lost = cells.spectrum * (np.maximum(1 - kept, 0) + kept * (1 - square) ** 2)
        lost += kept * square * cells.aliased
        times = cells.grid.dt * np.array(self._levels)
        means = [cells.mean(lost * cells.variances(t) + cells.tail * (t > 0)) for t in times]
        walls = np.ones(cells.nodes.nx)[:: self._stride]
        walls[[0, -1]] = {"dirichlet": 0, "neumann": 2}.get(str(boundary), 1)
        return np.asarray(np.sqrt(np.outer(means, walls)))
