"""An experiment, and the batch of its replicates that one worker draws."""

import hashlib
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.samples import Sample
from roughwave.solver.grid import Grid
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.paths import batch_size, stream
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.stepping import march

Solver = Callable[[Model, Mesh, np.random.Generator], ArrayLike]
Marcher = Callable[[Sequence[Model], Mesh, int, np.random.Generator], list[Array]]
Statistic = Callable[..., Mapping[str, Array]]

_OUTSIDE_BATCH = 64  # an outside solver goes path by path: a larger batch would gain nothing
_PROBES = np.array([-2.3, -0.6, 0.1, 0.8, 3.1])
_OTHER_COMMAND = {
    Mesh: "A solver (model, grid, dW) -> u is one for `roughwave converge`.",
    Grid: "A solver (model, mesh, rng) -> v is one for `roughwave verify`.",
}


class SolverFault(Exception):
    """The solver broke its contract. The message is the diagnosis."""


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
        """At the first look."""

    def batch_size(self, solver: Any) -> int: ...

    def design(self) -> list[str]:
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
    replicates: int  # at the first look
    scheme: str | Marcher | None = None  # to stand in for a built-in scheme under test

    @property
    def hurst(self) -> float:
        return self.models[0].hurst

    def batch_size(self, solver: Solver | str) -> int:
        size = batch_size(self.mesh)
        return size if isinstance(solver, str) else min(size, _OUTSIDE_BATCH)

    def design(self) -> list[Any]:
        return [self.name, *map(_digits, astuple(self.mesh)), *map(_described, self.models)]

    def measure(self, batch: "Batch", stop: threading.Event) -> Mapping[str, Array]:
        models, mesh = self.models, self.mesh
        if isinstance(batch.solver, str):  # a built-in scheme advances the batch at once
            scheme, rng = self.scheme or batch.solver, stream(batch.seeds(0))
            if isinstance(scheme, str):
                paths = march(models, mesh, SCHEMES[scheme], batch.count, rng)
            else:
                paths = scheme(models, mesh, batch.count, rng)
        else:
            paths = list(np.empty((len(models), batch.count, mesh.n1 + 1, mesh.n2 + 1)))
            for row in range(batch.count):
                if stop.is_set():
                    raise InterruptedError
                for model, path in zip(models, paths, strict=True):
                    rng = np.random.default_rng(batch.seeds(row))
                    path[row] = call(batch.solver, model, mesh, rng)
        return self.statistic(models, mesh, *paths)


def _described(model: Model) -> list[str]:
    functions = [f for f in (model.F, model.u0, model.v0) if f is not None]
    with np.errstate(all="ignore"):
        values = [value for f in functions for value in evaluate("F, u0 or v0", f, _PROBES)]
    return [_digits(number) for number in (model.hurst, model.theta, *values)]


def _digits(number: float) -> str:
    return f"{number:.6g}"  # few enough to be the same on every machine


@dataclass(frozen=True)
class Batch:
    """Replicates start … start + count − 1. What it returns depends on its fields alone."""

    experiment: Sampled
    solver: Any  # of the kind that the experiment is for
    seed: int
    start: int
    count: int

    def __call__(self, stop: threading.Event | None = None) -> Sample:
        with np.errstate(all="ignore"):  # what is not finite fails its check
            return Sample.of(self.experiment.measure(self, stop or threading.Event()))

    def seeds(self, row: int) -> np.random.SeedSequence:
        key = f"{self.experiment.name} at {self.experiment.hurst!r}"
        name = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
        return np.random.SeedSequence(self.seed, spawn_key=(name, self.start + row))

    def generators(self) -> Iterator[np.random.Generator]:
        """One for each replicate."""
        return (np.random.default_rng(self.seeds(row)) for row in range(self.count))


def whole_path(models: Sequence[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """The statistic for an experiment of one replicate, whose mean is then the path."""
    return {"path": v}


def call(solver: Solver, model: Model, mesh: Mesh, rng: np.random.Generator) -> Array:
    """One path from an outside solver, or a diagnosis of why there is none."""
    given = f"for hurst={model.hurst:g}, theta={model.theta:g} and {mesh}."
    result = attempt(solver, (model, mesh, rng), given)
    path = as_array(result, "(n1 + 1, n2 + 1)", (mesh.n1 + 1, mesh.n2 + 1), given)
    if said := not_finite(path, "v"):
        raise SolverFault(f"The solver returned {said} {given}")
    return path


def attempt(
    function: Callable[..., object], arguments: Sequence[object], given: object, who: str = "solver"
) -> object:
    """Call a user's function. `given` describes the arguments, and ends the diagnosis."""
    try:
        return function(*arguments)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        said = f"The {who} raised {type(error).__name__}{place} ({error}) {given}"
        mistaken = type(error.obj) if isinstance(error, AttributeError) else object
        advice = _OTHER_COMMAND.get(mistaken, "") if who == "solver" else ""
        raise SolverFault(f"{said} {advice}".strip()) from None


def as_array(
    result: object, rule: str, shape: tuple[int, int], given: object, who: str = "solver"
) -> Array:
    """A copy, in double precision, of what a user's function returned."""
    try:
        values = np.asarray(result)
    except (TypeError, ValueError):
        values = np.empty(0, object)
    if values.dtype.kind not in "fiu":
        kind = f"{values.dtype} values" if isinstance(result, np.ndarray) else type(result).__name__
        said = f"{kind}, not an array of real numbers,"
    elif values.shape != shape:
        said = f"the wrong shape, {values.shape} for {rule} = {shape},"
    else:
        return values.astype(float)
    raise SolverFault(f"The {who} returned {said} {given}")


def not_finite(values: Array, name: str) -> str:
    """The first entry that is NaN or infinite, in words; empty if there is none."""
    if np.isfinite(values).all():
        return ""
    i, j = np.argwhere(~np.isfinite(values))[0]
    return f"{'NaN' if np.isnan(values[i, j]) else 'an infinite value'} at {name}[{i}, {j}]"
