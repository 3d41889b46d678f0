"""What the deterministic checks share: one tolerance, and the range of H of the energy."""

from roughwave.checks.engine.findings import NotApplicable
from roughwave.checks.engine.inference import Comparison, agrees, between

TOLERANCE = 1e-12  # the quadrature is good to 1e-14, and a closed form to a few roundings


def identity(label: str, integral: float, formula: float) -> Comparison:
    return agrees(label, integral, formula, rel=TOLERANCE, unbiased=False)


def vanishes(label: str, relative: float) -> Comparison:
    return agrees(label, relative, 0, tol=TOLERANCE, unbiased=False)


def bounded(label: str, ratio: float, least: float | None = None) -> Comparison:
    """A quantity over its bound is at most 1. It may reach 1, and so pass it by rounding."""
    return between(label, ratio, least, 1 + TOLERANCE, expected=1, basis="proved-bound")


def rough(hurst: float) -> float:
    if hurst >= 0.5:
        raise NotApplicable("The fractional energy of a step function is finite only for H < ½.")
    return hurst
