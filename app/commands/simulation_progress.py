"""Say how far `roughwave simulate` has refined its lattice, and how far a long job has come."""

import sys
import threading
import time
from datetime import timedelta

from roughwave.solver.jobs import SimulationJob
from roughwave.solver.progress import Progress

_FIRST_WAIT = 3.0  # seconds before the first line. A shorter job prints none
_WAIT_GROWTH = 1.5  # each wait over the one before, so that a long job does not fill its log
_LONGEST_WAIT = 60.0  # seconds


class Reporter(Progress):
    """Print progress as plain lines on the standard error, so that a batch job's log shows it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._done, self._total = 0.0, 0.0
        self._restart_clock()

    def _restart_clock(self) -> None:
        self._began, self._wait = time.monotonic(), _FIRST_WAIT
        self._next_line = self._began + self._wait

    def start(self, job: SimulationJob, replicates: int) -> None:
        """Say which lattice was chosen, and start to time the paths."""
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
        self._wait = min(_WAIT_GROWTH * self._wait, _LONGEST_WAIT)
        self._next_line = now + self._wait
        return now - self._began


def _clock(seconds: float) -> str:
    return str(timedelta(seconds=round(seconds)))


def _say(line: str) -> None:
    print(line, file=sys.stderr, flush=True)
