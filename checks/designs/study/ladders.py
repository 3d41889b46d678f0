"""Choose a study's grids, for the default problems or for a declared one, within a budget."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from roughwave.checks.engine.study import Kind, Levels
from roughwave.solver.errors import InputError, positive

# The reference's lattice must divide both dt and dx/2, and costs the square of its steps in a dx.
_RATIOS = sorted(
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
    below = [r for r in _RATIOS if r <= courant + (_TYPED if r.denominator % 3 == 0 else 1e-12)]
    if not below:
        raise InputError(
            f"courant={courant:g} is below the limit of {float(_RATIOS[0]):g}. Let the solver take "
            "several steps of its own inside each dt, with F(u) kept as it was at the first."
        )
    return below[-1]


def _strides(courant: Fraction, count: int) -> tuple[tuple[int, int], ...]:
    wide = math.lcm(2, courant.denominator)
    return tuple((int(courant * wide) << k, wide << k) for k in reversed(range(count)))


def default_levels(courant: Fraction, count: int) -> Levels:
    """On [−1.25, 1.75), up to a time near ½ that is a whole number of each dt and of each dx."""
    strides, p = _strides(courant, count), courant.numerator
    # The coarsest cells in a length of ½: fewer where the lattice would be too expensive.
    unit = 16 if strides[-1][1] <= 4 else 8 if strides[-1][1] <= 10 else 4
    reach, wide = p * round(unit / p), strides[0][1]
    return Levels(-1.25, 3.0, 6 * unit * wide, reach * wide, strides, (reach + unit // 4) * wide)


@dataclass(frozen=True)
class Domain:
    """Where and how long a problem is solved."""

    left: float
    length: float
    time: float
    boundary: str | None = None
    speed: float = 1.0

    @property
    def crossings(self) -> float:
        return self.speed * self.time / self.length

    def levels(self, courant: Fraction, thorough: bool, rate: float) -> Levels:
        """`rate` is the fastest of the drift and the damping. An explicit scheme must resolve it
        on every grid, so the coarsest may be left out."""
        wide = _strides(courant, 1)[0][1]
        squares = min(_GRID_CELLS * min(float(courant), 0.5), _LATTICE_SQUARES / wide**2)
        cells = self._widest(squares, thorough, _FEWEST_CELLS)
        dt = float(courant) * self.length / cells / self.speed
        count = min(COUNTS[thorough], int(math.log2(cells / 4)))
        while count > 3 and (
            rate * dt * 2 ** (count - 1) > 1 or self.time < _FEWEST_STEPS * dt * 2 ** (count - 1)
        ):
            count -= 1
        if self.time < _FEWEST_STEPS * 4 * dt:
            raise InputError(
                f"The final time {self.time:g} is too short for a domain of length "
                f"{self.length:g}: the finest grid would take {self.time / dt:.0f} steps. Give a "
                "longer --time, a smaller --domain or a lower --courant."
            )
        if rate * 4 * dt > 1:
            raise self._too_large(f"its drift or damping needs dt below {1 / rate:.2g}", thorough)
        return self._on(cells * wide, _strides(courant, count))

    def one_step(self, kind: Kind, thorough: bool, least: int = 0) -> Levels:
        """Grids on which only dt or only dx is refined. `least` is a lattice's width to keep to."""
        width = least << thorough or self._widest(_ONE_STEP_SQUARES, thorough, 1024)
        refined = [_ONE_STEP_COARSEST << thorough >> k for k in range(COUNTS[thorough])]
        return self._on(width, tuple((n, 2) if kind == "time" else (1, n) for n in refined))

    def _widest(self, squares: float, thorough: bool, least: int) -> int:
        most = math.sqrt(squares * 4**thorough / self.crossings)
        if most < least:
            raise self._too_large(f"waves cross its domain {self.crossings:.3g} times", thorough)
        return min(_MOST_CELLS, 1 << int(math.log2(most)))

    def _too_large(self, why: str, thorough: bool) -> InputError:
        profile = "" if thorough else ", or use --profile standard"
        return InputError(
            f"This problem is too large for the profile: {why}. Give a shorter --time{profile}."
        )

    def _on(self, width: int, strides: tuple[tuple[int, int], ...]) -> Levels:
        """The time is rounded to the coarsest dt, and to a level that has nodes on the points."""
        tall, wide = math.lcm(4, strides[0][0]), math.lcm(4, strides[0][1])
        height = tall * max(1, round(self.crossings * width / tall))
        levels = Levels(
            self.left, self.length, width, height, strides, 0, self.boundary, self.speed
        )
        if self.boundary:
            return levels
        margin = wide * math.ceil(1.25 * height / wide)  # with room for a smeared front
        if width - 2 * margin < width / 8:
            raise InputError(
                "By the final time the ends of the domain are felt almost everywhere. Say what "
                "holds there, with --boundary dirichlet, neumann or periodic."
            )
        return replace(levels, margin=margin)
