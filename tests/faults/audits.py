"""Saved runs of right and of wrong solvers. Each is one path of 4,000 steps on 128 intervals.

`tox -e audits` audits each of them on 100 seeds, and prints the counts. Words after `--` select by
name.
"""

import argparse
import re
import secrets
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

import roughwave as rw
from tests.faults.heat import scheme
from tests.faults.mutants import print_table
from tests.faults.own_faults import Explicit

STEPS, INTERVALS = 4000, 128
ALLEN_CAHN = rw.Heat(0.5, 0.5, u0="sin(pi*x)", drift="u - u^3", diffusivity=0.5)
VARYING_F = rw.Heat(0.5, 1, "1 + sin(2*u)/2", diffusivity=0.5)
STRING = rw.Wave(0.5, 0.5, "1 + sin(u)/2", drift="-sin(u)", damping=0.3)


@dataclass(frozen=True)
class Run:
    solver: Any
    model: Any
    boundary: str
    courant: float = 0.25
    every: int = 1  # every so many steps are saved
    # What the solver has in place of the declared terms or ends, and a pattern of the true cause.
    fault: tuple[tuple[str, Any], ...] = ()
    cause: str = ""

    def wrong(self, cause, **fault):
        return replace(self, fault=tuple(fault.items()), cause=cause)

    def saved(self, seed):
        """Give the saved rows, and the grid that is declared for them."""
        fault = dict(self.fault)
        boundary = fault.pop("boundary", self.boundary)
        model, dx = replace(self.model, **fault), 1 / INTERVALS
        is_heat = isinstance(model, rw.Heat)
        dt = self.courant * (dx**2 / self.model.diffusivity if is_heat else dx / self.model.speed)
        grid = rw.Grid(STEPS, INTERVALS + (boundary != "periodic"), dt, dx, boundary=boundary)
        u = self.solver(model, grid, rw.noise(model.noise, grid, np.random.default_rng(seed)))
        declared = replace(grid, nt=STEPS // self.every, dt=self.every * dt, boundary=self.boundary)
        return u[:: self.every], declared

    def audit(self, seed=0):
        return rw.audit(*self.saved(seed), self.model)


_ROD = Run(Explicit(), ALLEN_CAHN, "dirichlet")
_FREE_ROD = Run(scheme("semi_implicit"), VARYING_F, "neumann", courant=1)
_STRING = Run(Explicit(), STRING, "dirichlet", courant=0.5)
RIGHT = {
    "heat, explicit": _ROD,
    "heat, explicit, every 4th step": replace(_ROD, every=4),
    "heat, semi-implicit, varying F": _FREE_ROD,
    "heat, exponential, H = 0.35": Run(
        scheme("exponential"), ALLEN_CAHN.with_hurst(0.35), "periodic", courant=1
    ),
    "wave, leapfrog, varying F": _STRING,
}
WRONG = {
    "heat, halved diffusivity": _ROD.wrong(r"diffusivity is \S+ too low", diffusivity=0.25),
    "heat, noise × √2": _ROD.wrong(r"amplitude is \S+ too high", theta=0.5 * 2**0.5),
    "heat, free ends for fixed ones": _ROD.wrong(r"has free \(Neumann\) ends", boundary="neumann"),
    "heat, fixed ends for free ones": _FREE_ROD.wrong(
        r"not free \(Neumann\) ones", boundary="dirichlet"
    ),
    "heat, missing F": _FREE_ROD.wrong("F does not follow u", F=1),
    "heat, Stratonovich's integral": Run(
        Explicit(looks_ahead=0.5), VARYING_F, "neumann", cause="not Itô's"
    ),
    "wave, speed × 1.1": _STRING.wrong(r"wave speed is \S+ too high", speed=1.1),
}


def judged(name, seed):
    """The verdict, whether a failure has its true cause, and the message."""
    run = (RIGHT | WRONG)[name]
    record = run.audit(seed)
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    is_true = record.verdict == "fail" and bool(run.cause and re.search(run.cause, said))
    return record.verdict, is_true, said


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="all must be in a run's name")
    parser.add_argument("--seed", type=int, default=secrets.randbelow(10**9), help="the first")
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    names = [name for name in RIGHT | WRONG if all(word in name for word in options.words)]
    jobs = list(product(names, range(options.seed, options.seed + options.seeds)))
    print(f"The first seed is {options.seed}.")

    counts = {name: Counter() for name in names}
    with ProcessPoolExecutor() as pool:
        found = pool.map(judged, *zip(*jobs, strict=True))
        for (name, seed), (verdict, is_true, said) in zip(jobs, found, strict=True):
            if not (verdict == "pass" if name in RIGHT else is_true):
                print(f"{name}, seed {seed}: {verdict}. {said}", flush=True)
            counts[name].update([verdict, "true cause" if is_true else ""])
    print_table(counts, ["pass", "inconclusive", "fail", "true cause"])
    return int(any(count["fail" if name in RIGHT else "pass"] for name, count in counts.items()))


if __name__ == "__main__":
    sys.exit(main())
