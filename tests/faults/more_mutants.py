"""Mutants whose fault is no single factor: another function, a fault on one side of the data, two
faults at once, a fixed ratio of the steps, and a stale cache. They have the problems and the
schemes of `mutants.py`.

A hash of its name puts each mutant into one of two halves. The checks were developed on the first.
The second was kept back, and is only for measuring: do not tune a check on it.

`tox -e more-mutants -- developed` runs a half, and prints the counts.
"""

import argparse
import hashlib
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field, replace
from itertools import combinations, product

import numpy as np

import roughwave as rw
from roughwave.checks.study.equations.wave import defaults
from tests.faults import mutants
from tests.faults.mutants import PRECISIONS, PROBLEMS, Mutant

LEAST_EFFECT = 0.02  # of u's spread. A mutant that changes u by less may pass
MULTIPLICATIVE = ("Allen-Cahn", "default", "heat, Nagumo", "heat, Fisher")


def linearised(function, u0):
    middle = np.array([u0.mean()])
    slope = (function(middle + 1e-4) - function(middle - 1e-4)) / 2e-4
    return lambda u: (function(middle) + slope * (u - middle)).astype(u.dtype)


def clipped(function, u0):
    reach = max(0.3, 0.6 * np.abs(u0 - u0.mean()).max())
    return lambda u: function(u.clip(float(u0.mean() - reach), float(u0.mean() + reach)))


def on_one_side(is_above, factor):
    def changed(function, u0):
        edge = float(u0.max() if is_above else u0.min())
        return lambda u: np.where((u > edge) == is_above, factor * function(u), function(u))

    return changed


# Each turns a function of u, and the values of u0, into another function.
FUNCTIONS = {
    "of |u|": lambda function, u0: lambda u: function(np.abs(u)),
    "of u²": lambda function, u0: lambda u: function(u * u),
    "of max(u, 0)": lambda function, u0: lambda u: function(np.maximum(u, 0)),
    "of a clipped u": clipped,
    "linearised": linearised,
}
SIDES = {
    f"× {factor} {side} the data": on_one_side(side == "above", factor)
    for side, factor in product(("below", "above"), (0, 1.3))
}
PAIR = (1.04, 0.93)  # the factors of the first and of the second of two wrong terms


@dataclass(frozen=True)
class Other(Mutant):
    """`term` is one name, or two for the kind "pair". `factor` says how it is changed."""

    kind: str = ""
    cache: dict = field(default_factory=dict, compare=False)

    def __str__(self):
        return f"{self.problem}, {self.term} {self.factor}"

    def changed(self, model, grid):
        if self.kind not in ("function", "side"):
            return model
        name = "F" if self.term == "noise" else "drift"
        change = (FUNCTIONS | SIDES)[self.factor]
        return replace(model, **{name: change(getattr(model, name), model.u0(grid.x))})

    def factors(self, model, grid):
        if self.kind == "pair":
            return dict(zip(self.term.split(" and "), PAIR, strict=True))
        power = 1 if isinstance(model, rw.Heat) else 2
        speed = getattr(model, "diffusivity", model.speed)
        courant = speed * grid.dt / grid.dx ** (3 - power)
        if self.kind == "ratio":  # the term's weight is that of the study's own Courant number
            usual = PROBLEMS[self.problem][0].get("courant", power / 4)
            return {self.term: (usual / courant) ** (power if self.term == "u_xx" else 1)}
        if self.kind == "cache":
            key = grid.nx if self.factor == "cached by size" else None
            weight = courant**power if key else 1 / grid.dx**2
            return {self.term: self.cache.setdefault(key, weight) / weight}
        return {}


def _digest(name):
    return hashlib.sha256(name.encode()).digest()


def _made(problem, kind, term, how):
    precision = PRECISIONS[_digest(f"{problem} {term} {how}")[0] % 2]
    return Other(problem, precision, term, how, kind=kind)


def _of_problem(name):
    terms = [term for term in mutants.terms_of(name) if term != "u_tt"]
    of_u = [term for term in ("drift", "noise") if term in terms]
    varying = [term for term in of_u if term == "drift" or name in MULTIPLICATIVE]
    for term, how in product(varying, FUNCTIONS):
        yield _made(name, "function", term, how)
    for term, how in product(of_u, SIDES):
        yield _made(name, "side", term, how)
    for first, second in combinations(terms, 2):
        yield _made(name, "pair", f"{first} and {second}", "at once")
    for term in ("u_xx", *of_u):
        yield _made(name, "ratio", term, "with a fixed ratio")
    for how in ("cached by size", "cached once"):
        yield _made(name, "cache", "u_xx", how)


MUTANTS = [mutant for name in PROBLEMS for mutant in _of_problem(name)]
HALVES = {
    half: [mutant for mutant in MUTANTS if _digest(str(mutant))[1] % 2 == index]
    for index, half in enumerate(("developed", "kept-back"))
}


def effect(mutant):
    """The RMS change of the final u on the same noise, over u's spread. The grid has 128 intervals.

    A fault that shows only on another grid is measured after a first call, at half the dt.
    """
    options = PROBLEMS[mutant.problem][0]
    default = rw.Wave(0.35, defaults.THETA, defaults._MULTIPLICATIVE_F, "sin(pi*x)", "cos(pi*x)")
    model = options.get("model", default)
    left, right = options.get("domain", (0, 1) if options else (0, 2))
    boundary = options.get("boundary", "periodic")
    dx = (right - left) / 128
    if isinstance(model, rw.Heat):
        time = (right - left) ** 2 / 16 / model.diffusivity
        dt = options.get("courant", 0.25) * dx**2 / model.diffusivity
    else:
        time, dt = options.get("time", 0.5), 0.5 * dx / model.speed
    grid = rw.Grid(round(time / dt), 128 + (boundary != "periodic"), dt, dx, left, boundary)
    wrong, right_one = replace(mutant, cache={}), Mutant(mutant.problem, "float64")
    if mutant.kind in ("ratio", "cache"):
        first = replace(grid.divided(256) if mutant.factor == "cached once" else grid, nt=2)
        wrong(model, first, np.zeros((2, first.nx)))
        grid = replace(grid, nt=2 * grid.nt, dt=dt / 2)
    rng = np.random.default_rng(0)
    noises = [rw.noise(model.noise, grid, rng) for _ in range(8)]
    with np.errstate(all="ignore"):
        u, other = (
            np.array([np.atleast_2d(solver(model, grid, dW))[-1] for dW in noises])
            for solver in (right_one, wrong)
        )
        return float(np.nan_to_num(np.sqrt(np.mean((other - u) ** 2)) / u.std(), nan=np.inf))


def kind_of_cause(mutant, said):
    """It is "true" if it names each wrong term, and says rightly how that is wrong.

    It is "term only" if it names fewer terms, or does not say how.
    """
    if "do not tell these causes apart" in said:
        return "absent"
    if mutant.kind == "cache" and "earlier calls" in said:
        return "true"
    said = said.partition("\n")[0]  # the equations follow
    subjects = mutants.SUBJECTS | {"noise": mutants.SUBJECTS["noise"] + "|F is another"}
    # The sentences about each term. A full stop that is not followed by a space is a decimal point.
    found = {term: re.search(rf"({subject}).*?\.( |$)", said) for term, subject in subjects.items()}
    blamed = {term: match[0] for term, match in found.items() if match}
    wrong_terms = mutant.term.split(" and ")
    if re.search(mutants.OTHER_CAUSES, said) or set(blamed) - set(wrong_terms):
        return "false"
    kinds = {_kind(mutant, wrong_terms.index(term), words) for term, words in blamed.items()}
    if not kinds or "false" in kinds:
        return "false" if kinds else "absent"
    return "true" if kinds == {"true"} and len(blamed) == len(wrong_terms) else "term only"


def _kind(mutant, index, words):
    if " is wrong." in words:
        return "term only"
    if mutant.kind in ("function", "side"):
        return "true" if "another function" in words else "false"
    if mutant.kind == "pair":
        size = re.search(r"is ([\d.]+)% too (high|low)", words)
        if not size:
            return "false"
        factor = 1 + float(size[1]) / 100 * (1 if size[2] == "high" else -1)
        factor **= 2 if "wave speed" in words else 1
        return "true" if abs(factor - PAIR[index]) < 0.007 else "false"
    if mutant.factor == "cached once":
        return "true" if "has a factor dx²" in words else "false"
    is_heat = mutant.problem.startswith("heat")
    wanted = "dx²/dt" if is_heat else "dx²/dt²" if mutant.term == "u_xx" else "dx/dt"
    return "true" if re.search(f"has a factor {wanted}[.:]", words) else "false"


def judged(mutant):
    """The verdict, the kind of cause, the message, and whether the mutant changes u enough."""
    verdict, said = mutants.verdict_and_message(replace(mutant, cache={}))
    cause = kind_of_cause(mutant, said) if verdict == "fail" else ""
    return verdict, cause, said, effect(mutant)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("half", choices=HALVES)
    parser.add_argument("words", nargs="*", help="all must be in a mutant's name")
    options = parser.parse_args()
    chosen = [m for m in HALVES[options.half] if all(word in str(m) for word in options.words)]
    counts = {kind: Counter() for kind in ("function", "side", "pair", "ratio", "cache", "all")}
    with ProcessPoolExecutor() as pool:
        for mutant, (verdict, cause, said, size) in zip(
            chosen, pool.map(judged, chosen), strict=True
        ):
            if cause != "true":
                print(
                    f"{mutant}, {mutant.precision}, {size:.1%}: {verdict}, {cause}: {said}",
                    flush=True,
                )
            if verdict != "fail":
                verdict = verdict if size >= LEAST_EFFECT else "slight"
            for kind in (mutant.kind, "all"):
                counts[kind].update(["mutants", verdict, cause])
    columns = ["mutants", "fail", "slight", "inconclusive", "pass", *mutants.KINDS_OF_CAUSE]
    mutants.print_table(counts, columns)
    return int(counts["all"]["pass"] + counts["all"]["false"] > 0)


if __name__ == "__main__":
    sys.exit(main())
