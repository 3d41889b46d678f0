"""The kicks with which the `corrected` scheme puts back the variance that frozen weights miss.

If F(u) has the variogram |δ|^p, its product with the noise has a white part. The lattice misses
κ²(p) of it for each squared change of F across a node. The noise gives u the exponent p = 2H, and
κ²(2H) grows like 1/(4H − 1). But the kicks are white noise, and u's response w to them has an
exponent near 1, which loses little. So near ¼ the scheme carries w, and weighs the two parts apart.
"""

from functools import lru_cache

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.jit import jit
from roughwave.solver.noise.embedding import triangle_covariance

NEAR_QUARTER = 0.28  # from this H up, w gains nothing
_LAGS = 4096  # even; the sum for κ² then has six digits


@lru_cache(maxsize=64)
def lost_variances(hurst: float) -> tuple[float, float]:
    """κ²(2H), and κ²(4H) where w is carried. Each is 0 where it has no use."""
    rough = _lost_variance(hurst, 2 * hurst) if hurst <= 0.5 else 0.0
    return rough, _lost_variance(hurst, 4 * hurst) if hurst < NEAR_QUARTER else 0.0


def _lost_variance(hurst: float, p: float) -> float:
    """The sum of the noise's covariance against the variogram, less its integral on the line."""
    d = np.arange(_LAGS + 1.0)

    def apart(shift: int) -> Array:
        return np.asarray((np.abs(d - shift) ** p + (d + shift) ** p) / 2)

    variogram = np.where(d % 2 == 0, (3 * apart(0) + apart(2)) / 4, apart(1))
    terms, power = triangle_covariance(hurst, d.size) * variogram, 2 * hurst + p - 1
    line = 2 * hurst * (2 * hurst - 1) * _LAGS**power / power
    return float((2 * terms.sum() - terms[0] - terms[-1] - line) / 2**p)


@jit
def _signs(key: np.uint64) -> np.uint64:
    """Steele, Lea and Flood's SplitMix64 turns consecutive keys into independent words."""
    word = np.uint64
    bits = key * word(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> word(30))) * word(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> word(27))) * word(0x94D049BB133111EB)
    return bits ^ (bits >> word(31))


@jit
def put_back(f: Array, size: float, key: np.uint64, new: Array) -> None:
    """Add ± size times F's change across each node."""
    word = np.uint64
    for r in range(new.shape[0]):
        for start in range(0, new.shape[1], 64):
            key += word(1)
            bits = _signs(key)
            nodes, left, right = new[r, start : start + 64], f[r, start:], f[r, start + 1 :]
            for m in range(nodes.size):
                nodes[m] += (size if bits >> word(m) & word(1) else -size) * (right[m] - left[m])


@jit
def put_back_apart(
    f: Array, u: Array, rough: float, white: float, key: np.uint64, new: Array
) -> None:
    """The first half of the rows of `u` and `new` is u, and the second is w. Add to both
    ± (δF/δu) · √(rough² (δu − δw)² + white² δw²), where δ is the change across a node."""
    word, count = np.uint64, f.shape[0]
    for r in range(count):
        for start in range(0, new.shape[1], 64):
            key += word(1)
            bits = _signs(key)
            nodes, responses = new[r, start : start + 64], new[count + r, start : start + 64]
            F, U, W = f[r, start:], u[r, start:], u[count + r, start:]
            for m in range(nodes.size):
                du, dw = U[m + 1] - U[m], W[m + 1] - W[m]
                secant = (F[m + 1] - F[m]) / du if du != 0 else 0.0
                kick = secant * np.sqrt((rough * (du - dw)) ** 2 + (white * dw) ** 2)
                kick = kick if bits >> word(m) & word(1) else -kick
                nodes[m] += kick
                responses[m] += kick
