"""Wrong solvers that are made by rule: each term of the equation, times each of eleven factors, on
several problems and in both precisions. The rule knows the true cause, so it tests the diagnosis.

`tox -e mutants` runs them all, and prints the counts. Words after `--` select by name.
"""

import argparse
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from itertools import product

import numpy as np

import roughwave as rw
from tests.faults import heat
from tests.faults.declared import cubic, hump, problem, ripple, sine, swell

# Each factor is C·dx^a·dt^b.
FACTORS = {
    "1.03": (1.03, 0, 0),
    "0": (0, 0, 0),
    "-1": (-1, 0, 0),
    **{
        f"{top}{step}": (1, power * (step == "dx"), power * (step == "dt"))
        for step in ("dx", "dt")
        for top, power in (("", 1), ("1/", -1), ("√", 0.5), ("1/√", -0.5))
    },
}
# How a message begins that blames the term.
SUBJECTS = {
    "noise": "The noise's amplitude|The solver ignores dW",
    "u_xx": "The term u_xx|The wave speed|The diffusivity",
    "drift": "The drift",
    "damping": "The damping",
    "u0": "The initial displacement, u0,",
    "v0": "The initial velocity, v0,",
    "u_tt": "The mass that multiplies u_t",
}
OTHER_CAUSES = (
    r"There is (damping|a mass|an extra|a constant)|boundary condition|solver's own domain"
    r"|step of the solver|F does not follow|in place of F|F\(u\) − 1|unstable"
    r"|earlier calls|dW is read|never written"
    r"|wrong way round|same arguments|never leaves|All rows|two steps"
    r"|There is a drift|not Itô|A mass term|A constant force|A term in"
)


def arch(x):
    return np.sin(np.pi * x) + 0.3 * np.sin(3 * np.pi * x)


def swing(x):
    return 0.8 * np.cos(2 * np.pi * x / 7) + 0.2


def push(x):
    return 1.5 * np.sin(4 * np.pi * x / 7 + 0.3)


def spring(u):
    return -1.7 * u


def slide(x):
    return 0.9 * np.cos(np.pi * (x + 0.5) / 1.5)


# name: the declaration, and the scheme.
PROBLEMS = {
    "sine-Gordon": (
        problem("dirichlet", (0, 1), 0.75, 0.5, u0=arch, v0=hump, drift=sine, damping=0.3),
        "leapfrog",
    ),
    "Allen-Cahn": (
        problem(
            *("neumann", (-0.5, 1), 0.75, 0.7, swell),
            u0=ripple,
            v0=slide,
            drift=cubic,
            damping=0.4,
            speed=1.5,
        ),
        "three_levels",
    ),
    "Klein-Gordon": (
        problem(
            "periodic", (0, 7), 2.1, 1.2, u0=swing, v0=push, drift=spring, damping=0.25, speed=2.5
        ),
        "backward_euler",
    ),
    "default": ({}, "verlet"),
    "heat, Allen-Cahn": (heat.PROBLEMS["Allen-Cahn"], "euler"),
    "heat, Nagumo": (heat.PROBLEMS["Nagumo"], "euler"),
    "heat, Fisher": (
        {
            "model": rw.Heat(0.35, 0.6, "u", "0.5 + 0.4*sin(x)", "u*(1-u)", 1.5),
            "boundary": "periodic",
            "domain": (0, 2 * np.pi),
            "courant": 1,
        },
        "semi_implicit",
    ),
}


@dataclass(frozen=True)
class Mutant:
    problem: str
    precision: str
    term: str | None = None  # None is the right solver
    factor: str = ""
    has_all_rows: bool = False  # or else only the schemes in WITH_ALL_ROWS return them

    def __str__(self):
        return f"{self.problem}, {self.precision}, {self.term} × {self.factor}"

    def changed(self, model, grid):
        """Give the model that the solver has."""
        return model

    def factors(self, model, grid):
        """Give the factor of each wrong term."""
        if not self.term:
            return {}
        constant, a, b = FACTORS[self.factor]
        return {self.term: constant * grid.dx**a * grid.dt**b}

    def __call__(self, model, grid, dW):
        times = dict.fromkeys(SUBJECTS, 1.0) | self.factors(model, grid)
        model, kind = self.changed(model, grid), np.dtype(self.precision).type
        mass, walls = times["u_tt"], grid.boundary in ("dirichlet", "neumann")
        stiffness = (
            times["u_xx"] * getattr(model, "diffusivity", model.speed**2) / grid.dx**2 / mass
        )
        around = np.r_[1, : grid.nx, -2] if walls else np.r_[-1, : grid.nx, 0]
        free = np.ones(grid.nx, kind)
        free[[0, -1]] = grid.boundary != "dirichlet"

        def force(u):
            drift = times["drift"] / mass * model.drift(u) if model.drift else 0
            wider = u[around]
            return free * (stiffness * (wider[2:] + wider[:-2] - 2 * u) + drift)

        def kick(u, n):
            return free * (model.F(u) * kicks[n]).astype(kind)

        kicks = (times["noise"] * model.theta / mass * dW / grid.widths).astype(kind)
        data = {"u0": model.u0, "v0": model.v0 or np.zeros_like}
        u, v = (free * (times[name] * f(grid.x)).astype(kind) for name, f in data.items())
        name, damping = PROBLEMS[self.problem][1], times["damping"] * model.damping / mass
        rows = [u, *globals()[name](u, v, grid, force, kick, damping, stiffness)]
        return np.array(rows) if self.has_all_rows or name in WITH_ALL_ROWS else rows[-1]


# Each scheme yields u after every step.
WITH_ALL_ROWS = ("three_levels", "verlet")


def leapfrog(u, v, grid, force, kick, damping, stiffness):
    for n in range(grid.nt):
        h = grid.dt if n else grid.dt / 2
        v = ((1 - damping * h / 2) * v + h * force(u) + kick(u, n)) / (1 + damping * h / 2)
        u = u + grid.dt * v
        yield u


def three_levels(u, v, grid, force, kick, damping, stiffness):
    """In single precision its rounding grows like the square of the steps."""
    dt, loss = grid.dt, damping * grid.dt / 2
    rows = [u - dt * v + dt * dt / 2 * (force(u) - damping * v), u]
    for n in range(grid.nt):
        old, u = rows[-2:]
        rows.append((2 * u - (1 - loss) * old + dt * (dt * force(u) + kick(u, n))) / (1 + loss))
        yield rows[-1]


def verlet(u, v, grid, force, kick, damping, stiffness):
    """The kick comes in the middle of the step."""
    for n in range(grid.nt):
        middle = u + grid.dt / 2 * v
        v = v + grid.dt * force(middle) + kick(u, n)
        u = middle + grid.dt / 2 * v
        yield u


def backward_euler(u, v, grid, force, kick, damping, stiffness):
    """On a ring. It is of first order, and damps every wave."""
    bend = stiffness * (2 * np.sin(np.pi * np.fft.rfftfreq(grid.nx))) ** 2
    inertia = 1 + damping * grid.dt + grid.dt**2 * bend
    for n in range(grid.nt):
        load = v + grid.dt * force(u) + kick(u, n)
        v = np.fft.irfft(np.fft.rfft(load) / inertia, grid.nx).astype(u.dtype)
        u = u + grid.dt * v
        yield u


def euler(u, v, grid, force, kick, damping, stiffness):
    for n in range(grid.nt):
        u = u + grid.dt * force(u) + kick(u, n)
        yield u


def semi_implicit(u, v, grid, force, kick, damping, stiffness):
    """On a ring."""
    inertia = 1 + grid.dt * stiffness * (2 * np.sin(np.pi * np.fft.rfftfreq(grid.nx))) ** 2
    for n in range(grid.nt):
        change = np.fft.rfft(grid.dt * force(u) + kick(u, n)) / inertia
        u = u + np.fft.irfft(change, grid.nx).astype(u.dtype)
        yield u


_LACKING = {"default": ("drift", "damping"), "heat": ("damping", "v0")}
PRECISIONS = ("float64", "float32")
RIGHT = [Mutant(*each) for each in product(PROBLEMS, PRECISIONS)]
KINDS_OF_CAUSE = ["true", "term only", "absent", "false"]


def terms_of(name):
    return [term for term in SUBJECTS if term not in _LACKING.get(name.partition(",")[0], ())]


MUTANTS = [
    Mutant(name, precision, term, factor)
    for name, precision, term, factor in product(PROBLEMS, PRECISIONS, SUBJECTS, FACTORS)
    if term in terms_of(name) and (term, factor) != ("u_tt", "0")
]


def study(mutant, only=None):
    options = PROBLEMS[mutant.problem][0]
    return rw.converge(mutant, profile="quick", workers=1, only=only, **options)


def verdict_and_message(mutant):
    """One failure decides a whole study, and later checks name no other cause. So the rest is run
    only if the two checks of the equation pass."""
    for only in ("convergence.equation", "convergence.terms", None):
        record = study(mutant, only)
        if record.verdict == "fail":
            break
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    return record.verdict, said


def judged(mutant):
    """The verdict, the kind of cause, and the message."""
    verdict, said = verdict_and_message(mutant)
    return verdict, kind_of_cause(mutant, said) if verdict == "fail" else "", said


def kind_of_cause(mutant, said):
    """It is "true" with the right factor, and "term only" where the term is just said to vanish."""
    if "do not tell these causes apart" in said:
        return "absent"
    said = said.partition("\n")[0]  # the equations follow
    blamed = {term for term, subject in SUBJECTS.items() if re.search(subject, said)}
    if re.search(f"{OTHER_CAUSES}|another function", said) or blamed - {mutant.term}:
        return "false"
    if not blamed:
        return "absent"
    constant, a, b = FACTORS[mutant.factor]
    if "is wrong. On three grids" in said:
        return "term only"
    if "or tends to 0" in said:
        return "term only" if constant == 0 or a + b > 0 else "false"
    if high := re.search(r"is ([\d.]+)% too high", said):
        size = (1 + float(high[1]) / 100) ** (2 if "wave speed" in said else 1)
        return "true" if mutant.factor == "1.03" and abs(size - 1.03) < 0.005 else "false"
    right = {"0": "is missing.|ignores dW", "-1": "has the wrong sign."}
    wanted = right.get(mutant.factor, f"has a factor {mutant.factor}\\.")
    return "true" if re.search(wanted, said) else "false"


def print_table(counts, columns):
    print(f"\n| | {' | '.join(columns)} |\n{'|---' * (1 + len(columns))}|")
    for group, count in counts.items():
        print(f"| {group} | {' | '.join(str(count[column]) for column in columns)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help='all must be in a name, such as float32 "drift ×"')
    words = parser.parse_args().words
    chosen = [mutant for mutant in MUTANTS if all(word in str(mutant) for word in words)]
    counts = {group: Counter() for group in [*PROBLEMS, *PRECISIONS, "all"]}
    with ProcessPoolExecutor() as pool:
        for mutant, (verdict, cause, said) in zip(chosen, pool.map(judged, chosen), strict=True):
            if cause != "true":
                print(f"{mutant}: {verdict}, {cause}: {said}", flush=True)
            for group in (mutant.problem, mutant.precision, "all"):
                counts[group].update(["mutants", verdict, cause])
    print_table(counts, ["mutants", "fail", "inconclusive", "pass", *KINDS_OF_CAUSE])
    return int(counts["all"]["pass"] + counts["all"]["false"] > 0)


if __name__ == "__main__":
    sys.exit(main())
