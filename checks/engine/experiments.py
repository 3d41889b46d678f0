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
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Array, Model, evaluate
from roughwave.solver.paths import batch_size, stream
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.stepping import march

Solver = Callable[[Model, Mesh, np.random.Generator], ArrayLike]
Marcher = Callable[[Sequence[Model], Mesh, int, np.random.Generator], list[Array]]
Statistic = Callable[..., Mapping[str, Array]]

# An outside solver goes path by path. Its batches need only outweigh the cost of sending them, and
# small ones leave less time in which one worker waits for another.
_OUTSIDE_PATHS, _OUTSIDE_VALUES = 128, 500_000
_PROBES = np.array([-2.3, -0.6, 0.1, 0.8, 3.1])
_NOT_COMPILED = "model.F, u0 and v0 are NumPy functions, which {} cannot compile. Call them {}."
_COMPILERS = {
    "TypingError": _NOT_COMPILED.format("numba", "outside, and hand your kernel their values"),
    "TracerArrayConversionError": _NOT_COMPILED.format("JAX", "through jax.pure_callback"),
}
_OTHER_COMMAND = {
    Mesh: "A solver (model, grid, dW) -> u is one for `roughwave converge`.",
    Grid: "A solver (model, mesh, rng) -> v is one for `roughwave verify`.",
}


class SolverFault(Exception):
    """The solver broke its contract. The message is the diagnosis."""


class Hung(SolverFault):
    """It passed its time limit. Every later check would wait as long."""


class Missing(SolverFault):
    """It found no module or no file. On another machine, that need not be its fault."""


class RunAborted(InputError):
    """The machinery failed, not a check: nothing can be said of the solver."""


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

    @property
    def cost(self) -> float:
        """About how many noise values one replicate takes."""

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
    nominal: "Experiment | None" = None  # for the fingerprint, where this one is fitted to a solver

    @property
    def cost(self) -> float:
        return len(self.models) * lattice(self.mesh)[3] ** 2

    @property
    def hurst(self) -> float:
        return self.models[0].hurst

    def batch_size(self, solver: Solver | str) -> int:
        size = batch_size(self.mesh)
        if isinstance(solver, str):
            return size
        return min(size, _OUTSIDE_PATHS, 2 * max(1, round(_OUTSIDE_VALUES / self.cost / 2)))

    def design(self) -> list[Any]:
        return [self.name, *map(_digits, astuple(self.mesh)), *map(described, self.models)]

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


def described(model: Model) -> list[str]:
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


@dataclass(frozen=True)
class Repeated:
    """Three draws in one process, of which the first and the last have the same seed."""

    name: str
    hurst: float
    draw: Callable[[Any, np.random.Generator], Array]  # from the thing under test
    replicates: int = 1
    cost: float = 0

    def batch_size(self, solver: object) -> int:
        return 1

    def design(self) -> list[str]:
        return [self.name]

    def measure(self, batch: Batch, stop: threading.Event) -> dict[str, Array]:
        rngs = (np.random.default_rng(batch.seeds(row)) for row in (0, 1, 0))
        first, other, again = (self.draw(batch.solver, rng) for rng in rngs)
        size = float(np.abs(first).max()) or 1.0
        draws = {"drift": again, "change": other}
        return {name: np.abs(each - first).max()[None] / size for name, each in draws.items()}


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
        if isinstance(error, MemoryError):
            raise RunAborted(f"Memory ran out in the {who}, {given} Use fewer --workers.") from None
        said = f"The {who} raised {type(error).__name__}{_place(error)} ({error}) {given}"
        fault = Missing if isinstance(error, ImportError | FileNotFoundError) else SolverFault
        raise fault(f"{said} {_advice(error) if who == 'solver' else ''}".strip()) from None


def _place(error: BaseException) -> str:
    """The last line on the way that is in the user's first file."""
    theirs = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith("roughwave.")
    ]
    own = [(file, line) for file, line in theirs if file == theirs[0][0]]
    return f" at {Path(own[-1][0]).name}, line {own[-1][1]}" if own else ""


def _advice(error: BaseException) -> str:
    if isinstance(error, AttributeError):
        return _OTHER_COMMAND.get(type(error.obj), "")
    return _COMPILERS.get(type(error).__name__, "")


def as_array(
    result: object, rule: str, shape: tuple[int, int], given: object, who: str = "solver"
) -> Array:
    """A copy, in double precision, of what a user's function returned."""
    try:
        values = np.asarray(result)
    except Exception:
        values = np.empty(0, object)
    if values.dtype.kind not in "fiu":
        kind = f"{values.dtype} values" if isinstance(result, np.ndarray) else type(result).__name__
        said = f"{kind}, not an array of real numbers,"
    elif values.shape != shape:
        said = f"the wrong shape, {values.shape} for {rule} = {shape},"
    else:
        masked = isinstance(result, np.ma.MaskedArray) and result.mask
        return np.where(masked, np.nan, values.astype(float, order="C"))
    raise SolverFault(f"The {who} returned {said} {given}")


def not_finite(values: Array, name: str) -> str:
    """The first entry that is NaN or infinite, in words; empty if there is none."""
    if np.isfinite(values).all():
        return ""
    i, j = np.argwhere(~np.isfinite(values))[0]
    return f"{'NaN' if np.isnan(values[i, j]) else 'an infinite value'} at {name}[{i}, {j}]"
