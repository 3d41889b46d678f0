"""What the estimator is given: a file's values, with the flags or the parameters stored in it."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import numpy as np

from roughwave.checks.estimator.observed_field import Observation
from roughwave.data.coordinates import mesh_sides, oriented
from roughwave.data.files import read_file
from roughwave.data.matrix import Choices, Matrix, Source, dimensions, escaped
from roughwave.data.names import ROLES
from roughwave.data.saved_paths import GridParameters, MeshParameters, Parameters, read_parameters
from roughwave.data.units import units_notes, units_of
from roughwave.run.subjects.terms import names_a_file, read_function
from roughwave.solver.errors import InputError, hurst_index, positive
from roughwave.solver.magnitudes import require_moderate
from roughwave.solver.terms.calls import Function, require_function_of_u
from roughwave.solver.terms.formula import read_formula


@dataclass(frozen=True)
class Geometry:
    """The flags that say where the values lie."""

    l1: float | None = None
    l2: float | None = None
    dt: float | None = None
    dx: float | None = None
    time_axis: int | None = None
    speed: float | None = None

    @property
    def says_mesh(self) -> bool:
        return self.l1 is not None or self.l2 is not None

    @property
    def says_grid(self) -> bool:
        return any(flag is not None for flag in (self.dt, self.dx, self.time_axis))


def observe(
    path: Path,
    choices: Choices,
    flags: Geometry,
    F: str | None,
    hurst: float | Literal["estimate"] | None,
) -> Observation:
    """A flag outranks the file."""
    name = escaped(path)
    if flags.says_mesh and flags.says_grid:
        raise InputError(
            "Give --l1 and --l2 for a null mesh, or --dt and --dx for a time-by-space grid, "
            "but not both."
        )
    for flag in ("l1", "l2", "dt", "dx", "speed"):
        if (value := getattr(flags, flag)) is not None:
            require_moderate(f"--{flag}", positive(flag, value))
    known = None if hurst is None or hurst == "estimate" else hurst_index(hurst)
    function = None if F is None else read_function("--F", F, "u", takes_coordinates=True)
    if function:  # before a long read
        require_function_of_u("F", function, "`estimate`")
    stored = read_parameters(path) if path.is_file() else None
    if stored and stored.equation != "wave":
        raise InputError(
            f"{name} holds the {stored.equation} equation. `estimate` is for waves. To test these "
            "rows against their equation, use `roughwave audit`."
        )
    if stored and stored.coordinates:
        raise InputError(
            f"{name} has a term that depends on x or t, and `estimate` cannot use such terms. To "
            "test these rows against their equation, use `roughwave audit`."
        )
    if stored and (stored.eigenvalues or stored.covariance):
        raise InputError(f"{name} has a noise that is not fractional, so it has no H to fit θ by.")
    if isinstance(stored, GridParameters):
        choices = replace(choices, axes=("replicate", "t", "x"))
    table = read_file(path, choices)
    if isinstance(stored, GridParameters):
        table = with_unit_steps(table, stored)
    notes, warnings = list(table.notes), list(stored.warnings if stored else ())
    source: Literal["estimated", "given", "file"] = "estimated" if known is None else "given"
    if isinstance(stored, MeshParameters):
        notes += _overrides(stored, l1=flags.l1, l2=flags.l2)
        flags = _stored_sides(name, table, stored, flags)
    if stored:
        notes += _overrides(stored, F=F, hurst=known, speed=flags.speed)
        if F is None:
            F, function = stored.F, _stored_function(name, stored.F)
        if hurst is None:
            known, source = stored.hurst, "file"
    v, lengths, time_axis = (
        table.values if table.paths is None else table.paths,
        None,
        table.time_axis or 0,
    )
    has_grid = any(source.role or not source.is_count for source in table.sources)
    if flags.l1 is not None and flags.l2 is not None:
        lengths = mesh_sides(name, table, flags.l1, flags.l2, notes)
    elif flags.says_grid or (has_grid and not flags.says_mesh):
        try:
            grid = oriented(name, table, flags.dt, flags.dx, flags.time_axis)
        except InputError as error:
            raise _explained(str(error), notes, table) from None
        v, lengths, time_axis = grid.u, {"dt": grid.dt, "dx": grid.dx}, grid.time_axis
        notes, warnings = notes + grid.notes, warnings + grid.warnings
    if lengths is None or F is None or function is None:
        lack = "gives no steps for this field" if lengths is None else "does not give F"
        problem = f"{name} {lack}. Give {_wanted(lengths is None, F is None)}."
        raise _explained(problem, notes, table) if lengths is None else InputError(problem)
    units = units_of(table, time_axis)
    said = tuple(map(escaped, notes + units_notes(units))), tuple(warnings), units
    speed = flags.speed or (stored.speed if stored else 1.0)
    is_oriented = flags.time_axis is not None or table.time_axis is not None
    v, paths = (v[0], v) if v.ndim == 3 else (v, None)
    return Observation(
        name, v, lengths, function, escaped(F), known, source, *said, speed, is_oriented, paths
    )


def _explained(problem: str, notes: list[str], table: Matrix) -> InputError:
    """How the file was read may be the cause."""
    units = units_notes(units_of(table, table.time_axis or 0))[:1]
    return InputError("\n  ".join(map(escaped, [problem, *notes, *units])))


def with_unit_steps(table: Matrix, stored: GridParameters) -> Matrix:
    """Coordinates with a step of 1 look like a count, and the stored parameters show otherwise."""
    steps = zip(ROLES, (stored.dt, stored.dx), strict=True)
    stated = [Source("the parameters", np.array(1.0), role) for role, step in steps if step == 1]
    return replace(table, sources=(*table.sources, *stated))


def _stored_sides(name: str, table: Matrix, stored: MeshParameters, flags: Geometry) -> Geometry:
    if flags.says_grid:
        raise InputError(f"{name} is already on a null mesh. Leave out --dt and --dx.")
    if None in (flags.l1, flags.l2) and table.values.shape != (stored.n1 + 1, stored.n2 + 1):
        raise InputError(
            f"{name}: the matrix is {dimensions(table.values.shape)}, but the stored sides are for "
            f"{stored.n1 + 1} x {stored.n2 + 1}. Give --l1 and --l2."
        )
    l1, l2 = flags.l1, flags.l2
    return replace(flags, l1=stored.l1 if l1 is None else l1, l2=stored.l2 if l2 is None else l2)


def _stored_function(name: str, text: str) -> Function:
    if names_a_file(text):
        raise InputError(
            f"{name} was made with F from a Python file, and a data file may not run code. "
            f"If you trust that file, give it yourself: --F {text!r}."
        )
    return read_formula(f"{name}, stored F", text, "u")


def _overrides(stored: Parameters, **flags: object) -> list[str]:
    return [
        escaped(f"Used --{flag} {value} in place of the file's {getattr(stored, flag)}.")
        for flag, value in flags.items()
        if value is not None and value != getattr(stored, flag)
    ]


def _wanted(no_mesh: bool, no_function: bool) -> str:
    wanted = []
    if no_mesh:
        wanted.append(
            "the null mesh's sides --l1 and --l2 (or --dt and --dx for a time-by-space grid: the "
            "steps between the saved values)"
        )
    if no_function:
        wanted.append('the coefficient of the noise, such as --F "tanh(u)"')
    return ", and ".join(wanted)
