"""Call a user's function, and turn an exception or a bad result into a diagnosis."""

import sysconfig
import traceback
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from roughwave.checks.engine.faults import Missing, RunAborted, SolverFault
from roughwave.solver.arrays import Array
from roughwave.solver.errors import shortened
from roughwave.solver.grid import Grid
from roughwave.solver.mesh import Mesh

_INSTALLED = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib")]
_NOT_COMPILED = "model.F, u0 and v0 are NumPy functions, which {} cannot compile. Call them {}."
_COMPILERS = {
    "TypingError": _NOT_COMPILED.format("numba", "outside, and hand your kernel their values"),
    "TracerArrayConversionError": _NOT_COMPILED.format("JAX", "through jax.pure_callback"),
}
_OTHER_COMMAND = {
    Mesh: "A solver (model, grid, dW) -> u is one for `roughwave converge`.",
    Grid: "A solver (model, mesh, rng) -> v is one for `roughwave verify`.",
}


def attempt(
    function: Callable[..., object], arguments: Sequence[object], given: object, who: str = "solver"
) -> object:
    """Call a user's function. `given` describes the arguments, and ends the diagnosis."""
    try:
        return function(*arguments)
    except (Exception, SystemExit) as error:
        if isinstance(error, MemoryError):
            raise RunAborted(f"Memory ran out in the {who}, {given} Use fewer --workers.") from None
        words = shortened(error, 2000)
        said = f"The {who} raised {type(error).__name__}{_place(error)} ({words}) {given}"
        fault = Missing if isinstance(error, ImportError | FileNotFoundError) else SolverFault
        raise fault(f"{said} {_advice(error) if who == 'solver' else ''}".strip()) from None


def _place(error: BaseException) -> str:
    """The innermost line of the user's own, and the last line in their first file."""
    frames = [
        (Path(frame.f_code.co_filename), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if not str(frame.f_globals.get("__name__")).startswith("roughwave.")
        and not frame.f_code.co_filename.startswith("<frozen")
    ]
    if not frames:
        return ""
    first = [frame for frame in frames if frame[0] == frames[0][0]][-1]
    own = [frame for frame in frames if frame == first or not is_installed(frame[0])][-1]
    places = (f"{file.name}, line {line}" for file, line in dict.fromkeys([own, first]))
    return f" at {', called from '.join(places)}"


def is_installed(path: Path) -> bool:
    """Whether the file is part of Python or of an installed package."""
    return bool({"site-packages", "dist-packages"} & set(path.parts)) or any(
        map(path.resolve().is_relative_to, _INSTALLED)
    )


def _advice(error: BaseException) -> str:
    if isinstance(error, AttributeError):
        if isinstance(error.obj, np.ndarray) and hasattr(np.random.Generator, error.name or ""):
            return "It got the noise, dW. To test a solver that draws from `rng`, add --own-noise."
        return _OTHER_COMMAND.get(type(error.obj), "")
    return _COMPILERS.get(type(error).__name__, "")


def as_array(
    result: object,
    rule: str,
    shape: tuple[int, int],
    given: object,
    who: str = "solver",
    last_row: bool = False,
    hint: Callable[[tuple[int, ...]], str] = lambda shape: "",
) -> Array:
    """A copy, in double precision, of what a user's function returned.

    With `last_row` one row will do, and the copy then has just that row. `hint` explains a shape.
    """
    try:
        values = np.asarray(result)
    except Exception:
        values = np.empty(0, object)
    if values.dtype.kind not in "fiu":
        kind = f"{values.dtype} values" if isinstance(result, np.ndarray) else type(result).__name__
        said = f"{kind}, not an array of real numbers,"
    elif values.shape != shape and not (last_row and values.shape in (shape[1:], (1, shape[1]))):
        said = f"the wrong shape, {values.shape} for {rule} = {shape},"
        if last_row:
            said += f" or for the last row alone, {shape[1:]},"
        if values.shape == shape[::-1]:
            explanation = f"It is transposed: its shape must be {rule}."
        else:
            explanation = hint(values.shape)
        given = f"{given} {explanation}".strip()
    else:
        values = values.astype(float, order="C")
        if isinstance(result, np.ma.MaskedArray):
            values[np.ma.getmaskarray(result)] = np.nan
        return np.atleast_2d(values)
    raise SolverFault(f"The {who} returned {said} {given}")


def not_finite(values: Array, name: str) -> str:
    """The first entry that is NaN or infinite, in words; empty if there is none."""
    if np.isfinite(values).all():
        return ""
    i, j = np.argwhere(~np.isfinite(values))[0]
    return f"{'NaN' if np.isnan(values[i, j]) else 'an infinite value'} at {name}[{i}, {j}]"
