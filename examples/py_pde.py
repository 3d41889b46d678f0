"""py-pde's finite volumes, for the problems of sine_gordon.py and allen_cahn.py.

pip install py-pde
roughwave converge --profile quick --solver examples/py_pde.py:wave --points centres \
    --boundary dirichlet --time 0.75 --theta 0.5 --drift="-sin(u)" --u0 "sin(pi*x)"
roughwave converge --profile quick --solver examples/py_pde.py:heat --points centres --own-noise \
    --equation heat --boundary dirichlet --diffusivity 0.1 --theta 0.5 --drift "u - u^3" \
    --u0 "sin(pi*x)"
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


def heat(grid, rng):
    """With py-pde's own noise, which it draws from `rng` if it does not compile."""
    start = pde.ScalarField.from_expression(pde.CartesianGrid([[0, 1]], grid.nx), "sin(pi * x)")
    equation = pde.PDE({"u": "0.1 * laplace(u) + u - u**3"}, bc={"value": 0}, noise=0.25, rng=rng)
    return equation.solve(start, grid.nt * grid.dt, grid.dt, tracker=None, backend="numpy").data
