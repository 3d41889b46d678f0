"""Admit a user's grid of values, or say what is wrong with it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from roughwave.checks.estimator.diagnosis import ADVICE
from roughwave.checks.estimator.increments import overall_size, peak
from roughwave.checks.estimator.tiling import Tiling
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, positive, refusal
from roughwave.solver.terms.calls import Function, evaluate

LEAST_SIDE = 4  # cells: the correlogram reaches two cells each way
LEAST_CELLS = 64  # the paper's coarsest mesh
_LAST_PLACES = (
    2  # units in the last place of the largest value: half a unit at each of four corners
)
SINGLE_SERIES = (
    "This is a single series, and θ cannot be estimated from one: that needs u at many times and "
    "at many positions."
)


def paths_of(v: ArrayLike, pooled: bool) -> "np.ma.MaskedArray[Any, Any]":
    """Return `v` with its paths along the first axis. Refuse it unless it holds real matrices."""
    try:
        values: np.ma.MaskedArray[Any, Any] = np.ma.asarray(v)
    except (TypeError, ValueError) as error:
        raise refusal(
            "not-a-grid", "v is not a matrix. Give rows of numbers, all of one length."
        ) from error
    allowed_ndims = (2, 3) if pooled else (2,)
    if values.ndim not in allowed_ndims or not values.size:
        message = f"v has shape {values.shape}. Give one path, as a matrix."
        if values.ndim == 1:
            message += f" {SINGLE_SERIES}"
        elif values.ndim == 3 and not pooled:
            message += " To pool several, give pooled=True."
        raise refusal("not-a-grid", message)
    if values.dtype.kind not in "fiu":
        kind = {"c": "complex", "U": "text", "S": "text"}.get(values.dtype.kind, values.dtype.name)
        raise refusal("not-a-grid", f"v holds {kind} values. Give real numbers.")
    if min(values.shape[-2:]) == 1 < max(values.shape[-2:]):
        raise refusal("small-grid", f"v has shape {values.shape}. {SINGLE_SERIES}")
    return values if values.ndim == 3 else values[None]


def mesh_cells(shape: tuple[int, ...], l1: float, l2: float) -> Tiling:
    n1, n2 = shape[0] - 1, shape[1] - 1
    if min(n1, n2) < LEAST_SIDE or n1 * n2 < LEAST_CELLS:
        raise refusal(
            "small-grid",
            f"v has {n1 + 1} × {n2 + 1} values. An estimate needs {LEAST_SIDE + 1} "
            f"or more each way and {LEAST_CELLS} cells in all, as in 9 × 9 values.",
        )
    return Tiling(n1, n2, positive("l1 / n1", l1 / n1), positive("l2 / n2", l2 / n2))


def finite_values(values: "np.ma.MaskedArray[Any, Any]") -> tuple[Array, float]:
    """As finite floats, and the relative precision in which they were given."""
    if np.ma.is_masked(values):
        _, where = _first(np.ma.getmaskarray(values))
        raise refusal("missing-value", f"{where} is masked. Fill the gap or crop the grid.")
    # One layout, because the order of a sum's terms shows in its last digit.
    with np.errstate(over="ignore"):
        nodes = np.ascontiguousarray(values.data, dtype=float)
    if not np.isfinite(nodes).all():
        at, where = _first(~np.isfinite(nodes))
        raise refusal("missing-value", f"{where} is {nodes[at]}. Fill the gap or crop the grid.")
    stored = np.finfo(values.dtype if values.dtype.kind == "f" else float).eps
    return nodes, max(float(stored), float(np.finfo(float).eps))


def weights_at(v: Array, F: Function) -> Array:
    """F(v), which must be finite, and not 0 everywhere."""
    if not callable(F):
        raise InputError(f"F={F!r} is not callable. Give a vectorised function, such as np.tanh.")
    f = evaluate("F", F, v)
    if not np.isfinite(f).all():
        at, where = _first(~np.isfinite(f))
        raise refusal(
            "wrong-F", f"F({v[at]:.6g}) is {f[at]}, at {where}. F must be finite on all the data."
        )
    if not f.any():
        raise refusal("vanishing-F", ADVICE["vanishing-F"])
    return f


def require_signal(v: Array, precision: float, tiling: Tiling) -> float:
    """The root mean square of the mixed increments, which must be more than rounding."""
    size = 4 * overall_size(tiling.increments(v / 4))
    if size <= _LAST_PLACES * precision * peak(v).max():
        raise refusal(
            "smooth-data",
            "Every mixed increment is 0 to within rounding, as for a wave without "
            "noise, so θ is not identifiable. Give noisy data, with all of their digits.",
        )
    return size


def _first(bad: NDArray[np.bool_]) -> tuple[tuple[int, int, int], str]:
    k, i, j = map(int, np.unravel_index(bad.argmax(), bad.shape))
    place = f"row {i + 1}, column {j + 1} (v[{i}, {j}])"
    if len(bad) > 1:
        place += f" of path {k + 1}"
    return (k, i, j), place
