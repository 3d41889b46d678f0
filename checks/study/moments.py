"""The law of u at the final time: that of a solver with its own noise, and the reference's."""

import threading
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.study.experiment import Posed, StudyExperiment
from roughwave.checks.study.solvers import SolverCall
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array
from roughwave.solver.paths import stream

MODES, FEWEST_MODES = 16, 4
MOST_LOSS = 0.8  # in the logarithm of a mode's variance: up to here it is nearly linear in k²
_POINTS = np.array([3, 5, 8, 11, 13]) / 16  # of the window


@dataclass(frozen=True)
class ModeMoments:
    """Of the low modes, and then of u at a few points."""

    first: list[Any]
    second: list[Any]
    energy: Any  # two paths that have the same are the same

    @property
    def variances(self) -> list[Observed]:
        return [second - first**2 for first, second in zip(self.first, self.second, strict=True)]


@dataclass(frozen=True)
class OwnLaw(StudyExperiment):
    grid: Grid
    draws: str  # experiments with other draws are independent

    @property
    def name(self) -> str:
        return self.draws

    @property
    def cost(self) -> float:
        return self.grid.nt * self.grid.nx

    def batch_size(self, subject: object) -> int:
        return 128  # a path is cheap, and a program's start is not

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        for seed in (np.random.SeedSequence(int(rng.integers(2**63))) for rng in rngs):
            yield [SolverCall(self.problem.model, self.grid, seed)], None

    def reduce(self, known: None, solutions: list[Array]) -> Any:
        return self.moments(self.grid, solutions[0][-1:, self.problem.ladder.window(self.grid)])[0]

    def moments(self, grid: Grid, u: Array) -> list[ModeMoments]:
        u = u - self.problem.scales.offset
        at = np.rint(_POINTS * (u.shape[-1] - 1)).astype(int)
        rows = zip(np.hstack([self.problem.ladder.modes(grid, u, MODES), u[:, at]]), u, strict=True)
        return [
            ModeMoments(y.tolist(), (y * y).tolist(), float(np.sum(row * row))) for y, row in rows
        ]


@dataclass(frozen=True)
class TrueLaw(OwnLaw):
    """On a lattice with the dx of `grid`, or with F `frozen` on the cells of that lattice."""

    frozen: bool = False

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        ladder, rng = self.problem.ladder, stream(batch.seeds(0))
        paths = self.problem.equation.final_rows(
            ladder, self.grid.dx, batch.count, rng, self.frozen
        )
        return Sample.of_records(self.moments(*paths))


@dataclass(frozen=True)
class Spectrum:
    """The logarithm of each mode's variance over the true one. A right scheme's error is a multiple
    of k², be it dissipation or aliasing. What is left at k = 0 belongs to the noise."""

    k: Array
    logs: list[Observed]

    @staticmethod
    def of(experiment: StudyExperiment, theirs: ModeMoments, ours: ModeMoments) -> "Spectrum":
        ratios = [a / b for a, b in zip(theirs.variances[:MODES], ours.variances, strict=False)]
        least = 1e-6 * max(ratio.value for ratio in ratios)  # a mode may have no noise at all
        k = experiment.problem.ladder.wavenumbers(MODES + 1)
        return Spectrum(np.maximum(k[:-1], k[1] / 2), [(ratio + least).log() for ratio in ratios])

    def fit(self, count: int, tilt: bool = False, without: int = -1) -> list[Observed]:
        """The value at k = 0, the loss at the last mode, and with `tilt` the multiple of log k."""
        design = self._design(count, tilt) * (np.arange(count) != without)[:, None]
        return [self._sum(weights) for weights in np.linalg.pinv(design)]

    def misfits(self, count: int, tilt: bool = False, without: int = -1) -> list[Observed]:
        design = self._design(count, tilt)
        inverse = np.linalg.pinv(design * (np.arange(count) != without)[:, None])
        return [self._sum(weights) for weights in np.eye(count) - design @ inverse]

    def odd_one(self, count: int) -> int:
        """The mode without which the others are fitted best."""
        values = np.array([log.value for log in self.logs[:count]])
        design = self._design(count, False)
        hat = design @ np.linalg.pinv(design)
        return int(np.argmax((values - hat @ values) ** 2 / (1 - hat.diagonal())))

    @property
    def resolved(self) -> int:
        def loss(count: int) -> float:
            return abs(self.fit(count, without=self.odd_one(count))[1].value)

        return next(
            (n for n in range(MODES, FEWEST_MODES, -1) if loss(n) <= MOST_LOSS), FEWEST_MODES
        )

    def _design(self, count: int, tilt: bool) -> Array:
        k = self.k[:count] / self.k[count - 1]
        return np.column_stack([k**0, -(k**2), np.log(k)][: 2 + tilt])

    def _sum(self, weights: Array) -> Observed:
        return sum((log * w for log, w in zip(self.logs, weights, strict=False)), Observed(0.0))
