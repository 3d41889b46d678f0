"""The evidence for the bound of `simulate`: jobs that are drawn at random from its flags.

The command chooses each job's lattice. Its mean, variance and squared increments at every output
time are compared with exact sums of modes. Where none are known, or the sample is too small to
tell, they are compared with a much finer lattice on the same noise. `tox -e jobs` gives the counts.
"""

import argparse
import contextlib
import io
import math
import secrets
import shlex
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from functools import partial
from unittest import mock

import numpy as np

from roughwave.cli import main as roughwave
from roughwave.solver.errors import InputError
from roughwave.solver.progress import SILENT
from tests.calibration.drawn_jobs import drawn_job
from tests.calibration.finer_lattices import finer, paired

BOUND = 0.05
SURE = 3.5  # standard errors beyond the bound make a job wrong
CLEAR = 2  # standard errors inside the bound end the sampling
COARSE = 0.025  # with a larger standard error, a job is not counted as within the bound
ROUNDING = 1e-20  # of the mean square of u or of u0, as in the manual
FEWEST_PATHS, MOST_PATHS = 16, 30_000
TRUSTED_PATHS = 64  # with fewer, the standard errors are too uncertain to end the sampling
BATCH_PATHS, BATCH_VALUES = 4096, 2e7  # they bound a batch's memory
VALUES_A_SECOND = {"wave": 5e7, "heat": 1e7}  # roughly
QUANTITIES = ("mean", "variance", "increments in space", "increments in time")


class Planned(Exception):
    """It stops the command once that has chosen its lattice."""


def planned(job):
    """The solver's own plan of the job; or None, and the command's refusal."""
    said = io.StringIO()
    with (
        mock.patch("roughwave.solver.paths.run", side_effect=Planned) as run,
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(said),
        contextlib.suppress(Planned),
        tempfile.TemporaryDirectory() as folder,
    ):
        roughwave(["simulate", *job.words(), f"--out={folder}/paths.npz"])
        return None, said.getvalue().splitlines()[-1]
    return run.call_args.args[0], ""


def squares_of(u):
    """(path, time, 4): the means over x of u², of each path's share of Var u, and of the squared
    increments. The rows of a null mesh are not times, but are treated alike."""
    count, now = len(u), u[:, 1:]
    centred = (now - now.mean(axis=0)) ** 2 * count / (count - 1)
    each = [now**2, centred, np.diff(now) ** 2, np.diff(u, axis=1) ** 2]
    return np.stack([square.mean(axis=-1) for square in each], axis=-1)


def sizes_of(squares, job):
    """What each error is relative to, as the manual says."""
    sizes = squares.copy()
    if job.flags["equation"] == "wave":
        for output in range(1, len(sizes) + 1):
            first = math.ceil(2 * output / 3)  # of the outputs in the last third of its time
            sizes[output - 1] = squares[first - 1 : output].max(axis=0)
    return np.maximum(sizes, ROUNDING * max(1, squares[:, 0].max()))


@dataclass
class Errors:
    """The relative errors and their standard errors, with the axes (time, quantity)."""

    values: np.ndarray
    noise: np.ndarray
    paths: int

    @staticmethod
    def of(job, u, true_u, true_squares):
        """The last two have a first axis of paths: of one, or of one for each path of u."""
        sizes, count = sizes_of(true_squares.mean(axis=0), job), len(u)
        changes = (squares_of(u) - true_squares) / sizes
        values, noise = np.abs(changes.mean(axis=0)), changes.std(axis=0, ddof=1) / count**0.5
        moved = (u[:, 1:] - true_u) / np.sqrt(sizes[:, :1])
        by_chance = moved.var(axis=0, ddof=1).mean(axis=1) / count
        values[:, 0] = np.sqrt(np.maximum((moved.mean(axis=0) ** 2).mean(axis=1) - by_chance, 0))
        noise[:, 0] = np.sqrt(by_chance)
        return Errors(values, noise, count)

    @property
    def verdict(self):
        if (self.values - SURE * self.noise).max() > BOUND:
            return "wrong"
        return (
            "within" if self.values.max() <= BOUND and self.noise.max() <= COARSE else "undecided"
        )

    def __str__(self):
        ranks = self.values - SURE * self.noise if self.verdict == "wrong" else self.values
        n, quantity = worst = np.unravel_index(np.argmax(ranks), ranks.shape)
        size = f"{self.values[worst]:.1%} ± {self.noise[worst]:.1%}"
        return f"{QUANTITIES[quantity]} at output {n + 1}: {size}, from {self.paths} paths"


def sampled(job, work, draw, compare, seconds):
    """Double the paths until they are clearly within the bound, or the CPU time is used up."""
    if FEWEST_PATHS * work > 2 * VALUES_A_SECOND[job.flags["equation"]] * seconds:
        return None
    began, batches, count = time.process_time(), [], FEWEST_PATHS
    most = max(1, min(int(BATCH_VALUES / work), BATCH_PATHS))
    while True:
        batches += [draw(min(most, count - done)) for done in range(0, count, most)]
        errors = compare(*map(np.concatenate, zip(*batches, strict=True)))
        is_clear = (errors.values + CLEAR * errors.noise).max() <= BOUND
        is_trusted = errors.paths >= TRUSTED_PATHS
        share_left = seconds / (time.process_time() - began) - 1
        count = int(errors.paths * min(1, share_left))
        if (is_clear and is_trusted) or count < errors.paths / 4 or errors.paths > MOST_PATHS:
            return errors


def against_exact(job, plan, rng, seconds):
    mean, squares = job.exact()
    compare = partial(Errors.of, job, true_u=mean[None], true_squares=squares[None])
    return sampled(job, plan.noise_values, lambda n: [plan.draw(n, rng, SILENT)], compare, seconds)


def against_finer(job, plan, rng, seconds):
    def compare(u, true):
        return Errors.of(job, u, true[:, 1:], squares_of(true))

    work = 2 * finer(plan).noise_values
    return sampled(job, work, lambda n: paired(plan, n, rng), compare, seconds)


def judged(seed, seconds):
    """The verdict, the kind of reference, and a line on the job."""
    job, began, rng = drawn_job(seed), time.process_time(), np.random.default_rng([seed, 1])
    plan, refusal = planned(job)
    line = f"{seed}: {shlex.join(job.words())}\n    {time.process_time() - began:.1f} s. "
    if refusal:
        return "refused", "", line + refusal
    line += f"{plan.refinement} "
    try:
        kind, errors = "exact", job.exact and against_exact(job, plan, rng, seconds / 2)
        if not errors or errors.verdict == "undecided":
            kind, errors = "finer lattice", against_finer(job, plan, rng, seconds) or errors
    except InputError as error:
        return "refused", "while it ran", f"{line}{error}"
    if errors is None:
        return "undecided", "too dear to sample", line
    return errors.verdict, kind, f"{line}{errors}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", nargs="*", type=int, help="only the jobs of these seeds")
    parser.add_argument("--jobs", type=int, default=200)
    parser.add_argument("--first-seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--seconds", type=float, default=4, help="of CPU time for each sample")
    parser.add_argument("--workers", type=int)
    options, counts = parser.parse_args(), Counter()
    seeds = options.seeds or range(options.first_seed, options.first_seed + options.jobs)
    with ProcessPoolExecutor(options.workers) as pool:
        for done in as_completed([pool.submit(judged, seed, options.seconds) for seed in seeds]):
            verdict, kind, line = done.result()
            print(verdict, line, flush=True)
            counts[verdict, kind] += 1
    for (verdict, kind), count in sorted(counts.items()):
        print(f"| {verdict} | {kind} | {count} |")
    return int(any(verdict == "wrong" for verdict, _ in counts))


if __name__ == "__main__":
    sys.exit(main())
