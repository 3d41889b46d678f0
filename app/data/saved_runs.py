"""What an audit is given: a file's paths on their grid, and any equation that is stored in it."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from roughwave.checks.audit.saved_run import SavedRun
from roughwave.data.coordinates import OrientedGrid, oriented
from roughwave.data.files import read_file
from roughwave.data.matrix import Choices, Matrix, dimensions, escaped
from roughwave.data.observation import Geometry, with_unit_steps
from roughwave.data.saved_paths import GridParameters, read_parameters
from roughwave.run.subjects.terms import names_a_file
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid

_OWN_TERMS = {"wave": ("damping", "speed"), "heat": ("diffusivity", "flux")}
_NOISES = ("hurst", "eigenvalues", "covariance")
_CELLS_OF_DOUBT = 2.5  # a file may hold the points on both walls, or on neither


@dataclass(frozen=True)
class Declared:
    """The flags that say where the rows lie, beside those of `Geometry`."""

    boundary: str | None = None
    points: str = "nodes"
    domain: tuple[float, float] | None = None
    time: float | None = None


def stored_grid_parameters(path: Path) -> GridParameters | None:
    stored = read_parameters(path) if path.is_file() else None
    if stored is None or isinstance(stored, GridParameters):
        return stored
    raise InputError(
        f"{escaped(path)} holds a null mesh, and an audit needs rows of u at equal times. Simulate "
        "on a grid, with --dt and --dx."
    )


def stored_flags(name: str, stored: GridParameters, given: dict[str, Any]) -> dict[str, Any]:
    """Give the flags that declare the file's own equation, but for those that the user gave."""
    equation = given.get("equation", stored.equation)
    names = ["equation", "boundary", "theta", "F", "drift"]
    if equation == stored.equation:
        names += _OWN_TERMS[equation]
    flags = {each: getattr(stored, each) for each in names}
    if not given.keys() & _NOISES:
        coloured = {each: getattr(stored, each) for each in _NOISES[1:] if getattr(stored, each)}
        flags |= coloured or {"hurst": [stored.hurst]}
    flags = {
        each: value for each, value in flags.items() if value is not None and each not in given
    }
    for each, value in flags.items():
        if isinstance(value, str) and names_a_file(value):
            raise InputError(
                f"{name} was made with --{each} from a Python file, and a data file may not run "
                f"code. If you trust that file, give it yourself: --{each} {value!r}."
            )
    return flags


def read_run(
    path: Path, choices: Choices, steps: Geometry, declared: Declared, stored: GridParameters | None
) -> SavedRun:
    name = escaped(path)
    if stored:
        choices = replace(choices, axes=("replicate", "t", "x"))
    table = read_file(path, choices)
    if stored:
        table = with_unit_steps(table, stored)
    _require_orientation(name, table, steps)
    try:
        found = _oriented(name, table, steps, declared)
    except InputError as error:  # how the file was read may be the cause
        raise InputError("\n  ".join(map(escaped, [error, *table.notes]))) from None

    paths = found.u.reshape(-1, *found.u.shape[-2:])
    notes = [*table.notes, *found.notes, *(each.message for each in found.warnings)]
    if _closes_the_ring(paths, declared):
        paths = paths[..., :-1]
        notes.append("Left out the last point of the ring, which repeats the first.")
    grid = _grid_of(name, paths, found, declared)
    return SavedRun(paths, grid, name, notes=tuple(map(escaped, notes)), start=found.t0 or 0.0)


def _require_orientation(name: str, table: Matrix, steps: Geometry) -> None:
    """A run has more steps than points, as a rule. If it seems not to, it may be transposed."""
    rows, columns = table.values.shape
    if steps.time_axis is None and table.time_axis is None and rows <= columns:
        raise InputError(
            f"{name}: nothing settles along which axis of this {dimensions((rows, columns))} "
            "matrix the time runs. Give --time-axis rows, or --time-axis columns."
        )


def _oriented(name: str, table: Matrix, steps: Geometry, declared: Declared) -> OrientedGrid:
    """Take each step from its flag or from the file, or else from --time and --domain."""
    along = steps.time_axis if steps.time_axis is not None else table.time_axis or 0
    u = table.values.T if along else table.values
    from_time = declared.time and declared.time / max(1, len(u) - 1)
    from_domain = None
    if declared.domain:
        points = u.shape[1] - _closes_the_ring(u, declared)
        cells = Grid(1, max(2, points), 1, 1, 0, declared.boundary, declared.points).intervals
        from_domain = (declared.domain[1] - declared.domain[0]) / cells

    dt, dx = steps.dt or from_time, steps.dx or from_domain
    for fewer in dict.fromkeys([(steps.dt, steps.dx), (dt, steps.dx), (steps.dt, dx)]):
        with suppress(InputError):
            return oriented(name, table, *fewer, steps.time_axis)
    return oriented(name, table, dt, dx, steps.time_axis)


def _closes_the_ring(u: Array, declared: Declared) -> bool:
    is_ring = declared.boundary == "periodic" and u.shape[-1] > 2
    return is_ring and np.array_equal(u[..., 0], u[..., -1]) and bool(np.ptp(u[..., 0]))


def _grid_of(name: str, paths: Array, found: OrientedGrid, declared: Declared) -> Grid:
    _, rows, points = paths.shape
    if rows < 2 or points < 2:
        raise InputError(f"{name} has {dimensions((rows, points))} values, which make no run.")
    grid = Grid(rows - 1, points, found.dt, found.dx, 0.0, declared.boundary, declared.points)
    if declared.domain is None:
        from_the_wall = abs(grid.left)  # so the domain starts at 0
        return replace(grid, x0=from_the_wall if found.x0 is None else found.x0)
    left, right = declared.domain
    if abs(right - left - (grid.right - grid.left)) > _CELLS_OF_DOUBT * grid.dx:
        raise InputError(
            f"{name}: its {points:,} points with dx = {grid.dx:g} do not fill the domain from "
            f"{left:g} to {right:g}. Check --domain, --dx and --time-axis."
        )
    return replace(grid, x0=left - grid.left)
