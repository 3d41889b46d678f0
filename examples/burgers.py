"""u_t = 0.1 u_xx − (u²/2)_x + 0.5 Ẇ on a ring of length 1, with u0 = sin 2πx, by Euler's method.

roughwave converge --profile quick --solver examples/burgers.py:solve --equation heat \
    --boundary periodic --diffusivity 0.1 --flux "u^2/2" --theta 0.5 --u0 "sin(2*pi*x)"
"""

import numpy as np


def solve(grid, dW):
    dt, dx = grid.dt, grid.dx
    rows = [np.sin(2 * np.pi * grid.x)]
    for row in dW:
        u = rows[-1]
        left, right = np.roll(u, 1), np.roll(u, -1)
        transport = (right**2 - left**2) / (4 * dx)
        rows.append(u + dt * (0.1 * (left - 2 * u + right) / dx**2 - transport) + 0.5 * row / dx)
    return np.array(rows)


def many_paths(grid, dW):
    """The same for dW[path, n, j]. Add the flag --batch."""
    dt, dx = grid.dt, grid.dx
    u = np.empty((len(dW), grid.nt + 1, grid.nx))
    u[:, 0] = np.sin(2 * np.pi * grid.x)
    for n in range(grid.nt):
        now = u[:, n]
        left, right = np.roll(now, 1, axis=1), np.roll(now, -1, axis=1)
        rate = 0.1 * (left - 2 * now + right) / dx**2 - (right**2 - left**2) / (4 * dx)
        u[:, n + 1] = now + dt * rate + 0.5 * dW[:, n] / dx
    return u


def many_paths_with_white_noise(grid, rng, paths):
    """The same with a noise of its own. Add the flags --batch --own-noise."""
    normals = rng.standard_normal((paths, grid.nt, grid.nx))
    return many_paths(grid, np.sqrt(grid.dt * grid.dx) * normals)
