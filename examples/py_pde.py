"""py-pde's finite volumes with Runge–Kutta steps, for the problem of sine_gordon.py.

pip install py-pde
roughwave converge --profile quick --solver examples/py_pde.py:wave --points centres \
    --boundary dirichlet --time 0.75 --theta 0.5 --drift="-sin(u)" --u0 "sin(pi*x)"
"""

from functools import cache

import pde


@cache  # py-pde compiles for each new grid, and that takes seconds
def _wave_stepper(cells, dx, dt):
    """The third field holds a step's noise."""
    rates = {"u": "v", "v": f"laplace(u) - sin(u) + 0.5 * dW / ({dt} * {dx})", "dW": "0"}
    mesh = pde.CartesianGrid([[0, 1]], cells)
    start = pde.FieldCollection.from_scalar_expressions(mesh, ["sin(pi * x)", "0", "0"])
    solver = pde.solvers.RungeKuttaSolver(pde.PDE(rates, bc={"value": 0}), adaptive=False)
    return start, solver.make_stepper(start, dt)


def wave(grid, dW):
    start, step = _wave_stepper(grid.nx, grid.dx, grid.dt)
    state = start.copy()
    for row in dW:
        state.data[2] = row
        step(state, 0, grid.dt)
    return state.data[0]
