"""The grid on which rows are read, and the test functions in x.

Rows show an equation only in waves that they resolve, in x and in t. Shorter waves hold more
information, so the test functions are made as short as that allows. There are three kinds:

- *Modes* are cosines under a taper that hides the ends. They test the terms and the spectrum.
- *Bumps* are narrow, and tell where the noise is strong.
- *Half bumps* sit on the two ends, and test the flux through them.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import correlate1d

from roughwave.checks.study.problem.problem import Problem
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

# These are choices. With them, right schemes differ by about a quarter in the shortest mode.
_FEWEST_CELLS_IN_HALF_A_WAVE = 3
_MOST_PHASE = 1.2  # by which a mode turns or decays between an instrument and its step
_FEWEST_HALF_WAVES = 7  # in the window
FEWEST_POINTS = _FEWEST_HALF_WAVES * _FEWEST_CELLS_IN_HALF_A_WAVE
_FEWEST_FITTED_MODES = 6
_MOST_MODES = 96  # it limits the time
_WIDENING = 3  # of a half bump, for waves
_TAPER_RISE = 0.2  # of the window, at each end
_FAINT_SHARE = 1e-3  # of the strongest mode's noise. A mode that has less counts as if it had that
_SAMPLED_BUMPS = 48  # whose noise is computed. The others' is interpolated


@dataclass(frozen=True)
class Frame:
    """The points at which u is judged, and the number of steps over which a kick is spread."""

    problem: Problem
    grid: Grid
    window: tuple[int, int]  # its first point, and the one after its last
    memory: int = 0  # the residuals of two steps are independent if they lie farther apart

    @property
    def points(self) -> slice:
        return slice(*self.window)

    @cached_property
    def x(self) -> Array:
        return self.grid.x[self.points]

    @property
    def derivatives(self) -> int:
        return self.problem.equation.time_scales.derivatives

    @property
    def lag(self) -> int:
        """A term so many steps earlier is independent of a step's noise, and is its instrument."""
        return self.memory + self.derivatives - 1

    @cached_property
    def error_length(self) -> float:
        """ℓ, such that right schemes differ by up to (kℓ)² in a term of the wavenumber k.

        Differences in x and a mass matrix give dx²/6. A step of first order gives the rest.
        """
        k = self.problem.equation.time_scales.wavenumber(1 / self.grid.dt)
        return math.sqrt(self.grid.dx**2 / 6 + 1 / (2 * k**2))

    @cached_property
    def half_wave(self) -> int:
        """Half the length of the shortest wave that is used, in cells."""
        rate = _MOST_PHASE / ((self.lag + 1) * self.grid.dt)
        cells = math.pi / self.problem.equation.time_scales.wavenumber(rate) / self.grid.dx
        return max(_FEWEST_CELLS_IN_HALF_A_WAVE, round(cells))

    @property
    def fewest_points(self) -> int:
        """The window needs so many, to hold a few modes and a few bumps."""
        return _FEWEST_HALF_WAVES * self.half_wave

    @property
    def lost_rows(self) -> int:
        """So many rows of a unit only surround its steps, or give their instruments."""
        return self.lag + 3

    @property
    def covariance_lags(self) -> int:
        """The lags over which a kick is spread. One is added, for a tail that was not clear."""
        return self.memory + 1 if self.memory else 0

    @property
    def fewest_steps(self) -> int:
        """A unit needs so many, to show the covariance at each of those lags."""
        return 2 * self.covariance_lags + 1

    @cached_property
    def k(self) -> Array:
        """The wavenumbers of the modes."""
        count = min(self.x.size // self.half_wave, _MOST_MODES)
        return np.pi / (self.x.size * self.grid.dx) * np.arange(count, dtype=float)

    @property
    def fitted_modes(self) -> list[slice]:
        """All the modes, their longer half, and their longest quarter.

        Shorter waves hold more information, but right schemes differ more in them.
        """
        counts = (max(_FEWEST_FITTED_MODES, self.k.size // parts) for parts in (1, 2, 4))
        return [slice(count) for count in dict.fromkeys(counts)]

    @cached_property
    def amplitude_errors(self) -> Array:
        """The most by which a right scheme changes the noise's amplitude in each mode."""
        viscosity = self.problem.equation.right_schemes.most_viscosity(self.grid)
        return np.asarray(self.k**2 * (self.error_length**2 + viscosity * self.grid.dx**2))

    @cached_property
    def modes(self) -> Array:
        """The modes' values, as [point, mode]. They are 0 at the two outer points of each end."""
        inside = np.arange(self.x.size) - 1.0
        to_an_end = np.minimum(inside, inside[::-1]) / self.x.size
        taper = np.sin(np.pi / 2 * np.clip(to_an_end / _TAPER_RISE, 0, 1)) ** 3
        from_the_left = self.x - self.x[0] + self.grid.dx / 2
        return np.asarray(taper[:, None] * np.cos(np.outer(from_the_left, self.k)))

    def covariance_of(self, shapes: Array) -> Array:
        """Give the covariances of Σ shape · Ẇ over the points in one step, for shapes[point, i]."""
        on_the_grid = np.zeros((shapes.shape[1], self.grid.nx))
        on_the_grid[:, self.points] = shapes.T
        gram = self.problem.equation.noise.gram(self.grid, on_the_grid)
        return gram / (self.grid.dx**2 * self.grid.dt)

    def noise_in(self, shapes: Array) -> Array:
        return np.array(self.covariance_of(shapes).diagonal())

    @cached_property
    def mode_noise(self) -> Array:
        """The variance of each mode's residual, if θ F is 1."""
        return self.noise_in(self.modes)

    @property
    def faint_noise(self) -> float:
        return _FAINT_SHARE * float(self.mode_noise.max())

    @cached_property
    def mode_weights(self) -> Array:
        """Each mode counts the more, the less noise it has."""
        return 1 / (self.mode_noise + self.faint_noise)

    @cached_property
    def bump(self) -> Array:
        """The values of a bump at its points. It is as long as two of the shortest waves."""
        reach = 2 * self.half_wave
        return np.cos(np.pi / 2 * np.arange(1 - reach, reach) / reach) ** 4

    @cached_property
    def bump_centres(self) -> Indices:
        reach = 2 * self.half_wave
        return np.arange(reach, self.x.size - reach, self.half_wave - 1)

    def under_bumps(self, values: Array, power: int = 1) -> Array:
        """Sum values[step, point] times that power of each bump. The result is [step, bump]."""
        return np.asarray(correlate1d(values, self.bump**power)[:, self.bump_centres])

    @cached_property
    def bump_noise(self) -> Array:
        """The variance of each bump's residual, if θ F is 1."""
        centres = self.bump_centres
        sampled = np.unique(np.linspace(centres[0], centres[-1], _SAMPLED_BUMPS).astype(int))
        spikes = np.arange(self.x.size)[:, None] == sampled
        shapes = correlate1d(spikes.astype(float), self.bump, axis=0, mode="constant")
        return np.asarray(np.interp(centres, sampled, self.noise_in(shapes)))

    @property
    def end_reach(self) -> int:
        """The width of a half bump, in cells.

        For heat it is narrow, so that it relaxes often. Waves show a wrong end far sooner, so
        theirs is wider, and feels less of a scheme's own error.
        """
        narrow = max(2 * _FEWEST_CELLS_IN_HALF_A_WAVE, self.half_wave)
        return narrow if self.derivatives == 1 else min(_WIDENING * narrow, self.x.size // 3)

    @property
    def end_wavenumber(self) -> float:
        """The RMS wavenumber of a half bump. The mean square of cos⁴ is 7/16 that of its slope."""
        return math.sqrt(16 / 7) * math.pi / (2 * self.end_reach * self.grid.dx)

    @cached_property
    def half_bumps(self) -> Array:
        """The half bumps on the left and the right end, as [point, end]. Each has the sum 1."""
        from_the_end = np.arange(self.x.size) + (0.0 if self.grid.on_walls else 0.5)
        phases = np.minimum(1, from_the_end / self.end_reach)
        left = np.cos(np.pi / 2 * phases) ** 4 * self.grid.widths[self.points]
        return np.asarray(np.column_stack([left, left[::-1]]) / left.sum())

    @cached_property
    def inner_bumps(self) -> Array:
        """Bumps as wide as those, which vanish at the ends.

        They take the velocity near an end. At the end itself, a wall of first order changes it.
        """
        left = np.sin(np.pi * np.minimum(1, np.arange(self.x.size) / self.end_reach)) ** 2
        return np.asarray(np.column_stack([left, left[::-1]]) / left.sum())
