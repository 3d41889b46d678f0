"""One path of the solver beside the reference, and the spectrum of its error on each grid.

The spectrum is the periodogram of the final error under Hann's window, averaged over bins of half
an octave. These figures affect no verdict.
"""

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

_ROWS_OF_A_MAP = 50  # roughly
_BINS_AN_OCTAVE = 2


@dataclass(frozen=True)
class Pictured:
    """The figures of one path: the finest grid's final row, and the coarsest grid's maps."""

    final: Plot | Map
    maps: tuple[Plot | Map, ...]
    spectra: tuple[Array, ...]  # of each grid's error: wavenumbers, and the mean power near each


@dataclass(frozen=True)
class Portrait(StudyExperiment):
    """One path of noise, multiplied by `gain`, on every grid of the ladder."""

    ladder: Ladder
    gain: float

    @property
    def levels(self) -> range:
        """The lattice's levels that a map shows. They are evenly spaced, and end with the last."""
        coarsest_dt, _ = self.ladder.strides[0]
        steps = self.ladder.grids[0].nt // _ROWS_OF_A_MAP
        if steps % 2 == 0:
            steps += 1  # so that a mode which changes sign at every step is seen
        stride = steps * coarsest_dt
        if stride % 2 == 1:
            stride *= 2  # a wave's reference has rows only at even levels
        return range(self.ladder.height, -1, -stride)[::-1]

    def pose(self, rngs: Iterable[np.random.Generator]) -> Iterator[Posed]:
        ladder, equation = self.ladder, self.problem.equation
        (reference,) = equation.references.driven(ladder, self.levels, rngs, self.gain)
        fine_to_coarse = [  # a path sums a coarse grid's noise from a finer one's
            SolverCall(equation.model, ladder.grid(strides), reference.path.on(strides))
            for strides in reversed(ladder.strides)
        ]
        yield fine_to_coarse[::-1], reference.rows

    def reduce(self, known: Array, solutions: list[Array]) -> Pictured:
        ladder = self.ladder
        figures = []
        spectra = []
        for grid, (dt, _), solution in zip(ladder.grids, ladder.strides, solutions, strict=True):
            steps = np.array(self.levels) // dt
            window = ladder.window(grid)
            has_all_rows = len(solution) > 1
            u = solution[steps, window] if has_all_rows else solution[:, window]
            reference = ladder.at(u, known)
            figures.append(path_figures("One path", grid.t[steps], grid.x[window], u, reference))
            spectra.append(_spectrum(u[-1] - reference[-1], grid.dx))
        return Pictured(final=figures[-1][0], maps=tuple(figures[0][1:]), spectra=tuple(spectra))


def _spectrum(error: Array, dx: float) -> Array:
    """Give two rows: the mean wavenumber of each bin, and the error's mean power in it."""
    transform = np.fft.rfft(error * np.hanning(error.size))[1:]
    power = np.abs(transform) ** 2 * dx / error.size * 8 / 3  # the window's mean square is 3/8
    k = 2 * np.pi * np.fft.rfftfreq(error.size, dx)[1:]
    octaves = np.log2(k[-1] / k)
    _, bins = np.unique(np.floor(_BINS_AN_OCTAVE * octaves), return_inverse=True)
    return np.array([np.bincount(bins, each) / np.bincount(bins) for each in (k, power)])


def portrait_figures(pictured: Pictured, ladder: Ladder) -> list[Plot | Map]:
    """The figures of a `Portrait`, with their titles."""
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
