"""Choose the grids of a wave equation, within a budget. Users' baselines depend on them.

All grids of a ladder lie on the reference's lattice, which follows the characteristics: its steps
are Δ in space and Δ/c in time. A grid's dt and dx are whole numbers of those steps, its *strides*.
So its Courant number c·dt/dx is the ratio of its strides, and must be a simple fraction.

If waves cross the domain X times, a lattice that is W steps wide has X·W² squares. The width is the
largest power of 2 that keeps this cost within the budget.
"""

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
COURANT_NUMBERS = sorted(
    {Fraction(p, q) for q in (6, 8, 10) for p in range(1, q + 1)}
    | {Fraction(1, q) for q in range(12, 21, 2)}
    | {Fraction(p, 2) for p in range(3, 9)}
)
# By so much a typed Courant number may fall short of a ratio in thirds, since 0.333 means 1/3.
# Other ratios allow only for rounding, since 0.9999 is meant to stay clear of 1.
_SLACK_OF_THIRDS = 5e-4
_SLACK_OF_ROUNDING = 1e-12

GRID_COUNTS = (5, 6)  # of grids, in the quick profile and in the others

# Budgets of the quick profile, which are about what the default problems take. The others have 4×.
_GRID_CELLS = 6e5  # nt · nx of the finest grid
_LATTICE_SQUARES = 1e7
_ONE_STEP_SQUARES = 3.3e6  # of the lattice, where one step is refined alone

# Where both steps are refined:
_FEWEST_GRIDS = 3  # an order is fitted to three
_FEWEST_CELLS_OF_FINEST = 128
_MOST_CELLS_OF_FINEST = 8192
_FEWEST_CELLS_OF_COARSEST = 8
_FEWEST_STEPS_OF_COARSEST = 8

# Where one step is refined alone, in steps of the lattice:
_ONE_STEP_LEAST_WIDTH = 1024
_ONE_STEP_COARSEST = 128  # the refined step. The finest has 8, where the other step has 1 or 2

# Without a boundary:
_MARGIN_OVER_REACH = 1.25  # a scheme smears a front, so the ends are felt beyond the distance c·T
_LEAST_WINDOW = 1 / 8  # the share of the domain that must remain between the two margins


def simple_ratio(courant: float) -> Fraction:
    """The largest Courant number of a study that is not above `courant`."""
    courant = positive("courant", courant)
    below = [ratio for ratio in COURANT_NUMBERS if ratio <= courant + _slack(ratio)]
    if not below:
        raise InputError(
            f"courant={courant:g} is below the limit of {float(COURANT_NUMBERS[0]):g}. Let the "
            "solver take several steps of its own inside each dt, with F(u) kept as it was at the "
            "first."
        )
    return below[-1]


def _slack(ratio: Fraction) -> float:
    """By how much a typed number may fall short of that ratio, and still mean it."""
    return _SLACK_OF_THIRDS if ratio.denominator % 3 == 0 else _SLACK_OF_ROUNDING


def strides_at(courant: Fraction, count: int) -> tuple[Strides, ...]:
    """The strides of so many grids from coarse to fine. Each grid halves dt and dx."""
    dx = _finest_space_stride(courant)
    dt = int(courant * dx)
    return tuple((dt * 2**k, dx * 2**k) for k in reversed(range(count)))


def _finest_space_stride(courant: Fraction) -> int:
    """The fewest steps of the lattice in a dx, such that dt and dx/2 are whole steps too."""
    return math.lcm(2, courant.denominator)


def default_ladder(courant: Fraction, thorough: bool) -> Ladder:
    """The grids of the default problems with noise.

    They cover [−1.25, 1.75), up to a time near ½ that is a whole number of each dt and of each dx.
    """
    strides = strides_at(courant, GRID_COUNTS[1] if thorough else GRID_COUNTS[0])
    # The coarsest grid gets fewer cells where the lattice would be too expensive.
    finest_dx = _finest_space_stride(courant)
    if finest_dx <= 4:
        cells_in_a_half = 16
    elif finest_dx <= 10:
        cells_in_a_half = 8
    else:
        cells_in_a_half = 4

    # These count the cells of the coarsest grid.
    width = 6 * cells_in_a_half
    reach = courant.numerator * round(cells_in_a_half / courant.numerator)
    margin = reach + cells_in_a_half // 4  # with room for a smeared front

    _, cell = strides[0]
    return Ladder(
        left=-1.25,
        length=3.0,
        width=width * cell,
        height=reach * cell,
        strides=strides,
        margin=margin * cell,
    )


@dataclass(frozen=True)
class Ladders:
    """The ladders of grids on one domain, for waves of that speed."""

    domain: Domain
    speed: float
    thorough: bool  # false in the quick profile

    @property
    def _crossings(self) -> float:
        """How often a wave crosses the domain by the final time."""
        return self.speed * self.domain.time / self.domain.length

    @property
    def _most_grids(self) -> int:
        return GRID_COUNTS[1] if self.thorough else GRID_COUNTS[0]

    @property
    def _refinement(self) -> int:
        """How many times finer than the quick profile's the lattice may be."""
        return 2 if self.thorough else 1

    def both_steps(self, courant: Fraction, rate: float) -> Ladder:
        """Grids of one Courant number, each with half the dx of the one before.

        `rate` is the fastest rate of the drift and the damping. An explicit scheme needs
        rate · dt ≤ 1 on every grid, so coarse grids may be left out.
        """
        stride = _finest_space_stride(courant)
        # Both budgets as numbers of squares of side dx, each of which has 1/courant cells. Above
        # the Courant number ½, the grids get no wider.
        squares = min(_GRID_CELLS * min(float(courant), 0.5), _LATTICE_SQUARES / stride**2)
        cells = self._widest(squares, _FEWEST_CELLS_OF_FINEST)
        width = cells * stride
        if self.domain.centred:
            # A centre must be a node of the lattice, so the finest grid has twice that stride.
            count = self._count_of_grids(courant, cells // 2, rate)
            return self._on_lattice(width, strides_at(courant, count + 1)[:-1])
        count = self._count_of_grids(courant, cells, rate)
        return self._on_lattice(width, strides_at(courant, count))

    def _count_of_grids(self, courant: Fraction, cells: int, rate: float) -> int:
        """How many grids a ladder can have, if its finest has so many cells."""
        length, time = self.domain.length, self.domain.time
        finest_dt = float(courant) * length / cells / self.speed

        def has_too_few_steps(count: int) -> bool:
            return time < _FEWEST_STEPS_OF_COARSEST * finest_dt * 2.0 ** (count - 1)

        def misses_the_rate(count: int) -> bool:
            return rate * finest_dt * 2.0 ** (count - 1) > 1

        if has_too_few_steps(_FEWEST_GRIDS):
            raise TooShort(
                f"The final time {time:g} is too short for a domain of length {length:g}: the "
                f"finest grid would take {time / finest_dt:.0f} steps. Give a longer --time, a "
                "smaller --domain or a lower --courant."
            )
        if misses_the_rate(_FEWEST_GRIDS):
            raise TooLong(f"its drift or damping needs dt below {1 / rate:.2g}")

        halvings = int(math.log2(cells / _FEWEST_CELLS_OF_COARSEST))
        count = min(self._most_grids, halvings + 1)
        while has_too_few_steps(count) or misses_the_rate(count):
            count -= 1
        return count

    def one_step(self, refined: Refined, quick_width: int | None = None) -> Ladder:
        """Grids on which only dt or only dx is refined. The other step is as short as it can be.

        `quick_width` is the width of the quick profile's lattice. By default the budget decides.
        """
        if quick_width is None:
            width = self._widest(_ONE_STEP_SQUARES, _ONE_STEP_LEAST_WIDTH)
        else:
            width = quick_width * self._refinement
        coarsest = _ONE_STEP_COARSEST * self._refinement
        steps = [coarsest // 2**k for k in range(self._most_grids)]
        if refined == "time":
            # The nodes of one level are two steps apart, and a centre must be a node too.
            dx = 4 if self.domain.centred else 2
            return self._on_lattice(width, tuple((dt, dx) for dt in steps))
        return self._on_lattice(width, tuple((1, dx) for dx in steps))

    def _widest(self, squares: float, least: int) -> int:
        """The most squares across the domain, as a power of 2, for the quick budget `squares`."""
        most = math.sqrt(squares * self._refinement**2 / self._crossings)
        if most < least:
            raise TooLong(f"waves cross its domain {self._crossings:.3g} times")
        return min(_MOST_CELLS_OF_FINEST, 1 << int(math.log2(most)))

    def _on_lattice(self, width: int, strides: tuple[Strides, ...]) -> Ladder:
        """The ladder with those strides, on a lattice that is `width` steps wide.

        The time is rounded to the coarsest dt, and to a level that has nodes on the grids' points.
        """
        domain = self.domain
        coarsest_dt, coarsest_dx = strides[0]
        unit_of_height = math.lcm(4, coarsest_dt)
        height = unit_of_height * max(1, round(self._crossings * width / unit_of_height))
        ladder = Ladder(
            domain.left,
            domain.length,
            width,
            height,
            strides,
            boundary=domain.boundary,
            speed=self.speed,
        )
        if domain.boundary:
            return replace(ladder, centred=domain.centred)

        unit_of_margin = math.lcm(4, coarsest_dx)
        margin = unit_of_margin * math.ceil(_MARGIN_OVER_REACH * height / unit_of_margin)
        if width - 2 * margin < _LEAST_WINDOW * width:
            raise InputError(
                "By the final time the ends of the domain are felt almost everywhere. Say what "
                "holds there, with --boundary dirichlet, neumann or periodic."
            )
        return replace(ladder, margin=margin)
