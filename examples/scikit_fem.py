"""scikit-fem's linear elements with Crank–Nicolson steps. The order is 2H/3.

pip install scikit-fem
roughwave converge --profile quick --solver examples/scikit_fem.py:solve
"""

import numpy as np
from scipy.sparse.linalg import splu
from skfem import Basis, ElementLineP1, MeshLine
from skfem.models.poisson import laplace, mass


def solve(model, grid, dW):
    """The default problems, with free ends."""
    dt, basis = grid.dt, Basis(MeshLine(grid.x), ElementLineP1())
    M, K = mass.assemble(basis), laplace.assemble(basis)
    implicit = splu((M + dt**2 / 4 * K).tocsc())
    u = np.empty((grid.nt + 1, grid.nx))
    u[0], v = model.u0(grid.x), model.v0(grid.x)
    for n in range(grid.nt):
        load = model.theta * model.F(u[n]) * dW[n]  # a node takes the noise of its own cell
        mean = implicit.solve(M @ v + (load - dt * (K @ u[n])) / 2)
        u[n + 1], v = u[n] + dt * mean, 2 * mean - v
    return u


def between_walls(model, grid, dW):
    """The problem of sine_gordon.py, with its flags. The mesh's boundary nodes are held at 0."""
    dt, basis = grid.dt, Basis(MeshLine(grid.x), ElementLineP1())
    free = basis.complement_dofs(basis.get_dofs())
    M, K = (form.assemble(basis)[free][:, free] for form in (mass, laplace))
    implicit = splu((M + dt**2 / 4 * K).tocsc())
    u, v = np.sin(np.pi * grid.x[free]), np.zeros(free.size)
    for row in dW:
        load = 0.5 * row[free] - dt * (M @ np.sin(u + dt / 2 * v))
        mean = implicit.solve(M @ v + (load - dt * (K @ u)) / 2)
        u, v = u + dt * mean, 2 * mean - v
    return np.pad(u, 1)
