"""A solver's response to a noise that is made to show one thing. Where there are data, the noise
comes on top of the smooth forcing, so that neither u nor F′(u) is likely to vanish."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from roughwave.checks.designs.feedback import mild_theta
from roughwave.checks.designs.scenarios import Constant
from roughwave.checks.designs.study.plain import leapfrog
from roughwave.checks.designs.study.problems import Push
from roughwave.checks.engine.grid_solvers import GridExperiment, Problem, mean_square
from roughwave.checks.engine.study import Study
from roughwave.solver.functions import Coefficient
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.noise import noise

_BURST = 8  # rows
_EDGE = 64  # points at each end that a short run cannot be trusted at
_Posed = tuple[list[Problem], Array]


@dataclass(frozen=True)
class Response(GridExperiment):
    """`calm` is the solver's last row on `grid`, with the smooth forcing alone."""

    study: Study
    model: Model
    grid: Grid
    calm: Array | float
    paths: int

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        return 2 * self.grid.nt * self.grid.nx

    @property
    def background(self) -> Array:
        return Push(self.study.levels, self.study.scales.push).on(self.grid)

    @property
    def recent(self) -> int:
        """The first row of the stretch in which waves cross the domain once."""
        return self.grid.nt - round(self.study.span / self.grid.dt)

    def low_modes(self, turns: float) -> int:
        """How many modes turn so often in that stretch, at most."""
        levels = self.study.levels
        most = 2 * np.pi * turns / (levels.speed * self.study.span)
        return int(np.clip(np.sum(levels.wavenumbers(64) <= most), 3, self.grid.nx // 4))


@dataclass(frozen=True)
class Burst(Response):
    """A few rows of the noise, away from the ends. So short a noise hardly feeds back on itself,
    and the low modes of all right schemes on the same cells agree to the order H + ½ or 2H."""

    def posed(self, rngs: Iterable[np.random.Generator]) -> Iterator[_Posed]:
        grid, background = self.grid, self.background
        count = min(_BURST, (grid.nt - self.recent) // 4)
        first = self.recent + 2 * ((grid.nt - self.recent) // 8)
        short = Grid(count, grid.nx, grid.dt, grid.dx, grid.x0, grid.boundary)
        taper = np.clip(8 * np.sin(np.linspace(0, np.pi, grid.nx)) - 1, 0, 1)
        bursts = np.array([taper * noise(self.hurst, short, rng) for rng in rngs])
        every = np.concatenate([0 * bursts[:1], bursts])
        rows = (
            row + every[:, n - first] if first <= n < first + count else row
            for n, row in enumerate(background)
        )
        finals = leapfrog(self.model, grid, rows, len(every))[:, -1]
        for burst, final in zip(bursts, finals[1:] - finals[0], strict=True):
            dW = background.copy()
            dW[first : first + count] += burst
            yield [Problem(self.model, grid, dW)], final

    def reduce(self, known: Array, solutions: list[Array]) -> dict[str, float]:
        levels = self.study.levels
        modes, window = levels.modes(self.grid, self.low_modes(1.5)), levels.window(self.grid)
        error = solutions[0][-1] - self.calm - known
        squares = (float(np.sum((modes * u[window]).sum(axis=1) ** 2)) for u in (error, known))
        return dict(zip(("error", "size"), squares, strict=True))


@dataclass(frozen=True)
class Following(Response):
    """A noise that is white in time and smooth in space, and its negative. The part of u that is
    even in it comes from F's change with u, less what a right scheme gives with F frozen."""

    def posed(self, rngs: Iterable[np.random.Generator]) -> Iterator[_Posed]:
        grid, scales, background = self.grid, self.study.scales, self.background
        y = np.pi * (grid.x - grid.x0) / self.study.levels.length
        count = math.ceil(2 * self.study.levels.length / (self.model.speed * self.study.span))
        shapes = np.cos(np.outer(np.arange(count + 1), y)) * np.minimum(2 * np.sin(y), 1) ** 2
        # As strong as keeps u near its path, and the feedback's higher terms small.
        gain = min(1 / scales.slope, scales.size / scales.weight) / self.study.span**1.5
        shapes *= gain * (grid.dt / count) ** 0.5 * grid.widths
        drawn = np.array([rng.standard_normal((grid.nt, count + 1)) for rng in rngs])
        drawn[:, : self.recent] = 0
        signed = np.concatenate([0 * drawn[:1], *[drawn, -drawn] * 2])
        rows = (row + signed[:, n] @ shapes for n, row in enumerate(background))

        def frozen_in_the_second_half(F: Array) -> Array:
            return np.where(np.arange(len(F))[:, None] > 2 * len(drawn), F[0], F)

        finals = leapfrog(self.model, grid, rows, len(signed), weight=frozen_in_the_second_half)[
            :, -1
        ]
        even = (finals[1:] - finals[0]).reshape(2, 2, len(drawn), -1).mean(axis=1)
        for index, each in enumerate(drawn):
            dW = each @ shapes
            pair = [Problem(self.model, grid, background + sign * dW) for sign in (1, -1)]
            yield pair, even[:, index]

    def reduce(self, known: Array, solutions: list[Array]) -> dict[str, float]:
        (following, frozen), window = known, self.study.levels.window(self.grid)
        theirs = ((solutions[0][-1] + solutions[1][-1]) / 2 - self.calm - frozen)[window]
        ours = (following - frozen)[window]
        return {"product": float(np.mean(theirs * ours)), "square": mean_square(ours)}


@dataclass(frozen=True)
class Anticipation(Response):
    """The mean of u on dW and −dW, where only the `active` rows have noise, times `gain`. With few
    of them, little is left of the noise's second order but what an F that sees its own kick adds.

    The unit is the mean that F would cause if it were taken after the whole kick of dW: a force
    θ² F F′ dW² / dx².
    """

    active: tuple[int, int] = (2, 8)  # first and last steps are special
    gain: float = 1.0

    @property
    def values(self) -> int:
        return 1

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        grid, active = self.grid, slice(*self.active)
        dW = np.zeros((grid.nt, grid.nx))
        dW[active] = self.gain * noise(self.hurst, grid, rng)[active]
        return [Problem(self.model, grid, self.background + sign * dW) for sign in (1, -1)], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, float]:
        grid, inside = self.grid, slice(edge := min(_EDGE, self.grid.nx // 8), -edge)
        calm, h = np.broadcast_to(self.calm, grid.nx)[inside], 1e-3 * self.study.scales.size
        below, above = (evaluate("F", self.model.F, calm + side) ** 2 for side in (-h, h))
        force = (self.gain * self.model.theta) ** 2 * (above - below) / (4 * h)
        ages = (grid.t[-1] - grid.t[slice(*self.active)]).sum()
        unit = force * grid.dt**2 * grid.dx ** (2 * self.hurst - 2) * ages
        even = (solutions[0][-1] + solutions[1][-1])[inside] / 2 - calm
        return {"drift": float(np.mean(even * unit) / mean_square(unit)), "unit": mean_square(unit)}


def default_anticipation(study: Study, hurst: float, pairs: int) -> Anticipation:
    """Few steps on a wide grid, from zero data."""
    grid = Grid(10, 1536, float(study.courant) / 512, 1 / 512, -1.25)
    model = Model(hurst, 1.4, Coefficient(0.9, 1.6), Constant(0.0), Constant(0.0))
    return Anticipation("drift", hurst, study, model, grid, 0.0, pairs)


@dataclass(frozen=True)
class EndCells(Response):
    """The response to one kick in an end cell, over that to the same kick two cells further in."""

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        scales, problems = self.study.scales, []
        for cell in (0, 2, -1, -3):
            dW = self.background
            dW[self.recent + 2, cell] += 0.01 * scales.size * self.model.speed / scales.weight
            problems.append(Problem(self.model, self.grid, dW))
        return problems, None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Array]:
        modes = self.study.levels.modes(self.grid, self.low_modes(1))
        seen = np.array([(modes * (u[-1] - self.calm)).sum(axis=1) for u in solutions])
        return {"weights": (seen[::2] * seen[1::2]).sum(axis=1) / (seen[1::2] ** 2).sum(axis=1)}


@dataclass(frozen=True)
class WeakError(GridExperiment):
    """u for F(u) = 1 + u and zero data, beside θU on the same noise, at a time near 1.

    That is the case F(u) = u, u0 = 1, less 1. A short time on a wide grid holds many samples.
    """

    courant: float
    cells: int  # dx in a time of 1
    points: int
    paths: int

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def grid(self) -> Grid:
        dx = 1 / self.cells
        return Grid(round(self.cells / self.courant), self.points, self.courant * dx, dx, -7.0)

    @property
    def values(self) -> int:
        return 2 * self.grid.nt * self.points

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        dW, zero, theta = noise(self.hurst, self.grid, rng), Constant(0.0), mild_theta(self.hurst)
        theta /= self.grid.t[-1] ** (self.hurst + 0.5)  # the law depends on θ² t^(2H+1) alone
        models = [Model(self.hurst, theta, Coefficient(1, b), zero, zero) for b in (1, 0)]
        return [Problem(model, self.grid, dW) for model in models], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, float]:
        u, additive = (each[-1, 2 * self.cells : -2 * self.cells] for each in solutions)
        return {"square": mean_square(u), "feedback": mean_square(u - additive)}
