"""Paths of a job of `simulate`, and those of a much finer lattice on the same noise.

The finer lattice has a quarter of the job's finest step for a wave. For heat it has a third of the
cells' width and a ninth of the steps. Each job runs its own code, and is only handed the noise.
"""

import itertools
from dataclasses import replace
from unittest import mock

import numpy as np

from roughwave.solver.heat.job import HeatJob
from roughwave.solver.heat.lattice import HeatLattice
from roughwave.solver.progress import SILENT
from roughwave.solver.wave.job import Stage
from roughwave.solver.wave.strips import doubled, doubled_between_walls, strips_of, used_part


def finer(job):
    if isinstance(job, HeatJob):
        return replace(job, cells=3 * job.cells, factor=3)
    return replace(job, stages=(Stage(job.cone.levels, 4 * job.stages[0].factor),))


def paired(job, count, rng):
    return (_heat if isinstance(job, HeatJob) else _wave)(job, finer(job), count, rng)


def _wave(job, fine, count, rng):
    cone, noise = job.cone.refined(fine.stages[0].factor), job.pde.noise
    drawn = strips_of(noise, cone, job.scheme, count, rng)
    strips = [used_part(cone, level, strip).copy() for level, strip in enumerate(drawn)]
    on_width = {cone.width: strips}
    while (width := min(on_width)) > job.cone.width:
        pairs = enumerate(zip(strips[0::2], strips[1::2], strict=True))
        on_width[width // 2] = strips = [
            doubled_between_walls(*pair, noise.regularity, level)
            if cone.boundary
            else doubled(*pair, noise.regularity)
            for level, pair in pairs
        ]

    def handed(noise, part, scheme, count, rng, start):
        return on_width[part.width][start : part.levels]

    paths = []
    with mock.patch("roughwave.solver.wave.job.strips_of", handed):
        for each in (job, fine):
            paths.append(each.draw(count, rng.spawn(1)[0], SILENT))
    return paths


def _heat(job, fine, count, rng):
    """The two have unrelated steps. So the noise is drawn between the ends of either's steps, and
    each gathers it with its modes' own decay. The short waves are not shared."""
    jobs = job, fine
    lattices = [HeatLattice(job.pde, job.grid, each.cells) for each in jobs]
    steps = [list(itertools.chain(*each.steps_of_outputs())) for each in jobs]
    ends = [np.cumsum(each) for each in steps]
    times = np.union1d(*ends)
    noises = [
        np.zeros((len(dts), count, on.modes)) for dts, on in zip(steps, lattices, strict=True)
    ]
    pieces = zip(
        times, np.diff(times, prepend=0), lattices[1].noises(len(times), count, rng), strict=True
    )
    for t, dt, piece in pieces:
        for lattice, own_ends, gathered in zip(lattices, ends, noises, strict=True):
            step = gathered[min(own_ends.searchsorted(t), own_ends.size - 1)]
            factors = lattice.factors(dt)
            step[:] = factors.state * step + factors.noise * piece[:, : lattice.modes]
    paths = []
    for each, lattice, dts, gathered in zip(jobs, lattices, steps, noises, strict=True):
        unit = (step / lattice.factors(dt).noise for dt, step in zip(dts, gathered, strict=True))
        with mock.patch.object(HeatLattice, "noises", return_value=unit):
            paths.append(each.draw(count, rng, SILENT))
    return paths
