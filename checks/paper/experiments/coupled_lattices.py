"""The `triangle` scheme on two lattices, driven by one noise."""

import threading
from collections.abc import Sequence
from dataclasses import replace

from roughwave.checks.paper.solvers import BuiltIn, Seeds
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Model
from roughwave.solver.noise.embedding import strips
from roughwave.solver.paths import stream
from roughwave.solver.wave.schemes import SCHEMES
from roughwave.solver.wave.stepping import Sweep
from roughwave.solver.wave.strips import doubled


class _TwoLattices(BuiltIn):
    """Paths on the mesh's lattice, less those on the lattice of twice its step."""

    def paths(
        self, models: Sequence[Model], mesh: Mesh, count: int, seeds: Seeds, stop: threading.Event
    ) -> list[Array]:
        (model,), scheme = models, SCHEMES[self.name]
        fine = Sweep(model.wave_pde, mesh, scheme, count)
        coarse = Sweep(model.wave_pde, replace(mesh, substeps=mesh.substeps // 2), scheme, count)
        noise = strips(scheme.covariance, model.hurst, lattice(mesh)[3], count, stream(seeds(0)))
        for strip in noise:
            lower, upper = strip.copy(), next(noise)
            fine.advance(lower)
            fine.advance(upper)
            coarse.advance(doubled(lower, upper, model.hurst))
        return [fine.paths - coarse.paths]


TWO_LATTICES = _TwoLattices("triangle")
