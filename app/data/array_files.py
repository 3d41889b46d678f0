"""NPY, NPZ and MAT files. Shapes and types come from the headers, before any data is loaded."""

import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from roughwave.data.grid import Choices, Grid, dimensions, printable, require_within_limit
from roughwave.solver.errors import InputError

_MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}
_MOST_LISTED = 12
_REAL = "real numbers"


@dataclass(frozen=True)
class Header:
    shape: tuple[int, ...]
    content: str

    @property
    def is_matrix(self) -> bool:
        return self.content == _REAL and sum(size > 1 for size in self.shape) in (2, 3)

    def __str__(self) -> str:
        return f"{dimensions(self.shape) or 'scalar'}, {self.content}"


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def read_npy(path: Path, name: str, choices: Choices) -> Grid:
    with path.open("rb") as file:
        headers = {"": _describe(*npy_header(file))}
    return _grid(name, headers, lambda _: np.load(path, allow_pickle=False), choices)


def read_npz(path: Path, name: str, choices: Choices) -> Grid:
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.removesuffix(".npy")] = _describe(*npy_header(file))
        if not headers:
            raise InputError(
                f"{name} is a ZIP archive with no NumPy array in it. Unpack it, or if it is a "
                "workbook, save the sheet as CSV."
            )

        def load(key: str) -> NDArray[Any]:
            with archive.open(f"{key}.npy") as file:
                return npy.read_array(file, allow_pickle=False)

        return _grid(name, headers, load, choices)


def read_mat(path: Path, name: str, choices: Choices) -> Grid:
    """MAT versions 4 to 7."""
    from scipy.io import loadmat, whosmat

    def load(key: str) -> NDArray[Any]:
        return np.asarray(loadmat(str(path), appendmat=False, variable_names=[key])[key])

    headers = {
        key: Header(tuple(map(int, shape)), _matlab_content(kind))
        for key, shape, kind in whosmat(str(path), appendmat=False)
    }
    return _grid(name, headers, load, choices, matlab=True)


def read_hdf5_mat(path: Path, name: str, choices: Choices) -> Grid:
    """MAT version 7.3. MATLAB is column-major and HDF5 row-major, so the axes are reversed."""
    try:
        import h5py
    except ImportError:
        raise InputError(
            f"{name} is a MAT v7.3 file, which needs h5py. Install roughwave's 'mat' extra "
            "(pip install h5py), or save it in MATLAB with -v7."
        ) from None
    headers = {}

    def list_item(key: str, item: Any) -> None:
        if key.startswith("#") or not isinstance(item, h5py.Dataset):
            return
        kind = item.attrs.get("MATLAB_class", "double")
        content = _matlab_content(kind.decode() if isinstance(kind, bytes) else str(kind))
        if item.external or item.is_virtual:
            content = "a link to another file"
        elif content == _REAL and item.dtype.kind not in "fiu":
            content = "complex or compound values"
        headers[key.replace("/", ".")] = Header((item.shape or ())[::-1], content)

    with h5py.File(path, "r", locking=False) as file:
        file.visititems(list_item)
        return _grid(
            name, headers, lambda key: file[key.replace(".", "/")][()].T, choices, matlab=True
        )


def _describe(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Header:
    if dtype.hasobject:
        return Header(shape, "pickled objects, which can run code and are never loaded")
    return Header(shape, _REAL if dtype.kind in "fiu" else f"{dtype.name} values")


def _matlab_content(kind: str) -> str:
    return _REAL if kind in _MATLAB_NUMBERS else f"MATLAB {printable(kind)}"


def _grid(
    name: str,
    headers: Mapping[str, Header],
    load: Callable[[str], NDArray[Any]],
    choices: Choices,
    matlab: bool = False,
) -> Grid:
    if choices.decimal:
        raise InputError(f"{name} is not a text file, so --decimal does not apply. Leave it out.")
    key = _choose_variable(name, headers, choices.variable)
    notes = [f"Read the variable {key!r}."] if key not in ("", "v") else []
    name = f"{name}, variable {key!r}" if key else name
    require_within_limit(name, headers[key].shape)
    shape = tuple(size for size in headers[key].shape if size > 1)
    # Each language's habit, unless only the other end leaves square matrices.
    last = shape[0] == shape[1] != shape[-1] or (matlab and not shape[0] != shape[1] == shape[-1])
    count = shape[-1 if last else 0] if len(shape) == 3 else 1
    along = f"along the {'last' if last else 'first'} axis of {dimensions(shape)}"
    if choices.replicate is None and count > 1:
        raise InputError(
            f"{name} holds {count} matrices, {along}. Pick one with --replicate 1 to {count}."
        )
    replicate = choices.replicate or 1
    if replicate > count:
        raise InputError(f"--replicate {replicate} is out of range: {name} holds {count}.")
    array = load(key).squeeze()
    if array.dtype.kind not in "fiu":
        raise InputError(f"{name} holds {array.dtype.name} values. Save real numbers.")
    if count > 1:
        array = array.take(replicate - 1, axis=-1 if last else 0)
        notes.append(f"Read replicate {replicate} of {count}, {along}.")
    top, left = choices.skip_rows or 0, choices.skip_columns or 0
    # Floats before any difference is taken: in unsigned integers, 1 − 3 wraps around.
    with np.errstate(over="ignore", invalid="ignore"):
        values = np.ascontiguousarray(array[top:, left:], dtype=np.float64)
    if not values.size:
        raise InputError(f"{name}: nothing is left after --skip-rows and --skip-columns.")
    if not (finite := np.isfinite(values)).all():
        row, column = divmod(int(finite.argmin()), values.shape[1])
        raise InputError(
            f"{name}, row {top + row + 1}, column {left + column + 1} (counting from 1): "
            f"{str(values[row, column]).replace('nan', 'NaN')} is not a finite number. "
            "Fill the gap or crop the grid."
        )
    return Grid(values, tuple(notes))


def _choose_variable(name: str, headers: Mapping[str, Header], wanted: str | None) -> str:
    matrices = [key for key, header in headers.items() if header.is_matrix]

    def listing(keys: list[str]) -> str:
        items = [
            f"{key!r} ({headers[key]})" if key else f"an array ({headers[key]})" for key in keys
        ]
        return ", ".join(items[:_MOST_LISTED] + ["..."] * (len(keys) > _MOST_LISTED)) or "nothing"

    if wanted in matrices:
        return wanted
    if wanted is None and len(matrices) == 1:
        return matrices[0]
    if wanted is None and matrices:
        raise InputError(
            f"{name} holds several matrices: {listing(matrices)}. Pick one with --variable NAME."
        )
    if matrices:
        raise InputError(
            f"--variable {wanted!r} is not a matrix of real numbers in {name}, "
            f"which holds {listing(list(headers))}."
        )
    raise InputError(
        f"{name} has no matrix of real numbers. It holds {listing(list(headers))}. "
        "Save the grid by itself, as a full two-dimensional numeric array."
    )
