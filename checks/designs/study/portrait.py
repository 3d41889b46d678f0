"""One path of the solver beside the reference's, as numbers that are few enough to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from roughwave.checks.designs.study.rough_paths import RoughPaths, thinned
from roughwave.solver.model import Array

_MOST_POINTS, _MOST_ROWS, _MOST_COLUMNS = 260, 50, 66
_BINS_AN_OCTAVE = 2


@dataclass(frozen=True)
class Portrait(RoughPaths):
    """Its map is that of the coarsest grid, so that a mode which changes sign at every step shows.
    Where that grid is still large, the map has every third or fifth row or column."""

    @property
    def times(self) -> Sequence[int]:
        grid, tall = self.levels.grids[0], self.levels.strides[0][0]
        stride = (grid.nt // _MOST_ROWS | 1) * (1 + tall % 2)
        return range(self.levels.height, -1, -stride * tall)[::-1]

    def reduce(self, known: Any, solutions: list[Array]) -> dict[str, Any]:
        levels, exact, row = self.levels, known[0][0], {}
        for level, (grid, whole) in enumerate(zip(levels.grids, solutions, strict=True)):
            x, u = grid.x[levels.window(grid)], whole[:, levels.window(grid)]
            true = thinned(exact, u)
            row[f"spectrum {level}"] = _spectrum(u[-1] - true[-1], grid.dx)
            if not level:
                steps = np.array(self.times[-len(u) :]) // levels.strides[0][0]
                across = x.size // _MOST_COLUMNS | 1
                error = u[steps if len(u) > 1 else [0]] - true[-len(u) :]
                row |= {"map": error[:, ::across], "map t": grid.t[steps], "map x": x[::across]}
        return row | {"final": np.array([x, u[-1], true[-1]])[:, :: x.size // _MOST_POINTS | 1]}


def _spectrum(error: Array, dx: float) -> Array:
    """Wavenumbers, and the mean power near each."""
    power = np.abs(np.fft.rfft(error * np.hanning(error.size))[1:]) ** 2 * dx / error.size * 8 / 3
    k = 2 * np.pi * np.fft.rfftfreq(error.size, dx)[1:]
    bins = np.unique(np.floor(_BINS_AN_OCTAVE * np.log2(k[-1] / k)), return_inverse=True)[1]
    return np.array([np.bincount(bins, each) / np.bincount(bins) for each in (k, power)])
