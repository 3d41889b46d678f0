"""`roughwave simulate`: paths of the equation on a null mesh or a grid, as NPZ or CSV."""

import argparse
import math
import os
import secrets
import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Any

from roughwave.commands.arguments import real, whole_from
from roughwave.commands.equation import HURSTS, model_from
from roughwave.solver.ends import WALLS
from roughwave.solver.errors import InputError, require_one_noise
from roughwave.solver.magnitudes import require_moderate

if TYPE_CHECKING:  # NumPy is imported only once the flags are parsed
    from roughwave.data.saved_paths import Parameters
    from roughwave.solver.grid import Grid
    from roughwave.solver.mesh import Mesh
    from roughwave.solver.model import Model

_SEED_BITS = 48  # exact in any program that reads JSON numbers as doubles
_NOISES = ("hurst", "eigenvalues", "covariance")
_OUT = Path("simulation.npz")
# Only one of the equations has each of these.
_OWN = {"v0": "0", "damping": 0.0, "speed": 1.0, "diffusivity": 1.0, "flux": "0"}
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
        "- flux(u)_x + drift(u) + theta F(u) W'. The defaults are the paper's model. A function is "
        "a formula or FILE.py:NAME.",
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
        (model, "--F", str, "tanh(u)", "FUNCTION", "coefficient of the noise, in u, x and t"),
        (model, "--u0", str, "exp(-x^2)", "FUNCTION", "u at time 0, in x"),
        (model, "--v0", str, "0", "FUNCTION", "initial velocity, in x"),
        (model, "--drift", str, "0", "FUNCTION", "force on the right-hand side, in u, x and t"),
        (model, "--damping", real, 0.0, "GAMMA", "coefficient of u_t on the left-hand side"),
        (model, "--speed", real, 1.0, "C", "speed of the waves"),
        (model, "--diffusivity", real, 1.0, "NU", "of the heat equation"),
        (model, "--flux", str, "0", "FUNCTION", "of the heat equation, in u"),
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
        (grid, "--nt", count, _GRID["nt"], "N", "steps in time"),
        (grid, "--nx", count, _GRID["nx"], "N", "points in space"),
        (grid, "--dt", real, "dx/speed; for heat dx^2/(4 NU)", "STEP", "the step in time"),
        (grid, "--dx", real, "speed*dt, or 1/64", "STEP", "the step in space"),
        (
            job,
            "--substeps",
            count,
            "as many as keep the error under 5%%",
            "K",
            "for a wave, fix the lattice at K steps in a cell's shorter side; for heat, refine "
            "the chosen lattice K times more",
        ),
        (job, "--replicates", count, 1, "R", "independent paths"),
    ):
        words = f"{meaning} (default {default})"
        unset = None if flag[2:] in (*_MESH, *_GRID, *_OWN, "hurst", "substeps") else default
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
    """Save new paths. All that can refuse the job comes before the file is written."""
    from roughwave.commands.simulation_progress import Reporter
    from roughwave.data.matrix import dimensions, escaped, require_within_limit
    from roughwave.data.saved_paths import write_csv, write_npz
    from roughwave.reports.stored.storage import (
        keeping_earlier,
        replacing,
        require_apart,
        require_writable,
    )
    from roughwave.run.places import files_of_terms
    from roughwave.solver import paths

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
    mesh = _mesh(options, where)
    require_writable(out.parent)

    reporter = Reporter()
    substeps = options.substeps if on_grid else None  # a mesh holds its own
    job = paths.job_of(model, mesh, options.scheme, replicates, substeps, reporter)
    reporter.start(job, replicates)
    seed = secrets.randbits(_SEED_BITS) if options.seed is None else options.seed
    u = paths.run(job, replicates, seed, paths.worker_count(options.workers), reporter)
    chosen = {"seed": seed, "substeps": job.substeps, "refinement": job.refinement}
    parameters = _parameters(vars(options) | where | chosen, model, mesh)
    notes = _notes(options, where, model, mesh, parameters)

    with replacing(out) if options.out else keeping_earlier(out, _say_kept) as file:
        if as_csv:
            write_csv(file, u[0], parameters)
        else:
            write_npz(file, u, parameters)
    print(f"Wrote {escaped(out)}: {replicates} path(s) of {dimensions(shape)} values, seed {seed}.")
    for note in notes:
        print(escaped(note))
    return 0


def _mesh(options: argparse.Namespace, where: dict[str, Any]) -> "Mesh | Grid":
    from roughwave.solver.grid import Grid
    from roughwave.solver.mesh import Mesh

    if "dt" in where:
        return Grid(**where, x0=options.x0)
    if options.substeps is None:
        return Mesh(**where, x0=options.x0)
    return Mesh(**where, x0=options.x0, substeps=options.substeps)


def _parameters(used: dict[str, Any], model: "Model", mesh: "Mesh | Grid") -> "Parameters":
    """What the file stores: the flags, with the values that the job really had."""
    from importlib.metadata import version

    import msgspec

    from roughwave.data.saved_paths import GridParameters, MeshParameters
    from roughwave.solver.mesh import Mesh

    used = used | {"hurst": model.hurst, "version": version("roughwave")}
    used["diffusivity"] = getattr(model, "diffusivity", None)
    if model.pde.drift.is_zero:
        used["drift"] = "0"
    if model.pde.flux.is_zero:
        used["flux"] = "0"
    used["coordinates"] = " ".join(sorted(model.pde.coordinates))
    if isinstance(mesh, Mesh):
        return msgspec.convert(used | {"t0": mesh.t0}, MeshParameters)
    return msgspec.convert(used, GridParameters)


def _notes(
    options: argparse.Namespace,
    where: dict[str, Any],
    model: "Model",
    mesh: "Mesh | Grid",
    parameters: "Parameters",
) -> list[str]:
    """What the user should know of the paths, and what to do next."""
    from roughwave.solver.mesh import Mesh

    notes, noise = [], model.pde.noise
    if isinstance(mesh, Mesh):
        end = mesh.t0 + (mesh.l1 + mesh.l2) / 2**0.5
        notes.append(f"The mesh runs from t0 = {mesh.t0:.6g} to t = {end:.6g}.")
        if not math.isclose(asked := where["t0"], mesh.t0):
            notes[0] += f" The lattice has no time {asked:g}; more --substeps come nearer to it."
    elif mesh.boundary:
        notes += noise.remarks(mesh)
    is_for_estimate = model.equation == "wave" and noise.is_set_by_hurst
    if is_for_estimate and not model.pde.coordinates:
        notes += [
            f"These paths are not fit for estimating. {w.message}" for w in parameters.warnings
        ]
        notes.append(f"Next: {_estimate_command(options, where)}")
    return notes


def _say_kept(path: Path) -> None:
    print(f"The earlier {_OUT} is kept as {path}.")


def _geometry(options: argparse.Namespace) -> dict[str, Any]:
    mesh, grid = (
        {name: value for name in defaults if (value := getattr(options, name)) is not None}
        for defaults in (_MESH, _GRID)
    )
    if options.boundary:
        grid["boundary"] = options.boundary
    asks_for_grid = [*grid, *(name for name in _NOISES[1:] if getattr(options, name) is not None)]
    if options.speed != 1:
        asks_for_grid.append("speed")
    if options.equation == "heat":
        asks_for_grid.append("equation heat")
    if mesh and asks_for_grid:
        raise InputError(
            f"--{next(iter(mesh))} is for a null mesh, and --{asks_for_grid[0]} for a "
            "time-by-space grid. Give one or the other."
        )
    if not asks_for_grid:
        return _MESH | mesh
    for name in ("dx", "dt", "speed", "diffusivity"):  # the defaults below are made of these
        require_moderate(f"--{name}", getattr(options, name) or 0)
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


def _estimate_command(options: argparse.Namespace, where: dict[str, Any]) -> str:
    """Return the command that estimates θ from the file that was written."""
    from roughwave.run.subjects.terms import names_a_file

    out = options.out or _OUT
    as_csv = _is_csv(out, options.replicates)
    words = ["roughwave", "estimate", str(out)]
    if as_csv and "l1" in where:
        words += ["--l1", str(where["l1"]), "--l2", str(where["l2"])]
    if as_csv and "dt" in where:
        for step in ("dt", "dx"):
            if where[step] % 1 == 0:  # whole numbers could be a count
                words += [f"--{step}", str(where[step])]
    if as_csv and options.speed != 1:
        words += ["--speed", str(options.speed)]
    if as_csv or names_a_file(options.F):
        words += [f"--F={options.F}"] if options.F.startswith("-") else ["--F", options.F]
    if options.replicates > 1:
        words += ["--replicate", "all"]
    return shlex.join(words)
