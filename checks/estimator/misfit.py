"""Statistics of how far a batch of paths is from the model. `diagnosis` puts names to them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from roughwave.checks.estimator.artefacts import Artefacts, artefacts
from roughwave.checks.estimator.correlogram import LAGS, NODES, correlogram, nearest_node
from roughwave.checks.estimator.fitting import ParameterFit, lean
from roughwave.checks.estimator.increments import CELLS, inner, peak
from roughwave.checks.estimator.levels import Levels
from roughwave.checks.estimator.subgrid import (
    LOWEST_HURST,
    cell_change,
    kappa,
    resolve,
)
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Cells, Moments
from roughwave.solver.arrays import Array

# The correlations of the mixed increments of white noise and of a smooth field, and those that a
# slight blur adds.
_WHITE = np.prod(np.array([1, -0.5, 0])[np.abs(LAGS)], axis=1)
_SMOOTH = np.ones(len(LAGS))
_BLUR = (np.abs(LAGS).sum(axis=1) == 1).astype(float)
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
    v: Array,
    cells: Cells,
    each: Moments,
    data: Moments,
    tiling: Tiling,
    free: ParameterFit,
    levels: Levels,
) -> Callable[[float | None], Misfit]:
    """As a function of the H that is given. `free` is the fit with H estimated to `data`, which
    are the moments of `each` path, or those of all of them together."""
    hurst = free.hurst
    scheme = artefacts(cells, each.count, tiling, hurst)
    jaggedness = _jaggedness(v)
    squares = cells.increment**2 / each.products[:, :1, None]
    fourth = inner(squares, squares)
    # Variance that F does not explain makes every mean product noisier than the model's.
    kurtosis = fourth / (3 * inner(cells.power, cells.power))
    kurtosis = kurtosis if data is each else kurtosis.mean(keepdims=True)
    root_count = np.sqrt(data.count / np.maximum(kurtosis, 1))
    products = free.resolved.products
    shape = products / products[:, :1] * root_count[:, None]

    rest = _unexplained(tiling)[nearest_node(hurst)]
    extreme = np.sqrt((squares / np.maximum(cells.power, 1)).max(axis=CELLS))
    dominance = squares.max(axis=CELLS) ** 2 / fourth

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
        level = levels.largest(np.maximum(kappa(least, 1), 0) / 2)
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


def _jaggedness(v: Array) -> Array:
    v = v / peak(v)[:, None, None]
    steps = np.maximum(*((np.diff(v, axis=axis) ** 2).mean(axis=CELLS) for axis in CELLS))
    return np.asarray(steps / (v.var(axis=CELLS) + np.finfo(float).tiny))
