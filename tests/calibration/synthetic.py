"""The decision rule alone, on Gaussian numbers shaped like a real run's measurements."""

from dataclasses import dataclass

import numpy as np

from roughwave.checks.engine.inference import ROUNDS, decide


@dataclass(frozen=True)
class Shape:
    """One measurement at its first round."""

    truth: float
    error: float
    replicates: int
    allowed: tuple
    false_failure: float


def check_verdicts(shapes, runs, rng):
    """Which of `runs` runs of one check pass, and which fail, with all its extra sampling."""
    passed, failed = np.zeros((2, runs), bool)
    sums, squares = np.zeros((2, len(shapes), runs))  # of standardised replicates
    for doublings in range(ROUNDS):
        live = np.flatnonzero(~passed & ~failed)
        all_pass, any_fail = np.ones(live.size, bool), np.zeros(live.size, bool)
        for k, shape in enumerate(shapes):
            count = shape.replicates << doublings
            fresh = count // 2 if doublings else count
            total = np.sqrt(fresh) * rng.standard_normal(live.size)
            sums[k, live] += total
            squares[k, live] += total**2 / fresh + rng.chisquare(fresh - 1, live.size)
            mean, sd = sums[k, live] / count, shape.error * np.sqrt(shape.replicates)
            error = sd * np.sqrt((squares[k, live] / count - mean**2) / (count - 1))
            value = shape.truth + sd * mean
            passes, fails = decide(value, error, count, shape.allowed, shape.false_failure)
            all_pass &= passes
            any_fail |= fails
        passed[live], failed[live] = all_pass, any_fail
    return passed, failed


def run_verdicts(checks, runs, rng):
    """How many runs of all `checks` fail, and how many are left inconclusive."""
    passed, failed = np.ones(runs, bool), np.zeros(runs, bool)
    for shapes in checks:
        passes, fails = check_verdicts(shapes, runs, rng)
        passed &= passes
        failed |= fails
    return int(failed.sum()), int((~passed & ~failed).sum())
