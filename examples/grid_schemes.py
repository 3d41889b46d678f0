"""More grid solvers, all with periodic ends. Each docstring gives the strong order.

roughwave converge --profile quick --solver examples/grid_schemes.py:spectral
"""

import numpy as np


def split_leapfrog(model, grid, dW, late=0.5):
    """Leapfrog for --courant 1, with each row of noise split over two steps: order H."""
    dt, dx = grid.dt, grid.dx
    u = np.empty((grid.nt + 1, grid.nx))
    u[0] = model.u0(grid.x)

    def bend(row):
        return (dt / dx) ** 2 * (np.roll(row, 1) - 2 * row + np.roll(row, -1))

    rise, earlier = dt * model.v0(grid.x) - bend(u[0]) / 2, 0
    for n in range(grid.nt):
        kick = dt / dx * model.theta * model.F(u[n]) * dW[n]
        rise += bend(u[n]) + (1 - late) * kick + late * earlier
        u[n + 1], earlier = u[n] + rise, kick
    return u


def chessboard(model, grid, dW):
    """The same with each row of noise in one step, as in many textbooks. WRONG at --courant 1."""
    return split_leapfrog(model, grid, dW, late=0)


def spectral(model, grid, dW):
    """Spectral Galerkin with a trigonometric integrator: order H."""
    return _march(model, grid, dW, _rotation(_angles(grid) / grid.dx, grid.dt))


def trigonometric(model, grid, dW):
    """Finite differences with a trigonometric integrator: order 2H/3."""
    return _march(model, grid, dW, _rotation(np.sqrt(_stiffness(grid)), grid.dt))


def crank_nicolson(model, grid, dW):
    """Linear finite elements with Crank–Nicolson: order 2H/3."""
    dt, mass = grid.dt, (2 + np.cos(_angles(grid))) / 3
    square = _stiffness(grid) / mass

    def step(u, v, kick):
        mean = (v + kick / mass / 2 - dt / 2 * square * u) / (1 + dt**2 / 4 * square)
        return u + dt * mean, 2 * mean - v

    return _march(model, grid, dW, step)


def backward_euler(model, grid, dW):
    """Finite differences with backward Euler: order H/2."""
    dt, square = grid.dt, _stiffness(grid)

    def step(u, v, kick):
        v = (v + kick - dt * square * u) / (1 + dt**2 * square)
        return u + dt * v, v

    return _march(model, grid, dW, step)


def _march(model, grid, dW, step):
    """On a periodic grid every matrix is diagonal in Fourier space, so `step` works there."""
    u = np.empty((grid.nt + 1, grid.nx))
    u[0] = model.u0(grid.x)
    modes, velocity = np.fft.rfft(u[0]), np.fft.rfft(model.v0(grid.x))
    for n in range(grid.nt):
        kick = np.fft.rfft(model.theta * model.F(u[n]) * dW[n] / grid.dx)
        modes, velocity = step(modes, velocity, kick)
        u[n + 1] = np.fft.irfft(modes, grid.nx)
    return u


def _angles(grid):
    return 2 * np.pi * np.fft.rfftfreq(grid.nx)


def _stiffness(grid):
    return (2 * np.sin(_angles(grid) / 2) / grid.dx) ** 2


def _rotation(frequency, dt):
    cos, sin_over = np.cos(frequency * dt), dt * np.sinc(frequency * dt / np.pi)
    back = frequency**2 * sin_over
    return lambda u, v, kick: (cos * u + sin_over * (v + kick), cos * (v + kick) - back * u)
