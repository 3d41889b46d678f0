"""How the noise's strength depends on u, and on x.

The residual's squares under narrow bumps are compared with those of θ F(u) dW along the same rows.
They are grouped by the value of u *before* the step, and by the place. A scheme may smooth the
noise under so narrow a bump, but it does so alike in every group. So only the *contrast* is judged:
the logarithm of the largest ratio of amplitudes over the smallest.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.study.unknown_noise.calibration import GROUPS
from roughwave.checks.study.unknown_noise.evidence import Evidence
from roughwave.checks.study.unknown_noise.fields import LEAST_SQUARED_WEIGHT
from roughwave.checks.study.unknown_noise.tolerances import Judged, finding_of, seen_row

_FAULTLESS_CONTRAST = 0.025  # beside what the mixing of neighbouring cells gives. It is a choice
_LEAST_SHARE = 0.02  # of the noise, that a group must have to be judged

# These choose only the words of a message.
_CLEARLY_LARGER = 1.5  # a contrast that is so many times the other one is taken for its cause
_FLAT = 0.25  # of the declared contrast: a strength that has less is called constant
_DIGITS = 4  # that a plot keeps


@dataclass(frozen=True)
class _Groups:
    """The groups by the value of u, or those by the place. They start at `first` in the sums."""

    evidence: Evidence
    first: int

    @cached_property
    def judged(self) -> list[int]:
        indices = range(self.first, self.first + GROUPS)
        shares = np.array([self.evidence.sums.additive_in_groups[at].value for at in indices])
        return [self.first + int(at) for at in np.flatnonzero(shares > _LEAST_SHARE * shares.sum())]

    def log_ratios(
        self, numerators: list[Observed], denominators: list[Observed]
    ) -> list[Observed]:
        """Give the logarithm of each group's ratio of amplitudes, over that of all the groups.

        Where F is near 0, other errors outweigh the noise. So both sides get a little more.
        """
        total = sum((numerators[at] for at in self.judged), Observed(0.0))
        level = total / sum((denominators[at] for at in self.judged), Observed(0.0))
        logs = []
        for at in self.judged:
            little = self.evidence.sums.additive_in_groups[at] * LEAST_SQUARED_WEIGHT
            logs.append(((numerators[at] / level + little) / (denominators[at] + little)).log() / 2)
        return logs

    @cached_property
    def logs(self) -> list[Observed]:
        return self.log_ratios(self.evidence.sums.in_groups, self.evidence.sums.declared_in_groups)

    def contrast(self, term: str, tolerance: float | None) -> Judged:
        sums = self.evidence.sums
        blurred = self.log_ratios(sums.blurred_in_groups, sums.declared_in_groups)
        faultless = _FAULTLESS_CONTRAST + _contrast(blurred).value
        return Judged(term, _contrast(self.logs), faultless, tolerance, among=GROUPS * (GROUPS - 1))

    @property
    def is_flat(self) -> bool:
        """Whether the noise is about as strong in all groups, though the declared one is not."""
        sums = self.evidence.sums
        own = _contrast(self.log_ratios(sums.in_groups, sums.additive_in_groups))
        declared = _contrast(self.log_ratios(sums.declared_in_groups, sums.additive_in_groups))
        return own.value < _FLAT * declared.value

    def u_of(self, index: int) -> float:
        """Give the mean of u in the group that has that index in the sums."""
        sums = self.evidence.sums
        return float(sums.u_in_groups[index].value / sums.additive_in_groups[index].value)

    @property
    def extremes(self) -> list[tuple[int, float]]:
        """The weakest and the strongest group, each with its ratio of amplitudes."""
        values = [log.value for log in self.logs]
        places = (int(np.argmin(values)), int(np.argmax(values)))
        return [(self.judged[at], math.exp(values[at])) for at in places]


def _contrast(logs: list[Observed]) -> Observed:
    ordered = sorted(logs, key=lambda log: log.value)
    return ordered[-1] - ordered[0]


def weight_finding(evidence: Evidence) -> Finding:
    if evidence.calibration.has_no_noise:
        raise NotApplicable("The rows have next to no noise, and so show nothing of F.")
    by_u, by_place = _Groups(evidence, 0), _Groups(evidence, GROUPS)
    tolerances = evidence.tolerances
    of_u = by_u.contrast("the shape of F", tolerances.weight)
    of_x = by_place.contrast("the noise's spread over x", tolerances.place)

    def cause(failed: list[Judged]) -> str:
        if follows_u(evidence):
            return cause_in_F(evidence)
        if of_x.value.value > _CLEARLY_LARGER * of_u.value.value:
            return _of_places(by_place)
        return f"{cause_in_F(evidence)} Or, since u varies with x: {_of_places(by_place)}"

    lowest, highest = (by_u.u_of(by_u.judged[end]) for end in (0, -1))
    shown = [seen_row(replace(of_u, unit=f"for u from {lowest:.2g} to {highest:.2g}"))]
    found = finding_of([of_u, of_x], tolerances, shown, cause)
    return replace(found, figures=[_plot(by_u), *found.figures])


def follows_u(evidence: Evidence) -> bool:
    """Say whether the noise's error depends clearly more on u than on the place.

    If the noise is as strong everywhere, that is so too: only the declared F then varies.
    """
    by_u, by_place = _Groups(evidence, 0), _Groups(evidence, GROUPS)
    return (
        by_u.is_flat
        or _contrast(by_u.logs).value > _CLEARLY_LARGER * _contrast(by_place.logs).value
    )


def cause_in_F(evidence: Evidence) -> str:
    by_u = _Groups(evidence, 0)
    (weak, least), (strong, most) = by_u.extremes
    seen = (
        f"Beside its mean strength, the noise has {least:.2f} of what is declared where u is near "
        f"{by_u.u_of(weak):.3g}, and {most:.2f} where u is near {by_u.u_of(strong):.3g}."
    )
    if by_u.is_flat:
        return f"F does not follow u, as if it were missing or frozen. {seen}"
    return f"F is another function of u. {seen}"


def _of_places(by_place: _Groups) -> str:
    frame = by_place.evidence.frame
    x = frame.x[frame.bump_centres]
    (weak, least), (strong, most) = by_place.extremes

    def middle(index: int) -> float:
        return float(x[0] + (x[-1] - x[0]) * (index - by_place.first + 0.5) / GROUPS)

    return (
        f"The noise is not spread as declared. Beside its mean strength, it has {least:.2f} of "
        f"that near x = {middle(weak):.2g}, and {most:.2f} near x = {middle(strong):.2g}."
    )


def _plot(by_u: _Groups) -> Plot:
    """Plot |θF| in each group. The solver's is scaled to the declared mean."""
    sums, typical = by_u.evidence.sums, by_u.evidence.problem.scales.weight
    squares = [sums.declared_in_groups[at] / sums.additive_in_groups[at] for at in by_u.judged]
    declared = typical * np.sqrt([square.value for square in squares])
    own = declared * np.exp([log.value for log in by_u.logs])
    bars = 2 * own * [log.error for log in by_u.logs]

    def shown(values: object) -> list[float]:
        return [float(f"{value:.{_DIGITS}g}") for value in np.asarray(values)]

    u = shown([by_u.u_of(at) for at in by_u.judged])
    series = [
        Series("this solver, scaled to the declared mean", u, shown(own), error=shown(bars)),
        Series("declared", u, shown(declared), "dashed"),
    ]
    return Plot("The noise's weight", "u before a step", "|θ F(u)|", series)
