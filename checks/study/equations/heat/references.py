"""The references of the heat equation. All of them step the eigenfunctions of −∂²."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from roughwave.checks.study.equations.heat.eigenbasis import Eigenbasis
from roughwave.checks.study.problem.interface.references import Driven, References, Rngs
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array
from roughwave.solver.equations import Heat


@dataclass(frozen=True)
class HeatReferences(References):
    """The eigenbasis on a lattice, for many paths at once. `eigenbasis.py` has the method."""

    model: Heat
    is_corrected: bool  # as in `Equation`

    paths_at_once = 32

    @property
    def is_exact_with_additive_noise(self) -> bool:
        return False

    def on(self, ladder: Ladder, levels: Sequence[int]) -> Eigenbasis:
        return Eigenbasis(self.model.pde, ladder, levels, self.is_corrected)

    def driven(
        self, ladder: Ladder, levels: Sequence[int], rngs: Rngs, gain: float = 1.0
    ) -> Iterator[Driven]:
        return self.on(ladder, levels).driven(rngs, gain)

    def own_errors(self, ladder: Ladder, gain: float, rngs: Rngs) -> Array:
        return self.on(ladder, [ladder.height]).own_errors(rngs, gain)
