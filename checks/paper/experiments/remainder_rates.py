"""One window of the nonlinear solution on ever finer lattices, for the rates in M.

A cell of k steps misses a part of the remainder that fades only slowly with k. So k stays at 2 and
the lattice is refined with the cell, which makes that part a constant factor. The initial data
are constant, because curved ones add a smooth term of order M that would hide the sharp rate.
"""

import math

from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.slopes import PowerLaw, power_law
from roughwave.checks.estimator.increments import mean_product, mixed_increments
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import Constant, additive, lopsided, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import psi
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

LEVELS = (16, 32, 64, 128)  # cells a side
WINDOW = 0.4
SIDES = tuple(WINDOW / cells for cells in LEVELS)
LONG = 4  # the aspect ratio of the long cells
ASPECTS = (1, 2, 4, 8, 16, 32, 64)  # on the finest level, with the long side fixed


def model(hurst: float) -> Model:
    return Model(hurst, 0.45, lopsided, Constant(0.7))


def wait(cells: int) -> int:
    """The window's start, in half-heights of a cell."""
    return cells // 2


def levels(lab: PaperLab) -> list[Sample]:
    models = [model(lab.hurst), additive(lab.hurst)]
    return lab.samples(
        [
            Experiment(
                f"ladder {cells}",  # baselines hold this name in their fingerprints
                models,
                square(cells, WINDOW / cells, wait(cells), x0=-0.3, substeps=2),
                _statistics,
                replicates * lab.pick(1, 3),
            )
            for cells, replicates in zip(LEVELS, (768, 288, 96, 64), strict=True)
        ]
    )


def law(lab: PaperLab, label: str, name: str, power: float, length: int = 1) -> PowerLaw:
    """A power of a statistic against M, the long side of a block: `length` cells."""
    sides = [length * side for side in SIDES]
    return power_law(label, sides, [sample[name] ** power for sample in levels(lab)])


def remainder(equation: Model, mesh: Mesh, v: Array, noise: Array, a: int = 1, b: int = 1) -> Array:
    """(Dv − θ F(v) DV) / Ψ_H^½ on every block of a × b cells; `noise` is V."""
    frozen = equation.theta * evaluate("F", equation.F, v[:, :-a, :-b])
    scale = math.sqrt(psi(equation.hurst, a * mesh.h1, b * mesh.h2))
    return (mixed_increments(v, a, b) - frozen * mixed_increments(noise, a, b)) / scale


def _statistics(models: list[Model], mesh: Mesh, v: Array, noise: Array) -> dict[str, Array]:
    equation, columns = models[0], {}
    for name, a, b in (("square", 1, 1), ("wide", 1, LONG), ("tall", LONG, 1)):
        squares = remainder(equation, mesh, v, noise, a, b) ** 2
        columns[f"{name} 2"] = squares.mean(axis=(1, 2))
        columns[f"{name} 4"] = mean_product(squares, squares)
    if mesh.n1 == LEVELS[-1]:
        long = ASPECTS[-1]
        for aspect in ASPECTS:
            for name, shape in (("wide", (long // aspect, long)), ("tall", (long, long // aspect))):
                r = remainder(equation, mesh, v, noise, *shape)[:, :long, :long]
                columns[f"{name} aspect {aspect}"] = mean_product(r, r)

    along, driver = v[:, 1:] - v[:, :-1], noise[:, 1:] - noise[:, :-1]
    miss = along - equation.theta * evaluate("F", equation.F, v[:, :-1]) * driver
    differences = {
        "space": v[:, 1:, :-1] - v[:, :-1, 1:],
        "time": v[:, 1:, 1:] - v[:, :-1, :-1],
        "one-way miss": miss,
        "one-way driver": driver,
    }
    return columns | {name: mean_product(d, d) for name, d in differences.items()}
