"""Whether two lattices would both miss a part of the noise.

In either equation, the mode k of the noise gives u a variance of about S(k) · min(reach, 1/k)²,
where `reach` is how far a disturbance has travelled. Let T(K) be the sum of that over all k > K. If
the spectrum is a power of k, T falls with each doubling of K, and so does the error that is seen.
But a band of modes far beyond K looks the same on many lattices in a row, and shows no change.
"""

import numpy as np

from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise

_MODES = np.append(np.arange(float(1 << 16)), np.geomspace(1 << 16, 1e15, 500).round())
_NEGLIGIBLE = 0.01  # of the whole variance
# The most of T(K) that one doubling may leave. The roughest power of k, with β = ¼, leaves 0.71.
_MOST_LEFT = 0.78


class UnseenNoise:
    def __init__(self, noise: Noise, interval: Grid, reach: float) -> None:
        self._k = np.pi / interval.length * _MODES
        self._beyond = np.zeros(_MODES.size)
        if not noise.is_scale_free:
            variances = noise.spectrum(interval, self._k) / np.maximum(self._k * reach, 1) ** 2
            self._beyond = np.cumsum((variances * np.gradient(_MODES))[::-1])[::-1]

    def is_regular(self, cell: float) -> bool:
        """Whether what lies beyond a lattice of such cells is negligible, or falls regularly.

        It must fall at the first doubling, which the pilot sees, and at the second, which stands
        for those that the pilot extrapolates.
        """
        doublings = np.arange(3)
        beyond = np.interp(np.pi / cell * 2.0**doublings, self._k, self._beyond)
        is_negligible = beyond[0] <= _NEGLIGIBLE * self._beyond[0]
        return bool(is_negligible or np.all(beyond <= _MOST_LEFT**doublings * beyond[0]))
