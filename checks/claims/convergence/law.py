"""A solver that draws its own noise. No path can be compared, so its law is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from roughwave.checks.claims.convergence.causes import percent, too
from roughwave.checks.designs.study import problems
from roughwave.checks.designs.study.laws import (
    MODES,
    POINTS,
    BuiltInLaw,
    Kicks,
    OwnLaw,
    lattice_under,
)
from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.faults import SolverFault
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.grid_solvers import unstable
from roughwave.checks.engine.inference import Comparison, agrees, between
from roughwave.checks.engine.lab import Lab
from roughwave.checks.engine.results import Measurement, Plot, Series
from roughwave.checks.engine.samples import Observed, Sample
from roughwave.checks.engine.slopes import points
from roughwave.solver.model import Array

AMPLITUDE = 0.035  # a wall of first order costs up to 0.01, and the rest leaves room to sample
TILT = 0.1  # in H
MEAN = 0.25  # of a mode's standard deviation
MOST_LOSS = 0.8  # in the logarithm of a mode's variance: up to here it is nearly linear in k²
AT_A_POINT = (0.45, 1.5)  # backward Euler lacks a quarter of the variance on this grid
FEWEST_MODES, MEANS, INTERVALS = 4, 4, 128
_RULE = "The integral of the noise over a cell has the variance dt · dx^2H."


def _variance(sample: Sample, name: str) -> Observed:
    return sample[f"{name}²"] - sample[name] ** 2


@dataclass(frozen=True)
class _Spectrum:
    """The logarithm of each mode's variance over the true one. A right scheme's error is a multiple
    of k², be it dissipation or aliasing. What is left at k = 0 belongs to the noise."""

    k: Array
    logs: list[Observed]

    @staticmethod
    def of(lab: Lab, theirs: Sample, ours: Sample, prefix: str = "") -> "_Spectrum":
        names = [f"mode {k}" for k in range(MODES)]
        logs = [(_variance(theirs, prefix + name) / _variance(ours, name)).log() for name in names]
        k = lab.study.levels.wavenumbers(MODES + 1)
        return _Spectrum(np.maximum(k[:-1], k[1] / 2), logs)

    def fit(self, count: int, with_tilt: bool = False) -> list[Observed]:
        """The value at k = 0, the loss at the last mode, and the multiple of log k."""
        k = self.k[:count] / self.k[count - 1]
        design = np.column_stack([k**0, -(k**2), np.log(k)][: 2 + with_tilt])
        return [
            sum((log * w for log, w in zip(self.logs, weights, strict=False)), Observed(0.0))
            for weights in np.linalg.pinv(design)
        ]

    @property
    def resolved(self) -> int:
        counts = range(MODES, FEWEST_MODES, -1)
        return next((n for n in counts if abs(self.fit(n)[1].value) <= MOST_LOSS), FEWEST_MODES)


@claim(
    "convergence.law",
    source="The built-in solver",
    formula=r"\mathbb{E}\,\langle u(T),e_k\rangle,\quad\mathrm{Var}\,\langle u(T),e_k\rangle,"
    r"\quad\mathrm{Var}\,u(T,x)",
    in_paper=False,
    needs=lambda study: "" if study.kind == "law" else "--own-noise",
)
def law(lab: Lab) -> Finding:
    """On its own noise, the solver's u has the right mean and variance at the final time, in its
    low modes and at points."""
    levels = lab.study.levels
    model = lab.study.declared(lab.hurst) or problems.additive(lab.hurst)
    wide = [k for k, g in enumerate(levels.grids) if g.x[levels.window(g)].size >= INTERVALS]
    level = max(2, min(wide, default=levels.top))
    coarse, fine, count = levels.grids[level - 2], levels.grids[level], lab.pick(2048, 8192)
    own = OwnLaw("own law", lab.hurst, levels, model, fine, count)
    rough = replace(own, name="own law, coarse", grid=coarse, paths=count // 4)
    true = BuiltInLaw("law", lab.hurst, levels, model, lattice_under(levels, fine.dx), 2 * count)
    _require_distinct(lab.pilot(rough))
    theirs, coarser, ours = lab.samples([own, rough, true])
    spectrum = _Spectrum.of(lab, theirs, ours)
    modes = _Spectrum.of(lab, lab.pilot(own), lab.pilot(true)).resolved
    start, loss = spectrum.fit(modes)
    at_points = [
        sum((_variance(each, f"point {k}") for k in range(POINTS.size)), Observed(0.0))
        for each in (theirs, ours)
    ]
    ratio = at_points[0] / at_points[1]
    if ratio.value > 1e3 * math.exp(min(spectrum.logs[0].value, 600)) or not math.isfinite(
        ratio.value
    ):
        raise unstable(fine, model.speed, "short waves hold nearly all of the variance")
    slack, bend = _frozen_loss(lab, true), min(loss.value**2, 1) / 40
    amplitude, tolerance = _exp(start / 2), AMPLITUDE + bend + slack
    hurst = lab.hurst - spectrum.fit(modes, with_tilt=True)[2] / 2
    comparisons = [
        agrees(
            "amplitude of the noise, over the declared one",
            amplitude,
            1,
            tol=tolerance,
            unbiased=False,
            basis="derived",
        ),
        agrees(
            "H of the noise",
            hurst,
            lab.hurst,
            tol=TILT + 4 * bend + slack,
            unbiased=False,
            basis="derived",
        ),
        between(
            "variance at a point, over the true one",
            ratio,
            AT_A_POINT[0] * math.exp(-2 * slack),
            AT_A_POINT[1],
            expected=1,
        ),
        *_means(theirs, coarser, ours),
    ]

    def explain(found: Sequence[Measurement]) -> str:
        return f"The law of u is wrong. {_cause(lab, found, own, rough, true)}"

    ratios = [_exp(log) for log in spectrum.logs]
    series = [
        points("this solver", spectrum.k.tolist(), ratios),
        Series("right", spectrum.k[[0, -1]].tolist(), [1.0, 1.0], "dashed"),
    ]
    # The decision interval, and the part of an error that 19 samples in 20 show.
    least = tolerance + 7 * amplitude.error
    return Finding(
        comparisons,
        [Plot("Variance of the modes", "wavenumber", "over the true variance", series, True, True)],
        explain,
        f"This is a verdict on the law of u, from {theirs.count:,} paths, and gives no strong "
        f"order. The noise's amplitude is {amplitude.value:.3f} ± {2 * amplitude.error:.3f} of "
        f"the declared one. The least error in the amplitude that would have been seen is "
        f"{percent(least)}.",
    )


def _exp(log: Observed) -> Observed:
    value = math.exp(min(log.value, 600))
    return (log - log.value + 1) * value


def _require_distinct(sample: Sample) -> None:
    paths = sample.rows("mode 1")
    if (distinct := np.unique(paths).size) < paths.size:
        raise SolverFault(
            f"Only {distinct} of {paths.size} paths differ, so a seed is fixed inside the solver, "
            "or comes from a clock that ticks too slowly. Draw from `rng`; a program must seed "
            "itself anew in each run, from the operating system."
        )


def _frozen_loss(lab: Lab, true: BuiltInLaw) -> float:
    """The part of the amplitude that a right scheme may lack with multiplicative noise, since it
    freezes F on a cell. A dissipative one resolves no more than a lattice of 8 times its step."""
    if not (lab.study.model and lab.study.scales.slope):
        return 0.0
    grid = lattice_under(true.levels, 8 * true.grid.dx)
    sample = lab.pilot(replace(true, name="frozen law", grid=grid, paths=1024, paired=True))
    logs = _Spectrum.of(lab, sample, sample, "frozen ").logs[:FEWEST_MODES]
    return abs(sum(log.value for log in logs)) / len(logs) / 2


def _means(theirs: Sample, coarser: Sample, ours: Sample) -> list[Comparison]:
    """The change from the coarser grid bounds the scheme's own error, from order ½ up."""
    names = [f"mode {k}" for k in range(MEANS)]
    size = math.hypot(*(ours[name].value for name in names))
    change = math.hypot(*((theirs[name] - coarser[name]).value for name in names))
    comparisons = []
    for k, name in enumerate(names):
        spread = math.sqrt(_variance(ours, name).value)
        label = f"error of the mean of mode {k + 1}, in standard deviations"
        tolerance = MEAN + (change + 0.01 * size) / spread
        error = (theirs[name] - ours[name]) / spread
        comparisons.append(agrees(label, error, 0, tol=tolerance, unbiased=False, basis="derived"))
    return comparisons


def _cause(
    lab: Lab, found: Sequence[Measurement], own: OwnLaw, rough: OwnLaw, true: BuiltInLaw
) -> str:
    amplitude, hurst, at_a_point, *means = found
    if amplitude.verdict != "fail" and hurst.verdict != "fail":
        if any(m.verdict == "fail" for m in means):
            return (
                "The mean of u is wrong. Look at the initial data, the drift and the ends, and for "
                "a noise whose mean is not 0. A study without --own-noise names the term."
            )
        return (
            f"The variance at a point is {at_a_point.estimate:.0%} of the true one, though the low "
            "modes are right. Look at how many modes the noise has."
        )
    kicks = lab.pilot(Kicks("kicks", lab.hurst, own.levels, own.model, own.grid, 32))
    even, odd, far = ((kicks[name] / kicks["square"]).value for name in ("even", "odd", "far"))
    # A scheme that shares each kick between two steps has ½ at lag 1, and nothing beyond.
    if abs(far) > 0.15 or abs(even - odd) > 0.3 or not -0.2 < (even + odd) / 2 < 0.6:
        return "The rows of the noise are not independent. Draw fresh numbers for every step."
    words = []
    if abs(hurst.estimate - lab.hurst) > max(TILT / 2, 4 * hurst.standard_error):
        words.append(
            f"The spectrum of the modes is that of H = {hurst.estimate:.2f} ± "
            f"{2 * hurst.standard_error:.2f}, not {lab.hurst:g}. White noise has H = 0.5, and "
            "independent cells give that."
        )
    grid = replace(rough.grid, nt=4 * rough.grid.nt, dt=rough.grid.dt / 4)
    quartered = replace(rough, name="own law, short steps", grid=grid)
    ours = lab.pilot(true)
    fine, short, coarse = (
        _Spectrum.of(lab, lab.pilot(each), ours).fit(FEWEST_MODES)[0] / 2
        for each in (own, quartered, rough)
    )
    powers = {"dt": (coarse - short) / math.log(4), "dx": (short - fine) / math.log(4)}
    wrong = [
        f"{name}^{p.value:.2f}" for name, p in powers.items() if abs(p.value) > 0.05 + 3 * p.error
    ]
    if wrong:
        words.append(f"The noise's amplitude has an extra factor of about {' · '.join(wrong)}.")
        return " ".join([*words, _RULE])
    if words:
        return words[0]
    factor = amplitude.estimate
    return (
        f"The noise's amplitude is {too(factor - 1)}, by the same constant factor of "
        f"{factor:.3f} ± {2 * amplitude.standard_error:.3f} on each grid. {_RULE}"
    )
