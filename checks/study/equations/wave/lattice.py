"""The wave equation's reference: the `triangle` scheme on a ladder's lattice.

The lattice has the steps Δ in space and k = Δ/c in time, and its nodes are the points whose index
and level have an even sum. The characteristics cut each strip of time into triangles, and the
scheme takes the noise's integral over each. `solver.wave.front.Front` states its step. With
additive noise, and without drift or damping, it is exact.

Without a boundary, only the light cone below the ladder's window is solved.
"""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction

import numpy as np

from roughwave.checks.study.problem.inputs import Forcing
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.pde import WavePde
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import SCHEMES
from roughwave.solver.wave.strips import doubled_between_walls


class Lattice:
    """One solution on a ladder's lattice, which is stepped from level to level.

    `rows` gets u in the window of the ladder's `nodes`, at each of `levels`. These must be even.
    """

    def __init__(self, pde: WavePde, ladder: Ladder, levels: Sequence[int]) -> None:
        ladder = ladder.nodes
        self._pde = pde
        self._ladder = ladder
        self._is_cone = ladder.boundary is None
        _, dx = ladder.strides[-1]
        self._nodes_in_dx = dx // 2

        # The indices of the first and the last point of the lattice that level 0 needs.
        if self._is_cone:
            # The window lacks the point at its right end, so it stops one dx early.
            self._first = ladder.margin - ladder.height
            self._last = ladder.width - self._first - dx
        else:
            self._first = 0
            self._last = ladder.width
        left = ladder.left + ladder.step * self._first
        width = self._last - self._first
        self._front = Front(pde, left, ladder.step, width, ladder.boundary, SCHEMES["triangle"])

        grid = ladder.grids[-1]
        self._points_in_window = grid.x[ladder.window(grid)].size
        self.rows = np.empty((len(levels), self._points_in_window))
        self._row_of_level = {level: row for row, level in enumerate(levels)}

        # `momentum` needs the last two levels, and the noise between them.
        self._old = self._new = self._front.u[0]
        self._last_strip = np.zeros(ladder.width + 1)
        self._record_level()

    def advance(self, strip: Array) -> None:
        """Take one step with a strip of noise. It has a triangle at each lattice point."""
        triangles = strip[self._first : self._last + 1]
        if self._is_cone:
            triangles = triangles[1:-1]  # only walls take the half triangles at the ends
        self._front.advance(triangles)
        self._last_strip = strip
        self._record_level()

    def driven(self, path: NoisePath, rng: np.random.Generator) -> Array:
        """Draw the path of noise, solve on it up to the final time, and give `rows`."""
        with np.errstate(all="ignore"):
            for strip in path.strips(rng):
                self.advance(strip)
        return self.rows

    def forced(self, forcing: Forcing) -> Array:
        """Solve with a smooth forcing up to the final time, and give `rows`."""
        g = forcing.g or (lambda t, x: 0 * x)
        with np.errstate(all="ignore"):
            for _ in range(self._ladder.height):
                self._front.force(g)
                self._record_level()
        return self.rows

    @np.errstate(all="ignore")
    def momentum(self) -> Array:
        """The integral of the final u_t, from the window's first point to each of its points.

        Green's theorem, on the triangle below two neighbouring nodes, gives the part between them:

            (1 + γk/2) ∫ u_t dx = 2c (m − u_old) + θ F(u_old) W + k Δ f(m).

        Here m is the mean of u at the two nodes, u_old is u at the triangle's tip, and W is the
        noise's integral over the triangle.
        """
        pde, ladder = self._pde, self._ladder
        step = ladder.step
        k = step / pde.speed
        m = (self._new[1:] + self._new[:-1]) / 2
        if self._is_cone:
            u_old = self._old[1:-1]
            first_tip = self._first + ladder.height + 1
        else:
            u_old = self._old
            first_tip = 1
        tips = first_tip + 2 * np.arange(m.size)
        x = ladder.left + step * tips

        # A strip holds the noise of a lattice whose steps are 1.
        W = self._last_strip[tips] * k**0.5 * step**pde.noise.regularity
        forces = pde.theta * pde.F(u_old, x, ladder.time - k) * W
        forces += k * step * pde.drift(m, x, ladder.time)
        between_nodes = (2 * pde.speed * (m - u_old) + forces) / (1 + pde.damping * k / 2)
        return self._at_points(np.cumsum(np.r_[0, between_nodes]))

    def _record_level(self) -> None:
        """Remember the front's newest level, and copy it to `rows` if it is wanted."""
        self._old = self._new
        self._new = self._front.u[0]
        level = self._front.level
        if level not in self._row_of_level:
            return
        # A cone narrows by one step at each end with every level, until it is the window.
        nodes_before_window = (self._ladder.height - level) // 2 if self._is_cone else 0
        self.rows[self._row_of_level[level]] = self._at_points(self._new[nodes_before_window:])

    def _at_points(self, at_nodes: Array) -> Array:
        """Pick the window's points, from values at nodes that start at its first point."""
        return at_nodes[:: self._nodes_in_dx][: self._points_in_window]


def own_error(pde: WavePde, ladder: Ladder, gain: float, rng: np.random.Generator) -> float:
    """On one path of noise, the RMS change of the final u when the lattice's step is doubled."""
    # The finest grid whose points are nodes of both lattices.
    fine_ladder = replace(ladder, strides=((2, 4),), centred=False)
    coarse_ladder = fine_ladder.on_lattice(Fraction(1, 2))
    fine = Lattice(pde, fine_ladder, [fine_ladder.height])
    coarse = Lattice(pde, coarse_ladder, [coarse_ladder.height])

    strips = NoisePath(pde.noise, fine_ladder, gain).strips(rng)
    pairs_of_strips = zip(strips, strips, strict=True)
    for level, (lower, upper) in enumerate(pairs_of_strips):
        fine.advance(lower)
        fine.advance(upper)
        # A path's strips span the whole domain also without walls, and `advance` cuts out the cone.
        (doubled,) = doubled_between_walls(lower[None], upper[None], pde.noise.regularity, level)
        coarse.advance(doubled)
    return rms(fine.rows - coarse.rows)
