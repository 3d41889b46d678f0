"""Right and wrong solvers with a flux, and with terms in x and t.

`tox -e more-terms -- right` runs the right ones. `tox -e more-terms -- mutants` multiplies each new
term by the factors of `mutants.py`, and changes it in other ways. More words select by name.
"""

import argparse
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import exprel

import roughwave as rw
from tests.faults import mutants

PROBLEMS = {
    "Burgers": {
        "model": rw.Heat(0.5, 0.5, u0="sin(2*pi*x)", diffusivity=0.1, flux="u^2/2"),
        "boundary": "periodic",
    },
    "Burgers, fixed ends": {
        "model": rw.Heat(0.5, 0.4, "1 + u/2", "sin(pi*x)", "-u", diffusivity=0.2, flux="u^2/2"),
        "boundary": "dirichlet",
    },
    "advection": {
        "model": rw.Heat(0.35, 0.5, u0="cos(pi*x)", diffusivity=0.3, flux="1.2*u"),
        "boundary": "neumann",
    },
    "Burgers, smooth noise": {
        "model": rw.Heat(rw.QWiener("lam**-1"), 2, u0="sin(2*pi*x)", diffusivity=0.1, flux="u^2/2"),
        "boundary": "periodic",
    },
    "forced rod": {
        "model": rw.Heat(
            0.5, 0.5, "1 + x*cos(8*t)/2", "sin(pi*x)", "-(1+x)*u + 4*cos(9*t)*x", diffusivity=0.2
        ),
        "boundary": "dirichlet",
    },
    "forced string": {
        "model": rw.Wave(
            0.35, 0.5, "(1 + t)*(1 + x*sin(u)/2)", "cos(pi*x)", drift="-x*u + 3*sin(4*t + 2*x)"
        ),
        "boundary": "neumann",
    },
}


def _godunov(g, left, right):
    """The flux through a face, for a g that is straight, or convex with its least value at 0."""
    values = np.array([g(left), g(right), g(np.clip(0, left, right))])
    return np.where(left <= right, values.min(axis=0), values[:2].max(axis=0))


def _speed(g, u):
    return (g(u + 1e-6) - g(u - 1e-6)) / 2e-6


# Each gives g(u)_x · dx, from g and from u at three points.
DIFFERENCES = {
    "centred": lambda g, left, u, right: (g(right) - g(left)) / 2,
    "Godunov": lambda g, left, u, right: _godunov(g, u, right) - _godunov(g, left, u),
    "centred product": lambda g, left, u, right: _speed(g, u) * (right - left) / 2,
    "backward product": lambda g, left, u, right: _speed(g, u) * (u - left),
    "forward product": lambda g, left, u, right: _speed(g, u) * (right - u),
    "upwind product": lambda g, left, u, right: (
        _speed(g, u) * np.where(_speed(g, u) > 0, u - left, right - u)
    ),
}
OTHER_FLUXES = {
    "of |u|": lambda g: lambda u: g(u) * np.sign(u),
    "of a clipped u": lambda g: lambda u: g(u.clip(-0.6, 0.6)),
    "× 1.3 below 0": lambda g: lambda u: g(u) * np.where(u < 0, 1.3, 1),
}


@dataclass(frozen=True)
class Explicit:
    """Euler's or the leapfrog scheme. `term` is wrong in the way that `change` says."""

    difference: str = "centred"
    term: str = ""
    change: str = ""
    late: float = 0  # the share of a step by which t is ahead

    def __call__(self, model, grid, dW):
        is_ring = grid.boundary == "periodic"
        around = np.r_[-1, : grid.nx, 0] if is_ring else np.r_[1, : grid.nx, -2]
        moves = np.ones(grid.nx)
        moves[[0, -1]] = grid.boundary != "dirichlet"
        stiffness = getattr(model, "diffusivity", model.speed**2) / grid.dx**2

        x, rows, v = grid.x, [model.u0(grid.x)], 0
        for n, row in enumerate(model.theta * dW / grid.widths):
            u, t = rows[-1], (n + self.late) * grid.dt
            left, right = u[around[:-2]], u[around[2:]]
            force = stiffness * (left - 2 * u + right) + self._drift(model, grid, u, x, t)
            if getattr(model, "flux", None):
                g = OTHER_FLUXES.get(self.change, lambda g: g)(model.flux)
                transport = DIFFERENCES[self.difference](g, left, u, right) / grid.dx
                force -= self._factor("flux", grid) * transport
            kick = self._factor("F", grid) * model.F(u, x, self._time("F", t)) * row
            if isinstance(model, rw.Heat):
                rows.append(u + moves * (grid.dt * force + kick))
            else:
                v = v + moves * ((grid.dt if n else grid.dt / 2) * force + kick)
                rows.append(u + grid.dt * v)
        return np.array(rows)

    def _drift(self, model, grid, u, x, t):
        if not model.drift:
            return 0
        drift = self._factor("drift", grid) * model.drift(u, x, self._time("drift", t))
        if self.term == "source":
            drift += (self._factor("source", grid) - 1) * model.drift(0 * u, x, t)
        return drift

    def _time(self, term, t):
        return 0 if (self.term, self.change) == (term, "at t = 0") else t

    def _factor(self, term, grid):
        if term != self.term or self.change not in mutants.FACTORS:
            return 1
        constant, a, b = mutants.FACTORS[self.change]
        return constant * grid.dx**a * grid.dt**b


def spectral(model, grid, dW):
    """Exponential Euler on a ring, with the derivative of the flux taken in Fourier's modes."""
    k = 2 * np.pi * np.fft.rfftfreq(grid.nx, grid.dx)
    z = model.diffusivity * k**2 * grid.dt
    rows = [model.u0(grid.x)]
    for row in model.theta * dW / grid.dx:
        u, g, kick = np.fft.rfft([rows[-1], model.flux(rows[-1]), row])
        modes = np.exp(-z) * u + exprel(-z) * (kick - 1j * k * grid.dt * g)
        rows.append(np.fft.irfft(modes, grid.nx))
    return np.array(rows)


_WITH_A_FLUX = ("Burgers", "Burgers, fixed ends", "advection")
_FORCED = ("forced rod", "forced string")
RIGHT = {
    **{(problem, how): Explicit(how) for problem in _WITH_A_FLUX for how in ("centred", "Godunov")},
    ("Burgers", "centred product"): Explicit("centred product"),
    ("Burgers", "spectral"): spectral,
    ("Burgers, smooth noise", "upwind product"): Explicit("upwind product"),
    **{(problem, "t at the start"): Explicit() for problem in _FORCED},
    ("forced rod", "t at the end"): Explicit(late=1),
    ("forced string", "t in the middle"): Explicit(late=0.5),
}
_CHANGES = [
    *product(_WITH_A_FLUX, ["flux"], [*mutants.FACTORS, *OTHER_FLUXES]),
    *product(_FORCED, ["drift", "F"], [*mutants.FACTORS, "at t = 0"]),
    *product(_FORCED, ["source"], ["1.03", "0", "-1"]),
]
MUTANTS = {
    **{
        (problem, f"{term} {change}"): Explicit(term=term, change=change)
        for problem, term, change in _CHANGES
    },
    **{
        (problem, f"{side} product"): Explicit(f"{side} product")
        for problem in _WITH_A_FLUX[:2]
        for side in ("backward", "forward", "upwind")
    },
}
_SUBJECTS = {
    "flux": "The flux",
    "drift": "The drift",
    "source": "The drift",
    "F": "The noise's amplitude|The solver ignores dW|F does not follow",
}
_OTHER_SUBJECTS = (
    "The term u_xx|The wave speed|The diffusivity|The damping|The initial|The mass|F is another"
    "|There is |A term in|A multiple of|unstable|boundary condition|in place of F|not Itô"
)


def kind_of_cause(solver, said):
    """It is "true" if it names the term and how it is wrong, and "false" if it names another."""
    said = said.partition("\n")[0]
    if "do not tell these causes apart" in said:
        return "absent"
    own = _SUBJECTS[solver.term or "flux"]
    others = [_OTHER_SUBJECTS, *(each for each in _SUBJECTS.values() if each != own)]
    if re.search("|".join(others), said):
        return "false"
    if not re.search(own, said):
        return "absent"
    if re.search(_wanted(solver), said):
        return "true"
    return "term only" if re.search("is wrong. On three|or tends to 0", said) else "false"


def _wanted(solver):
    """Give a pattern that a true cause matches."""
    if not solver.term:
        return f"times an? {solver.difference.split()[0]} difference"
    if solver.change in OTHER_FLUXES:
        return "another function"
    special = {
        "at t = 0": "does not follow t",
        "1.03": r"is (2\.[6-9]|3|3\.[1-4])% too high",
        "0": r"is missing\.|ignores dW",
        "-1": "has the wrong sign|multiplied by -1",
    }
    return special.get(solver.change, rf"has a factor {solver.change}\.")


def study(problem, solver, only=None, **more):
    only = only and [f"convergence.{name}" for name in only.split()]
    options = {"profile": "quick", "workers": 1, "only": only} | PROBLEMS[problem] | more
    return rw.converge(solver, **options)


def judged(key):
    """The verdict, the kind of cause, and the message."""
    (problem, _), solver = key, (RIGHT | MUTANTS)[key]
    for only in [None] if key in RIGHT else ["equation", "terms", None]:
        record = study(problem, solver, only)
        if record.verdict == "fail":
            break
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    has_a_cause = key in MUTANTS and record.verdict == "fail"
    return record.verdict, kind_of_cause(solver, said) if has_a_cause else "", said


def main():
    sets = {"right": RIGHT, "mutants": MUTANTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", choices=sets)
    parser.add_argument("words", nargs="*", help="all must be in a solver's name")
    options = parser.parse_args()
    chosen = [key for key in sets[options.set] if all(w in ", ".join(key) for w in options.words)]
    counts = {group: Counter() for group in [*PROBLEMS, "all"]}
    with ProcessPoolExecutor() as pool:
        for key, (verdict, cause, said) in zip(chosen, pool.map(judged, chosen), strict=True):
            if not (verdict == "pass" if key in RIGHT else cause == "true"):
                print(f"{', '.join(key)}: {verdict}, {cause}: {said}", flush=True)
            for group in (key[0], "all"):
                counts[group].update(["solvers", verdict, cause])
    columns = ["solvers", "fail", "inconclusive", "pass", *mutants.KINDS_OF_CAUSE]
    mutants.print_table(counts, columns)
    wanted = "pass" if options.set == "right" else "fail"
    return int(counts["all"][wanted] < len(chosen) or counts["all"]["false"] > 0)


if __name__ == "__main__":
    sys.exit(main())
