"""Fit averages of the residual by linear least squares, and say how uncertain the result is.

On each grid the model is

    residual = Σ coefficient · column + Σ γ · absorber + scatter.

The scatter is what no column explains, and its size σ is taken from the fit with all columns. An
absorber may be hard to tell from a term, as δ⁴u is from δ²u where u is one sine. So each γ is held
to its natural size: the fit makes |scatter/σ|² + |γ/size|² least. That sum is called the *misfit*.

The averages overlap, and their scatter is partly systematic. So the deviations that follow from
this model are no standard errors, and an uncertainty is a generous multiple of one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.linalg import norm
from scipy.linalg import block_diag, solve_triangular

from roughwave.solver.arrays import Array, Indices

DEVIATIONS = 4  # in an uncertainty

# The deviation to which an absorber's coefficient is held. DEVIATIONS times it is 1, and no usual
# scheme has more: backward Euler's takes u_xx one whole step late.
_SIZE_OF_AN_ABSORBER = 0.25
_SIZE_OF_A_HARMLESS_TERM = 0.5  # the coefficient that Milstein's term has
_MOST_GROWTH = 2  # of that size, where the residual is small
_ROUNDS_OF_GROWTH = 2
_ROUNDING = 1e-9  # of the terms' size. An exact fit counts so much as scatter, and no less
_WIDEST_COEFFICIENT = 1e3  # a coefficient that the data do not decide has this deviation


@dataclass(frozen=True)
class System:
    """The averages on one grid. Each array has a row for each test function on each path."""

    residual: Array
    columns: Mapping[str, Array]  # of each candidate, as [row, column]
    absorbers: Array  # [row, column]
    size: float  # the RMS of the terms of which the residual is the difference
    harmless: tuple[str, ...] = ()  # candidates whose coefficients are held, as an absorber's are
    # The residual over the smallest declared term. A term may be that many times too large, and
    # then so are its differences. So the absorbers' sizes may grow by that much more.
    excess: float = 0.0
    least_scatter: float = 0.0  # where too few averages could not show the scatter
    least_sizes: Array | float = _SIZE_OF_AN_ABSORBER

    def blunted(self, least_scatter: float) -> "System":
        """Give this system with more scatter. Large absorbers, which it has shown, stay large."""
        sizes = self.absorber_sizes if self.has_large_absorbers else self.least_sizes
        return replace(self, least_scatter=least_scatter, least_sizes=sizes)

    def widths(self, name: str) -> Array:
        """Give the deviations to which a candidate's coefficients are held.

        Unless it is harmless, they are far wider than any coefficient that the residual needs.
        """
        lengths = norm(self.columns[name], axis=0)
        if name in self.harmless:
            return np.full(lengths.size, _SIZE_OF_A_HARMLESS_TERM)
        needed = np.divide(norm(self.residual), lengths, np.zeros_like(lengths), where=lengths > 0)
        return np.asarray(_WIDEST_COEFFICIENT * np.maximum(1, needed))

    @property
    def scatter(self) -> float:
        """σ, the RMS of what the fit with all columns leaves."""
        return self._scatter_and_sizes[0]

    @property
    def absorber_sizes(self) -> Array:
        """The size to which each γ is held."""
        return self._scatter_and_sizes[1]

    @property
    def has_large_absorbers(self) -> bool:
        """Whether some γ is larger than any right scheme has it."""
        return bool(self.absorber_sizes.max() > DEVIATIONS * _SIZE_OF_AN_ABSORBER)

    @cached_property
    def _scatter_and_sizes(self) -> tuple[float, Array]:
        """Start from the fit in which nothing is held, and let σ and the sizes grow as they must.

        A term that is a hundred times too large has differences that are as much too large. So a
        size grows where the data ask for that, but no further than the residual explains.
        """
        columns = np.hstack([*self.columns.values(), self.absorbers])
        left, freedom = _left_by_a_free_fit(columns, self.residual)
        scatter = max(left / freedom**0.5, _ROUNDING * self.size, self.least_scatter)

        widths = np.hstack([self.widths(name) for name in self.columns])
        sizes = np.broadcast_to(self.least_sizes, self.absorbers.shape[1])
        largest = _SIZE_OF_AN_ABSORBER * (_MOST_GROWTH + self.excess)
        for _ in range(_ROUNDS_OF_GROWTH):
            held = np.diag(scatter / np.append(widths, sizes))
            coefficients, _ = _least_squares(columns, self.residual, held)
            two_deviations = np.abs(coefficients[widths.size :])  # may be needed, and no more
            sizes = np.clip(two_deviations / 2, sizes, largest)
            left = float(norm(self.residual - columns @ coefficients))
            scatter = max(scatter, left / self.residual.size**0.5)
        return scatter, sizes


@dataclass(frozen=True)
class Fit:
    """The coefficients of some candidates. Those of one candidate stand together, grid by grid."""

    names: tuple[str, ...]
    coefficients: Array
    root: Array  # R, such that the coefficients have the covariance R·Rᵀ
    places: Mapping[str, Indices]  # the indices of each candidate's coefficients, as [grid, column]
    misfit: float

    def sum_of(self, weights: Mapping[str, Array], grid: int = 0) -> tuple[Array, Array]:
        """Give Σ weights[name] @ coefficients on one grid, and the uncertainty of each entry."""
        indices = np.hstack([self.places[name][grid] for name in weights])
        matrix = np.hstack(list(weights.values()))
        deviations = norm(matrix @ self.root[indices], axis=1)
        return matrix @ self.coefficients[indices], DEVIATIONS * deviations

    def on_each_grid(self, name: str) -> tuple[Array, Array]:
        """Give the coefficient of a candidate that has one column, and a root as for `root`."""
        indices = self.places[name][:, 0]
        return self.coefficients[indices], self.root[indices]


class Regression:
    """The systems of some grids, with their absorbers taken out, ready for many small fits.

    Every grid has its own coefficients for the candidates. The grids of one group share those of
    the absorbers, since a scheme has the same weights on all grids of one Courant number. An error
    that falls with the step is so told from one that stays, as in Richardson's extrapolation.
    """

    def __init__(self, systems: Sequence[System], groups: Sequence[int] = (0,)) -> None:
        self.rows = sum(system.residual.size for system in systems)
        absorbers, held = _shared_absorbers(systems, groups)
        blocks = {
            name: block_diag(*(system.columns[name] / system.scatter for system in systems))
            for name in systems[0].columns
        }
        residual = np.hstack([system.residual / system.scatter for system in systems])

        self._grids = len(systems)
        self._widths = {name: np.hstack([each.widths(name) for each in systems]) for name in blocks}
        stops = np.cumsum([block.shape[1] for block in blocks.values()])
        self._indices = dict(zip(blocks, np.split(np.arange(stops[-1]), stops[:-1]), strict=True))

        # After a QR factorisation, the rows below those of the absorbers no longer involve them.
        top = np.column_stack([absorbers, *blocks.values(), residual])
        bottom = np.pad(held, ((0, 0), (0, top.shape[1] - held.shape[1])))
        count = absorbers.shape[1]
        self._reduced = _triangle(np.vstack([top, bottom]))[count:, count:]

    @cached_property
    def least_misfit(self) -> float:
        """The misfit of the fit with every candidate."""
        return self.fit(list(self._indices)).misfit

    def fit(self, names: Sequence[str]) -> Fit:
        """Fit those candidates, and keep all the others as they are declared."""
        residual = self._reduced[:, -1]
        if not names:
            return Fit((), np.zeros(0), np.zeros((0, 0)), {}, float(residual @ residual))
        columns = self._reduced[:, np.hstack([self._indices[name] for name in names])]
        widths = np.hstack([self._widths[name] for name in names])
        coefficients, triangle = _least_squares(columns, residual, np.diag(1 / widths))

        places = {}
        start = 0
        for name in names:
            count = self._indices[name].size
            places[name] = start + np.arange(count).reshape(self._grids, -1)
            start += count
        root = solve_triangular(triangle, np.eye(start), check_finite=False)
        left = residual - columns @ coefficients
        misfit = float(norm(left) ** 2 + norm(coefficients / widths) ** 2)
        root *= max(1, misfit / self.rows) ** 0.5  # a fit that leaves more is less certain
        return Fit(tuple(names), coefficients, root, places, misfit)


def _shared_absorbers(systems: Sequence[System], groups: Sequence[int]) -> tuple[Array, Array]:
    """Give the absorbers' columns over all grids, and the matrix that holds them to their sizes."""
    blocks = []
    sizes = []
    for group in dict.fromkeys(groups):
        rows = []
        members = []
        for system, own_group in zip(systems, groups, strict=True):
            if own_group == group:
                rows.append(system.absorbers / system.scatter)
                members.append(system.absorber_sizes)
            else:
                rows.append(np.zeros_like(system.absorbers))
        blocks.append(np.vstack(rows))
        sizes.append(np.max(members, axis=0))
    return np.hstack(blocks), np.diag(1 / np.hstack(sizes))


def _left_by_a_free_fit(columns: Array, values: Array) -> tuple[float, int]:
    """Give the norm of what the columns cannot explain, and its degrees of freedom."""
    lengths = norm(columns, axis=0)
    scaled = columns[:, lengths > 0] / lengths[lengths > 0]
    coefficients, _, rank, _ = np.linalg.lstsq(scaled, values, rcond=_ROUNDING)
    return float(norm(values - scaled @ coefficients)), max(1, values.size - int(rank))


def _triangle(matrix: Array) -> Array:
    return np.asarray(np.linalg.qr(matrix, mode="r"))


def _least_squares(columns: Array, values: Array, held: Array) -> tuple[Array, Array]:
    """Make |values − columns·c|² + |held·c|² least. Give c, and the triangle of the QR factors."""
    count = columns.shape[1]
    stacked = np.block([[columns, values[:, None]], [held, np.zeros((count, 1))]])
    reduced = _triangle(stacked)
    triangle = reduced[:count, :count]
    return solve_triangular(triangle, reduced[:count, -1], check_finite=False), triangle
