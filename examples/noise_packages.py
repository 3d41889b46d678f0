"""Two packages' fractional Gaussian noise, as generators of the equation's noise.

pip install fbm && pip install --no-deps stochastic
roughwave converge --profile quick --noise examples/noise_packages.py:from_stochastic
"""

import numpy as np


def from_stochastic(hurst, grid, rng):
    from stochastic.processes.noise import FractionalGaussianNoise

    process = FractionalGaussianNoise(hurst=hurst, t=grid.nx * grid.dx, rng=rng)
    return np.sqrt(grid.dt) * np.array([process.sample(grid.nx) for _ in range(grid.nt)])


def from_fbm(hurst, grid, rng):
    from fbm import FBM

    np.random.seed(rng.integers(2**32))  # noqa: NPY002 (fbm draws from the global state)
    process = FBM(n=grid.nx, hurst=hurst, length=grid.nx * grid.dx)
    return np.sqrt(grid.dt) * np.array([process.fgn() for _ in range(grid.nt)])
