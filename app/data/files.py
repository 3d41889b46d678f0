"""The one door for users' data. A file is known by its first bytes, not by its name."""

import errno
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from roughwave.data import containers, octave_text
from roughwave.data.array_files import npy_header, read_classic_netcdf, read_mat, read_npy, read_npz
from roughwave.data.hdf5_files import read_hdf5
from roughwave.data.matrix import Choices, Matrix, escaped, require_memory
from roughwave.data.text_size import measured_text
from roughwave.data.text_tables import read_text
from roughwave.solver.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
_HDF5_STARTS = (0, *(512 << k for k in range(12)))  # a block of the user's may come first
_FORMATS = "NPY, NPZ, MAT, HDF5, NetCDF, XLSX or a text table such as CSV"
_FOREIGN = {
    (b"\x28\xb5\x2f\xfd", *containers.OPENERS): "is compressed. Unpack it first",
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "is a pickle, which can run code and is never loaded. Save the matrix with numpy.save"
    ),
    (b"\xd0\xcf\x11\xe0",): (
        "is an old Excel workbook, or one with a password. Save it as plain XLSX or CSV"
    ),
    (b"CDF\x05",): "is NetCDF in the CDF-5 format. Convert it with nccopy -k nc4",
    (b"Octave-1-",): "is in Octave's own binary format. Use save -v7",
}


def read_file(path: Path, choices: Choices) -> Matrix:
    name = escaped(path)
    try:
        if path.exists() and not path.is_file():
            kind = "folder" if path.is_dir() else "pipe or device"
            raise InputError(f"{name} is a {kind}. Give a file: {_FORMATS}.")
        for signature, opener in containers.OPENERS.items():
            if _start(path).startswith(signature):
                with TemporaryDirectory(prefix="roughwave-") as folder:
                    pieces = partial(containers.unpacked, path, name, opener)
                    _unpack(pieces, name, choices, scratch := Path(folder, path.stem))
                    return _reader(scratch, name)(scratch, name, choices)
        return _reader(path, name)(path, name, choices)
    except InputError:
        raise
    except OSError as error:
        if error.errno == errno.ENOMEM:
            raise _no_memory(name) from None
        cause = error.strerror or f"it is damaged ({escaped(error)})"
        raise InputError(f"Cannot read {name}: {cause}.") from error
    except MemoryError:
        raise _no_memory(name) from None
    except Exception as error:
        if isinstance(error, RuntimeError) and re.search("encrypted|compression", str(error)):
            raise InputError(
                f"{name} is a ZIP archive with a password, or with a compression that Python "
                "lacks. Unpack it first."
            ) from error
        # zipfile, zlib, NumPy, SciPy and h5py have no common error for a broken file.
        raise InputError(
            f"Cannot read {name}: it is damaged or cut short "
            f"({type(error).__name__}: {escaped(error)[:200]}). Copy or save it again."
        ) from error


def _no_memory(name: str) -> InputError:
    return InputError(f"{name} does not fit in the free memory. Use a part of it.")


def _start(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(_HDF5_STARTS[-1] + len(_HDF5))


def _unpack(
    pieces: Callable[[], Iterator[bytes]], name: str, choices: Choices, target: Path
) -> None:
    """The content is measured before it is stored, so a refusal costs one piece of the disk."""
    target.write_bytes(next(pieces(), b""))
    reader, content = _reader(target, name), pieces()
    if reader is read_npy:
        with target.open("rb") as file:
            require_memory(name, npy_header(file)[0])
    elif reader is read_text:
        content = measured_text(target, name, choices, content)
    containers.require_room(name, sum(map(len, content)), target)
    with target.open("wb") as file:
        file.writelines(pieces())


def _reader(path: Path, name: str) -> Callable[[Path, str, Choices], Matrix]:
    start, named_mat = _start(path), path.suffix.lower() == ".mat"
    if not start:
        raise InputError(f"{name} is empty.")
    if start.startswith(b"\x93NUMPY"):
        return read_npy
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _read_zip
    if any(start.startswith(_HDF5, offset) for offset in _HDF5_STARTS):
        return partial(read_hdf5, matlab=named_mat or start.startswith(b"MATLAB"))
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return read_classic_netcdf
    if start[124:128] in (b"\x00\x01IM", b"\x01\x00MI", b"\x00\x02IM"):
        return read_mat
    if named_mat and b"\0\0" in start[:4]:  # version 4 has no signature
        return read_mat
    for signatures, problem in _FOREIGN.items():
        if start.startswith(signatures):
            raise InputError(f"{name} {problem}.")
    return _read_octave if octave_text.SIGNATURE.search(start[:512]) else read_text


def _read_octave(path: Path, name: str, choices: Choices) -> Matrix:
    return octave_text.read_octave(path, name, choices) or read_text(path, name, choices)


def _read_zip(path: Path, name: str, choices: Choices) -> Matrix:
    if not containers.is_workbook(path):
        return read_npz(path, name, choices)
    with TemporaryDirectory(prefix="roughwave-") as folder:
        text = Path(folder, "sheet")
        title, column = containers.export_sheet(path, name, choices.variable, text)
        choices = replace(choices, sheet=title, variable=column)
        table = read_text(text, f"{name}, sheet {title!r}", choices)
    return replace(table, notes=(f"Read the sheet {title!r}.", *table.notes))
