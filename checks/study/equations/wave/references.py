"""The references of the wave equation. All of them run on the lattice of its characteristics."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from roughwave.checks.study.equations.wave import lattice
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.interface.references import Driven, References, Rngs
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.problem.noise_path import NoisePath
from roughwave.solver.arrays import Array
from roughwave.solver.pde import WavePde


@dataclass(frozen=True)
class WaveReferences(References):
    """The `triangle` scheme, one path at a time. `lattice.py` has the method."""

    pde: WavePde

    paths_at_once = 8

    @property
    def is_exact_with_additive_noise(self) -> bool:
        return self.pde.drift.is_zero and not self.pde.damping and not self.pde.coordinates

    def on(self, ladder: Ladder, levels: Sequence[int]) -> lattice.Lattice:
        return lattice.Lattice(self.pde, ladder, levels)

    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        for rng in rngs:
            path = NoisePath(self.pde.noise, ladder, gain)
            reference = self.on(ladder, levels)
            rows = reference.driven(path, rng)
            # The triangles hold all of the noise that reaches a node.
            unresolved = np.zeros_like(rows)
            yield Driven(path, rows, unresolved, reference.momentum())

    def noiseless_momentum(self, ladder: Ladder) -> Array:
        reference = self.on(ladder, [])
        reference.forced(NOISELESS)
        return reference.momentum()

    def own_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        return np.array([lattice.own_error(self.pde, ladder, gain, rng) for rng in rngs])
