"""Estimate θ and H from one observed grid, or refuse with a reason."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.estimator import pooling
from roughwave.checks.estimator.admission import (
    finite_values,
    mesh_cells,
    paths_of,
    require_signal,
    weights_at,
)
from roughwave.checks.estimator.diagnosis import ADVICE, Symptoms, diagnose, explain
from roughwave.checks.estimator.fitting import ParameterFit, fit_both, fit_theta, with_rivals
from roughwave.checks.estimator.grid_cells import grid_cells
from roughwave.checks.estimator.increments import overall_size, root_mean_square
from roughwave.checks.estimator.levels import levels_of
from roughwave.checks.estimator.misfit import misfit
from roughwave.checks.estimator.orientation import CLEAR_LEAD, lead_of_columns
from roughwave.checks.estimator.paper_statistics import log_psi
from roughwave.checks.estimator.result import Diagnostics, Estimate
from roughwave.checks.estimator.second_opinion import revised_refusal, revised_warnings
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Cells, moments, weigh
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError, hurst_index, positive, refusal
from roughwave.solver.terms.calls import Function, require_function_of_u

_FAINTEST = 1e-3  # of a typical cell's weighted F²: keeps a residual finite where F is 0


@dataclass(frozen=True)
class Assessment:
    """All that `estimate` rests on, for a batch of paths."""

    given: float | None
    fit: ParameterFit
    free: ParameterFit  # with H estimated
    symptoms: Symptoms


def estimate(
    v: ArrayLike,
    l1: float | None = None,
    l2: float | None = None,
    F: Function | None = None,
    hurst: float | None = None,
    *,
    dt: float | None = None,
    dx: float | None = None,
    speed: float = 1.0,
    time_axis: int | None = None,
    pooled: bool = False,
) -> Estimate:
    """Estimate θ, and H unless it is given, from one observed field.

    Args:
        v: The values of u, as from `solve`: on a null mesh, or as a grid whose rows are times
            and whose columns are positions.
        l1, l2: For a null mesh, the lengths that its two axes span along the characteristics.
        F: The equation's coefficient, without θ. It is required: np.ones_like is additive noise.
        hurst: H, if it is known.
        dt, dx: For a grid, its steps.
        speed: For a grid, the speed c of the waves in u_tt = c² u_xx + θ F(u) Ẇ.
        time_axis: For a grid, 0 if its rows are surely the times, or 1 if its columns are. By
            default the rows are, but the data are refused if they clearly fit the other way.
        pooled: v holds independent paths along its first axis, as from `simulate`. They give one
            estimate. Its `diagnostics` are those of the first path.

    Returns:
        θ and H with their intervals. Data that fit the model badly get named `warnings`. Paths of
        `scheme="paper"` on a null mesh need 4 substeps or more: with fewer θ is off by up to 5%,
        and no warning can tell.

    Raises:
        InputError: Where no number would mean anything. Its `name` is that of the cause.

    Example:
        >>> model, mesh = rw.Model(0.35, theta=2.0, u0=np.cos), rw.Mesh(64, 64, 0.5, 0.5, 0.1)
        >>> v = rw.simulate(model, mesh, seed=1)[0]
        >>> round(rw.estimate(v, l1=0.5, l2=0.5, F=np.tanh, hurst=0.35).theta, 1)
        2.0
    """
    if not (l1 is None) == (l2 is None) != (dt is None) == (dx is None):
        raise InputError("Give l1 and l2 for a null mesh, or dt and dx for a time-by-space grid.")
    if F is None:
        raise InputError(
            "Give F, the noise's coefficient, since θ depends on it: F=np.ones_like for additive "
            "noise, or F=np.tanh for the paper's model."
        )
    if callable(F):
        require_function_of_u("F", F, "`estimate`")
    if time_axis not in (None, 0, 1):
        raise InputError(f"time_axis={time_axis!r} is unknown. Use 0 for rows, or 1 for columns.")
    if dt is None and (positive("speed", speed) != 1 or time_axis):
        raise InputError("A null mesh has the speed 1 and no axis of time. Give dt and dx.")
    sides = None if l1 is None else (positive("l1", l1), positive("l2", l2))
    given = None if hurst is None else hurst_index(hurst)
    try:
        values = paths_of(v, pooled)
        tiling = None if sides is None else mesh_cells(values.shape[1:], *sides)
        nodes, precision = finite_values(values)
        # Data far from the model can make any step overflow or divide by 0. That ends in a refusal.
        with np.errstate(all="ignore"):
            if tiling is not None:
                return _estimate(nodes, precision, tiling, F, given)
            # In the time c·t waves have speed 1, and the noise's strength is θ / c^1.5.
            steps = positive("speed", speed) * positive("dt", dt), positive("dx", dx)
            nodes = _turned(nodes) if time_axis else nodes
            try:
                found = _on_grid(nodes, precision, steps, F, given, time_axis is not None)
            except InputError as error:
                raise revised_refusal(error, nodes[0]) from error.__cause__
            return _scaled(revised_warnings(found, nodes[0]), float(np.power(speed, 1.5)))
    except MemoryError:
        raise refusal(
            "out-of-memory",
            "The estimate needs about 100 bytes of memory for each value, and "
            "there are not that many free. Use a part of the data.",
        ) from None


def _on_grid(
    u: Array,
    precision: float,
    steps: tuple[float, float],
    F: Function,
    given: float | None,
    is_oriented: bool,
) -> Estimate:
    def of(nodes: Array) -> Estimate:
        used, tiling = grid_cells(nodes, *steps)
        return _estimate(used, precision, tiling, F, given)

    grid_cells(u, *steps)  # a fault of the steps comes before all others
    other, lead = None, 0.0 if is_oriented else lead_of_columns(u, steps, F, given)
    with suppress(InputError):
        other = of(_turned(u)) if lead > 0 else None
    if other is None or other.warnings:
        return of(u)
    if lead > CLEAR_LEAD:
        raise refusal("orientation", ADVICE["orientation"])
    found = of(u)  # the data cannot tell, so the intervals hold for both
    theta, hurst = (
        found.theta_interval + other.theta_interval,
        found.hurst_interval + other.hurst_interval,
    )
    return replace(
        found, theta_interval=(min(theta), max(theta)), hurst_interval=(min(hurst), max(hurst))
    )


def _turned(u: Array) -> Array:
    return np.ascontiguousarray(u.swapaxes(1, 2))


def _scaled(found: Estimate, factor: float) -> Estimate:
    low, high = found.theta_interval
    if not 0 < factor * low <= factor * high < math.inf:
        raise refusal(
            "out-of-scale",
            "At this speed, θ is beyond floating point. Change the units of time or of length.",
        )
    return replace(
        found,
        theta=factor * found.theta,
        theta_interval=(factor * low, factor * high),
        paper_theta=factor * found.paper_theta,
    )


def _estimate(
    v: Array, precision: float, tiling: Tiling, F: Function, given: float | None
) -> Estimate:
    f = weights_at(v, F)
    size = require_signal(v, precision, tiling)
    log_paper = math.log(size) - np.log(overall_size(tiling.corner(f, 0, 0)))
    cells = weigh(v, f, tiling)
    del f
    (found,) = assess(v, cells, tiling, (given,), pool=len(v) > 1)
    fit, warnings = found.fit, explain(found.symptoms, found.free)
    if found.symptoms.refused.item():
        raise refusal(warnings[0].name, warnings[0].message)
    if np.isnan(fit.log_theta).item():
        raise refusal("poor-fit", ADVICE["poor-fit"])
    (low, high), (least, most) = fit.theta_interval, fit.hurst_interval
    if not 0 < low.item() <= high.item() < math.inf:
        raise refusal(
            "out-of-scale",
            f"θ is about 1e{fit.log_theta.item() / math.log(10):.0f}, and its "
            "interval is beyond floating point. Change the units of v, F or the lengths.",
        )
    log_unit = log_psi(fit.hurst, tiling.h1, tiling.h2) / 2
    sigma = np.exp(fit.log_theta + log_unit - cells.log_unit[0]).item()
    paper = np.exp(log_paper - log_unit).item() if np.isfinite(log_paper) else 0.0
    return Estimate(
        theta=fit.theta.item(),
        theta_interval=(low.item(), high.item()),
        hurst=fit.hurst.item(),
        hurst_interval=(least.item(), most.item()),
        paper_theta=paper,
        warnings=warnings,
        diagnostics=_diagnostics(v[0], tiling, cells, sigma, fit.hurst.item()),
    )


def assess(
    v: Array, cells: Cells, tiling: Tiling, givens: Sequence[float | None], pool: bool = False
) -> list[Assessment]:
    """A batch of paths and their cells, for each H that may be given. None has H estimated.

    With `pool`, the result is that of a batch of one path which holds them all.
    """
    data = each = moments(cells, tiling)
    if not np.isfinite(data.products).all():  # no two cells with weight at some lag
        raise refusal("vanishing-F", ADVICE["vanishing-F"])
    data = pooling.pooled(each) if pool else each
    free, found = fit_both(data, tiling), []
    levels = levels_of(v, cells, each, tiling, free.hurst)
    levels = levels.summed() if pool else levels
    free = with_rivals(free, data, tiling, levels)
    misfit_at = misfit(v, cells, each, data, tiling, free, levels)
    for given in givens:
        symptoms = diagnose(misfit_at(given), data, free, tiling, given)
        symptoms = pooling.shared(symptoms, each) if pool else symptoms
        fit = free if given is None else fit_theta(data, tiling, given)
        found.append(Assessment(given, fit, free, symptoms))
    return found


def _diagnostics(v: Array, tiling: Tiling, cells: Cells, sigma: float, hurst: float) -> Diagnostics:
    # Two blocks a side at least: a single increment says nothing of a mean square.
    extent = np.subtract(v.shape, (tiling.rows, tiling.columns))  # of one cell
    scales = 2 ** np.arange(int(math.log2(((np.array(v.shape) - 1) // extent).min())))

    def size(nodes: Array) -> Array:
        rows, columns = np.subtract(nodes.shape, extent).tolist()
        return root_mean_square(replace(tiling, rows=rows, columns=columns).increments(nodes / 4))

    sizes = np.array([size(v[::k, ::k]) for k in scales])
    return Diagnostics(
        residuals=cells.increment[0] / (sigma * np.sqrt(np.maximum(cells.power[0], _FAINTEST))),
        scales=scales.astype(float),
        mean_squares=(sizes / sizes[0]) ** 2,
        fitted=scales.astype(float) ** (2 * hurst + 1),
    )
