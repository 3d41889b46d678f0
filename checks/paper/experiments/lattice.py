"""An experiment on a solver that draws its own noise on a mesh."""

import threading
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, is_dataclass
from functools import partial
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch, digits
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.paper.solvers import BuiltIn, LatticeSolver
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

Statistic = Callable[..., Mapping[str, Array]]

_PROBES = np.array([-2.3, -0.6, 0.1, 0.8, 3.1])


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

    @property
    def key(self) -> Hashable:
        return self.name, self.hurst

    @property
    def identity(self) -> object:
        """Equal for two experiments only if they measure the same thing in the same way."""
        return _identity(self)

    def batch_size(self, subject: Subject) -> int:
        assert isinstance(subject, LatticeSolver)
        return subject.batch_size(self.mesh, self.cost)

    def design(self) -> list[Any]:
        return [self.name, *map(digits, astuple(self.mesh)), *map(described, self.models)]

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        assert isinstance(batch.subject, LatticeSolver)
        solver = batch.subject.replaced_by(self.stand_in) if self.stand_in else batch.subject
        paths = solver.paths(self.models, self.mesh, batch.count, batch.seeds, stop)
        return Sample.of(self.statistic(self.models, self.mesh, *paths))


def described(model: Model) -> list[str]:
    numbers = [model.hurst, model.theta]
    with np.errstate(all="ignore"):
        for name in ("F", "u0", "v0"):
            if function := getattr(model, name):
                numbers += list(evaluate(name, function, _PROBES))
    return [digits(number) for number in numbers]


def _identity(part: object) -> object:
    if isinstance(part, Model):
        return described(part)
    if isinstance(part, partial):
        return part.func, _identity([*part.args, *part.keywords.items()])
    if isinstance(part, list | tuple):
        return [_identity(each) for each in part]
    if is_dataclass(part):
        return type(part), [_identity(getattr(part, each.name)) for each in fields(part)]
    return part


def whole_path(models: Sequence[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """The statistic for an experiment of one replicate, whose mean is then the path."""
    return {"path": v}
