"""One path, or many on several threads."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.equations import Heat
from roughwave.solver.errors import InputError, require_within, whole
from roughwave.solver.grid import Grid
from roughwave.solver.heat.paths import HeatPaths
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.drawing import MOST_OUTPUT_VALUES
from roughwave.solver.noise.embedding import require_generator
from roughwave.solver.resolution import MOST_ERROR, steps_needed
from roughwave.solver.wave.cone import Cone, cone_of
from roughwave.solver.wave.schemes import DEFAULT, Scheme, scheme_named
from roughwave.solver.wave.stepping import march

MOST_STEPS = 100_000
MOST_WIDTH = 2 * 10**7
MOST_NOISE_VALUES = 10**12
_BATCH_STEPS = 1 << 15  # paths × steps in a batch: enough that threads seldom wait for the GIL
_BATCH_NODES = 1 << 20  # paths × nodes in a batch: bounds its memory
_BATCH_CELLS = 1 << 14  # paths × cells in a step of the heat equation: they stay in the cache
_require_within = partial(
    require_within, way_out="Use fewer cells, substeps or replicates, or an earlier t0."
)


def solve(
    model: Model, mesh: Mesh | Grid, rng: np.random.Generator, *, scheme: str = DEFAULT
) -> Array:
    """One path of the equation.

    Args:
        model: The equation.
        mesh: Where u is wanted: a Grid whose speed · dt/dx is a simple ratio, or at speed 1 a Mesh.
            For a `Heat` it is any Grid that has a boundary.
        rng: The source of randomness. The noise does not depend on θ, F or the initial data.
        scheme: "corrected" is nearest in law, and "triangle" nearest on a given noise. "paper" is
            that of the paper's Table 1, and needs 4 substeps or more to be fit for `estimate`.

    Returns:
        u, of shape (n1 + 1, n2 + 1) on a mesh and (nt + 1, nx) on a grid.

    Example:
        >>> model, mesh = rw.Model(0.35, u0=np.cos), rw.Mesh(32, 64, 0.5, 0.5, t0=0.4)
        >>> rw.solve(model, mesh, np.random.default_rng(1)).shape
        (33, 65)
    """
    draw, _, _ = _job(model, mesh, scheme, 1)
    require_generator(rng)
    return np.asarray(draw(1, rng)[0])


def simulate(
    model: Model,
    mesh: Mesh | Grid,
    replicates: int = 1,
    *,
    seed: int | None = None,
    scheme: str = DEFAULT,
    workers: int | None = None,
    substeps: int = 1,
) -> Array:
    """Independent paths of the equation.

    Args:
        model, mesh, scheme: As for `solve`.
        replicates: How many. Another number changes the paths of the last, partial batch.
        seed: Decides the paths bit for bit, for any number of workers. None takes a fresh one.
        workers: Threads. The default is one for each core.
        substeps: Refines the lattice beneath a grid. A mesh has its own.

    Returns:
        The paths along the first axis, each as from `solve`.

    Raises:
        InputError: Also below H = 0.28, if the lattice is too coarse. It names the `substeps`.

    Example:
        >>> grid = rw.Grid(nt=16, nx=33, dt=1 / 32, dx=1 / 16)
        >>> rw.simulate(rw.Model(0.35, u0=np.cos), grid, replicates=10, seed=1).shape
        (10, 17, 33)
    """
    replicates = whole("replicates", replicates)
    draw, shape, size = _job(model, mesh, scheme, replicates, substeps)
    entropy = np.random.SeedSequence(None if seed is None else whole("seed", seed, 0)).entropy
    paths = np.empty((replicates, *shape))

    def fill(batch: int) -> None:
        part = paths[batch * size : (batch + 1) * size]
        rng = stream(np.random.SeedSequence(entropy, spawn_key=(batch,)))
        part[:] = draw(len(part), rng)

    pool = ThreadPoolExecutor(worker_count(workers))
    try:
        list(pool.map(fill, range(-(-replicates // size))))
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
    return paths


def stream(seeds: np.random.SeedSequence) -> np.random.Generator:
    """SFC64 is the fastest of NumPy's bit generators, and normals are half of the work."""
    return np.random.Generator(np.random.SFC64(seeds))


def batch_size(mesh: Mesh | Cone) -> int:
    """Paths that advance together: a power of two that depends on the mesh alone."""
    cone = cone_of(mesh)
    most = min(_BATCH_STEPS // cone.height, _BATCH_NODES // math.prod(cone.shape))
    return 1 << max(0, most.bit_length() - 1)


def worker_count(workers: int | None) -> int:
    if workers is not None:
        return whole("workers", workers)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def _job(
    model: Model, mesh: Mesh | Grid, scheme: str, replicates: int, substeps: int = 1
) -> tuple[Callable[[int, np.random.Generator], Array], tuple[int, ...], int]:
    """What draws a number of paths, the shape of one, and how many advance together."""
    rule = scheme_named(scheme)
    if not isinstance(model, Model) or not isinstance(mesh, Mesh | Grid):
        raise InputError("Give a roughwave.Wave, Heat or Model, and then a roughwave.Mesh or Grid.")
    if not isinstance(model, Heat):
        cone = _admit(model, mesh, rule, replicates, substeps)
        return (
            lambda n, rng: march([model.wave_pde], cone, rule, n, rng)[0],
            cone.shape,
            batch_size(cone),
        )
    if isinstance(mesh, Mesh) or not mesh.boundary or scheme != DEFAULT:
        raise InputError(
            "The heat equation has one scheme, and needs a time-by-space grid with a boundary: "
            "dirichlet, neumann or periodic."
        )
    shape = (mesh.nt + 1, mesh.nx)
    _require_within((replicates * math.prod(shape), MOST_OUTPUT_VALUES, "output values"))
    paths = HeatPaths.of(model, mesh, whole("substeps", substeps))
    lattice = paths.lattice
    _require_within((replicates * lattice.nt * lattice.nx, MOST_NOISE_VALUES, "noise values"))
    return paths, shape, max(1, min(_BATCH_CELLS // lattice.nx, _BATCH_NODES // math.prod(shape)))


def _admit(
    model: Model, mesh: Mesh | Grid, scheme: Scheme, replicates: int, substeps: int = 1
) -> Cone:
    if isinstance(mesh, Mesh) and substeps != 1:
        raise InputError("A mesh has substeps of its own. Use Mesh(..., substeps=K).")
    if isinstance(model.noise, Noise) and (isinstance(mesh, Mesh) or scheme.spacing == 1):
        what = "A null mesh" if isinstance(mesh, Mesh) else "The scheme 'paper'"
        raise InputError(
            f"{what} is for fractional noise, and not for one with {model.noise}. Use a "
            "time-by-space grid, and the default scheme."
        )
    cone = cone_of(mesh, substeps, model.speed)
    _require_within(
        (cone.levels, MOST_STEPS, "time steps"),
        (cone.width, MOST_WIDTH, "lattice steps across"),
        (replicates * math.prod(cone.shape), MOST_OUTPUT_VALUES, "output values"),
        (replicates * cone.noise_values, MOST_NOISE_VALUES, "noise values"),
    )
    if scheme.is_corrected and (needed := steps_needed(model, cone)) > cone.levels:
        raise InputError(_too_coarse(model, mesh, substeps, needed / cone.levels, needed))
    return cone


def _too_coarse(model: Model, mesh: Mesh | Grid, substeps: int, factor: float, steps: float) -> str:
    said = (
        f"At hurst={model.hurst:g} and theta={model.theta:g} this lattice is too coarse: so near "
        f"H = 0.25, the scheme's correction of the variance may be over {MOST_ERROR:.0%} off."
    )
    if steps > MOST_STEPS:
        return f"{said} No substeps within the limits will do. Lower theta or the final time."
    enough = math.ceil(factor) * (mesh.substeps if isinstance(mesh, Mesh) else substeps)
    where = "the Mesh" if isinstance(mesh, Mesh) else "`simulate`"
    return f"{said} Use --substeps {enough}; in Python, give {where} substeps={enough}."
