"""Which condition the rows keep at their two ends.

A fixed end and a ring are first seen in the values of u: at the end, or across the seam, u jumps
by no more than it does between neighbouring points. A free end and a ring are seen in the flux.
The residual under a half bump is the flux through that end, plus noise. If there is none, nothing
predicts it. At an end of another kind it follows the state there, with a coefficient near −1.
"""

import math
from dataclasses import dataclass

from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.diagnosis.wrong_ends import NAMES_OF_ENDS, in_place_of_the_declared
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.unknown_noise import sums
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of

# A jump's square, over that of its neighbours' differences. Right schemes have 0 to about 1.2.
_FAULTLESS_JUMP = 2.0
_MOST_JUMP = 3.0  # for a pass. Another kind of end has 8 or more, even with a rough noise
# A flux, in the unit of that through a fixed end. An end of first order has up to about a tenth.
_FAULTLESS_FLUX = 0.2
_MOST_FLUX = 0.5  # for a pass. Another kind of end has 1 or more
_LEAST_STATE = 1e-6  # of the first state's lagged product. A state that has less never moves


@dataclass(frozen=True)
class _Ends:
    evidence: Evidence

    def jump(self, index: int, term: str) -> Judged:
        """Give log(1 + ratio) for the ratio of a jump's mean square to that of its neighbours."""
        own = self.evidence.sums
        ratio = own.jumps[index] / own.neighbours[index]
        return Judged(term, (ratio + 1).log(), math.log1p(_FAULTLESS_JUMP), math.log1p(_MOST_JUMP))

    def fluxes(self, index: int, term: str) -> list[Judged]:
        """Give the coefficient with which a flux follows each state."""
        own = self.evidence.sums
        count = len(own.flux_products) // len(sums.FLUXES)
        products = own.flux_products[count * index : count * (index + 1)]
        squares = own.state_products[count * index : count * (index + 1)]
        least = _LEAST_STATE * abs(squares[0].value)
        ratios = [
            product / square if abs(square.value) > least else Observed(0.0)
            for product, square in zip(products, squares, strict=True)
        ]
        return [Judged(term, ratio, _FAULTLESS_FLUX, _MOST_FLUX) for ratio in ratios]

    def of_a_wall(self, kind: str, end: int) -> list[Judged]:
        side = ("left", "right")[end]
        if kind == "dirichlet":
            return [self.jump((sums.FIXED_LEFT, sums.FIXED_RIGHT)[end], f"u at the {side} end")]
        index = (sums.FREE_LEFT, sums.FREE_RIGHT)[end]
        return self.fluxes(index, f"the flux through the {side} end")

    def of_a_ring(self) -> list[Judged]:
        jump = self.jump(sums.RING_VALUE, "the jump of u between the ends")
        return [jump, *self.fluxes(sums.RING_FLUX, "the flux that is lost between the ends")]

    def under(self, boundary: str) -> list[Judged]:
        if boundary == "periodic":
            return self.of_a_ring()
        return [*self.of_a_wall(boundary, 0), *self.of_a_wall(boundary, 1)]


def ends_finding(evidence: Evidence) -> Finding:
    declared = evidence.frame.grid.boundary
    assert declared
    ends = _Ends(evidence)
    numbers = ends.under(declared)

    def cause(failed: list[Judged]) -> str:
        def holds(numbers: list[Judged]) -> bool:
            return all(abs(each.value.value) <= (each.tolerance or 0) for each in numbers)

        walls = ("dirichlet", "neumann")
        kept = [[wall for wall in walls if holds(ends.of_a_wall(wall, end))] for end in (0, 1)]
        named = in_place_of_the_declared(declared, kept, is_ring=holds(ends.of_a_ring()))
        unnamed = f"The ends are not {NAMES_OF_ENDS[declared]} ones: {failed[0].term} is not 0."
        return named or unnamed

    seen = "the difference of u over one cell"
    if declared != "dirichlet":
        flux = max(each.bound for each in numbers if "flux" in each.term)
        seen = f"{percent(flux)} of the flux through a fixed end"
    return finding_of(numbers, evidence.tolerances, [("the ends", seen)], cause)
