"""Choose the grids of a heat equation, within a budget. Users' baselines depend on them."""

import math
from dataclasses import dataclass

from roughwave.checks.study.problem.ladder import Domain, Ladder, Strides, TooLong, TooShort

# In the quick profile. The others have one grid more.
FEWEST_CELLS, _MOST_CELLS = 64, 1024  # across the finest grid
_STEPS, _MOST_STEPS = 1100, 2700  # of the finest grid; and of that with the fewest cells
_FEWEST_STEPS = 4  # of the coarsest grid
_SPACE_COURANT = 1 / 24  # of the finest grid, where only dx is refined
_TIME_STEPS, _SPREAD = 256, 16  # where only dt is refined: the most steps; and √(ν dt) in dx


@dataclass(frozen=True)
class HeatLadders:
    """The reference's lattice has four cells in the finest dx, and `parts` steps in its dt."""

    domain: Domain
    diffusivity: float
    thorough: bool
    parts: int
    rate: float  # of the drift. An explicit scheme must resolve it on every grid

    @property
    def _age(self) -> float:
        return self.diffusivity * self.domain.time / self.domain.length**2

    def both_steps(self, courant: float) -> Ladder:
        cells = self._widest(courant, _STEPS, _MOST_STEPS)
        steps, count = self._age * cells**2 / courant, 4 + self.thorough
        dt = self.domain.time / steps
        while count > 3 and 4 ** (count - 1) > min(steps / _FEWEST_STEPS, self._resolving(dt)):
            count -= 1
        if steps < 16 * _FEWEST_STEPS:
            raise self._too_short(f"the finest grid would take {steps:.0f} steps")
        strides = tuple((self.parts * 4**k, 4 << k) for k in reversed(range(count)))
        return self._on(4 * cells, strides, dt / self.parts)

    def in_space(self) -> Ladder:
        cells = self._widest(_SPACE_COURANT, 6 * _STEPS, 6 * _STEPS)
        dt = _SPACE_COURANT * (self.domain.length / cells) ** 2 / self.diffusivity
        return self._on(4 * cells, tuple((1, 4 << k) for k in range(2 + self.thorough, -1, -1)), dt)

    def in_time(self) -> Ladder:
        if self._age > 1 / 4:
            raise self._too_long()
        steps = _TIME_STEPS << self.thorough
        cells = 1 << math.ceil(math.log2(_SPREAD / math.sqrt(self._age / steps)) - 0.1)
        if cells > 16 * _MOST_CELLS:
            raise self._too_short(f"the grids would need {cells:,} intervals")
        strides = tuple((self.parts << k, 2) for k in range(3 + self.thorough, -1, -1))
        return self._on(2 * cells, strides, self.domain.time / steps / self.parts)

    def _widest(self, courant: float, steps: float, most: float) -> int:
        if self._age * FEWEST_CELLS**2 / courant > most:
            raise self._too_long()
        cells = 1 << max(0, int(math.log2(steps * courant / self._age) / 2))
        return min(_MOST_CELLS, max(FEWEST_CELLS, cells)) << self.thorough

    def _resolving(self, dt: float) -> float:
        """How many times longer a step may be for the drift."""
        return 1 / (self.rate * dt) if self.rate else math.inf

    def _too_long(self) -> TooLong:
        return TooLong(f"ν T is {self._age:.3g} times the square of its length")

    def _too_short(self, why: str) -> TooShort:
        return TooShort(
            f"The final time {self.domain.time:g} is too short for a domain of length "
            f"{self.domain.length:g}: {why}. Give a longer --time, a smaller --domain or a lower "
            "--courant."
        )

    def _on(self, width: int, strides: tuple[Strides, ...], step: float) -> Ladder:
        """`step` is the lattice's, in time. The time is rounded to the coarsest dt."""
        if strides[0][0] > self._resolving(step):
            raise TooLong(f"its drift needs dt below {1 / self.rate:.2g}")
        domain, rise = self.domain, math.lcm(4, strides[0][0])
        height, speed = (
            rise * max(1, round(domain.time / step / rise)),
            domain.length / width / step,
        )
        ends = domain.boundary, speed, domain.centred
        return Ladder(domain.left, domain.length, width, height, strides, 0, *ends, power=2)
