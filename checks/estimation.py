"""Estimate θ and H from one observed grid."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from roughwave.checks.diagnosis import Diagnosis
from roughwave.checks.estimators import log_psi, mixed_increments, root_mean_square
from roughwave.checks.fitting import Grid, fit_both, fit_theta
from roughwave.checks.weighting import moments, weigh
from roughwave.solver.errors import InputError, hurst_index, positive
from roughwave.solver.model import Array, Function, evaluate

LEAST_SIDE = 4  # cells: the correlogram reaches two cells each way
LEAST_CELLS = 64  # the paper's coarsest mesh


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What the plots show. Mean squares are relative to the one at scale 1."""

    residuals: Array  # increments over their fitted standard deviation, n1 × n2
    scales: Array  # 1, 2, 4, …: the side of a block, in cells
    mean_squares: Array  # of the blocks' mixed increments
    fitted: Array  # what the fitted model expects of them


@dataclass(frozen=True)
class Estimate:
    """θ and H with their 95% intervals. Do not trust them unless `warnings` is empty."""

    theta: float
    theta_interval: tuple[float, float]
    hurst: float
    hurst_interval: tuple[float, float]
    paper_theta: float
    warnings: tuple[Diagnosis, ...]
    diagnostics: Diagnostics = field(repr=False, compare=False)


def estimate(
    v: ArrayLike, l1: float, l2: float, F: Function = np.tanh, hurst: float | None = None
) -> Estimate:
    """Estimate θ, and H unless it is given, from values on a null mesh of sides l1 × l2."""
    nodes = _nodes(v)
    n1, n2 = nodes.shape[0] - 1, nodes.shape[1] - 1
    grid = Grid(n1, n2, positive("l1", l1) / n1, positive("l2", l2) / n2)
    known = None if hurst is None else hurst_index(hurst)
    f = evaluate("F", F, nodes)
    if not f.any():
        raise InputError("vanishing-F: F(v) is 0, so θ is not identifiable (Remark 4.4).")
    cells = weigh(nodes[None], f[None])
    data = moments(cells)
    fit = fit_both(data, grid) if known is None else fit_theta(data, grid, known)
    size = root_mean_square(mixed_increments(nodes))
    paper = size / root_mean_square(f[:-1, :-1]) / np.exp(log_psi(fit.hurst, grid.h1, grid.h2) / 2)
    scales = 2 ** np.arange(int(math.log2(min(n1, n2))))
    squares = [(root_mean_square(mixed_increments(nodes[::k, ::k])) / size) ** 2 for k in scales]
    residuals = cells.increment[0] / np.sqrt(data.products[0, 0] * (cells.power[0] + 1e-3))
    return Estimate(
        theta=fit.theta.item(),
        theta_interval=(fit.theta_interval[0].item(), fit.theta_interval[1].item()),
        hurst=fit.hurst.item(),
        hurst_interval=(fit.hurst_interval[0].item(), fit.hurst_interval[1].item()),
        paper_theta=paper.item(),
        warnings=(),
        diagnostics=Diagnostics(
            residuals, scales.astype(float), np.array(squares), scales ** (2 * fit.hurst + 1)
        ),
    )


def _nodes(v: ArrayLike) -> Array:
    nodes = np.asarray(v, dtype=float)
    if nodes.ndim != 2 or min(nodes.shape) <= LEAST_SIDE:
        raise InputError(f"small-grid: v has shape {nodes.shape}. Give at least 9 × 9 values.")
    return nodes
