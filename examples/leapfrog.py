"""The textbook finite differences, with periodic ends. The strong order is 2H/3.

roughwave converge --profile quick --solver examples/leapfrog.py:solve
"""

import numpy as np


def solve(model, grid, dW):
    dt, dx = grid.dt, grid.dx

    def u_xx(u):
        return (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / dx**2

    u = np.empty((grid.nt + 1, grid.nx))
    u[0] = model.u0(grid.x)
    v = model.v0(grid.x) - dt / 2 * u_xx(u[0])  # the velocity half a step ago
    for n in range(grid.nt):
        v += dt * u_xx(u[n]) + model.theta * model.F(u[n]) * dW[n] / dx
        u[n + 1] = u[n] + dt * v
    return u
