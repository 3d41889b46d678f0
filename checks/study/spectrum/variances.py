"""The measured variances of the modes against the declared ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.local_law import Expected, LocalLaw, ModeMoments
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

MANY = 24  # modes: with fewer, a scheme's own error is too small to be fitted, and so is a decay
MOST_LOSS = 0.5  # in the logarithm of a mode's variance: up to here it is nearly linear in k²
_NONE = 1e-12  # of the largest ratio, for a mode that has no noise at all


@dataclass(frozen=True)
class Spectrum:
    """A right scheme's error in the logarithm of a mode's variance is a multiple of k², be it
    dissipation or aliasing. What is left at k = 0 belongs to the noise."""

    expected: Expected
    moments: ModeMoments
    modes: Indices  # of those that are fitted

    @property
    def k(self) -> Array:
        """The constant mode stands at half of the lowest wavenumber, for a logarithmic scale."""
        every = self.expected.view.k
        return np.maximum(every[self.modes], float(every[every > 0][0]) / 2)

    @cached_property
    def ratios(self) -> list[Observed]:
        """For all the modes that are not faint."""
        expected = self.expected.covariance.diagonal()
        return [self.moments.variances[k] / expected[k] for k in self.expected.clear]

    @cached_property
    def logs(self) -> list[Observed]:
        least = _NONE * max(ratio.value for ratio in self.ratios)
        return [unbiased_log(ratio + least) for ratio in self.ratios[: self.modes.size]]

    @property
    def tilt(self) -> Array:
        return np.log(self.k)

    def fit(self, *more: Array, without: int = -1) -> list[Observed]:
        """The value at k = 0, the loss at the last mode, and the multiples of `more` columns."""
        return [self._sum(row) for row in self._inverse(more, without)[1]]

    def misfits(self, *more: Array, without: int = -1) -> Array:
        """What that fit leaves of each mode."""
        design, inverse = self._inverse(more, without)
        values = np.array([log.value for log in self.logs])
        return np.asarray(values - design @ (inverse @ values))

    def misfit(self, mode: int) -> Observed:
        """Against the fit of the others."""
        design, inverse = self._inverse((), mode)
        return self.logs[mode] - self._sum(design[mode] @ inverse)

    @property
    def oddest(self) -> int:
        return int(np.argmax(np.abs(self.misfits())))

    def places(self) -> dict[float, Observed]:
        """The logarithm of the variance over the true one, at each x where that is not faint."""
        view, expected = self.expected.view, self.expected.local
        rows = zip(
            view.grid.x[view.places], self.moments.variances[view.k.size :], expected, strict=True
        )
        return {
            x: unbiased_log(seen / d + _NONE) for x, seen, d in rows if d > 0.01 * expected.max()
        }

    def in_faint_modes(self) -> Observed | None:
        """The logarithm of their noise over three times what it may be; None if there are none."""
        expected = self.expected
        faint = np.flatnonzero(expected.noise <= expected.floor)
        seen = sum((self.moments.variances[k] / expected.gains[k] for k in faint), Observed(0.0))
        return (seen / (3 * expected.floor * faint.size) + _NONE).log() if faint.size else None

    def amplitude_error(self, paths: int) -> float:
        """The standard error that a right solver has with so many paths."""
        weights = self._inverse((), -1)[1][0]
        return float(np.sqrt(weights @ self._correlation**2 @ weights / (2 * paths)))

    def resolved(self) -> "Spectrum":
        """With as many modes as the scheme's own error leaves nearly as they are."""
        found = self
        while found.modes.size >= 1.4 * MANY:
            if abs(found.fit(found.tilt, without=found.oddest)[1].value) <= MOST_LOSS + found.doubt:
                break
            found = replace(self, modes=self.modes[: round(found.modes.size / 1.4)])
        return found

    @property
    def doubt(self) -> float:
        """The standard error of one mode's logarithm."""
        return float(np.sqrt(2 / self.moments.energy.replicates))

    @cached_property
    def _correlation(self) -> Array:
        covariance = self.expected.covariance[np.ix_(self.modes, self.modes)]
        sizes = np.sqrt(covariance.diagonal())
        return np.asarray(covariance / np.outer(sizes, sizes))

    def _inverse(self, more: tuple[Array, ...], without: int) -> tuple[Array, Array]:
        """The design, and its least-squares inverse. Modes that move together count as one."""
        loss = -((self.k / self.k[-1]) ** 2) * (self.k.size >= MANY)
        design = np.column_stack([self.k**0, loss, *more])
        weights = (np.arange(self.k.size) != without) / np.sqrt(
            np.sum(self._correlation**2, axis=1)
        )
        return design, np.linalg.pinv(design * weights[:, None]) * weights

    def _sum(self, weights: Array) -> Observed:
        return sum((log * w for log, w in zip(self.logs, weights, strict=True)), Observed(0.0))


def unbiased_log(variance: Observed) -> Observed:
    """The logarithm of a variance from n paths is too small by 1/n."""
    return variance.log() + 1 / max(variance.replicates - 1, 1)


def exp(log: Observed) -> Observed:
    return (log - log.value + 1) * float(np.exp(min(log.value, 300)))


def spectrum_of(
    lab: StudyLab, problem: Problem, grid: Grid, paths: int, pilot: bool = False
) -> Spectrum:
    """A `pilot` is the same in every round."""
    expected = lab.sampler.remembered(
        (problem, grid), lambda: Expected.of(problem, grid, lab.epsilon)
    )
    (base,) = lab.solve([(problem, grid, Draws(0))])
    experiment = LocalLaw(problem, paths, grid, f"local law of {paths} paths", base[-1])
    sample = lab.pilot(experiment) if pilot else lab.sample(experiment)
    if (distinct := np.unique(sizes := sample.rows("energy")).size) < sizes.size:
        raise SolverFault(
            f"Only {distinct} of {sizes.size} paths differ, so a seed is fixed inside the solver, "
            "or comes from a clock that ticks too slowly. Draw from `rng`; a program must seed "
            "itself anew in each run, from the operating system."
        )
    return Spectrum(expected, sample.means(), expected.clear)
