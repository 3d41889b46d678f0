"""A Python solver that takes many paths in one call, for `--batch`.

Calls that have the same model and the same grid are gathered, and their dW are stacked along a
first axis. A solver that draws its own noise is told the number of paths instead.
"""

import threading
import time
from collections import Counter
from collections.abc import Generator, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.study.laboratory.own_draws import OwnDraws
from roughwave.checks.study.laboratory.solvers import (
    GridFunction,
    SolverCall,
    as_draws,
    solution_in,
)
from roughwave.checks.study.problem.inputs import Draws
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.model import Model

# Of noise, in all the calls that are gathered. With as many values of u, that makes 134 MB.
_MOST_VALUES = 1 << 23
_TIMED_PATHS = 16


@dataclass(frozen=True)
class BatchFunction(GridFunction):
    """The function gets dW[path, n, j], or else the pair (rng, paths)."""

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        known: dict[Hashable, OwnDraws] = {}
        for chunk in _chunks(groups):
            calls = [call for group in chunk for call in group]
            solutions: dict[int, Array] = {}
            for indices in self._batches(calls):
                batch = [calls[index] for index in indices]
                result = self._run(batch, stop, known)
                solutions.update(zip(indices, _solutions_in(result, batch), strict=True))
            in_order = (solutions.pop(index) for index in range(len(calls)))
            for group in chunk:
                yield [next(in_order) for _ in group]

    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        """Measure the time of one path within a batch."""
        found = []
        for call in calls:
            paths = max(1, min(_TIMED_PATHS, _MOST_VALUES // _values_of(call)))
            self._run([call] * paths, stop, {})  # the first call of a shape may compile
            started = time.perf_counter()
            self._run([call] * paths, stop, {})
            found.append((time.perf_counter() - started) / paths)
        return found

    def _batches(self, calls: Sequence[SolverCall]) -> Iterator[list[int]]:
        """Give the indices of the calls of each batch.

        The paths of a batch share one generator. So a call goes alone if it must repeat another's
        noise, or if its noise is to be switched.
        """
        seeds = Counter(call.dW.seed for call in calls if isinstance(call.dW, Draws))
        batches: dict[Hashable, list[int]] = {}
        for index, call in enumerate(calls):
            key: Hashable = id(call.model), call.grid
            if self.draws:
                draws = as_draws(call.dW)
                if draws.switch or seeds[draws.seed] > 1:
                    key = index
            batches.setdefault(key, []).append(index)
        for indices in batches.values():
            size = max(1, _MOST_VALUES // _values_of(calls[indices[0]]))
            yield from (indices[start : start + size] for start in range(0, len(indices), size))

    def _run(
        self, batch: Sequence[SolverCall], stop: threading.Event, known: dict[Hashable, OwnDraws]
    ) -> object:
        if stop.is_set():
            raise InterruptedError
        first = batch[0]
        if not self.draws:
            return self._call(first.model, first.grid, np.array([call.dW for call in batch]))
        key = id(first.model), len(batch)
        if key not in known:
            known[key] = OwnDraws(self.function, partial(self._draw, first.model, len(batch)))
        return known[key](first.grid, as_draws(first.dW))

    def _draw(self, model: Model, paths: int, grid: Grid, rng: np.random.Generator) -> object:
        return self._call(model, grid, (rng, paths))


def _values_of(call: SolverCall) -> int:
    return (call.grid.nt + 1) * call.grid.nx


def _chunks(groups: Iterable[Sequence[SolverCall]]) -> Iterator[list[Sequence[SolverCall]]]:
    """Gather whole groups of calls, as many as fit into the limit of values."""
    chunk: list[Sequence[SolverCall]] = []
    values = 0
    for group in groups:
        size = sum(map(_values_of, group))
        if chunk and values + size > _MOST_VALUES:
            yield chunk
            chunk, values = [], 0
        chunk.append(group)
        values += size
    if chunk:
        yield chunk


def _solutions_in(result: Any, batch: Sequence[SolverCall]) -> list[Array]:
    """Cut a result into its paths, and check each. A wave's result may be the pair (u, v)."""
    first = batch[0]
    is_pair = isinstance(result, tuple) and len(result) == 2 and first.model.pde.has_velocity
    parts = [_with_an_axis_of_paths(part, batch) for part in (result if is_pair else [result])]
    of_each_path = zip(*parts, strict=True) if is_pair else parts[0]
    return [solution_in(own, call) for own, call in zip(of_each_path, batch, strict=True)]


def _with_an_axis_of_paths(part: Any, batch: Sequence[SolverCall]) -> Any:
    try:
        values = np.asanyarray(part)
    except ValueError:  # its rows differ in length
        values = np.empty(0)
    paths, grid = len(batch), batch[0].grid
    if values.ndim < 2 or len(values) != paths:
        advice = " The paths must be its first axis." if paths in values.shape[1:] else ""
        raise SolverFault(
            f"The solver returned the shape {values.shape}, but --batch asks for "
            f"(paths, nt + 1, nx) = {(paths, *grid.shape)}, or for the last rows alone, {batch[0]}"
            f"{advice}"
        )
    return values
