"""What every other check takes for granted of a solver."""

from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.experiments import Repeated
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import agrees, between
from roughwave.checks.engine.samples import KEPT_ROWS
from roughwave.checks.estimator.increments import mean_product, mixed_increments
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import additive, general, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.paper.solvers import LatticeSolver
from roughwave.checks.theory.closed_forms import psi
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

SAME_PATH = 1e-9  # sums that are split over threads may differ in their last digits
REPEATS = 2  # a solver that reseeds itself with 31 bits repeats 3 of 2,048 paths once in 10⁹ runs
SHARED_TOLERANCE = 0.025  # 7 standard errors; also the share of the noise that could be common
SOURCE = "The solver interface"


def _path(model: Model, mesh: Mesh, solver: LatticeSolver, rng: np.random.Generator) -> Array:
    return solver.path(model, mesh, rng)


@claim(
    "solver.contract",
    source=SOURCE,
    formula=r"(\text{model},\text{mesh},\text{rng})\mapsto v\in\mathbb{R}^{(n_1+1)\times(n_2+1)}",
    in_paper=False,
)
def contract(lab: PaperLab) -> Finding:
    """The solver returns a finite array of the right shape that depends on `rng` alone."""
    comparisons = []
    for name, model, mesh in (
        ("additive", additive(lab.hurst), Mesh(5, 8, 0.5, 0.4, 0.2, 0.3)),
        ("nonlinear", general(lab.hurst), Mesh(6, 3, 0.3, 0.45, 0.1, -0.2, 2)),
    ):
        sample = lab.once(Repeated(name, lab.hurst, partial(_path, model, mesh)))
        same, other = sample["same seed"].value, sample["other seed"].value
        if same > SAME_PATH:
            raise SolverFault(
                "The solver ignores its rng, in whole or in part: equally seeded generators gave "
                "different paths. Draw every random number from rng, and keep none between calls."
            )
        if other <= SAME_PATH:
            raise SolverFault(
                "The solver ignores its rng, or adds no noise: differently seeded generators gave "
                "the same path. Draw the noise from rng, not from a fixed seed."
            )
        comparisons += [
            between(f"difference for equal seeds, {name}", same, high=SAME_PATH, expected=0),
            between(f"difference for other seeds, {name}", other, low=SAME_PATH),
        ]
    return Finding(comparisons)


def _pairs(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    y = mixed_increments(v) / psi(models[0].hurst, mesh.h1, mesh.h2) ** 0.5
    half = len(y) // 2
    first, second = y[:half], y[half : 2 * half]
    return {
        "product": mean_product(first, second),
        "square": (mean_product(first, first) + mean_product(second, second)) / 2,
        "first": v[:half].sum(axis=(1, 2)),
        "second": v[half : 2 * half].sum(axis=(1, 2)),
    }


@claim(
    "solver.independence",
    source=SOURCE,
    formula=r"\mathbb{E}[Y_c^{(r)}Y_c^{(s)}]=0\quad\text{for replicates }r\neq s",
    in_paper=False,
)
def independence(lab: PaperLab) -> Finding:
    """Replicates are independent: no path recurs, and none is correlated with another."""
    mesh = square(9, 0.07, wait=1)
    sample = lab.sample(Experiment("pairs", [additive(lab.hurst)], mesh, _pairs, KEPT_ROWS))
    sums = np.ravel([sample.rows(name)[: KEPT_ROWS // 2] for name in ("first", "second")])
    correlation = sample["product"] / sample["square"]
    repeats = sums.size - np.unique(sums).size
    return Finding(
        [
            agrees("correlation between replicates", correlation, 0, tol=SHARED_TOLERANCE),
            between(f"repeated paths among {sums.size:,}", repeats, high=REPEATS, expected=0),
        ]
    )
