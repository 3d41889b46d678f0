"""The mild solution itself: its free part, its mean, its variance and where its noise acts."""

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import integrate

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees, between
from roughwave.checks.engine.results import Plot, Series, Table
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.estimator.increments import mean_product, mixed_increments
from roughwave.checks.estimator.paper_statistics import paper_statistics
from roughwave.checks.estimator.pipeline import estimate
from roughwave.checks.paper.experiments import feedback, remainder_rates
from roughwave.checks.paper.experiments.additive_field import CELLS, SIDE, field, refined
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.lattice_moments import lattice_variance
from roughwave.checks.paper.experiments.scenarios import (
    Constant,
    additive,
    calm_scale,
    general,
    square,
)
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import point_covariance, psi
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate
from roughwave.solver.wave.schemes import DEFAULT

SINGLE_PRECISION = 1e-6  # of the solution's size: output in single precision passes
NEGLIGIBLE = 1e-4  # a convergent solver's error need not go on falling below this
LEFT = 0.01  # what may be left of a convergent solver's error on the finest lattice
FALL = 0.6  # of the error over two halvings of the step: order ½ gives 0.5
MEAN_TOLERANCE = 0.2  # of a standard deviation: 7 standard errors of the quick sample
DRIFT_TOLERANCE = 0.02  # of the remainder's size; F taken after the step gives three times this
WEAK_TOLERANCE = 0.01  # of Var u after 256 steps: what is promised of the corrected scheme
LATTICE_TOLERANCE = 0.08  # of the feedback's variance: 7 standard errors, as u⁴ has a long tail


def _d_alembert(model: Model, mesh: Mesh) -> Array:
    """I₀ by QUADPACK, because the solver under test may be using `model.free_wave`."""
    t, x = mesh.points()
    u0, v0 = (Constant(0.0) if f is None else f for f in (model.u0, model.v0))

    def push(low: float, high: float) -> float:
        area, *_ = integrate.quad(
            lambda y: evaluate("v0", v0, np.array([y]))[0], low, high, limit=200, full_output=True
        )
        return float(area)

    ends = evaluate("u0", u0, x - t) + evaluate("u0", u0, x + t)
    return np.asarray((ends + np.vectorize(push)(x - t, x + t)) / 2)


@claim(
    "solution.free-wave",
    source="Equation 1.3",
    formula=r"F\equiv0:\quad u=I_0=\frac{u_0(x+t)+u_0(x-t)}{2}+\frac12\int_{x-t}^{x+t}v_0(y)\,dy",
)
def free_wave(lab: PaperLab) -> Finding:
    """Without noise the solver returns d'Alembert's solution."""
    model = replace(lab.model or general(lab.hurst), F=Constant(0.0))
    meshes = {"early": Mesh(3, 4, 0.9, 0.6, 0.1, 0.35), "late": Mesh(4, 2, 2.4, 2.4, 1.2, -0.8)}
    levels = (1, 3) if lab.exact else (8, 16, 32)
    comparisons, series = [], []
    for name, mesh in meshes.items():
        theory = _d_alembert(model, mesh)
        paths = [lab.path(f"free {name} {k}", model, replace(mesh, substeps=k)) for k in levels]
        size = np.abs(theory).max() or 1.0
        errors = [float(np.abs(path - theory).max() / size) for path in paths]
        series.append(Series(f"{name} window", list(levels), [max(e, 1e-17) for e in errors]))
        limit = SINGLE_PRECISION if lab.exact else min(LEFT, max(NEGLIGIBLE, FALL * errors[0]))
        worst = max(errors) if lab.exact else errors[-1]
        label = f"largest error over largest value, {name} window"
        comparisons.append(between(label, worst, high=limit, expected=0))
    plot = Plot("The free wave's error", "substeps", "relative error", series, True, True)
    return Finding(comparisons, [plot])


def _switch(u: Array) -> Array:
    return np.asarray(16 * np.maximum(u * (1 - u), 0) ** 2)


@claim(
    "solution.localization",
    source="Lemma 3.1",
    formula=r"D_{h_1,h_2}v(z)=\frac{\theta}{2}\int_{\mathcal{P}_z(h_1,h_2)}F(u)\,W(dq,dy)",
)
def localization(lab: PaperLab) -> Finding:
    """A mixed increment feels only the noise in its own cell: where F(u) = 0 it vanishes.

    Here u rises steadily, and F switches off when it passes 1, at about t = 5.
    """
    model = Model(lab.hurst, 0.005, _switch, Constant(0.0), Constant(0.2))
    mesh = square(10, 1.3, wait=1, x0=0.3, substeps=2 if lab.exact else 16)
    y, start = mixed_increments(lab.path("switch", model, mesh)[None])[0], mesh.points()[0][1:, 1:]
    on, off = (np.sqrt(np.mean(y[cells] ** 2)) for cells in (start < 6, start > 9))
    on = min(on, model.theta * psi(lab.hurst, mesh.h1, mesh.h2) ** 0.5)  # F is at most 1
    label = "increments after F is off, over those before"
    limit = 10 * NEGLIGIBLE if lab.exact else LEFT
    return Finding([between(label, off / on if on else np.nan, high=limit, expected=0)])


_NODES = {"top": (-1, -1), "left": (-1, 0), "right": (0, -1), "bottom": (0, 0)}


def _corners(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    values = {name: v[:, i, j] for name, (i, j) in _NODES.items()}
    return values | {f"{name}²": value**2 for name, value in values.items()}


def _deviation(name: str, sample: Sample) -> Observed:
    return (sample[f"{name}²"] - sample[name] ** 2) ** 0.5


@claim(
    "solution.mean",
    source="Section 2.1, the mild form",
    formula=r"\mathbb{E}\,u(t,x)=I_0(t,x)",
)
def mean(lab: PaperLab) -> Finding:
    """The stochastic integral has mean zero, so the mean of u is the free wave."""
    # Strong noise for a short time, beside which a convergent solver's error in I₀ is small.
    model = lab.model or general(lab.hurst, theta=6.0)
    mesh = square(4, 0.15 * calm_scale(model), wait=4, x0=0.4, substeps=4)
    experiment = Experiment("mean", [model], mesh, _corners, lab.pick(1536, 6144))
    sample = lab.sample(experiment)
    theory, tolerance = _d_alembert(model, mesh), lab.pick(MEAN_TOLERANCE, MEAN_TOLERANCE / 2)
    comparisons = []
    for name, node in _NODES.items():
        first, second = sample[name], sample[f"{name}²"]
        variance = second - first**2
        if lab.model and variance.value <= (SINGLE_PRECISION * first.value) ** 2:
            continue
        gap = (first - theory[node]) / lab.spread(experiment, partial(_deviation, name))
        comparisons.append(agrees(f"(E u − I₀) / SD, {name} corner", gap, 0, tol=tolerance))
    if not comparisons:
        raise NotApplicable("No noise acts on this model here: solution.free-wave tests it.")
    far = field(lab)
    t = np.array((3 + 2 * CELLS) * SIDE / np.sqrt(2))
    gap = far["apex"] / float(point_covariance(lab.hurst, t, t, t, t)) ** 0.5
    comparisons.append(agrees("E U / SD after 259 steps", gap, 0, tol=MEAN_TOLERANCE))
    return Finding(comparisons)


def _remainders(models: list[Model], mesh: Mesh, v: Array, noise: Array) -> dict[str, Array]:
    r = remainder_rates.remainder(models[0], mesh, v, noise)
    return {"mean": r.mean(axis=(1, 2)), "square": mean_product(r, r)}


@claim(
    "solution.ito",
    source="Equation 3.4",
    formula=r"\mathbb{E}\,[D_{h_1,h_2}v-\theta F(v)\,D_{h_1,h_2}V]=0",
)
def ito(lab: PaperLab) -> Finding:
    """The remainder of the linearization is an Itô integral, so its mean is zero.

    With the leading term taken off, this sees a drift that the mean of u itself would hide.
    """
    models = [remainder_rates.model(lab.hurst), additive(lab.hurst)]
    mesh = square(12, 0.02, wait=1, x0=0.5, substeps=2)
    experiment = Experiment("drift", models, mesh, _remainders, 768)
    drift = lab.sample(experiment)["mean"] / lab.spread(experiment, lambda s: s["square"] ** 0.5)
    tolerance = DRIFT_TOLERANCE * (1 if lab.hurst <= 0.5 else 2)  # above ½ the cells are dependent
    return Finding([agrees("the remainder's mean over its RMS", drift, 0, tol=tolerance)])


@claim(
    "solution.variance",
    source="Equations 2.3 and 2.7",
    formula=r"\mathbb{E}\,U(t,x)^2=\frac{2^{2H-2}}{2H+1}\,t^{2H+1}",
)
def variance(lab: PaperLab) -> Finding:
    """The additive solution itself has the variance that the wave kernel's energy gives."""
    # A path gives one sample of U, not thousands, hence the wide tolerances.
    tolerance = lab.pick(0.12, 0.05 if lab.exact else 0.08)
    replicates = round(2 * ((7 if lab.exact else 6) / tolerance) ** 2)

    def design(factor: int) -> Experiment:
        mesh = square(2, 4.3, wait=1, x0=-2.2, substeps=1 if lab.exact else 8 * factor)
        return Experiment("corners", [additive(lab.hurst)], mesh, _corners, replicates)

    sample = lab.sample(experiment := refined(lab, design))
    t, x = experiment.mesh.points()
    theory = point_covariance(lab.hurst, t, x, t, x)
    names = list(_NODES) if lab.exact else ["top", "left", "right"]  # "bottom" is 8 steps up
    return Finding(
        [
            agrees(
                f"E U² at t = {t[_NODES[name]]:.3g}, {name} corner",
                sample[f"{name}²"],
                theory[_NODES[name]],
                rel=tolerance,
            )
            for name in names
        ]
    )


@claim(
    "solution.second-moment",
    source="A formal derivation",
    formula=r"F(u)=u,\ u_0\equiv1:\quad\mathbb{E}\,u(t,x)^2=\sum_na_n\,\theta^{2n}t^{n(2H+1)}",
    in_paper=False,
    beyond=True,
)
def second_moment(lab: PaperLab) -> Finding:
    """For F(u) = u the second moment is a known series. `corrected` has Var u within 1% of it.

    No sample could show 1% after 256 steps. So that figure comes from the lattice's recurrence for
    its own second moment, and paths of 16 steps show that the code obeys the recurrence. Any other
    solver need only be on its way, and its shortfall is stated.
    """
    feedback.require_rough(hurst := lab.hurst)
    mild = feedback.mild_theta(hurst)
    first, rest = feedback.variances(hurst, mild)
    theta = 2.0 if hurst >= 0.3 else mild
    exact = sum(feedback.variances(hurst, theta))
    errors = {
        scheme: [lattice_variance(scheme, hurst, theta, n) / exact - 1 for n in (16, 64, 256)]
        for scheme in ("triangle", DEFAULT)
    }
    table = Table(
        f"The built-in schemes' error in Var u = {exact:.5g}, at θ = {theta:g} and t = 1",
        ["Scheme", "16 steps", "64 steps", "256 steps"],
        [[name, *(f"{e:+.2%}".replace("-", "−") for e in row)] for name, row in errors.items()],
    )
    usual = feedback.at_time_one(hurst, 64, 1 << 15 if lab.subject.scheme else lab.pick(2048, 8192))
    if lab.subject.scheme == DEFAULT:
        few_steps = replace(feedback.at_time_one(hurst, 16, 1 << 18), nominal=usual)
        seen = lab.sample(few_steps)["square"]
        own = lattice_variance(DEFAULT, hurst, mild, 16) - first
        computed = f"Var u after 256 steps at θ = {theta:g}, by the scheme's recurrence"
        sampled = "variance that the feedback adds in 16 steps, against the recurrence"
        comparisons = [
            agrees(
                computed,
                exact * (1 + errors[DEFAULT][-1]),
                exact,
                rel=WEAK_TOLERANCE,
                basis="derived",
            ),
            agrees(sampled, seen, own, rel=LATTICE_TOLERANCE),
        ]
        return Finding(comparisons, [table])
    seen = lab.sample(usual)["square"]
    error, case = (seen - rest) / (first + rest), f"θ = {mild:g} and 64 steps"
    if lab.subject.scheme == "triangle":
        error, case = Observed(errors["triangle"][-1]), f"θ = {theta:g} and 256 steps"
    found = f"for F(u) = u, {case}, Var u is {feedback.error_in_words(error)}."
    answer = f"Shortfall: {found} Freezing F(u) on a cell loses variance that fades like Δ^(4H−1)."
    if error.value + 2 * error.error >= 0:
        answer = f"This sample shows no shortfall: {found}"
    return Finding([feedback.kept(hurst, 64, seen)], [table], answer=answer)


@claim(
    "solution.zero-data",
    source="Remark 4.4",
    formula=r"u_0\equiv v_0\equiv0,\ F(0)=0\ \Longrightarrow\ u\equiv0",
)
def zero_data(lab: PaperLab) -> Finding:
    """Zero data give u ≡ 0, and θ is then reported as not identifiable."""
    model, mesh = Model(lab.hurst, 1.7, np.tanh, Constant(0.0)), Mesh(16, 32, 0.8, 0.8, 0.3)
    v = lab.path("zero data", model, mesh)
    try:
        estimate(v, l1=mesh.l1, l2=mesh.l2, F=model.F, hurst=lab.hurst)
        refused = False
    except InputError as error:
        refused = error.name in ("vanishing-F", "smooth-data")
    theta = paper_statistics(v, lab.hurst, mesh.h1, mesh.h2, model.F)[2]
    return Finding(
        [
            between("largest |u|", float(np.abs(v).max()), high=0, basis="proved-bound"),
            between("the paper's θ̂", float(theta), high=0, basis="proved-bound"),
            between("θ is refused as not identifiable (1: yes)", float(refused), low=1),
        ]
    )
