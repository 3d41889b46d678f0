"""The evidence for `converge`. `tox -e study -- TABLE [NAME …]` prints one table."""

import argparse
import secrets
import sys
from collections import Counter, defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations, groupby

import numpy as np
from scipy import stats

import roughwave as rw
from roughwave.reports.baselines.baseline import compare
from roughwave.reports.baselines.baseline_file import baseline_of
from roughwave.reports.stored.record import Record
from tests.faults import (
    compiled,
    declared,
    declared_unseen,
    grid_unseen,
    grid_wrong,
    heat,
    more_right,
    mutants,
)
from tests.faults.drawing import Drawing
from tests.faults.exact_errors import exact_order
from tests.faults.examples import ONE_STEP, SCHEMES, SLOW_TO_SETTLE, chessboard, example
from tests.faults.more_terms import PROBLEMS

HURSTS = (0.30, 0.35, 0.5)
CHEAP_FIRST = ["convergence.equation", "convergence.terms"]
SETS = {
    "grid_wrong.WRONG": grid_wrong.WRONG,
    "grid_unseen.WRONG": grid_unseen.WRONG,
    "grid_unseen.RIGHT": grid_unseen.RIGHT,
    "declared.WRONG": declared.WRONG,
    "declared.RIGHT": declared.RIGHT,
    "more_right.RIGHT": more_right.RIGHT,
    "declared_unseen.WRONG": declared_unseen.WRONG,
    "declared_unseen.RIGHT": declared_unseen.RIGHT,
    "declared_unseen.OWN_WRONG": declared_unseen.OWN_WRONG,
    "declared_unseen.OWN_RIGHT": declared_unseen.OWN_RIGHT,
}
_TAKING_DW = {
    **declared.RIGHT,
    **declared_unseen.RIGHT,
    **more_right.RIGHT,
    **{
        name: (solver, heat.PROBLEMS[problem] | options)
        for name, (solver, problem, options) in heat.RIGHT.items()
        if not options.keys() & {"own_noise", "refine"}
    },
}
# The right solvers again, when they draw their own noise.
SETS |= {
    f"{generator}.RIGHT": {
        f"{name}, {generator}": (Drawing(solver, generator), options | {"own_noise": True})
        for name, (solver, options) in _TAKING_DW.items()
    }
    for generator in ("rng", "hidden")
}
_WALLS = {"boundary": "dirichlet", "time": 1}
POWERS = (0, 0.25, 1)  # Q = (−Δ)^−s
SMOOTHER = [ONE_STEP[k] for k in (0, 1, 3, 5)]
# (set, name): the solver, and its Courant number or all of its options.
SOLVERS = {
    **{(title, name): each[:2] for title, group in SETS.items() for name, each in group.items()},
    **{("", name): each[:2] for name, each in (SCHEMES | compiled.RIGHT).items()},
    **{
        (refine, name): (example("between_walls", name), _WALLS | {"refine": refine})
        for name, refine, _ in ONE_STEP
    },
    **{
        (refine, name, s): (
            example("between_walls", name),
            _WALLS | {"refine": refine, "model": rw.Wave(rw.QWiener(f"lam**-{s}"))},
        )
        for name, refine, _ in SMOOTHER
        for s in POWERS
    },
    ("", "chessboard"): (chessboard, 1.0),
    ("", "Burgers"): (example("burgers", "many_paths"), PROBLEMS["Burgers"] | {"batch": True}),
    **{
        ("", f"{problem}, {generator}"): (
            Drawing(mutants.Mutant(problem, "float64", has_all_rows=True), generator),
            mutants.PROBLEMS[problem][0] | {"own_noise": True},
        )
        for problem, generator in [("Allen-Cahn", "rng"), ("heat, Nagumo", "hidden")]
    },
}


def study(key, hurst, seed, profile):
    solver, given = SOLVERS[key]
    options = given if isinstance(given, dict) else {"courant": given}
    run = partial(
        rw.converge, solver, hurst=hurst, seed=seed, profile=profile, workers=1, **options
    )
    # One failure decides a study, so a wrong solver meets the cheap checks first.
    trials = CHEAP_FIRST if key[0].endswith(".WRONG") else []
    record = next((r for id in trials if (r := run(only=id)).verdict == "fail"), None) or run()
    print(*key, hurst, seed, record.verdict, f"{record.seconds:.0f} s", file=sys.stderr, flush=True)
    return {check.id.partition(".")[2]: check for check in record.checks}, record.verdict


def studies(jobs, profile):
    with ProcessPoolExecutor() as pool:
        found = pool.map(study, *zip(*jobs, strict=True), [profile] * len(jobs))
        return dict(zip(jobs, found, strict=True))


def failed(checks):
    return ", ".join(name for name, check in checks.items() if check.verdict == "fail")


def against(order, theory):
    return f"{order.estimate:.3f} ± {order.standard_error:.3f} ({theory:.3f})"


def orders(options):
    names = options.names or [*SCHEMES, "chessboard"]
    hursts = options.hurst or HURSTS
    found = studies([(("", n), h, options.seed) for n in names for h in hursts], options.profile)
    print(f"| Scheme | Courant | {' | '.join(f'H = {h}' for h in hursts)} | Steps a cell needs |")
    print("|---" * (3 + len(hursts)) + "|")
    good = True
    for name in names:
        cells = []
        for hurst in hursts:
            checks, verdict = found[("", name), hurst, options.seed]
            order = checks["additive"]
            if name in SCHEMES:
                theory = SCHEMES[name][2] * hurst
                good &= verdict == "pass" and abs(order.estimate - theory) <= 0.03
                cells.append(against(order, theory))
            else:
                good &= "chessboard" in failed(checks)
                cells.append(f"{order.estimate:.2f} ± {order.standard_error:.2f}: {verdict}")
        answer = found[("", name), hursts[len(hursts) // 2], options.seed][0]["cells"].answer
        needs = answer.partition("needs ")[2].partition(" step")[0]
        print(f"| `{name}` | {SOLVERS['', name][1]:g} | {' | '.join(cells)} | {needs} |")
    return good


def one_step(options):
    rows = [row for row in ONE_STEP if row[0] in options.names or not options.names]
    hursts = options.hurst or HURSTS[1:]
    jobs = [((refine, name), h, options.seed) for name, refine, _ in rows for h in hursts]
    found, good = studies(jobs, options.profile), True
    print(f"| Refined | Scheme | {' | '.join(f'H = {h} | Own finest run' for h in hursts)} |")
    print("|---" * (2 + 2 * len(hursts)) + "|")
    for name, refine, factor in rows:
        cells = []
        for hurst in hursts:
            checks, verdict = found[(refine, name), hurst, options.seed]
            order = checks[refine]
            good &= verdict == "pass"
            good &= name in SLOW_TO_SETTLE or abs(order.estimate - factor * hurst) <= 0.03
            own = order.answer.partition("solution, and ")[2].partition(" ±")[0]
            cells += [against(order, factor * hurst), own]
        print(f"| {refine} | `{name}` | {' | '.join(cells)} |")
    return good


def coloured(options):
    jobs = [((refine, name, s), None, options.seed) for name, refine, _ in SMOOTHER for s in POWERS]
    found = studies(jobs, options.profile)
    print(f"| Refined | Scheme | {' | '.join(f's = {s}' for s in POWERS)} |\n{'|---' * 5}|")
    for name, refine, factor in SMOOTHER:
        orders = [found[(refine, name, s), None, options.seed][0][refine] for s in POWERS]
        cells = [
            against(x, min(1, factor * (s + 0.5))) for x, s in zip(orders, POWERS, strict=True)
        ]
        print(f"| {refine} | `{name}` | {' | '.join(cells)} |")
    return all(verdict == "pass" for _, verdict in found.values())


def faults(options):
    keys = [(title, name) for title in SETS for name in SETS[title]]
    keys, good = [key for key in keys if {*key} & {*options.names} or not options.names], True
    jobs = [(key, None, options.seed) for key in keys]
    found = studies(jobs, options.profile)
    for title, group in groupby(keys, lambda key: key[0]):
        print(f"\n{title}\n\n| Solver | Verdict | Failed checks | Message |\n|---|---|---|---|")
        for _, name in group:
            checks, verdict = found[(title, name), None, options.seed]
            good &= verdict == ("pass" if title.endswith("RIGHT") else "fail")
            said = next((c.message for c in checks.values() if c.verdict == verdict != "pass"), "")
            print(f"| `{name}` | {verdict} | {failed(checks)} | {said} |")
    return good


def alarms(options):
    first = secrets.randbelow(10**9) if options.seed == 0 else options.seed
    seeds = range(first, first + options.seeds)
    names = options.names or ("leapfrog", "backward_euler", *compiled.RIGHT)
    print(f"Seeds {seeds[0]} to {seeds[-1]}\n", flush=True)
    found = studies([(("", name), None, seed) for name in names for seed in seeds], options.profile)
    for name in names:
        runs = [found[("", name), None, seed] for seed in seeds]
        verdicts = Counter(verdict for _, verdict in runs)
        bound = stats.beta.ppf(0.95, len(runs) - verdicts["pass"] + 1, verdicts["pass"])
        print(f"{name}: {dict(verdicts)}, which rules out a rate of false alarms above {bound:.1%}")
        records = [Record(verdict=v, checks=tuple(checks.values())) for checks, v in runs]
        pairs = [compare(baseline_of(old), new) for old, new in combinations(records, 2)]
        alerts = Counter(c.label for changes in pairs for c in changes if c.alert)
        alerted = sum(changes[0].alert for changes in pairs)
        print(f"  pairs of runs with an alert: {alerted} of {len(pairs)} {dict(alerts)}")
        again = sum(any(check.looks > 1 for check in checks.values()) for checks, _ in runs)
        print(f"  runs with a second round: {again}")
        if name in SCHEMES:
            truth = exact_order(*SOLVERS["", name], 0.35, 256 << (options.profile != "quick"))
            intervals = [checks["additive"].interval for checks, _ in runs]
            covered = np.mean([low <= truth <= high for low, high in intervals])
            print(f"  intervals that hold the order on these grids, {truth:.4f}: {covered:.0%}")
        series = defaultdict(list)
        for check in (check for checks, _ in runs for check in checks.values()):
            for m in (m for m in check.measurements if m.standard_error):
                series[check.id, m.label].append(m)
        for (id, label), ms in series.items():
            values = np.array([m.estimate for m in ms])
            mean, spread = values.mean(), values.std(ddof=len(ms) > 1) or np.nan
            edges = np.array([m.allowed for m in ms], float).mean(axis=0)
            distance = np.fmin(*np.abs(mean - edges)) / spread
            print(
                f"  {id}, {label}: {mean:.4f}, with SD {spread:.4f} and a mean standard error of "
                f"{np.mean([m.standard_error for m in ms]):.4f}; "
                f"{distance:.1f} SD from its bound"
            )
    return all(verdict == "pass" for _, verdict in found.values())


def main():
    tables = {"orders": orders, "one-step": one_step, "coloured": coloured}
    tables |= {"faults": faults, "alarms": alarms}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=tables)
    parser.add_argument("names", nargs="*", help="only these solvers, or sets of faults")
    parser.add_argument("--hurst", type=float, nargs="+", help="for orders and one-step")
    parser.add_argument("--profile", default="quick")
    parser.add_argument("--seed", type=int, default=0, help="for alarms the first; default random")
    parser.add_argument("--seeds", type=int, default=100)
    options = parser.parse_args()
    if unknown := set(options.names) - {word for key in SOLVERS for word in key}:
        parser.error(f"no solver or set is named {', '.join(sorted(unknown))}")
    return int(not tables[options.table](options))


if __name__ == "__main__":
    sys.exit(main())
