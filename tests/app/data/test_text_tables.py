"""The same numbers, however a text file spells them, or a refusal that says where."""

import codecs
import io
import re

import numpy as np
import pandas as pd
import pytest

from roughwave.data import text_tables
from roughwave.data.files import read_file
from roughwave.data.matrix import Choices
from roughwave.solver.errors import InputError


def rough(rows, columns, seed=0):
    """Like a solution on a null mesh: a walk along each axis, and small mixed increments."""
    rng = np.random.default_rng(seed)
    walks = rng.normal(size=(rows, 1)).cumsum(0) + rng.normal(size=columns).cumsum()
    return 0.1 * walks + 0.01 * rng.normal(size=(rows, columns)).cumsum(0).cumsum(1)


V = rough(12, 10).round(6)
COUNTS = np.rint(1000 * V + 5000)
T, X = 0.4 + np.arange(12) / 64, np.linspace(-0.5, 0.5, 10)
NAMES = [f"c{j}" for j in range(10)]
FRAME, NAMED = pd.DataFrame(V), pd.DataFrame(V, columns=NAMES)


def table(values=V, sep=",", spell=repr, end="\n"):
    return "".join(sep.join(spell(float(x)) for x in row) + end for row in values)


def savetxt(values=V, **options):
    np.savetxt(text := io.StringIO(), values, **options)
    return text.getvalue()


def labelled(label, text=None):
    return "".join(label(i) + line for i, line in enumerate((text or table()).splitlines(True)))


def with_cell(row, column, cell, text=None, sep=","):
    cells = [line.split(sep) for line in (text or table(sep=sep)).splitlines()]
    cells[row - 1][column - 1 : column] = [] if cell is None else [cell]
    return "".join(sep.join(line) + "\n" for line in cells)


def comma(x):
    return repr(x).replace(".", ",")


def bordered(corner):
    return np.block([[corner, X], [T[:, None], V]])


@pytest.fixture
def read(tmp_path):
    def read(content, **choices):
        path = tmp_path / "grid.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_file(path, Choices(**choices))

    return read


SPELLINGS = {
    "plain": table(),
    "byte-order mark": table().encode("utf-8-sig"),
    "UTF-16": table(sep="\t", end="\r\n").encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + table().encode("utf-16-be"),
    "UTF-16 without a mark": table().encode("utf-16-le"),
    "UTF-32": table().encode("utf-32"),
    "Windows code page": ("Höhe in µm\n" + table()).encode("cp1252"),
    "CRLF": table(end="\r\n"),
    "CR": table(end="\r"),
    "no last newline": table().rstrip(),
    "DOS end of file": table() + "\x1a",
    "tabs": table(sep="\t"),
    "spaces": table(sep=" "),
    "aligned": table(sep="", spell="{:14.6f}".format),
    "comma and space": table(sep=", "),
    "bars": table(sep=" | "),
    "semicolons": table(sep=";"),
    "semicolons, decimal commas": table(sep=";", spell=comma),
    "tabs, decimal commas": table(sep="\t", spell=comma),
    "spaces, decimal commas": table(sep=" ", spell=comma),
    "quoted decimal commas": table(spell=lambda x: f'"{comma(x)}"'),
    "quoted": table(spell='"{}"'.format),
    "Excel's sep line": "sep=;\r\n" + table(sep=";", spell=comma, end="\r\n"),
    "trailing separators": table(end=",,\n"),
    "empty first column": labelled(lambda i: ","),
    "title": "Run 3, 21 May 2024\n" + table(),
    "padded title": "Displacement" + "," * 9 + "\n" + "," * 9 + "\n" + table(),
    "title with numbers": "H = 0.35 theta = 1\n" + table(sep=" "),
    "preamble of settings": "dt,0.01\n" * 30 + table(),
    "comments": "# 1,2,3\n% MATLAB\n! Fortran\n// C\n" + table(end="\n# between\n"),
    "comments after values": table(end="  # row\n"),
    "blank rows": "\n" + table(end="\n\n") + " \n,,,\n",
    "footnote": table() + "\nSource: run 3\n",
    "size line": "12 10\n" + table(sep=" "),
    "header": ",".join(NAMES) + "\n" + table(),
    "header, units and a rule": " ".join(NAMES) + "\n" + "m " * 10 + "\n-----\n" + table(sep=" "),
    "dashes for units": ",".join(NAMES) + "\n" + "-," * 10 + "\n" + table(),
    "index from 1": labelled(lambda i: f"{i + 1},"),
    "index last": NAMED.assign(i=range(12)).to_csv(index=False),
    "remarks last": FRAME.assign(note="checked").to_csv(),
    "names of rows": labelled(lambda i: f"row {i},"),
    "dates": labelled(lambda i: f"2024-05-{i + 1:02} 12:00,"),
    "pandas": FRAME.to_csv(),
    "pandas without index": FRAME.to_csv(index=False),
    "pandas without header": FRAME.to_csv(header=False),
    "pandas, named index": FRAME.to_csv(index_label="t"),
    "pandas, European": FRAME.to_csv(sep=";", decimal=","),
    "pandas, tabs": FRAME.to_csv(sep="\t"),
    "pandas, to_string": FRAME.to_string(),
    "pandas, to_string with named axes": FRAME.rename_axis(index="i", columns="j").to_string(),
    "pandas, coordinates": pd.DataFrame(V, T, X).to_csv(),
    "pandas, index and time": pd.DataFrame(V, T, NAMES).reset_index(names="t").to_csv(),
    "pandas, saved twice": pd.read_csv(io.StringIO(FRAME.to_csv())).to_csv(),
    "R's write.csv": '"","' + '","'.join(NAMES) + '"\n' + labelled(lambda i: f'"{i + 1}",'),
    "R's write.table": '"' + '" "'.join(NAMES) + '"\n'
    + labelled(lambda i: f'"{i + 1}" ', table(sep=" ")),
    "savetxt": savetxt(),
    "savetxt with header": savetxt(delimiter=",", header="a b\nc", footer="end"),
    "coordinate row": savetxt(np.vstack([X, V])),
    "coordinate column": savetxt(np.column_stack([T, V])),
    "rounded coordinate column": savetxt(np.column_stack([T.round(2), V])),
    "coordinates, corner 0": savetxt(bordered(0.0)),
    "coordinates, corner NaN": savetxt(bordered(np.nan)),
    "coordinates, corner named": with_cell(1, 1, "t\\x", table(bordered(0.0))),
    "Fortran's D": table(sep="  ", spell=lambda x: f"{x:.8E}".replace("E", "D")),
    "Fortran's full fields": table(sep="", spell="{:9.6f}".format),
    "plus signs": table(spell="{:+}".format),
    "typographic minus": table().replace("-", "−"),
}  # fmt: skip


@pytest.mark.parametrize("content", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_same_matrix(read, content):
    np.testing.assert_array_equal(read(content).values, V)


@pytest.mark.parametrize(
    "content",
    [
        table(COUNTS, spell="{:.0f}".format),
        pd.DataFrame(COUNTS.astype(int)).to_csv(),
        pd.DataFrame(COUNTS.astype(int)).to_csv(index=False),
        table(COUNTS, sep="\t", spell="{:,.1f}".format),
        table(COUNTS, spell='"{:,.1f}"'.format),
        table(COUNTS, sep=";", spell=lambda x: f"{x:,.1f}".translate(str.maketrans(",.", ".,"))),
    ],
    ids=["plain", "pandas", "pandas without index", "1,234.0", "quoted 1,234.0", "1.234,0"],
)
def test_large_whole_numbers(read, content):
    np.testing.assert_array_equal(read(content).values, COUNTS)


def test_byte_order_mark_does_not_make_the_first_row_a_header(read):
    assert read(codecs.BOM_UTF8 + b"1,2\n3,4\n").values.tolist() == [[1, 2], [3, 4]]


def test_a_single_column_is_left_for_the_estimator_to_refuse(read):
    assert read("3\n1\n4\n").values.tolist() == [[3], [1], [4]]


def test_fortran_exponents_of_three_digits(read):
    found = read("1.0-103 2.5+101 1.0d-03\n0.1D+01-0.2D+01 3.0Q0\n").values
    assert found.tolist() == [[1e-103, 2.5e101, 1e-3], [1, -2, 3]]


@pytest.mark.parametrize("shape", [(9, 9), (9, 40), (33, 33)])
def test_plain_fields_never_lose_a_row_or_a_column(read, shape):
    for seed in range(12):
        v = rough(*shape, seed)
        np.testing.assert_array_equal(read(table(v)).values, v)


def test_flat_edges_and_smooth_fields_are_data(read):
    from_rest = np.pad(np.random.default_rng(0).normal(size=(9, 9)).cumsum(0), ((1, 0), (1, 1)))
    for v in (from_rest, np.add.outer(T, X), np.arange(120.0).reshape(12, 10)):
        np.testing.assert_array_equal(read(table(v)).values, v)


def test_what_was_left_out_is_said(read):
    header, index = read(FRAME.to_csv()).notes
    assert "row 1 (0, 1, ..., 9)" in header
    assert "column 1 (0, 1, ..., 11)" in index
    assert "empty cells after column 10" in read(table(end=",\n")).notes[0]
    assert "empty cells, from row 2" in read(table(end="\n,,,\n")).notes[0]


DIGITS = np.random.default_rng(1).integers(0, 10, (12, 10))
DIGITS[0] = range(10)


@pytest.mark.parametrize(
    ("values", "flag", "rest"),
    [(DIGITS, "skip_rows", DIGITS[1:]), (DIGITS.T, "skip_columns", DIGITS.T[:, 1:])],
)
def test_labels_that_could_be_data_name_their_flag(read, values, flag, rest):
    spelled = flag.replace("_", "-")
    with pytest.raises(InputError, match=f"ambiguous.*--{spelled} 1.*--{spelled} 0"):
        read(table(values))
    np.testing.assert_array_equal(read(table(values), **{flag: 0}).values, values)
    np.testing.assert_array_equal(read(table(values), **{flag: 1}).values, rest)


def test_flags_outrank_the_reader(read):
    text = savetxt(bordered(7.0))
    np.testing.assert_array_equal(read(text, skip_rows=0, skip_columns=0).values, bordered(7.0))
    np.testing.assert_array_equal(read(FRAME.to_csv(), skip_rows=1, skip_columns=1).values, V)
    np.testing.assert_array_equal(read(FRAME.to_csv(), skip_columns=1).values, V)


def test_a_comma_that_could_group_thousands_names_its_flag(read):
    text = table(COUNTS, sep="\t", spell="{:,.0f}".format)
    with pytest.raises(InputError, match=r"row 1, column 1.*--decimal point.*--decimal comma"):
        read(text)
    np.testing.assert_array_equal(read(text, decimal="point").values, COUNTS)
    np.testing.assert_array_equal(read(text, decimal="comma").values, COUNTS / 1000)


@pytest.mark.parametrize("cell", ["NaN", "n/a", "", "inf", "1e999", "#N/A", "abc", "1_0", "****"])
@pytest.mark.parametrize(("row", "column"), [(1, 1), (1, 4), (7, 1), (7, 3), (12, 1), (12, 10)])
def test_a_gap_is_refused_with_its_place(read, cell, row, column):
    with pytest.raises(InputError, match=f"row {row}, column {column}: "):
        read(with_cell(row, column, cell))


REFUSALS = {
    "short first row": (with_cell(1, 10, None), "row 1, column 10: this row has 9"),
    "short row": (with_cell(5, 2, None), "row 5, column 10: this row has 9"),
    "cut short": (table() + "0.5,0.25", "row 13, column 3: this row has 2"),
    "long row": (with_cell(5, 2, "1,2"), "row 5, column 11: this row has 11"),
    "gap between tabs": (with_cell(3, 2, "", sep="\t"), "row 3, column 2: the cell is empty"),
    "the file's own place": ("# a\n\n" + with_cell(4, 3, "NA", FRAME.to_csv()), "row 6, column 3"),
    "first row of NaN": ("nan," * 10 + "\n" + table(), "row 1, column 1"),
    "last row of NaN": (table() + "nan," * 10, "row 13, column 1"),
    "first column of NaN": (labelled(lambda i: "nan,"), "row 1, column 1"),
    "empty named last column": (NAMED.assign(c10=np.nan).to_csv(),
                                "row 2, column 12"),
    "empty named first column": (",".join([*NAMES, "c10"]) + "\n" + labelled(lambda i: ","),
                                 "row 2, column 1"),
    "columns reversed": (NAMED[NAMES[::-1]].to_csv(), "'c8' follows 'c9'"),
    "column missing": (NAMED.drop(columns="c4").to_csv(), "'c5' follows 'c3'"),
    "unread last column": (table(end=",(0.5)\n"), "row 1, column 11: '(0.5)'"),
    "words between rows": (table() + "second run\n" + table(), "row 13, column 1"),
    "two matrices": (table() + "\n" + table(rough(12, 10, 1)), "several matrices"),
    "row missing from the index": (FRAME.drop(index=5).to_csv(), "unevenly from 4 to 6"),
    "row missing, no header": (FRAME.drop(index=5).to_csv(header=False), "unevenly from 4 to 6"),
    "total": (labelled(lambda i: "Total," if i == 11 else f"r{i},"), "row 12: 'Total'"),
    "wrong size line": ("13 10\n" + table(sep=" "), "row 1, column 3"),
    "commas for both jobs": (table(spell=comma), "commas seem to mark decimals"),
    "mixed marks": (with_cell(9, 2, "0,25", sep=";"), "row 9, column 2"),
    "complex": (savetxt(V + 1j), "no rows of real numbers"),
    "only words": ("a,b\nc,d\n", "no rows of real numbers"),
    "empty": ("", "is empty"),
    "binary": (V.tobytes() + bytes(8), "neither text nor"),
}  # fmt: skip


@pytest.mark.parametrize(("content", "message"), REFUSALS.values(), ids=REFUSALS)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(content)


@pytest.mark.parametrize("cell", ["NaN", "n/a", "", "abc"])
@pytest.mark.parametrize("column", [2, 3, 6, 11])
@pytest.mark.parametrize("corner", ["t", "", "NaN"])
def test_a_gap_in_the_header_is_not_blamed_on_the_corner(read, corner, column, cell):
    text = with_cell(1, column, cell, with_cell(1, 1, corner, table(bordered(0.0))))
    with pytest.raises(InputError, match=f"row 1, column {column}: "):
        read(text)


def test_size_is_refused_before_the_rows_are_read(read, monkeypatch):
    monkeypatch.setattr(text_tables, "read_rows", None)
    monkeypatch.setattr("roughwave.data.matrix.MOST_VALUES", 100)
    monkeypatch.setattr(text_tables, "MOST_VALUES", 100)
    with pytest.raises(InputError, match="at least 11 x 10 values, and the limit is 100"):
        read(table())
    monkeypatch.setattr("roughwave.data.matrix.MOST_BYTES", 100)
    with pytest.raises(InputError, match="limit of 100 bytes"):
        read(table())
