"""The solution of a problem with smooth forcing, in the form in which a solver is compared with it.

That form is its low modes, which converge regularly even where the data do not fit the walls.
"""

import threading
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.laboratory.experiment import StudyExperiment
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.solver.arrays import Array

MODES, _MOST_TIMES = 64, 24


def compared_steps(ladder: Ladder) -> list[int]:
    """The steps of the coarsest grid after which u is compared."""
    count = ladder.grids[0].nt
    return [*range(count, 0, -1 - (count - 1) // _MOST_TIMES)][::-1]


@dataclass(frozen=True)
class Truth:
    rows: Array  # in the window of the ladder's `nodes`
    modes: Array  # of those rows, less the problem's offset
    doubt: Array  # the change of the modes between two extrapolations
    final: Array  # on every second of those nodes, extrapolated
    change: Array  # that this extrapolation made

    @property
    def has_jumps(self) -> bool:
        """On twice the step, second differences are 4 times as large where u is smooth, 2.8 times
        where it has kinks, and 1.4 times where it jumps."""
        return rms(np.diff(self.rows[:, ::2], 2)) < 2.2 * rms(np.diff(self.rows, 2))


@dataclass(frozen=True)
class TrueSolution(StudyExperiment):
    """The reference on three lattices, extrapolated. No solver takes part."""

    ladder: Ladder

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        assert self.problem.forcing
        levels = np.array(compared_steps(self.ladder)) * self.ladder.strides[0][0]
        nodes, rows, modes = self.ladder.nodes, [], []
        for coarser in (4, 2, 1):
            ladder = replace(nodes.on_lattice(Fraction(1, coarser)), strides=((2, 2),))
            reference = self.problem.reference(ladder, (levels // coarser**ladder.power).tolist())
            u = reference.forced(self.problem.forcing)
            rows.append(u[:, :: nodes.strides[-1][1] // 2])
            modes.append(ladder.modes(ladder.grids[0], u - self.problem.scales.offset, MODES))
        before, best = ((4 * fine - coarse) / 3 for coarse, fine in (modes[:2], modes[1:]))
        final = rows[2][-1, ::2]
        change = (final - rows[1][-1]) / 3
        return Sample.of_records([Truth(rows[2], best, best - before, final + change, change)])
