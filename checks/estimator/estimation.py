"""Estimate θ and H from one observed grid, or refuse with a reason."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.estimator.correlogram import Grid
from roughwave.checks.estimator.diagnosis import ADVICE, Diagnosis, Symptoms, diagnose, explain
from roughwave.checks.estimator.estimators import log_psi, mixed_increments, root_mean_square
from roughwave.checks.estimator.fitting import Fit, fit_both, fit_theta
from roughwave.checks.estimator.misfit import misfit
from roughwave.checks.estimator.observations import observed, require_signal, weights_at
from roughwave.checks.estimator.weighting import Cells, moments, weigh
from roughwave.solver.errors import InputError, hurst_index, positive
from roughwave.solver.model import Array, Function

_FAINTEST = 1e-3  # of a typical cell's weighted F²: keeps a residual finite where F is 0


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What the plots show. Mean squares are in units of the one at scale 1."""

    residuals: Array  # increments over their fitted standard deviation, n1 × n2
    scales: Array  # 1, 2, 4, …: the side of a block, in cells
    mean_squares: Array  # of the blocks' mixed increments
    fitted: Array  # scale^(2H + 1), which is what the model expects of them


@dataclass(frozen=True)
class Estimate:
    """θ and H with their 95% intervals. Do not rely on them unless `warnings` is empty."""

    theta: float
    theta_interval: tuple[float, float]
    hurst: float
    hurst_interval: tuple[float, float]  # (H, H) where H was given
    paper_theta: float  # θ̂ of Proposition 4.3, at this `hurst`
    warnings: tuple[Diagnosis, ...]
    diagnostics: Diagnostics = field(repr=False, compare=False)


@dataclass(frozen=True)
class Assessment:
    """All that `estimate` rests on, for a batch of paths."""

    given: float | None
    fit: Fit
    free: Fit  # with H estimated
    symptoms: Symptoms
    cells: Cells


def estimate(
    v: ArrayLike, l1: float, l2: float, F: Function = np.tanh, hurst: float | None = None
) -> Estimate:
    """Estimate θ, and H unless it is given, from the values of u on a null mesh.

    `v` has shape (n1 + 1, n2 + 1), as from `solve`. Its first axis spans the length `l1` along one
    characteristic and its second `l2` along the other. `F` is the equation's, without θ.

    Data that fit the model badly get named `warnings`. Where no number would mean anything, the
    result is an InputError, a ValueError whose message starts with the name of the cause.

    Paths of `scheme="paper"` need 4 substeps or more. With fewer θ is off by up to 5%, and no
    warning can tell.
    """
    l1, l2 = positive("l1", l1), positive("l2", l2)
    given = None if hurst is None else hurst_index(hurst)
    nodes, precision = observed(v)
    n1, n2 = nodes.shape[0] - 1, nodes.shape[1] - 1
    grid = Grid(n1, n2, positive("l1 / n1", l1 / n1), positive("l2 / n2", l2 / n2))
    # Data far from the model can make any step overflow or divide by 0. That ends in a refusal.
    with np.errstate(all="ignore"):
        return _estimate(nodes, precision, grid, F, given)


def _estimate(v: Array, precision: float, grid: Grid, F: Function, given: float | None) -> Estimate:
    f = weights_at(v, F)
    size = require_signal(v, precision)
    log_paper = math.log(size) - np.log(root_mean_square(f[:-1, :-1]))
    (found,) = assess(v[None], f[None], grid, (given,))
    fit, cells, warnings = found.fit, found.cells, explain(found.symptoms, found.free)
    if found.symptoms.refused.item():
        raise InputError(f"{warnings[0].name}: {warnings[0].message}")
    if np.isnan(fit.log_theta).item():
        raise InputError(f"poor-fit: {ADVICE['poor-fit']}")
    (low, high), (least, most) = fit.theta_interval, fit.hurst_interval
    if not 0 < low.item() <= high.item() < math.inf:
        raise InputError(
            f"out-of-scale: θ is about 1e{fit.log_theta.item() / math.log(10):.0f}, and its "
            "interval is beyond floating point. Change the units of v, F, l1 or l2."
        )
    log_unit = log_psi(fit.hurst, grid.h1, grid.h2) / 2
    sigma = np.exp(fit.log_theta + log_unit - cells.log_unit).item()
    paper = np.exp(log_paper - log_unit).item() if np.isfinite(log_paper) else 0.0
    return Estimate(
        theta=fit.theta.item(),
        theta_interval=(low.item(), high.item()),
        hurst=fit.hurst.item(),
        hurst_interval=(least.item(), most.item()),
        paper_theta=paper,
        warnings=warnings,
        diagnostics=_diagnostics(v, cells, sigma, fit.hurst.item()),
    )


def assess(v: Array, f: Array, grid: Grid, givens: Sequence[float | None]) -> list[Assessment]:
    """A batch of paths and F on them, for each H that may be given. None has H estimated."""
    cells = weigh(v, f)
    data = moments(cells, grid)
    if not np.isfinite(data.products).all():  # no two cells with weight at some lag
        raise InputError(f"vanishing-F: {ADVICE['vanishing-F']}")
    free, found = fit_both(data, grid), []
    for given in givens:
        symptoms = diagnose(misfit(v, cells, data, grid, free, given), data, free, grid, given)
        fit = free if given is None else fit_theta(data, grid, given)
        found.append(Assessment(given, fit, free, symptoms, cells))
    return found


def _diagnostics(v: Array, cells: Cells, sigma: float, hurst: float) -> Diagnostics:
    # Two blocks a side at least: a single increment says nothing of a mean square.
    scales = 2 ** np.arange(int(math.log2(min(v.shape) - 1)))
    sizes = np.array([root_mean_square(mixed_increments(v[::k, ::k] / 4)) for k in scales])
    return Diagnostics(
        residuals=cells.increment[0] / (sigma * np.sqrt(np.maximum(cells.power[0], _FAINTEST))),
        scales=scales.astype(float),
        mean_squares=(sizes / sizes[0]) ** 2,
        fitted=scales.astype(float) ** (2 * hurst + 1),
    )
