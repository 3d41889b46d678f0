"""An experiment, and the batch of its replicates that one worker draws."""

import hashlib
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from typing import Any, Protocol

import numpy as np

from roughwave.checks.engine.lattice_solvers import BuiltIn, LatticeSolver
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject
from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Array, Model, evaluate

Statistic = Callable[..., Mapping[str, Array]]

_PROBES = np.array([-2.3, -0.6, 0.1, 0.8, 3.1])


class Sampled(Protocol):
    """What the sampler needs of any kind of experiment.

    `name` picks the random streams: experiments of different names are independent, and checks
    that ask for the same name share its replicates.
    """

    @property
    def name(self) -> str: ...

    @property
    def hurst(self) -> float: ...

    @property
    def replicates(self) -> int:
        """In the first round."""

    def batch_size(self, subject: Subject) -> int: ...

    @property
    def cost(self) -> float:
        """About how many noise values one replicate takes."""

    def design(self) -> Sequence[object]:
        """All that a fingerprint should depend on."""

    def measure(self, batch: "Batch", stop: threading.Event) -> Mapping[str, Array]:
        """Named arrays with a row for each replicate of the batch."""


@dataclass(frozen=True)
class Experiment:
    """Independent replicates of `models`, all driven by one noise within a replicate.

    `statistic(models, mesh, *paths)` gets one array (batch, n1 + 1, n2 + 1) for each model, and
    returns named arrays with a row for each replicate. It travels to other processes, so it is a
    module-level function or a partial of one.
    """

    name: str
    models: Sequence[Model]
    mesh: Mesh
    statistic: Statistic
    replicates: int  # in the first round
    stand_in: BuiltIn | None = None  # takes the place of a built-in scheme under test
    nominal: "Experiment | None" = None  # for the fingerprint, where this one is fitted to a solver

    @property
    def cost(self) -> float:
        return len(self.models) * lattice(self.mesh)[3] ** 2

    @property
    def hurst(self) -> float:
        return self.models[0].hurst

    def batch_size(self, subject: Subject) -> int:
        assert isinstance(subject, LatticeSolver)
        return subject.batch_size(self.mesh, self.cost)

    def design(self) -> list[Any]:
        return [self.name, *map(digits, astuple(self.mesh)), *map(described, self.models)]

    def measure(self, batch: "Batch", stop: threading.Event) -> Mapping[str, Array]:
        assert isinstance(batch.subject, LatticeSolver)
        solver = batch.subject.replaced_by(self.stand_in) if self.stand_in else batch.subject
        paths = solver.paths(self.models, self.mesh, batch.count, batch.seeds, stop)
        return self.statistic(self.models, self.mesh, *paths)


def described(model: Model, inside: Array | None = None) -> list[str]:
    """The data of a declared problem are read at the points `inside` its domain."""
    at = {"F": _PROBES, "u0": _PROBES, "v0": _PROBES}
    numbers = [model.hurst, model.theta]
    if inside is not None:
        wide = np.append(_PROBES, 11 * _PROBES)
        at = {"F": wide, "u0": inside, "v0": inside, "drift": wide}
        numbers += [model.damping, model.speed]
    with np.errstate(all="ignore"):
        for name, points in at.items():
            if function := getattr(model, name):
                numbers += list(evaluate(name, function, points))
    return [digits(number) for number in numbers]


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
            return Sample.of(self.experiment.measure(self, stop or threading.Event()))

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

    def batch_size(self, subject: object) -> int:
        return 1

    def design(self) -> list[str]:
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        rngs = (np.random.default_rng(batch.seeds(row)) for row in (0, 1, 0))
        first, other, again = (self.draw(batch.subject, rng) for rng in rngs)
        size = float(np.abs(first).max()) or 1.0
        draws = {"drift": again, "change": other}
        return {name: np.abs(each - first).max()[None] / size for name, each in draws.items()}


def whole_path(models: Sequence[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """The statistic for an experiment of one replicate, whose mean is then the path."""
    return {"path": v}
