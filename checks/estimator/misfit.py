"""Statistics of how far a batch of paths is from the model. `diagnosis` puts names to them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np
from scipy.ndimage import uniform_filter
from scipy.special import ndtr

from roughwave.checks.estimator.artefacts import Artefacts, artefacts
from roughwave.checks.estimator.correlogram import LAGS, NODES, correlogram, nearest_node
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
    v: Array, cells: Cells, data: Moments, tiling: Tiling, free: ParameterFit
) -> Callable[[float | None], Misfit]:
    """As a function of the H that is given. `free` is the fit with H estimated."""
    hurst = free.hurst
    scheme = artefacts(cells, data.count, tiling, hurst)
    jaggedness, cosine = _jaggedness(v), _cosine_of_rank(v, tiling)
    squares = cells.increment**2 / data.products[:, :1, None]
    fourth = inner(squares, squares)
    # Variance that F does not explain makes every mean product noisier than the model's.
    kurtosis = fourth / (3 * inner(cells.power, cells.power))
    root_count = np.sqrt(data.count / np.maximum(kurtosis, 1))
    products = free.resolved.products
    shape = products / products[:, :1] * root_count[:, None]

    node = nearest_node(hurst)
    rest, redundancy = _unexplained(tiling)[node], correlogram(NODES, tiling).redundancy[node]
    extreme = np.sqrt((squares / np.maximum(cells.power, 1)).max(axis=CELLS))
    dominance = squares.max(axis=CELLS) ** 2 / fourth
    np.minimum(squares, _SQUARE_CAP, out=squares)
    score, variance, bias = _regressions(cosine, cells, tiling, squares, redundancy, hurst)

    for_any_hurst = partial(
        Misfit,
        noise=_score(rest, _WHITE, shape),
        smoothness=np.maximum(_score(rest, _SMOOTH, shape), _score(rest, _BLUR, shape)),
        correlogram=np.einsum("pa,pab,pb->p", shape, rest, shape),
        beside=products @ _BLUR / (2 * products[:, 0]),
        above=products[:, LAGS.tolist().index([1, 1])] / products[:, 0],
        extreme=extreme,
        dominance=dominance,
        change=cell_change(data, tiling, hurst),
        scheme=scheme,
        jaggedness=jaggedness,
    )

    def at(given: float | None) -> Misfit:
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
        spread = np.sqrt(variance + (left_in * bias) ** 2 + np.finfo(float).tiny)
        level = (np.abs(score) / spread).max(axis=0)
        return for_any_hurst(hurst=toward, level=level, excess=excess)

    return at


@lru_cache(maxsize=16)
def _unexplained(tiling: Tiling) -> Array:
    """The precision matrix at each node, less its parts along the two fitted directions."""
    model = correlogram(NODES, tiling)
    design = np.stack([model.mean, model.slope], axis=-1)
    pull = model.precision @ design
    back = pull.swapaxes(1, 2)
    return np.asarray(model.precision - pull @ np.linalg.solve(back @ design, back))


def _score(precision: Array, direction: Array, shape: Array) -> Array:
    pull = precision @ direction
    return np.asarray((pull * shape).sum(axis=1) / np.sqrt(pull @ direction))


def _cosine_of_rank(v: Array, tiling: Tiling) -> Array:
    """cos(π·rank). The rank is v's level around each cell, spread about evenly over (0, 1)."""
    level = tiling.corner_mean(v / peak(v)[:, None, None])
    level = uniform_filter(level, tiling.window(3), axes=CELLS)
    level -= level.mean(axis=CELLS, keepdims=True)
    level /= level.std(axis=CELLS, keepdims=True) + np.finfo(float).tiny
    ndtr(level, out=level)
    level *= math.pi
    return np.asarray(np.cos(level, out=level))


def _waves(cosine: Array) -> Iterator[Array]:
    """cos(kπ·rank) for k up to WAVES, but for a factor and a constant. They share one array."""
    wave = cosine.copy()
    yield wave
    yield np.square(cosine, out=wave)
    np.square(cosine, out=wave)
    wave -= 0.75
    yield np.multiply(wave, cosine, out=wave)


def _regressions(
    cosine: Array, cells: Cells, tiling: Tiling, squares: Array, redundancy: Array, hurst: Array
) -> Array:
    """Under the right F, the weighted squares do not depend on the level of v.

    For each wave and path: the score, its variance, and its bias per unit of F's squared change.
    """
    total = cells.power.sum(axis=CELLS)
    scale, per_stripe = total / squares.sum(axis=CELLS), stripe_variance(hurst)
    left, right = (tiling.corner(cells.f, *side) for side in SIDES)
    found = []
    for _, wave in zip(range(WAVES), _waves(cosine), strict=True):
        wave -= (inner(wave, cells.power) / total)[:, None, None]
        score = scale * inner(wave, squares)
        variance = 2 * redundancy * inner(*[wave * cells.power] * 2)
        wave *= cells.weight
        variance += per_stripe * sum(_stripes(wave, cells.f, tiling, side) for side in SIDES)
        found.append([score, variance, inner(wave, (left - right) ** 2)])
    return np.array(found).swapaxes(0, 1)


def _stripes(weight: Array, f: Array, tiling: Tiling, side: tuple[int, int]) -> Array:
    """Squared weighted sums of the second differences of F², over the stripes across that side."""
    bends = tiling.second_differences(f**2, side)
    bends *= tiling.pairs(weight, *side)[1]
    return np.asarray((tiling.stripe_sums(bends, side) ** 2).sum(axis=1))


def _jaggedness(v: Array) -> Array:
    v = v / peak(v)[:, None, None]
    steps = np.maximum(*((np.diff(v, axis=axis) ** 2).mean(axis=CELLS) for axis in CELLS))
    return np.asarray(steps / (v.var(axis=CELLS) + np.finfo(float).tiny))
