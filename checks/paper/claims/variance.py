"""Proposition 3.2: the additive solution's mixed increments are Gaussian, with variance Ψ_H."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import agrees, between
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.engine.samples import KEPT_ROWS, Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.estimator.increments import mean_product, mixed_increments
from roughwave.checks.paper.experiments import additive_field as shared
from roughwave.checks.paper.experiments import tiny_lattice
from roughwave.checks.paper.experiments.additive_field import field, refined
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import Constant, additive, skew_bump, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import psi
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

TOLERANCE = 0.01  # half of what an amplitude that is off by 1% does to a variance
ROUGH_TOLERANCE = 0.03  # where 1% would take nine times the paths and show no other kind of fault
PER_STEP = 0.002  # a square of k steps has k² times fewer samples, so it gets k times this
SHAPE_TOLERANCE = 0.02  # on skewness and excess kurtosis; normals clipped at 3 lose 0.17
ONE_CELL_TOLERANCE = 0.27  # the same on a lattice of one cell: 6.5 standard errors
TIES = 6  # output in single precision has 0.04 on average; noise made of ±1 has dozens
FORMULA = r"\mathbb{E}\,|D_{h_1,h_2}V|^2=\Psi_H(h_1,h_2)"

# Side of a cell, start in half-heights of a cell, x0, θ, the constant F, substeps when exact.
_SCALES = ((0.0004, 9, -37.3, 0.6, -1.7, 1), (0.031, 1, 0.4, 2.3, 0.8, 3), (0.47, 24, 5.1, 1, 1, 2))


def _relative_variance(
    models: list[Model], mesh: Mesh, v: Array, *, block: int = 1, amplitude: float = 1.0
) -> dict[str, Array]:
    y = mixed_increments(v, block, block)
    theory = amplitude**2 * psi(models[0].hurst, block * mesh.h1, block * mesh.h2)
    return {"variance": mean_product(y, y) / theory}


def _replicates(tolerance: float, cells: float, lab: PaperLab) -> int:
    """Enough paths to put the tolerance 7 standard errors out; 6 where each costs far more."""
    return 2 * max(32, math.ceil(1.1 / cells * ((7 if lab.exact else 6) / tolerance) ** 2))


def _at_scale(
    lab: PaperLab, index: int, tolerance: float, model: Model | None = None, name: str = ""
) -> Experiment:
    h, wait, x0, theta, f, substeps = _SCALES[index]
    model = model or Model(lab.hurst, theta, Constant(f), skew_bump)
    amplitude = model.theta * model.F.value if isinstance(model.F, Constant) else 1.0

    def design(factor: int) -> Experiment:
        mesh, block, cells = square(32, h / 2, wait // 2 + 1, x0, 4 * factor), 2, 450
        if lab.exact:
            mesh, block = square(96 // substeps, h, wait, x0, substeps), 1
            cells = mesh.n1**2
        statistic = partial(_relative_variance, block=block, amplitude=amplitude)
        replicates = _replicates(tolerance, cells, lab)
        return Experiment(name or f"scale {index}", [model], mesh, statistic, replicates)

    return refined(lab, design)


def _everywhere(measurements: Sequence[Measurement], where: str) -> str:
    """Name an error that all measurements share, or else one that they do not."""
    errors = [100 * (m.estimate - 1) for m in measurements]
    weights = [1 / (m.standard_error**2 + 1e-30) for m in measurements]
    common = sum(e * w for e, w in zip(errors, weights, strict=True)) / sum(weights)
    if all(
        abs(e - common) <= 400 * m.standard_error + 0.1 * abs(common)
        for e, m in zip(errors, measurements, strict=True)
    ):
        factor = math.sqrt(max(1 + common / 100, 0))
        return (
            f"The variance is {abs(common):.1f}% too {'high' if common > 0 else 'low'} at every "
            f"{where}, as if the noise were multiplied by {factor:.3f}."
        )
    low, high = (measurements[errors.index(e)] for e in (min(errors), max(errors)))
    worst = max(errors, key=abs)
    return (
        f"The variance is up to {abs(worst):.1f}% too {'high' if worst > 0 else 'low'}, and its "
        f"error changes with the {where}: from {min(errors):+.1f}% ({low.label}) to "
        f"{max(errors):+.1f}% ({high.label})."
    )


def _plot(title: str, axis: str, x: Sequence[float], ratios: Sequence[Observed]) -> Plot:
    theory = Series("exact", [min(x), max(x)], [1.0, 1.0], "dashed")
    return Plot(title, axis, "variance / Ψ_H", [points("measured", x, ratios), theory], log_x=True)


@claim("variance.mixed-increment", source="Proposition 3.2", formula=FORMULA)
def mixed_increment(lab: PaperLab) -> Finding:
    """Mixed increments of the additive solution have variance Ψ_H, at every scale and place."""
    tolerance = TOLERANCE if lab.exact or lab.thorough else ROUGH_TOLERANCE
    k = shared.unit(lab)
    sides = [k * shared.SIDE, *(scale[0] for scale in _SCALES)]
    others = lab.samples([_at_scale(lab, index, tolerance) for index in range(len(_SCALES))])
    ratios = [field(lab)[f"variance {k} {k}"], *(sample["variance"] for sample in others)]
    comparisons = [
        agrees(f"variance / Ψ_H, h = {h:g}", ratio, 1, rel=tolerance if index else TOLERANCE)
        for index, (h, ratio) in enumerate(zip(sides, ratios, strict=True))
    ]
    plot = _plot("Variance by scale", "side of a cell, h", sides, ratios)
    return Finding(comparisons, [plot], partial(_everywhere, where="scale"))


@claim("variance.aspect-ratio", source="Proposition 3.2", formula=FORMULA)
def aspect_ratio(lab: PaperLab) -> Finding:
    """The variance is Ψ_H at aspect ratios from 1:1 to 1:64, in both directions."""
    tolerance = TOLERANCE if lab.exact or lab.thorough else ROUGH_TOLERANCE
    shapes = (*shared.FINE_SHAPES, *(shared.COARSE_SHAPES if lab.exact else ()))
    sample = field(lab)
    ratios = [sample[f"variance {a} {b}"] for a, b in shapes]
    comparisons = [
        agrees(f"variance / Ψ_H, cells of {a} × {b}", ratio, 1, rel=tolerance)
        for (a, b), ratio in zip(shapes, ratios, strict=True)
    ]
    plot = _plot("Variance by shape", "h₂ / h₁", [b / a for a, b in shapes], ratios)
    return Finding(comparisons, [plot], partial(_everywhere, where="aspect ratio"))


@claim(
    "variance.anisotropic-mesh",
    source="Proposition 3.2",
    formula=FORMULA,
)
def anisotropic_mesh(lab: PaperLab) -> Finding:
    """The variance is Ψ_H also where the solver is given a mesh of long cells."""
    tolerance = lab.pick(2 * ROUGH_TOLERANCE, ROUGH_TOLERANCE)

    def design(index: int, factor: int) -> Experiment:
        m = (
            Mesh(128, 2, 0.6, 0.6, 0.01, -0.3, factor),
            Mesh(2, 128, 0.6, 0.6, 0.01, 0.7, factor),
            Mesh(18, 12, 0.9, 0.9, 0.05, 0.1, 2 if lab.exact else 6 * factor),
        )[index]
        paths = _replicates(tolerance, m.n1 * m.n2, lab)
        return Experiment(f"long cells {m.n1}", [additive(lab.hurst)], m, _relative_variance, paths)

    experiments = [refined(lab, partial(design, index)) for index in range(3)]
    meshes, samples = [each.mesh for each in experiments], lab.samples(experiments)
    return Finding(
        [
            agrees(f"variance / Ψ_H, h₁ / h₂ = {m.h1 / m.h2:.3g}", s["variance"], 1, rel=tolerance)
            for m, s in zip(meshes, samples, strict=True)
        ],
        explain=partial(_everywhere, where="aspect ratio"),
    )


@claim("variance.cell-size", source="Proposition 3.2", formula=FORMULA)
def cell_size(lab: PaperLab) -> Finding:
    """On one lattice the variance is Ψ_H for cells of every size, up to the whole window."""
    sample = field(lab)
    ratios = {k: sample[f"variance {k} {k}"] for k in shared.SQUARES}
    comparisons = [
        agrees(f"variance / Ψ_H, cells of {k} × {k}", ratio, 1, rel=max(TOLERANCE, PER_STEP * k))
        for k, ratio in ratios.items()
        if k >= shared.unit(lab)
    ]
    plot = _plot("Variance by size", "side of a cell", list(ratios), list(ratios.values()))
    return Finding(comparisons, [plot], partial(_everywhere, where="size"))


@claim(
    "variance.refinement",
    source="Proposition 3.2",
    formula=FORMULA + r"\quad\text{as }\Delta\to0",
)
def lattice_refinement(lab: PaperLab) -> Finding:
    """On a fixed cell, the variance's error vanishes as the lattice beneath it is refined."""
    limits = [TOLERANCE, TOLERANCE, ROUGH_TOLERANCE, ROUGH_TOLERANCE]

    def design(k: int, limit: float) -> Experiment:
        cells, model = max(16, 64 // k), additive(lab.hurst)
        replicates = _replicates(limit if lab.exact else ROUGH_TOLERANCE, cells**2, lab)
        mesh = square(cells, 0.017, wait=1, x0=-0.6, substeps=k)
        return Experiment(f"substeps {k}", [model], mesh, _relative_variance, replicates)

    experiments = [*map(design, (1, 2, 4), limits)]
    experiments.append(refined(lab, lambda factor: design(8 * factor, limits[-1])))
    levels = [each.mesh.substeps for each in experiments]
    ratios = [sample["variance"] for sample in lab.samples(experiments)]
    each = [
        agrees(f"variance / Ψ_H, substeps = {k}", ratio, 1, rel=limit)
        for k, ratio, limit in zip(levels, ratios, limits, strict=True)
    ]
    plot = _plot("Variance under refinement", "substeps", levels, ratios)
    if lab.exact:
        return Finding(each, [plot], partial(_everywhere, where="lattice step"))
    growth = abs(ratios[-1] - 1) - abs(ratios[0] - 1)
    shrinks = between("growth of the error", growth, high=ROUGH_TOLERANCE, expected=0)
    path = ", ".join(f"{r.value - 1:+.1%} at {k}" for k, r in zip(levels, ratios, strict=True))
    words = f"The variance's error does not vanish as substeps grows: {path}."
    return Finding([each[-1], shrinks], [plot], lambda _: words)


@claim(
    "variance.other-hurst",
    source="Proposition 3.2",
    formula=FORMULA,
)
def other_hurst(lab: PaperLab) -> Finding:
    """The variance follows the model's H: it is Ψ_H at a second H as well."""
    hurst = round(lab.hurst + (0.06 if lab.hurst < 0.4 else -0.06), 6)
    tolerance = 2 * ROUGH_TOLERANCE
    experiment = _at_scale(lab, 0, tolerance, additive(hurst), f"beside {lab.hurst}")
    ratio = lab.sample(experiment)["variance"]
    return Finding([agrees(f"variance / Ψ_H at H = {hurst:g}", ratio, 1, rel=tolerance)])


def _first(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    return {"first": v[:, 0, 0]}


@claim(
    "variance.gaussian",
    source="Proposition 3.2",
    formula=r"D_{h_1,h_2}V\sim\mathcal{N}(0,\Psi_H(h_1,h_2))",
)
def gaussian(lab: PaperLab) -> Finding:
    """Mixed increments are Gaussian: they have no skewness, no excess kurtosis and no atoms.

    An FFT averages other variates into near-normal ones, so a tiny lattice is tried as well.
    """
    s, mesh = field(lab), square(5, 0.11, wait=1)
    tiny = lab.sample(
        Experiment("tiny", [additive(lab.hurst)], mesh, tiny_lattice.moments, lab.pick(2048, 16384))
    )
    cases = [
        ("cells of 1 × 1", s["variance 1 1"], s["third 1"], s["fourth 1"], SHAPE_TOLERANCE),
        ("cells of 8 × 8", s["variance 8 8"], s["third 8"], s["fourth 8"], 3 * SHAPE_TOLERANCE),
        ("a tiny lattice", tiny["2"], tiny["3"], tiny["4"], lab.pick(0.16, 0.055)),
    ]
    # A noise that is rescaled path by path has an excess kurtosis of −0.5 on so few values.
    cell = square(1, 0.7, wait=1)
    one = lab.sample(
        Experiment("one cell", [additive(lab.hurst)], cell, tiny_lattice.moments, 14336)
    )
    cases.append(("three steps", one["2"], one["3"], one["4"], ONE_CELL_TOLERANCE))
    if lab.thorough and tiny_lattice.applies(lab):
        least = tiny_lattice.sample(lab)
        cases.append(("five steps", least["2"], least["3"], least["4"], 2 * SHAPE_TOLERANCE))
    comparisons = []
    for name, second, third, fourth, tolerance in cases:
        comparisons += [
            agrees(f"excess kurtosis, {name}", fourth / second**2 - 3, 0, tol=tolerance),
            agrees(f"skewness, {name}", third / second**1.5, 0, tol=tolerance),
        ]
    smallest = Experiment("atoms", [additive(lab.hurst)], square(1, 1.3, wait=1), _first, KEPT_ROWS)
    values = lab.pilot(smallest).rows("first")
    ties = values.size - np.unique(values.round(10)).size
    label = f"ties among {values.size:,} values of U after one step"
    return Finding([*comparisons, between(label, ties, high=TIES, expected=0)])
