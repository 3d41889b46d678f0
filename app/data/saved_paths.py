"""The files that `roughwave simulate` writes, and the parameters read back from its NPZ."""

import zipfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import msgspec
import numpy as np

from roughwave.checks.estimator.diagnosis import Diagnosis
from roughwave.data.array_files import npy_header
from roughwave.data.matrix import escaped
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid

# The terms that each format adds. A file has the lowest format that holds its terms, so that
# earlier releases read all that they can, and never take other paths for the paper's.
_ADDED: dict[int, dict[str, object]] = {
    2: {"drift": "0", "damping": 0.0, "speed": 1.0, "boundary": None},
    3: {"eigenvalues": None, "covariance": None, "equation": "wave", "diffusivity": None},
    4: {"flux": "0", "coordinates": ""},
}
FORMAT = max(_ADDED)
# A grid has a mark of its own, so that version 0.1.0 reads it as any other NPZ file.
_MESH_MARK, _GRID_MARK = "roughwave_format", "roughwave_grid_format"
_MOST_PARAMETER_BYTES = 1 << 20
_LEAST_PAPER_SUBSTEPS = 4  # θ is then within 0.5%


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """All that is needed to make the same paths again. Functions are kept as they were typed."""

    hurst: float
    theta: float
    F: str
    u0: str
    v0: str
    x0: float
    substeps: int
    replicates: int
    seed: int
    scheme: str
    version: str
    drift: str = "0"
    damping: float = 0.0
    speed: float = 1.0
    eigenvalues: str | None = None  # with either of these two, `hurst` is the noise's regularity
    covariance: str | None = None
    equation: str = "wave"
    diffusivity: float | None = None
    flux: str = "0"
    coordinates: str = ""  # those of t and x on which the drift or F depends
    # In words, if the lattice was chosen by the pilot. The same paths then need no `substeps`.
    refinement: str = ""

    @property
    def warnings(self) -> tuple[Diagnosis, ...]:
        """What spoils an estimate from these paths, and hardly shows in their values."""
        return (*self._scheme_warnings(), *self._term_warnings())

    def _scheme_warnings(self) -> tuple[Diagnosis, ...]:
        if self.scheme != "paper" or self.substeps >= _LEAST_PAPER_SUBSTEPS or self.hurst == 0.5:
            return ()
        message = (
            f"With {self.substeps} substep(s) the increments of the 'paper' scheme do not have the "
            "equation's variance, so θ and H are biased. Simulate with the default scheme, or with "
            f"--substeps {_LEAST_PAPER_SUBSTEPS} or more."
        )
        return (Diagnosis("paper-scheme", message),)

    def _term_warnings(self) -> Iterator[Diagnosis]:
        """Walls need none: the estimator's cells lie between them, and do not feel them."""
        terms = [name for name in ("drift", "damping") if getattr(self, name) != _ADDED[2][name]]
        if terms:
            given = " and ".join(f"{name} {escaped(getattr(self, name))}" for name in terms)
            yield Diagnosis(
                "extra-terms",
                f"These paths have the {given}, which the estimator leaves out. That biases θ and "
                "H on coarse cells. The bias fades with the cells' size, so compare with the "
                "estimate from a finer grid.",
            )


@dataclass(frozen=True, kw_only=True)
class MeshParameters(Parameters):
    n1: int
    n2: int
    l1: float
    l2: float
    t0: float


@dataclass(frozen=True, kw_only=True)
class GridParameters(Parameters):
    nt: int
    nx: int
    dt: float
    dx: float
    boundary: str | None = None

    @property
    def grid(self) -> Grid:
        return Grid(self.nt, self.nx, self.dt, self.dx, self.x0, self.boundary)


_KINDS: dict[str, type[Parameters]] = {_MESH_MARK: MeshParameters, _GRID_MARK: GridParameters}


def write_npz(file: BinaryIO, paths: Array, parameters: Parameters) -> None:
    values = paths[0] if len(paths) == 1 else paths
    stored, number = asdict(parameters), FORMAT
    if not parameters.refinement:
        del stored["refinement"]
    while number > 1 and all(stored.get(name) == x for name, x in _ADDED[number].items()):
        stored, number = {k: stored[k] for k in stored if k not in _ADDED[number]}, number - 1
    arrays: dict[str, Any] = {"v": values, _MESH_MARK: number}
    if isinstance(parameters, GridParameters):
        arrays = {"u": values, "t": parameters.grid.t, "x": parameters.grid.x, _GRID_MARK: number}
    np.savez(file, parameters=msgspec.json.encode(stored).decode(), **arrays)


def write_csv(file: BinaryIO, v: Array, parameters: Parameters) -> None:
    """17 digits give back every float64 exactly. Only a grid gets its coordinates."""
    header = ""
    if isinstance(parameters, GridParameters):
        header = ",".join(["t", *map(repr, parameters.grid.x.tolist())])
        v = np.column_stack([parameters.grid.t, v])
    np.savetxt(file, v, fmt="%.17g", delimiter=",", header=header, comments="")


def read_parameters(path: Path) -> Parameters | None:
    """None for a file that `roughwave simulate` did not write."""
    if not zipfile.is_zipfile(path):
        return None
    try:
        with path.open("rb") as file:
            if file.read(2) != b"PK":  # raw floats can end like a ZIP archive by chance
                return None
        with zipfile.ZipFile(path) as archive:
            mark = next((mark for mark in _KINDS if f"{mark}.npy" in archive.namelist()), None)
            if mark is None:
                return None
            if (found := _scalar(archive, mark)) in range(1, FORMAT + 1):
                return msgspec.json.decode(str(_scalar(archive, "parameters")), type=_KINDS[mark])
    except Exception as error:  # zipfile, zlib, NumPy and msgspec have no common error
        raise InputError(
            f"{escaped(path)}: its parameters are damaged ({escaped(error)}). Simulate "
            "again, or save its array v alone and give --l1, --l2 and --F."
        ) from error
    raise InputError(
        f"{escaped(path)} is in format {found!r}, and this version of roughwave reads "
        f"formats 1 to {FORMAT}. Upgrade roughwave."
    )


def _scalar(archive: zipfile.ZipFile, key: str) -> object:
    with archive.open(f"{key}.npy") as file:
        shape, dtype = npy_header(file)
        if shape or dtype.itemsize > _MOST_PARAMETER_BYTES:
            raise ValueError(f"{key} is not one short value")
        file.seek(0)
        return np.lib.format.read_array(file, allow_pickle=False).item()
