"""The common slips in a program's file of solutions, told from its size and its first bytes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from roughwave.solver.ends import POINTS
from roughwave.solver.grid import Grid

_HEAD = 1 << 20  # bytes
_RAW = "Write the numbers alone, as raw doubles."
_HEADERS = {
    b"\x93NUMPY": "a .npy file",
    b"PK\x03\x04": "a zip file, such as .npz",
    b"MATLAB": "a .mat file",
    b"Octave-1": "a file of Octave's `save`",
    b"\x89HDF": "an HDF5 file",
    b"CDF\x01": "a NetCDF file",
}


def slip_in_file(path: Path, grids: Sequence[Grid]) -> str:
    """What is wrong with the file's form, or "" if it can be read."""
    with path.open("rb") as file:
        head, size = file.read(_HEAD), path.stat().st_size
    values = sum((grid.nt + 1) * grid.nx for grid in grids)
    last_rows = sum(grid.nx for grid in grids)
    if size in (8 * values, 8 * last_rows):
        return _byte_order(head, 8)
    seen = (
        f"{size:,} bytes, where (nt + 1) × nx doubles for each of its {len(grids)} problems "
        f"are {8 * values:,}."
    )
    if framing := _framing(path, head, size - 8 * values):
        return f"The program wrote {framing} The file has {seen}"
    causes = {
        8 * values + 8: "It wrote one number too many: leave out the count of problems.",
        8 * sum(g.nt * g.nx for g in grids): "It wrote nt rows: write row 0 too.",
        4 * last_rows: f"It wrote only last rows, in single precision. {_byte_order(head, 4)}",
        8 * (grids[0].nt + 1) * grids[0].nx: "It solved only one problem.",
        4 * values: f"It wrote single precision. {_byte_order(head, 4)}",
        16 * values: "It wrote 16 bytes for each number: quadruple precision, or complex numbers.",
    }
    for points in POINTS if grids[0].boundary in ("dirichlet", "neumann") else ():
        others = [grid.divided(grid.intervals, points) for grid in grids]
        for count in (sum(g.nx for g in others), sum((g.nt + 1) * g.nx for g in others)):
            causes[8 * count] = f"That many points would fit --points {points}."
    return f"The program wrote the wrong shape: {seen} {causes.get(size, '')}".strip()


def _byte_order(head: bytes, width: int) -> str:
    """Numbers that are read backwards have exponents from all over the range."""

    def plausible(order: str) -> float:
        sizes = np.abs(np.frombuffer(head, f"{order}f{width}", len(head) // width))
        low, high = (1e-30, 1e12) if width == 8 else (1e-12, 1e4)
        return float(np.mean((sizes == 0) | ((low < sizes) & (sizes < high))))

    with np.errstate(invalid="ignore"):
        if 1 - plausible(">") >= (1 - plausible("<")) / 4:
            return ""
    return (
        "The program wrote its bytes in the wrong order: they are big-endian, and must be "
        "little-endian. Look for Fortran's convert=, MATLAB's 'ieee-be' or Java's DataOutputStream."
    )


def _framing(path: Path, head: bytes, excess: int) -> str:
    """What a compiler or a library has put around the numbers."""
    for start, name in _HEADERS.items():
        if head.startswith(start):
            return f"{name}. {_RAW}"
    if all(32 <= byte < 127 or byte in b"\t\r\n" for byte in head[:1000]):
        return f"text. {_RAW}"
    if excess > 0 and head.count(b"\r\n") >= head.count(b"\n") > 0:
        return 'in text mode, which changes some bytes on Windows. Open the file with "wb".'
    with path.open("rb") as file:
        for width in (4, 8):
            for order in ("little", "big"):
                length = int.from_bytes(head[:width], order)
                if 0 < length < path.stat().st_size:
                    file.seek(width + length)
                    if file.read(width) == head[:width]:
                        return (
                            "Fortran's record markers around its numbers. Open the file with "
                            "access='stream'."
                        )
    return ""
