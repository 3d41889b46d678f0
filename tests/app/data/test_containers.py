"""A packed file or a workbook that is too large is refused before it takes time or room."""

import bz2
import gzip
import io
import lzma
import shutil
from itertools import islice
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from roughwave.data import containers
from tests.app.data.record import WIDE, U, theta

ROW = b"0.5,0.25,0.75,0.125\n"


def npy_start(shape):
    header = {"descr": "<f8", "fortran_order": False, "shape": shape}
    np.lib.format.write_array_header_1_0(start := io.BytesIO(), header)
    return start.getvalue()


EARLY = {
    "at least": ROW * 10_000,
    "10001 x 10000 values": npy_start((10_001, 10_000)) + bytes(200_000),
    "neither text nor": bytes(200_000),
    "one line passes": b"0," * 100_000,
    "empty lines": b"\n" * 200_000,
}


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
@pytest.mark.parametrize("said", EARLY)
def test_a_refusal_comes_before_the_end_is_unpacked(module, said, run, monkeypatch):
    for limit in ("matrix.MOST_VALUES", "text_size.MOST_VALUES", "text_cells._LONGEST_LINE"):
        monkeypatch.setattr(f"roughwave.data.{limit}", 5000)
    monkeypatch.setattr(containers, "PIECE", 1000)
    Path("f").write_bytes(module.compress(EARLY[said]) + module.compress(ROW)[:-9])
    assert said in run()  # and not that the end is cut short


def test_the_size_at_the_end_of_a_gzip_file_is_believed_unless_it_is_cut_short(run, monkeypatch):
    monkeypatch.setattr("roughwave.data.matrix.MOST_BYTES", 20 * containers.PIECE)
    Path("f").write_bytes(gzip.compress(ROW * (containers.PIECE + 1), 1))
    with pytest.raises(ValueError, match="too large: unpacked"):
        list(islice(containers.unpacked(Path("f"), "f", gzip.open), 3))
    Path("f").write_bytes(gzip.compress(WIDE.to_csv().encode())[:-100] + b"\xff" * 4)
    assert "cut short" in run()


WRITERS = {
    "gzip": lambda: WIDE.to_csv("f.gz"),
    "xz": lambda: WIDE.to_csv("f.xz"),
    "xlsx": lambda: WIDE.to_excel("f.xlsx"),
}


@pytest.mark.parametrize("form", WRITERS)
def test_the_limits_and_the_free_space_hold_after_unpacking(form, run, monkeypatch):
    WRITERS[form]()
    full = shutil.disk_usage(".")._replace(free=9000)
    for target, value, said in (
        ("roughwave.data.matrix.MOST_BYTES", 9000, "too large"),
        ("roughwave.data.matrix.MOST_VALUES", 500, "too large"),
        ("shutil.disk_usage", lambda _: full, "TMPDIR"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(target, value)
            assert said in run()


def test_a_styled_empty_cell_is_no_value(run, monkeypatch):
    WIDE.to_excel("f.xlsx")
    book = openpyxl.load_workbook("f.xlsx")
    for place in ("ZZ3", "ZZ5000"):
        book.active[place].font = openpyxl.styles.Font(bold=True)
    book.save("f.xlsx")
    monkeypatch.setattr("roughwave.data.matrix.MOST_VALUES", 2 * U.size)
    assert run()["theta"] == theta(U)
