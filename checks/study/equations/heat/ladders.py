"""Choose the grids of a heat equation, within a budget. Users' baselines depend on them.

A domain of length L with the final time T has the Fourier number Fo = ν T / L². At the Courant
number r = ν·dt/dx², a grid of N cells then takes Fo · N² / r steps. N is the largest power of 2
that keeps these steps within the budget.

A grid's dt and dx are whole numbers of the steps of the reference's lattice, its *strides*.
"""

import math
from dataclasses import dataclass

from roughwave.checks.study.problem.ladder import Domain, Ladder, Strides, TooLong, TooShort

# These hold in the quick profile. The others have one grid more, at the fine end.
_FEWEST_CELLS_OF_FINEST = 64
_MOST_CELLS_OF_FINEST = 1024
_MOST_PECLET = 2  # |g′| dx/ν. Beyond it, centred differences of a flux oscillate
_LATTICE_CELLS_IN_DX = 4  # of the finest grid, where dx is refined

# Where both steps are refined:
_GRIDS = 4
_FEWEST_GRIDS = 3  # an order is fitted to three
_STEP_BUDGET = 1100  # of the finest grid
_MOST_STEPS_OF_FINEST = 2700  # it may pass its budget so far, in order to have its fewest cells
_FEWEST_STEPS_OF_COARSEST = 4

# Where only dx is refined:
_SPACE_GRIDS = 3
_SPACE_COURANT = 1 / 24  # of the finest grid. It is small, so that the error in dx leads
_SPACE_STEP_BUDGET = 6 * _STEP_BUDGET  # that Courant number is a sixth of the default

# Where only dt is refined:
_TIME_GRIDS = 4
_TIME_STEPS = 256  # of the finest grid
_TIME_CELLS_IN_SPREAD = 16  # in the length √(ν dt) of the finest grid: the error in dt then leads
_TIME_MOST_CELLS = 16 * _MOST_CELLS_OF_FINEST  # in every profile
_TIME_LARGEST_FOURIER_NUMBER = 1 / 4


@dataclass(frozen=True)
class HeatLadders:
    """The ladders of grids on one domain, for that diffusivity."""

    domain: Domain
    diffusivity: float
    thorough: bool  # false in the quick profile
    substeps: int  # of the reference in the finest dt, where dt is refined
    rate: float  # of the drift. An explicit scheme needs rate · dt ≤ 1 on every grid
    speed: float  # the largest |g′| of the flux

    @property
    def _fourier_number(self) -> float:
        """ν T / L², which is the final time in units of the time of diffusion across the domain."""
        return self.diffusivity * self.domain.time / self.domain.length**2

    @property
    def _extra_grids(self) -> int:
        """The grids that this profile has beyond those of the quick one."""
        return 1 if self.thorough else 0

    def both_steps(self, courant: float) -> Ladder:
        """Grids of one Courant number. Each has half the dx and a quarter of the dt of the last."""
        cells = self._finest_cells(courant, _STEP_BUDGET, _MOST_STEPS_OF_FINEST)
        steps = self._fourier_number * cells**2 / courant
        if steps < 4 ** (_FEWEST_GRIDS - 1) * _FEWEST_STEPS_OF_COARSEST:
            raise self._too_short(f"the finest grid would take {steps:.0f} steps")
        dt = self.domain.time / steps

        # The coarsest dt is 4^(count − 1) times the finest.
        largest_ratio = min(steps / _FEWEST_STEPS_OF_COARSEST, self._longest_stride(dt))
        count = _GRIDS + self._extra_grids
        while count > _FEWEST_GRIDS and (
            4 ** (count - 1) > largest_ratio
            or not self._resolves_the_flux(cells / 2 ** (count - 1), dt * 4 ** (count - 1))
        ):
            count -= 1
        strides = tuple(
            (self.substeps * 4**k, _LATTICE_CELLS_IN_DX * 2**k) for k in reversed(range(count))
        )
        return self._on_lattice(_LATTICE_CELLS_IN_DX * cells, strides, dt / self.substeps)

    def in_space(self) -> Ladder:
        """Grids on which only dx is refined. All have the lattice's own step in time."""
        cells = self._finest_cells(_SPACE_COURANT, _SPACE_STEP_BUDGET, _SPACE_STEP_BUDGET)
        dt = _SPACE_COURANT * (self.domain.length / cells) ** 2 / self.diffusivity
        count = _SPACE_GRIDS + self._extra_grids
        strides = tuple((1, _LATTICE_CELLS_IN_DX * 2**k) for k in reversed(range(count)))
        return self._on_lattice(_LATTICE_CELLS_IN_DX * cells, strides, dt)

    def in_time(self) -> Ladder:
        """Grids on which only dt is refined. All have two of the lattice's cells in their dx."""
        if self._fourier_number > _TIME_LARGEST_FOURIER_NUMBER:
            raise self._too_long()
        steps = _TIME_STEPS * 2**self._extra_grids
        wanted_cells = _TIME_CELLS_IN_SPREAD / math.sqrt(self._fourier_number / steps)
        # Round up to a power of 2, unless the one below is short by a tenth of an octave at most.
        cells = 1 << math.ceil(math.log2(wanted_cells) - 0.1)
        if cells > _TIME_MOST_CELLS:
            raise self._too_short(f"the grids would need {cells:,} intervals")
        count = _TIME_GRIDS + self._extra_grids
        strides = tuple((self.substeps * 2**k, 2) for k in reversed(range(count)))
        return self._on_lattice(2 * cells, strides, self.domain.time / steps / self.substeps)

    def _finest_cells(self, courant: float, step_budget: float, most_steps: float) -> int:
        """The cells of the finest grid: N = √(budget · r / Fo), rounded down to a power of 2.

        It raises if even the fewest cells would take more than `most_steps`.
        """
        if self._fourier_number * _FEWEST_CELLS_OF_FINEST**2 / courant > most_steps:
            raise self._too_long()
        exponent = int(math.log2(step_budget * courant / self._fourier_number) / 2)
        affordable = 1 << max(0, exponent)
        cells = min(_MOST_CELLS_OF_FINEST, max(_FEWEST_CELLS_OF_FINEST, affordable))
        return cells << self._extra_grids

    def _longest_stride(self, step: float) -> float:
        """The longest dt that resolves the drift, as a multiple of that step in time."""
        if not self.rate:
            return math.inf
        return 1 / (self.rate * step)

    def _resolves_the_flux(self, cells: float, dt: float) -> bool:
        """Whether a grid has a small Péclet number, and a dt that an explicit flux can take."""
        peclet = self.speed * self.domain.length / cells / self.diffusivity
        # Euler's step of a centred flux takes g′² dt/2 off the diffusivity, and some must be left.
        is_stable = self.speed**2 * dt / 2 <= self.diffusivity
        return peclet <= _MOST_PECLET and is_stable

    def _too_long(self) -> TooLong:
        return TooLong(f"ν T is {self._fourier_number:.3g} times the square of its length")

    def _too_short(self, why: str) -> TooShort:
        return TooShort(
            f"The final time {self.domain.time:g} is too short for a domain of length "
            f"{self.domain.length:g}: {why}. Give a longer --time, a smaller --domain or a lower "
            "--courant."
        )

    def _on_lattice(self, width: int, strides: tuple[Strides, ...], time_step: float) -> Ladder:
        """The ladder with those strides, on a lattice of `width` cells and that step in time.

        The final time is rounded to the coarsest dt, and to a step of the lattice of twice the dx.
        """
        domain = self.domain
        coarsest_dt, coarsest_dx = strides[0]
        if coarsest_dt > self._longest_stride(time_step):
            raise TooLong(f"its drift needs dt below {1 / self.rate:.2g}")
        if not self._resolves_the_flux(width / coarsest_dx, coarsest_dt * time_step):
            widest = _MOST_PECLET * self.diffusivity / self.speed
            raise TooLong(
                f"its diffusivity is so small that the flux needs dx below {widest:.2g}, or "
                f"{domain.length / widest:,.0f} intervals, even on the coarsest grid. Give a "
                "larger --diffusivity, a smaller --domain or a lower --courant"
            )
        unit_of_height = math.lcm(4, coarsest_dt)
        height = unit_of_height * max(1, round(domain.time / time_step / unit_of_height))
        return Ladder(
            domain.left,
            domain.length,
            width,
            height,
            strides,
            boundary=domain.boundary,
            speed=domain.length / width / time_step,
            centred=domain.centred,
            power=2,
        )
