"""Which check catches which fault: `tox -e power` prints both tables.

Every fault goes through `roughwave.verify(solver=...)`, as a user's solver would.
"""

import argparse
import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import roughwave as rw
from roughwave.checks.paper.planning import make_plan
from tests.faults.wrong import FAULTS

CLAIMS = make_plan().claims  # those of `verify`
# A check's verdict does not depend on what runs beside it, so one failure shows that the whole
# standard run fails. These are tried first because they are cheap.
CHEAP_FIRST = (
    *("solver.contract", "solution.free-wave", "solution.localization", "solution.zero-data"),
    *("linearization.coefficient", "variance.other-hurst", "solver.independence"),
    *("variance.anisotropic-mesh", "variance.refinement", "linearization.bound"),
    *("solution.ito", "linearization.substeps"),
)
# Checks outside the quick profile, or about roughwave's own estimators: each is run by name.
BY_NAME = {
    "periodic_base": (0.35, ["covariance.wrap-round"]),
    "weight_frozen": (0.35, ["linearization.rate-long-p4"]),
    "theta_squared": (0.5, ["beyond.second-moment"]),
    "wrong_power": (0.35, ["estimator.table-1"]),
    "half_missing": (0.35, ["estimator.bias", "estimator.efficiency"]),
    "white_noise": (0.35, ["estimator.coverage", "estimator.hurst", "estimator.diagnosis"]),
}


def failed(record):
    return [check.id for check in record.checks if check.verdict == "fail"]


def measure(name, seed):
    verify = partial(rw.verify, solver=FAULTS[name], seed=seed, workers=1, hurst=0.35)
    on_solver = [claim for claim in CLAIMS if claim.about == "solver"]
    quick = verify(profile="quick", only=[claim.id for claim in on_solver if claim.quick])
    hurst, ids = BY_NAME.get(name, (None, []))
    named = failed(verify(only=ids, hurst=hurst, exact=True)) if ids else []
    likely = failed(quick) or [c.id for c in quick.checks if c.verdict == "inconclusive"]
    trials = [[id] for id in CHEAP_FIRST if id in likely] + [[id] for id in likely[:1]]
    trials += [["array.spread"], ["covariance.wrap-round"]]
    trials.append([claim.id for claim in on_solver])
    standard = [id for id in named if not id.startswith(("estimator", "beyond"))]
    while trials and not standard:
        standard = failed(verify(only=trials.pop(0), exact=True))
    return {"verdict": quick.verdict, "quick": failed(quick), "standard": standard, "named": named}


def tables(results):
    def codes(names):
        return ", ".join(f"`{name}`" for name in names)

    def by_family(ids):
        families = dict.fromkeys(id.partition(".")[0] for id in ids)
        return "; ".join(
            f"**{family}**: "
            + ", ".join(i.partition(".")[2] for i in ids if i.startswith(family + "."))
            for family in families
        )

    yield "| Fault | What is wrong | Quick, convergent grade: failed checks | Standard, `--exact` |"
    yield "|---|---|---|---|"
    for name, found in results.items():
        quick = by_family(found["quick"]) or f"*none: {found['verdict']}*"
        standard = codes(found["standard"][:1]) or "*missed*"
        yield f"| `{name}` | {FAULTS[name].__doc__} | {quick} | {standard} |"
    yield "\n| Check | Faults that fail it | For example |\n|---|---|---|"
    for claim in CLAIMS:
        if claim.about != "theory":
            names = [
                n for n, found in results.items() if claim.id in found["quick"] + found["named"]
            ]
            names.sort(key=lambda n: len(results[n]["quick"]))
            yield f"| `{claim.id}` | {len(names)} | {codes(names[:1])} |"
    quick, standard = (sum(bool(f[run]) for f in results.values()) for run in ("quick", "standard"))
    yield f"\nFailed, of {len(results)}: {quick} in the quick run, {standard} in the standard one."


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("faults", nargs="*", help="default: all")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder of results, to resume from")
    options = parser.parse_args()
    names = options.faults or list(FAULTS)
    with ProcessPoolExecutor() as pool:
        found = pool.map(partial(_kept, seed=options.seed, folder=options.keep), names)
        results = dict(zip(names, found, strict=True))
    print("\n".join(tables(results)))
    return int(not all(found["standard"] for found in results.values()))


def _kept(name, seed, folder):
    file = folder and folder / f"{name}-{seed}.json"
    if file and file.exists():
        return json.loads(file.read_text())
    found = measure(name, seed)
    print(name, found, file=sys.stderr, flush=True)
    if file:
        folder.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(found))
    return found


if __name__ == "__main__":
    sys.exit(main())
