"""The least faults that must fail on a solver's own noise, as the manual's table has them.

`tox -e own-faults` runs each with every kind of generator for which it is promised, and prints the
verdicts and the causes. Words after `--` select by name.
"""

import argparse
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

import roughwave as rw
from tests.faults.drawing import Drawing

FOUR_MODES = rw.QWiener([1, 0.5, 0.3, 0.2])
# name: the model, and its ends.
PROBLEMS = {
    "rod": (rw.Heat(), "dirichlet"),
    "free rod": (rw.Heat(drift="-8*u"), "neumann"),
    "cooling ring": (rw.Heat(drift="-u"), "periodic"),
    "Anderson": (rw.Heat(theta=0.5, F="u", u0=1), "periodic"),
    "rod, four modes": (rw.Heat(FOUR_MODES), "dirichlet"),
    "rod, smooth noise": (rw.Heat(FOUR_MODES, F="1 + u"), "dirichlet"),
    "string": (rw.Wave(0.5, drift="-2*u", damping=0.5), "dirichlet"),
    "free string": (rw.Wave(0.5, F="1 + sin(u)/2"), "neumann"),
    "string, four modes": (rw.Wave(FOUR_MODES), "dirichlet"),
}


@dataclass(frozen=True)
class Explicit:
    """Euler's or the leapfrog scheme, in which each term may be changed."""

    u_xx: float = 1
    drift: float = 1
    damping: float = 1
    amplitude: float = 1
    third: tuple[float, float] | None = None  # F is 10% too high between these values of u
    ends: tuple[str, str] | None = None
    looks_ahead: float = 0  # the share of a kick that F has seen

    def __call__(self, model, grid, dW):
        left, right = self.ends or (grid.boundary, grid.boundary)
        around = np.r_[-1, : grid.nx, 0] if left == "periodic" else np.r_[1, : grid.nx, -2]
        moves = np.ones(grid.nx)
        moves[[0, -1]] = left != "dirichlet", right != "dirichlet"
        stiffness = self.u_xx * getattr(model, "diffusivity", model.speed**2) / grid.dx**2
        loss = self.damping * model.damping * grid.dt / 2

        u, v = model.u0(grid.x), np.zeros(grid.nx)
        rows = [u]
        for row in self.amplitude * model.theta * dW / grid.widths:
            wider = u[around]
            force = stiffness * (wider[2:] + wider[:-2] - 2 * u)
            if model.drift:
                force += self.drift * model.drift(u)
            push = moves * (grid.dt * force + self._kick(model, u, row))
            if isinstance(model, rw.Heat):
                u = u + push
            else:
                v = ((1 - loss) * v + push) / (1 + loss)
                u = u + grid.dt * v
            rows.append(u)
        return np.array(rows)

    def _kick(self, model, u, row):
        kick = model.F(u) * row
        if self.looks_ahead:
            kick = model.F(u + self.looks_ahead * kick) * row
        if self.third:
            kick *= np.where((self.third[0] < u) & (u < self.third[1]), 1.1, 1)
        return kick


@dataclass(frozen=True)
class Case:
    problem: str
    fault: dict[str, Any] = field(default_factory=dict)
    cause: str = ""  # a pattern that a true cause matches
    generator: str = "rng"
    rows: str = "all"

    def __str__(self):
        return f"{self.problem}, {self.fault or 'right'}, {self.generator}, {self.rows} rows"

    def study(self, seed=0, only=None):
        model, boundary = PROBLEMS[self.problem]
        solver = Drawing(Explicit(**self.fault), self.generator, self.rows)
        options = {"boundary": boundary, "own_noise": True, "profile": "quick", "only": only}
        return rw.converge(solver, model=model, seed=seed, workers=1, **options)


_MIXED = ("dirichlet", "neumann")
_ANOTHER_F = "F is another function of u"
_WITH_OUR_GENERATOR = [
    Case("rod", {"u_xx": 1.02}, "diffusivity is 2% too high"),
    Case("string", {"u_xx": 1.01**2}, "wave speed is 1% too high"),
    Case("cooling ring", {"drift": 1.03}, "drift is 3% too high"),
    Case("string", {"drift": 0.97}, "drift is 3% too low"),
    Case("string", {"damping": 1.03}, "damping is 3% too high"),
    Case("string, four modes", {"amplitude": 1.03}, r"amplitude is \S+ too high"),
    Case("rod, smooth noise", {"looks_ahead": 0.5}, "not Itô's"),
]
_WITH_ANY_GENERATOR = [
    Case("rod", {"amplitude": 1.03}, r"amplitude is \S+ too high"),
    Case("rod, four modes", {"amplitude": 0.97}, r"amplitude is \S+ too low"),
    Case("string", {"amplitude": 0.97}, r"amplitude is \S+ too low"),
    Case("Anderson", {"third": (1.06, 9)}, _ANOTHER_F),
    Case("Anderson", {"third": (0.94, 1.06)}, _ANOTHER_F),
    Case("free string", {"third": (-9, -0.1)}, _ANOTHER_F),
    Case("Anderson", {"looks_ahead": 0.5}, "not Itô's"),
    Case("rod", {"ends": _MIXED}, r"fixed \(Dirichlet\) left end and a free"),
    Case("free rod", {"ends": ("periodic",) * 2}, r"not free \(Neumann\) ones"),
    Case("cooling ring", {"ends": ("neumann",) * 2}, "not periodic ones"),
    Case("free string", {"ends": _MIXED}, r"fixed \(Dirichlet\) left end and a free"),
    Case("string", {"ends": ("neumann",) * 2}, r"has free \(Neumann\) ends"),
]
_WITH_A_HIDDEN_GENERATOR = [
    Case("rod", {"u_xx": 1.25}, r"diffusivity is \S+ too high"),
    Case("free rod", {"u_xx": 0.75}, r"diffusivity is \S+ too low"),
    Case("string", {"u_xx": 0.97**2}, r"wave speed is \S+ too low"),
    Case("string, four modes", {"amplitude": 1.03}, r"amplitude is \S+ too high"),
    Case("free rod", {"drift": 0}, "The drift is wrong"),
    Case("string", {"damping": 3}, r"damping is \S+ too high"),
]
_RIGHT = [Case(name) for name in PROBLEMS]


def _with(generator, rows, cases):
    """NumPy's global functions draw only the fractional noises here."""
    is_usable = lambda case: generator != "np.random" or PROBLEMS[case.problem][0].noise == 0.5  # noqa: E731
    return [replace(case, generator=generator, rows=rows) for case in cases if is_usable(case)]


CASES = [
    *_with("rng", "all", _RIGHT + _WITH_OUR_GENERATOR + _WITH_ANY_GENERATOR),
    *_with("np.random", "last", _RIGHT + _WITH_OUR_GENERATOR + _WITH_ANY_GENERATOR),
    *_with("hidden", "all", _RIGHT + _WITH_A_HIDDEN_GENERATOR + _WITH_ANY_GENERATOR),
]


def judged(case):
    """The verdict, whether it is the right one with a true cause, the time, and the message."""
    record = case.study()
    said = next((c.message for c in record.checks if c.verdict == record.verdict != "pass"), "")
    is_right = record.verdict == ("fail" if case.fault else "pass")
    return record.verdict, is_right and bool(re.search(case.cause, said)), record.seconds, said


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="all must be in a case's name")
    words = parser.parse_args().words
    chosen = [case for case in CASES if all(word in str(case) for word in words)]
    counts = Counter()
    with ProcessPoolExecutor() as pool:
        for case, (verdict, is_right, seconds, said) in zip(
            chosen, pool.map(judged, chosen), strict=True
        ):
            print(
                f"{case}: {verdict}, {seconds:.0f} s. {'' if is_right else f'MISSED {said}'}",
                flush=True,
            )
            counts["wrong" if case.fault else "right", verdict, is_right] += 1
    print(dict(counts))
    return int(any((kind == "right") != (verdict == "pass") for kind, verdict, _ in counts))


if __name__ == "__main__":
    sys.exit(main())
