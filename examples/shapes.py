"""The problem of sine_gordon.py, for solvers of other shapes. Add that file's flags.

roughwave converge --profile quick --solver examples/shapes.py:finite_volumes --points centres …
roughwave converge --profile quick --solver examples/shapes.py:interior --points interior …
roughwave converge --profile quick --solver examples/shapes.py:sine_modes …
"""

import numpy as np


def finite_volumes(grid, dW):
    """A ghost cell beyond each wall holds the negative of the cell inside it."""
    return _leapfrog(grid, dW, lambda u: np.diff(u, 2, prepend=-u[0], append=-u[-1]))


def interior(grid, dW):
    return _leapfrog(grid, dW, lambda u: np.diff(u, 2, prepend=0, append=0))


def _leapfrog(grid, dW, second_difference):
    u, v = np.sin(np.pi * grid.x), np.zeros(grid.nx)
    for n, row in enumerate(dW):
        force = second_difference(u) / grid.dx**2 - np.sin(u)
        v += (grid.dt if n else grid.dt / 2) * force + 0.5 * row / grid.dx
        u += grid.dt * v
    return u


def sine_modes(grid, dW):
    """Each mode turns exactly between two kicks. It works with any --points."""
    k = grid.wavenumbers
    cos, sin = np.cos(k * grid.dt), np.sin(k * grid.dt)
    u, v = grid.to_modes(np.sin(np.pi * grid.x)), np.zeros(k.size)
    for n, increments in enumerate(grid.to_modes(dW / grid.widths)):
        drift = grid.to_modes(-np.sin(grid.from_modes(u)))
        v += (grid.dt if n else grid.dt / 2) * drift + 0.5 * increments
        u, v = cos * u + sin / k * v, cos * v - k * sin * u
    return grid.from_modes(u)
