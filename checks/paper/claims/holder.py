"""Proposition 2.3: the solution is Hölder continuous of order H in the mean."""

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.slopes import log_log
from roughwave.checks.paper.experiments import remainder_rates
from roughwave.checks.paper.lab import PaperLab

TOLERANCE = 0.03  # room for the next term, which is smaller by the lag over the time
FORMULA = r"\|u(t,x)-u(s,y)\|_{L^p}\leq C\,(|t-s|^H+|x-y|^H)"


def _exponent(lab: PaperLab, direction: str) -> Finding:
    if lab.hurst > 0.5:
        raise NotApplicable(
            "Above H = ½ a smooth term, of relative size lag^(2 − 2H), hides the exponent."
        )
    law = remainder_rates.law(lab, f"L² increments in {direction}", direction, 0.5)
    plot = log_log(f"Increments in {direction}", "lag / √2", "L² norm", [law], lab.hurst)
    return Finding([law.near(lab.hurst, TOLERANCE, "attained-rate")], [plot])


@claim("holder.space", source="Proposition 2.3", formula=FORMULA)
def space(lab: PaperLab) -> Finding:
    """The Hölder exponent in space is H. (The paper proves at least H; equality is measured.)"""
    return _exponent(lab, "space")


@claim("holder.time", source="Proposition 2.3", formula=FORMULA)
def time(lab: PaperLab) -> Finding:
    """The Hölder exponent in time is H. (The paper proves at least H; equality is measured.)"""
    return _exponent(lab, "time")
