"""Two experiments that go with the errors, and affect no verdict: the run time of a path, and the
reference's own error."""

import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.engine.experiments import Batch
from roughwave.checks.engine.samples import Sample
from roughwave.checks.study.laboratory.experiment import Solved, StudyExperiment
from roughwave.checks.study.laboratory.solvers import GridFunction, GridSolver, SolverCall
from roughwave.checks.study.problem.ladder import Ladder


@dataclass(frozen=True)
class Timing(StudyExperiment):
    """Seconds for one path on each grid: the solver's, or those of another `scheme`."""

    ladder: Ladder
    scheme: Callable[..., Any] | None = None

    repeatable = False

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        solver = GridFunction(self.scheme) if self.scheme else batch.subject
        assert isinstance(solver, GridSolver)
        rng, noise = next(batch.generators()), self.problem.equation.noise
        calls = [SolverCall(self.problem.model, g, noise.on(g, rng)) for g in self.ladder.grids]
        return Sample.of_records([Solved((np.array(solver.seconds(calls, stop)),))])


@dataclass(frozen=True)
class HalvedStep(StudyExperiment):
    """The reference against itself on a coarser lattice. No solver takes part."""

    ladder: Ladder
    gain: float

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        changes = self.problem.equation.references.own_errors(
            self.ladder, self.gain, batch.generators()
        )
        return Sample.of({"change": changes**2})
