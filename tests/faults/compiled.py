"""Right solvers of declared problems, compiled, for the evidence that takes many runs."""

from functools import partial

import numba
import numpy as np

import roughwave as rw
from tests.faults import heat
from tests.faults.declared import PROBLEMS


@numba.njit
def _march(u, v, kicks, dt, stiffness, damping, free, implicit):
    """With `free` ends it is the Allen-Cahn problem, and otherwise the sine-Gordon one."""
    last, off = u.size - 1, -implicit * dt * dt * stiffness
    load, upper = np.zeros(u.size), np.zeros(u.size)
    for n, kick in enumerate(kicks):
        h = dt if n or implicit else dt / 2
        loss = damping * h / 2
        for j in range(u.size):
            drift = u[j] - u[j] ** 3 if free else -np.sin(u[j])
            force = stiffness * (u[abs(j - 1)] - 2 * u[j] + u[last - abs(last - j - 1)]) + drift
            load[j] = (1 - loss) * v[j] + h * force + (1 + np.sin(u[j]) if free else 1) * kick[j]
        for j in range(u.size):  # the tridiagonal system, by elimination
            below, above = off * (j > 0) * (1 + (j == last)), off * (j < last) * (1 + (j == 0))
            scale = (free or 0 < j < last) / (1 + loss - 2 * off - below * upper[j - 1])
            upper[j], v[j] = above * scale, (load[j] - below * v[j - 1]) * scale
        for j in range(last - 1, -1, -1):
            v[j] -= upper[j] * v[j + 1]
        u += dt * v
    return u


def _solve(name, implicit, model, grid, dW):
    m = PROBLEMS[name]["model"]
    if isinstance(dW, np.random.Generator):
        dW = rw.noise(model.noise, grid, dW)
    u, v = m.u0(grid.x), m.v0(grid.x) if m.v0 else 0 * grid.x
    terms = (m.speed / grid.dx) ** 2, float(m.damping), name == "Allen-Cahn", implicit
    return _march(u, v, m.theta * dW / grid.widths, grid.dt, *terms)


@numba.njit
def _euler(u, kicks, dt, stiffness, is_nagumo):
    """Nagumo's problem has free ends, and the Allen-Cahn problem has fixed ones."""
    last = u.size - 1
    for kick in kicks:
        old = u.copy()
        for j in range(1 - is_nagumo, last + is_nagumo):
            x, sides = old[j], old[abs(j - 1)] + old[last - abs(last - j - 1)]
            drift, F = (x * (1 - x) * (x - 0.3), x * (1 - x)) if is_nagumo else (x - x**3, 1)
            u[j] += stiffness * (sides - 2 * x) + dt * drift + F * kick[j]
    return u


def _heat(model, grid, dW):
    stiffness, kicks = model.diffusivity * grid.dt / grid.dx**2, model.theta * dW / grid.widths
    return _euler(model.u0(grid.x), kicks, grid.dt, stiffness, int(grid.boundary == "neumann"))


def _case(name, implicit, noise=None, **options):
    if noise:
        m = PROBLEMS[name]["model"]
        options["model"] = rw.Wave(noise, m.theta, m.F, m.u0, m.v0, m.drift, m.damping, m.speed)
    return partial(_solve, name, implicit), PROBLEMS[name] | options


RIGHT = {
    "sine-Gordon, leapfrog": _case("sine-Gordon", False),
    "Allen-Cahn, backward Euler": _case("Allen-Cahn", True),
    "sine-Gordon, leapfrog, own noise": _case("sine-Gordon", False, own_noise=True),
    "Allen-Cahn, backward Euler, own noise": _case("Allen-Cahn", True, own_noise=True),
    **{f"heat, {name}": (_heat, heat.PROBLEMS[name]) for name in ("Allen-Cahn", "Nagumo")},
    "Allen-Cahn, leapfrog, kernel": _case("Allen-Cahn", False, rw.Correlated("exp(-r/0.1)")),
    "sine-Gordon, leapfrog, own Q-Wiener": _case(
        "sine-Gordon", False, rw.QWiener("lam**-1"), own_noise=True
    ),
}
