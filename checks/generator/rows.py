"""The experiments on a user's generator of noise. One call is one replicate."""

import math
import threading
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import cholesky, solve_triangular, toeplitz

from roughwave.checks.engine.experiments import Batch, digits
from roughwave.checks.engine.samples import Sample
from roughwave.checks.generator.subject import NoiseFunction
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

# No size is a power of two, and the three pairs of steps tell the powers of dt and dx apart.
MAIN = Grid(33, 300, 0.003, 0.017, -1.3)
OTHERS = (Grid(70, 45, 0.4, 0.011, 2.0), Grid(50, 61, 0.007, 2.6))
NEAR, BLOCKS = (1, 2, 3, 4, 8), (10, 60, 300)


def correlation(hurst: float, lags: ArrayLike) -> Array:
    """Of the cells in a row, from the covariance of W in the paper's equation 1.2."""
    d, q = np.asarray(lags, dtype=float), 2 * hurst
    return np.asarray(((d + 1) ** q + np.abs(d - 1) ** q) / 2 - d**q)


def rows_for(hurst: float, grid: Grid, error: float) -> int:
    """Rows that give the mean square this standard error. Long memory needs many more."""
    squares = toeplitz(correlation(hurst, np.arange(grid.nx)) ** 2)
    return math.ceil(2 * float(squares.mean()) / error**2)


@dataclass(frozen=True)
class NoiseRows:
    """`statistic(hurst, y)` gets one call's noise, scaled to what should be unit variance."""

    name: str
    hurst: float
    grid: Grid
    statistic: Callable[[float, Array], Mapping[str, ArrayLike]]
    replicates: int

    @property
    def cost(self) -> float:
        return self.grid.nt * self.grid.nx

    @property
    def key(self) -> Hashable:
        return self.name, self.hurst

    def batch_size(self, subject: object) -> int:
        return 32

    def design(self) -> list[str]:
        return [self.name, *map(digits, (self.grid.nt, self.grid.nx, self.grid.dt, self.grid.dx))]

    def measure(self, batch: Batch, stop: threading.Event) -> Sample:
        assert isinstance(batch.subject, NoiseFunction)
        unit, rows = self.grid.dt**0.5 * self.grid.dx**self.hurst, []
        for rng in batch.generators():
            if stop.is_set():
                raise InterruptedError
            y = batch.subject.draw(self.hurst, self.grid, rng) / unit
            rows.append(self.statistic(self.hurst, y))
        return Sample.of({name: np.array([row[name] for row in rows], float) for name in rows[0]})


def square(hurst: float, y: Array) -> dict[str, ArrayLike]:
    return {"square": np.mean(y * y)}


@lru_cache(maxsize=8)
def _root(hurst: float, size: int) -> Array:
    return np.asarray(cholesky(toeplitz(correlation(hurst, np.arange(size))), lower=True))


def everything(hurst: float, y: Array) -> dict[str, ArrayLike]:
    """z is y whitened: under the right law its entries are independent standard normals."""
    z = solve_triangular(_root(hurst, y.shape[1]), y.T, lower=True).T
    squares, sums = z * z, y.sum(axis=1) / y.shape[1] ** hurst
    norms, gram = squares.mean(axis=1), np.einsum("aj,bj->ab", z, z) / y.shape[1]
    row: dict[str, ArrayLike] = {
        "square": np.mean(y * y),
        "mean": sums.mean(),
        "first column": np.mean(y[:, 0] ** 2),
        "last column": np.mean(y[:, -1] ** 2),
        "first row": norms[0],
        "last row": norms[-1],
        "ends": np.mean(y[:, 0] * y[:, -1]),
        "sums": np.mean(sums[1:] * sums[:-1]),
        "z²": norms.mean(),
        "z³": np.mean(squares * z),
        "z⁴": np.mean(squares * squares),
        "norm²": np.mean(norms**2),
        "print": y.sum(),
    }
    row |= {f"near {d}": np.mean(y[:, d:] * y[:, :-d]) for d in NEAR}
    row |= {f"time {lag}": np.diagonal(gram, lag).mean() for lag in range(1, len(y))}
    for size in BLOCKS:
        blocks = y.reshape(len(y), -1, size).sum(axis=2)
        row[f"block {size}"] = np.mean(blocks**2) / size ** (2 * hurst)
    return row
