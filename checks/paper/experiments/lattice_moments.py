"""The variance of `triangle` and `corrected` for F(u) = u and u0 = 1, with no sampling."""

from functools import lru_cache

import numpy as np
import scipy.fft

from roughwave.solver.noise import triangle_covariance
from roughwave.solver.schemes import SCHEMES


@lru_cache(maxsize=64)
def lattice_variance(scheme: str, hurst: float, theta: float, steps: int) -> float:
    """Var u at t = 1, after that many steps.

    The field is stationary in space, so each frequency has its own recurrence for the covariance
    of the pair (u, carry). The noise's weights couple the frequencies, through E u(0) u(d).
    """
    half = 2 * steps + 4  # of a ring on which no lag of the light cone wraps round
    row = triangle_covariance(hurst, half + 1) * theta**2 / 4 * steps ** -(2 * hurst + 1)
    noise, even = np.append(row, row[-2:0:-1]), np.arange(2 * half) % 2 == 0
    lost = SCHEMES[scheme].lost(hurst) * theta**2 / 4 * steps ** -(2 * hurst + 1)
    turn = 2 * np.cos(np.pi * np.arange(half + 1) / half)
    uu, uc, cc = np.zeros((3, half + 1))
    for _ in range(steps):
        nodes = (1 + scipy.fft.irfft(uu)) * even
        mixed = (np.roll(nodes, 1) + np.roll(nodes, -1)) / 2
        means = (np.roll(mixed, 1) + np.roll(mixed, -1)) / 2
        upper, both, lower = (scipy.fft.rfft(noise * m).real for m in (means, mixed, nodes))
        upper += lost * 2 * (nodes[0] - nodes[2])
        uu, uc, cc = turn**2 * uu + 2 * turn * uc + cc + upper, both - turn * uu - uc, uu + lower
    return float(scipy.fft.irfft(uu)[0])
