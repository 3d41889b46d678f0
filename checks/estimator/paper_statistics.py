"""The paper's statistics Q, S and θ̂, and the variance by which they are scaled."""

import math

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.estimator.increments import mixed_increments, root_mean_square
from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function, evaluate


def paper_statistics(
    v: ArrayLike, hurst: float, h1: float, h2: float, F: Function
) -> tuple[Array, Array, Array]:
    """Q and S of Theorem 4.2, and θ̂ of Proposition 4.3, which is 0 where S is."""
    nodes = np.asarray(v, dtype=float)
    increments = mixed_increments(nodes)
    area = increments.shape[-2] * h1 * increments.shape[-1] * h2
    size = root_mean_square(increments) * np.exp(-log_psi(hurst, h1, h2) / 2)
    weight = root_mean_square(evaluate("F", F, nodes[..., :-1, :-1]))
    theta = np.divide(size, weight, out=np.zeros_like(weight), where=weight != 0)
    return area * size**2, area * weight**2, theta


def log_psi(hurst: ArrayLike, h1: float, h2: float) -> Array:
    """log Ψ_H (Proposition 3.2) for cells of any size, and for estimates of H outside (¼, 1)."""
    h, (short, long) = np.asarray(hurst, dtype=float), sorted((h1, h2))
    shape = np.log1p(short / long * (1 - 2 * h) / (1 + 2 * h))
    return np.asarray((h - 2.5) * math.log(2) + 2 * h * math.log(short) + math.log(long) + shape)
