"""An experiment, and the batch of its replicates that one worker draws."""

import hashlib
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject
from roughwave.solver.arrays import Array


class Sampled(Protocol):
    """What the sampler needs of any kind of experiment.

    `name` picks the random streams: experiments of different names are independent. Checks that
    ask for experiments with the same `key` share their replicates.
    """

    @property
    def name(self) -> str: ...

    @property
    def hurst(self) -> float: ...

    @property
    def key(self) -> Hashable: ...

    @property
    def replicates(self) -> int:
        """In the first round."""

    def batch_size(self, subject: Subject) -> int: ...

    @property
    def cost(self) -> float:
        """About how many noise values one replicate takes."""

    def design(self) -> Sequence[object]:
        """All that a fingerprint should depend on."""

    def measure(self, batch: "Batch", stop: threading.Event) -> Sample: ...


def digits(number: float) -> str:
    return f"{number:.6g}"  # few enough to be the same on every machine


def fingerprint(designs: object) -> str:
    return hashlib.sha256(repr(designs).encode()).hexdigest()[:12]


@dataclass(frozen=True)
class Batch:
    """Replicates start … start + count − 1. What it returns depends on its fields alone."""

    experiment: Sampled
    subject: Subject  # of the kind that the experiment is for
    seed: int
    start: int
    count: int

    def __call__(self, stop: threading.Event | None = None) -> Sample:
        with np.errstate(all="ignore"):  # what is not finite fails its check
            return self.experiment.measure(self, stop or threading.Event())

    @property
    def fresh(self) -> bool:
        """Whether it asks for a process in which the solver has not been called before."""
        return bool(getattr(self.experiment, "fresh", False))

    def seeds(self, row: int) -> np.random.SeedSequence:
        key = f"{self.experiment.name} at {self.experiment.hurst!r}"
        name = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
        return np.random.SeedSequence(self.seed, spawn_key=(name, self.start + row))

    def generators(self) -> Iterator[np.random.Generator]:
        """One for each replicate."""
        return (np.random.default_rng(self.seeds(row)) for row in range(self.count))


@dataclass(frozen=True)
class Repeated:
    """Three draws in one process, of which the first and the last have the same seed."""

    name: str
    hurst: float
    draw: Callable[[Any, np.random.Generator], Array]  # from the thing under test
    replicates: int = 1
    cost: float = 0

    @property
    def key(self) -> Hashable:
        return self.name, self.hurst

    def batch_size(self, subject: object) -> int:
        return 1

    def design(self) -> list[str]:
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        rngs = (np.random.default_rng(batch.seeds(row)) for row in (0, 1, 0))
        first, other, again = (self.draw(batch.subject, rng) for rng in rngs)
        size = float(np.abs(first).max()) or 1.0
        draws = {"same seed": again, "other seed": other}
        return Sample.of({name: np.abs(u - first).max()[None] / size for name, u in draws.items()})
