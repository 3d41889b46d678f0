"""The binary files that NumPy and SciPy read: NPY, NPZ, MAT and classic NetCDF."""

import warnings
import zipfile
from contextlib import suppress
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from roughwave.data.fields import matrix_of
from roughwave.data.matrix import Choices, Matrix, escaped
from roughwave.data.variables import REAL, TEXT, Attributes, Header, Variables, attribute
from roughwave.solver.errors import InputError

_MATLAB_NUMBERS = {"double", "single"} | {f"{u}int{n}" for u in ("", "u") for n in (8, 16, 32, 64)}


def npy_header(file: IO[bytes]) -> tuple[tuple[int, ...], np.dtype[Any]]:
    first_version = npy.read_magic(file) == (1, 0)
    read = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = read(file)
    return shape, dtype


def read_npy(path: Path, name: str, choices: Choices) -> Matrix:
    with path.open("rb") as file:
        headers = {"": _describe(*npy_header(file))}
    return matrix_of(Variables(name, headers, lambda _: np.load(path, allow_pickle=False)), choices)


def read_npz(path: Path, name: str, choices: Choices) -> Matrix:
    headers = {}
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.endswith(".npy"):
                with archive.open(member) as file:
                    headers[member.removesuffix(".npy")] = _describe(*npy_header(file))
        if not headers:
            raise InputError(
                f"{name} is a ZIP archive with no NumPy array in it. Unpack it, or if it is a "
                "workbook, save it as XLSX or CSV."
            )

        def load(key: str) -> NDArray[Any]:
            with archive.open(f"{key}.npy") as file:
                return npy.read_array(file, allow_pickle=False)

        return matrix_of(Variables(name, headers, load), choices)


def read_mat(path: Path, name: str, choices: Choices) -> Matrix:
    """MAT versions 4 to 7."""
    from scipy.io import loadmat

    def load(key: str) -> Any:
        if key in members:
            return members[key]
        with warnings.catch_warnings(action="ignore"):  # SciPy names every MATLAB object 'None'
            return np.asarray(loadmat(str(path), appendmat=False, variable_names=[key])[key])

    members: dict[str, NDArray[Any]] = {}  # a struct shows its members only once it is loaded
    headers, listing = {}, [item for item in _mat_listing(path) if not item[0].startswith("__")]
    for key, shape, kind in listing:
        if kind == "struct" and shape == (1, 1):
            for field in (struct := load(key)).dtype.names or ():
                members[f"{key}/{field}"] = value = np.asarray(struct[field][0, 0])
                inner = "struct" if value.dtype.names else ""
                listing.append((f"{key}/{field}", value.shape, inner))
        elif key in members:
            headers[key] = _describe(shape, members[key].dtype)
        else:
            headers[key] = Header(tuple(map(int, shape)), matlab_content(kind))
    return matrix_of(Variables(name, headers, load, matlab=True), choices)


def _mat_listing(path: Path) -> list[Any]:
    matlab: Any = import_module("scipy.io.matlab")  # its stubs do not allow for open files

    with suppress(TypeError):  # a string, datetime or table has no shape, and SciPy stumbles
        return list(matlab.whosmat(str(path), appendmat=False))
    listing: list[Any] = []
    home = matlab if hasattr(matlab, "varmats_from_mat") else matlab._mio5  # older SciPy hides it
    with path.open("rb") as file:
        for _, variable in home.varmats_from_mat(file):
            with suppress(TypeError):
                listing += matlab.whosmat(variable)
    return listing


def read_classic_netcdf(path: Path, name: str, choices: Choices) -> Matrix:
    from scipy.io import netcdf_file

    def attributes(item: Any) -> Attributes:
        return {key: attribute(value) for key, value in item._attributes.items()}

    def describe(item: Any) -> Header:
        axes = tuple(item.dimensions)
        scales = {axis: k for k, axis in enumerate(axes)}
        header = _describe(item.shape, item.data.dtype)
        return replace(header, axes=axes, attributes=attributes(item), scales=scales)

    # The file is mapped, so that nothing is read before its size is known. Only copies leave here.
    with warnings.catch_warnings(action="ignore"), netcdf_file(path) as file:

        def load(key: str) -> NDArray[Any]:
            values = np.array(file.variables[key].data)
            return np.array(values.tobytes()) if values.dtype.kind == "S" else values

        headers = {key: describe(item) for key, item in file.variables.items()}
        groups = {"": attributes(file)}
        return matrix_of(Variables(name, headers, load, netcdf=True, groups=groups), choices)


def _describe(shape: tuple[int, ...], dtype: np.dtype[Any]) -> Header:
    if dtype.hasobject:
        return Header(shape, "pickled objects, which can run code and are never loaded")
    other = TEXT if dtype.kind in "SU" else f"{dtype.name} values"
    return Header(shape, REAL if dtype.kind in "fiu" else other)


def matlab_content(kind: str) -> str:
    other = TEXT if kind == "char" else f"MATLAB {escaped(kind)}"
    return REAL if kind in _MATLAB_NUMBERS else other
