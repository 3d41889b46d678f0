"""Very many paths of V on a lattice of five steps, where some faults of the noise show most.

An FFT's wrap-round and its inputs' law both fade from any one cell as the lattice grows.
"""

from roughwave.checks.engine.samples import Sample
from roughwave.checks.estimator.increments import mixed_increments
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import additive, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

MESH = square(2, 0.3, wait=1, x0=0.8)


def applies(lab: PaperLab) -> bool:
    """Nearer to H = ½ a wrap-round fades, and the paths needed to see it grow without bound."""
    return lab.exact and lab.hurst <= 0.4


def wrap_tolerance(hurst: float) -> float:
    """Just under half of what a wrap-round does to the correlation of the two edge strips."""
    return (1 - 2 * hurst) / 25


def sample(lab: PaperLab) -> Sample:
    replicates = round((5 / wrap_tolerance(lab.hurst)) ** 2)
    return lab.sample(Experiment("edges", [additive(lab.hurst)], MESH, _statistics, replicates))


def moments(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    y = mixed_increments(v)
    return {str(power): (y**power).mean(axis=(1, 2)) for power in (2, 3, 4)}


def _statistics(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    strips = (v[:, 2, 0] - v[:, 1, 0]) * (v[:, 0, 2] - v[:, 0, 1])
    return moments(models, mesh, v) | {"strips": strips}
