"""The choices that hold for every problem of a study."""

from dataclasses import dataclass
from fractions import Fraction

from roughwave.checks.study.problem.ladder import Refined
from roughwave.solver.terms.calls import Function

_STREAMS = {"both": "paths, both", "time": "paths, time", "space": "paths, space"}


@dataclass(frozen=True)
class Settings:
    """What a user chose for the whole study."""

    courant: Fraction
    thorough: bool
    refined: Refined = "both"
    own_noise: bool = False
    order: float | None = None  # that the solver must reach
    points: str = "nodes"
    functional: Function | None = None  # φ of the weak error, if the user gave one
    energy: float | None = None  # the time up to which the energy is followed

    @property
    def stream(self) -> str:
        return _STREAMS[self.refined]
