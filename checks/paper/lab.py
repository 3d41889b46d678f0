"""What a check of the paper works with."""

from collections.abc import Callable
from dataclasses import dataclass

from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.subjects import Subject
from roughwave.checks.paper.experiments.lattice import Experiment, whole_path
from roughwave.checks.paper.solvers import OURS
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model


@dataclass(frozen=True)
class PaperLab(Lab):
    subject: Subject = OURS
    model: Model | None = None  # the user's own F, θ and data

    def spread(self, experiment: Experiment, size: Callable[[Sample], Observed]) -> Observed:
        """The solver's own `size` of something, as a unit. It is at most twice the built-in
        solver's, so that more noise cannot widen a bound."""
        own = size(self.sample(experiment))
        most = 2 * size(self.sampler.draw([experiment], OURS, 0)[0]).value
        return Observed(most) if own.value > most else own

    def path(self, name: str, model: Model, mesh: Mesh) -> Array:
        """One path, the same in every round."""
        return self.once(Experiment(name, [model], mesh, whole_path, 1)).wide["path"][0]
