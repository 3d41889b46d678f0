"""The thing under test, as the machinery of a run sees it.

Each suite of checks asks more of it: see `LatticeSolver`, `GridSolver` and `NoiseFunction`.
"""

import threading
import timeit
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

from roughwave.checks.engine.suites import Suite
from roughwave.solver.arrays import Array


class Subject(ABC):
    suite: ClassVar[Suite]  # the checks that can judge it
    code: ClassVar[Literal["ours", "function", "program"]]  # the last two are the user's

    @property
    def scheme(self) -> str | None:
        """Its name, if it is a built-in scheme."""
        return None

    @abstractmethod
    def trial(self, hurst: float, setting: Any, seed: int, stop: threading.Event) -> Array:
        """One call of middling size, in a plan's `setting`. It depends on the arguments alone."""

    def trial_seconds(self, hurst: float, setting: Any, stop: threading.Event) -> float:
        """The time that one such call takes; NaN if it is too short to measure."""
        return min(timeit.repeat(lambda: self.trial(hurst, setting, 0, stop), number=1, repeat=2))
