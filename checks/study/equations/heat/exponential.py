"""The plain scheme of the heat equation: three-point differences, which are integrated exactly."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy.fft import irfft, rfft
from scipy.special import exprel

from roughwave.checks.study.equations.heat.milstein import Milstein
from roughwave.checks.study.equations.plain import Variants
from roughwave.solver.arrays import Array, Indices


def exponential(
    diffusivity: float, is_corrected: bool, rows: Variants, dW: Iterable[Array], headroom: float
) -> Iterator[Array]:
    """The drift and the noise stay as they are during a step. Any step is stable."""
    grid, terms, u = rows.grid, rows.terms, rows.u0
    places, signs = _ring(rows)
    bend = (2 / grid.dx * np.sin(np.pi * np.fft.rfftfreq(places.size))) ** 2
    z = diffusivity * grid.dt * bend * terms.stiffness / terms.mass
    decay, held, state = np.exp(-z), exprel(-z) / terms.mass, rfft(u[:, places] * signs)
    x = grid.x0 + grid.dx * np.arange(rows.points)
    milstein = is_corrected and Milstein.at(x, rows.model, grid)
    for row in dW:
        load = grid.dt * rows.force(u) + rows.kick(u, row)
        load = load + milstein(u, rows.increments(row), grid.dt) if milstein else load
        state = decay * state + held * rfft(load[:, places] * signs)
        yield (u := irfft(state, places.size)[:, : rows.points])


def _ring(rows: Variants) -> tuple[Indices, Array]:
    """Reflect the points at the walls until they repeat: which point stands where, and its sign."""
    places, signs = np.arange(rows.points), np.ones(rows.points)
    if rows.ends[0] == "periodic":
        return places, signs
    signs[rows.fixed * rows.on_walls] = 0
    left, right = (-1 if end == "dirichlet" else 1 for end in rows.ends)
    back = slice(-2, 0, -1) if rows.on_walls else slice(None, None, -1)
    places, signs = np.r_[places, places[back]], np.r_[signs, right * signs[back]]
    return (places, signs) if left == right else (np.r_[places, places], np.r_[signs, -signs])
