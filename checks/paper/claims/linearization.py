"""Theorem 1.2: a mixed increment of u is θ F(u) times that of U, up to a relative M^H."""

from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees, between, evidence
from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.engine.slopes import log_log, points, power_law
from roughwave.checks.estimator.increments import mean_product, mixed_increments
from roughwave.checks.paper.experiments import feedback, remainder_rates
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import (
    Constant,
    additive,
    calm_scale,
    general,
    lopsided,
    square,
)
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.paper.solvers import OURS
from roughwave.checks.theory.remainder import early_excess, k_h
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate
from roughwave.solver.wave.schemes import DEFAULT

SLOPE_TOLERANCE = 0.03  # room for the terms of higher order, which move a slope by about 0.01
ASPECT_BOUND = 1.5  # a constant that grew like (M/m)^0.1 would reach this at 1:64
COEFFICIENT_TOLERANCE = 0.003  # 30 times the theory's own correction on these tiny windows
SUBSTEPS_TOLERANCE = 0.08  # 8 standard errors; F renewed once a cell gives 0.13
CONSTANT_TOLERANCE = 0.03  # the extrapolation from 2 and 4 steps itself leaves up to 1%
MOST_LEFT = 2.0  # a right solver may have twice the true remainder, and three halvings take off 40%
NO_REMAINDER = 1e-10  # a remainder this small beside the increment is rounding error

SOURCE = "Theorem 1.2"
FORMULA = r"\|D_{h_1,h_2}v-\theta F(v)\,D_{h_1,h_2}V\|_{L^p}\leq C\,M^H\,\Psi_H(h_1,h_2)^{1/2}"
_NORM = "remainder / √Ψ_H"


def _rate(lab: PaperLab, p: int, shapes: dict[str, str], length: int) -> Finding:
    laws = [
        remainder_rates.law(
            lab, f"L{'²' if p == 2 else '⁴'}, {label}", f"{name} {p}", 1 / p, length
        )
        for name, label in shapes.items()
    ]
    plot = log_log("The remainder's rate", "M", _NORM, laws, lab.hurst)
    return Finding([law.near(lab.hurst, SLOPE_TOLERANCE, "attained-rate") for law in laws], [plot])


_SQUARE = {"square": "square cells"}
_LONG = {
    "wide": f"cells of 1 × {remainder_rates.LONG}",
    "tall": f"cells of {remainder_rates.LONG} × 1",
}


@claim("linearization.rate", source=SOURCE, formula=FORMULA, beyond=True)
def rate(lab: PaperLab) -> Finding:
    """On square cells the remainder falls like M^H in L².
    (The paper proves the bound; that constant initial data attain it is measured.)

    A term of order M / t would put the slope 0.004 below H. The theory gives it, and the headline
    has it divided out.
    """
    plain, cleaned = remainder_rates.law(lab, "L², square cells", "square 2", 0.5), []
    for cells, value in zip(remainder_rates.LEVELS, plain.values, strict=True):
        starts = remainder_rates.wait(cells) + np.add.outer(np.arange(cells), np.arange(cells))
        cleaned.append(value / early_excess(lab.hurst, starts) ** 0.5)
    law = power_law("L², square cells, without the term in M/t", plain.scales, cleaned)
    plot = log_log("The remainder's rate", "M", _NORM, [law], lab.hurst)
    return Finding(
        [each.near(lab.hurst, SLOPE_TOLERANCE, "attained-rate") for each in (law, plain)], [plot]
    )


@claim(
    "linearization.constant",
    source="A formal derivation",
    formula=r"\frac{\mathbb{E}\,(Dv-\theta F(v)\,DV)^2}{\Psi_H}"
    r"\approx K_H\,\theta^2\,\mathbb{E}[F'(v)^2\rho]\,(M/\sqrt2)^{2H}",
    in_paper=False,
    beyond=True,
)
def constant(lab: PaperLab) -> Finding:
    """The remainder's mean square has the constant K_H. `corrected` meets it within 3%.

    On a cell of k steps that scheme falls short like 1/k, which is extrapolated away. Any other
    solver need only have a remainder of that order, and its shortfall is stated.
    """
    feedback.require_rough(lab.hurst)
    held, exact = lab.subject.scheme == DEFAULT, k_h(lab.hurst)
    sample = lab.sample(feedback.remainders(lab.hurst, 4096 if held else lab.pick(512, 1024)))
    theory = {k: feedback.predicted_remainder(lab.hurst, k) for k in feedback.CELL_STEPS}
    share = {k: sample[str(k)] / size for k, (_, size) in theory.items()}
    sides, sizes = ([pair[n] for pair in theory.values()] for n in (0, 1))
    series = [points("cells of 1, 2, 4 and 8 steps", sides, [sample[str(k)] for k in theory])]
    if held:
        limits = {k: 2 * share[k] - share[k // 2] for k in feedback.CELL_STEPS[2:]}
        series.append(points("extrapolated", sides[2:], [limits[k] * theory[k][1] for k in limits]))
        label, answer = "K_H, extrapolated from cells of 2 and 4 steps", ""
        comparison = agrees(
            label, limits[4] * exact, exact, rel=CONSTANT_TOLERANCE, unbiased=False, basis="derived"
        )
    else:
        # A right solver's error need not fall steadily yet, and near H = ¼ it is most of K_H.
        label, most = "the constant on cells of 8 steps", feedback.MOST_KEPT * exact
        comparison = between(label, share[8] * exact, feedback.LEAST_KEPT, most, expected=exact)
        word = "Shortfall" if share[8].value < 1 else "Excess"
        answer = (
            f"{word}: the remainder's mean square is {feedback.error_in_words(share[8] - 1)} on "
            f"cells of 8 steps, and {feedback.error_in_words(share[2] - 1)} on cells of 2."
        )
    series.append(Series(f"predicted, with K_H = {exact:.4f}", sides, sizes, "dashed"))
    plot = Plot("The remainder's size", "M", "E (Dv − θF(v) DV)² / Ψ_H", series, True, True)
    return Finding([comparison], [plot], answer=answer)


@claim("linearization.rate-p4", source=SOURCE, formula=FORMULA)
def rate_p4(lab: PaperLab) -> Finding:
    """On square cells the remainder falls like M^H in L⁴."""
    return _rate(lab, 4, _SQUARE, 1)


@claim("linearization.rate-long", source=SOURCE, formula=FORMULA)
def rate_long(lab: PaperLab) -> Finding:
    """On long cells the remainder falls like M^H in L², where M is the long side."""
    return _rate(lab, 2, _LONG, remainder_rates.LONG)


@claim("linearization.rate-long-p4", source=SOURCE, formula=FORMULA, quick=False)
def rate_long_p4(lab: PaperLab) -> Finding:
    """On long cells the remainder falls like M^H in L⁴."""
    return _rate(lab, 4, _LONG, remainder_rates.LONG)


@claim(
    "linearization.aspect-ratio",
    source=SOURCE,
    formula=r"C\text{ does not depend on }h_1/h_2",
)
def aspect_ratio(lab: PaperLab) -> Finding:
    """With M fixed, the normalised remainder stays bounded as the aspect ratio grows to 64."""
    sample, comparisons, series = remainder_rates.levels(lab)[-1], [], []
    for name, label in (("wide", "h₁ < h₂"), ("tall", "h₁ > h₂")):
        ratios = [
            (sample[f"{name} aspect {aspect}"] / sample[f"{name} aspect 1"]) ** 0.5
            for aspect in remainder_rates.ASPECTS
        ]
        series.append(points(label, remainder_rates.ASPECTS, ratios))
        comparisons += [
            between(f"remainder at M/m = {aspect} over that at 1, {label}", r, high=ASPECT_BOUND)
            for aspect, r in zip(remainder_rates.ASPECTS[:0:-1], ratios[:0:-1], strict=True)
        ]
    plot = Plot("The remainder by shape", "M / m", "over that of a square", series, log_x=True)
    return Finding(comparisons, [plot])


def _mean_squares(
    models: list[Model], mesh: Mesh, v: Array, noise: Array, *, block: int = 1
) -> dict[str, Array]:
    r = remainder_rates.remainder(models[0], mesh, v, noise, block, block)[:, ::block, ::block]
    return {"remainder": mean_product(r, r)}


@claim("linearization.bound", source=SOURCE, formula=FORMULA)
def bound(lab: PaperLab) -> Finding:
    """With curved data and strong noise the remainder falls at least like M^H."""
    model = lab.model or general(lab.hurst)
    window, levels = 0.4 * calm_scale(model), (8, 16, 32, 64)
    models = [model, additive(lab.hurst)]
    meshes = [square(n, window / n, wait=n // 4, x0=0.15, substeps=2) for n in levels]
    experiments = [
        Experiment(f"curved {mesh.n1}", models, mesh, _mean_squares, count * lab.pick(1, 4))
        for mesh, count in zip(meshes, (512, 256, 128, 128), strict=True)
    ]
    samples = lab.samples(experiments)
    size = model.theta * float(np.abs(model.F(model.free_wave(*meshes[0].points()))).max())
    if lab.model and all(s["remainder"].value <= (NO_REMAINDER * size) ** 2 for s in samples):
        raise NotApplicable("F(u) is constant for this model: the remainder is 0 and has no rate.")
    sides = [mesh.h1 for mesh in meshes]
    law = power_law("L², curved data", sides, [s["remainder"] ** 0.5 for s in samples])
    plot = log_log("The remainder with curved data", "M", _NORM, [law], lab.hurst)
    picture = _picture(lab, model, replace(meshes[-1], n1=48, n2=48, substeps=1))
    unit = lab.sampler.draw([experiments[0]], OURS, 0)[0]["remainder"].value ** 0.5
    large = "The remainder falls, but it is far larger than a right solver's."
    comparisons = [
        law.at_least(lab.hurst, SLOPE_TOLERANCE, "proved-rate"),
        evidence(
            "the finest remainder, over the built-in solver's coarsest",
            law.values[-1] / unit,
            MOST_LEFT,
            large,
        ),
    ]
    return Finding(comparisons, [plot, picture])


def _picture(lab: PaperLab, model: Model, mesh: Mesh) -> Map:
    path = lab.path("picture", model, mesh)
    t, x = mesh.points()
    return Map("One path of u", "x", "t", *(np.round(a, 6).tolist() for a in (x, t, path)))


@claim(
    "linearization.substeps",
    source="Equation 3.4",
    formula=r"D_{h_1,h_2}v-\theta F(v)\,D_{h_1,h_2}V"
    r"=\frac{\theta}{2}\int_{\mathcal{P}_z}[F(u)-F(v(z))]\,W(dq,dy)",
)
def substeps(lab: PaperLab) -> Finding:
    """The mesh only observes: a cell's remainder is the same size on any mesh of one lattice.

    A solver that works on the mesh and not on the lattice does not converge as `substeps` grows.
    """
    models, k = [remainder_rates.model(lab.hurst), additive(lab.hurst)], 4
    coarse, fine = square(6, 0.06, wait=1, substeps=k), square(6 * k, 0.06 / k, wait=k)
    alone, within = lab.samples(
        [
            Experiment("cells alone", models, coarse, _mean_squares, 1280),
            Experiment("cells within", models, fine, partial(_mean_squares, block=k), 1280),
        ]
    )
    ratio = (alone["remainder"] / within["remainder"]) ** 0.5
    label = f"remainder with {k} substeps, over that on a mesh {k} times as fine"
    return Finding([agrees(label, ratio, 1, rel=SUBSTEPS_TOLERANCE)])


def _regression(models: list[Model], mesh: Mesh, v: Array, noise: Array) -> dict[str, Array]:
    y = mixed_increments(v)
    z = models[0].theta * evaluate("F", models[0].F, v[:, :-1, :-1]) * mixed_increments(noise)
    return {"yz": mean_product(y, z), "zz": mean_product(z, z)}


@claim(
    "linearization.coefficient",
    source=SOURCE,
    formula=r"D_{h_1,h_2}v\,/\,D_{h_1,h_2}V\to\theta F(v)\quad\text{as }M\to0",
)
def coefficient(lab: PaperLab) -> Finding:
    """On tiny cells Dv is θ F(v) DV: for either sign of u, large and small u, and several θ."""
    cases = (
        (0.7, 0.7, square(12, 1e-4, wait=2, x0=0.6, substeps=2)),
        (-1.3, 1.9, Mesh(18, 6, 1e-3, 1e-3, 2e-4, -0.4)),
        (40.0, 0.3, Mesh(4, 16, 1e-3, 1e-3, 2e-4, 3.0, 3)),
        (0.02, 3.1, square(12, 1e-4, wait=3)),
    )
    samples = lab.samples(
        [
            Experiment(
                f"coefficient {u}",
                [Model(lab.hurst, theta, lopsided, Constant(u)), additive(lab.hurst)],
                mesh,
                _regression,
                64,
            )
            for u, theta, mesh in cases
        ]
    )
    return Finding(
        [
            agrees(
                f"Dv over θF(v) DV at u = {u:g}, θ = {theta:g}",
                s["yz"] / s["zz"],
                1,
                rel=COEFFICIENT_TOLERANCE,
                unbiased=False,
            )
            for (u, theta, _), s in zip(cases, samples, strict=True)
        ]
    )
