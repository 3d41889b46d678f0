"""The `triangle` scheme on two lattices, driven by one noise."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from roughwave.solver.mesh import Mesh, lattice
from roughwave.solver.model import Array, Model
from roughwave.solver.noise import strips
from roughwave.solver.schemes import SCHEMES
from roughwave.solver.stepping import Front


def coarsened(lower: Array, upper: Array) -> Array:
    """One strip from the two of half its height: each triangle is the sum of four."""
    coarse = np.empty((lower.shape[0], lower.shape[1] // 2))
    coarse[:, 0::2] = lower[:, 0::4] + lower[:, 1::4] + lower[:, 2::4] + upper[:, 0::4]
    coarse[:, 1::2] = lower[:, 3::4] + upper[:, 1::4] + upper[:, 2::4] + upper[:, 3::4]
    return coarse


def strong_differences(
    models: Sequence[Model], mesh: Mesh, count: int, rng: np.random.Generator
) -> list[Array]:
    """Paths on the mesh's lattice, less those on the lattice of twice its step."""
    (model,), scheme = models, SCHEMES["triangle"]
    fine = Front(model, mesh, scheme, count)
    coarse = Front(model, replace(mesh, substeps=mesh.substeps // 2), scheme, count)
    noise = strips(scheme.covariance, model.hurst, lattice(mesh)[3], count, rng)
    for strip in noise:
        lower, upper = strip.copy(), next(noise)
        fine.advance(lower)
        fine.advance(upper)
        coarse.advance(coarsened(lower, upper) * 2 ** -(model.hurst + 0.5))  # to its own unit step
    return [fine.paths - coarse.paths]
