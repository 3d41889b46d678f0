"""What `roughwave.estimate` promises. None of it is a theorem: it is measured here."""

import hashlib
import math
import threading
from collections.abc import Iterator

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding, NotApplicable
from roughwave.checks.engine.inference import Comparison, between, proportion
from roughwave.checks.engine.results import Table
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.estimator import pipeline
from roughwave.checks.estimator.fitting import fit_theta
from roughwave.checks.estimator.increments import CELLS, mixed_increments
from roughwave.checks.estimator.paper_statistics import log_psi, paper_statistics
from roughwave.checks.estimator.pipeline import Assessment, assess
from roughwave.checks.estimator.subgrid import LOWEST_HURST
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import moments, weigh
from roughwave.checks.paper.experiments.bad_data import EstimateCall, spoiled
from roughwave.checks.paper.experiments.lattice import Experiment
from roughwave.checks.paper.experiments.scenarios import (
    Constant,
    additive,
    bump,
    general,
    skew_bump,
)
from roughwave.checks.paper.lab import PaperLab
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model
from roughwave.solver.terms.calls import evaluate

COARSE_BIAS = 0.01  # a tenth of the spread at 8 × 8
FINE_BIAS = 0.003  # an eighth of the spread at 32 × 32
COVERAGE = (0.93, 0.97)  # a standard error that is 8% off reaches either end
HURST_BIAS = 0.01  # under a third of Ĥ's spread at 32 × 32
FALSE_ALARMS = 0.01  # a warning that is any commoner on good data would be ignored
CAUGHT = 0.9  # of the spoiled grids get the right name; the rest may get another
HIGHEST_HURST = 0.9  # see `_require_claimed`
# Below this, what F's roughness adds is large and hard to tell from θ and H. The estimates are
# then biased, and the intervals wide enough to cover more often than they say.
UNBIASED_FROM = 0.3

MESHES = ((8, 8), (16, 16), (32, 32), (8, 16), (16, 32), (32, 64))  # the paper's six
SOURCE = "roughwave's own estimator"
_CHUNK = 1 << 18  # nodes estimated at once: few enough for the cache, enough to leave the GIL free
# An estimate of one small grid is hundreds of short steps. Two threads that hand the GIL back and
# forth between them take nearly twice as long as one.
_IN_TURN = threading.Lock()


def _chunks(v: Array) -> Iterator[Array]:
    size = max(1, _CHUNK // v[0].size)
    return (v[start : start + size] for start in range(0, len(v), size))


def _joined(parts: list[dict[str, Array]]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts], dtype=float) for name in parts[0]}


def _six_meshes(models: list[Model], mesh: Mesh, v: Array, additive_v: Array) -> dict[str, Array]:
    model = models[0]
    columns: dict[str, Array] = {}
    f = evaluate("F", model.F, v)
    for n1, n2 in MESHES:
        tiling = Tiling(n1, n2, mesh.l1 / n1, mesh.l2 / n2)
        cut = np.s_[:, :: mesh.n1 // n1, :: mesh.n2 // n2]
        pairs = zip(_chunks(v[cut]), _chunks(f[cut]), strict=True)
        fits = [
            fit_theta(moments(weigh(*pair, tiling), tiling), tiling, model.hurst) for pair in pairs
        ]
        error = np.concatenate([fit.theta for fit in fits]) - model.theta
        paper = (
            paper_statistics(v[cut], model.hurst, tiling.h1, tiling.h2, model.F)[2] - model.theta
        )
        # Its mean is 0 by Proposition 3.2, and it holds most of the error's randomness.
        squares = (mixed_increments(additive_v[cut]) ** 2).mean(axis=CELLS)
        control = (squares * np.exp(-log_psi(model.hurst, tiling.h1, tiling.h2)) - 1) / 2
        columns |= {
            f"bias {n1} {n2}": error - model.theta * control,
            f"square {n1} {n2}": error**2,
            f"paper bias {n1} {n2}": paper - model.theta * control,
            f"paper square {n1} {n2}": paper**2,
        }
    return columns


def _papers_setting(lab: PaperLab) -> Sample:
    models = [Model(lab.hurst, 1.0, np.tanh, bump), additive(lab.hurst)]
    replicates = 4096 if lab.hurst <= 0.5 else 1024  # above ½ only the RMSE is judged
    mesh = Mesh(32, 64, 0.5, 0.5, 0.4)
    return lab.sample(Experiment("six meshes", models, mesh, _six_meshes, replicates))


@claim(
    "estimator.bias",
    source=SOURCE,
    formula=r"|\mathbb{E}\,\tilde\theta-\theta|\leq 0.01\ (8\times 8),\quad 0.003\ (32\times 32)",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def bias(lab: PaperLab) -> Finding:
    """On the paper's model the estimate's bias is at most 0.01, and 0.003 from 32 × 32 up."""
    sample = _papers_setting(lab)
    if not UNBIASED_FROM <= lab.hurst <= 0.5:
        raise NotApplicable(
            f"The bounds are claimed for H from {UNBIASED_FROM} to 1/2. Smoother data hide their "
            "time step, and rougher data much of their variance. The bias here is "
            f"{_shown(sample['bias 8 8'], 3)} at 8 × 8."
        )
    comparisons, rows = [], []
    for n1, n2 in MESHES:
        ours, papers = sample[f"bias {n1} {n2}"], sample[f"paper bias {n1} {n2}"]
        bound = FINE_BIAS if n1 >= 32 else COARSE_BIAS
        comparisons.append(between(f"bias at {n1} × {n2}", ours, -bound, bound, expected=0))
        rows.append([f"{n1} × {n2}", _shown(ours, 4), _shown(papers, 4)])
    return Finding(comparisons, [Table("Bias", ["Mesh", "Ours", "The paper's θ̂"], rows)])


@claim(
    "estimator.efficiency",
    source=SOURCE,
    formula=r"\|\tilde\theta-\theta\|_{L^2}\leq\|\hat\theta_{N_1,N_2}-\theta\|_{L^2}",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def efficiency(lab: PaperLab) -> Finding:
    """On each of the paper's meshes the estimate's RMSE is no larger than that of the paper's θ̂."""
    sample = _papers_setting(lab)
    comparisons, rows = [], []
    for n1, n2 in MESHES:
        ours, papers = sample[f"square {n1} {n2}"], sample[f"paper square {n1} {n2}"]
        ratio = (ours / papers) ** 0.5
        comparisons.append(between(f"RMSE / the paper's, at {n1} × {n2}", ratio, high=1))
        spread = (ours - sample[f"bias {n1} {n2}"] ** 2) ** 0.5 * math.sqrt(2 * n1 * n2)
        errors = (_shown(square**0.5, 4) for square in (ours, papers))
        rows.append([f"{n1} × {n2}", *errors, _shown(spread, 2)])
    header = ["Mesh", "RMSE, ours", "RMSE, the paper's θ̂", "Our SD / (θ / √(2 N₁N₂))"]
    return Finding(comparisons, [Table("Error on the same paths", header, rows)])


def _intervals(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    return _joined([_one_chunk(models[0], mesh, part) for part in _chunks(v)])


def _one_chunk(model: Model, mesh: Mesh, v: Array) -> dict[str, Array]:
    """`estimate` is `assess` of one path. The first of each chunk shows that it still is."""
    tiling, f = Tiling(mesh.n1, mesh.n2, mesh.h1, mesh.h2), evaluate("F", model.F, v)
    known, free = assess(v, weigh(v, f, tiling), tiling, (model.hurst, None))
    differs = np.zeros(len(v))
    with _IN_TURN:
        differs[0] = not all(_reports(each, v[0], mesh, model) for each in (known, free))

    def covers(found: Assessment, interval: tuple[Array, Array], truth: float) -> Array:
        return np.asarray((interval[0] <= truth) & (truth <= interval[1]) & ~found.symptoms.refused)

    return {
        "θ, H given": covers(known, known.fit.theta_interval, model.theta),
        "θ, H estimated": covers(free, free.fit.theta_interval, model.theta),
        "H": covers(free, free.fit.hurst_interval, model.hurst),
        "error": free.fit.hurst - model.hurst,
        "square": (free.fit.hurst - model.hurst) ** 2,
        "warned, H given": np.any(list(known.symptoms.named.values()), axis=0),
        "warned, H estimated": np.any(list(free.symptoms.named.values()), axis=0),
        "differs": differs,
    }


def _reports(batch: Assessment, path: Array, mesh: Mesh, model: Model) -> bool:
    """Whether the public function gives what the batch has for its first path."""
    try:
        found = pipeline.estimate(path, mesh.l1, mesh.l2, model.F, batch.given)
    except InputError:
        return bool(batch.symptoms.refused[0])
    fit, named = batch.fit, [name for name, seen in batch.symptoms.named.items() if seen[0]]
    ours = [each[0] for each in (fit.theta, *fit.theta_interval, fit.hurst, *fit.hurst_interval)]
    theirs = [found.theta, *found.theta_interval, found.hurst, *found.hurst_interval]
    return np.allclose(theirs, ours, rtol=1e-9) and [w.name for w in found.warnings] == named


def _slope(x: Array) -> Array:
    return 0.3 + 1.2 * x


def _scenarios(lab: PaperLab) -> dict[str, Sample]:
    """Several θ, F, aspect ratios and time steps. The finest step runs at the paper's H alone."""
    _require_claimed(lab)
    h, substeps = lab.hurst, 4 if lab.hurst == 0.35 else 2
    designs = {
        "F crosses 0": (Model(h, 0.8, np.tanh, _slope), Mesh(32, 32, 0.5, 0.5, 0.1)),
        f"F = u, {substeps} substeps": (
            Model(h, 1.4, np.positive, skew_bump),
            Mesh(32, 32, 0.4, 0.4, 0.05, 0.3, substeps),
        ),
        "cells of 1 × 2": (general(h, 0.6), Mesh(40, 32, 0.25, 0.4, 0.05, 0.2)),
        "constant F": (Model(h, 2.5, Constant(-0.7)), Mesh(32, 32, 6.0, 6.0, 0.2)),
    }
    experiments = [
        Experiment(f"intervals, {name}", [model], mesh, _intervals, 6144)
        for name, (model, mesh) in designs.items()
    ]
    return dict(zip(designs, lab.samples(experiments), strict=True))


def _require_claimed(lab: PaperLab) -> None:
    if lab.hurst < LOWEST_HURST:
        raise NotApplicable(
            f"These bounds are claimed for H ≥ {LOWEST_HURST}. Nearer to 1/4 the intervals are "
            "wider, and more than 1% of good data get a warning."
        )
    if lab.hurst > HIGHEST_HURST:
        raise NotApplicable(
            f"These bounds are claimed for H ≤ {HIGHEST_HURST}. Nearer to 1, the cells "
            "of one time are nearly alike: H's coverage falls to about 93%, false alarms rise to "
            "about 1%, and increments can pass for a continuous field."
        )


def _covers(lab: PaperLab, label: str, share: Observed) -> Comparison:
    least, most = COVERAGE
    return proportion(label, share, least, most if lab.hurst >= UNBIASED_FROM else 1, expected=0.95)


@claim(
    "estimator.coverage",
    source=SOURCE,
    formula=r"0.93\leq\mathbb{P}(\theta\in\text{its interval})\leq 0.97",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def coverage(lab: PaperLab) -> Finding:
    """The 95% interval for θ covers it 93 to 97 times in 100, with H given or estimated.

    Below H = 0.3 it may cover more often.
    """
    samples = _scenarios(lab)
    comparisons = [
        _covers(lab, f"coverage of {case}; {name}", sample[case])
        for name, sample in samples.items()
        for case in ("θ, H given", "θ, H estimated")
    ]
    differing = round(sum(sample["differs"].value * sample.count for sample in samples.values()))
    label = "spot checks in which `estimate` gives other numbers"
    return Finding([*comparisons, between(label, differing, high=0)])


@claim(
    "estimator.hurst",
    source=SOURCE,
    formula=r"|\mathbb{E}\,\hat H-H|\leq 0.01,\quad 0.93\leq\mathbb{P}(H\in\text{its interval})"
    r"\leq 0.97",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def hurst(lab: PaperLab) -> Finding:
    """The estimate of H has a bias of at most 0.01, and its 95% interval covers 93 to 97%.

    Below H = 0.3 only the 93% are claimed.
    """
    comparisons, rows = [], []
    for name, sample in _scenarios(lab).items():
        if lab.hurst >= UNBIASED_FROM:
            label = f"bias of Ĥ; {name}"
            comparisons.append(between(label, sample["error"], -HURST_BIAS, HURST_BIAS, expected=0))
        comparisons.append(_covers(lab, f"coverage of H; {name}", sample["H"]))
        rows.append([name, _shown(sample["error"], 4), _shown(sample["square"] ** 0.5, 4)])
    return Finding(comparisons, [Table("The error of Ĥ", ["Scenario", "Bias", "RMSE"], rows)])


def _caught(models: list[Model], mesh: Mesh, v: Array) -> dict[str, Array]:
    """Each path goes through the public function in every spoiled form, half with H given."""
    model, parts = models[0], []
    for path in v:
        rng = np.random.default_rng(int.from_bytes(hashlib.sha256(path.tobytes()).digest()))
        good = EstimateCall(
            path, mesh.l1, mesh.l2, model.F, model.hurst if rng.random() < 0.5 else None
        )
        bad = spoiled(good, model.hurst, rng)
        with _IN_TURN:
            parts.append({name: np.array([name in bad[name].diagnoses()]) for name in bad})
    return _joined(parts)


@claim(
    "estimator.diagnosis",
    source=SOURCE,
    formula=r"\mathbb{P}(\text{named}\mid\text{bad data})\geq 0.9,\quad"
    r"\mathbb{P}(\text{warned}\mid\text{good data})\leq 0.01",
    about="roughwave",
    in_paper=False,
    quick=False,
)
def diagnosis(lab: PaperLab) -> Finding:
    """Each kind of bad data is named 9 times in 10, and at most 1% of good data get a warning."""
    false_alarms = [
        proportion(f"good data {case}; {name}", sample[case], high=FALSE_ALARMS)
        for name, sample in _scenarios(lab).items()
        for case in ("warned, H given", "warned, H estimated")
    ]
    model, mesh = Model(lab.hurst, 0.8, np.tanh, _slope), Mesh(64, 64, 0.5, 0.5, 0.1)
    sample = lab.sample(Experiment("spoiled", [model], mesh, _caught, 192))
    caught = [proportion(f"named {name}", sample[name], low=CAUGHT) for name in sample.names]
    return Finding([*false_alarms, *caught])


def _shown(number: Observed, digits: int) -> str:
    return f"{number.value:.{digits}f} ± {number.error:.{digits}f}"
