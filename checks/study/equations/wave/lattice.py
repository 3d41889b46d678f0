"""The wave equation's reference: the `triangle` scheme on a ladder's lattice.

With additive noise, and without drift or damping, it is exact.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import WavePde
from roughwave.solver.wave.cone import cone_of
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES
from roughwave.solver.wave.stepping import march


class Lattice:
    """`rows` gets u in the window of the ladder's `nodes`, at the lattice's even `levels`."""

    def __init__(self, pde: WavePde, ladder: Ladder, levels: Sequence[int]) -> None:
        ladder = ladder.nodes
        grid, self._stride = ladder.grids[-1], ladder.strides[-1][1] // 2
        self._cone, self._height = ladder.boundary is None, ladder.height
        self._first, self._last = 0, ladder.width
        if self._cone:
            self._first = ladder.margin - ladder.height
            self._last -= self._first + 2 * self._stride
        left, width = ladder.left + ladder.step * self._first, self._last - self._first
        self._front = Front(pde, left, ladder.step, width, ladder.boundary, SCHEMES["triangle"])
        self._places = {level: row for row, level in enumerate(levels)}
        self.rows = np.empty((len(levels), grid.x[ladder.window(grid)].size))
        self._pde, self._ladder, self._strip = pde, ladder, np.zeros(ladder.width + 1)
        self._old = self._new = self._front.u[0]
        self._keep()

    def advance(self, strip: Array) -> None:
        """`strip` has a triangle at each of the lattice's points."""
        self._front.advance(strip[self._first + self._cone : self._last + 1 - self._cone])
        self._strip = strip
        self._keep()

    def driven(self, path: NoisePath, rng: np.random.Generator) -> Array:
        """Draw the path, and give the rows on it."""
        with np.errstate(all="ignore"):
            for strip in path.strips(rng):
                self.advance(strip)
        return self.rows

    def forced(self, forcing: Forcing) -> Array:
        with np.errstate(all="ignore"):
            for _ in range(self._height):
                self._front.force(forcing.g or (lambda t, x: 0 * x))
                self._keep()
        return self.rows

    @np.errstate(all="ignore")
    def momentum(self) -> Array:
        """The integral of the final u_t, up to each node. Green's theorem gives it between two
        nodes, from the triangle below them: 2c (m − u_old), and the forces on that triangle."""
        pde, ladder, step, new = self._pde, self._ladder, self._ladder.step, self._new
        old, k = self._old[1:-1] if self._cone else self._old, step / pde.speed
        m, first = (new[1:] + new[:-1]) / 2, self._first + self._height * self._cone + 1
        noise = self._strip[first::2][: m.size] * k**0.5 * step**pde.noise.regularity
        x, t = ladder.left + step * (first + 2 * np.arange(m.size)), ladder.time
        forces = pde.theta * pde.F(old, x, t - k) * noise
        forces += k * step * pde.drift(m, x, t)
        parts = (2 * pde.speed * (m - old) + forces) / (1 + pde.damping * k / 2)
        return np.cumsum(np.r_[0, parts])[:: self._stride][: self.rows.shape[1]]

    def _keep(self) -> None:
        self._old, self._new = self._new, self._front.u[0]
        if (level := self._front.level) in self._places:
            nodes = self._front.u[0, (self._height - level) // 2 * self._cone :: self._stride]
            self.rows[self._places[level]] = nodes[: self.rows.shape[1]]


def own_error(pde: WavePde, ladder: Ladder, gain: float, rng: np.random.Generator) -> float:
    finer = replace(ladder, strides=((2, 4),), centred=False)
    coarser = finer.on_lattice(Fraction(1, 2))
    fine, coarse = (Lattice(pde, each, [each.height]) for each in (finer, coarser))
    strips = NoisePath(pde.noise, finer, gain).strips(rng)
    for level, (lower, upper) in enumerate(zip(strips, strips, strict=True)):
        fine.advance(lower)
        fine.advance(upper)
        # A triangle of twice the size is the sum of four: three in the strip that holds its base.
        below, above = (np.convolve(strip, np.ones(3), "same")[::2] for strip in (lower, upper))
        points_up = (np.arange(below.size) + level) % 2 == 1
        doubled = np.where(points_up, below + upper[::2], above + lower[::2])
        coarse.advance(doubled / 2 ** (pde.noise.regularity + 0.5))
    return rms(fine.rows - coarse.rows)


def final_rows(
    pde: WavePde, ladder: Ladder, dx: float, count: int, rng: np.random.Generator, frozen: bool
) -> tuple[Grid, Array]:
    """On the coarsest lattice whose points are at most `dx` apart."""
    common, most = math.gcd(ladder.width, ladder.height, ladder.margin), round(dx / ladder.step)
    stride = max(n for n in range(2, max(2, most) + 1, 2) if common % n == 0)
    grid = ladder.nodes.grid((ladder.height, stride))
    x = grid.x[ladder.window(grid)]
    cone = cone_of(replace(grid, nx=x.size, x0=x[0]), speed=pde.speed)
    (paths,) = march([pde], cone, SCHEMES["triangle" if frozen else DEFAULT], count, rng)
    return grid, paths[:, -1]
