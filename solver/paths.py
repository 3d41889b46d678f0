"""One path, or many on several threads."""

import logging
import math
import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, require_within, whole
from roughwave.solver.grid import Grid
from roughwave.solver.heat.job import heat_job
from roughwave.solver.jobs import SimulationJob
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.noise.drawing import MOST_OUTPUT_VALUES
from roughwave.solver.noise.embedding import require_generator
from roughwave.solver.pde import HeatPde, WavePde
from roughwave.solver.progress import SILENT, Progress
from roughwave.solver.wave.job import wave_job
from roughwave.solver.wave.schemes import DEFAULT, scheme_named

_LOG = logging.getLogger("roughwave")


def solve(
    model: Model, mesh: Mesh | Grid, rng: np.random.Generator, *, scheme: str = DEFAULT
) -> Array:
    """One path of the equation.

    The default scheme refines its lattice until the mean, the variance and the squared increments
    of u are within 5%. It measures that once for each model and mesh, and not on your `rng`.

    Args:
        model: The equation.
        mesh: Where u is wanted: a Grid whose speed · dt/dx is a simple ratio, or at speed 1 a Mesh.
            For a `Heat` it is any Grid that has a boundary.
        rng: The source of randomness. On one lattice, the noise does not depend on θ, F or the
            initial data.
        scheme: "corrected" is nearest in law, and "triangle" nearest on a given noise. "paper" is
            that of the paper's Table 1, and needs 4 substeps or more to be fit for `estimate`.

    Returns:
        u, of shape (n1 + 1, n2 + 1) on a mesh and (nt + 1, nx) on a grid.

    Example:
        >>> model, mesh = rw.Model(0.35, u0=np.cos), rw.Mesh(32, 64, 0.5, 0.5, t0=0.4)
        >>> rw.solve(model, mesh, np.random.default_rng(1)).shape
        (33, 65)
    """
    require_generator(rng)
    return np.asarray(job_of(model, mesh, scheme).draw(1, rng, SILENT)[0])


def simulate(
    model: Model,
    mesh: Mesh | Grid,
    replicates: int = 1,
    *,
    seed: int | None = None,
    scheme: str = DEFAULT,
    workers: int | None = None,
    substeps: int | None = None,
) -> Array:
    """Independent paths of the equation.

    Args:
        model, mesh, scheme: As for `solve`.
        replicates: How many. Another number changes the paths of the last, partial batch.
        seed: Decides the paths bit for bit, for any number of workers. None takes a fresh one.
        workers: Threads. The default is one for each core.
        substeps: For a wave, it fixes the lattice beneath a grid; a mesh has its own. For heat, it
            refines the chosen lattice further. By default the lattice is chosen as for `solve`,
            and the logger "roughwave" tells how far it was refined, at the level INFO.

    Returns:
        The paths along the first axis, each as from `solve`.

    Raises:
        InputError: Also if a lattice that is fine enough would pass the limits of a job.

    Example:
        >>> grid = rw.Grid(nt=16, nx=33, dt=1 / 32, dx=1 / 16)
        >>> rw.simulate(rw.Model(0.35, u0=np.cos), grid, replicates=10, seed=1).shape
        (10, 17, 33)
    """
    replicates, threads = whole("replicates", replicates), worker_count(workers)
    seed = None if seed is None else whole("seed", seed, 0)
    job = job_of(model, mesh, scheme, replicates, substeps)
    return run(job, replicates, seed, threads)


def job_of(
    model: Model,
    mesh: Mesh | Grid,
    scheme: str = DEFAULT,
    replicates: int = 1,
    substeps: int | None = None,
    progress: Progress = SILENT,
) -> SimulationJob:
    """Check what was asked for, and choose its lattice."""
    rule = scheme_named(scheme)
    if not isinstance(model, Model) or not isinstance(mesh, Mesh | Grid):
        raise InputError("Give a roughwave.Wave, Heat or Model, and then a roughwave.Mesh or Grid.")
    require_within(
        (replicates * math.prod(mesh.shape), MOST_OUTPUT_VALUES, "output values"),
        way_out="Use fewer cells or replicates.",
    )
    job: SimulationJob
    pde = model.pde
    if isinstance(pde, WavePde):
        job = wave_job(pde, mesh, rule, replicates, substeps, progress)
    elif (
        isinstance(pde, HeatPde) and isinstance(mesh, Grid) and mesh.boundary and scheme == DEFAULT
    ):
        job = heat_job(pde, mesh, replicates, substeps, progress)
    else:
        raise InputError(
            "The heat equation has one scheme, and needs a time-by-space grid with a boundary: "
            "dirichlet, neumann or periodic."
        )
    if refinement := job.refinement:
        _LOG.info(refinement)
    return job


def run(
    job: SimulationJob, replicates: int, seed: int | None, threads: int, progress: Progress = SILENT
) -> Array:
    """Draw the paths in batches. Each batch has its own stream, whichever thread takes it."""
    entropy, size = np.random.SeedSequence(seed).entropy, job.batch_size
    paths = np.empty((replicates, *job.shape))

    def fill(batch: int) -> None:
        part = paths[batch * size : (batch + 1) * size]
        rng = stream(np.random.SeedSequence(entropy, spawn_key=(batch,)))
        part[:] = job.draw(len(part), rng, progress)

    pool = ThreadPoolExecutor(threads)
    try:
        list(pool.map(fill, range(math.ceil(replicates / size))))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return paths


def stream(seeds: np.random.SeedSequence) -> np.random.Generator:
    """Make a generator on SFC64, which is NumPy's fastest. Normals are half of the work."""
    return np.random.Generator(np.random.SFC64(seeds))


def worker_count(workers: int | None) -> int:
    """The number that was given, or else the number of cores that this process may use."""
    if workers is not None:
        return whole("workers", workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
