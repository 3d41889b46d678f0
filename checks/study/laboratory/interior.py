"""A solver whose unknowns leave out the walls. The study sees it as one on nodes."""

import threading
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.study.laboratory.solvers import GridSolver, SolverCall
from roughwave.solver.arrays import Array


@dataclass(frozen=True)
class Interior(GridSolver):
    solver: GridSolver

    def __getattr__(self, name: str) -> Any:
        """A run asks what kind of code it is, and for its function or its program."""
        if name not in ("code", "function", "words"):
            raise AttributeError(name)
        return getattr(self.solver, name)

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        is_fixed = False

        def inner() -> Generator[list[SolverCall], None, None]:
            nonlocal is_fixed
            for group in groups:
                is_fixed = group[0].grid.boundary == "dirichlet"
                yield [*map(_without_walls, group)]

        with closing(self.solver.solve(inner(), stop)) as answers:
            yield from ([_with_walls(u, is_fixed) for u in group] for group in answers)

    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        return self.solver.seconds([*map(_without_walls, calls)], stop)


def _without_walls(call: SolverCall) -> SolverCall:
    dW = np.ascontiguousarray(call.dW[:, 1:-1]) if isinstance(call.dW, np.ndarray) else call.dW
    return replace(call, grid=call.grid.divided(call.grid.intervals, "interior"), dW=dW)


def _with_walls(u: Array, is_fixed: bool) -> Array:
    """A free wall gets the value of the parabola that has no slope there."""
    padded = np.pad(u, ((0, 0), (1, 1)))
    if not is_fixed:
        ends = (4 * u[:, [0, -1]] - u[:, [1, -2]]) / 3
        # The study knows single precision by its numbers.
        padded[:, [0, -1]] = ends.astype(np.float32) if (u == u.astype(np.float32)).all() else ends
    return padded
