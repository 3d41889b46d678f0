"""A noise that is given by its variance q_k in each eigenfunction of −∂²."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.noise.coloured import SMOOTH, Coloured, as_function, as_text
from roughwave.solver.noise.ring import RingSpectrum, listed
from roughwave.solver.terms.calls import Function, evaluate
from roughwave.solver.terms.formula import Formula

_LEAST_REGULARITY = 0.25  # as for H: below it, F(u) times the noise has no meaning
_TAIL = np.arange(1 << 12, 1 << 13, 1.0)  # the k from which the decay is read
_FURTHER = 16  # the decay is read against so many times those k
_CHECKED = np.arange(float(1 << 16))  # the k whose eigenvalues are looked at one by one
_LAST_CHECKED = 64  # their mean stands for the last eigenvalue, since they may oscillate
_JUMP = 2  # the ratio of two neighbouring eigenvalues that is no longer a smooth change
_NEGLIGIBLE = 1e-9  # of the largest eigenvalue
_MIRRORS = {"dirichlet": -1, "neumann": 1, "periodic": 0}  # sines are odd, and cosines even
_SHOWN = 4  # eigenvalues of a list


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
            numbers = np.asarray(eigenvalues)
            if numbers.ndim != 1 or numbers.dtype.kind not in "fiu":
                raise InputError(
                    "eigenvalues must be a formula, a function of k or a list of numbers."
                )
            vars(self)["eigenvalues"] = tuple(numbers.astype(float).tolist())
        else:
            variable = "lam" if re.search(r"\blam\b", str(eigenvalues)) else "k"
            vars(self)["eigenvalues"] = as_function("eigenvalues", eigenvalues, variable)
        if (beta := self.regularity) <= _LEAST_REGULARITY:
            why = "no solution exists" if beta <= 0 else "roughwave needs more than 0.25, as of H"
            raise InputError(
                f"The noise with {self} is too rough: its regularity is {beta:g}, and {why}. "
                "The eigenvalues must grow more slowly than √k."
            )

    def __str__(self) -> str:
        if not isinstance(self.eigenvalues, tuple):
            return f"the eigenvalues {as_text(self.eigenvalues, 'k')}"
        shown = [f"{q:g}" for q in self.eigenvalues[:_SHOWN]]
        if len(self.eigenvalues) > _SHOWN:
            shown.append("…")
        return f"the eigenvalues {', '.join(shown)}"

    def _at(self, k: Array, unit: float, first: int) -> Array:
        """q_k, where k = 1 has the wavenumber `unit`, and the modes start at k = `first`."""
        if isinstance(q := self.eigenvalues, tuple):
            return listed(np.append(q, 0.0), np.maximum(k - first, -1))
        with np.errstate(all="ignore"):
            is_in_lam = isinstance(q, Formula) and q.variable == "lam"
            return evaluate("eigenvalues", q, (unit * k) ** 2 if is_in_lam else k)

    @cached_property
    def regularity(self) -> float:
        """β = s + ½, for eigenvalues that fall like k^−2s."""
        if isinstance(self.eigenvalues, tuple):
            return SMOOTH
        near = float(np.abs(self._at(_TAIL, np.pi, 0)).mean())
        far = float(np.abs(self._at(_FURTHER * _TAIL, np.pi, 0)).mean())
        if far == math.inf:
            return -math.inf
        if not (near > 0 and far > 0):  # the spectrum is cut off
            return SMOOTH
        beta = 0.5 + math.log(near / far, _FURTHER) / 2
        return min(SMOOTH, round(beta, 2)) + 0.0  # which turns −0.0 into 0.0

    def ring(self, length: float, boundary: str | None) -> RingSpectrum:
        if boundary is None:
            raise InputError(
                "Eigenvalues belong to the modes between two ends. Give --boundary dirichlet, "
                "neumann or periodic; or for a noise on the whole line, give --covariance."
            )
        turns = 1 if boundary == "periodic" else 2
        first = 1 if boundary == "dirichlet" else 0
        unit = 2 * np.pi / (turns * length)
        self._require_variances(_CHECKED[first:], self._at(_CHECKED[first:], unit, first))

        def weights(m: Array) -> Array:
            q = self._at(m, unit, first)
            return np.where((m >= first) & np.isfinite(q), np.maximum(q, 0), 0)

        return RingSpectrum(turns, weights, _MIRRORS[boundary], _last_jump(weights(_CHECKED)))

    def _require_variances(self, k: Array, q: Array) -> None:
        is_allowed = (q >= 0) & (np.isfinite(q) | (k == 0))
        if not is_allowed.all():
            at = int(is_allowed.argmin())
            raise InputError(
                f"With {self}, the mode k = {k[at]:g} has the eigenvalue {q[at]:g}. An eigenvalue "
                "is a variance, so it must be finite and not negative."
            )
        if not q[np.isfinite(q)].any():
            raise InputError(f"With {self}, no mode has any noise.")

    def remarks(self, grid: Grid) -> list[str]:
        self.ring_of(grid)
        if grid.boundary != "dirichlet" and np.isinf(self._at(np.zeros(2), 1, 0)[0]):
            return ["The eigenvalue for k = 0 is infinite, so the constant mode gets no noise."]
        return []

    def trace(self, grid: Grid) -> float:
        if not self.has_trace:
            return math.inf
        q = self.ring_of(grid).weights(_CHECKED)
        # Beyond K the eigenvalues fall like k^(1 − 2β), so their sum is q_K · K / (2β − 2).
        rest = q[-_LAST_CHECKED:].mean() * q.size / (2 * self.regularity - 2)
        modes_of_each_k = 2 if grid.boundary == "periodic" else 1
        return float(q[0] + modes_of_each_k * (q[1:].sum() + rest))


def _last_jump(q: Array) -> int:
    """The last k at which the eigenvalues jump, as where a spectrum is cut off; or 0."""
    larger, smaller = np.maximum(q[:-1], q[1:]), np.minimum(q[:-1], q[1:])
    jumps = np.flatnonzero((larger > _JUMP * smaller) & (larger > _NEGLIGIBLE * q.max()))
    return int(jumps[-1]) + 1 if jumps.size else 0
