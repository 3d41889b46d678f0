"""`roughwave simulate`: paths of the equation on a null mesh or a grid, as NPZ or CSV."""

import argparse
import math
import os
import secrets
import shlex
from pathlib import Path
from typing import Any

from roughwave.commands.arguments import real, whole_from
from roughwave.commands.equation import HURSTS, model_from
from roughwave.solver.ends import WALLS
from roughwave.solver.errors import InputError, require_one_noise

_SEED_BITS = 48  # exact in any program that reads JSON numbers as doubles
_NOISES = ("hurst", "eigenvalues", "covariance")
_OUT = Path("simulation.npz")
_OWN = {"v0": "0", "damping": 0.0, "speed": 1.0, "diffusivity": 1.0}  # only one equation has each
_TERMS = ("equation", *_NOISES, "theta", "F", "u0", "drift", *_OWN)
_MESH = {"n1": 64, "n2": 64, "l1": 0.5, "l2": 0.5, "t0": 0.4}
_GRID = {"nt": 64, "nx": 65, "dt": 1 / 64, "dx": 1 / 64}


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "simulate",
        help="make data: paths of the equation on a null mesh or a time-by-space grid",
        description="Simulate u_tt + damping u_t = speed^2 u_xx + drift(u) + theta F(u) W' and "
        "save u on a null mesh, or with --nt, --nx, --dt, --dx, --boundary or --speed on a "
        "time-by-space grid. With --equation heat and --boundary, simulate u_t = diffusivity u_xx "
        "+ drift(u) + theta F(u) W'. The defaults are the paper's model. A function is a formula "
        "or FILE.py:NAME.",
    )
    model = parser.add_argument_group("model")
    mesh = parser.add_argument_group("mesh")
    grid = parser.add_argument_group("time-by-space grid, from time 0, in place of the mesh")
    job = parser.add_argument_group("run")
    count = whole_from(1)
    for group, flag, kind, default, metavar, meaning in (
        (
            model,
            "--hurst",
            real,
            "0.35; for heat 0.5",
            "H",
            "Hurst index of the noise, between 1/4 and 1",
        ),
        (model, "--theta", real, 1.0, "THETA", "strength of the noise"),
        (model, "--F", str, "tanh(u)", "FUNCTION", "coefficient of the noise, in u"),
        (model, "--u0", str, "exp(-x^2)", "FUNCTION", "u at time 0, in x"),
        (model, "--v0", str, "0", "FUNCTION", "initial velocity, in x"),
        (model, "--drift", str, "0", "FUNCTION", "force on the right-hand side, in u"),
        (model, "--damping", real, 0.0, "GAMMA", "coefficient of u_t on the left-hand side"),
        (model, "--speed", real, 1.0, "C", "speed of the waves"),
        (model, "--diffusivity", real, 1.0, "NU", "of the heat equation"),
        (mesh, "--n1", count, _MESH["n1"], "N", "cells along the left-going characteristic"),
        (mesh, "--n2", count, _MESH["n2"], "N", "cells along the right-going characteristic"),
        (mesh, "--l1", real, _MESH["l1"], "L", "length of the side with n1 cells"),
        (mesh, "--l2", real, _MESH["l2"], "L", "length of the side with n2 cells"),
        (
            mesh,
            "--t0",
            real,
            _MESH["t0"],
            "T",
            "time of the mesh's lowest corner, rounded up to the lattice",
        ),
        (mesh, "--x0", real, 0.0, "X", "position of the mesh's lowest corner, or a grid's first"),
        (mesh, "--substeps", count, 1, "K", "lattice steps in a cell's shorter side"),
        (grid, "--nt", count, _GRID["nt"], "N", "steps in time"),
        (grid, "--nx", count, _GRID["nx"], "N", "points in space"),
        (grid, "--dt", real, "dx/speed; for heat dx^2/(4 NU)", "STEP", "the step in time"),
        (grid, "--dx", real, "speed*dt, or 1/64", "STEP", "the step in space"),
        (job, "--replicates", count, 1, "R", "independent paths"),
    ):
        words = f"{meaning} (default {default})"
        unset = None if flag[2:] in (*_MESH, *_GRID, *_OWN, "hurst") else default
        group.add_argument(flag, type=kind, default=unset, metavar=metavar, help=words)
    grid.add_argument(
        "--boundary", choices=WALLS, help="at the grid's two ends (default: the whole line)"
    )
    model.add_argument("--equation", choices=HURSTS, default="wave", help="(default wave)")
    model.add_argument("--eigenvalues", metavar="FORMULA", help="of a Q-Wiener noise, in k or lam")
    model.add_argument("--covariance", metavar="FORMULA", help="of a stationary noise, in r")
    job.add_argument(
        "--out",
        type=Path,
        metavar="FILE",
        help=f"a .npz file, or .csv for one path without its parameters (default {_OUT}; an "
        "earlier file of that name is kept under a numbered one)",
    )
    job.add_argument(
        "--scheme",
        choices=("corrected", "triangle", "paper"),
        default="corrected",
        help="the built-in scheme (default corrected)",
    )
    job.add_argument(
        "--seed", type=whole_from(0), metavar="S", help="the seed (default: a fresh one)"
    )
    job.add_argument("--workers", type=count, metavar="N", help="threads (default: one per core)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from importlib.metadata import version

    import msgspec

    from roughwave.data.matrix import dimensions, escaped, require_within_limit
    from roughwave.data.saved_paths import GridParameters, MeshParameters, write_csv, write_npz
    from roughwave.reports.stored.storage import (
        keeping_earlier,
        replacing,
        require_apart,
        require_writable,
    )
    from roughwave.run.places import files_of_terms
    from roughwave.solver.grid import Grid
    from roughwave.solver.mesh import Mesh
    from roughwave.solver.noise.base import Noise
    from roughwave.solver.noise.drawing import as_noise
    from roughwave.solver.paths import simulate

    out, replicates = options.out or _OUT, options.replicates
    as_csv = _is_csv(out, replicates)
    equation = {name: value for name in _TERMS if (value := getattr(options, name)) is not None}
    require_apart([out], files_of_terms(equation))
    require_one_noise(**{name: equation.get(name) for name in _NOISES})
    model = model_from(equation.pop("hurst", None), **equation)
    vars(options).update({name: equation.get(name, usual) for name, usual in _OWN.items()})
    where = _geometry(options)
    on_grid = "dt" in where
    shape = (where["nt"] + 1, where["nx"]) if on_grid else (where["n1"] + 1, where["n2"] + 1)
    require_within_limit("The output", (replicates, *shape))
    mesh: Mesh | Grid
    if on_grid:
        mesh, more = Grid(**where, x0=options.x0), {"substeps": options.substeps}
    else:
        mesh, more = Mesh(**where, x0=options.x0, substeps=options.substeps), {}
        asked, where["t0"] = where["t0"], mesh.t0
    require_writable(out.parent)
    seed = secrets.randbits(_SEED_BITS) if options.seed is None else options.seed
    paths = simulate(
        model, mesh, replicates, seed=seed, scheme=options.scheme, workers=options.workers, **more
    )
    used = (
        vars(options)
        | where
        | {"hurst": model.hurst, "seed": seed, "version": version("roughwave")}
    )
    used["diffusivity"] = getattr(model, "diffusivity", None)
    if model.drift is None:
        used["drift"] = "0"
    parameters = msgspec.convert(used, GridParameters if on_grid else MeshParameters)
    with replacing(out) if options.out else keeping_earlier(out, _say_kept) as file:
        if as_csv:
            write_csv(file, paths[0], parameters)
        else:
            write_npz(file, paths, parameters)
    print(f"Wrote {escaped(out)}: {replicates} path(s) of {dimensions(shape)} values, seed {seed}.")
    if isinstance(mesh, Mesh):
        moved = f" The lattice has no time {asked:g}; more --substeps come nearer to it."
        end = mesh.t0 + (mesh.l1 + mesh.l2) / 2**0.5
        print(
            f"The mesh runs from t0 = {mesh.t0:.6g} to t = {end:.6g}."
            + moved * (not math.isclose(asked, mesh.t0))
        )
    if isinstance(mesh, Grid) and (isinstance(model.noise, Noise) or model.equation == "heat"):
        for remark in as_noise(model.noise).remarks(mesh):
            print(remark)
        return 0
    for warning in parameters.warnings:
        print(f"These paths are not fit for estimating. {warning.message}")
    print(escaped(f"Next: {_estimate_command(options, where, as_csv)}"))
    return 0


def _say_kept(path: Path) -> None:
    print(f"The earlier {_OUT} is kept as {path}.")


def _geometry(options: argparse.Namespace) -> dict[str, Any]:
    mesh, grid = (
        {name: value for name in defaults if (value := getattr(options, name)) is not None}
        for defaults in (_MESH, _GRID)
    )
    if options.boundary:
        grid["boundary"] = options.boundary
    asks_for_grid = [*grid, *["speed"] * (options.speed != 1)]
    asks_for_grid += [name for name in _NOISES[1:] if getattr(options, name) is not None]
    asks_for_grid += ["equation heat"] * (options.equation == "heat")
    if mesh and asks_for_grid:
        raise InputError(
            f"--{next(iter(mesh))} is for a null mesh, and --{asks_for_grid[0]} for a "
            "time-by-space grid. Give one or the other."
        )
    if not asks_for_grid:
        return _MESH | mesh
    if options.equation == "heat":
        return _GRID | {"dt": grid.get("dx", _GRID["dx"]) ** 2 / (4 * options.diffusivity)} | grid
    dx = grid.get("dx", options.speed * grid["dt"] if "dt" in grid else _GRID["dx"])
    return _GRID | {"dt": dx / options.speed, "dx": dx} | grid


def _is_csv(out: Path, replicates: int) -> bool:
    suffix = out.suffix.lower()
    if os.path.isdir(out) or suffix not in (".npz", ".csv"):
        raise InputError(f"--out {str(out)!r} must name a file that ends in .npz or .csv.")
    if suffix == ".csv" and replicates > 1:
        raise InputError(f"A CSV file holds one path, not {replicates}. Use --out FILE.npz.")
    return suffix == ".csv"


def _estimate_command(options: argparse.Namespace, where: dict[str, Any], as_csv: bool) -> str:
    from roughwave.run.subjects.terms import names_a_file

    words = ["roughwave", "estimate", str(options.out or _OUT)]
    if as_csv and "l1" in where:
        words += ["--l1", str(where["l1"]), "--l2", str(where["l2"])]
    for step in ("dt", "dx") if as_csv and "dt" in where else ():
        if where[step] % 1 == 0:  # whole numbers could be a count
            words += [f"--{step}", str(where[step])]
    if as_csv and options.speed != 1:
        words += ["--speed", str(options.speed)]
    if as_csv or names_a_file(options.F):
        words += [f"--F={options.F}"] if options.F.startswith("-") else ["--F", options.F]
    if options.replicates > 1:
        words += ["--replicate", "all"]
    return shlex.join(words)
