"""`roughwave simulate`: paths of the equation on a null mesh, saved as NPZ or CSV."""

import argparse
import os
import secrets
import shlex
from pathlib import Path

from roughwave.commands.arguments import real, whole_from
from roughwave.solver.errors import InputError

_SEED_BITS = 48  # exact in any program that reads JSON numbers as doubles


def add_parser(commands: "argparse._SubParsersAction[argparse.ArgumentParser]") -> None:
    parser = commands.add_parser(
        "simulate",
        help="make data: paths of the equation on a null mesh",
        description="Simulate u_tt = u_xx + theta F(u) W' and save u on a null mesh. The defaults "
        "are the paper's model. A function is a formula or FILE.py:NAME.",
    )
    model = parser.add_argument_group("model")
    mesh = parser.add_argument_group("mesh")
    job = parser.add_argument_group("run")
    count = whole_from(1)
    for group, flag, kind, default, metavar, meaning in (
        (model, "--hurst", real, 0.35, "H", "Hurst index of the noise, between 1/4 and 1"),
        (model, "--theta", real, 1.0, "THETA", "strength of the noise"),
        (model, "--F", str, "tanh(u)", "FUNCTION", "coefficient of the noise, in u"),
        (model, "--u0", str, "exp(-x^2)", "FUNCTION", "initial displacement, in x"),
        (model, "--v0", str, "0", "FUNCTION", "initial velocity, in x"),
        (mesh, "--n1", count, 64, "N", "cells along the left-going characteristic"),
        (mesh, "--n2", count, 64, "N", "cells along the right-going characteristic"),
        (mesh, "--l1", real, 0.5, "L", "length of the side with n1 cells"),
        (mesh, "--l2", real, 0.5, "L", "length of the side with n2 cells"),
        (mesh, "--t0", real, 0.4, "T", "time of the mesh's lowest corner"),
        (mesh, "--x0", real, 0.0, "X", "position of the mesh's lowest corner"),
        (mesh, "--substeps", count, 1, "K", "lattice steps in a cell's shorter side"),
        (job, "--replicates", count, 1, "R", "independent paths"),
        (job, "--out", Path, "simulation.npz", "FILE", "a .npz file, or .csv for one bare path"),
    ):
        group.add_argument(
            flag, type=kind, default=default, metavar=metavar, help=f"{meaning} (default {default})"
        )
    job.add_argument(
        "--scheme",
        choices=("corrected", "triangle", "paper"),
        default="corrected",
        help="(default corrected)",
    )
    job.add_argument("--seed", type=whole_from(0), metavar="S", help="(default: a fresh one)")
    job.add_argument("--workers", type=count, metavar="N", help="threads (default: one per core)")
    parser.set_defaults(run=run)


def run(options: argparse.Namespace) -> int:
    from importlib.metadata import version

    import msgspec

    from roughwave.data.formula import read_function
    from roughwave.data.grid import dimensions, printable, require_within_limit
    from roughwave.data.saved_paths import Parameters, write_csv, write_npz
    from roughwave.reports.stored.storage import require_writable
    from roughwave.solver.mesh import Mesh
    from roughwave.solver.model import Model
    from roughwave.solver.paths import simulate

    out, replicates = options.out, options.replicates
    as_csv = _is_csv(out, replicates)
    shape = (options.n1 + 1, options.n2 + 1)
    require_within_limit("The output", (replicates, *shape))
    mesh = Mesh(
        options.n1, options.n2, options.l1, options.l2, options.t0, options.x0, options.substeps
    )
    model = Model(
        hurst=options.hurst,
        theta=options.theta,
        F=read_function("--F", options.F, "u"),
        u0=read_function("--u0", options.u0, "x"),
        v0=None if options.v0 == "0" else read_function("--v0", options.v0, "x"),
    )
    require_writable(out.parent)
    seed = secrets.randbits(_SEED_BITS) if options.seed is None else options.seed
    paths = simulate(
        model, mesh, replicates, seed=seed, scheme=options.scheme, workers=options.workers
    )
    used = vars(options) | {"t0": mesh.t0, "seed": seed, "version": version("roughwave")}
    parameters = msgspec.convert(used, Parameters)
    if as_csv:
        write_csv(out, paths[0])
    else:
        write_npz(out, paths, parameters)
    print(
        f"Wrote {printable(out)}: {replicates} path(s) of {dimensions(shape)} values, seed {seed}."
    )
    for warning in parameters.warnings:
        print(f"Not for estimating. {warning.message}")
    print(printable(f"Next: {_estimate_command(options, as_csv)}"))
    return 0


def _is_csv(out: Path, replicates: int) -> bool:
    suffix = out.suffix.lower()
    if os.path.isdir(out) or suffix not in (".npz", ".csv"):
        raise InputError(f"--out {str(out)!r} must name a file that ends in .npz or .csv.")
    if suffix == ".csv" and replicates > 1:
        raise InputError(f"A CSV file holds one path, not {replicates}. Use --out FILE.npz.")
    return suffix == ".csv"


def _estimate_command(options: argparse.Namespace, as_csv: bool) -> str:
    from roughwave.data.formula import names_a_file

    words = ["roughwave", "estimate", str(options.out)]
    if as_csv:
        words += ["--l1", str(options.l1), "--l2", str(options.l2)]
    if as_csv or names_a_file(options.F):
        words += [f"--F={options.F}"] if options.F.startswith("-") else ["--F", options.F]
    if options.replicates > 1:
        words += ["--replicate", "1"]
    return shlex.join(words)
