"""The covariances of distinct cells, from the proof of Proposition 4.1."""

from dataclasses import replace
from functools import partial

import numpy as np
import scipy.fft

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, agrees, between
from roughwave.checks.engine.results import Map, Plot, Series
from roughwave.checks.engine.samples import Observed
from roughwave.checks.engine.slopes import points
from roughwave.checks.estimator.increments import mixed_increments
from roughwave.checks.paper.experiments import additive_field as shared
from roughwave.checks.paper.experiments import tiny_lattice
from roughwave.checks.paper.experiments.additive_field import field
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import additive, square
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.closed_forms import correlations, point_covariance, psi, share_time
from roughwave.solver.arrays import Array
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

SOURCE = "Proposition 4.1 (proof)"
# In units of Ψ_H. At H = 0.35 neighbours have −0.075, and 0.01 more in H adds 0.005.
EXACT_TOLERANCE, CONVERGENT_TOLERANCE = 0.002, 0.01
FAR_TOLERANCE = 0.04  # for the worst of 50,000 lags or more; noise that repeats gives 0.25 to 1
EDGE_TOLERANCE = 0.016  # noise that wraps round makes the edges neighbours: −0.02 at H = 0.35
_NEAR = 6
_FEWEST_PAIRS, _MANY_PAIRS = 128, 2048  # with fewer than many, the tolerance widens like the error

Lag = tuple[int, int, int]  # h2 / h1, di, dj
_LAGS: list[Lag] = [(1, *lag) for lag in shared.LAGS] + [(2, *lag) for lag in shared.LONG_LAGS]


def _theory(lab: PaperLab, lag: Lag) -> float:
    return float(correlations(lab.hurst, 1, *lag))


def _name(lag: Lag) -> str:
    return f"cov / Ψ_H at ({lag[1]}, {lag[2]}), cells 1:{lag[0]}"


def _measured(lab: PaperLab, lag: Lag) -> Observed:
    return field(lab)["lag {} {} {}".format(*lag)]


def _memory(lab: PaperLab) -> int:
    """Above ½ the cells of a path are strongly dependent, and as many paths tell less."""
    return 1 if lab.hurst <= 0.5 else 2


def _matches(lab: PaperLab, lags: list[Lag]) -> list[Comparison]:
    tol = (EXACT_TOLERANCE if lab.exact else CONVERGENT_TOLERANCE) * _memory(lab)
    return [agrees(_name(lag), _measured(lab, lag), _theory(lab, lag), tol=tol) for lag in lags]


def _map(title: str, values: dict[tuple[int, int], float]) -> Map:
    both = values | {(-i, -j): value for (i, j), value in values.items()}
    reach = range(-3, 4)
    return Map(
        title,
        "lag di",
        "lag dj",
        [[float(i)] * len(reach) for i in reach],
        [[float(j) for j in reach] for _ in reach],
        [[both.get((i, j)) for j in reach] for i in reach],
        signed=True,
    )


@claim(
    "covariance.exact",
    source=SOURCE,
    formula=r"\mathbb{E}[Y_cY_d]=\frac14\int_0^T\langle 1_{I_c(q)},1_{I_d(q)}\rangle_H\,dq",
    beyond=True,
)
def exact(lab: PaperLab) -> Finding:
    """Cells that overlap in time have the covariance that their sections give."""
    squares = [lag for lag in _LAGS if lag[0] == 1]
    maps = [
        _map("Measured covariance / Ψ_H", {lag[1:]: _measured(lab, lag).value for lag in squares}),
        _map("Exact covariance / Ψ_H", {lag[1:]: _theory(lab, lag) for lag in squares}),
    ]
    lags = sorted((lag for lag in _LAGS if share_time(1, *lag)), key=lambda lag: lag != (1, 1, 0))
    beside = [lag for lag in squares if lag[1] + lag[2] == 0]
    apart = [float(lag[1]) for lag in beside]
    series = [
        points("measured", apart, [_measured(lab, lag) for lag in beside]),
        Series("exact", apart, [_theory(lab, lag) for lag in beside], "dashed"),
    ]
    plot = Plot("Cells side by side", "distance in cells", "covariance / Ψ_H", series)
    return Finding(_matches(lab, lags), [plot, *maps])


@claim(
    "covariance.sign",
    source=SOURCE,
    formula=r"\mathbb{E}[Y_cY_d]<0\ \ (H<\tfrac12),\quad=0\ \ (H=\tfrac12),\quad>0\ \ (H>\tfrac12)",
    beyond=True,
)
def sign(lab: PaperLab) -> Finding:
    """Neighbouring cells are negatively correlated for H < ½; not at all at ½; positively above."""
    lags: list[Lag] = [(1, 1, 0), (1, 0, 1), (1, 1, -1)]
    if lab.hurst == 0.5:
        return Finding(_matches(lab, lags))
    smallest = min(abs(_theory(lab, lag)) for lag in lags)
    if smallest < 0.4 * (EXACT_TOLERANCE if lab.exact else CONVERGENT_TOLERANCE):
        raise NotApplicable(
            f"So near H = ½ the correlation is {smallest:.1g} in size, and no sample of this run "
            "could show its sign. covariance.exact tests its value."
        )
    low, high = (None, 0.0) if lab.hurst < 0.5 else (0.0, None)
    return Finding(
        [
            between(
                _name(lag),
                _measured(lab, lag),
                low,
                high,
                expected=_theory(lab, lag),
                basis="proved-bound",
            )
            for lag in lags
        ]
    )


@claim(
    "covariance.disjoint-times",
    source=SOURCE,
    formula=r"\mathbb{E}[Y_cY_d]=0\quad\text{if }|d_ih_1+d_jh_2|\geq h_1+h_2",
)
def disjoint_times(lab: PaperLab) -> Finding:
    """Cells that share no time are uncorrelated."""
    return Finding(_matches(lab, [lag for lag in _LAGS if not share_time(1, *lag)]))


@claim(
    "covariance.row-bound",
    source="Equation 4.3",
    formula=r"\sup_c\sum_d|\mathbb{E}[Y_cY_d]|^2\leq2\sigma_h^4",
)
def row_bound(lab: PaperLab) -> Finding:
    """The squares of one cell's covariances sum to at most 2σ⁴.

    The measured sum has the lags of the other checks. The exact one has all up to 200.
    """
    if lab.hurst > 0.5:
        raise NotApplicable("The bound rests on covariances ≤ 0. Above H = ½ they are positive.")
    sample, k = field(lab), shared.unit(lab)
    lags = [lag for lag in _LAGS if lag[0] == 1]
    total = sample[f"variance {k} {k}"] ** 2 + sum(2 * _measured(lab, lag) ** 2 for lag in lags)
    theory = 1 + sum(2 * _theory(lab, lag) ** 2 for lag in lags)
    bounded = partial(between, high=2, basis="proved-bound")
    comparisons = [bounded("Σ cov² / σ⁴, measured", total, expected=theory)]
    di, dj = np.ogrid[-200:201, -200:201]
    for aspect in (1, 8, 64):
        row = float((correlations(lab.hurst, 1, aspect, di, dj) ** 2).sum())
        comparisons.append(bounded(f"Σ cov² / σ⁴, exact, cells of 1 × {aspect}", row))
    return Finding(comparisons)


def _far_lags(cells: int) -> tuple[Array, Array, Array]:
    """The lags beyond the nearest that enough pairs of cells have, and how many pairs."""
    di, dj = np.mgrid[0:cells, 1 - cells : cells]
    pairs = (cells - di) * (cells - abs(dj))
    chosen = (pairs >= _FEWEST_PAIRS) & (np.maximum(di, abs(dj)) >= _NEAR) & ((di > 0) | (dj > 0))
    return di[chosen], dj[chosen], pairs[chosen]


def _autocovariance(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    di, dj, pairs = _far_lags(mesh.n1)
    shape, rows = (2 * mesh.n1, 2 * mesh.n2), []
    for y in mixed_increments(v):
        sums = scipy.fft.irfft2(np.abs(scipy.fft.rfft2(y, shape)) ** 2, shape)
        rows.append(sums[di.astype(int), dj.astype(int)] / pairs)
    return {"covariance": np.array(rows) / psi(models[0].hurst, mesh.h1, mesh.h2)}


@claim(
    "covariance.far-lags",
    source=SOURCE,
    formula=r"\mathbb{E}[Y_cY_d]=\frac14\int_0^T\langle 1_{I_c(q)},1_{I_d(q)}\rangle_H\,dq",
)
def far_lags(lab: PaperLab) -> Finding:
    """Distant cells have their exact covariance: the noise neither repeats nor wraps round."""
    i, j = shared.edge_cells()
    lags = (j[:, :, None] - i[:, None], i[:, :, None] - j[:, None])
    across = float(correlations(lab.hurst, 1, 1, *lags).mean()) * shared.EDGE
    edge_tolerance = EDGE_TOLERANCE * _memory(lab)
    # A scheme may be off by a share of the covariance itself: `paper` is by a quarter.
    if not lab.exact and abs(across) > edge_tolerance / 2:
        raise NotApplicable(
            "At this H distant cells are clearly correlated, and a solver that only converges need "
            "not have that correlation on cells of one step. covariance.exact tests larger cells."
        )
    mesh = square(lab.pick(160, 288), 0.043, wait=1, x0=1.9)
    experiment = Experiment("all lags", [additive(lab.hurst)], mesh, _autocovariance, 64)
    sample = lab.sample(experiment)
    (mean, error), (di, dj, pairs) = sample.each("covariance"), _far_lags(mesh.n1)
    theory = correlations(lab.hurst, 1, 1, di, dj)
    # The lag nearest to the edge of the tolerance: if it is inside, all are.
    tolerance = FAR_TOLERANCE * np.sqrt(np.maximum(_MANY_PAIRS / pairs, 1))
    worst = int(np.argmax((np.abs(mean - theory) + 4 * error) / tolerance))
    label = f"cov / Ψ_H at ({di[worst]}, {dj[worst]}), the worst of {mean.size:,}"
    farthest = replace(
        agrees(label, mean[worst], theory[worst], tol=tolerance[worst], unbiased=False),
        error=float(error[worst]),
        replicates=sample.count,
        among=mean.size,
    )
    label = "cov / Ψ_H a cell, between the cone's two edges"
    edges = agrees(label, field(lab)["edges"], across, tol=edge_tolerance)
    return Finding([edges, farthest])


@claim(
    "covariance.wrap-round",
    source="Equations 1.2 and 2.7",
    formula=r"\mathbb{E}[U(t,x)U(s,y)]=\int_0^{t\wedge s}"
    r"\langle G_{t-q}(x-\cdot),G_{s-q}(y-\cdot)\rangle_H\,dq",
    quick=False,
)
def wrap_round(lab: PaperLab) -> Finding:
    """The two ends of the light cone's base are no neighbours.

    Noise with the base's period is right in every cell. It shows only in the strips along the
    cone's two edges, one pair a path, and moves their correlation by about (1 − 2H) / 12.
    """
    if not tiny_lattice.applies(lab):
        raise NotApplicable("A wrap-round shows only on an exact lattice, and for H ≤ 0.4.")
    mesh, tolerance = tiny_lattice.MESH, tiny_lattice.wrap_tolerance(lab.hurst)
    t, x = (coordinate[[2, 1, 0, 0], [0, 0, 2, 1]] for coordinate in mesh.points())
    nodes = point_covariance(lab.hurst, t[:, None], x[:, None], t, x)
    left, right = np.array([1, -1, 0, 0]), np.array([0, 0, 1, -1])
    variance = float(left @ nodes @ left)
    theory = float(left @ nodes @ right) / variance
    label = "correlation of the two edge strips"
    return Finding(
        [agrees(label, tiny_lattice.sample(lab)["strips"] / variance, theory, tol=tolerance)]
    )
