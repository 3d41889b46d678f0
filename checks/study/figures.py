"""Pictures of one solution beside the reference, with no more numbers than a page can show."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.study.errors import step_in_words
from roughwave.checks.study.experiment import Posed, StudyExperiment
from roughwave.checks.study.ladder import Ladder
from roughwave.checks.study.solvers import SolverCall
from roughwave.solver.arrays import Array

_MOST_POINTS, _MOST_ROWS, _MOST_COLUMNS = 260, 50, 66
_BINS_AN_OCTAVE = 2


def path_figures(title: str, t: Array, x: Array, u: Array, true: Array) -> list[Plot | Map]:
    """The final u beside the true one; and the error over time and space, if there are rows. Odd
    strides keep a mode that changes sign at every step in view."""
    few, fewer = (slice(None, None, x.size // most | 1) for most in (_MOST_POINTS, _MOST_COLUMNS))
    curves = {"this solver": u[-1, few], "the reference": true[-1, few]}
    series = [Series(name, _short(x[few], 5), _short(y, 4), "line") for name, y in curves.items()]
    figures: list[Plot | Map] = [Plot(f"{title}: u at the end", "x", "u", series, of_a_path=True)]
    if len(u) > 1:
        where, error = (_short(x[None, fewer], 5), _short(t[:, None], 5)), (u - true)[:, fewer]
        figures.append(Map(f"{title}: the error", "x", "t", *where, _short(error, 3), True))
    return figures


def _short(values: Array, digits: int) -> Any:
    """As lists, with that many digits of their range."""
    size = float(np.ptp(values))
    return np.round(values, digits - math.ceil(math.log10(size)) if size else digits).tolist()


@dataclass(frozen=True)
class Pictured:
    final: Plot | Map
    maps: tuple[Plot | Map, ...]
    spectra: tuple[Array, ...]  # of each grid's error: wavenumbers, and the mean power near each


@dataclass(frozen=True)
class Portrait(StudyExperiment):
    """One path. Its map is that of the coarsest grid."""

    ladder: Ladder
    gain: float

    @property
    def levels(self) -> range:
        rise = self.ladder.strides[0][0]
        stride = (self.ladder.grids[0].nt // _MOST_ROWS | 1) * (1 + rise % 2)
        return range(self.ladder.height, -1, -stride * rise)[::-1]

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        ladder, equation = self.ladder, self.problem.equation
        (truth,) = equation.driven(ladder, self.levels, rngs, self.gain)
        noises = ((ladder.grid(s), truth.path.on(s)) for s in ladder.strides[::-1])
        yield [SolverCall(equation.model, *each) for each in noises][::-1], truth.rows

    def reduce(self, known: Array, solutions: list[Array]) -> Pictured:
        ladder, figures, spectra = self.ladder, [], []
        for grid, strides, u in zip(ladder.grids, ladder.strides, solutions, strict=True):
            steps, window = np.array(self.levels) // strides[0], ladder.window(grid)
            u = u[steps if len(u) > 1 else [0], window]
            figures.append(
                path_figures("One path", grid.t[steps], grid.x[window], u, ladder.at(u, known))
            )
            spectra.append(_spectrum(u[-1] - ladder.at(u, known[-1]), grid.dx))
        return Pictured(figures[-1][0], tuple(figures[0][1:]), tuple(spectra))


def _spectrum(error: Array, dx: float) -> Array:
    power = np.abs(np.fft.rfft(error * np.hanning(error.size))[1:]) ** 2 * dx / error.size * 8 / 3
    k = 2 * np.pi * np.fft.rfftfreq(error.size, dx)[1:]
    bins = np.unique(np.floor(_BINS_AN_OCTAVE * np.log2(k[-1] / k)), return_inverse=True)[1]
    return np.array([np.bincount(bins, each) / np.bincount(bins) for each in (k, power)])


def portrait_figures(pictured: Pictured, ladder: Ladder) -> list[Plot | Map]:
    series = []
    for grid, spectrum in zip(ladder.grids, pictured.spectra, strict=True):
        k, power = ([float(f"{value:.3g}") for value in row] for row in spectrum)
        label = f"{ladder.refined} = {step_in_words(getattr(grid, ladder.refined))}"
        series.append(Series(label, k, power, "line"))
    title = "One path: the error's spectrum on each grid"
    maps = [replace(each, title=f"{each.title} on the coarsest grid") for each in pictured.maps]
    return [
        pictured.final,
        *maps,
        Plot(title, "wavenumber", "power", series, True, True, None, True),
    ]
