"""The paper's quadratic variation Q, Riemann sum S and estimator θ̂ = √(Q / S)."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees, between, evidence
from roughwave.checks.engine.results import Basis, Plot, Series, Table
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import log_log, points, power_law
from roughwave.checks.estimator.paper_statistics import paper_statistics
from roughwave.checks.paper.experiments.additive_field import refined
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import bump, calm_scale, general
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.paper.solvers import BuiltIn
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

SLOPE_TOLERANCE = 0.03
BIAS_LEFT = 0.03  # of θ on the finest mesh: the size of the estimator's own spread there
MOST_LEFT = 0.5  # of a relative error on the finest mesh, where a right solver has under 0.1
PRINTED_ERRORS = 4  # of the table's standard errors: its 12 figures all fit 999 times in 1,000
PRINTED_PATHS = 250

DESIGNS = {"N₂ = N₁": ((8, 8), (16, 16), (32, 32)), "N₂ = 2N₁": ((8, 16), (16, 32), (32, 64))}
# Mean, SD and RMSE of θ̂ as printed in Table 1.
PRINTED = {
    (8, 8): (0.9568, 0.1013, 0.1100),
    (16, 16): (0.9788, 0.0560, 0.0598),
    (32, 32): (0.9928, 0.0294, 0.0302),
    (8, 16): (0.9652, 0.0808, 0.0878),
    (16, 32): (0.9866, 0.0400, 0.0421),
    (32, 64): (0.9974, 0.0203, 0.0205),
}


def _statistics(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """All six meshes are cut from one path. 𝒜 is the trapezoid rule on its own, finer mesh."""
    model = models[0]
    squares = evaluate("F", model.F, v) ** 2
    rows = (squares[:, 1:] + squares[:, :-1]).sum(axis=1)
    area = (rows[:, 1:] + rows[:, :-1]).sum(axis=1) * mesh.h1 * mesh.h2 / 4
    columns = {"area": area}
    for n1, n2 in PRINTED:
        coarse = v[:, :: mesh.n1 // n1, :: mesh.n2 // n2]
        q, s, theta = paper_statistics(coarse, model.hurst, mesh.l1 / n1, mesh.l2 / n2, model.F)
        error = theta / model.theta - 1
        columns |= {
            f"Q {n1} {n2}": (q / model.theta**2 - area) ** 2,
            f"S {n1} {n2}": (s - area) ** 2,
            f"error {n1} {n2}": error,
            f"error² {n1} {n2}": error**2,
        }
    return columns


def _papers(hurst: float) -> Model:
    return Model(hurst, 1.0, np.tanh, bump)


def _cases(lab: PaperLab) -> list[tuple[str, Mesh, Sample]]:
    """The paper's own model and one with θ ≠ 1, or else the user's."""
    if lab.hurst > 0.75:
        raise NotApplicable("Above H = ¾ the cells' long memory makes Q slower than M^H.")
    models = [lab.model] if lab.model else [_papers(lab.hurst), general(lab.hurst, 0.6)]

    def design(index: int, factor: int) -> Experiment:
        c = calm_scale(models[index])
        mesh, paths = Mesh(128, 128, c / 2, c / 2, c / 10, substeps=factor), lab.pick(128, 512)
        return Experiment(f"estimator {index}", [models[index]], mesh, _statistics, paths)

    experiments = [refined(lab, partial(design, index)) for index in range(len(models))]
    meshes, samples = [each.mesh for each in experiments], lab.samples(experiments)
    if lab.model and samples[0]["area"].value == 0:
        raise NotApplicable("F(u) is 0 on the window, so θ is not identifiable (Remark 4.4).")
    return list(zip((f"θ = {m.theta:g}" for m in models), meshes, samples, strict=True))


def _rates(lab: PaperLab, column: str, name: str, title: str, basis: Basis) -> Finding:
    comparisons, sizes, plots = [], [], []
    for case, mesh, sample in _cases(lab):
        laws = [
            power_law(
                f"{name}, {case}, {design}",
                [mesh.l1 / n1 for n1, _ in meshes],
                [sample[f"{column} {n1} {n2}"] ** 0.5 for n1, n2 in meshes],
            )
            for design, meshes in DESIGNS.items()
        ]
        if lab.model and laws[0].values[0].value <= 1e-12 * sample["area"].value:
            continue  # a constant F makes S exact
        comparisons += [law.at_least(lab.hurst, SLOPE_TOLERANCE, basis) for law in laws]
        left = laws[-1].values[-1] / (1.0 if column == "error²" else sample["area"])
        large = f"{name} falls, but its relative size is still {left.value:.2g} on the finest mesh."
        sizes.append(
            evidence(f"{name} on the finest mesh, relative, {case}", left, MOST_LEFT, large)
        )
        plots.append(log_log(f"{title}, {case}", "M", name, laws, lab.hurst))
    return Finding([*comparisons, *sizes], plots)


@claim(
    "estimator.quadratic-variation",
    source="Theorem 4.2",
    formula=r"\|Q/\theta^2-\mathcal{A}\|_{L^p}+\|S-\mathcal{A}\|_{L^p}\leq CM^H",
)
def quadratic_variation(lab: PaperLab) -> Finding:
    """Q and S converge to 𝒜 = ∫ F²(v) at least like M^H. The slope seen is near 1."""
    q = _rates(lab, "Q", "‖Q / θ² − 𝒜‖", "The quadratic variation", "proved-rate")
    s = _rates(lab, "S", "‖S − 𝒜‖", "The Riemann sum", "proved-rate")
    return Finding([*q.comparisons, *s.comparisons], [*q.figures, *s.figures])


@claim(
    "estimator.consistency",
    source="Proposition 4.3",
    formula=r"\hat\theta_{N_1,N_2}=\sqrt{Q_{N_1,N_2}/S_{N_1,N_2}}\ \to\ \theta",
)
def consistency(lab: PaperLab) -> Finding:
    """The bias and the RMSE of the paper's θ̂ fall to zero, on balanced and anisotropic meshes.

    The RMSE bounds the bias. That it falls like M^H or faster is measured, not proved.
    """
    rates = _rates(lab, "error²", "RMSE / θ", "The error of θ̂", "own-bound")
    biases, series, cases = [], [], _cases(lab)
    for case, _, sample in cases:
        for design, meshes in DESIGNS.items():
            values = [sample[f"error {n1} {n2}"] for n1, n2 in meshes]
            series.append(points(f"{case}, {design}", [n1 for n1, _ in meshes], values))
            label = "bias / θ at {} × {}, {}".format(*meshes[-1], case)
            biases.append(between(label, values[-1], -BIAS_LEFT, BIAS_LEFT, expected=0))
    series.append(Series("no bias", [8.0, 32.0], [0.0, 0.0], "dashed"))
    plot = Plot("The bias of θ̂", "N₁", "bias / θ", series, log_x=True)
    # How much bias is left on a given mesh depends on the model, so a user's is held to the rate.
    comparisons = [*rates.comparisons, *([] if lab.model else biases)]
    return Finding(comparisons, [*rates.figures, plot])


@claim(
    "estimator.table-1",
    source="Table 1",
    formula=r"H=0.35,\quad\theta=1,\quad F=\tanh,\quad u_0(x)=e^{-x^2},\quad L_1=L_2=0.5",
    about="roughwave",
)
def table_1(lab: PaperLab) -> Finding:
    """The `paper` scheme reproduces the paper's Table 1, within the Monte Carlo error of both."""
    if lab.hurst != 0.35:
        raise NotApplicable("The paper's table is for H = 0.35.")
    mesh = Mesh(32, 64, 0.5, 0.5, 0.4, substeps=2)
    experiment = Experiment("table 1", [_papers(0.35)], mesh, _statistics, lab.pick(768, 4096))
    sample = lab.sample(replace(experiment, stand_in=BuiltIn("paper")))
    comparisons, rows, ours = [], [], {}
    printed = partial(agrees, unbiased=False, basis="published")
    for (n1, n2), (mean, sd, rmse) in PRINTED.items():
        bias, square = sample[f"error {n1} {n2}"], sample[f"error² {n1} {n2}"]
        ours[n1, n2] = our_mean, our_sd = 1 + bias, (square - bias**2) ** 0.5
        slack = PRINTED_ERRORS * sd / math.sqrt(PRINTED_PATHS)
        comparisons += [
            printed(f"mean at {n1} × {n2}", our_mean, mean, tol=slack),
            printed(f"SD at {n1} × {n2}", our_sd, sd, tol=slack / math.sqrt(2)),
        ]
        figures = (mean, our_mean.value, mean - 1, bias.value, sd, our_sd.value)
        errors = (rmse, math.sqrt(square.value))
        rows.append([f"{n1} × {n2}", *(f"{x:.4f}".replace("-", "−") for x in (*figures, *errors))])
    header = [f"{c}, {who}" for c in ("Mean", "Bias", "SD", "RMSE") for who in ("paper", "ours")]
    title = f"Table 1 ({PRINTED_PATHS} paths) beside ours ({sample.count:,} paths)"
    return Finding(comparisons, [Table(title, ["Mesh", *header], rows), *_figure(sample, ours)])


def _figure(sample: Sample, ours: dict[tuple[int, int], tuple[Observed, Observed]]) -> list[Plot]:
    """The two panels that the caption of the paper's Figure 3 describes."""
    names = [f"{n1}×{n2}" for n1, n2 in PRINTED]
    boxes = [
        Series(name, [float(k)], np.round(1 + sample.rows(f"error {n1} {n2}"), 4).tolist(), "box")
        for k, (name, (n1, n2)) in enumerate(zip(names, PRINTED, strict=True))
    ]
    means = [
        Series(
            design,
            [float(n1) for n1, _ in meshes],
            [ours[mesh][0].value for mesh in meshes],
            error=[ours[mesh][1].value for mesh in meshes],
        )
        for design, meshes in DESIGNS.items()
    ]
    truth = Series("θ = 1", [-0.5, 5.5], [1.0, 1.0], "dashed")
    return [
        Plot("Distributions of θ̂", "mesh", "θ̂", [*boxes, truth], x_ticks=names),
        Plot("Means ± one SD", "N₁", "θ̂", [*means, replace(truth, x=[8.0, 32.0])], log_x=True),
    ]
