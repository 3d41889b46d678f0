"""Statistics of how far a batch of paths is from the model. `diagnosis` puts names to them."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import ndtr

from roughwave.checks.estimator.artefacts import Artefacts, artefacts
from roughwave.checks.estimator.correlogram import (
    LAGS,
    NODES,
    Correlogram,
    correlogram,
    nearest_node,
)
from roughwave.checks.estimator.fitting import ParameterFit, lean
from roughwave.checks.estimator.increments import CELLS, inner, peak
from roughwave.checks.estimator.subgrid import (
    LOWEST_HURST,
    cell_change,
    kappa,
    resolve,
    stripe_variance,
)
from roughwave.checks.estimator.tiling import SIDES, Tiling
from roughwave.checks.estimator.weighting import Cells, Moments
from roughwave.solver.model import Array

WAVES = 3  # cosines in the level of v, on which the squared increments are regressed
# The correlations of the mixed increments of white noise and of a smooth field, and those that a
# slight blur adds.
_WHITE = np.prod(np.array([1, -0.5, 0])[np.abs(LAGS)], axis=1)
_SMOOTH = np.ones(len(LAGS))
_BLUR = (np.abs(LAGS).sum(axis=1) == 1).astype(float)
_SQUARE_CAP = 16  # four standard deviations: one wild value is no evidence about F
_SUBGRID_ERROR = 0.15  # of g: the lag, which the regression on the level leaves in, as it does κ
_DOUBT = 1.3  # standard errors, from the end of H's 95% interval to the tests' own level


@dataclass(frozen=True)
class Misfit:
    """One value for each path. Those marked z are standard normal where the model holds."""

    noise: Array  # z: the correlations lean toward those of white noise
    smoothness: Array  # the larger z: toward those of a smooth field, or of a blurred one
    hurst: Array  # z: toward a larger H than the one given; 0 if none is
    correlogram: Array  # χ² of all correlations, on len(LAGS) − 2 degrees of freedom
    beside: Array  # the mean correlation of cells that share a side
    above: Array  # that of a cell with the one on top of it, which the model makes 0
    level: Array  # the largest |z| of the regressions on the level of v
    extreme: Array  # the largest increment, in standard deviations
    dominance: Array  # the largest increment's share of the sum of fourth powers
    change: Array  # F's squared change across a cell, over F²
    excess: Array  # what the roughness adds to F² at the H given; 0 if none is
    scheme: Artefacts | None
    jaggedness: Array  # squared steps of v over its variance: 2 for independent values


def misfit(
    v: Array, cells: Cells, data: Moments, tiling: Tiling, free: ParameterFit, given: float | None
) -> Misfit:
    """`free` is the fit with H estimated, which is made even where it is given."""
    hurst = free.hurst
    scheme = artefacts(cells, data.count, tiling, hurst)
    jaggedness, ranks = _jaggedness(v), _ranks(v, tiling)
    squares = cells.increment**2 / data.products[:, :1, None]
    fourth = inner(squares, squares)
    # Variance that F does not explain makes every mean product noisier than the model's.
    kurtosis = fourth / (3 * inner(cells.power, cells.power))
    root_count = np.sqrt(data.count / np.maximum(kurtosis, 1))
    products = free.resolved.products
    shape = products / products[:, :1] * root_count[:, None]

    model, node = correlogram(NODES, tiling), nearest_node(hurst)
    rest = _unexplained(model, [model.mean, model.slope])[node]
    toward, excess = np.zeros_like(hurst), np.zeros_like(hurst)
    if given is not None:
        known = resolve(data, tiling, np.full_like(hurst, given))
        ends = [lean(each, data, tiling, given) for each in (known.products, known.frozen)]
        excess = known.excess
        toward = np.clip(0, np.minimum(*ends), np.maximum(*ends))  # no law between them fits
        toward *= root_count / np.sqrt(data.count) / (1 + np.maximum(excess, 0))
    least = np.maximum(free.hurst_interval[0] - _DOUBT * free.hurst_error, LOWEST_HURST)
    least = least if given is None else np.full_like(hurst, given)
    left_in = _SUBGRID_ERROR + np.maximum(kappa(least, 1), 0) / 2
    extreme = np.sqrt((squares / np.maximum(cells.power, 1)).max(axis=CELLS))
    dominance = squares.max(axis=CELLS) ** 2 / fourth
    np.minimum(squares, _SQUARE_CAP, out=squares)
    return Misfit(
        noise=_score(rest, _WHITE, shape),
        smoothness=np.maximum(_score(rest, _SMOOTH, shape), _score(rest, _BLUR, shape)),
        hurst=toward,
        correlogram=np.einsum("pa,pab,pb->p", shape, rest, shape),
        beside=products @ _BLUR / (2 * products[:, 0]),
        above=products[:, LAGS.tolist().index([1, 1])] / products[:, 0],
        level=_level(ranks, cells, tiling, squares, model.redundancy[node], hurst, left_in),
        extreme=extreme,
        dominance=dominance,
        change=cell_change(data, tiling, hurst),
        excess=excess,
        scheme=scheme,
        jaggedness=jaggedness,
    )


def _unexplained(model: Correlogram, fitted: list[Array]) -> Array:
    """The precision matrices, less their parts along the fitted directions."""
    design = np.stack(fitted, axis=-1)
    pull = model.precision @ design
    back = pull.swapaxes(1, 2)
    return np.asarray(model.precision - pull @ np.linalg.solve(back @ design, back))


def _score(precision: Array, direction: Array, shape: Array) -> Array:
    pull = precision @ direction
    return np.asarray((pull * shape).sum(axis=1) / np.sqrt(pull @ direction))


def _ranks(v: Array, tiling: Tiling) -> Array:
    """The level of v around each cell, spread about evenly over (0, 1)."""
    level = tiling.corner_mean(v / peak(v)[:, None, None])
    level = uniform_filter(level, tiling.window(3), axes=CELLS)
    level -= level.mean(axis=CELLS, keepdims=True)
    level /= level.std(axis=CELLS, keepdims=True) + np.finfo(float).tiny
    return np.asarray(ndtr(level, out=level))


def _level(
    ranks: Array,
    cells: Cells,
    tiling: Tiling,
    squares: Array,
    redundancy: Array,
    hurst: Array,
    left_in: Array,
) -> Array:
    """Under the right F, the weighted squares do not depend on the level of v."""
    total = cells.power.sum(axis=CELLS)
    scale = total / squares.sum(axis=CELLS)
    left, right = (tiling.corner(cells.f, *side) for side in SIDES)
    largest, first = np.zeros_like(total), np.cos(math.pi * ranks)
    cosine, before = np.ones(1), first
    for _ in range(WAVES):  # cos(kπ·rank), by Chebyshev's recurrence
        cosine, before = 2 * first * cosine - before, cosine
        wave = cosine - (inner(cosine, cells.power) / total)[:, None, None]
        score = scale * inner(wave, squares)
        variance = 2 * redundancy * np.einsum("pij,pij,pij,pij->p", wave, wave, *[cells.power] * 2)
        wave *= cells.weight
        variance += (left_in * inner(wave, (left - right) ** 2)) ** 2
        variance += stripe_variance(hurst) * _stripes(wave, cells.f, tiling)
        largest = np.maximum(largest, np.abs(score) / np.sqrt(variance + np.finfo(float).tiny))
    return np.asarray(largest)


def _stripes(weight: Array, f: Array, tiling: Tiling) -> Array:
    """Squared weighted sums of the second differences of F², over each stripe."""
    total = np.zeros(len(f))
    for side in SIDES:
        total += (_weighted_bends(weight, f, tiling, side) ** 2).sum(axis=1)
    return total


def _weighted_bends(weight: Array, f: Array, tiling: Tiling, side: tuple[int, int]) -> Array:
    bends = tiling.second_differences(f**2, side)
    bends *= tiling.pairs(weight, *side)[1]
    return tiling.stripe_sums(bends, side)


def _jaggedness(v: Array) -> Array:
    v = v / peak(v)[:, None, None]
    steps = np.maximum(*((np.diff(v, axis=axis) ** 2).mean(axis=CELLS) for axis in CELLS))
    return np.asarray(steps / (v.var(axis=CELLS) + np.finfo(float).tiny))
