"""The one door for users' data. A file is known by its first bytes, not by its name."""

from pathlib import Path

from roughwave.data.array_files import read_hdf5_mat, read_mat, read_npy, read_npz
from roughwave.data.grid import Choices, Grid, printable
from roughwave.data.text_tables import read_table
from roughwave.solver.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_MAT_HEADER = 512  # the block that MATLAB puts before the HDF5 data of a v7.3 file
_FORMATS = "NPY, NPZ, MAT or a text table such as CSV"
_FOREIGN = {
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd"): "is compressed. Unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a pickle, which can run code and is never loaded. Save the matrix with numpy.save"
    ),
    (b"\xd0\xcf\x11\xe0",): "is an Excel workbook. Save the sheet as CSV",
}


def read_grid(path: Path, choices: Choices) -> Grid:
    name = printable(path)
    try:
        if path.exists() and not path.is_file():
            kind = "folder" if path.is_dir() else "pipe or device"
            raise InputError(f"{name} is a {kind}. Give a file: {_FORMATS}.")
        with path.open("rb") as file:
            start = file.read(_MAT_HEADER + len(_HDF5))
        return _read(path, name, start, choices)
    except InputError:
        raise
    except OSError as error:
        cause = error.strerror or f"it is damaged ({printable(error)})"
        raise InputError(f"Cannot read {name}: {cause}.") from error
    except MemoryError:
        raise InputError(f"{name} does not fit in the free memory. Use a part of it.") from None
    except Exception as error:
        # zipfile, zlib, NumPy, SciPy and h5py have no common error for a broken file.
        raise InputError(
            f"Cannot read {name}: it is damaged or cut short "
            f"({type(error).__name__}: {printable(error)[:200]}). Copy or save it again."
        ) from error


def _read(path: Path, name: str, start: bytes, choices: Choices) -> Grid:
    named_mat = path.suffix.lower() == ".mat"
    if not start:
        raise InputError(f"{name} is empty.")
    if start.startswith(b"\x93NUMPY"):
        return read_npy(path, name, choices)
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return read_npz(path, name, choices)
    if start[_MAT_HEADER:] == _HDF5 or (named_mat and start.startswith(_HDF5)):
        return read_hdf5_mat(path, name, choices)
    if start.startswith(_HDF5):
        raise InputError(f"{name} is HDF5 but not a MAT file. Save the matrix as {_FORMATS}.")
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM"):
        return read_mat(path, name, choices)
    if named_mat and b"\0\0" in start[:4]:  # version 4 has no signature
        return read_mat(path, name, choices)
    for signatures, problem in _FOREIGN.items():
        if start.startswith(signatures):
            raise InputError(f"{name} {problem}.")
    return read_table(path, name, choices)
