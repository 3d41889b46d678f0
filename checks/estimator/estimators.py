"""Mixed increments, and the paper's statistics Q, S and θ̂. All take any leading axes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from roughwave.solver.model import Array, Function, evaluate

CELLS = (-2, -1)  # the axes of one path


def mixed_increments(v: ArrayLike) -> Array:
    """Dv on every cell: shape (…, n1, n2) from nodes of shape (…, n1 + 1, n2 + 1)."""
    return np.diff(np.diff(np.asarray(v, dtype=float), axis=-2), axis=-1)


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


def peak(values: Array) -> Array:
    """The largest magnitude on each path, or 1 if all are 0: the unit in which squares are safe."""
    largest = np.maximum(values.max(axis=CELLS), -values.min(axis=CELLS))
    return np.where(largest == 0, 1.0, largest)


def inner(first: Array, second: Array) -> Array:
    """The sum of products over each path, without the array of products."""
    return np.asarray(np.einsum("...ij,...ij->...", first, second))


def root_mean_square(values: Array) -> Array:
    unit = peak(values)
    scaled = values / unit[..., None, None]
    return np.asarray(unit * np.sqrt(inner(scaled, scaled) / math.prod(values.shape[-2:])))
