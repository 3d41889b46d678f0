"""`roughwave.noise`: any noise on a grid."""

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, hurst_index
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.embedding import require_generator
from roughwave.solver.noise.fractional import Fractional
from roughwave.solver.noise.switched import Switched

MOST_OUTPUT_VALUES = 1 << 28  # 2 GiB


def as_noise(given: object) -> Noise:
    """Give a `Noise` as it is, and for a number H the fractional noise."""
    return given if isinstance(given, Noise) else Fractional(hurst_index(given))


def noise(hurst: float | Noise, grid: Grid, rng: np.random.Generator) -> Array:
    """The noise on a grid, exact in law.

    Args:
        hurst: H, in (¼, 1); or a `QWiener` or a `Correlated`.
        grid: The grid.
        rng: The source of randomness.

    Returns:
        dW, of shape (nt, nx). dW[n, j] is the noise's integral over [t_n, t_n+1] × [x_j ± dx/2].
        The rows are independent. For a number H, each is fractional Gaussian noise of variance
        dt · dx^2H, which is the whole line's, restricted to the interval. The cell at a wall is
        half as wide, and with periodic ends cell 0 is the two end pieces together.

    Example:
        >>> grid = rw.Grid(nt=400, nx=500, dt=0.01, dx=0.02)
        >>> dW = rw.noise(0.35, grid, np.random.default_rng(1))
        >>> print(dW.shape, round(dW.var() / (0.01 * 0.02**0.7), 1))
        (400, 500) 1.0
    """
    kind = as_noise(hurst)
    if not isinstance(grid, Grid):
        raise InputError(f"grid={grid!r} is not a roughwave.Grid.")
    require_generator(rng)
    if grid.nt * grid.nx > MOST_OUTPUT_VALUES:
        raise InputError(
            f"This grid has {grid.nt * grid.nx:,} cells, and the limit is {MOST_OUTPUT_VALUES:,}. "
            "Draw a few rows at a time: they are independent."
        )
    dW = kind.on(grid, rng)
    if isinstance(rng, Switched):  # our normals do not come from its methods
        dW *= rng.tap.factors(dW.shape)
    return dW
