"""Solvers that draw their own noise on a mesh: the built-in schemes, and users' functions."""

import threading
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import PAPER
from roughwave.checks.user_calls import as_array, attempt, not_finite
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.paths import stream
from roughwave.solver.wave.job import batch_size
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES
from roughwave.solver.wave.stepping import march

Solve = Callable[[Model, Mesh, np.random.Generator], ArrayLike]
Seeds = Callable[[int], np.random.SeedSequence]  # of each replicate in a batch

# A user's function goes path by path. Its batches need only outweigh the cost of sending them, and
# small ones leave less time in which one worker waits for another.
_FUNCTION_PATHS, _FUNCTION_VALUES = 128, 500_000


class LatticeSolver(Subject):
    suite = PAPER

    @abstractmethod
    def path(self, model: Model, mesh: Mesh, rng: np.random.Generator) -> Array:
        """One finite path, or a SolverFault."""

    @abstractmethod
    def paths(
        self, models: Sequence[Model], mesh: Mesh, count: int, seeds: Seeds, stop: threading.Event
    ) -> list[Array]:
        """`count` paths of each model. Within a replicate, all models are on one noise."""

    @abstractmethod
    def batch_size(self, mesh: Mesh, cost: float) -> int:
        """`cost` is the noise values in one replicate."""

    def replaced_by(self, scheme: "BuiltIn") -> "LatticeSolver":
        """What an experiment on that scheme runs. A user's solver is never replaced."""
        return self

    def trial(self, hurst: float, setting: None, seed: int, stop: threading.Event) -> Array:
        model, mesh = Model(hurst, 1.3, np.tanh, np.cos, np.sin), Mesh(96, 96, 0.48, 0.48, 0.007)
        return self.path(model, mesh, np.random.default_rng(seed))


@dataclass(frozen=True)
class BuiltIn(LatticeSolver):
    name: str

    code = "ours"

    @property
    def scheme(self) -> str:
        return self.name

    def path(self, model: Model, mesh: Mesh, rng: np.random.Generator) -> Array:
        return np.asarray(march([model.wave_pde], mesh, SCHEMES[self.name], 1, rng)[0][0])

    def paths(
        self, models: Sequence[Model], mesh: Mesh, count: int, seeds: Seeds, stop: threading.Event
    ) -> list[Array]:
        pdes = [model.wave_pde for model in models]
        return march(pdes, mesh, SCHEMES[self.name], count, stream(seeds(0)))

    def batch_size(self, mesh: Mesh, cost: float) -> int:
        return batch_size(mesh)

    def replaced_by(self, scheme: "BuiltIn") -> LatticeSolver:
        return scheme


OURS = BuiltIn(DEFAULT)


@dataclass(frozen=True)
class LatticeFunction(LatticeSolver):
    function: Solve

    code = "function"

    def path(self, model: Model, mesh: Mesh, rng: np.random.Generator) -> Array:
        given = f"for hurst={model.hurst:g}, theta={model.theta:g} and {mesh}."
        # A check chooses its own lattice, also for a function that calls the built-in solver.
        mesh = replace(mesh, substeps=int(mesh.substeps))
        result = attempt(self.function, (model, mesh, rng), given)
        path = as_array(result, "(n1 + 1, n2 + 1)", (mesh.n1 + 1, mesh.n2 + 1), given)
        if said := not_finite(path, "v"):
            raise SolverFault(f"The solver returned {said} {given}")
        return path

    def paths(
        self, models: Sequence[Model], mesh: Mesh, count: int, seeds: Seeds, stop: threading.Event
    ) -> list[Array]:
        paths = list(np.empty((len(models), count, mesh.n1 + 1, mesh.n2 + 1)))
        for row in range(count):
            if stop.is_set():
                raise InterruptedError
            for model, path in zip(models, paths, strict=True):
                path[row] = self.path(model, mesh, np.random.default_rng(seeds(row)))
        return paths

    def batch_size(self, mesh: Mesh, cost: float) -> int:
        return min(
            batch_size(mesh), _FUNCTION_PATHS, 2 * max(1, round(_FUNCTION_VALUES / cost / 2))
        )
