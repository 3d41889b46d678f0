"""The variance of `triangle` and `corrected` for F(u) = u and u0 = 1, with no sampling."""

from functools import lru_cache

import numpy as np
import scipy.fft

from roughwave.solver.noise.embedding import triangle_covariance
from roughwave.solver.wave.correction import lost_variances
from roughwave.solver.wave.schemes import SCHEMES


@lru_cache(maxsize=64)
def lattice_variance(scheme: str, hurst: float, theta: float, steps: int) -> float:
    """Var u at t = 1, after that many steps.

    The field is stationary in space, so each frequency has its own recurrence for the covariance
    of the pair (u, carry). The noise's weights couple the frequencies, through E u(0) u(d).
    The responses to the noise and to the kicks are uncorrelated, and have a row each.
    """
    half, square = 2 * steps + 4, theta**2 / 4 * steps ** -(2 * hurst + 1)
    row = triangle_covariance(hurst, half + 1) * square  # no lag of the light cone wraps round
    noise, even = np.append(row, row[-2:0:-1]), np.arange(2 * half) % 2 == 0
    rough, white = lost_variances(hurst) if SCHEMES[scheme].is_corrected else (0.0, 0.0)
    lost = square * np.array([rough, white or rough])
    turn = 2 * np.cos(np.pi * np.arange(half + 1) / half)
    uu, uc, cc = np.zeros((3, 2, half + 1))
    for _ in range(steps):
        parts = scipy.fft.irfft(uu)
        nodes = (1 + parts.sum(axis=0)) * even
        mixed = (np.roll(nodes, 1) + np.roll(nodes, -1)) / 2
        means = (np.roll(mixed, 1) + np.roll(mixed, -1)) / 2
        upper, both, lower = np.zeros((3, 2, half + 1))
        upper[0], both[0], lower[0] = scipy.fft.rfft(noise * np.array([means, mixed, nodes])).real
        upper[1] = 2 * lost @ (parts[:, 0] - parts[:, 2])
        uu, uc, cc = turn**2 * uu + 2 * turn * uc + cc + upper, both - turn * uu - uc, uu + lower
    return float(scipy.fft.irfft(uu.sum(axis=0))[0])
