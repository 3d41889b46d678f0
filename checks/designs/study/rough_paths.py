"""A study's main experiment: every grid on one rough noise, beside the solution on that noise."""

import threading
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from roughwave.checks.designs.study.problems import blown_up
from roughwave.checks.designs.study.reference import NoiseCells, Reference, doubled, draw
from roughwave.checks.engine.experiments import Batch, described, digits
from roughwave.checks.engine.faults import RunAborted
from roughwave.checks.engine.grid_solvers import GridExperiment, Problem, mean_square
from roughwave.checks.engine.study import Levels, Strides
from roughwave.solver.model import Array, Model

FITTED = 3  # levels: on coarser ones a right scheme's order is up to 0.1 off its limit
_INSIDE = np.array([0.0731, 0.2718, 0.4142, 0.6931, 0.8862])  # of the domain


def early_and_final(levels: Levels) -> list[int]:
    """A level near half time that every grid has, and the last."""
    tall = np.lcm(2, levels.strides[0][0])
    return sorted({int(tall * max(1, levels.height // tall // 2)), levels.height})


@dataclass(frozen=True)
class RoughPaths(GridExperiment):
    """`beside` are more grids on the same noise, each with the dx of a level or twice that.

    `quiet` is the sample of `Quiet` on the same grids. It is taken off, so that the errors are
    those of the noise's part of u.
    """

    levels: Levels
    models: tuple[Model, ...]
    paths: int
    beside: tuple[Strides, ...] = ()
    quiet: Mapping[str, tuple[Array, Array]] | None = None

    @property
    def replicates(self) -> int:
        return self.paths

    @property
    def values(self) -> int:
        cells = sum(grid.nt * grid.nx for grid in self.every.grids) * len(self.models)
        return max(cells, self.levels.width * self.levels.height, 1 << 21)

    @property
    def every(self) -> Levels:
        return replace(self.levels, strides=self.beside + self.levels.strides)

    @property
    def times(self) -> Sequence[int]:
        return early_and_final(self.levels)

    def design(self) -> list[object]:
        levels = self.levels
        inside = levels.left + levels.length * _INSIDE
        models = [described(model, inside if self.quiet else None) for model in self.models]
        where = [*map(digits, (levels.left, levels.length, levels.speed)), levels.boundary]
        lattice = [levels.width, levels.height, levels.margin, *self.every.strides]
        return [self.name, *models, [*where, *lattice], FITTED]

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], Any]:
        cells, truths = draw(self.every, self.models, self.times, rng)
        if not all(np.isfinite(truth).all() for truth in truths):
            raise RunAborted(str(blown_up(self.levels.time)))
        problems: list[Problem] = []
        for strides in reversed(self.every.strides):
            grid, dW = self.levels.grid(strides), cells.on(strides)
            problems[:0] = [Problem(model, grid, dW) for model in self.models]
        return problems, (truths, self.facts(cells))

    def facts(self, cells: NoiseCells) -> Any:
        """What else `reduce` must know of the noise."""

    def reduce(self, known: Any, solutions: list[Array]) -> dict[str, float]:
        row: dict[str, float] = {}
        for m, truth in enumerate(known[0]):
            exact = self._less_quiet(truth[[self.times.index(t) for t in self._kept]], "reference")
            parts = [
                self._less_quiet(kept_rows(self.levels, strides, u), strides)
                for strides, u in zip(
                    self.every.strides, solutions[m :: len(self.models)], strict=True
                )
            ]
            own = parts[len(self.beside) :]
            row[f"size {m}"] = self.levels.mean_square(exact[-1])
            row |= {
                f"beside {m} {k}": self._apart(parts[k], exact) for k in range(len(self.beside))
            }
            for level, u in enumerate(own):
                row[f"error {m} {level}"] = self._apart(u, exact)
                row[f"own {m} {level}"] = self._apart(u, own[-1])
                if len(u) > 1:
                    row[f"early {m} {level}"] = self._apart(u[:1], exact[:1])
                if level:
                    row[f"difference {m} {level}"] = self._apart(own[level - 1], u)
        finest = solutions[-len(self.models)]
        if len(finest) > 1:  # the part that changes sign with every step in time and in space
            rows = finest[-3:, self.levels.window(self.levels.grids[-1])]
            row["chessboard"] = mean_square(np.diff(np.diff(rows, 2, axis=0), 2, axis=1) / 16)
            row["whole"] = mean_square(self._less_quiet(rows[-1:], self.levels.strides[-1]))
        return row

    def _apart(self, coarse: Array, fine: Array) -> float:
        return self.levels.mean_square(coarse[-1] - thinned(fine[-1], coarse))

    @property
    def _kept(self) -> list[int]:
        return early_and_final(self.levels)

    def _less_quiet(self, rows: Array, name: object) -> Array:
        return rows - self.quiet[str(name)][0][-len(rows) :] if self.quiet else rows


def kept_rows(levels: Levels, strides: Strides, u: Array) -> Array:
    """In the window, at the times `early_and_final`; or the last row, if that is all there is."""
    rows = [level // strides[0] for level in early_and_final(levels)] if len(u) > 1 else [0]
    return u[rows, levels.window(levels.grid(strides))]


def thinned(fine: Array, coarse: Array) -> Array:
    """`fine` at the points of `coarse`, which has every second of them, or every fourth, or so."""
    return fine[..., :: 1 << round(np.log2(fine.shape[-1] / coarse.shape[-1]))]


@dataclass(frozen=True)
class Quiet(GridExperiment):
    """The solver's rows and the reference's, without noise."""

    levels: Levels
    model: Model

    def pose(self, rng: np.random.Generator) -> tuple[list[Problem], None]:
        grids = self.levels.grids
        return [Problem(self.model, grid, np.zeros((grid.nt, grid.nx))) for grid in grids], None

    def reduce(self, known: None, solutions: list[Array]) -> dict[str, Array]:
        levels, pairs = self.levels, zip(self.levels.strides, solutions, strict=True)
        row = {str(strides): kept_rows(levels, strides, u) for strides, u in pairs}
        reference = Reference(levels, self.model, early_and_final(levels))
        return row | {"reference": reference.forced(None)}


@dataclass(frozen=True)
class HalvedStep(GridExperiment):
    """The reference against itself on a lattice of twice the step. No solver takes part."""

    levels: Levels
    model: Model
    paths: int = 6

    @property
    def replicates(self) -> int:
        return self.paths

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        fine = replace(self.levels, strides=((2, 4),))
        changes = []
        for rng in batch.generators():
            both = [
                Reference(levels, self.model, [levels.height])
                for levels in (fine, fine.on_lattice(Fraction(1, 2)))
            ]
            strips = NoiseCells(fine, self.hurst).strips(rng)
            for level, (lower, upper) in enumerate(zip(strips, strips, strict=True)):
                both[0].advance(lower)
                both[0].advance(upper)
                both[1].advance(doubled(lower, upper, level, self.hurst))
            changes.append(mean_square(both[0].rows - both[1].rows))
        return {"change": np.array(changes)}
