"""Let the study see a solver whose unknowns leave out the walls as one on all the nodes.

Each call loses the two nodes on the walls, and each solution gets them back. A fixed wall gets 0.
A free wall gets the value of the parabola through the next two nodes that has no slope there:

    u[0] = (4 u[1] − u[2]) / 3.
"""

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
    """A solver on all the nodes, made from one on the interior nodes."""

    solver: GridSolver

    def __getattr__(self, name: str) -> Any:
        """Pass on what a run asks of the inner solver: its kind of code, function or program."""
        if name not in ("code", "function", "words"):
            raise AttributeError(name)
        return getattr(self.solver, name)

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        is_fixed = False

        def inner_groups() -> Generator[list[SolverCall], None, None]:
            nonlocal is_fixed
            for group in groups:
                is_fixed = group[0].grid.boundary == "dirichlet"
                yield [_without_walls(call) for call in group]

        with closing(self.solver.solve(inner_groups(), stop)) as answers:
            for solutions in answers:
                yield [_with_walls(u, is_fixed) for u in solutions]

    def seconds(self, calls: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        return self.solver.seconds([_without_walls(call) for call in calls], stop)


def _without_walls(call: SolverCall) -> SolverCall:
    """Take the two nodes on the walls out of a call's grid and out of its dW."""
    grid = call.grid.divided(call.grid.intervals, "interior")
    if isinstance(call.dW, np.ndarray):
        return replace(call, grid=grid, dW=np.ascontiguousarray(call.dW[:, 1:-1]))
    return replace(call, grid=grid)


def _with_walls(u: Array, is_fixed: bool) -> Array:
    """Add the values on the two walls to each row of u."""
    padded = np.pad(u, ((0, 0), (1, 1)))
    if is_fixed:
        return padded
    walls = (4 * u[:, [0, -1]] - u[:, [1, -2]]) / 3
    # The study knows single precision by the solver's numbers, so the walls must not hide it.
    is_single = (u == u.astype(np.float32)).all()
    padded[:, [0, -1]] = walls.astype(np.float32) if is_single else walls
    return padded
