"""Proposition 4.1: weighted sums of Y² − σ² shrink like √(h1 h2), whatever the aspect ratio."""

import math

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees
from roughwave.checks.engine.results import Plot
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import log_log, points, power_law
from roughwave.checks.paper.experiments import additive_field as shared
from roughwave.checks.paper.experiments.additive_field import field
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import correlations

SLOPE_TOLERANCE = 0.1  # a rate of M or of m in place of √(h1 h2) is a factor of 8 at 1:64
SIZE_TOLERANCE = 0.15  # 7 standard errors of a root mean square of 1,000 paths
SOURCE = "Proposition 4.1"
FORMULA = (
    r"\left\|\frac{h_1h_2}{\sigma_h^2}\sum_cw_c(Y_c^2-\sigma_h^2)\right\|_{L^p}"
    r"\leq C_p\,|\mathcal{D}|^{1/2}\sup_c\|w_c\|_{L^p}\sqrt{h_1h_2}"
)


def _require_short_memory(lab: PaperLab) -> None:
    if lab.hurst > 0.5:
        raise NotApplicable("The estimate rests on covariances ≤ 0. Above H = ½ they are positive.")


def _norm(lab: PaperLab, a: int, b: int) -> Observed:
    """The left side at p = 2, over |D| and over the weights' root mean square."""
    sample = field(lab)
    return (sample[f"array² {a} {b}"] / sample[f"weight² {a} {b}"]) ** 0.5


def _gaussian_norm(hurst: float, a: int, b: int) -> float:
    """The same for constant weights, exactly: Isserlis' theorem gives it from the covariances."""
    n1, n2 = shared.CELLS // a, shared.CELLS // b
    di, dj = np.ogrid[1 - n1 : n1, 1 - n2 : n2]
    pairs = (n1 - abs(di)) * (n2 - abs(dj))
    return math.sqrt(2 * (pairs * correlations(hurst, a, b, di, dj) ** 2).sum()) / (n1 * n2)


@claim("array.rate", source=SOURCE, formula=FORMULA)
def rate(lab: PaperLab) -> Finding:
    """With random, adapted weights the sum falls like √(h1 h2).
    (The paper proves the bound; that it is attained is measured.)
    """
    _require_short_memory(lab)
    sides = [a for a, b in shared.TILINGS if a == b]
    scales = [side * shared.SIDE for side in sides]
    law = power_law("square cells", scales, [_norm(lab, side, side) for side in sides])
    plot = log_log("The weighted array", "√(h₁h₂)", "L² norm", [law], 1.0)
    return Finding([law.near(1.0, SLOPE_TOLERANCE, "attained-rate")], [plot])


@claim("array.aspect-ratio", source=SOURCE, formula=FORMULA)
def aspect_ratio(lab: PaperLab) -> Finding:
    """At a fixed area of the cell, the sum's size does not grow with the aspect ratio."""
    _require_short_memory(lab)
    shapes = [(a, b) for a, b in shared.TILINGS if a * b == 64]
    scale = 8 / shared.CELLS  # √(h1 h2 / |D|)
    constants = [_norm(lab, a, b) / scale for a, b in shapes]
    comparisons = [
        agrees(
            f"the constant C₂, cells of {a} × {b}",
            constant,
            _gaussian_norm(lab.hurst, a, b) / scale,
            rel=SIZE_TOLERANCE,
            unbiased=False,  # the weights vary between correlated cells, though only a little
            basis="derived",
        )
        for (a, b), constant in zip(shapes, constants, strict=True)
    ]
    series = [points("measured", [b / a for a, b in shapes], constants)]
    return Finding(comparisons, [Plot("The constant by shape", "h₂ / h₁", "C₂", series, True)])


@claim(
    "array.spread",
    source="Proposition 4.1 (proof)",
    formula=r"\operatorname{Var}\sum_cY_c^2=2\sum_{c,d}\mathbb{E}[Y_cY_d]^2",
)
def spread(lab: PaperLab) -> Finding:
    """A path's mean square varies from path to path as much as a Gaussian field's does."""
    _require_short_memory(lab)
    sample = field(lab)
    relative = (sample["variance²"] / sample["variance 1 1"] ** 2 - 1) ** 0.5
    theory = _gaussian_norm(lab.hurst, 1, 1)
    label = "relative SD of a path's mean square"
    # An exact solver has no lattice error to allow for here, and the larger sample resolves half.
    tolerance = SIZE_TOLERANCE / (2 if lab.exact and lab.thorough else 1)
    return Finding([agrees(label, relative, theory, rel=tolerance)])
