"""What a check works with: an H, a grade, and samples on demand."""

import hashlib
import threading
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass, field
from fractions import Fraction
from typing import TypeVar

import numpy as np

from roughwave.checks.engine.experiments import Batch, Experiment, Sampled, Solver, whole_path
from roughwave.checks.engine.generators import NoiseFunction
from roughwave.checks.engine.grid_solvers import GridSolver
from roughwave.checks.engine.samples import Sample
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Array, Model
from roughwave.solver.schemes import DEFAULT

T = TypeVar("T")
Subject = Solver | str | GridSolver | NoiseFunction  # what is tested; a string is a built-in scheme


class Sampler:
    """Draws batches on an executor and merges them in a fixed order, whoever finishes first."""

    def __init__(self, executor: Executor, workers: int, seed: int, effort: int = 1) -> None:
        self.seed, self._executor, self._effort = seed, executor, effort
        self._window = 1 if workers == 1 else 4 * workers  # one worker: never two calls at once
        self._drawn: dict[tuple[str, float], list[Sample]] = {}

    def draw(self, experiments: Sequence[Sampled], solver: Subject, look: int) -> list[Sample]:
        """Each experiment's first replicates × effort × 2^look paths. No path is drawn twice."""
        records = [self._drawn.setdefault((e.name, e.hurst), []) for e in experiments]
        for level in range(look + 1):
            due = {
                e.name: (e, r) for e, r in zip(experiments, records, strict=True) if len(r) == level
            }
            totals = {name: record[-1] for name, (_, record) in due.items() if record}
            batches = (b for e, _ in due.values() for b in self._batches(e, solver, level))
            for batch, part in self._run(batches):
                name = batch.experiment.name
                with np.errstate(all="ignore"):
                    totals[name] = totals[name].merged(part) if name in totals else part
            for name, (_, record) in due.items():
                record.append(totals[name])
        return [record[look] for record in records]

    def _batches(self, experiment: Sampled, solver: Subject, look: int) -> Iterator[Batch]:
        size = experiment.batch_size(solver)
        first = experiment.replicates * (self._effort if experiment.replicates > 1 else 1)
        size, end = max(1, min(size, experiment.replicates // 2)), first << look
        for start in range(end // 2 if look else 0, end, size):
            yield Batch(experiment, solver, self.seed, start, min(size, end - start))

    def _run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Sample]]:
        """A bounded window of batches is under way, so memory does not grow with their number."""
        stop = threading.Event()
        arguments = (stop,) if isinstance(self._executor, ThreadPoolExecutor) else ()
        window: deque[tuple[Batch, Future[Sample]]] = deque()
        try:
            for batch in batches:
                window.append((batch, self._executor.submit(batch, *arguments)))
                if len(window) >= self._window:
                    yield window[0][0], window.popleft()[1].result()
            while window:
                yield window[0][0], window.popleft()[1].result()
        finally:
            stop.set()
            for _, future in window:
                future.cancel()


@dataclass(frozen=True)
class Lab:
    """One look of one check. A check that is left unsettled is called again with more paths."""

    hurst: float
    sampler: Sampler
    solver: Subject = DEFAULT
    exact: bool = True  # False: the solver need only converge
    thorough: bool = False  # False in the quick profile
    model: Model | None = None  # the user's own F, θ and data
    courant: Fraction = Fraction(1, 2)  # dt / dx of a grid solver's grids
    order: float | None = None  # the strong order that a grid solver is to reach
    look: int = 0
    used: list[Sampled] = field(default_factory=list)

    def pick(self, quick: T, thorough: T) -> T:
        return thorough if self.thorough else quick

    def sample(self, experiment: Sampled) -> Sample:
        return self.samples([experiment])[0]

    def samples(self, experiments: Sequence[Sampled]) -> list[Sample]:
        self.used.extend(experiments)
        return self.sampler.draw(experiments, self.solver, self.look)

    def path(self, name: str, model: Model, mesh: Mesh) -> Array:
        """One path, the same at every look."""
        return self.once(Experiment(name, [model], mesh, whole_path, 1)).wide["path"][0]

    def once(self, experiment: Sampled) -> Sample:
        """An experiment of one replicate, the same at every look."""
        self.used.append(experiment)
        return self.pilot(experiment)

    def pilot(self, experiment: Sampled) -> Sample:
        """The first look's sample at every look: for choices that later looks must not undo."""
        return self.sampler.draw([experiment], self.solver, 0)[0]

    def fingerprint(self) -> str:
        """Changes with the models and meshes drawn; not with the solver, seed or sample size."""
        design = [experiment.design() for experiment in self.used]
        return hashlib.sha256(repr(design).encode()).hexdigest()[:12]
