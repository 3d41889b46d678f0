"""What can go wrong in a user's code, or in the machinery around it."""

import shutil
from pathlib import Path

from roughwave.solver.errors import InputError


class SolverFault(Exception):
    """The solver broke its contract. The message is the diagnosis."""

    kept: Path | None = None  # a folder that the message points to

    def discard(self) -> None:
        """For a fault that will not be shown."""
        if self.kept:
            shutil.rmtree(self.kept, ignore_errors=True)


class Hung(SolverFault):
    """It passed its time limit. Every later check would wait as long."""


class Missing(SolverFault):
    """It found no module or no file. On another machine, that need not be its fault."""


class RunAborted(InputError):
    """The machinery failed, not a check: nothing can be said of the solver."""
