"""What the checks of this package get: the means of the units' sums, and how to judge them."""

from dataclasses import dataclass

from roughwave.checks.engine.findings import Undecided
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.unknown_noise.calibration import Calibration
from roughwave.checks.study.unknown_noise.frame import Frame
from roughwave.checks.study.unknown_noise.sums import Sums
from roughwave.checks.study.unknown_noise.tolerances import Tolerances

LONG_MEMORY = (
    "What the declared terms leave of the rows is no fresh noise: it is alike over several steps. "
    "So no term can be tested. That happens if the noise is not drawn anew in each step, if it is "
    "weak beside a wrong term or beside the scheme's own error, or if rows have too few points, "
    "or only some of a wave solver's points."
)


@dataclass(frozen=True)
class Evidence:
    calibration: Calibration
    means: Sums | None  # None if the residual has a long memory
    tolerances: Tolerances

    @property
    def frame(self) -> Frame:
        return self.calibration.frame

    @property
    def problem(self) -> Problem:
        return self.frame.problem

    @property
    def sums(self) -> Sums:
        """The means. If the residual is no fresh noise there are none, and no check can decide."""
        if self.means is None:
            raise Undecided(LONG_MEMORY)
        return self.means
