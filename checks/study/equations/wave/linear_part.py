"""The linear part of the wave equation, u_tt = c² u_xx − γ u_t, with leapfrog's differences."""

from functools import partial

import numpy as np

from roughwave.checks.study.problem.interface.linear_part import (
    LinearPart,
    LinearTerm,
    Stencil,
    second_derivative,
)
from roughwave.solver.arrays import Array
from roughwave.solver.pde import WavePde


def linear_part_of(pde: WavePde, span: float) -> LinearPart:
    """Give the linear part. `span` is the time in which a wrong term may act."""
    stiffness = LinearTerm(
        "u_xx",
        "The term u_xx",
        pde.speed**2,
        second_derivative,
        unit=pde.speed**2,
        number="The wave speed",
        exponent=0.5,
        power_of_time=2,
    )
    # A damping γ takes the share γ·t/2 off a wave's amplitude.
    damping = LinearTerm("u_t", "The damping", -pde.damping, _velocity, unit=pde.damping + 2 / span)
    viscosity = partial(_upwind_viscosity, pde.speed)
    return LinearPart("u_tt", _acceleration, (stiffness, damping), (viscosity,))


def _acceleration(rows: Stencil) -> Array:
    return (rows.after - 2 * rows.now + rows.before) / rows.grid.dt**2


def _velocity(rows: Stencil) -> Array:
    return (rows.after - rows.before) / (2 * rows.grid.dt)


def _upwind_viscosity(speed: float, rows: Stencil) -> Array:
    """Give c·dx·u_xxt, which does not vanish with dt alone. It is 0 at the two outer points."""
    bends = np.diff(_velocity(rows), 2) / rows.grid.dx**2
    return np.pad(speed * rows.grid.dx * bends, ((0, 0), (1, 1)))
