"""What `roughwave.estimate` returns."""

import math
from dataclasses import dataclass, field
from html import escape

from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.solver.arrays import Array


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """What the plots show. Mean squares are in units of the one at scale 1."""

    residuals: Array  # each cell's increment over its fitted standard deviation
    scales: Array  # 1, 2, 4, …: the side of a block, in cells
    mean_squares: Array  # of the blocks' mixed increments
    fitted: Array  # scale^(2H + 1), which is what the model expects of them


@dataclass(frozen=True, repr=False)
class Estimate:
    """θ and H from one field. Do not rely on them unless `warnings` is empty.

    Attributes:
        theta, theta_interval: θ and its 95% interval.
        hurst, hurst_interval: The same for H, never clipped. H and (H, H) where H was given.
        paper_theta: θ̂ of Proposition 4.3, at this `hurst`.
        warnings: Ways in which the data do not fit, each with a `name` and a `message`.
        diagnostics: The `residuals`, and the `scales`, `mean_squares` and `fitted` of a plot.

    Example:
        >>> v = rw.simulate(rw.Model(0.35, u0=np.cos), rw.Mesh(64, 64, 0.5, 0.5, 0.4), seed=1)[0]
        >>> found = rw.estimate(v, l1=0.5, l2=0.5, F=np.ones_like, hurst=0.35)
        >>> [warning.name for warning in found.warnings]
        ['wrong-F']
    """

    theta: float
    theta_interval: tuple[float, float]
    hurst: float
    hurst_interval: tuple[float, float]
    paper_theta: float
    warnings: tuple[Diagnosis, ...]
    diagnostics: Diagnostics = field(compare=False)

    def __repr__(self) -> str:
        lines = [
            f"  {name:<14} {value:<9} {span}".rstrip() for name, value, span in estimate_rows(self)
        ]
        return "\n".join([f"{'Estimate':<26} 95% interval", *lines, *self._remarks()])

    def _repr_html_(self) -> str:
        head = "<tr><th></th><th>Estimate</th><th>95% interval</th></tr>"
        body = "".join(
            "<tr><th>{}</th><td>{}</td><td>{}</td></tr>".format(*r) for r in estimate_rows(self)
        )
        remarks = "".join(f"<p>{escape(line)}</p>" for line in self._remarks())
        return f"<table>{head}{body}</table>{remarks}"

    def _remarks(self) -> list[str]:
        warnings = [f"Warning, {each.name}: {each.message}" for each in self.warnings]
        return warnings or ["No warnings about the fit."]


def estimate_rows(found: Estimate) -> list[tuple[str, str, str]]:
    """Name, value and interval. An H that was given has no interval."""
    theta, low, high, paper = _digits(found.theta, found.theta_interval, found.paper_theta)
    hurst, least, most, _ = _digits(found.hurst, found.hurst_interval, found.hurst)
    given = found.hurst_interval[0] == found.hurst_interval[1]
    return [
        ("theta", theta, f"{low} to {high}"),
        ("H", f"{found.hurst:g}", "") if given else ("H", hurst, f"{least} to {most}"),
        ("paper's theta", paper, ""),
    ]


def _digits(value: float, interval: tuple[float, float], other: float) -> list[str]:
    """Significant digits down to a hundredth or so of the interval's width."""
    share = (interval[1] - interval[0]) / abs(value) if value else math.nan
    digits = min(8, max(3, 2 - math.floor(math.log10(share)))) if 0 < share < math.inf else 4
    return [f"{number:#.{digits}g}".rstrip(".") for number in (value, *interval, other)]
