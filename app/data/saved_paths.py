"""The files that `roughwave simulate` writes, and the parameters read back from its NPZ."""

import zipfile
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.data.array_files import npy_header
from roughwave.data.grid import printable
from roughwave.reports.stored.storage import replacing
from roughwave.solver.errors import InputError
from roughwave.solver.model import Array

FORMAT = 1
_MARK = "roughwave_format"
_MOST_PARAMETER_BYTES = 1 << 20
_LEAST_PAPER_SUBSTEPS = 4  # θ is then within 0.5%


@dataclass(frozen=True)
class Parameters:
    """All that is needed to make the same paths again. Functions are kept as they were typed."""

    hurst: float
    theta: float
    F: str
    u0: str
    v0: str
    n1: int
    n2: int
    l1: float
    l2: float
    t0: float
    x0: float
    substeps: int
    replicates: int
    seed: int
    scheme: str
    version: str

    @property
    def warnings(self) -> tuple[Diagnosis, ...]:
        """What spoils an estimate from these paths, and hardly shows in their values."""
        if self.scheme != "paper" or self.substeps >= _LEAST_PAPER_SUBSTEPS or self.hurst == 0.5:
            return ()
        message = (
            f"With {self.substeps} substep(s) the increments of the 'paper' scheme do not have the "
            "equation's variance, so θ and H are biased. Simulate with the default scheme, or with "
            f"--substeps {_LEAST_PAPER_SUBSTEPS} or more."
        )
        return (Diagnosis("paper-scheme", message),)


def write_npz(path: Path, paths: Array, parameters: Parameters) -> None:
    with replacing(path) as file:
        np.savez(
            file,
            v=paths[0] if len(paths) == 1 else paths,
            parameters=msgspec.json.encode(parameters).decode(),
            roughwave_format=FORMAT,
        )


def write_csv(path: Path, v: Array) -> None:
    """Numbers only, so that any program reads it. 17 digits give back every float64 exactly."""
    with replacing(path) as file:
        np.savetxt(file, v, fmt="%.17g", delimiter=",")


def read_parameters(path: Path) -> Parameters | None:
    """None for a file that `roughwave simulate` did not write."""
    if not zipfile.is_zipfile(path):
        return None
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":  # raw floats can end like a ZIP archive by chance
                return None
        with zipfile.ZipFile(path) as archive:
            if f"{_MARK}.npy" not in archive.namelist():
                return None
            if (found := _scalar(archive, _MARK)) == FORMAT:
                return msgspec.json.decode(str(_scalar(archive, "parameters")), type=Parameters)
    except Exception as error:  # zipfile, zlib, NumPy and msgspec have no common error
        raise InputError(
            f"{printable(path)}: its parameters are damaged ({printable(error)}). Simulate "
            "again, or save its array v alone and give --l1, --l2 and --F."
        ) from error
    raise InputError(
        f"{printable(path)} is in format {found!r}, and this version of roughwave reads "
        f"format {FORMAT}. Upgrade roughwave."
    )


def _scalar(archive: zipfile.ZipFile, key: str) -> object:
    with archive.open(f"{key}.npy") as file:
        shape, dtype = npy_header(file)
        if shape or dtype.itemsize > _MOST_PARAMETER_BYTES:
            raise ValueError(f"{key} is not one short value")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False).item()
