"""Draws the samples of a run, each of them once."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar, cast

import numpy as np

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.experiments import Batch, Sampled
from roughwave.checks.engine.faults import Hung
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject

T = TypeVar("T")
Witness = dict[str, list[str]]  # digests of the first paths of the experiments of each name


class Sampler:
    """Draws batches on a back end and merges them in a fixed order, whoever finishes first."""

    def __init__(
        self,
        backend: Backend,
        seed: int,
        effort: int = 1,
        progress: Callable[[int], None] = lambda replicates: None,
    ) -> None:
        self.seed, self._backend, self._effort, self._progress = seed, backend, effort, progress
        self._drawn: dict[Hashable, list[Sample]] = {}
        self._owners: dict[Hashable, object] = {}
        self._worked_out: dict[object, object] = {}
        self._firsts: dict[Hashable, str] = {}  # the digest of each experiment's first batch
        self._asked: dict[Hashable, str] = {}  # with the experiment's name
        self.hung = False

    def draw(
        self, experiments: Sequence[Sampled], subject: Subject, doublings: int
    ) -> list[Sample]:
        """Each experiment's first replicates × effort × 2^doublings paths. None is drawn twice."""
        drawn = [self._so_far(experiment, subject) for experiment in experiments]
        for level in range(doublings + 1):
            due = {
                e.key: (e, samples)
                for e, samples in zip(experiments, drawn, strict=True)
                if len(samples) == level
            }
            totals = {key: samples[-1] for key, (_, samples) in due.items() if samples}
            batches = (b for e, _ in due.values() for b in self._batches(e, subject, level))
            for batch, part in self._run(batches):
                key = batch.experiment.key
                if batch.start == 0:
                    self._firsts[key, subject.scheme] = part.digest()
                with np.errstate(all="ignore"):
                    totals[key] = totals[key].merged(part) if key in totals else part
                self._progress(batch.count)
            for key, (_, samples) in due.items():
                samples.append(totals[key])
        for each in (e for e in experiments if getattr(e, "repeatable", True)):
            self._asked[each.key, subject.scheme] = each.name
        return [samples[doublings] for samples in drawn]

    def witness(self) -> Witness:
        """Of the experiments that were asked for since the last call."""
        found: Witness = {}
        for key, name in self._asked.items():
            found.setdefault(name, []).append(self._firsts[key])
        self._asked.clear()
        return found

    def remembered(self, key: object, work: Callable[[], T]) -> T:
        """For what several checks compute from the same samples."""
        if key not in self._worked_out:
            self._worked_out[key] = work()
        return cast(T, self._worked_out[key])

    def _so_far(self, experiment: Sampled, subject: Subject) -> list[Sample]:
        key, identity = experiment.key, getattr(experiment, "identity", None)
        if self._owners.setdefault(key, identity) != identity:
            raise ValueError(f"two different experiments are both named {experiment.name!r}")
        return self._drawn.setdefault((key, subject.scheme), [])

    def _batches(self, experiment: Sampled, subject: Subject, doublings: int) -> Iterator[Batch]:
        size = experiment.batch_size(subject)
        first = experiment.replicates * (self._effort if experiment.replicates > 1 else 1)
        size, end = max(1, min(size, experiment.replicates // 2)), first << doublings
        for start in range(end // 2 if doublings else 0, end, size):
            yield Batch(experiment, subject, self.seed, start, min(size, end - start))

    def _run(self, batches: Iterable[Batch]) -> Iterator[tuple[Batch, Sample]]:
        try:
            yield from self._backend.each(batches)
        except Hung:
            self.hung = True
            raise


class FirstPaths(Sampler):
    """It draws only the first batch of each experiment: enough for a witness, not for a verdict."""

    def _batches(self, experiment: Sampled, subject: Subject, doublings: int) -> Iterator[Batch]:
        return islice(super()._batches(experiment, subject, doublings), 1)
