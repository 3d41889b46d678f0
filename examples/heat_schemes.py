"""The usual schemes for u_t = ν u_xx + f(u) + θ F(u) Ẇ. Each reads its problem from `model`, and
works with any ends and any points.

roughwave converge --profile quick --solver examples/heat_schemes.py:crank_nicolson \
    --equation heat --boundary neumann --drift "u - u^3" --courant 4
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu
from scipy.special import exprel


def explicit(model, grid, dW):
    """It is stable for Courant numbers below ½."""
    stiffness, free = _stiffness(model, grid), _free(grid)
    return _march(model, grid, dW, lambda u, load: free * (u - stiffness @ u + load))


def semi_implicit(model, grid, dW):
    return _march(model, grid, dW, _theta_method(model, grid, 1))


def crank_nicolson(model, grid, dW):
    return _march(model, grid, dW, _theta_method(model, grid, 0.5))


def elements(model, grid, dW):
    """Semi-implicit linear elements, with their full mass matrix."""
    return _march(model, grid, dW, _theta_method(model, grid, 1, mass=1 / 6))


def tamed(model, grid, dW):
    """Semi-implicit, with a drift that can never move u by more than 1 in a step."""
    step = _theta_method(model, grid, 1)
    return _march(model, grid, dW, step, lambda change: change / (1 + np.abs(change)))


def exponential(model, grid, dW):
    """The modes decay exactly, and the load is constant during a step."""
    z = model.diffusivity * grid.wavenumbers**2 * grid.dt
    weights = np.array([np.exp(-z), exprel(-z)])
    return _march(
        model, grid, dW, lambda *both: grid.from_modes(np.sum(weights * grid.to_modes(both), 0))
    )


def _march(model, grid, dW, step, tame=lambda change: change):
    rows = [model.u0(grid.x) * _free(grid)]
    for kick in model.theta * dW / grid.widths:
        u = rows[-1]
        change = tame(grid.dt * model.drift(u)) if model.drift else 0
        rows.append(step(u, change + model.F(u) * kick))
    return np.array(rows)


def _theta_method(model, grid, weight, mass=0.0):
    stiffness, free = _stiffness(model, grid), _free(grid)
    inertia = sparse.identity(grid.nx) + mass * _second_difference(grid)
    solve = splu((inertia + weight * stiffness).tocsc()).solve
    old = (inertia - (1 - weight) * stiffness).tocsr()
    return lambda u, load: solve(free * (old @ u + load))


def _stiffness(model, grid):
    return -model.diffusivity * grid.dt / grid.dx**2 * _second_difference(grid)


def _second_difference(grid):
    matrix = sparse.diags([1.0, -2.0, 1.0], [-1, 0, 1], (grid.nx, grid.nx)).tolil()
    if grid.boundary == "periodic":
        matrix[0, -1] = matrix[-1, 0] = 1
    elif grid.points == "centres":  # a ghost cell beyond each wall
        matrix[0, 0] = matrix[-1, -1] = -3 if grid.boundary == "dirichlet" else -1
    elif grid.boundary == "neumann" and grid.points == "nodes":
        matrix[0, 1] = matrix[-1, -2] = 2
    elif grid.boundary == "neumann":
        matrix[0, 0] = matrix[-1, -1] = -1
    return (sparse.diags(_free(grid)) @ matrix).tocsr()


def _free(grid):
    """0 at the points that lie on a fixed end."""
    free = np.ones(grid.nx)
    free[[0, -1]] = (grid.boundary, grid.points) != ("dirichlet", "nodes")
    return free
