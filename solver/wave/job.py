"""Paths of the wave equation at the nodes of a mesh or a grid, on a lattice that is fine enough.

The first outputs may need a finer lattice than the later ones, since they are only a few steps from
the start. So a job has *stages*. Each has its own lattice, and none is finer than the one before.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, Unstable, require_within, whole
from roughwave.solver.grid import Grid
from roughwave.solver.jobs import BATCH_NODES, MOST_NOISE_VALUES, SimulationJob
from roughwave.solver.magnitudes import require_distinct_points, require_moderate, require_not_huge
from roughwave.solver.mesh import Mesh
from roughwave.solver.pde import WavePde
from roughwave.solver.pilot.estimate import BOUND, WHY_SO_MANY
from roughwave.solver.pilot.horizons import horizons
from roughwave.solver.pilot.memory import remembered
from roughwave.solver.pilot.search import search
from roughwave.solver.progress import Progress
from roughwave.solver.wave.cone import Cone, cone_of
from roughwave.solver.wave.front import Front
from roughwave.solver.wave.schemes import DEFAULT, SCHEMES, Scheme
from roughwave.solver.wave.stepping import Sweep, key_of
from roughwave.solver.wave.strips import strips_of
from roughwave.solver.wave.trial import WaveTrial

MOST_STEPS = 100_000
MOST_WIDTH = 2 * 10**7
_BATCH_STEPS = 1 << 15  # paths × steps in a batch: enough that threads seldom wait for the GIL


class Stage(NamedTuple):
    """The lattice is `factor` times as fine as the job's own, up to that one's level `end`."""

    end: int
    factor: int


@dataclass(frozen=True)
class WaveJob(SimulationJob):
    pde: WavePde
    cone: Cone  # the job's own lattice
    scheme: Scheme
    own_substeps: int  # those of that lattice
    stages: tuple[Stage, ...]

    @property
    def shape(self) -> tuple[int, int]:
        return self.cone.shape

    @property
    def batch_size(self) -> int:
        return batch_size(self.cone.refined(self.stages[0].factor))

    def _parts(self) -> list[tuple[int, Cone]]:
        """For each stage its first level, and its lattice up to its end."""
        starts = [0, *(stage.end for stage in self.stages)]
        return [
            (start * factor, replace(self.cone.refined(factor), levels=end * factor))
            for start, (end, factor) in zip(starts, self.stages, strict=False)
        ]

    @property
    def noise_values(self) -> int:
        return sum(cone.noise_values_from(start) for start, cone in self._parts())

    @property
    def substeps(self) -> int:
        return self.own_substeps * self.stages[-1].factor

    @property
    def refinement(self) -> str:
        first, last = self.stages[0], self.stages[-1]
        if first.factor == 1:
            return ""
        said = f"To keep the error under {BOUND:.0%}, the lattice was refined to "
        if len(self.stages) == 1:
            return f"{said}{last.factor} substeps."
        early, late = (
            stage.end * self.cone.step / self.pde.speed for stage in (first, self.stages[-2])
        )
        return (
            f"{said}{first.factor} substeps up to t = {early:.3g}. "
            f"From t = {late:.3g} on it has {last.factor}."
        )

    def require_within_limits(self, replicates: int) -> None:
        parts = self._parts()
        way_out = "Use fewer cells, substeps or replicates, or an earlier t0."
        if self.refinement:
            way_out = f"{WHY_SO_MANY} {WaveTrial.way_out}"
        require_within(
            (sum(cone.levels - start for start, cone in parts), MOST_STEPS, "time steps"),
            (parts[0][1].width, MOST_WIDTH, "lattice steps across"),
            (replicates * self.noise_values, MOST_NOISE_VALUES, "noise values"),
            way_out=way_out,
        )

    def draw(self, count: int, rng: np.random.Generator, progress: Progress) -> Array:
        try:
            return self._draw(count, rng, progress)
        except Unstable as error:
            raise Unstable(
                f"{error} Use more substeps, or leave them to the scheme {DEFAULT!r}."
            ) from None

    @np.errstate(all="ignore")  # the sweep reports what is not finite, once and in words
    def _draw(self, count: int, rng: np.random.Generator, progress: Progress) -> Array:
        finest = self.cone.refined(self.stages[0].factor)
        sweep = Sweep(self.pde, finest, self.scheme, count, key_of(rng))
        for stage, (start, part) in zip(self.stages, self._parts(), strict=True):
            sweep.coarsen(self.cone.refined(stage.factor))
            work = count * part.noise_values_from(start) / (part.levels - start)
            for strip in strips_of(self.pde.noise, part, self.scheme, count, rng, start):
                sweep.advance(strip)
                progress.stepped(work)
        return sweep.paths


def wave_job(
    pde: WavePde,
    mesh: Mesh | Grid,
    scheme: Scheme,
    replicates: int,
    substeps: int | None,
    progress: Progress,
) -> WaveJob:
    """Choose a wave's lattice. It is refined only for the default scheme without given substeps."""
    _require_fitting(pde, mesh, scheme, substeps)
    if isinstance(mesh, Mesh) and mesh.has_given_substeps:
        substeps = mesh.substeps
    own = 1 if substeps is None else whole("substeps", substeps)
    cone = cone_of(mesh, own, pde.speed)
    require_distinct_points(cone.x0, cone.step)
    job = WaveJob(pde, cone, scheme, own, (Stage(cone.levels, 1),))
    job.require_within_limits(replicates)
    if substeps is not None or scheme is not SCHEMES[DEFAULT] or _is_exact(pde):
        return job

    stages = remembered(pde, cone, (cone.left, cone.right), lambda: _stages(job, progress))
    job = replace(job, stages=stages)
    job.require_within_limits(replicates)
    return job


def batch_size(mesh: Mesh | Cone) -> int:
    """Paths that advance together: a power of two that depends on the lattice alone."""
    cone = cone_of(mesh)
    most = min(_BATCH_STEPS // cone.height, BATCH_NODES // math.prod(cone.shape))
    return 1 << max(0, most.bit_length() - 1)


def _require_fitting(pde: WavePde, mesh: Mesh | Grid, scheme: Scheme, substeps: int | None) -> None:
    if isinstance(mesh, Mesh) and substeps not in (None, 1):
        raise InputError("A mesh has substeps of its own. Use Mesh(..., substeps=K).")
    if not pde.noise.is_scale_free and (isinstance(mesh, Mesh) or scheme.spacing == 1):
        what = "A null mesh" if isinstance(mesh, Mesh) else "The scheme 'paper'"
        raise InputError(
            f"{what} is for fractional noise, and not for one with {pde.noise}. Use a "
            "time-by-space grid, and the default scheme."
        )
    if isinstance(mesh, Mesh):
        numbers = {"l1": mesh.l1, "l2": mesh.l2}
    else:
        numbers = {"speed": pde.speed, "dx": mesh.dx, "dt": mesh.dt}
    for name, number in numbers.items():
        require_moderate(name, number)
    require_not_huge("theta", pde.theta)
    require_not_huge("damping", pde.damping)


def _is_exact(pde: WavePde) -> bool:
    """Whether the paths have the equation's law on every lattice."""
    return pde.drift.is_zero and not pde.damping and not pde.F.depends_on


def _stages(job: WaveJob, progress: Progress) -> tuple[Stage, ...]:
    """Search the horizons from the last to the first, and start a stage where one needs more."""
    cone, stages = job.cone, list(job.stages)
    if cone.levels < 2:
        return job.stages
    # A front refuses data that are not finite, for which no lattice would be fine enough.
    with np.errstate(all="ignore"):
        Front(job.pde, cone.left, cone.step, cone.width, cone.boundary, job.scheme)
    for last in horizons(cone.first_output, cone.levels):
        # The earliest stage so far reaches back to time 0, so its lattice costs nothing more.
        free = round(math.log2(stages[0].factor))
        (doublings,) = search(WaveTrial(job.pde, cone, last), (free,), progress)
        if doublings <= free:
            continue
        # The new stage comes first. It ends on an even level, where a front can be coarsened.
        end = min(2 * math.ceil(last / 2), cone.levels)
        stages = [Stage(end, 2**doublings), *(stage for stage in stages if stage.end > end)]
        replace(job, stages=tuple(stages)).require_within_limits(1)
    return tuple(stages)
