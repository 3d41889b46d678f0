"""A study's small experiments, each aimed at one property of a grid solver."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from roughwave.checks.designs import manufactured, rough_paths
from roughwave.checks.designs.feedback import mild_theta
from roughwave.checks.designs.levels import Levels
from roughwave.checks.designs.scenarios import Constant
from roughwave.checks.engine.grid_solvers import Coefficient, GridExperiment, Problem, mean_square
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import noise


@dataclass(frozen=True)
class Repeat(GridExperiment):
    """One problem, then another noise, then the first again."""

    courant: Fraction

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], Array]:
        case = manufactured.CASES[0]
        grid = Grid(8, 180, float(self.courant) * 0.04, 0.04, -3.1)
        model = manufactured.model(case, self.hurst)
        first, other = (Problem(model, grid, noise(self.hurst, grid, rng)) for _ in range(2))
        return [first, other, first], manufactured.solution(case, 0.0, grid.x)

    def reduce(self, known: Array, solutions: list[Array]) -> dict[str, float]:
        first, other, again = solutions
        size = np.abs(known).max()
        by_columns = first.reshape(first.shape[::-1]).T
        pairs = {
            "drift": (again, first),
            "change": (other, first),
            "start": (first[0], known),
            "start by columns": (by_columns[0], known),
        }
        return {name: np.abs(a - b).max() / size for name, (a, b) in pairs.items()}


@dataclass(frozen=True)
class Growth(GridExperiment):
    """How much the shortest waves grow over the second half of a run, on some of the levels."""

    levels: Levels
    chosen: tuple[int, ...]

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        model, grids = rough_paths.additive(self.hurst), map(self.levels.grid, self.chosen)
        return [Problem(model, grid, noise(self.hurst, grid, rng)) for grid in grids], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, float]:
        row = {}
        for level, u in zip(self.chosen, solutions, strict=True):
            grid = self.levels.grid(level)
            half = (grid.nt + 1) // 2
            middle, end = np.abs(np.diff(u[[half, -1], self.levels.window(level)], 2)).mean(axis=1)
            # About the true solution's: a solver that is too quiet at first is not unstable.
            least = np.sqrt(grid.t[half]) * grid.dx**self.hurst / 2
            row[f"growth {level}"] = end / max(middle, least)
        return row


@dataclass(frozen=True)
class Superposition(GridExperiment):
    """With additive noise, u(a·dW + g) against a·u(dW) + u(g), for a smooth g."""

    levels: Levels
    chosen: tuple[int, ...]
    paths: int
    factor: float = -0.6  # a, under 1: a solver never gets a noise larger than the equation's

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        return 3 * sum(grid.nt * grid.nx for grid in map(self.levels.grid, self.chosen))

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        model, problems = rough_paths.additive(self.hurst), []
        for grid in map(self.levels.grid, self.chosen):
            rough = noise(self.hurst, grid, rng)
            bump = np.cos(3 * grid.t[:-1, None]) * np.exp(-(((grid.x - 0.2) / 0.35) ** 2))
            smooth = 3 * bump * grid.dt * grid.dx
            inputs = (self.factor * rough + smooth, rough, smooth)
            problems += [Problem(model, grid, dW) for dW in inputs]
        return problems, None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, float]:
        row = {}
        for index, level in enumerate(self.chosen):
            window = self.levels.window(level)
            both, rough, smooth = (u[:, window] for u in solutions[3 * index : 3 * index + 3])
            row[f"defect {level}"] = mean_square(both - self.factor * rough - smooth)
            row[f"size {level}"] = mean_square(both)
        return row


@dataclass(frozen=True)
class Drift(GridExperiment):
    """The mean of u for zero data, from pairs of paths on dW and −dW, which cancel the noise's
    first order. Few steps on a wide grid leave little of the second.

    The unit is the mean that F would cause if it were taken after the whole kick of dW: a force
    θ² F F′ dW² / dx².
    """

    courant: Fraction
    pairs: int

    @property
    def replicates(self) -> int:
        return self.pairs

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], float]:
        dx, theta, F = 1 / 512, 1.4, Coefficient(0.9, 1.6)
        grid = Grid(10, 1536, float(self.courant) * dx, dx, -1.25)
        model = Model(self.hurst, theta, F, Constant(0.0), Constant(0.0))
        dW, active = np.zeros((grid.nt, grid.nx)), slice(2, 8)  # first and last steps are special
        dW[active] = noise(self.hurst, grid, rng)[active]
        force = theta**2 * F.a * F.b * grid.dt * dx ** (2 * self.hurst - 2)
        unit = force * grid.dt * (grid.t[-1] - grid.t[active]).sum()
        return [Problem(model, grid, dW), Problem(model, grid, -dW)], unit

    def reduce(self, known: float, solutions: list[Array]) -> dict[str, float]:
        even = (solutions[0][-1] + solutions[1][-1]) / 2
        return {"drift": even[64:-64].mean() / known}


@dataclass(frozen=True)
class Feedback(GridExperiment):
    """u for F(u) = 1 + u and zero data, beside θU on the same noise, at a time near 1.

    That is the case F(u) = u, u0 = 1, less 1. A short time on a wide grid holds many samples.
    """

    courant: Fraction
    cells: int  # dx in a time of 1
    points: int
    paths: int

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def grid(self) -> Grid:
        courant, dx = self.courant, 1 / self.cells
        return Grid(round(self.cells / courant), self.points, float(courant) * dx, dx, -7.0)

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
