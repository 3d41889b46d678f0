"""The pilot: the reference on a coarse lattice, without noise and on a few paths of noise.

It is a cheap first look at the solution, and does not call the user's solver. A stiff problem may
overflow on a coarse lattice although its solution is bounded. So the lattice is refined until u
stays bounded. Only what is still unbounded on the ladder's own lattice counts as a blow-up.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.study.problem.inputs import NOISELESS, Forcing
from roughwave.checks.study.problem.interface.equation import Equation
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.solver.arrays import Array

# These four are chosen for speed: the scales that come from a pilot need only be rough.
_PATHS = 4
_FIRST_WIDTH = 128  # steps in space of the first lattice
_REFINEMENT = 4  # the factor by which the next lattice is wider
_INTERVALS_IN_TIME = 16  # between the rows of u that are kept

# Times the size that u is expected to have. It is a choice: a solution that blows up passes any
# such bound soon, and one that only grows should stay far below it.
_BLOWN_UP = 1e9


@dataclass(frozen=True)
class BlowUp:
    """The first kept row in which u is huge or undefined."""

    time: float
    only_with_noise: bool


@dataclass(frozen=True, eq=False)
class Pilot:
    """Rows of an equation's reference on one lattice, from time 0 to the final time."""

    equation: Equation
    lattice: Ladder
    noiseless: Array  # of the shape (times, points)
    noisy: Array  # of the shape (paths, times, points)

    @property
    def noise_part(self) -> Array:
        """The change of u that the noise makes, on each path."""
        return self.noisy - self.noiseless

    @property
    def coordinates(self) -> tuple[Array, Array]:
        """x and t of the rows. t is a column."""
        return self.lattice.coordinates(_kept_levels(self.lattice))

    def forced(self, forcing: Forcing) -> Array:
        """Solve again on the same lattice, with a forcing in the place of the noise."""
        reference = self.equation.references.on(self.lattice, _kept_levels(self.lattice))
        return reference.forced(forcing)

    def blow_up(self) -> BlowUp | None:
        """Find when u is first huge or undefined. The solution without noise is looked at first."""
        bound = _BLOWN_UP * self._expected_size()
        levels = _kept_levels(self.lattice)
        for paths, only_with_noise in ((self.noiseless[None], False), (self.noisy, True)):
            is_bounded = (np.abs(paths) < bound).all(axis=(0, 2))  # at each time; False for NaN
            if not is_bounded.all():
                level = levels[int(np.argmin(is_bounded))]
                return BlowUp(level * self.lattice.time / self.lattice.height, only_with_noise)
        return None

    def _expected_size(self) -> float:
        """Estimate |u| where nothing blows up: 1 + the data's size + θ F · max(1, the noise's)."""
        # The second row shows what an initial velocity adds to u0.
        from_data = np.abs(self.noiseless[:2]).max()
        pde, (x, _) = self.equation.pde, self.coordinates
        at_the_start = np.nan_to_num(pde.F(self.noiseless[0], x, 0), posinf=0, neginf=0)
        weight = pde.theta * max(1.0, np.abs(at_the_start).max())
        from_noise = weight * max(1.0, self._size_from_unit_noise())
        return float(1 + from_data + from_noise)

    def _size_from_unit_noise(self) -> float:
        """Estimate the size that the noise alone gives u by the final time T, for θ F = 1.

        u feels the noise's mean over the length that a disturbance travels. If that mean has the
        variance σ² in a unit of time, its kicks add up to σ √T. So the size is about

            σ √T · R(T),

        where R is `TimeScales.response`. It comes from theory, since the rows may have blown up.
        """
        time = self.lattice.time
        time_scales = self.equation.time_scales
        grid = self.lattice.grids[0]
        variance = self.equation.noise.smoothed_variance(grid, time_scales.reach(time))
        return math.sqrt(variance * time) * time_scales.response(time)


def run_pilot(equation: Equation, ladder: Ladder) -> Pilot:
    """Solve on the coarsest lattice that keeps u bounded, or else on the ladder's own lattice."""
    rng = np.random.default_rng(0)  # the posed problem must not depend on the run's seed
    width = _FIRST_WIDTH
    while True:
        share = _share_of_width(ladder, width)
        pilot = _solved_on(equation, _coarsened(ladder, share), rng)
        if share == 1 or pilot.blow_up() is None:
            return pilot
        width *= _REFINEMENT


def _share_of_width(ladder: Ladder, width: int) -> float:
    """Give the share of the ladder's steps in space that a pilot's lattice keeps. It is at most 1.

    That lattice is at least `width` steps wide, and at least half as many steps high.
    """
    wide_enough = width / ladder.width
    high_enough: float = (width / 2 / ladder.height) ** (1 / ladder.power)
    return min(1, max(wide_enough, high_enough))


def _coarsened(ladder: Ladder, share: float) -> Ladder:
    """Keep that share of the lattice's steps in space, and share^power of its steps in time.

    The result has one grid, of nodes. Its steps are two of the lattice's, so all counts are even.
    """

    def even(steps: float) -> int:
        return 2 * round(steps / 2)

    speed_factor = share ** (ladder.power - 1)  # by which dx/dt of the lattice changes
    return replace(
        ladder,
        width=even(share * ladder.width),
        height=even(share * (speed_factor * ladder.height)),
        margin=even(share * ladder.margin),
        strides=((2, 2),),
        speed=speed_factor * ladder.speed,
        centred=False,
    )


def _solved_on(equation: Equation, lattice: Ladder, rng: np.random.Generator) -> Pilot:
    levels = _kept_levels(lattice)
    noiseless = equation.references.on(lattice, levels).forced(NOISELESS)
    paths = equation.references.driven(lattice, levels, [rng] * _PATHS)
    return Pilot(equation, lattice, noiseless, np.array([path.rows for path in paths]))


def _kept_levels(lattice: Ladder) -> list[int]:
    """Spread levels evenly from time 0 to the end. They are even, as a wave's reference needs."""
    exact = (lattice.height * k / _INTERVALS_IN_TIME for k in range(_INTERVALS_IN_TIME + 1))
    return sorted({2 * round(level / 2) for level in exact})
