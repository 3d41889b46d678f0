"""Solvers that draw their own noise: right ones, and mutants of each.

`tox -e noises` runs them all, and prints the verdicts, the calls and the causes.
"""

import argparse
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

import roughwave as rw
from roughwave.solver.jit import jit

# name: the noise, the ends, how the solver draws it, and F.
PROBLEMS = {
    "white": (0.5, "dirichlet", "cells", "1"),
    "white, ring": (0.5, "periodic", "series", "1"),
    "fractional": (0.35, "neumann", "library", "1 + u/2"),
    "sine series": (rw.QWiener("lam**-1"), "dirichlet", "series", "1"),
    "cosine series": (rw.QWiener("(1 + k)**-1"), "neumann", "series", "1 + u/2"),
    "eight modes": (rw.QWiener([4, 3, 2, 2, 1, 1, 0.5, 0.5]), "dirichlet", "series", "1"),
    "kernel": (rw.Correlated("exp(-r/0.2)"), "neumann", "cholesky", "1"),
}
_ALL, _SERIES = tuple(PROBLEMS), ("white, ring", "sine series", "cosine series", "eight modes")
# fault: its problems, and what a true cause says. None is for a fault that vanishes in the limit.
FAULTS = {
    "amplitude × 1.03": (set(_ALL) - {"eight modes"}, r"amplitude is \S+ too high"),
    "amplitude × 0.97": (("white", "sine series"), r"amplitude is \S+ too low"),
    "a lost √2": (_ALL, r"too low.*1/√2"),
    "dt for √dt": (("white", "sine series", "kernel"), r"factor of about dt\^0\.[45]\d\.$"),
    "a lost √dx": (("white",), r"factor of about dx\^-0\.[45]\d\.$"),
    "q for √q": (_SERIES[1:], "q stood in place of √q"),
    "white in its place": (("fractional", "sine series"), r"H = 0\.(49|5)|as in white noise"),
    "a transposed factor": (("kernel",), "not spread as declared"),
    "no constant mode": (("white, ring", "cosine series"), "constant mode has no noise"),
    "constant mode × √2": (("white, ring", "cosine series"), "constant mode has .* twice"),
    "no last mode": (("eight modes",), "k = 8 has no noise"),
    "shortest wave × √2": (("white, ring",), None),
    "50 modes": (("white, ring", "sine series"), "on, the modes have no noise"),
    "rows in pairs": (("white", "sine series", "kernel"), "rows of the noise"),
    "one row": (("white", "sine series"), "rows of the noise"),
    "cells in pairs": (("white",), "Neighbouring cells"),
    "F frozen": (("fractional", "cosine series"), "F does not follow u"),
    "drift × 1.02": (("white", "cosine series"), "drift is 2% too high"),
    "damping × 1.02": (("sine series", "kernel"), "damping is 2% too high"),
}


@jit
def _march(u, dW, dt, dx, ends, slope, frozen, drift, damping):
    rows, v, start = np.empty((len(dW) + 1, u.size)), np.zeros(u.size), u.copy()
    rows[0], last = u, u.size - 1
    for n in range(len(dW)):
        h, u = dt if n else dt / 2, rows[n]
        for j in range(u.size):
            left = u[j - 1] if j or ends == 2 else u[1]
            right = u[j + 1] if j < last else u[0 if ends == 2 else last - 1]
            force = (left - 2 * u[j] + right) / dx**2 - drift * u[j]
            kick = (1 + slope * (start[j] if frozen else u[j])) * dW[n, j]
            v[j] = (v[j] * (1 - damping * h / 2) + h * force + kick) / (1 + damping * h / 2)
        if ends == 0:
            v[0] = v[last] = 0
        rows[n + 1] = u + dt * v
    return rows


@lru_cache(maxsize=8)
def _cholesky(nx, dx):
    return np.linalg.cholesky(np.exp(-dx * np.abs(np.subtract.outer(range(nx), range(nx))) / 0.2))


@dataclass
class Solver:
    """Leapfrog for u_tt + 0.3 u_t = u_xx − 2u + 0.8 F(u) Ẇ on (0, 1)."""

    problem: str
    fault: str = ""
    calls: int = 0

    def __call__(self, model, grid, rng):
        self.calls += 1
        fault, dW = self.fault, self.density(grid, rng) * grid.dt**0.5
        dW = dW[np.arange(grid.nt) // {"rows in pairs": 2, "one row": grid.nt}.get(fault, 1)]
        dW = dW[:, np.arange(grid.nx) // (1 + (fault == "cells in pairs"))]
        factors = {"amplitude × 1.03": 1.03, "amplitude × 0.97": 0.97, "a lost √2": 2**-0.5}
        factors |= {"dt for √dt": grid.dt**0.5, "a lost √dx": grid.dx**-0.5}
        dW *= 0.8 * factors.get(fault, 1)
        terms = (
            2 * (1 + 0.02 * (fault == "drift × 1.02")),
            0.3 + 0.006 * (fault == "damping × 1.02"),
        )
        ends = ("dirichlet", "neumann", "periodic").index(grid.boundary)
        slope = 0.5 * (PROBLEMS[self.problem][3] != "1")
        return _march(
            model.u0(grid.x), dW, grid.dt, grid.dx, ends, slope, fault == "F frozen", *terms
        )

    def density(self, grid, rng):
        """dW / (dx √dt)."""
        noise, _, how, _ = PROBLEMS[self.problem]
        if how == "cells" or self.fault == "white in its place":
            return rng.standard_normal((grid.nt, grid.nx)) / grid.widths**0.5
        if how == "library":
            return rw.noise(noise, grid, rng) / grid.widths / grid.dt**0.5
        if how == "cholesky":
            factor = _cholesky(grid.nx, grid.dx)
            return rng.normal(size=(grid.nt, grid.nx)) @ (
                factor if "transposed" in self.fault else factor.T
            )
        w = grid.wavenumbers
        q = {"sine series": lambda: w**-2, "cosine series": lambda: 1 / (1 + w / np.pi)}
        q["eight modes"] = lambda: np.array(
            [4, 3, 2, 2, 1, 1, 0.5, 0.5 * (self.fault != "no last mode")]
        )
        q = q.get(self.problem, lambda: np.ones(w.size))()[
            : 50 if self.fault == "50 modes" else w.size
        ]
        q[0] *= {"no constant mode": 0, "constant mode × √2": 2}.get(self.fault, 1)
        q[-1] *= 1 + (self.fault == "shortest wave × √2")
        sizes = q if self.fault == "q for √q" else np.sqrt(q)
        return grid.from_modes(sizes * rng.standard_normal((grid.nt, q.size)))

    def study(self, seed=0):
        noise, boundary, _, F = PROBLEMS[self.problem]
        model = rw.Wave(noise, 0.8, F, "sin(pi*x)^2", drift="-2*u", damping=0.3)
        options = {"boundary": boundary, "time": 0.5, "own_noise": True, "profile": "quick"}
        return rw.converge(self, model=model, seed=seed, workers=1, **options)


def judged(problem, fault, seed=0):
    """The verdict, whether the cause is true, the calls, and the message."""
    solver = Solver(problem, fault)
    record = solver.study(seed)
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    cause = "true" if fault and re.search(FAULTS[fault][1] or "^$", said) else "other"
    return record.verdict, cause if fault else "", solver.calls, said


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="only the solvers whose names hold them all")
    parser.add_argument("--seed", type=int, default=0)
    options, counts = parser.parse_args(), Counter()
    every = [(p, "") for p in PROBLEMS] + [
        (p, f) for f in FAULTS for p in _ALL if p in FAULTS[f][0]
    ]
    every = [
        pair
        for pair in every
        if all(word in f"{pair[0]}, {pair[1] or 'right'}" for word in options.words)
    ]
    with ProcessPoolExecutor() as pool:
        found = pool.map(judged, *zip(*every, strict=True), [options.seed] * len(every))
        for (problem, fault), (verdict, cause, calls, said) in zip(every, found, strict=True):
            print(
                f"{problem}, {fault or 'right'}: {verdict} {cause}, {calls} calls. {said}",
                flush=True,
            )
            counts["wrong" if fault and FAULTS[fault][1] else "right", verdict, cause] += 1
    print(dict(counts))
    return any((kind == "right") != (verdict == "pass") for kind, verdict, _ in counts)


if __name__ == "__main__":
    sys.exit(main())
