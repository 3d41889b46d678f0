"""What the plain schemes of all equations share.

A plain scheme is a simple right scheme on the solver's own cells. It steps a batch of rows at once,
each with its own noise.
"""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.equations.ends import Ends, ends_of
from roughwave.checks.study.problem.interface.plain_scheme import PlainScheme
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.pde import Pde


@dataclass(frozen=True)
class BatchScheme(PlainScheme):
    """A plain scheme that keeps the wanted rows of a batch. Each equation gives its own `march`."""

    pde: Pde

    @abstractmethod
    def march(self, grid: Grid, ends: Ends, u: Array, dW: Iterable[Array]) -> Iterator[Array]:
        """Start from the rows u, and yield them after each step."""

    def __call__(
        self, grid: Grid, dW: Iterable[Array], count: int = 1, steps: Iterable[int] = ()
    ) -> Array:
        kept_steps = set(steps) or {grid.nt}
        ends = ends_of(grid)
        u0 = np.tile(self.pde.u0(grid.x), (count, 1))
        u0[:, ends.fixed_points] = 0
        with np.errstate(all="ignore"):  # a strong input may make u overflow
            rows = self.march(grid, ends, u0, dW)
            kept = [u for step, u in enumerate(rows, 1) if step in kept_steps]
        return np.stack(kept, axis=1)
