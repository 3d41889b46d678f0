"""Whether a user's generator `(hurst, grid, rng) -> dW` draws the equation's noise."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.experiments import Repeated
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import agrees, between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.engine.samples import Sample
from roughwave.checks.engine.slopes import points
from roughwave.checks.generator import rows as noise_rows
from roughwave.checks.generator.rows import BLOCKS, MAIN, NEAR, OTHERS, NoiseRows, correlation
from roughwave.checks.generator.subject import NoiseFunction
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

SAME_NOISE = 1e-6  # of its size: a generator may work in single precision
MARGIN = 7  # standard errors between a right generator's value and the edge of its tolerance
WIDE = 5  # times the tolerance, where a row gives one value and not hundreds
REPEATS = 2  # a generator that reseeds itself with 31 bits may repeat a call by chance
SOURCE = "Equation 1.2"


def _tolerance(lab: Lab) -> float:
    return lab.pick(0.02, 0.01)


def _calls(lab: Lab, grid: Grid, least_rows: float = 0) -> int:
    rows = max(noise_rows.rows_for(lab.hurst, grid, _tolerance(lab) / MARGIN), least_rows)
    return 64 * math.ceil(rows / grid.nt / 64)


def _main(lab: Lab) -> Sample:
    calls = _calls(lab, MAIN, 2 * (MARGIN / (WIDE * _tolerance(lab))) ** 2)
    return lab.sample(NoiseRows("rows", lab.hurst, MAIN, noise_rows.everything, calls))


def _small(hurst: float, generator: NoiseFunction, rng: np.random.Generator) -> Array:
    return generator.draw(hurst, Grid(5, 12, 0.1, 0.3), rng)


@claim(
    "noise.contract",
    source="The generator's interface",
    formula=r"(H,\text{grid},\text{rng})\mapsto dW\in\mathbb{R}^{n_t\times n_x}",
    in_paper=False,
)
def contract(lab: Lab) -> Finding:
    """The generator returns a finite array of the right shape that depends on `rng` alone."""
    sample = lab.once(Repeated("repeat", lab.hurst, partial(_small, lab.hurst)))
    same, other = sample["same seed"].value, sample["other seed"].value
    if same > SAME_NOISE:
        raise SolverFault(
            "The generator ignores its rng: equal seeds gave different noise. If a package draws "
            "from NumPy's global state, call np.random.seed(rng.integers(2**32)) first."
        )
    if other <= SAME_NOISE:
        raise SolverFault("The generator ignores its rng: different seeds gave the same noise.")
    return Finding([between("difference for equal seeds", same, high=SAME_NOISE, expected=0)])


@claim(
    "noise.scale",
    source=SOURCE,
    in_paper=False,
    formula=r"\mathbb{E}\,dW=0,\quad\mathbb{E}\,dW^2=dt\,dx^{2H}",
)
def scale(lab: Lab) -> Finding:
    """Every cell has mean zero and variance dt·dx^2H, on any grid."""
    main, tolerance = _main(lab), _tolerance(lab)
    others = [
        NoiseRows(f"square {grid.nx}", lab.hurst, grid, noise_rows.square, _calls(lab, grid))
        for grid in OTHERS
    ]
    grids, squares = (MAIN, *OTHERS), [s["square"] for s in (main, *lab.samples(others))]
    comparisons = [
        agrees(f"variance over dt·dx^2H, dt = {grid.dt:g}, dx = {grid.dx:g}", v, 1, rel=tolerance)
        for grid, v in zip(grids, squares, strict=True)
    ]
    comparisons += [
        agrees(f"variance of the {edge} over the rest's", main[edge] / main[rest], 1, rel=wide)
        for edge, rest, wide in (
            ("first column", "square", WIDE * tolerance),
            ("last column", "square", WIDE * tolerance),
            ("first row", "z²", 2 * tolerance),
            ("last row", "z²", 2 * tolerance),
        )
    ]
    mean = main["mean"] / main[f"block {MAIN.nx}"] ** 0.5
    comparisons.append(agrees("mean of a row's sum over its RMS", mean, 0, tol=WIDE * tolerance))

    def explain(found: Sequence[Measurement]) -> str:
        if all(m.verdict != "fail" for m in found[: len(grids)]):
            return ""
        steps = np.log([(math.e, grid.dt, grid.dx) for grid in grids])
        level, of_dt, of_dx = np.linalg.solve(steps, np.log([v.value for v in squares]) / 2)
        return (
            f"The standard deviation is about {math.exp(level):.3g} · dt^({of_dt + 0.5:z.2f}) · "
            f"dx^({of_dx + lab.hurst:z.2f}). It should be dt^(0.5) · dx^({lab.hurst:g})."
        )

    return Finding(comparisons, explain=explain)


@claim(
    "noise.covariance",
    source=SOURCE,
    in_paper=False,
    formula=r"\operatorname{Corr}(dW_j,dW_{j+d})=\frac{|d+1|^{2H}+|d-1|^{2H}}{2}-|d|^{2H}",
)
def covariance(lab: Lab) -> Finding:
    """Near cells in a row have the correlations of fractional Gaussian noise."""
    sample, theory = _main(lab), correlation(lab.hurst, NEAR).tolist()
    found = [sample[f"near {d}"] / sample["square"] for d in NEAR]
    series = [points("measured", NEAR, found), Series("exact", list(NEAR), theory, "dashed")]
    return Finding(
        [
            agrees(f"correlation at lag {d}", value, expected, tol=_tolerance(lab) / 2)
            for d, value, expected in zip(NEAR, found, theory, strict=True)
        ],
        [Plot("Correlation in space", "lag", "correlation", series)],
    )


@claim(
    "noise.far-lags",
    source=SOURCE,
    in_paper=False,
    formula=r"\mathbb{E}\,(dW_1+\dots+dW_m)^2=dt\,(m\,dx)^{2H}",
)
def far_lags(lab: Lab) -> Finding:
    """Long sums have the variance of fractional Brownian motion, and the two ends do not meet."""
    sample, wide = _main(lab), WIDE * _tolerance(lab)
    sums = [sample[f"block {size}"] / sample["square"] for size in BLOCKS]
    ends, theory = sample["ends"] / sample["square"], float(correlation(lab.hurst, MAIN.nx - 1))
    return Finding(
        [
            *(
                agrees(
                    f"variance of a sum of m = {size} cells, over m^2H times one's", v, 1, rel=wide
                )
                for size, v in zip(BLOCKS, sums, strict=True)
            ),
            agrees("correlation of the first cell with the last", ends, theory, tol=wide / 2**0.5),
        ]
    )


@claim(
    "noise.independence",
    source=SOURCE,
    in_paper=False,
    formula=r"\mathbb{E}\,[dW_{n,j}\,dW_{m,k}]=0\quad\text{for }n\neq m",
)
def independence(lab: Lab) -> Finding:
    """Rows are independent of each other, and so are calls."""
    sample, tolerance = _main(lab), _tolerance(lab)
    lags = {lag: sample[f"time {lag}"] / sample["z²"] for lag in range(1, MAIN.nt)}
    worst = max(list(lags)[1:], key=lambda lag: abs(lags[lag].value))
    label = f"largest correlation of rows further apart, at lag {worst}"
    sums, prints = sample["sums"] / sample[f"block {MAIN.nx}"], sample.rows("print")
    return Finding(
        [
            agrees("correlation of neighbouring rows", lags[1], 0, tol=tolerance / 2),
            replace(agrees(label, lags[worst], 0, tol=1.5 * tolerance), among=MAIN.nt - 2),
            agrees("correlation of neighbouring rows' sums", sums, 0, tol=WIDE * tolerance),
            between(
                "calls that repeat another",
                prints.size - np.unique(prints).size,
                high=REPEATS,
                expected=0,
            ),
        ]
    )


@claim(
    "noise.normality",
    source=SOURCE,
    in_paper=False,
    formula=r"dW\text{ is a Gaussian field}",
)
def normality(lab: Lab) -> Finding:
    """The noise is Gaussian: whitened, it is normal, and its rows vary in size as they must."""
    sample, tolerance = _main(lab), _tolerance(lab)
    variance = sample["z²"]
    spread = (sample["norm²"] / variance**2 - 1) * (MAIN.nx / 2)
    return Finding(
        [
            agrees("kurtosis", sample["z⁴"] / variance**2, 3, tol=2 * tolerance),
            agrees("skewness", sample["z³"] / variance**1.5, 0, tol=tolerance),
            agrees(
                "variance of a row's energy, over a normal one's", spread, 1, rel=WIDE * tolerance
            ),
        ]
    )
