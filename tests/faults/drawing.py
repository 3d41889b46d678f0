"""Turn a solver that takes dW into one that draws its own noise, from each kind of generator."""

from dataclasses import dataclass
from typing import Any

import numpy as np

import roughwave as rw
from roughwave.solver.errors import accepts

# "hidden" is a generator that a study can seed, but cannot switch off, as inside numba.
GENERATORS = ("rng", "np.random", "hidden")


def fractional(hurst, grid, normals):
    """Give the noise's integrals over the cells, by a circulant embedding of each row."""
    size = np.sqrt(grid.dt) * grid.widths**hurst
    if hurst == 0.5:
        return size * normals((grid.nt, grid.nx))
    half = 2 ** int(np.ceil(np.log2(grid.nx)))
    lags = np.abs(np.arange(-half, half))
    powers = [np.abs(lags + shift) ** (2 * hurst) for shift in (-1, 0, 1)]
    covariances = np.fft.ifftshift(powers[0] - 2 * powers[1] + powers[2]) / 2
    roots = np.sqrt(np.fft.rfft(covariances).real)
    return size * np.fft.irfft(roots * np.fft.rfft(normals((grid.nt, 2 * half))))[:, : grid.nx]


@dataclass(frozen=True)
class Drawing:
    solver: Any
    generator: str = "rng"
    rows: str = "as they are"  # or "last"

    def __call__(self, model, grid, rng):
        if self.generator == "hidden":
            rng = np.random.default_rng(rng.integers(2**63))
        if isinstance(model.noise, float):
            source = np.random if self.generator == "np.random" else rng
            dW = fractional(model.noise, grid, source.standard_normal)
        else:
            dW = rw.noise(model.noise, grid, rng)
        u = self.solver(model, grid, dW) if accepts(self.solver, 3) else self.solver(grid, dW)
        return np.atleast_2d(u)[-1] if self.rows == "last" else u
