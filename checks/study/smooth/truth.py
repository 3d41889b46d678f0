"""The solution of a problem with smooth forcing, in the form in which a solver is compared with it.

That form is its low modes, which converge regularly even where the data do not fit the walls. The
reference is of second order, so two lattices give the limit (4 u(h/2) − u(h)) / 3. A third lattice
gives a second such limit, and the change between the two shows how well the solution is known.
"""

import math
import threading
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.laboratory.experiment import StudyExperiment
from roughwave.checks.study.problem.ladder import Ladder, rms
from roughwave.solver.arrays import Array

COMPARED_MODES = 64
_MOST_COMPARED_TIMES = 24
# On twice the step, the RMS of the second differences is 4 times as large where u is smooth, 2.8
# times where it has kinks, and 1.4 times where it jumps.
_RATIO_AT_JUMPS = 2.2


def compared_steps(ladder: Ladder) -> list[int]:
    """List the steps of the coarsest grid after which u is compared. The last step is one."""
    last = ladder.grids[0].nt
    stride = math.ceil(last / _MOST_COMPARED_TIMES)
    return sorted(range(last, 0, -stride))


@dataclass(frozen=True)
class Truth:
    rows: Array  # at the compared times, in the window of the ladder's `nodes`
    modes: Array  # of u less the problem's offset, at those times, extrapolated
    modes_change: Array  # between two such extrapolations
    final: Array  # the last row on every second of those nodes, extrapolated
    final_change: Array  # that the extrapolation made to that row

    @property
    def has_jumps(self) -> bool:
        """Whether u has jumps in x, to judge by how its second differences grow with the step."""
        on_one_step = rms(np.diff(self.rows, 2))
        on_two_steps = rms(np.diff(self.rows[:, ::2], 2))
        return on_two_steps < _RATIO_AT_JUMPS * on_one_step


@dataclass(frozen=True)
class TrueSolution(StudyExperiment):
    """The reference on three lattices, extrapolated. No solver takes part."""

    ladder: Ladder

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        _, coarse_modes = self._solved(coarser=4)
        middle_rows, middle_modes = self._solved(coarser=2)
        fine_rows, fine_modes = self._solved(coarser=1)
        coarse_limit = (4 * middle_modes - coarse_modes) / 3
        fine_limit = (4 * fine_modes - middle_modes) / 3
        final = fine_rows[-1, ::2]
        final_change = (final - middle_rows[-1]) / 3
        truth = Truth(
            rows=fine_rows,
            modes=fine_limit,
            modes_change=fine_limit - coarse_limit,
            final=final + final_change,
            final_change=final_change,
        )
        return Sample.of_records([truth])

    def _solved(self, coarser: int) -> tuple[Array, Array]:
        """Give the reference's rows and modes, on a lattice whose dx is `coarser` times as large.

        The modes come from every second node of that lattice. The rows are thinned further, so that
        their dx is `coarser` times that of the ladder's `nodes`.
        """
        assert self.problem.forcing
        nodes = self.ladder.nodes
        ladder = replace(nodes.on_lattice(Fraction(1, coarser)), strides=((2, 2),))
        time_stride, _ = self.ladder.strides[0]
        _, space_stride = nodes.strides[-1]
        levels = np.array(compared_steps(self.ladder)) * time_stride // coarser**ladder.power
        u = self.problem.reference(ladder, levels.tolist()).forced(self.problem.forcing)
        modes = ladder.modes(ladder.grids[0], u - self.problem.scales.offset, COMPARED_MODES)
        return u[:, :: space_stride // 2], modes
