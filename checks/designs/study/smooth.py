"""Smooth forcing in place of the noise, so that nothing is random.

Each case runs on four grids. Two Richardson steps take off the errors of first and second order,
and what is left belongs to the solver's equation, not to its step.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from roughwave.checks.designs.study import manufactured
from roughwave.checks.designs.study.manufactured import GRIDS
from roughwave.checks.designs.study.problems import Push
from roughwave.checks.designs.study.reference import Reference
from roughwave.checks.designs.study.rough_paths import thinned
from roughwave.checks.engine.grid_solvers import GridExperiment, Problem, mean_square
from roughwave.checks.engine.study import Levels, Study
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, Model

_MOST_MODES, _MOST_TIMES = 64, 12
_PICTURED = 40  # rows and columns, about


@dataclass(frozen=True)
class SmoothCase(ABC):
    """A problem whose solution is known. The last GRIDS of its grids are judged."""

    label: str
    model: Model
    grids: tuple[Grid, ...]

    @abstractmethod
    def forcing(self, t: Array, x: Array) -> Array: ...

    @abstractmethod
    def seen(self, grid: Grid, u: Array) -> Array:
        """What is compared of u, alike on every grid: (…, times, features). `u` has rows at equal
        distances from time 0 to the end, or the last row alone."""

    @abstractmethod
    def known(self, solutions: list[Array]) -> dict[str, Array]:
        """The "truth" as it is `seen`, and the "doubt" that bounds its error; each grid's RMS
        "errors"; and as pictures the "final" u with the true one, and a "map" of the error."""

    @property
    def bands(self) -> list[tuple[slice, bool]]:
        """Features that are judged together, and whether every right scheme resolves them."""
        return [(slice(None), True)]

    def problem(self, grid: Grid) -> Problem:
        g = self.forcing(grid.t[:-1, None] + grid.dt / 2, grid.x)
        return Problem(self.model, grid, g * grid.dt * grid.widths)


def _pictures(grid: Grid, x: Array, u: Array, true: Array) -> dict[str, Array]:
    """`u` and `true` have rows at equal distances that end at the final time."""
    down, across = (max(1, size // _PICTURED) for size in u.shape)
    t = np.linspace(0, grid.t[-1], len(u))[::-down][::-1]
    error = (u - true)[::-down, ::across][::-1]
    final = np.array([x, u[-1], true[-1]])[:, :: max(1, across // 4)]
    return {"final": final, "map": error, "map t": t, "map x": x[::across]}


@dataclass(frozen=True)
class MadeCase(SmoothCase):
    """One of the default problems. It is compared at the nodes of its coarsest grid."""

    case: manufactured.Case

    def forcing(self, t: Array, x: Array) -> Array:
        return manufactured.forcing(self.case, t, x)

    def _inside(self, grid: Grid) -> tuple[slice, int]:
        points, k = (
            manufactured.judged_points(self.case, self.grids[0]),
            grid.nx // self.grids[0].nx,
        )
        return slice(points.start * k, (points.stop - 1) * k + 1), k

    def seen(self, grid: Grid, u: Array) -> Array:
        window, k = self._inside(grid)
        return u[..., :: (u.shape[-2] - 1) // self.grids[0].nt, window][..., ::k]

    def known(self, solutions: list[Array]) -> dict[str, Array]:
        errors = []
        for grid, u in zip(self.grids, solutions, strict=True):
            window, k = self._inside(grid)
            true = manufactured.solution(self.case, grid.t[:, None], grid.x[window])
            errors.append(math.sqrt(mean_square(u[:, window] - true)))
        truth = true[::k, ::k]
        row = {"truth": truth, "doubt": 0 * truth, "errors": np.array(errors)}
        return row | _pictures(grid, grid.x[window], u[:, window], true)


@dataclass(frozen=True)
class DeclaredCase(SmoothCase):
    """The user's problem, against the reference on three lattices. It is compared in its modes,
    which converge regularly even where the data do not fit the walls."""

    levels: Levels  # with one grid more than the study has
    push: Push | None

    def forcing(self, t: Array, x: Array) -> Array:
        return self.push(t, x) if self.push else np.zeros(np.broadcast(t, x).shape)

    @property
    def steps(self) -> list[int]:
        """The steps of the coarsest judged grid after which u is compared."""
        count = self.grids[-GRIDS].nt
        return sorted({*range(count, 0, -max(2, count // _MOST_TIMES // 2 * 2))})

    @property
    def _count(self) -> int:
        window = self.levels.window(self.grids[-GRIDS])
        return max(2, min(_MOST_MODES, (window.stop - window.start) // 2))

    @property
    def bands(self) -> list[tuple[slice, bool]]:
        """Octaves. The most dissipative schemes damp a mode by exp(−ω²hT/2), with h = dt or, for
        that of Lax and Friedrichs, dx²/(c² dt)."""
        grid, c = self.grids[-1], self.model.speed
        h = max(grid.dt, (grid.dx / c) ** 2 / grid.dt)
        loss = (c * self.levels.wavenumbers(self._count)) ** 2 * h * self.levels.time / 2
        ends = sorted({0, self._count, *(2 << k for k in range(5) if 2 << k < self._count)})
        pairs = zip(ends, ends[1:], strict=False)  # noqa: RUF007
        return [(slice(a, b), a == 0 or bool(loss[b - 1] <= 1)) for a, b in pairs]

    def seen(self, grid: Grid, u: Array) -> Array:
        rows = np.array(self.steps) * (u.shape[-2] - 1) // self.grids[-GRIDS].nt
        return self._modes(
            grid, (u[..., rows, :] if rows[-1] else u)[..., self.levels.window(grid)]
        )

    def _modes(self, grid: Grid, u: Array) -> Array:
        return np.asarray(np.einsum("...j,kj->...k", u, self.levels.modes(grid, self._count)))

    def known(self, solutions: list[Array]) -> dict[str, Array]:
        tall, rows, modes = self.levels.strides[-GRIDS][0], [], []
        pictured = range(self.grids[-GRIDS].nt + 1)
        for factor in (Fraction(1, 4), Fraction(1, 2), Fraction(1)):
            levels = replace(self.levels.on_lattice(factor), strides=((2, 2),))
            steps = pictured if factor == 1 else self.steps
            u = Reference(levels, self.model, [int(n * tall * factor) for n in steps]).forced(
                self.push
            )
            rows.append(u[:, :: self.levels.strides[-1][1] // 2])
            modes.append(self._modes(levels.grids[0], u[self.steps] if factor == 1 else u))
        coarser, truth = ((4 * fine - coarse) / 3 for coarse, fine in (modes[:2], modes[1:]))
        # At points the truth is known on the study's finest grid, which is the last but one here.
        change = (rows[2][-1, ::2] - rows[1][-1]) / 3
        finals = [u[-1, self.levels.window(g)] for g, u in zip(self.grids, solutions, strict=True)]
        exact = rows[2][-1, ::2] + change
        errors = [math.sqrt(mean_square(u - thinned(exact, u))) for u in finals[:-1]]
        grid, u = self.grids[-1], solutions[-1][:: 1 << GRIDS - 1]
        window = self.levels.window(grid)
        return {
            "truth": truth,
            "doubt": truth - coarser,
            "errors": np.array(errors),
            "own error": np.array([math.sqrt(mean_square(change))]),
            "size": np.array([math.sqrt(mean_square(rows[2]))]),
            "jumps": np.array([_has_jumps(rows[2])]),
            **_pictures(grid, grid.x[window], u[:, window], rows[2][-len(u) :]),
        }


def _has_jumps(u: Array) -> bool:
    """On twice the step, second differences have 16 times the mean square where u is smooth, 8
    times where it has kinks, and twice where it jumps."""
    return mean_square(np.diff(u[:, ::2], 2)) < 5 * mean_square(np.diff(u, 2))


def smooth_cases(study: Study, hurst: float) -> tuple[SmoothCase, ...]:
    """A declared problem has two: one without forcing, and then one with."""
    if model := study.declared(hurst):
        levels = study.levels.with_finer()
        pushes = {"no noise": None, "smooth forcing": Push(levels, study.scales.push)}
        grids = tuple(levels.grids)
        return tuple(
            DeclaredCase(name, model, grids, levels, push) for name, push in pushes.items()
        )
    return tuple(
        MadeCase(c.label, manufactured.model(c, hurst), (*manufactured.grids(c, study.courant),), c)
        for c in manufactured.CASES
    )


@dataclass(frozen=True)
class Smooth(GridExperiment):
    case: SmoothCase

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        return [self.case.problem(grid) for grid in self.case.grids], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Array]:
        case = self.case
        pairs = list(zip(case.grids, solutions, strict=True))
        row = {f"last {level}": u[-1] for level, u in enumerate(solutions)}
        seen = np.array([case.seen(grid, u) for grid, u in pairs[-GRIDS:]])
        return row | case.known(solutions) | {"seen": seen}
