"""Choose the grids of a wave equation, within a budget. Users' baselines depend on them."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from roughwave.checks.study.problem.ladder import (
    Domain,
    Ladder,
    Refined,
    Strides,
    TooLong,
    TooShort,
)
from roughwave.solver.errors import InputError, positive

# The reference's lattice must divide both dt and dx/2, and costs the square of its steps in a dx.
RATIOS = sorted(
    {Fraction(p, q) for q in (6, 8, 10) for p in range(1, q + 1)}
    | {Fraction(1, q) for q in range(12, 21, 2)}
    | {Fraction(p, 2) for p in range(3, 9)}
)
_TYPED = 5e-4  # 0.333 means 1/3; but 0.9999 is meant to stay clear of 1
COUNTS = (5, 6)  # of grids, in the quick profile and in the others
# Budgets of the quick profile, which are about what the default problems take. The others have 4×.
_GRID_CELLS, _LATTICE_SQUARES, _ONE_STEP_SQUARES = 6e5, 1e7, 3.3e6
_FEWEST_CELLS, _MOST_CELLS = 128, 8192  # across the finest grid
_FEWEST_STEPS = 8  # in time, on the coarsest grid
_ONE_STEP_COARSEST = 128  # lattice steps; the finest has 8, where the other step has 1 or 2


def simple_ratio(courant: float) -> Fraction:
    """The largest Courant number of a study that is not above `courant`."""
    courant = positive("courant", courant)
    below = [r for r in RATIOS if r <= courant + (_TYPED if r.denominator % 3 == 0 else 1e-12)]
    if not below:
        raise InputError(
            f"courant={courant:g} is below the limit of {float(RATIOS[0]):g}. Let the solver take "
            "several steps of its own inside each dt, with F(u) kept as it was at the first."
        )
    return below[-1]


def strides_at(courant: Fraction, count: int) -> tuple[Strides, ...]:
    finest = math.lcm(2, courant.denominator)
    return tuple((int(courant * finest) << k, finest << k) for k in reversed(range(count)))


def default_ladder(courant: Fraction, thorough: bool) -> Ladder:
    """On [−1.25, 1.75), up to a time near ½ that is a whole number of each dt and of each dx."""
    strides, p = strides_at(courant, COUNTS[thorough]), courant.numerator
    # The coarsest cells in a length of ½: fewer where the lattice would be too expensive.
    unit = 16 if strides[-1][1] <= 4 else 8 if strides[-1][1] <= 10 else 4
    reach, cell = p * round(unit / p), strides[0][1]
    return Ladder(-1.25, 3.0, 6 * unit * cell, reach * cell, strides, (reach + unit // 4) * cell)


@dataclass(frozen=True)
class Ladders:
    domain: Domain
    speed: float
    thorough: bool

    @property
    def _crossings(self) -> float:
        return self.speed * self.domain.time / self.domain.length

    def both_steps(self, courant: Fraction, rate: float) -> Ladder:
        """`rate` is the fastest of the drift and the damping. An explicit scheme must resolve it
        on every grid, so the coarsest may be left out."""
        finest, length, time = strides_at(courant, 1)[0][1], self.domain.length, self.domain.time
        squares = min(_GRID_CELLS * min(float(courant), 0.5), _LATTICE_SQUARES / finest**2)
        cells = self._widest(squares, _FEWEST_CELLS)
        widest = cells >> self.domain.centred  # a centre must be a node of the lattice
        dt = float(courant) * length / widest / self.speed
        count = min(COUNTS[self.thorough], int(math.log2(widest / 4)))
        while count > 3 and (
            rate * dt * 2 ** (count - 1) > 1 or time < _FEWEST_STEPS * dt * 2 ** (count - 1)
        ):
            count -= 1
        if time < _FEWEST_STEPS * 4 * dt:
            raise TooShort(
                f"The final time {time:g} is too short for a domain of length {length:g}: the "
                f"finest grid would take {time / dt:.0f} steps. Give a longer --time, a smaller "
                "--domain or a lower --courant."
            )
        if rate * 4 * dt > 1:
            raise TooLong(f"its drift or damping needs dt below {1 / rate:.2g}")
        strides = strides_at(courant, count + self.domain.centred)[:count]
        return self._on(cells * finest, strides)

    def one_step(self, refined: Refined, width: int = 0) -> Ladder:
        """Only dt or only dx is refined. `width` is that of the quick profile's lattice."""
        width = width << self.thorough or self._widest(_ONE_STEP_SQUARES, 1024)
        steps = [_ONE_STEP_COARSEST << self.thorough >> k for k in range(COUNTS[self.thorough])]
        return self._on(
            width,
            tuple((n, 2 << self.domain.centred) if refined == "time" else (1, n) for n in steps),
        )

    def _widest(self, squares: float, least: int) -> int:
        most = math.sqrt(squares * 4**self.thorough / self._crossings)
        if most < least:
            raise TooLong(f"waves cross its domain {self._crossings:.3g} times")
        return min(_MOST_CELLS, 1 << int(math.log2(most)))

    def _on(self, width: int, strides: tuple[Strides, ...]) -> Ladder:
        """The time is rounded to the coarsest dt, and to a level that has nodes on the points."""
        rise, cell, domain = math.lcm(4, strides[0][0]), math.lcm(4, strides[0][1]), self.domain
        height = rise * max(1, round(self._crossings * width / rise))
        ladder = Ladder(
            domain.left, domain.length, width, height, strides, 0, domain.boundary, self.speed
        )
        if domain.boundary:
            return replace(ladder, centred=domain.centred)
        margin = cell * math.ceil(1.25 * height / cell)  # with room for a smeared front
        if width - 2 * margin < width / 8:
            raise InputError(
                "By the final time the ends of the domain are felt almost everywhere. Say what "
                "holds there, with --boundary dirichlet, neumann or periodic."
            )
        return replace(ladder, margin=margin)
