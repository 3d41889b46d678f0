"""Log-log slopes whose standard errors come from the replicates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from roughwave.checks.engine.inference import Comparison, agrees, between
from roughwave.checks.engine.results import Basis, Plot, Series, SlopeFit
from roughwave.checks.engine.samples import Observed

_RIDGE = 1e-24  # keeps the fit defined for a solver whose output does not vary at all


@dataclass(frozen=True)
class PowerLaw:
    """values ≈ exp(intercept) · scales^slope."""

    label: str
    scales: Sequence[float]
    values: Sequence[Observed]
    slope: Observed
    intercept: float
    fit: SlopeFit

    def near(self, expected: float, tol: float, basis: Basis) -> Comparison:
        # A slope at finite scales is the limit's only up to corrections of higher order.
        comparison = agrees(f"slope, {self.label}", self.slope, expected, tol=tol, unbiased=False)
        return replace(comparison, fit=self.fit, basis=basis)

    def at_least(self, bound: float, tol: float, basis: Basis) -> Comparison:
        comparison = between(f"slope, {self.label}", self.slope, bound - tol, expected=bound)
        return replace(comparison, fit=self.fit, basis=basis)


def power_law(
    label: str, scales: Sequence[float], values: Sequence[Observed], *, weighted: bool = True
) -> PowerLaw:
    """GLS at fixed scale on the logarithms, which is WLS where the levels share no paths.

    Where the points need not lie on a line, weights from the sample would decide which slope is
    meant. Without `weighted` it is that of ordinary least squares.
    """
    from statsmodels.regression.linear_model import GLS, OLS  # it takes a second to import

    logs = [value.log() for value in values]
    covariance = np.array([[a.covariance(b) for b in logs] for a in logs])
    y = np.array([entry.value for entry in logs])
    if not (np.isfinite(y).all() and np.isfinite(covariance).all()):
        return PowerLaw(label, scales, values, Observed(math.nan), 0.0, SlopeFit(len(y), 0.0, 1.0))
    covariance += np.diag(_RIDGE + 1e-12 * covariance.diagonal())
    design = np.column_stack([np.ones(len(y)), np.log(scales)])
    best = GLS(y, design, covariance, hasconst=True).fit()
    line = best if weighted else OLS(y, design, hasconst=True).fit()
    # The slope is needed as a combination of the levels, so that it carries their errors along.
    weights = line.model.pinv_wexog[1] @ line.model.whiten(np.eye(len(y)))
    slope = sum((entry * w for entry, w in zip(logs, weights, strict=True)), Observed(0.0))
    fit = SlopeFit(len(y), float(best.ssr), float(special.chdtrc(len(y) - 2, best.ssr)))
    return PowerLaw(label, scales, values, slope, float(line.params[0]), fit)


def points(label: str, x: Sequence[float], values: Sequence[Observed]) -> Series:
    """Measured values with 95% error bars."""
    y, bars = [v.value for v in values], [1.96 * v.error for v in values]
    return Series(label, [float(position) for position in x], y, "points", bars)


def log_log(
    title: str, x: str, y: str, laws: Sequence[PowerLaw], theory: float, kind: str = "bound"
) -> Plot:
    """Each law's points and fitted line, and a line of slope `theory` through a coarsest one."""
    series = []
    for law in laws:
        ends = [float(min(law.scales)), float(max(law.scales))]
        fitted = [math.exp(law.intercept) * end**law.slope.value for end in ends]
        series += [
            points(law.label, law.scales, law.values),
            Series(f"fit: slope {law.slope.value:.3f}", ends, fitted, "line"),
        ]
    first = laws[0]
    ends = [float(min(first.scales)), float(max(first.scales))]
    anchor = first.values[list(first.scales).index(ends[1])].value
    guide = [anchor * (end / ends[1]) ** theory for end in ends]
    series.append(Series(f"{kind}: slope {theory:.3g}", ends, guide, "dashed"))
    return Plot(title, x, y, series, log_x=True, log_y=True)
