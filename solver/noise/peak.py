"""The narrow peak of a covariance c(r), and its cosine transform.

Within a reach R of r = 0, the peak is p(r) = (c(r) − c(R)) · φ(r/R), where φ fades smoothly from 1
to 0. So c − p is flat at r = 0, and even samples resolve it. p is replaced by the broken line
through points that crowd towards r = 0. If its slope changes by s_i at r_i, its transform is

    2 ∫ p(r) cos(kr) dr = 4 Σ s_i sin²(k r_i / 2) / k².
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.special import erfc

from roughwave.solver.arrays import Array

_REACH = 128  # R, in spacings of the even samples
_DECADES = 13  # below R, over which the points crowd
_PER_DECADE = 200  # of distances and of wavenumbers. The transform is then right to about 10⁻⁴
_EVEN_POINTS = 1025  # of the broken line, across R
_CROWDED = 1 / 8  # of R. Further out, the even points are closer together than the crowded ones
_STEEPNESS = 12  # of φ, which is then 1 and 0 to 17 digits at r = 0 and R
_EVEN_WAVES = 2048  # below the even samples' highest wavenumber, where the transform may oscillate
_NEGATIVE = 1e-3  # of the largest weight: a negative one within this is the broken line's error


class Peak:
    """The part of a covariance that samples at the given spacing do not resolve."""

    def __init__(self, covariance: Callable[[Array], Array], spacing: float) -> None:
        self._covariance, self._reach = covariance, _REACH * spacing
        self._highest = np.pi / spacing
        self.nearest = self._reach * 10.0**-_DECADES

    def at(self, r: Array) -> Array:
        """p(r)."""
        foot = self._covariance(np.full(2, self._reach))[0]
        fade = erfc(_STEEPNESS * (r / self._reach - 0.5)) / 2
        return np.asarray((self._covariance(r) - foot) * fade)

    @property
    def has_width(self) -> bool:
        """Whether c keeps half of its height up to the nearest point."""
        height, nearest = self._covariance(np.array([0, self.nearest]))
        return bool(nearest > height / 2)

    @property
    def scales(self) -> Array:
        """One distance in each decade that the peak may span."""
        return np.geomspace(self._reach, self.nearest, _DECADES + 1)

    def transform(self, k: Array) -> Array:
        """2 ∫ p(r) cos(kr) dr."""
        return np.asarray(np.interp(k, *self._table, right=0))

    def is_positive_with(self, spectrum: Callable[[Array], Array]) -> bool:
        """Whether a spectrum that includes the peak's is nowhere negative."""
        weights = spectrum(self._table[0])
        return bool(weights.min() >= -_NEGATIVE * weights.max())

    @cached_property
    def _table(self) -> tuple[Array, Array]:
        """Wavenumbers, and the transform at each."""
        crowded = np.geomspace(self.nearest, self._reach, _DECADES * _PER_DECADE)
        even = np.linspace(0, self._reach, _EVEN_POINTS)
        r = np.union1d(crowded[crowded < _CROWDED * self._reach], even)
        slopes = np.diff(self.at(r)) / np.diff(r)
        bends, r = np.diff(slopes, append=0), r[1:]
        low = np.linspace(0, self._highest, _EVEN_WAVES, endpoint=False)
        high = np.geomspace(self._highest, 1 / self.nearest, (_DECADES - 2) * _PER_DECADE)
        k = np.append(low, high)
        # sinc avoids the division by k = 0.
        return k, np.array([bends @ (r * np.sinc(each * r / (2 * np.pi))) ** 2 for each in k])
