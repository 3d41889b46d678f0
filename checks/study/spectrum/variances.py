"""The measured variances of the modes, against the declared ones.

A right scheme's error in the logarithm of a mode's variance is a multiple of k², be it from
dissipation or from aliasing. So these logarithms are fitted, by weighted least squares, with

    log(measured / declared) = level − loss · (k / k_last)² + multiple · column(k).

The loss belongs to the scheme. The level is what is left at k = 0, and belongs to the noise: its
amplitude is exp(level / 2) times the declared one. The last term is optional. With the column
log k, its multiple is the power of k by which the variances differ from the declared ones.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.expected import Expected
from roughwave.checks.study.spectrum.local_law import LocalLaw, ModeMoments
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

MANY_MODES = 24  # with fewer, a scheme's own error is too small to be fitted, and so is a decay
MOST_LOSS = 0.5  # in the logarithm of a mode's variance: up to here it is nearly linear in k²
_CUT_FACTOR = 1.4  # by which the modes are made fewer at a time. That about halves the loss
_LEAST_RATIO = 1e-12  # is added to a ratio of variances, so that 0 has a logarithm too
_LARGEST_EXPONENT = 300  # keeps exp, and its square, from overflowing

# These margins were chosen on the test solvers.
# The expected law tapers the noise, and the measurement tapers u. They differ on its slope.
_LEAST_TAPER = 0.9
_FAINT_PLACE = 0.01  # of the largest local variance: a place that has less is not judged
_FAINT_MARGIN = 3  # times `Expected.faint_noise`, that the faint modes may have on average


@dataclass(frozen=True)
class SpectrumFit:
    """The coefficients of level − loss · (k / k_last)² + multiple · column(k)."""

    level: Observed
    loss: Observed  # 0 where the modes are too few to show it
    multiple: Observed  # 0 where no column was given


@dataclass(frozen=True)
class Spectrum:
    """A sample's variances beside the declared ones.

    A method's `mode` or `without` is a position in `modes`, and not an index of the view.
    """

    expected: Expected
    moments: ModeMoments
    modes: Indices  # that are fitted: `expected.clear`, or its first few

    @property
    def has_many_modes(self) -> bool:
        return self.modes.size >= MANY_MODES

    @property
    def k(self) -> Array:
        """The fitted wavenumbers. So that log k exists, 0 is replaced by half of the lowest."""
        every = self.expected.view.k
        lowest = float(every[every > 0][0])
        return np.maximum(every[self.modes], lowest / 2)

    @property
    def log_k(self) -> Array:
        return np.log(self.k)

    @cached_property
    def ratios(self) -> list[Observed]:
        """The measured variance over the declared one, for every mode that is not faint."""
        declared = self.expected.covariance.diagonal()
        return [self.moments.variances[index] / declared[index] for index in self.expected.clear]

    @cached_property
    def logs(self) -> list[Observed]:
        """The logarithm of the measured variance over the declared one, for each fitted mode."""
        least = _LEAST_RATIO * max(ratio.value for ratio in self.ratios)
        return [unbiased_log(ratio + least) for ratio in self.ratios[: self.modes.size]]

    @property
    def log_error(self) -> float:
        """The standard error of the logarithm of one variance, which is √(2/n) for n paths."""
        return float(np.sqrt(2 / self.moments.energy.replicates))

    def fit(self, column: Array | None = None, without: int | None = None) -> SpectrumFit:
        """Fit the logarithms of all the fitted modes, or of all but one."""
        inverse = self._inverse(self._design(column), without)
        return SpectrumFit(
            level=self._weighted_sum(inverse[0]),
            loss=self._weighted_sum(inverse[1]),
            multiple=Observed(0.0) if column is None else self._weighted_sum(inverse[2]),
        )

    def misfits(self, column: Array | None = None, without: int | None = None) -> Array:
        """Give each mode's logarithm less the value that `fit(column, without)` has there."""
        design = self._design(column)
        values = np.array([log.value for log in self.logs])
        coefficients = self._inverse(design, without) @ values
        return np.asarray(values - design @ coefficients)

    def misfit(self, mode: int) -> Observed:
        """Give one mode's logarithm less the value that the fit of the other modes has there."""
        design = self._design()
        weights = design[mode] @ self._inverse(design, without=mode)
        return self.logs[mode] - self._weighted_sum(weights)

    @property
    def worst_mode(self) -> int:
        """The position of the mode that is farthest from the fit."""
        return int(np.argmax(np.abs(self.misfits())))

    def logs_at_places(self) -> dict[float, Observed]:
        """Give the logarithm of the local variance over the declared one, at each judged x."""
        view = self.expected.view
        declared = self.expected.local_variances
        measured = self.moments.variances[view.k.size :]
        logs = {}
        for place, variance, true in zip(view.places, measured, declared, strict=True):
            if true > _FAINT_PLACE * declared.max() and view.taper[place] > _LEAST_TAPER:
                logs[view.grid.x[place]] = unbiased_log(variance / true + _LEAST_RATIO)
        return logs

    def in_faint_modes(self) -> Observed | None:
        """Give the logarithm of the faint modes' noise over its bound. None if no mode is faint."""
        expected = self.expected
        faint = np.flatnonzero(expected.noise <= expected.faint_noise)
        if not faint.size:
            return None
        noises = [self.moments.variances[index] / expected.gains[index] for index in faint]
        bound = _FAINT_MARGIN * expected.faint_noise * faint.size
        return (sum(noises, Observed(0.0)) / bound + _LEAST_RATIO).log()

    def amplitude_error(self, paths: int) -> float:
        """Give the standard error of a right solver's amplitude, from so many paths.

        The logarithms of two Gaussian modes' variances have the covariance 2ρ²/n, for the
        correlation ρ and n paths. The logarithm of the amplitude is half of the level.
        """
        weights = self._inverse(self._design())[0]
        return float(np.sqrt(weights @ self._correlation**2 @ weights / (2 * paths)))

    def resolved(self) -> "Spectrum":
        """Leave out the highest modes, until the scheme's loss is small in the last one."""
        spectrum = self
        while spectrum.modes.size >= _CUT_FACTOR * MANY_MODES:
            # A wrong decay, or one wrong mode, must not pass for the scheme's loss.
            loss = spectrum.fit(spectrum.log_k, without=spectrum.worst_mode).loss
            if abs(loss.value) <= MOST_LOSS + spectrum.log_error:
                break
            kept = round(spectrum.modes.size / _CUT_FACTOR)
            spectrum = replace(self, modes=self.modes[:kept])
        return spectrum

    @cached_property
    def _correlation(self) -> Array:
        """The declared correlations between the fitted modes."""
        covariance = self.expected.covariance[np.ix_(self.modes, self.modes)]
        deviations = np.sqrt(covariance.diagonal())
        return np.asarray(covariance / np.outer(deviations, deviations))

    def _design(self, column: Array | None = None) -> Array:
        """Give the fit's matrix, with a column for the level, the loss and any multiple."""
        k = self.k
        loss = -((k / k[-1]) ** 2) if self.has_many_modes else np.zeros(k.size)
        columns = [np.ones(k.size), loss]
        if column is not None:
            columns.append(column)
        return np.column_stack(columns)

    def _inverse(self, design: Array, without: int | None = None) -> Array:
        """Give the matrix that turns the logarithms into the fit's coefficients.

        A mode's weight is 1/√(Σρ²), summed over all modes. So modes that move together count as
        one.
        """
        weights = 1 / np.sqrt(np.sum(self._correlation**2, axis=1))
        if without is not None:
            weights[without] = 0
        return np.asarray(np.linalg.pinv(design * weights[:, None]) * weights)

    def _weighted_sum(self, weights: Array) -> Observed:
        terms = (log * weight for log, weight in zip(self.logs, weights, strict=True))
        return sum(terms, Observed(0.0))


def unbiased_log(variance: Observed) -> Observed:
    """Give log(variance) + 1/(n − 1): from n paths, the logarithm is too small by about that."""
    return variance.log() + 1 / max(variance.replicates - 1, 1)


def exp(log: Observed) -> Observed:
    """Give the exponential with its standard error, from e^x ≈ e^a · (1 + x − a) near x = a."""
    return (log - log.value + 1) * float(np.exp(min(log.value, _LARGEST_EXPONENT)))


def spectrum_of(
    lab: StudyLab, problem: Problem, grid: Grid, paths: int, pilot: bool = False
) -> Spectrum:
    """Measure the solver's spectrum. A `pilot` sample is the same in every round of sampling."""
    expected = lab.sampler.remembered(
        (problem, grid), lambda: Expected.of(problem, grid, lab.epsilon)
    )
    (base,) = lab.solve([(problem, grid, Draws(0))])
    experiment = LocalLaw(problem, paths, grid, f"local law of {paths} paths", base[-1])
    sample = lab.pilot(experiment) if pilot else lab.sample(experiment)
    _require_distinct_paths(sample.rows("energy"))
    return Spectrum(expected, sample.means(), expected.clear)


def _require_distinct_paths(energies: Array) -> None:
    distinct = np.unique(energies).size
    if distinct < energies.size:
        raise SolverFault(
            f"Only {distinct} of {energies.size} paths differ, so a seed is fixed inside the "
            "solver, or comes from a clock that ticks too slowly. Draw from `rng`; a program must "
            "seed itself anew in each run, from the operating system."
        )
