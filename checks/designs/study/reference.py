"""The solution that a solver is compared with: the `triangle` scheme on the study's lattice.

With additive noise, and without drift or damping, it is exact. One noise drives it and every grid,
for a grid's cells are sums of the lattice's squares.
"""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from roughwave.checks.designs.shared_noise import summed
from roughwave.checks.engine.study import Levels, Strides
from roughwave.solver.model import Array, Model
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.squares import cut_squares, triangles
from roughwave.solver.stepping import Front

Forcing = Callable[[float, Array], Array]


class Reference:
    """`rows` gets u in the window of the finest grid, at the lattice's even levels `times`."""

    def __init__(self, levels: Levels, model: Model, times: Sequence[int]) -> None:
        grid, self._stride = levels.grid(levels.strides[-1]), levels.strides[-1][1] // 2
        self._cone, self._height = levels.boundary is None, levels.height
        self._first, self._last = 0, levels.width
        if self._cone:
            self._first = levels.margin - levels.height
            self._last -= self._first + 2 * self._stride
        left, width = levels.left + levels.step * self._first, self._last - self._first
        self._front = Front(model, left, levels.step, width, levels.boundary, SCHEMES["triangle"])
        self._places = {level: row for row, level in enumerate(times)}
        self.rows = np.empty((len(times), grid.x[levels.window(grid)].size))
        self._keep()

    def advance(self, strip: Array) -> None:
        """`strip` has a triangle at each of the lattice's points."""
        self._front.advance(strip[self._first + self._cone : self._last + 1 - self._cone])
        self._keep()

    def forced(self, forcing: Forcing | None) -> Array:
        """The rows, with a smooth forcing in place of the noise, or with none."""
        with np.errstate(all="ignore"):
            for _ in range(self._height):
                self._front.force(forcing or (lambda t, x: 0.0))
                self._keep()
        return self.rows

    def _keep(self) -> None:
        if (level := self._front.level) in self._places:
            nodes = self._front.u[0, (self._height - level) // 2 * self._cone :: self._stride]
            self.rows[self._places[level]] = nodes[: self.rows.shape[1]]


class NoiseCells:
    """The noise on cells that are `tall` steps high and half of the finest dx wide."""

    def __init__(self, levels: Levels, hurst: float) -> None:
        self._levels, self._hurst = levels, hurst
        self._lead = (
            max(wide for _, wide in levels.strides) // 2
        )  # the first cell starts this early
        self._tall = math.gcd(*(n for strides in levels.strides for n in strides))
        self._half = min(wide for _, wide in levels.strides) // 2
        self._sums: dict[Strides, Array] = {}

    def strips(self, rng: np.random.Generator) -> Iterator[Array]:
        """Draw the noise, and yield its triangles a strip at a time."""
        levels, lead, half = self._levels, self._lead, self._half
        outside = 0 if levels.boundary else lead  # beyond a wall there is no noise
        halves = np.zeros((levels.height // self._tall, (levels.width + 2 * lead) // half))
        drawn, n = halves[:, (lead - outside) // half : (levels.width + lead) // half], 0
        for squares, excess in cut_squares(self._hurst, levels.height, levels.width + outside, rng):
            strips = triangles(squares, excess, walls=True)[:, outside:]
            for row, strip in zip(summed(squares, (1, half)), strips, strict=True):
                drawn[n // self._tall] += row
                n += 1
                yield strip
        halves *= (levels.step / levels.speed) ** 0.5 * levels.step**self._hurst
        self._sums = {(self._tall, half): halves}

    def on(self, strides: Strides) -> Array:
        """A grid's dW. Ask for fine grids first: coarser ones are then summed from them."""
        tall, half = math.gcd(*strides), strides[1] // 2
        if (tall, half) not in self._sums:
            near = max((k for k in self._sums if tall % k[0] == half % k[1] == 0), key=math.prod)
            self._sums[tall, half] = summed(self._sums[near], (tall // near[0], half // near[1]))
        start, grid = self._lead // half - 1, self._levels.grid(strides)
        count = grid.nx + (grid.boundary == "periodic")
        dW = summed(self._sums[tall, half][:, start : start + 2 * count], (strides[0] // tall, 2))
        if grid.boundary == "periodic":
            dW[:, 0] += dW[:, -1]
        return np.ascontiguousarray(dW[:, : grid.nx])


def draw(
    levels: Levels, models: Sequence[Model], times: Sequence[int], rng: np.random.Generator
) -> tuple[NoiseCells, list[Array]]:
    """One noise, and each model's rows on it."""
    cells = NoiseCells(levels, models[0].hurst)
    references = [Reference(levels, model, times) for model in models]
    with np.errstate(all="ignore"):
        for strip in cells.strips(rng):
            for reference in references:
                reference.advance(strip)
    return cells, [reference.rows for reference in references]


def doubled(lower: Array, upper: Array, level: int, hurst: float) -> Array:
    """Strip `level` of the lattice of twice the step. Each triangle is the sum of four: three in
    the strip that holds its base, and one in the other."""
    below, above = (np.convolve(strip, np.ones(3), "same")[::2] for strip in (lower, upper))
    points_up = (np.arange(below.size) + level) % 2 == 1
    return np.where(points_up, below + upper[::2], above + lower[::2]) / 2 ** (hurst + 0.5)
