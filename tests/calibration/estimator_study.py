"""The estimator's bias, coverage and warnings, beyond the scenarios that `verify` runs."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np

import roughwave as rw
from roughwave.checks.designs.scenarios import Constant, bump

MODELS = {
    "tanh": lambda hurst: rw.Model(hurst, 1.0, np.tanh, bump),
    "tanh, θ = 2": lambda hurst: rw.Model(hurst, 2.0, np.tanh, bump),
    "u, θ = 2": lambda hurst: rw.Model(hurst, 2.0, np.positive, Constant(0.7)),
}
# Scheme, model, cells a side, substeps, and paths.
CASES = [
    ("corrected", "tanh", 32, 1, 2000),
    ("corrected", "tanh", 32, 4, 2000),
    ("corrected", "tanh", 16, 16, 1000),
    ("corrected", "tanh", 8, 1, 2000),
    ("corrected", "tanh", 128, 1, 1000),
    ("corrected", "tanh, θ = 2", 32, 2, 2000),
    ("corrected", "u, θ = 2", 32, 2, 2000),
    ("triangle", "tanh", 32, 1, 2000),
    ("triangle", "tanh, θ = 2", 32, 2, 2000),
]


def judged(v, model, hurst):
    """θ's relative error, whether θ and H are covered, and whether a warning came."""
    try:
        found = rw.estimate(v, 0.5, 0.5, model.F, hurst)
    except rw.InputError:
        return np.nan, False, False, True
    (low, high), (least, most) = found.theta_interval, found.hurst_interval
    covered = low <= model.theta <= high, least <= model.hurst <= most
    return found.theta / model.theta - 1, *covered, bool(found.warnings)


def row(seed, hurst, case):
    scheme, name, cells, substeps, count = case
    model, mesh = MODELS[name](hurst), rw.Mesh(cells, cells, 0.5, 0.5, 0.2, substeps=substeps)
    paths = rw.simulate(model, mesh, count, seed=seed, scheme=scheme, workers=1)
    given, free = (np.nanmean([judged(v, model, h) for v in paths], axis=0) for h in (hurst, None))
    shares = (f"{100 * x:.1f}" for x in (given[1], free[1], free[2], given[3], free[3]))
    words = [hurst, f"`{scheme}`", name, f"{cells}², {substeps}", f"{given[0]:+.3f}", *shares]
    return f"| {' | '.join(map(str, words))} |".replace("-", "−")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hurst", type=float, nargs="+", default=[0.26, 0.3])
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with ProcessPoolExecutor() as pool:
        for hurst in options.hurst:
            for line in pool.map(partial(row, options.seed, hurst), CASES):
                print(line, flush=True)


if __name__ == "__main__":
    main()
