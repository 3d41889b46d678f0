"""The evidence for `converge`: `tox -e study -- orders`, `faults` or `alarms` prints a table."""

import argparse
import secrets
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from scipy import stats

import roughwave as rw
from tests.faults import grid_unseen, grid_wrong
from tests.faults.exact_errors import exact_order
from tests.faults.examples import SCHEMES, chessboard

HURSTS = (0.30, 0.35, 0.5)
SOLVERS = {
    **{name: (solver, courant) for name, (solver, courant, *_) in SCHEMES.items()},
    **{name: (solver, courant) for name, (solver, courant, *_) in grid_wrong.WRONG.items()},
    **grid_unseen.RIGHT,
    **grid_unseen.WRONG,
    "chessboard": (chessboard, 1.0),
}


def study(name, hurst, seed, profile):
    record = rw.converge(*SOLVERS[name], hurst=hurst, seed=seed, profile=profile, workers=1)
    print(name, hurst, seed, record.verdict, f"{record.seconds:.0f} s", file=sys.stderr, flush=True)
    return {check.id.partition(".")[2]: check for check in record.checks}, record.verdict


def studies(jobs, profile):
    with ProcessPoolExecutor() as pool:
        found = pool.map(study, *zip(*jobs, strict=True), [profile] * len(jobs))
        return dict(zip(jobs, found, strict=True))


def failed(checks):
    return ", ".join(name for name, check in checks.items() if check.verdict == "fail")


def orders(options):
    names = [*SCHEMES, "chessboard"]
    found = studies([(n, h, options.seed) for n in names for h in HURSTS], options.profile)
    print(f"| Scheme | Courant | {' | '.join(f'H = {h}' for h in HURSTS)} | Steps a cell needs |")
    print("|---" * 6 + "|")
    good = True
    for name in names:
        cells = []
        for hurst in HURSTS:
            checks, verdict = found[name, hurst, options.seed]
            order = checks["additive"]
            if name in SCHEMES:
                theory = SCHEMES[name][2] * hurst
                good &= verdict == "pass" and abs(order.estimate - theory) <= 0.03
                cells.append(f"{order.estimate:.3f} ± {order.standard_error:.3f} ({theory:.3f})")
            else:
                good &= "chessboard" in failed(checks)
                cells.append(f"{order.estimate:.2f} ± {order.standard_error:.2f}: {verdict}")
        answer = found[name, 0.35, options.seed][0]["cells"].answer
        needs = answer.partition("needs ")[2].partition(" step")[0]
        print(f"| `{name}` | {SOLVERS[name][1]:g} | {' | '.join(cells)} | {needs} |")
    return good


def faults(options):
    groups = {"wrong": grid_wrong.WRONG, "unseen, wrong": grid_unseen.WRONG}
    groups["unseen, right"] = grid_unseen.RIGHT
    found = studies([(n, 0.35, options.seed) for g in groups.values() for n in g], options.profile)
    good = True
    for title, group in groups.items():
        print(f"\n{title}\n\n| Solver | Verdict | Failed checks |\n|---|---|---|")
        for name in group:
            checks, verdict = found[name, 0.35, options.seed]
            if name not in grid_wrong.QUICK_MISSES:
                good &= verdict == ("pass" if title.endswith("right") else "fail")
            print(f"| `{name}` | {verdict} | {failed(checks)} |")
    return good


def alarms(options):
    first = secrets.randbelow(10**9) if options.seed == 0 else options.seed
    seeds, names = range(first, first + options.seeds), ("leapfrog", "backward_euler")
    print(f"Seeds {seeds[0]} to {seeds[-1]}\n", flush=True)
    found = studies([(name, 0.35, seed) for name in names for seed in seeds], options.profile)
    for name in names:
        runs = [found[name, 0.35, seed] for seed in seeds]
        verdicts = Counter(verdict for _, verdict in runs)
        bound = stats.beta.ppf(0.95, len(runs) - verdicts["pass"] + 1, verdicts["pass"])
        order = [checks["additive"] for checks, _ in runs]
        truth = exact_order(*SOLVERS[name], 0.35, 256 if options.profile == "quick" else 512)
        covered = np.mean([each.interval[0] <= truth <= each.interval[1] for each in order])
        spread = np.std([each.estimate for each in order], ddof=1)
        print(f"{name}: {dict(verdicts)}, which rules out a rate of false alarms above {bound:.1%}")
        again = sum(any(check.looks > 1 for check in checks.values()) for checks, _ in runs)
        print(f"  runs with a second round: {again}")
        print(f"  intervals that hold the exact order on these grids, {truth:.4f}: {covered:.0%}")
        print(f"  SD of the order {spread:.4f}; its standard error, mean and largest: ", end="")
        print(*(f"{f([each.standard_error for each in order]):.4f}" for f in (np.mean, max)))
        series = defaultdict(list)
        for checks, _ in runs:
            for check in checks.values():
                for m in (m for m in check.measurements if m.standard_error):
                    series[check.id, m.label].append(m)
        for (id, label), ms in series.items():
            values = [m.estimate for m in ms]
            room = min(abs(np.mean(values) - edge) for edge in ms[0].allowed if edge is not None)
            ratio = np.std(values, ddof=1) / np.mean([m.standard_error for m in ms])
            print(
                f"  {id}, {label}: {room / np.std(values, ddof=1):.1f} SD inside; SD/SE {ratio:.2f}"
            )
    return all(verdict == "pass" for _, verdict in found.values())


def main():
    tables = {"orders": orders, "faults": faults, "alarms": alarms}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("--profile", default="quick")
    parser.add_argument("--seed", type=int, default=0, help="for alarms the first; default random")
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    return int(not tables[options.table](options))


if __name__ == "__main__":
    sys.exit(main())
