"""Independent paths of one equation, taken as one field."""

import numpy as np
from scipy.special import bdtrc

from roughwave.checks.estimator.diagnosis import Flags, Symptoms
from roughwave.checks.estimator.weighting import Moments
from roughwave.solver.arrays import Array

_FALSE_ALARM = 0.002  # of one test on one good path, with room for its approximations
_CHANCE = 0.001  # below this, so many paths with one symptom are no chance
_APART = 6  # standard errors, by which the size of a path's increments may be off the others'
_FEWEST_FOR_SCATTER = 8  # paths: the median deviation of fewer is too uncertain
_DEVIATION_PER_MEDIAN = 1.5  # a normal law's standard deviation over its median absolute deviation


def pooled(each: Moments) -> Moments:
    """A path counts as much as its cells do."""
    shares, unit = each.count / each.count.sum(), each.log_unit.max(keepdims=True)

    def mean(values: Array, power: int = 1) -> Array:
        return np.asarray(np.tensordot(shares**power, values, 1)[None])

    return Moments(
        products=mean(each.products * np.exp(2 * (each.log_unit - unit))[:, None]),
        log_unit=unit,
        count=each.count.sum(keepdims=True),
        curvature=mean(each.curvature),
        roughness=mean(each.roughness),
        roughness_scatter=mean(each.roughness_scatter, 2),
        stripes=mean(each.stripes, 2),
        rise=mean(each.rise),
        rise_score=each.rise_score.sum(keepdims=True),
        rise_slope=each.rise_slope.sum(keepdims=True),
        rise_variance=each.rise_variance.sum(keepdims=True),
    )


def shared(symptoms: Symptoms, each: Moments) -> Symptoms:
    """Keep the symptoms that more paths have than chance explains.

    The symptom "unlike-paths" is added if the size of one path's increments stands out.
    """

    def is_common(flags: Flags) -> Flags:
        seen = np.broadcast_to(flags, each.count.shape).sum()
        return np.array([bdtrc(seen - 1, each.count.size, _FALSE_ALARM) < _CHANCE])

    sizes = np.log(each.products[:, 0]) + 2 * each.log_unit
    away = np.abs(sizes - np.median(sizes))
    error = 2 * np.sqrt(2 / each.count)
    if away.size >= _FEWEST_FOR_SCATTER:
        # Long memory and F's roughness add to the scatter, and only the paths show how much.
        error = np.maximum(error, _DEVIATION_PER_MEDIAN * np.median(away))
    named = {name: is_common(flags) for name, flags in symptoms.named.items()}
    return Symptoms(
        named | {"unlike-paths": (away > _APART * error).any(keepdims=True)},
        is_common(symptoms.refused) & np.any([*named.values()]),
    )
