"""The size of the remainder in Theorem 1.2. It is derived formally, and is not in the paper.

On a small cell R = Dv − θF(v) DV is (θ/2) F′(v) ∫ (u − v) dW, and u − v is a multiple of the
additive solution's increment X. Itô's isometry turns E R² into an integral over the cell's
sections, of the energy of X cut off at their ends. For a square of half-height τ that starts at
the time t = xτ, and F(u) = u near 1,

    E R² / Ψ_H = θ⁴ τ^(2H+1) / 2 · (K_H · x + c + d · 2H (2x + 2)^(2H−1)),

up to terms that are smaller by x^(2H−3).
"""

from functools import lru_cache

import numpy as np
from scipy.special import roots_jacobi, roots_legendre

from roughwave.solver.arrays import Array

_NODES = 200  # what is left of the singularities is mild: these give six digits


def k_h(hurst: float) -> float:
    """K_H in E R² / Ψ_H → K_H θ² E[F′(v)² ρ] τ^2H, where ρ |δ|^2H is u's variogram in space."""
    return _constants(hurst)[0]


def early_excess(hurst: float, starts: Array) -> float:
    """By what factor E R², over squares that start at the times `starts` τ, exceeds its limit.

    The limit is taken with ρ at each cell's centre. The factor is 1 + O(τ / t) for H ≤ ½.
    """
    k, c, d = _constants(hurst)
    whole = k * starts + c + d * 2 * hurst * (2 * starts + 2) ** (2 * hurst - 1)
    return float(whole.sum() / (k * (starts + 1).sum()))


@lru_cache(maxsize=64)
def _constants(hurst: float) -> tuple[float, float, float]:
    """K_H, c and d. At the height s above the cell's start its section is [−b, b]."""
    q, (unit, weights) = 2 * hurst, roots_legendre(_NODES)
    b, weights = np.tile(np.sin((unit + 1) * np.pi / 4) ** 2, 2), weights * np.cos(unit * np.pi / 2)
    s, ds = np.where(np.arange(b.size) < _NODES, b, 2 - b), np.tile(weights, 2) * np.pi / 4
    across, dy = roots_jacobi(_NODES, q - 1, 0)  # with the weight (b − y)^(2H−1)
    y, height = b[:, None] * across, s[:, None]

    def at_the_ends(mean_square: Array) -> Array:
        return np.asarray(q * b**q * (mean_square @ dy))

    def inside(power: float) -> Array:
        """Of a field whose variogram is |δ|^power."""
        n = power + q
        return np.asarray(hurst * (1 - q) * (2 * b) ** n / (n * (n - 1)))

    def both_ways(power: float) -> Array:
        return np.asarray(((height + y) ** power + (height - y) ** power) / 2)

    parts = (
        at_the_ends(both_ways(q)) + inside(q),
        at_the_ends(both_ways(q + 1)) / (2 * q + 2) + s * inside(q),
        (at_the_ends(height**2 - y**2) - inside(2)) / 4,
    )
    k, c, d = ((q + 1) / 2 ** (q + 1) * float(part @ ds) for part in parts)
    return k, c, d
