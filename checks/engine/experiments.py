"""An experiment, and the batch of its replicates that one worker draws."""

import hashlib
import threading
import traceback
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.samples import Sample
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Array, Model
from roughwave.solver.paths import stream
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.stepping import march

Solver = Callable[[Model, Mesh, np.random.Generator], ArrayLike]
Marcher = Callable[[Sequence[Model], Mesh, int, np.random.Generator], list[Array]]
Statistic = Callable[..., Mapping[str, Array]]


class SolverFault(Exception):
    """The solver broke its contract. The message is the diagnosis."""


@dataclass(frozen=True)
class Experiment:
    """Independent replicates of `models`, all driven by one noise within a replicate.

    `statistic(models, mesh, *paths)` gets one array (batch, n1 + 1, n2 + 1) for each model, and
    returns named arrays with a row for each replicate. It travels to other processes, so it is a
    module-level function or a partial of one. `name` picks the random streams: experiments of
    different names are independent, and checks that ask for the same name share its paths.
    """

    name: str
    models: Sequence[Model]
    mesh: Mesh
    statistic: Statistic
    replicates: int  # at the first look
    scheme: str | Marcher | None = None  # to stand in for a built-in scheme under test


@dataclass(frozen=True)
class Batch:
    """Replicates start … start + count − 1. What it returns depends on its fields alone."""

    experiment: Experiment
    solver: Solver | str  # a string names a built-in scheme, which advances a batch at once
    seed: int
    start: int
    count: int

    def __call__(self, stop: threading.Event | None = None) -> Sample:
        models, mesh = self.experiment.models, self.experiment.mesh
        if isinstance(self.solver, str):
            scheme, rng = self.experiment.scheme or self.solver, self._rng(self.start)
            if isinstance(scheme, str):
                paths = march(models, mesh, SCHEMES[scheme], self.count, rng)
            else:
                paths = scheme(models, mesh, self.count, rng)
        else:
            paths = list(np.empty((len(models), self.count, mesh.n1 + 1, mesh.n2 + 1)))
            for row in range(self.count):
                if stop is not None and stop.is_set():
                    raise InterruptedError
                for model, path in zip(models, paths, strict=True):
                    path[row] = call(self.solver, model, mesh, self._rng(self.start + row))
        with np.errstate(all="ignore"):  # what is not finite fails its check
            return Sample.of(self.experiment.statistic(models, mesh, *paths))

    def _rng(self, index: int) -> np.random.Generator:
        key = f"{self.experiment.name} at {self.experiment.models[0].hurst!r}"
        name = int.from_bytes(hashlib.sha256(key.encode()).digest()[:16])
        seeds = np.random.SeedSequence(self.seed, spawn_key=(name, index))
        return stream(seeds) if isinstance(self.solver, str) else np.random.default_rng(seeds)


def whole_path(models: Sequence[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """The statistic for an experiment of one replicate, whose mean is then the path."""
    return {"path": v}


def call(solver: Solver, model: Model, mesh: Mesh, rng: np.random.Generator) -> Array:
    """One path from an outside solver, or a diagnosis of why there is none."""
    try:
        result = solver(model, mesh, rng)
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)[1:]
        own = [frame for frame in frames if frame.filename == frames[0].filename]
        place = f" at {Path(own[-1].filename).name}, line {own[-1].lineno}" if own else ""
        said = f"raised {type(error).__name__}{place} ({error})"
        raise SolverFault(f"The solver {said} {_given(model, mesh)}") from None
    shape = (mesh.n1 + 1, mesh.n2 + 1)
    try:
        path = np.asarray(result)
    except (TypeError, ValueError):
        path = np.empty(0, object)
    if path.dtype.kind not in "fiu":
        kind = f"{path.dtype} values" if isinstance(result, np.ndarray) else type(result).__name__
        said = f"{kind}, not an array of real numbers,"
    elif path.shape != shape:
        said = f"the wrong shape, {path.shape} for (n1 + 1, n2 + 1) = {shape},"
    elif not np.isfinite(path).all():
        i, j = np.argwhere(~np.isfinite(path))[0]
        said = f"{'NaN' if np.isnan(path[i, j]) else 'an infinite value'} at v[{i}, {j}]"
    else:
        return path.astype(float)
    raise SolverFault(f"The solver returned {said} {_given(model, mesh)}")


def _given(model: Model, mesh: Mesh) -> str:
    return f"for hurst={model.hurst:g}, theta={model.theta:g} and {mesh}."
