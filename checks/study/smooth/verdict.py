"""Whether a solver's limit is the true solution. All errors are shares of u's motion.

The limit is wrong if one of these holds:

- in some band of modes, its error less its uncertainty is above the floor of rounding;
- the error at points grows on the finest grids;
- the error at points is large, and has stopped falling.

It is proved right if its error plus its uncertainty is small, and the error at points falls. So an
uncertainty can excuse an error, but it never gives a pass. A limit may be neither of the two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from numpy.linalg import norm

from roughwave.checks.engine.inference import Comparison, between, evidence
from roughwave.checks.study.results.wording import percent
from roughwave.checks.study.smooth.bands import Band
from roughwave.checks.study.smooth.point_errors import PointErrors

# What a pass needs.
MOST_LIMIT_ERROR = 0.01  # the error in the limit with its uncertainty. The manual promises it
_MOST_LEFT = 0.9  # of the error at points after two halvings, which is the order 0.08

# What shows a fault.
_MOST_GROWTH = 1.25  # of the error in one halving; the least wrong power of a step, ½, gives 1.41
_MOST_STALLED_ERROR = 0.25  # at points, if it does not fall. It was chosen on the test solvers

# These choose only the words of a message, and whether finer grids are tried.
_COARSE_FLOOR = MOST_LIMIT_ERROR / 10  # above it, rounding is taken to be what hinders a pass
_SETTLED_RATIO = 10  # a limit has settled if its error is so many times its uncertainty


@dataclass(frozen=True)
class LimitVerdict:
    bands: Sequence[Band]
    at_points: PointErrors
    floor: float  # the error in the limit up to which no solver is called wrong

    @property
    def error(self) -> float:
        """The norm of the error in the limit, over all bands."""
        return float(norm([norm(band.error) for band in self.bands]))

    @property
    def uncertainty(self) -> float:
        """The uncertainty of the limit, over all bands."""
        return float(norm([band.uncertainty for band in self.bands]))

    @property
    def bound(self) -> float:
        """The most that the error in the limit can be, in the bands that right schemes resolve."""
        return float(norm([band.bound for band in self.bands]))

    @property
    def excess(self) -> float:
        """The most by which the error of a band exceeds its uncertainty, or 0."""
        excesses = [float(norm(band.error)) - band.uncertainty for band in self.bands]
        return max(0.0, *excesses)

    @property
    def stalled_error(self) -> float:
        """The error at points if it has stopped falling, or else 0."""
        if self.at_points.left_after(2) > _MOST_LEFT:
            return self.at_points.least
        return 0.0

    @property
    def is_wrong(self) -> bool:
        return (
            self.excess > self.floor
            or self.at_points.growth > _MOST_GROWTH
            or self.stalled_error > _MOST_STALLED_ERROR
        )

    @property
    def is_proved(self) -> bool:
        """Whether there is the evidence that a pass needs. A small fault may still be there."""
        return self.bound <= MOST_LIMIT_ERROR and self.at_points.left_after(2) <= _MOST_LEFT

    @property
    def diverges(self) -> bool:
        """Whether the solver has no limit at all.

        A growing error does not show that alone. It also grows on its way to a wrong limit, if the
        scheme's own error offsets the fault on coarse grids.
        """
        grows = self.at_points.left_after(2) > _MOST_GROWTH
        is_unsettled = self.uncertainty > self.error / _SETTLED_RATIO
        return grows and is_unsettled

    @property
    def is_hidden_by_rounding(self) -> bool:
        """Whether rounding is so large beside u's motion that finer grids would not help."""
        return self.floor > _COARSE_FLOOR

    def comparisons(self, label: str) -> list[Comparison]:
        """State `is_proved` and `is_wrong` as comparisons, for the problem of that label."""
        return [*self._evidence(label), *self._faults(label)]

    def _evidence(self, label: str) -> list[Comparison]:
        if self.is_hidden_by_rounding:
            way_out = "Single precision hides u's motion beside its size. Use double precision."
        else:
            way_out = "Use --profile standard, or a lower --courant."
        return [
            evidence(
                f"error in the limit with its uncertainty, {label}",
                self.bound,
                MOST_LIMIT_ERROR,
                f"The limit ({label}) is known only to {percent(self.bound)}, and a pass needs "
                f"{MOST_LIMIT_ERROR:.0%}. {way_out}",
            ),
            evidence(
                f"error left after two halvings, {label}",
                self.at_points.left_after(2),
                _MOST_LEFT,
                f"The error ({label}) stays at {percent(self.stalled_error)} on the finest grids. "
                f"{way_out}",
            ),
        ]

    def _faults(self, label: str) -> list[Comparison]:
        faults = [
            ("error in the limit less its uncertainty", self.excess, self.floor),
            ("growth of the error in one halving", self.at_points.growth, _MOST_GROWTH),
            ("error that has stopped falling", self.stalled_error, _MOST_STALLED_ERROR),
        ]
        return [
            between(f"{name}, {label}", value, high=most, expected=0)
            for name, value, most in faults
        ]
