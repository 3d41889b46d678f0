"""u_t = 0.1 u_xx + u − u³ + 0.5 Ẇ on (0, 1), with fixed ends and u0 = sin πx, by Euler's method.

roughwave converge --profile quick --solver examples/allen_cahn.py:solve --equation heat \
    --boundary dirichlet --diffusivity 0.1 --theta 0.5 --drift "u - u^3" --u0 "sin(pi*x)"
"""

import numpy as np


def solve(grid, dW):
    dt, dx, nu = grid.dt, grid.dx, 0.1
    u = np.sin(np.pi * grid.x)
    rows = [u.copy()]
    for row in dW:
        v = u[1:-1]
        rate = nu * (u[2:] - 2 * v + u[:-2]) / dx**2 + v - v * v * v
        u[1:-1] += dt * rate + 0.5 * row[1:-1] / dx
        rows.append(u.copy())
    return np.array(rows)


def with_white_noise(grid, rng):
    """The same with a noise of its own. Add the flag --own-noise."""
    return solve(grid, np.sqrt(grid.dt * grid.dx) * rng.standard_normal((grid.nt, grid.nx)))
