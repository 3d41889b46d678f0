"""All rows of the solver's u on one path of noise, on each grid of a setup.

A solver that returns only its last row gives the others too, if it is called again with fewer
steps and the same noise.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.checks.study.residual.setup import Setup
from roughwave.solver.arrays import Array


@dataclass(frozen=True)
class Path:
    """Each tuple has an array for each grid. Row n of an array belongs to step n + 1."""

    rows: tuple[Array, ...]  # u after each step, so without u0
    dW: tuple[Array, ...]  # what the solver got in each step
    noise: tuple[Array, ...]  # the same without the forcing. After a lead-in, it only gives a scale


@dataclass(frozen=True)
class RowsOnNoise(StudyExperiment):
    """The path of a setup that has that index."""

    setup: Setup
    index: int

    @property
    def name(self) -> str:
        return f"residual, path {self.index}"

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        (rng,) = rngs
        setup, model = self.setup, self.problem.model
        noises = self._noises(rng)
        forcing = setup.forcing(self.index)
        dWs = [noise + forcing.on(grid) for noise, grid in zip(noises, setup.grids, strict=True)]
        if setup.has_lead_in:
            dWs = [np.zeros_like(dW) for dW in dWs]
        seed = int(rng.integers(2**63))

        calls = []
        for grid, dW in zip(setup.grids, dWs, strict=True):
            lead_in = setup.lead_in(grid)
            for steps in setup.lengths(grid):
                given = Draws(seed, switch=(lead_in, 0.0)) if lead_in else dW[:steps]
                calls.append(SolverCall(model, replace(grid, nt=lead_in + steps), given))
        yield calls, (dWs, noises)

    def _noises(self, rng: np.random.Generator) -> list[Array]:
        """Draw one path of noise, and sum it onto each grid."""
        ladder = self.setup.ladder
        gain = 1.0 if self.setup.has_lead_in else self.setup.gain
        if not gain:
            return [np.zeros((grid.nt, grid.nx)) for grid in ladder.grids]
        # Without a boundary the grids have the points of a ring, and its seam lies in a margin.
        with_ends = replace(ladder, boundary=ladder.boundary or "periodic")
        path = NoisePath(self.problem.equation.noise, with_ends, gain)
        for _ in path.blocks(rng):
            pass  # the path keeps what it has drawn
        finest_first = [path.on(strides) for strides in reversed(ladder.strides)]
        return finest_first[::-1]

    def reduce(self, known: tuple[list[Array], list[Array]], solutions: list[Array]) -> Path:
        dWs, noises = known
        if self.setup.has_all_rows:
            rows = [u[-grid.nt :] for u, grid in zip(solutions, self.setup.grids, strict=True)]
        else:
            last_rows = (u[-1] for u in solutions)
            rows = [np.array(list(islice(last_rows, grid.nt))) for grid in self.setup.grids]
        return Path(tuple(rows), tuple(dWs), tuple(noises))
