"""What the estimator is given: a file's values, with the flags or the parameters stored in it."""

from pathlib import Path
from typing import Literal

from roughwave.data.formula import names_a_file, read_formula, read_function
from roughwave.data.grid import Choices, dimensions, printable
from roughwave.data.grid_files import read_grid
from roughwave.data.null_mesh import null_mesh
from roughwave.data.saved_paths import Parameters, read_parameters
from roughwave.reports.estimate_output import Observation
from roughwave.solver.errors import InputError, hurst_index
from roughwave.solver.model import Function

Pair = tuple[float | None, float | None]


def observe(
    path: Path,
    choices: Choices,
    sides: Pair,
    steps: Pair,
    F: str | None,
    hurst: float | Literal["estimate"] | None,
) -> Observation:
    """A flag outranks the file. `sides` is (l1, l2) and `steps` is (dt, dx)."""
    name, (l1, l2), (dt, dx) = printable(path), sides, steps
    if any(side is not None for side in sides) and any(step is not None for step in steps):
        raise InputError(
            "Give --l1 and --l2 for a null mesh, or --dt and --dx for a time-by-space grid, "
            "but not both."
        )
    if (dt is None) != (dx is None):
        raise InputError("A time-by-space grid needs both --dt and --dx.")
    known = None if hurst is None or hurst == "estimate" else hurst_index(hurst)
    function = (
        None if F is None else read_function("--F", F, "u")
    )  # a slip shows before a long read
    stored = read_parameters(path) if path.is_file() else None
    grid = read_grid(path, choices)
    v, notes = grid.values, list(grid.notes)
    source: Literal["estimated", "given", "file"] = "estimated" if known is None else "given"
    if stored:
        if dt is not None:
            raise InputError(f"{name} is already on a null mesh. Leave out --dt and --dx.")
        if None in sides and v.shape != (stored.n1 + 1, stored.n2 + 1):
            raise InputError(
                f"{name}: the matrix is {dimensions(v.shape)}, but the stored sides are for "
                f"{stored.n1 + 1} x {stored.n2 + 1}. Give --l1 and --l2."
            )
        notes += _overrides(stored, l1=l1, l2=l2, F=F, hurst=known)
        l1, l2 = stored.l1 if l1 is None else l1, stored.l2 if l2 is None else l2
        if F is None:
            F, function = stored.F, _stored_function(name, stored.F)
        if hurst is None:
            known, source = stored.hurst, "file"
    elif dt is not None and dx is not None:
        mesh = null_mesh(v, dt, dx)
        v, l1, l2 = mesh.v, mesh.l1, mesh.l2
        notes.append(mesh.note)
    if l1 is None or l2 is None or F is None or function is None:
        raise InputError(f"{name} has no parameters inside. Give {_wanted(l1, l2, F)}.")
    warnings = stored.warnings if stored else ()
    return Observation(
        name, v, l1, l2, function, printable(F), known, source, tuple(notes), warnings
    )


def _stored_function(name: str, text: str) -> Function:
    if names_a_file(text):
        raise InputError(
            f"{name} was made with F from a Python file, and a data file may not run code. "
            f"If you trust that file, give it yourself: --F {text!r}."
        )
    return read_formula(f"{name}, stored F", text, "u")


def _overrides(stored: Parameters, **flags: object) -> list[str]:
    return [
        printable(f"Used --{flag} {value} in place of the file's {getattr(stored, flag)}.")
        for flag, value in flags.items()
        if value is not None and value != getattr(stored, flag)
    ]


def _wanted(l1: float | None, l2: float | None, F: str | None) -> str:
    mesh = "the null mesh's sides --l1 and --l2 (or --dt and --dx for a time-by-space grid)"
    function = 'the coefficient of the noise, such as --F "tanh(u)"'
    return ", and ".join([mesh] * (None in (l1, l2)) + [function] * (F is None))
