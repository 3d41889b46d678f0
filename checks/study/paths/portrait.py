"""One path of the solver beside the reference, and the spectrum of its error on each grid."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.study.laboratory.experiment import Posed, StudyExperiment
from roughwave.checks.study.laboratory.solvers import SolverCall
from roughwave.checks.study.problem.ladder import Ladder
from roughwave.checks.study.results.errors import step_in_words
from roughwave.checks.study.results.figures import path_figures
from roughwave.solver.arrays import Array

_MOST_ROWS = 50
_BINS_AN_OCTAVE = 2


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
        (truth,) = equation.references.driven(ladder, self.levels, rngs, self.gain)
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
