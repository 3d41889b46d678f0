"""Claims that are not the paper's: known elsewhere, or only measured."""

import math

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import agrees
from roughwave.checks.engine.slopes import log_log, power_law
from roughwave.checks.paper.experiments import remainder_rates
from roughwave.checks.paper.experiments.coupled_lattices import TWO_LATTICES
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import Constant, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

MOMENT_TOLERANCE = 0.04  # a coefficient frozen at I₀ is 5% short here; 24 steps leave about 1%
CONTROL_TOLERANCE = 0.125  # halfway between no rate and the least that the theorem gives, ¼
ORDER_TOLERANCE = 0.06  # room for the terms that a scaling argument drops, which fade slowly


def _identity(u: Array) -> Array:
    return u


def _deviation(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    return {"square": (v[:, -1, -1] - 1) ** 2}


@claim(
    "beyond.second-moment",
    source="Itô's isometry for white noise",
    formula=r"H=\tfrac12,\ F(u)=u,\ u_0\equiv1:\quad\mathbb{E}\,u(t,x)^2=\cosh(\theta t/\sqrt2)",
    in_paper=False,
    beyond=True,
)
def second_moment(lab: PaperLab) -> Finding:
    """For white noise and F(u) = u, the second moment is a hyperbolic cosine."""
    if lab.hurst != 0.5:
        raise NotApplicable("The formula holds for H = ½ only. --hurst 0.5 runs it.")
    mesh = square(1, 0.4, wait=1, x0=0.2, substeps=8 if lab.exact else 16)
    model, t = Model(0.5, 2.0, _identity, Constant(1.0)), float(mesh.points()[0][-1, -1])
    sample = lab.sample(Experiment("second moment", [model], mesh, _deviation, 24576))
    # E u = 1, so 1 + E(u − 1)² is the second moment, with a far smaller error than E u².
    theory = math.cosh(model.theta * t / math.sqrt(2))
    label = f"E u² at θt = {model.theta * t:.3g}"
    return Finding(
        [agrees(label, 1 + sample["square"], theory, rel=MOMENT_TOLERANCE, unbiased=False)]
    )


@claim(
    "beyond.one-direction",
    source="A negative control; see the paper's introduction",
    formula=r"\|\delta_hv-\theta F(v)\,\delta_hV\|_{L^2}\,/\,\|\delta_hV\|_{L^2}\not\to0",
    in_paper=False,
)
def one_direction(lab: PaperLab) -> Finding:
    """Increments in one direction do not linearize: their relative remainder has slope 0."""
    if lab.hurst < 0.26:
        raise NotApplicable(
            "Below H = 0.26 the white part of F(u) Ẇ leads on these cells, so the slope is above 0."
        )
    ratios = [(s["one-way miss"] / s["one-way driver"]) ** 0.5 for s in remainder_rates.levels(lab)]
    law = power_law("one direction", remainder_rates.SIDES, ratios)
    plot = log_log("One-directional increments", "h", "relative remainder", [law], 0.0, "derived")
    return Finding([law.near(0.0, CONTROL_TOLERANCE, "derived")], [plot])


@claim(
    "beyond.strong-order",
    source="A scaling argument and a measurement",
    formula=r"\|u_\Delta-u_{\Delta/2}\|_{L^2}\approx C\,\Delta^{2H-1/2}",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def strong_order(lab: PaperLab) -> Finding:
    """With multiplicative noise the `triangle` scheme has strong order near 2H − ½."""
    if lab.subject.code != "ours":
        raise NotApplicable("Only a built-in scheme can run on two lattices with one noise.")
    if lab.hurst > 0.5:
        raise NotApplicable("The scaling argument is for H ≤ ½.")
    meshes = [square(8, 0.05, wait=0, substeps=k) for k in (2, 4, 8, 16)]
    model, count = remainder_rates.model(lab.hurst), 1024
    samples = lab.samples(
        [
            Experiment(f"strong {m.substeps}", [model], m, _difference, count, TWO_LATTICES)
            for m in meshes
        ]
    )
    steps = [2 * mesh.step for mesh in meshes]
    law = power_law("triangle", steps, [sample["square"] ** 0.5 for sample in samples])
    order = 2 * lab.hurst - 0.5
    plot = log_log("Strong convergence", "Δ", "‖u(Δ) − u(Δ/2)‖", [law], order, "derived")
    return Finding([law.near(order, ORDER_TOLERANCE, "derived")], [plot])


def _difference(models: list[Model], mesh: Mesh, gap: Array) -> dict[str, Array]:
    return {"square": np.mean(gap**2, axis=(1, 2))}
