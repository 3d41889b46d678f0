"""Say how far `roughwave simulate` has refined its lattice, and how far a long job has come."""

import sys
import threading
import time
from datetime import timedelta

from roughwave.solver.jobs import SimulationJob
from roughwave.solver.progress import Progress

_FIRST_WAIT = 3.0  # seconds before the first line. A shorter job prints none
_LONGER, _LONGEST_WAIT = 1.5, 60.0  # each wait over the one before, and the most in seconds


class Reporter(Progress):
    """It prints plain lines to the standard error, so that a batch job's log shows them too."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._done, self._total = 0.0, 0.0
        self._restart_clock()

    def _restart_clock(self) -> None:
        self._began, self._wait = time.monotonic(), _FIRST_WAIT
        self._next_line = self._began + self._wait

    def start(self, job: SimulationJob, replicates: int) -> None:
        """The lattice is chosen, and the paths begin."""
        if job.refinement:
            print(job.refinement, flush=True)
        self._total = replicates * job.noise_values
        self._restart_clock()

    def measuring(self) -> None:
        if seconds := self._seconds_if_due():
            _say(f"Measuring how fine the lattice must be: {_clock(seconds)} so far.")

    def stepped(self, work: float) -> None:
        with self._lock:
            self._done += work
            if seconds := self._seconds_if_due():
                share = self._done / self._total
                _say(
                    f"Simulating: {share:.0%} done, about {_clock(seconds / share - seconds)} left."
                )

    def _seconds_if_due(self) -> float | None:
        """The time since the present phase began, if it is time for a line."""
        if (now := time.monotonic()) < self._next_line:
            return None
        self._wait = min(_LONGER * self._wait, _LONGEST_WAIT)
        self._next_line = now + self._wait
        return now - self._began


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
