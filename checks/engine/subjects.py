"""The thing under test, as the machinery of a run sees it.

Each suite of checks asks more of it: see `LatticeSolver`, `GridSolver` and `NoiseFunction`.
"""

import threading
from abc import ABC, abstractmethod
from typing import Any, ClassVar, Literal

from roughwave.checks.engine.suites import Suite
from roughwave.solver.model import Array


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
