"""The schemes that papers compare, for u_tt = u_xx + Ẇ on (0, 1) with fixed ends and zero data.
Each returns u and its velocity.

roughwave converge --profile quick --solver examples/between_walls.py:crank_nicolson \
    --boundary dirichlet --time 1 --hurst 0.5 --refine time
"""

import numpy as np
from scipy.fft import dst, idst


def trigonometric(model, grid, dW):
    """Sine modes, each of which turns exactly: order H in time, and order H in space."""
    return _march(grid, dW, _rotation(_frequencies(grid), grid.dt))


def finite_differences(model, grid, dW):
    """The same integrator on the modes of the three-point difference: order 2H/3 in space."""
    frequency = 2 / grid.dx * np.sin(_frequencies(grid) * grid.dx / 2)
    return _march(grid, dW, _rotation(frequency, grid.dt))


def crank_nicolson(model, grid, dW):
    """Order 2H/3 in time. The noise kicks the velocity before each step."""
    step = _midpoint(_frequencies(grid) ** 2, grid.dt)
    return _march(grid, dW, lambda u, v, kick: step(u, v + kick, 0))


def crank_nicolson_load(model, grid, dW):
    """The noise is a load during the step. The order is the same, but is reached slowly."""
    return _march(grid, dW, _midpoint(_frequencies(grid) ** 2, grid.dt))


def backward_euler(model, grid, dW):
    """Order H/2 in time."""
    dt, square = grid.dt, _frequencies(grid) ** 2

    def step(u, v, kick):
        v = (v + kick - dt * square * u) / (1 + dt**2 * square)
        return u + dt * v, v

    return _march(grid, dW, step)


def _march(grid, dW, step):
    u = v = np.zeros(grid.nx - 2)
    for kick in dst(dW[:, 1:-1] / grid.dx, 1):
        u, v = step(u, v, kick)
    return np.pad(idst(u, 1), 1), np.pad(idst(v, 1), 1)


def _frequencies(grid):
    return np.pi * np.arange(1, grid.nx - 1)


def _midpoint(square, dt):
    def step(u, v, load):
        mean = (v + load / 2 - dt / 2 * square * u) / (1 + dt**2 / 4 * square)
        return u + dt * mean, 2 * mean - v

    return step


def _rotation(frequency, dt):
    cos, sin = np.cos(frequency * dt), np.sin(frequency * dt)
    sin_over, back = sin / frequency, sin * frequency
    return lambda u, v, kick: (cos * u + sin_over * (v + kick), cos * (v + kick) - back * u)
