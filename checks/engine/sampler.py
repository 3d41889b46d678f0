"""Draws the samples of a run, each of them once."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar, cast

import numpy as np

from roughwave.checks.engine.backend import Backend
from roughwave.checks.engine.experiments import Batch, Sampled
from roughwave.checks.engine.faults import Hung
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject

T = TypeVar("T")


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
                with np.errstate(all="ignore"):
                    totals[key] = totals[key].merged(part) if key in totals else part
                self._progress(batch.count)
            for key, (_, samples) in due.items():
                samples.append(totals[key])
        return [samples[doublings] for samples in drawn]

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
