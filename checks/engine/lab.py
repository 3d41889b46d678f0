"""What a check works with: an H, a grade, and samples on demand."""

import hashlib
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future
from dataclasses import dataclass, field, fields, is_dataclass
from fractions import Fraction
from functools import partial
from typing import TypeVar

import numpy as np

from roughwave.checks.engine.experiments import (
    Batch,
    Experiment,
    Hung,
    Sampled,
    Solver,
    described,
    whole_path,
)
from roughwave.checks.engine.generators import NoiseFunction
from roughwave.checks.engine.grid_solvers import GridSolver
from roughwave.checks.engine.samples import Sample
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Array, Model
from roughwave.solver.schemes import DEFAULT

T = TypeVar("T")
Subject = Solver | str | GridSolver | NoiseFunction  # what is tested; a string is a built-in scheme

# Noise values in one check's sample, in the quick profile and in the others. A count, and no time,
# so that a verdict does not depend on the machine. The built-in schemes take 60 million a second.
_MOST_VALUES = (3e9, 1e10)
_LONG_MEMORY = 0.75  # above this H nearly every check would go to the bound, so it is lower


class Sampler:
    """Draws batches on an executor and merges them in a fixed order, whoever finishes first.

    The executor is given a batch and an event that asks it to stop. The number of `workers` may
    be a function, where it can change.
    """

    def __init__(
        self, executor: Executor, workers: int | Callable[[], int], seed: int, effort: int = 1
    ) -> None:
        self.seed, self._executor, self._effort = seed, executor, effort
        self._workers = workers if callable(workers) else lambda: workers
        self._drawn: dict[tuple[str, float, str], list[Sample]] = {}
        self._owners: dict[tuple[str, float], object] = {}
        self.progress: Callable[[int], None] = lambda replicates: None
        self.hung = False

    def draw(self, experiments: Sequence[Sampled], solver: Subject, look: int) -> list[Sample]:
        """Each experiment's first replicates × effort × 2^look paths. No path is drawn twice."""
        records = [self._record(experiment, solver) for experiment in experiments]
        for level in range(look + 1):
            due = {
                (e.name, e.hurst): (e, record)
                for e, record in zip(experiments, records, strict=True)
                if len(record) == level
            }
            totals = {key: record[-1] for key, (_, record) in due.items() if record}
            batches = (b for e, _ in due.values() for b in self._batches(e, solver, level))
            for batch, part in self._run(batches):
                key = batch.experiment.name, batch.experiment.hurst
                with np.errstate(all="ignore"):
                    totals[key] = totals[key].merged(part) if key in totals else part
                self.progress(batch.count)
            for key, (_, record) in due.items():
                record.append(totals[key])
        return [record[look] for record in records]

    def _record(self, experiment: Sampled, solver: Subject) -> list[Sample]:
        key, identity = (experiment.name, experiment.hurst), _identity(experiment)
        if self._owners.setdefault(key, identity) != identity:
            raise ValueError(f"two different experiments are both named {experiment.name!r}")
        return self._drawn.setdefault((*key, solver if isinstance(solver, str) else ""), [])

    def _batches(self, experiment: Sampled, solver: Subject, look: int) -> Iterator[Batch]:
        size = experiment.batch_size(solver)
        first = experiment.replicates * (self._effort if experiment.replicates > 1 else 1)
        size, end = max(1, min(size, experiment.replicates // 2)), first << look
        for start in range(end // 2 if look else 0, end, size):
            yield Batch(experiment, solver, self.seed, start, min(size, end - start))

    def _run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Sample]]:
        """A bounded window of batches is under way, so memory does not grow with their number."""
        stop = threading.Event()
        window: deque[tuple[Batch, Future[Sample]]] = deque()
        try:
            for batch in batches:
                window.append((batch, self._executor.submit(batch, stop)))
                workers = self._workers()  # one worker: never two calls at once
                while len(window) >= (1 if workers == 1 else 4 * workers):
                    yield window[0][0], window.popleft()[1].result()
            while window:
                yield window[0][0], window.popleft()[1].result()
        except Hung:
            self.hung = True
            raise
        finally:
            stop.set()
            for _, future in window:
                future.cancel()


def _identity(part: object) -> object:
    """Equal for two experiments only if they measure the same thing in the same way."""
    if isinstance(part, Model):
        return described(part)
    if isinstance(part, partial):
        return part.func, _identity([*part.args, *part.keywords.items()])
    if isinstance(part, list | tuple):
        return [_identity(each) for each in part]
    if is_dataclass(part):
        return type(part), [_identity(getattr(part, each.name)) for each in fields(part)]
    return part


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

    @property
    def scheme(self) -> str | None:
        """The built-in scheme under test, if it is one."""
        return self.solver if isinstance(self.solver, str) else None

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

    def can_double(self) -> bool:
        """Whether the next look is within the bound on work. `--effort` raises the bound too."""
        drawn = {(e.name, e.hurst): e.cost * e.replicates for e in self.used if e.replicates > 1}
        most = self.pick(*_MOST_VALUES) / (1 if self.hurst <= _LONG_MEMORY else 4)
        return sum(drawn.values()) * 2.0 ** (self.look + 1) <= most

    def fingerprint(self, as_drawn: bool = False) -> str:
        """Changes with the models and meshes; not with the solver, the seed or the sample's size.

        `as_drawn` also counts how the lattices were refined for this solver.
        """
        used = self.used if as_drawn else [getattr(e, "nominal", None) or e for e in self.used]
        design = [experiment.design() for experiment in used]
        return hashlib.sha256(repr(design).encode()).hexdigest()[:12]
