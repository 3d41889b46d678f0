"""A stationary noise that is given by its covariance c(r).

The interval is put on a ring of length P, where the weight of line m is the cosine transform

    w(m) = 2 ∫ c(r) cos(2π m r / P) dr   over 0 ≤ r ≤ P/2.

It comes from even samples of c. A peak at r = 0 that is too narrow for those is transformed apart.
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import scipy.fft
import scipy.linalg

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.noise.coloured import SMOOTH, Coloured, as_function, as_text, length_of
from roughwave.solver.noise.peak import Peak
from roughwave.solver.noise.ring import RingSpectrum, listed
from roughwave.solver.terms.calls import Function, evaluate

_SAMPLES = 1 << 15  # of the covariance, in the length of the interval
_TURNS = (2, 4, 8, 16, 32)  # the rings that are tried, in lengths of the interval
# These three are shares of c(0).
_RESOLVED = 0.1  # the most that c may change between two samples. Aliasing then adds about 0.1%
_NEGATIVE = 1e-5  # so much negative weight is left out
_SEEN_FALL = 1e-7  # the least fall from the peak that is clear of rounding

# The distances at which the fall from the peak is read. Each is 4 times the one before.
_DISTANCES = np.geomspace(4.0**-25, 4.0**14, 40)
_MOST_BETWEEN_FIXED_ENDS = 1.5  # of β, since the variances of the sine modes fall only like k^−2
_WEIGHT_ROUNDING = 1e-15  # of the largest weight: a smaller one is the transform's rounding
_MATRIX_POINTS = 512  # of a covariance matrix whose eigenvalues are tested
_MATRIX_ROUNDING = 1e-9  # of its largest eigenvalue: a negative one within this is rounding


@dataclass(frozen=True, init=False)
class Correlated(Coloured):
    """A stationary noise with E Ẇ(t, x) Ẇ(s, y) = δ(t − s) c(|x − y|).

    On an interval it is the whole line's noise. On a ring, the distance is the shorter way round.

    Args:
        covariance: c, as a formula in `r` or a vectorised function. 1 is one Brownian motion.

    Example:
        >>> rw.Correlated("exp(-r/0.1)").regularity
        1.5
    """

    covariance: Function

    def __init__(self, covariance: float | str | Function) -> None:
        vars(self)["covariance"] = as_function("covariance", covariance, "r")
        if not 0 < self._variance < math.inf:
            raise InputError(
                f"At r = 0, {self} is {self._variance:g}. It is a variance there, so it must be "
                "positive and finite. For a power of r, or for white noise, give --hurst."
            )

    def __str__(self) -> str:
        return f"the covariance {as_text(self.covariance, 'r')}"

    def _at(self, r: Array) -> Array:
        with np.errstate(all="ignore"):
            return evaluate("covariance", self.covariance, r)

    @property
    def _variance(self) -> float:
        return float(self._at(np.zeros(2))[0])

    @cached_property
    def regularity(self) -> float:
        """β = 1 + α, where c falls from its peak like r^2α."""
        falls = 1 - self._at(_DISTANCES) / self._variance
        seen = np.flatnonzero(falls[:-1] > _SEEN_FALL)
        if not seen.size:
            return SMOOTH
        power = math.log(max(falls[seen[0] + 1] / falls[seen[0]], 1), 4)
        return min(SMOOTH, round(1 + power / 2, 2))

    def regularity_between(self, boundary: str | None) -> float:
        """Between fixed ends, β is at most 3/2.

        A stationary noise does not vanish there. So the variances of its sine modes fall only like
        k^−2, however smooth it is inside.
        """
        if boundary == "dirichlet":
            return min(self.regularity, _MOST_BETWEEN_FIXED_ENDS)
        return self.regularity

    def trace(self, grid: Grid) -> float:
        return self._variance * length_of(grid)

    def ring(self, length: float, boundary: str | None) -> RingSpectrum:
        """The shortest ring on which the covariance is positive definite."""
        spacing = length / _SAMPLES
        peak = self._narrow_peak(spacing)
        for turns in (1,) if boundary == "periodic" else _TURNS:
            if ring := self._on_ring(turns, length, peak):
                return ring
        raise self._not_positive(length, boundary, peak)

    def _narrow_peak(self, spacing: float) -> Peak | None:
        """The peak at r = 0, if samples at that spacing would not resolve it."""
        near_zero = self._at(spacing * np.linspace(0, 1, 9))
        if not np.ptp(near_zero) > _RESOLVED * self._variance:
            return None
        peak = Peak(self._at, spacing)
        if not peak.has_width:
            raise InputError(
                f"The noise cannot be drawn, since {self} falls from its peak within the distance "
                f"{peak.nearest:.1g}. For white noise, give --hurst 0.5."
            )
        return peak

    def _on_ring(self, turns: int, length: float, peak: Peak | None) -> RingSpectrum | None:
        """The spectrum on a ring of `turns` times the length, or None if it is not positive."""
        period = turns * length
        w = scipy.fft.dct(self._samples(period, turns * _SAMPLES, peak), 1) * length / _SAMPLES
        if peak is None:
            if -2 * w[w < 0].sum() > _NEGATIVE * self._variance * period:
                return None
            clear_of_rounding = np.where(w > _WEIGHT_ROUNDING * w.max(), w, 0)
            return RingSpectrum(turns, partial(listed, np.append(clear_of_rounding, 0)))

        without_peak = np.append(w, 0)

        def weights(m: Array) -> Array:
            return listed(without_peak, m) + peak.transform(2 * np.pi / period * m)

        if not peak.is_positive_with(lambda k: weights(np.rint(k * period / (2 * np.pi)))):
            return None
        return RingSpectrum(turns, lambda m: np.maximum(weights(m), 0))

    def _samples(self, period: float, count: int, peak: Peak | None) -> Array:
        """c less its narrow peak, at `count` even points of the ring, from r = 0 to half way."""
        r = np.linspace(0, period / 2, count + 1)  # the samples, and the points between them
        c = self._at(r) - peak.at(r) if peak else self._at(r)
        if not np.isfinite(c).all():
            raise InputError(f"At some r up to {period / 2:g}, {self} is not finite.")
        samples, between = c[::2], c[1::2]
        if np.abs(between - (samples[:-1] + samples[1:]) / 2).max() > _RESOLVED * self._variance:
            raise self._too_abrupt(period, peak)
        return samples

    def _too_abrupt(self, period: float, peak: Peak | None) -> InputError:
        if not self._is_positive(period / 2, peak):
            return self._no_such_noise()
        return InputError(
            f"The noise cannot be drawn, since {self} changes abruptly far from r = 0: it must be "
            f"smooth over 1/{_SAMPLES:,} of the interval there. Use a shorter interval."
        )

    def _not_positive(self, length: float, boundary: str | None, peak: Peak | None) -> InputError:
        if not self._is_positive(length, peak):
            return self._no_such_noise()
        where = "this ring" if boundary == "periodic" else "any ring that holds this interval"
        return InputError(
            f"The noise cannot be drawn, since {self} is not positive definite on {where}. Give a "
            "covariance that falls off sooner, or give --eigenvalues."
        )

    def _no_such_noise(self) -> InputError:
        return InputError(f"There is no noise with {self}: that is not positive definite.")

    def _is_positive(self, length: float, peak: Peak | None) -> bool:
        """Whether the covariance matrices of even points are positive, on each scale of c."""
        for distance in [length, *peak.scales] if peak else [length]:
            matrix = scipy.linalg.toeplitz(self._at(np.linspace(0, distance, _MATRIX_POINTS)))
            eigenvalues = scipy.linalg.eigvalsh(np.nan_to_num(matrix))
            if eigenvalues[0] < -_MATRIX_ROUNDING * eigenvalues[-1]:
                return False
        return True
