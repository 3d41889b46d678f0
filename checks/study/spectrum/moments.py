"""The law of u at the final time: that of a solver with its own noise, and the reference's."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.laboratory.experiment import Posed
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.spectrum.local_law import ModeMoments, OwnPaths
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.noise.normals import Opposite
from roughwave.solver.paths import stream

FINAL_MODES = 16


@dataclass(frozen=True)
class FinalLaw(OwnPaths):
    def reduce(self, known: None, solutions: list[Array]) -> Any:
        return self.moments(self.grid, solutions[0][-1:, self.problem.ladder.window(self.grid)])[0]

    def moments(self, grid: Grid, u: Array) -> list[ModeMoments]:
        modes = self.problem.ladder.modes(grid, u - self.problem.scales.offset, FINAL_MODES)
        return [ModeMoments(y.tolist(), (y * y).tolist(), float(y @ y)) for y in modes]


@dataclass(frozen=True)
class TrueLaw(FinalLaw):
    """On a lattice with the dx of `grid`, or with F `frozen` on the cells of that lattice."""

    frozen: bool = False

    def batch_size(self, subject: object) -> int:
        return 256

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        ladder, rng = self.problem.ladder, stream(batch.seeds(0))
        rows = self.problem.equation.references.final_rows(
            ladder, self.grid.dx, batch.count, rng, self.frozen
        )
        return Sample.of_records(self.moments(*rows))


@dataclass(frozen=True)
class _Even:
    logarithm: Any  # of its size in the low modes


@dataclass(frozen=True)
class _Opposites(OwnPaths):
    """A path and its opposite. `noiseless` is the solver's last row without noise."""

    noiseless: Array | None = field(default=None, compare=False)

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        for (call,), _ in super().pose(rngs):
            assert isinstance(call.dW, Draws)
            yield [call, replace(call, dW=replace(call.dW, kind=Opposite))], None


@dataclass(frozen=True)
class _Anticipation:
    seen: Any
    unit: Any  # what would be seen if F were taken after the whole kick


@dataclass(frozen=True)
class OneStep(_Opposites):
    """Under Itô's integral, the part of one step that is even in the noise has the mean 0."""

    def reduce(self, known: None, solutions: list[Array]) -> _Anticipation:
        pde, x, h = self.problem.pde, self.grid.x, 1e-3 * self.problem.scales.size
        plus, minus = (u[-1] - self.noiseless for u in solutions)
        u0, window = pde.u0(x), self.problem.ladder.window(self.grid)
        F, slope = pde.F(u0, x, 0.0), np.nan_to_num(pde.F.slope(u0, x, 0.0, h))
        parts = (plus + minus) / 2 * F * slope, (slope * (plus - minus) / 2) ** 2
        return _Anticipation(*(float(part[window].mean()) for part in parts))


@dataclass(frozen=True)
class EvenPart(_Opposites):
    """The part of u that is even in the noise. Without `noiseless`, it is the plain scheme's."""

    def reduce(self, known: None, solutions: list[Array]) -> _Even:
        return self._of((solutions[0][-1] + solutions[1][-1]) / 2 - self.noiseless)

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        if self.noiseless is not None:
            return super().measure(batch, stop)
        equation = self.problem.equation
        dW = np.stack([equation.noise.on(self.grid, rng) for rng in batch.generators()], axis=1)
        signed = np.hstack([dW, -dW, 0 * dW[:, :1]])
        u = equation.plain(self.grid, signed, 2 * batch.count + 1)[:, 0]
        return Sample.of_records([*map(self._of, np.add(*np.split(u[:-1], 2)) / 2 - u[-1])])

    def _of(self, even: Array) -> _Even:
        ladder = self.problem.ladder
        size = np.linalg.norm(
            ladder.modes(self.grid, even[ladder.window(self.grid)], FINAL_MODES // 2)
        )
        return _Even(float(np.log(size + 1e-12 * self.problem.scales.noise)))
