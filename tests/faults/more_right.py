"""Right schemes that treat a term otherwise than the simplest scheme does."""

import numpy as np
from scipy.special import exprel

import roughwave as rw
from tests.faults import declared
from tests.faults.heat import PROBLEMS, scheme


def _decay_rates(model, grid):
    """The rates of the three-point difference, times dt."""
    eigenvalues = (2 / grid.dx * np.sin(grid.wavenumbers * grid.dx / 2)) ** 2
    return model.diffusivity * grid.dt * eigenvalues


def lie_trotter(model, grid, dW):
    """For F = u and white noise. It solves du = θ u dW exactly in each cell."""
    decay = np.exp(-_decay_rates(model, grid))
    compensator = model.theta**2 * grid.dt / (2 * grid.widths)
    rows = [model.u0(grid.x)]
    for factor in np.exp(model.theta * dW / grid.widths - compensator):
        rows.append(grid.from_modes(decay * grid.to_modes(rows[-1] * factor)))
    return np.array(rows)


def bdf2(model, grid, dW):
    """The noise gets the weights 3/2 and −1/2 of the two-step formula, and f is extrapolated."""
    rates = _decay_rates(model, grid)
    rows = [model.u0(grid.x)]
    old_kick = old_drift = None
    for row in model.theta * dW / grid.widths:
        u = rows[-1]
        kick = model.F(u) * row
        drift = grid.dt * model.drift(u) if model.drift else 0
        if old_kick is None:
            modes = grid.to_modes(u + drift + kick) / (1 + rates)
        else:
            load = 2 * u - rows[-2] / 2 + 2 * drift - old_drift + 1.5 * kick - 0.5 * old_kick
            modes = grid.to_modes(load) / (1.5 + rates)
        rows.append(grid.from_modes(modes))
        old_kick, old_drift = kick, drift
    return np.array(rows)


def strang(model, grid, dW):
    """For f = u − u³, whose flow is exact. F is taken after half a step of the flow and of u_xx."""
    decay = np.exp(-model.diffusivity * grid.wavenumbers**2 * grid.dt / 2)

    def flow(u):
        return u / np.sqrt(u * u + (1 - u * u) * np.exp(-grid.dt))

    def diffused(u):
        return grid.from_modes(decay * grid.to_modes(u))

    rows = [model.u0(grid.x)]
    for row in model.theta * dW / grid.widths:
        u = diffused(flow(rows[-1]))
        rows.append(flow(diffused(u + model.F(u) * row)))
    return np.array(rows)


def dealiased(model, grid, dW):
    """Modes by the 2/3 rule. u, the noise and every product lose the highest third of theirs."""
    z = model.diffusivity * grid.wavenumbers**2 * grid.dt
    kept = np.arange(z.size) < 2 * z.size // 3
    modes = kept * grid.to_modes(model.u0(grid.x))
    rows = [grid.from_modes(modes)]
    for row in grid.from_modes(kept * grid.to_modes(model.theta * dW / grid.widths)):
        u = rows[-1]
        load = model.F(u) * row + (grid.dt * model.drift(u) if model.drift else 0)
        modes = kept * (np.exp(-z) * modes + exprel(-z) * grid.to_modes(load))
        rows.append(grid.from_modes(modes))
    return np.array(rows)


def last_row(solver):
    return lambda model, grid, dW: solver(model, grid, dW)[-1]


def position_verlet(model, grid, dW):
    """For a wave on a ring. F is taken half a step later, where the kick has not yet acted."""
    rows = [model.u0(grid.x)]
    v = model.v0(grid.x)
    for row in model.theta * dW / grid.dx:
        u = rows[-1] + grid.dt / 2 * v
        bend = np.roll(u, 1) - 2 * u + np.roll(u, -1)
        v = v + grid.dt * (model.speed / grid.dx) ** 2 * bend + model.F(u) * row
        rows.append(u + grid.dt / 2 * v)
    return np.array(rows)


POSITIVE_ROD = {"model": rw.Heat(F="u", u0="sin(pi*x)"), "boundary": "dirichlet"}
CURVED = {
    "model": rw.Heat(0.5, 0.6, "1 + sin(u)/2", "0.4*cos(2*pi*x)", "u - u**3", 0.2),
    "boundary": "periodic",
}
ROUGH_CURVED = CURVED | {"model": CURVED["model"].with_hurst(0.35)}
BRANCHING = {
    "model": rw.Heat(0.5, 0.7, "sqrt(max(u, 0))", "exp(-4*x^2)", diffusivity=0.5),
    "boundary": "periodic",
    "domain": (-3, 3),
    "time": 0.5,
}
FISHER_KPP = {
    "model": rw.Heat(0.5, 0.3, "sqrt(max(u*(1-u), 0))", "1/(1+exp(2*(x-5)))", "u*(1-u)"),
    "boundary": "neumann",
    "domain": (0, 20),
    "time": 4,
}

# name: the solver, and the arguments of `converge`.
RIGHT = {
    "Lie-Trotter": (lie_trotter, POSITIVE_ROD),
    "Lie-Trotter, ring, last row": (last_row(lie_trotter), PROBLEMS["Anderson"]),
    "BDF2": (bdf2, PROBLEMS["Allen-Cahn"]),
    "BDF2, varying F, large steps": (bdf2, CURVED | {"courant": 4}),
    "Strang": (strang, PROBLEMS["Allen-Cahn"]),
    "Strang, varying F": (strang, CURVED),
    "Strang, varying F, rough noise, last row": (last_row(strang), ROUGH_CURVED),
    "dealiased modes": (dealiased, PROBLEMS["Allen-Cahn"]),
    "dealiased modes, varying F": (dealiased, CURVED),
    "dealiased modes, varying F, rough noise": (dealiased, ROUGH_CURVED),
    "explicit, F = √u": (scheme("explicit"), BRANCHING),
    "elements, F = √u": (scheme("elements"), BRANCHING),
    "explicit, Fisher-KPP": (scheme("explicit"), FISHER_KPP),
    "exponential, Fisher-KPP": (scheme("exponential"), FISHER_KPP),
    "position Verlet": (position_verlet, declared.PROBLEMS["Anderson"]),
}
