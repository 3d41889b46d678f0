"""How often the harness errs on a right solver: `tox -e calibrate`."""

import argparse
import itertools
import pickle
import secrets
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import stats

import roughwave as rw
from roughwave.checks.engine.inference import ERROR_BUDGET, ROUNDS
from roughwave.checks.paper.planning import make_plan
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.solver.wave.schemes import SCHEMES
from tests.calibration.synthetic import Shape, check_verdicts, run_verdicts
from tests.faults.right import BATCHED

COVERAGE = (0.92, 0.98)
SYNTHETIC_RUNS = 100_000
ENOUGH_SEEDS = 100  # with fewer, coverage and uniformity are shown but not judged
CHOSEN = ("profile", "solver", "only", "hurst")
LEVEL = 0.01  # of the test of uniformity, over all measurements together


def one_run(seed, options):
    file = options.keep and options.keep / f"{options.solver}-{options.profile}-{seed}.pickle"
    if file and file.exists():
        return pickle.loads(file.read_bytes())
    SCHEMES.update(BATCHED)
    record = rw.verify(**{name: getattr(options, name) for name in CHOSEN}, seed=seed, workers=1)
    print(seed, record.verdict, f"{record.seconds:.0f} s", file=sys.stderr, flush=True)
    if file:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(pickle.dumps(record))
    return record


def by_measurement(records):
    """{(id, H, position): [(looks, measurement) of each run]}, for all that are random."""
    series = defaultdict(list)
    for record in records:
        for check in record.checks:
            for position, m in enumerate(check.measurements):
                if m.standard_error > 0:
                    series[check.id, check.hurst, position].append((check.looks, m))
    return series


def shapes(series, share):
    """Each check at its first round. Where theory has no exact mean, the runs' mean stands in."""
    checks = defaultdict(list)
    sizes = Counter(key[:2] for key in series)
    for key, runs in series.items():
        looks, m = runs[0]
        truth = m.expected
        if m.p_value is None:
            truth += np.mean([run.estimate - run.expected for _, run in runs])
        error = np.sqrt(np.mean([run.standard_error**2 * 2 ** (k - 1) for k, run in runs]))
        chance = share / ROUNDS / sizes[key[:2]]
        checks[key[:2]].append(Shape(truth, error, m.replicates >> (looks - 1), m.allowed, chance))
    return list(checks.values())


def at_the_edge(shape):
    low, high = shape.allowed
    return replace(shape, truth=low if high is None else high)


def rows(records, options):
    """(what, figure, whether it meets its target or None) for the table."""
    count, series = len(records), by_measurement(records)
    judged = count >= ENOUGH_SEEDS
    verdicts = Counter(record.verdict for record in records)
    bound = stats.beta.ppf(0.95, count - verdicts["pass"] + 1, verdicts["pass"])
    yield "Runs that passed", f"{verdicts['pass']} of {count}", verdicts["pass"] == count
    yield "Rate of false alarms that they rule out, at 95%", f"above {bound:.1%}", None
    looks = Counter(c.looks for r in records for c in r.checks if c.standard_error)
    shares = ", ".join(f"{looks[k] / looks.total():.2%}" for k in range(1, ROUNDS + 1))
    yield f"Random checks settled in round 1 … {ROUNDS}", shares, None

    exact = [[m for _, m in runs] for runs in series.values() if runs[0][1].p_value is not None]
    if exact:
        p = np.array([[m.p_value for m in runs] for runs in exact])
        below = ", ".join(f"{np.mean(p < level):.2%}" for level in (0.001, 0.01, 0.05, 0.5))
        yield f"Share of {p.size:,} p-values below 0.1%, 1%, 5%, 50%", below, None
        least = min(stats.kstest(row, "uniform").pvalue for row in p) * len(p)
        label = f"Uniformity: least Kolmogorov–Smirnov p of {len(p)} measurements, times {len(p)}"
        yield label, f"{least:.2f}", least > LEVEL if judged else None
        covered = np.mean([m.interval[0] <= m.expected <= m.interval[1] for r in exact for m in r])
        inside = COVERAGE[0] <= covered <= COVERAGE[1]
        yield (
            "95% intervals that cover the theory's value",
            f"{covered:.1%}",
            inside if judged else None,
        )

    slopes = [[m for _, m in runs] for runs in series.values() if runs[0][1].fit]
    for (id, hurst, position), runs in series.items():
        if (id, position) == ("linearization.rate", 0):
            errors = [m.estimate - hurst for _, m in runs]
            covered = np.mean([m.interval[0] <= hurst <= m.interval[1] for _, m in runs])
            figure = f"{np.mean(errors):+.4f} ± {stats.sem(errors):.4f}, {covered:.0%}"
            yield (
                f"Headline slope at H = {hurst}: its bias, and intervals that cover H",
                figure,
                None,
            )
    if count > 2:
        hits = [
            m.interval[0] <= mean <= m.interval[1]
            for runs in slopes
            for mean in [np.mean([m.estimate for m in runs])]
            for m in runs
        ]
        inside = COVERAGE[0] <= np.mean(hits) <= COVERAGE[1]
        label = f"95% intervals of the {len(slopes)} slopes that cover their mean over the runs"
        yield label, f"{np.mean(hits):.1%}", inside if judged else None
        pairs = list(itertools.combinations(records, 2))
        alerts = sum(any(c.alert for c in compare(baseline_of(a), b)) for a, b in pairs)
        yield "Pairs of these runs that raise an alert", f"{alerts} of {len(pairs):,}", None

    rng = np.random.default_rng(options.first_seed)
    checks = shapes(series, make_plan(options.profile).share)
    failed, unsettled = run_verdicts(checks, SYNTHETIC_RUNS, rng)
    within = failed + unsettled <= ERROR_BUDGET * SYNTHETIC_RUNS
    label = f"Of {SYNTHETIC_RUNS:,} synthetic runs of a right solver: failed, inconclusive"
    yield label, f"{failed}, {unsettled}", within
    edges = [[at_the_edge(shape) for shape in check] for check in checks]
    failed, _ = run_verdicts(edges, SYNTHETIC_RUNS, rng)
    label = "… with every true value on the edge of its tolerance: failed"
    yield label, f"{failed}", failed <= ERROR_BUDGET / 2 * SYNTHETIC_RUNS
    passed = sum(check_verdicts(check[:1], SYNTHETIC_RUNS, rng)[0].sum() for check in edges)
    rate = passed / len(edges) / SYNTHETIC_RUNS
    scatter = 2 * np.sqrt(rate / len(edges) / SYNTHETIC_RUNS)
    figure = f"{rate:.3%} ± {scatter:.3%}"
    yield "Synthetic checks that pass a value on that edge", figure, rate - scatter <= ERROR_BUDGET


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=ENOUGH_SEEDS)
    parser.add_argument("--first-seed", type=int, default=secrets.randbelow(10**9))
    parser.add_argument("--only", nargs="+", help="checks or families")
    parser.add_argument("--hurst", type=float, nargs="+")
    parser.add_argument("--profile", default="quick")
    parser.add_argument("--solver", default="corrected", choices=[*SCHEMES, *BATCHED])
    parser.add_argument("--keep", type=Path, help="a folder of finished runs, to resume from")
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.seeds)
    print(f"{options.solver}, {options.profile} profile, seeds {seeds[0]} to {seeds[-1]}\n")
    with ProcessPoolExecutor() as pool:
        records = list(pool.map(partial(one_run, options=options), seeds))
    table = list(rows(records, options))
    print("| Quantity | Measured | Target |\n|---|---|---|")
    for label, figure, met in table:
        print(f"| {label} | {figure} | {'' if met is None else 'met' if met else 'MISSED'} |")
    return int(any(met is not None and not met for *_, met in table))


if __name__ == "__main__":
    sys.exit(main())
