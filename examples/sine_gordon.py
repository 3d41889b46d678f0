"""u_tt = u_xx − sin u + 0.5 Ẇ on (0, 1), with fixed ends and u0 = sin πx, by leapfrog.

roughwave converge --profile quick --solver examples/sine_gordon.py:solve \
    --boundary dirichlet --domain 0 1 --time 0.75 --theta 0.5 --drift="-sin(u)" --u0 "sin(pi*x)"
"""

import numpy as np


def solve(model, grid, dW):
    dt, dx = grid.dt, grid.dx
    u, v = np.sin(np.pi * grid.x), np.zeros(grid.nx - 2)
    rows = [u.copy()]
    for n in range(grid.nt):
        force = (u[2:] - 2 * u[1:-1] + u[:-2]) / dx**2 - np.sin(u[1:-1])
        v += (dt if n else dt / 2) * force + 0.5 * dW[n, 1:-1] / dx
        u[1:-1] += dt * v
        rows.append(u.copy())
    return np.array(rows)


def with_white_noise(model, grid, rng):
    """The same with a noise of its own. Add the flags --own-noise --hurst 0.5."""
    dW = np.sqrt(grid.dt * grid.dx) * rng.standard_normal((grid.nt, grid.nx))
    return solve(model, grid, dW)
