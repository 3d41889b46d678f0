"""Which numbers are taken of u on a wide grid, and the law that the declared noise gives them.

In a short time u is linear in the noise, with F taken along the path without noise. Let e_k be a
mode, G_k(s) its response to a kick of age s, and Q the noise's covariance. By Itô's isometry,

    Cov(u_k, u_l) = θ² ∫ G_k(t − s) G_l(t − s) ⟨F e_k, Q F e_l⟩ ds.

The integral is summed over the grid's steps. F is held fixed in each of a few panels of time.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.wide_grids import crossed_share
from roughwave.solver.arrays import Array, Indices
from roughwave.solver.grid import Grid

_MOST_VIEWED_MODES = 256  # on the narrowest wide grid, the shortest has eight points in a wave
_PLACES = 24  # in x, at which the variance is judged
_PANELS_FOR_AN_F_IN_T = 32  # it may start at 0, and fast modes feel only its last values
_PANELS = 4  # of time, in each of which F is fixed

# Without a boundary, the taper is 0 near the ends, and then rises to 1.
_TAPER_MARGIN = 1.3  # times the distance in which the ends are felt
_TAPER_RISE = 0.2  # of the domain

# Faint modes are judged only together. These margins were chosen on the test solvers.
_FAINT_SHARE = 1e-5  # of the largest mode's noise: a mode that has less is faint
_TAPER_LEAK = 100  # times that share under a taper, through which strong modes leak into others
_ROUNDING_MARGIN = 30  # times the noise of rounding: a mode that has less is faint too


@dataclass(frozen=True)
class View:
    """The numbers that are taken of u: the lowest modes, and then local averages.

    Without a boundary the modes are those of a ring, under a taper that hides the ends.
    """

    problem: Problem
    grid: Grid

    @cached_property
    def basis(self) -> Grid:
        """The grid whose modes are taken."""
        return replace(self.grid, boundary=self.grid.boundary or "periodic")

    @property
    def k(self) -> Array:
        """The wavenumbers of the modes. They are at most the lowest quarter of the grid's."""
        return self.basis.wavenumbers[: min(_MOST_VIEWED_MODES, self.grid.cells // 4)]

    @cached_property
    def taper(self) -> Array:
        """The weight of u at each point."""
        if self.grid.boundary:
            return np.ones(self.grid.nx)
        y = np.linspace(0, 1, self.grid.nx)
        to_an_end = np.minimum(y, 1 - y)
        margin = _TAPER_MARGIN * crossed_share(self.problem, self.grid)
        risen = np.clip((to_an_end - margin) / _TAPER_RISE, 0, 1)
        return np.asarray(np.sin(np.pi / 2 * risen) ** 2)

    @property
    def places(self) -> Indices:
        """The points around which the local averages are taken."""
        return np.asarray((np.arange(_PLACES) + 0.5) / _PLACES * self.grid.nx, int)

    @cached_property
    def shapes(self) -> Array:
        """The modes' values, as [mode, point]."""
        return self.basis.from_modes(np.eye(self.k.size))

    @cached_property
    def averages(self) -> Array:
        """The matrix from the modes to the local averages, as [mode, place].

        An average has a Gaussian weight, whose width is a third of the distance between places.
        """
        blur = np.exp(-((self.k * self.problem.ladder.length / (3 * _PLACES)) ** 2) / 2)
        return np.asarray(self.shapes[:, self.places] * blur[:, None])

    def of(self, u: Array) -> Array:
        """Give the modes of a row, followed by its local averages."""
        modes = self.basis.to_modes(u * self.taper)[: self.k.size]
        return np.append(modes, modes @ self.averages)


@dataclass(frozen=True)
class Expected:
    """The law that the declared noise gives the numbers of a view."""

    view: View
    covariance: Array  # of the modes of u
    gains: Array  # a mode's variance over that of its noise: ∫ G_k(s)² ds
    faint_noise: float  # a mode whose `noise` is not above this is faint

    @staticmethod
    def of(problem: Problem, grid: Grid, epsilon: float) -> "Expected":
        """Compute the law on that grid, for a solver whose relative rounding is `epsilon`."""
        view = View(problem, grid)
        equation = problem.equation
        panels = _PANELS_FOR_AN_F_IN_T if "t" in problem.pde.F.coordinates else _PANELS
        middles = [(2 * panel + 1) * grid.nt // (2 * panels) for panel in range(panels)]
        (noiseless,) = equation.plain(grid, np.zeros((grid.nt, 1)), steps=middles)
        grams = _gram_matrices(view, noiseless, grid.t[middles, None])

        ages = (grid.nt - 0.5 - np.arange(grid.nt)) * grid.dt
        responses = equation.time_scales.impulse(view.k[:, None], ages)
        in_panels = np.split(responses, panels, axis=1)
        parts = [grid.dt * (G @ G.T) * gram for G, gram in zip(in_panels, grams, strict=True)]
        covariance = np.sum(parts, axis=0)
        gains = grid.dt * np.sum(responses**2, axis=1)

        faint_share = _FAINT_SHARE if grid.boundary else _FAINT_SHARE * _TAPER_LEAK
        beside_largest = faint_share * np.max(covariance.diagonal() / gains)
        beside_rounding = _ROUNDING_MARGIN * _noise_of_rounding(view, noiseless, epsilon)
        return Expected(view, covariance, gains, max(beside_largest, beside_rounding))

    @property
    def noise(self) -> Array:
        """Each mode's variance of θ F dW in a unit of time."""
        return np.asarray(self.covariance.diagonal() / self.gains)

    @property
    def clear(self) -> Indices:
        """The indices of the modes that are not faint."""
        return np.flatnonzero(self.noise > self.faint_noise)

    @property
    def local_variances(self) -> Array:
        """The variance of each local average."""
        averages = self.view.averages
        return np.asarray(np.sum(averages * (self.covariance @ averages), axis=0))


def _gram_matrices(view: View, noiseless: Array, times: Array) -> list[Array]:
    """Give θ² ⟨F e_k, Q F e_l⟩ for each panel, from the row of u in its middle."""
    problem, grid = view.problem, view.grid
    noise = problem.equation.noise
    weights = problem.pde.theta * problem.pde.F(noiseless, grid.x, times) * view.taper
    if problem.is_multiplicative or "t" in problem.pde.F.coordinates:
        return [noise.gram(grid, view.shapes * weight) for weight in weights]
    return [noise.gram(grid, view.shapes * weights[0])] * len(weights)


def _noise_of_rounding(view: View, noiseless: Array, epsilon: float) -> float:
    """Give the variance per time of the white noise that moves u by ε·max|u| in each step."""
    grid = view.grid
    kick = epsilon * np.abs(noiseless).max() / view.problem.equation.time_scales.response(grid.dt)
    return float(kick**2 * grid.dx / grid.dt)
