"""The choices that hold for every problem of a study."""

from dataclasses import dataclass
from fractions import Fraction

from roughwave.checks.study.problem.ladder import Refined
from roughwave.solver.terms.calls import Function

# These names are hashed into the seeds of the paths, so users' baselines depend on them.
_STREAMS = {"both": "paths, both", "time": "paths, time", "space": "paths, space"}


@dataclass(frozen=True)
class Settings:
    """What a user chose for the whole study."""

    courant: Fraction
    thorough: bool  # False in the quick profile
    refined: Refined = "both"  # which steps fall from one grid to the next
    own_noise: bool = False  # the solver draws its own noise, and is given no dW
    batch: bool = False  # the solver takes many paths in one call
    order: float | None = None  # the strong order that the solver must reach
    points: str = "nodes"  # where the solver's unknowns lie, as in `Grid`
    functional: Function | None = None  # φ of the weak error, if the user gave one
    energy: float | None = None  # the time up to which the energy is followed

    @property
    def stream(self) -> str:
        """The name that picks the paths of noise of a declared problem."""
        return _STREAMS[self.refined]
