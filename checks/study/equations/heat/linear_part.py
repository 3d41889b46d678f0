"""The linear part of the heat equation, u_t = ν u_xx, with the differences of Euler's scheme."""

from functools import partial

from roughwave.checks.study.problem.interface.linear_part import (
    LinearPart,
    LinearTerm,
    Stencil,
    second_derivative,
    upwind_viscosity,
)
from roughwave.solver.arrays import Array
from roughwave.solver.pde import HeatPde


def linear_part_of(pde: HeatPde) -> LinearPart:
    nu = pde.diffusivity
    diffusion = LinearTerm("u_xx", "The diffusivity", nu, second_derivative, unit=nu)
    viscosities = () if pde.flux.is_zero else (partial(upwind_viscosity, pde.flux),)
    return LinearPart("u_t", _forward_difference, (diffusion,), viscosities)


def _forward_difference(rows: Stencil) -> Array:
    return (rows.after - rows.now) / rows.grid.dt
