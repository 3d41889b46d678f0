"""Noises that are given by their eigenvalues or by their covariance.

Each is a line spectrum on a ring, of which the interval is a part. Between walls, a Q-Wiener
process is the odd or the even part of the noise on a ring of twice the length.
"""

import math
import re
from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from numbers import Real

import numpy as np
import scipy.fft
import scipy.linalg

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, accepts
from roughwave.solver.grid import Grid
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.embedding import draw_cells
from roughwave.solver.noise.ring import ring_factors
from roughwave.solver.noise.squares import draw_squares
from roughwave.solver.terms.calls import Function, evaluate
from roughwave.solver.terms.formula import Formula, read_formula

SMOOTH = 2.0  # a larger regularity changes no order, and is given as this
_TAIL = np.arange(1 << 12, 1 << 13, 1.0)  # of k; and 16 times as far out
_CHECKED = np.arange(float(1 << 16))
_SAMPLES = 1 << 15  # of a covariance, in the length of the interval
_NEGATIVE = 1e-5  # of the variance: so much negative weight is left out
_LONGEST_RING = 32  # times the interval


@dataclass(frozen=True)
class _Ring:
    turns: int  # its length over the interval's
    weights: Callable[[Array], Array]  # of |m|
    mirror: int = 0  # −1 for the odd part, and 1 for the even part


class Coloured(Noise):
    @abstractmethod
    def ring(self, length: float, boundary: str | None) -> _Ring: ...

    def _require_smooth_enough(self) -> None:
        if (beta := self.regularity) <= 0.25:
            why = "no solution exists" if beta <= 0 else "roughwave needs more than 0.25, as of H"
            raise InputError(
                f"The noise with {self} is too rough: its regularity is {beta:g}, and {why}. "
                "The eigenvalues must grow more slowly than √k."
            )

    def on(self, grid: Grid, rng: np.random.Generator) -> Array:
        parts = 2 if grid.boundary and grid.points != "centres" else 1
        width, step = parts * grid.cells, grid.dx / parts
        mirror, (root, *_) = _factors(self, width, step, grid.boundary)
        ring = draw_cells(
            root * (grid.dt * step) ** 0.5, grid.nt, root.size // 2 if mirror else width, rng
        )
        cells = _part(ring, width, mirror)
        if parts == 1:
            return np.ascontiguousarray(cells)
        inner = cells[:, 1:-1:2] + cells[:, 2::2]
        if grid.on_walls:
            return np.hstack([cells[:, :1], inner, cells[:, -1:]])
        return (
            inner if grid.points == "interior" else np.hstack([cells[:, :1] + cells[:, -1:], inner])
        )

    def squares(
        self, rows: int, width: int, step: float, boundary: str | None, rng: np.random.Generator
    ) -> Iterator[tuple[Array, Array]]:
        mirror, (root, coupling, rest) = _factors(self, width, step, boundary)
        unit = step ** (0.5 - self.regularity)
        factors, drawn = (unit * root, coupling, unit * rest), coupling.size if mirror else width
        for squares, excess in draw_squares(factors, rows, drawn, rng):
            yield _part(squares, width, mirror), _part(excess, width, -mirror)

    def deviation(self, grid: Grid) -> float:
        root = _factors(self, 2 * grid.cells, grid.dx / 2, grid.boundary)[1][0][::2]
        pair = 2 * np.cos(np.pi * np.arange(root.size) / root.size)
        return float(np.linalg.norm(pair * root) * (grid.dt * grid.dx / 2) ** 0.5)

    def variances(self, grid: Grid) -> Array:
        mirror, (root, *_) = _factors(self, grid.cells, grid.dx, grid.boundary)
        lags = scipy.fft.fft(root[::2] ** 2).real * grid.dt * grid.dx
        return np.asarray(lags[0] + (mirror * lags[1::2] if mirror else np.zeros(grid.nx)))

    def spectrum(self, grid: Grid, k: Array) -> Array:
        ring = _ring(self, _length(grid), grid.boundary)
        return ring.weights(np.rint(k * ring.turns * _length(grid) / (2 * np.pi)))

    def gram(self, grid: Grid, shapes: Array) -> Array:
        ring = _ring(self, _length(grid), grid.boundary)
        size = ring.turns * grid.cells
        m = np.arange(size // 2 + 1.0)
        waves = scipy.fft.rfft(shapes * grid.widths, size)
        waves *= np.exp(-2j * np.pi * m * (grid.x0 - grid.left) / (size * grid.dx))
        waves *= np.sqrt(ring.weights(m) * (2 - (m == 0)) / (size * grid.dx))
        parts = {-1: [2**0.5 * waves.imag], 0: [waves.real, waves.imag], 1: [2**0.5 * waves.real]}
        return np.asarray(sum(part @ part.T for part in parts[ring.mirror]))

    def marks(self, grid: Grid) -> list[float]:
        """Sums of its weights, by which to tell it from another noise."""
        weights = _ring(self, _length(grid), grid.boundary).weights(np.arange(256.0))
        return [float(weights @ np.arange(1.0, 257) ** power) for power in (-1, 0, 0.5)]

    def remarks(self, grid: Grid) -> list[str]:
        _ring(self, _length(grid), grid.boundary)
        return []


def _length(grid: Grid) -> float:
    return float(f"{grid.cells * grid.dx:.12g}")  # so that all grids of a study share their ring


def _part(ring: Array, width: int, mirror: int) -> Array:
    return (ring[:, :width] + mirror * ring[:, : width - 1 : -1]) / 2**0.5 if mirror else ring


@lru_cache(maxsize=16)
def _ring(noise: Coloured, length: float, boundary: str | None) -> _Ring:
    return noise.ring(length, boundary)


@lru_cache(maxsize=64)
def _factors(
    noise: Coloured, width: int, step: float, boundary: str | None
) -> tuple[int, tuple[Array, Array, Array]]:
    """On unit squares. The noise on a square of the lattice is √(dt · step) times as large."""
    ring = _ring(noise, float(f"{width * step:.12g}"), boundary)
    return ring.mirror, ring_factors(ring.weights, ring.turns * width)


def _function(name: str, given: object, variable: str) -> Function:
    if isinstance(given, str | Real):
        return read_formula(name, str(given), variable)
    if not (callable(given) and accepts(given, 1)):
        raise InputError(f"{name}={given!r} is not a formula or a function of {variable} alone.")
    return given


def _text(function: object, variable: str) -> str:
    name = getattr(function, "__name__", "")
    return getattr(function, "text", f"{name if name.isidentifier() else 'a function'}({variable})")


@dataclass(frozen=True, init=False)
class QWiener(Coloured):
    """W = Σ √q_k e_k(x) β_k(t), where e_k are the orthonormal eigenfunctions of −∂².

    Fixed ends have sines, for k ≥ 1. Free ends have cosines, for k ≥ 0. A ring has the constant for
    k = 0, and a sine and a cosine for each k ≥ 1. If q_0 is infinite, that mode gets no noise.

    Args:
        eigenvalues: q_k. It is a formula in `k` or in `lam`, the eigenvalue of −∂²; or a vectorised
            function of k; or a sequence that starts at the first mode, and is followed by zeros.

    Example:
        >>> rw.QWiener("lam**-1").regularity
        1.5
    """

    eigenvalues: Function | tuple[float, ...]

    def __init__(self, eigenvalues: str | Function | Sequence[float] | Array) -> None:
        if isinstance(eigenvalues, Sequence | np.ndarray) and not isinstance(eigenvalues, str):
            listed = np.asarray(eigenvalues)
            if listed.ndim != 1 or listed.dtype.kind not in "fiu":
                raise InputError(
                    "eigenvalues must be a formula, a function of k or a list of numbers."
                )
            vars(self)["eigenvalues"] = tuple(listed.astype(float).tolist())
        else:
            variable = "lam" if re.search(r"\blam\b", str(eigenvalues)) else "k"
            vars(self)["eigenvalues"] = _function("eigenvalues", eigenvalues, variable)
        self._require_smooth_enough()

    def __str__(self) -> str:
        if isinstance(q := self.eigenvalues, tuple):
            return (
                f"the eigenvalues {', '.join([*(f'{x:g}' for x in q[:4]), *['…'] * (len(q) > 4)])}"
            )
        return f"the eigenvalues {_text(q, 'k')}"

    def _at(self, k: Array, unit: float, first: int) -> Array:
        """`unit` is the wavenumber of k = 1."""
        if isinstance(q := self.eigenvalues, tuple):
            return _listed(np.append(q, 0.0), np.maximum(k - first, -1))
        with np.errstate(all="ignore"):
            is_in_lam = isinstance(q, Formula) and q.variable == "lam"
            return evaluate("eigenvalues", q, (unit * k) ** 2 if is_in_lam else k)

    @cached_property
    def regularity(self) -> float:
        """s + ½ for a tail like k^−2s."""
        if isinstance(self.eigenvalues, tuple):
            return SMOOTH
        near, far = (float(np.abs(self._at(k, np.pi, 0)).mean()) for k in (_TAIL, 16 * _TAIL))
        if not (near > 0 and 0 < far < math.inf):
            return -math.inf if far == math.inf else SMOOTH
        return min(SMOOTH, round(0.5 + math.log(near / far, 16) / 2, 2)) + 0.0

    def ring(self, length: float, boundary: str | None) -> _Ring:
        if boundary is None:
            raise InputError(
                "Eigenvalues belong to the modes between two ends. Give --boundary dirichlet, "
                "neumann or periodic; or for a noise on the whole line, give --covariance."
            )
        turns, first = 1 + (boundary != "periodic"), int(boundary == "dirichlet")
        unit = 2 * np.pi / (turns * length)
        k, q = _CHECKED[first:], self._at(_CHECKED[first:], unit, first)
        if (bad := ~((q >= 0) & (np.isfinite(q) | (k == 0)))).any():
            at = int(bad.argmax())
            raise InputError(
                f"With {self}, the mode k = {k[at]:g} has the eigenvalue {q[at]:g}. An eigenvalue "
                "is a variance, so it must be finite and not negative."
            )
        if not q[np.isfinite(q)].any():
            raise InputError(f"With {self}, no mode has any noise.")

        def weights(m: Array) -> Array:
            values = self._at(m, unit, first)
            return np.where((m >= first) & np.isfinite(values), np.maximum(values, 0), 0)

        return _Ring(turns, weights, {"dirichlet": -1, "neumann": 1}.get(boundary, 0))

    def remarks(self, grid: Grid) -> list[str]:
        super().remarks(grid)
        is_dropped = grid.boundary != "dirichlet" and np.isinf(self._at(np.zeros(2), 1, 0)[0])
        said = "The eigenvalue for k = 0 is infinite, so the constant mode gets no noise."
        return [said] * bool(is_dropped)

    def trace(self, grid: Grid) -> float:
        q = _ring(self, _length(grid), grid.boundary).weights(_CHECKED)
        tail = q[-64:].mean() * q.size / (2 * self.regularity - 2) if self.has_trace else math.inf
        return float(q[0] + (1 + (grid.boundary == "periodic")) * (q[1:].sum() + tail))


@dataclass(frozen=True, init=False)
class Correlated(Coloured):
    """A stationary noise with E Ẇ(t, x) Ẇ(s, y) = δ(t − s) c(|x − y|).

    On an interval it is the whole line's noise. On a ring, the distance is the shorter way round.

    Args:
        covariance: c, as a formula in `r` or a vectorised function. 1 is one Brownian motion.

    Example:
        >>> rw.Correlated("exp(-r/0.1)").regularity
        1.5
    """

    covariance: Function

    def __init__(self, covariance: float | str | Function) -> None:
        vars(self)["covariance"] = _function("covariance", covariance, "r")
        if not 0 < (variance := self._at(np.zeros(2))[0]) < math.inf:
            raise InputError(
                f"At r = 0, {self} is {variance:g}. It is a variance there, so it must be positive "
                "and finite. For a power of r, or for white noise, give --hurst."
            )

    def __str__(self) -> str:
        return f"the covariance {_text(self.covariance, 'r')}"

    def _at(self, r: Array) -> Array:
        with np.errstate(all="ignore"):
            return evaluate("covariance", self.covariance, r)

    @cached_property
    def regularity(self) -> float:
        """1 + α, where c falls from its peak like r^2α."""
        c = self._at(np.r_[0, 4.0 ** np.arange(-25, 15)])
        falls = 1 - c[1:] / c[0]
        if not (seen := np.flatnonzero(falls[:-1] > 1e-7)).size:
            return SMOOTH
        power = math.log(max(falls[seen[0] + 1] / falls[seen[0]], 1), 4)
        return min(SMOOTH, round(1 + power / 2, 2))

    def regularity_between(self, boundary: str | None) -> float:
        """Between fixed ends, β is at most 3/2.

        A stationary noise does not vanish there. So the variances of its sine modes fall only like
        k^−2, however smooth it is inside.
        """
        return min(self.regularity, 1.5) if boundary == "dirichlet" else self.regularity

    def trace(self, grid: Grid) -> float:
        return float(self._at(np.zeros(2))[0]) * _length(grid)

    def ring(self, length: float, boundary: str | None) -> _Ring:
        """The shortest ring on which the covariance is positive definite."""
        for turns in (
            [1] if boundary == "periodic" else 2 ** np.arange(1, _LONGEST_RING.bit_length())
        ):
            c = self._at(np.linspace(0, turns * length / 2, turns * _SAMPLES // 2 + 1))
            if not np.isfinite(c).all():
                raise InputError(f"At some r up to {turns * length / 2:g}, {self} is not finite.")
            w = scipy.fft.dct(c, 1) * length / _SAMPLES
            if -2 * w[w < 0].sum() <= _NEGATIVE * c[0] * turns * length:
                kept = np.append(np.where(w > 1e-15 * w.max(), w, 0), 0)
                return _Ring(int(turns), partial(_listed, kept))
        least = scipy.linalg.eigvalsh(scipy.linalg.toeplitz(self._at(np.linspace(0, length, 512))))
        if least[0] < -1e-9 * least[-1]:
            raise InputError(f"There is no noise with {self}: that is not positive definite.")
        where = "this ring" if boundary == "periodic" else "any ring that holds this interval"
        raise InputError(
            f"The noise cannot be drawn, since {self} is not positive definite on {where}. Give a "
            "covariance that falls off sooner, or give --eigenvalues."
        )


def _listed(weights: Array, m: Array) -> Array:
    return np.asarray(weights[np.minimum(m, weights.size - 1).astype(int)])
