"""The estimator's bias, coverage and warnings, beyond the scenarios that `verify` runs."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial

import numpy as np

import roughwave as rw
from roughwave.checks.paper.experiments.scenarios import Constant, bump
from tests.faults.examples import SCHEMES, chessboard

MODELS = {
    "tanh": lambda hurst: rw.Model(hurst, 1.0, np.tanh, bump),
    "tanh, θ = 2": lambda hurst: rw.Model(hurst, 2.0, np.tanh, bump),
    "tanh, c = 2": lambda hurst: rw.Model(hurst, 0.8, np.tanh, bump, speed=2),
    "u": lambda hurst: rw.Model(hurst, 1.0, np.positive, Constant(1.0)),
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


def judged(v, model, hurst, lengths=None):
    """θ's relative error, whether θ and H are covered, whether a warning came, and the width."""
    try:
        found = rw.estimate(v, F=model.F, hurst=hurst, **lengths or {"l1": 0.5, "l2": 0.5})
    except rw.InputError:
        return np.nan, False, False, True, np.nan
    (low, high), (least, most) = found.theta_interval, found.hurst_interval
    covered = low <= model.theta <= high, least <= model.hurst <= most
    return found.theta / model.theta - 1, *covered, bool(found.warnings), high - low


def row(options, hurst, case):
    scheme, name, cells, substeps, count = case
    count, seed = options.paths or count, options.seed
    model, mesh = MODELS[name](hurst), rw.Mesh(cells, cells, 0.5, 0.5, 0.2, substeps=substeps)
    paths = rw.simulate(model, mesh, count, seed=seed, scheme=scheme, workers=1)
    given, free = (np.nanmean([judged(v, model, h) for v in paths], axis=0) for h in (hurst, None))
    return shown([hurst, f"`{scheme}`", name, f"{cells}², {substeps}"], given, free)


GRIDS = {
    "65 × 65": rw.Grid(64, 65, 1 / 64, 1 / 64, -0.5),
    "129 × 65, dt = dx/2": rw.Grid(128, 65, 1 / 128, 1 / 64, -0.5),
    "400 × 20": rw.Grid(399, 20, 1 / 256, 1 / 256),
}
# Model, grid, substeps, and paths.
GRID_CASES = [
    ("tanh", "65 × 65", 1, 2000),
    ("tanh, θ = 2", "65 × 65", 2, 1000),
    ("u, θ = 2", "65 × 65", 2, 1000),
    ("tanh", "129 × 65, dt = dx/2", 1, 1000),
    ("tanh", "400 × 20", 1, 1000),
]
SCHEME_NAMES = {"dispersion", "chessboard", "grid-scheme"}


def shown(words, given, free):
    shares = (f"{100 * x:.1f}" for x in (given[1], free[1], free[2], given[3], free[3]))
    bias = f"{given[0]:+.3f}".replace("-", "−")
    return f"| {' | '.join(map(str, [*words, bias, *shares]))} |"


def grid_row(options, hurst, case):
    name, size, substeps, count = case
    count, seed = options.paths or count, options.seed
    model, grid = MODELS[name](hurst), GRIDS[size]
    paths = rw.simulate(model, grid, count, seed=seed, workers=1, substeps=substeps)
    steps = {"dt": grid.dt, "dx": grid.dx}
    given, free = (
        np.nanmean([judged(u, model, h, steps) for u in paths], axis=0) for h in (hurst, None)
    )
    narrower = ""
    if size == "65 × 65":
        i, j = np.ogrid[:33, :33]
        sides = {"l1": 2**-0.5, "l2": 2**-0.5}
        diamonds = [judged(u[i + j, 32 + j - i], model, hurst, sides) for u in paths[:200]]
        narrower = f"{np.nanmean(diamonds, axis=0)[4] / given[4]:.2f}"
    return shown([hurst, name, f"{size}, {substeps}", narrower], given, free)


def scheme_row(options, hurst, name):
    """The share of a scheme's own grids on which a scheme is named as the cause."""
    solve, courant = (chessboard, 1.0) if name == "chessboard" else SCHEMES[name][:2]
    model = replace(MODELS["tanh"](hurst), v0=np.zeros_like)
    rng, count, cells = np.random.default_rng(options.seed), options.paths or 100, []
    for size in (65, 129):
        grid, names = rw.Grid(size - 1, size, courant / (size - 1), 1 / (size - 1), -0.5), Counter()
        for _ in range(count):
            try:
                u = solve(model, grid, rw.noise(hurst, grid, rng))
                names.update(
                    w.name for w in rw.estimate(u, F=model.F, dt=grid.dt, dx=grid.dx).warnings
                )
            except rw.InputError as refusal:
                names[refusal.name] += 1
        shares = [f"`{n}` {k / count:.0%}" for n, k in names.most_common() if n in SCHEME_NAMES]
        cells.append(", ".join(shares))
    return f"| {hurst} | `{name}` | {' | '.join(cells)} |"


# Model, mesh or grid, and whether the grid is stored as u(x, t).
SILENT_CASES = [
    ("tanh", rw.Mesh(64, 64, 0.5, 0.5, 0.4), False),
    ("u", rw.Mesh(64, 64, 0.5, 0.5, 0.4), False),
    ("tanh", rw.Grid(64, 65, 1 / 64, 1 / 64), False),
    ("tanh, c = 2", rw.Grid(64, 65, 1 / 128, 1 / 64), False),
    ("tanh", rw.Grid(35, 41, 1 / 64, 1 / 64), False),
    ("tanh", rw.Grid(35, 41, 1 / 64, 1 / 64), True),
    ("tanh", rw.Grid(64, 81, 1 / 128, 1 / 64), True),
]


def silent_row(options, hurst, case):
    """With H estimated, and with H given."""
    name, where, transposed = case
    model, cells = MODELS[name](hurst), []
    paths = rw.simulate(
        model, where, options.paths or 1000, seed=options.seed, workers=1, substeps=1
    )
    lengths, shape = None, f"mesh of {paths.shape[1]} × {paths.shape[2]}"
    if isinstance(where, rw.Grid):
        lengths = {"dt": where.dt, "dx": where.dx, "speed": model.speed}
        shape = shape.replace("mesh", "u(x, t)" if transposed else "grid")
    for given in (None, hurst):
        rows = np.array([judged(v.T if transposed else v, model, given, lengths) for v in paths])
        covered, warned = rows[:, 1] > 0, rows[:, 3] > 0
        cells += [np.sum(~covered & ~warned), np.sum(warned)]
    return f"| {' | '.join(map(str, [hurst, name, shape, len(paths), *cells]))} |"


TABLES = {
    "silent": (silent_row, SILENT_CASES, [0.255, 0.42, 0.95]),
    "meshes": (row, CASES, [0.26, 0.3]),
    "grids": (grid_row, GRID_CASES, [0.3, 0.45]),
    "schemes": (scheme_row, [*SCHEMES, "chessboard"], [0.35]),
}
SHARES = (
    "Relative bias | θ covered, H given | θ covered, H estimated | H covered"
    " | Warned, H given | Warned, H estimated"
)
HEADERS = {
    "silent": "H | F | Data | Fields | Silent misses, H estimated | Warned or refused"
    " | Silent misses, H given | Warned or refused",
    "meshes": f"H | Scheme | F | Cells, substeps | {SHARES}",
    "grids": f"H | F | Grid, substeps | Times narrower than on the largest null mesh | {SHARES}",
    "schemes": "H | Scheme | Grids of 65 × 65 | Grids of 129 × 129",
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hurst", type=float, nargs="+")
    parser.add_argument("table", choices=TABLES)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--paths", type=int, help="for each row; default: from 100 to 2,000")
    options = parser.parse_args()
    function, cases, hursts = TABLES[options.table]
    header = HEADERS[options.table]
    print(f"| {header} |\n|{'---|' * (header.count('|') + 1)}", flush=True)
    with ProcessPoolExecutor() as pool:
        for hurst in options.hurst or hursts:
            for line in pool.map(partial(function, options, hurst), cases):
                print(line, flush=True)


if __name__ == "__main__":
    main()
