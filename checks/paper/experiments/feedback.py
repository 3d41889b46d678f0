"""F(u) = u near u = 1, where the theory gives sizes and not only rates.

u − 1 − θU is the part of u that the noise's feedback on its own weight makes. It is orthogonal to
U, so its mean square is the rest of Var u, and it is free of U's large sampling error.
"""

import math
from functools import partial

import numpy as np

from roughwave.checks.engine.findings import NotApplicable
from roughwave.checks.engine.inference import Comparison, between
from roughwave.checks.engine.samples import Observed
from roughwave.checks.estimator.increments import mean_product
from roughwave.checks.paper.experiments import remainder_rates
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.lattice_moments import lattice_variance
from roughwave.checks.paper.experiments.scenarios import Constant, additive, square
from roughwave.checks.theory.moments import chaos_variances
from roughwave.checks.theory.remainder import early_excess, k_h
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

CELL_STEPS = (1, 2, 4, 8)
_CELLS, _WAIT, _SIDE = 64, 32, 0.014
# Of the feedback's variance. A right solver may smooth F(u), and keep a quarter of what `triangle`
# does; or its own short waves roughen F(u), and it has 1.5 times the true one.
LEAST_KEPT, MOST_KEPT = 0.1, 4.0


def require_rough(hurst: float) -> None:
    if hurst > 0.5:
        raise NotApplicable("Above H = ½ no scheme loses variance that fades only slowly.")


def model(hurst: float, theta: float) -> Model:
    return Model(hurst, theta, np.positive, Constant(1.0))


def mild_theta(hurst: float) -> float:
    """1, but less below H = 0.26: the feedback's variance grows like θ⁴ / (4H − 1)."""
    return min(1.0, round((hurst - 0.25) / 0.01, 12))


def variances(hurst: float, theta: float) -> tuple[float, float]:
    """At t = 1: that of θU, and that of the feedback."""
    _, first, *rest = chaos_variances(hurst, theta, 1.0)
    return first, math.fsum(rest)


def _feedback(models: list[Model], mesh: Mesh, v: Array, noise: Array) -> dict[str, Array]:
    return {"square": (v[:, -1, -1] - 1 - models[0].theta * noise[:, -1, -1]) ** 2}


def at_time_one(hurst: float, steps: int, replicates: int) -> Experiment:
    mesh = square(1, math.sqrt(2) / 4, wait=2, x0=0.3, substeps=steps // 4)
    models = [model(hurst, mild_theta(hurst)), additive(hurst)]
    return Experiment(f"feedback {steps}", models, mesh, _feedback, replicates)


def kept(hurst: float, steps: int, mean_square: Observed) -> Comparison:
    """All that can be asked of a solver that is right, but may converge like Δ^(4H−1)."""
    theta = mild_theta(hurst)
    first, rest = variances(hurst, theta)
    slow = (lattice_variance("triangle", hurst, theta, steps) - first) / rest
    label = f"variance that the feedback adds after {steps} steps, over the true one"
    return between(label, mean_square / rest, LEAST_KEPT * slow, MOST_KEPT, expected=1)


def error_in_words(error: Observed) -> str:
    """A relative error, with twice its standard error."""
    reach = f" ± {2 * error.error:.1%}" if error.error else ""
    return f"{abs(error.value):.1%}{reach} too {'high' if error.value > 0 else 'low'}"


def _remainders(models: list[Model], mesh: Mesh, v: Array, noise: Array) -> dict[str, Array]:
    cells = partial(remainder_rates.remainder, models[0], mesh, v, noise)
    return {str(k): mean_product(r, r) for k in CELL_STEPS for r in [cells(k, k)]}


def _weak_theta(hurst: float) -> float:
    """So weak that the next term of E R², smaller by θ² K_H t τ^2H, is under 0.3%."""
    return 0.1 / math.sqrt(k_h(hurst))


def remainders(hurst: float, replicates: int) -> Experiment:
    models = [model(hurst, _weak_theta(hurst)), additive(hurst)]
    mesh = square(_CELLS, _SIDE, _WAIT, 0.2)
    return Experiment("constant", models, mesh, _remainders, replicates)


def predicted_remainder(hurst: float, k: int) -> tuple[float, float]:
    """The side of a cell of k steps, and E R² / Ψ_H over all such cells of `remainders`."""
    theta, step = _weak_theta(hurst), _SIDE / math.sqrt(2)
    t, corners = (_WAIT + _CELLS) * step, np.arange(_CELLS + 1 - k)  # the cells' mean time
    terms = enumerate(chaos_variances(hurst, theta, t))
    rho = theta**2 / 2 * math.fsum(term * t / (n * (2 * hurst + 1) + 1) for n, term in terms)
    early = early_excess(hurst, (_WAIT + np.add.outer(corners, corners)) / k)
    return k * _SIDE, k_h(hurst) * theta**2 * rho * (k * step) ** (2 * hurst) * early
