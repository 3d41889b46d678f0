import io

import numpy as np
import pytest

import roughwave as rw
from roughwave.run.subjects.solution_file import slip_in_file

GRIDS = [rw.Grid(8, 50, 0.1, 0.2), rw.Grid(4, 30, 0.1, 0.2)]
U = np.random.default_rng(0).standard_normal(9 * 50 + 5 * 30)


def saved(write):
    file = io.BytesIO()
    write(file, U)
    return file.getvalue()


def records(marker):
    length = np.array(80, marker).tobytes()
    return b"".join(length + row.tobytes() + length for row in U.reshape(-1, 10))


@pytest.mark.parametrize(
    ("content", "said"),
    [
        (U.astype(">f8").tobytes(), "wrong order"),
        (U.astype("<f4").tobytes(), "single precision"),
        (U.astype(">f4").tobytes(), "single precision. The program wrote its bytes in the wrong"),
        (U.astype(complex).tobytes(), "16 bytes"),
        (records("<i4"), "record markers"),
        (records(">i8"), "record markers"),
        (saved(np.save), "a .npy file"),
        (saved(np.savetxt), "wrote text"),
        (U.tobytes().replace(b"\n", b"\r\n"), "text mode"),
        (np.append(2.0, U).tobytes(), "one number too many"),
        (U[:450].tobytes(), "only one problem"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_slip_in_a_programs_file_is_named(content, said, tmp_path):
    (tmp_path / "u").write_bytes(content)
    assert said in slip_in_file(tmp_path / "u", GRIDS)


@pytest.mark.parametrize("u", [U, U[:80], 0 * U, 1e-40 * U, 1e200 * U, np.nan * U])
def test_raw_doubles_are_no_slip_whatever_their_values(u, tmp_path):
    u.tofile(tmp_path / "u")
    assert slip_in_file(tmp_path / "u", GRIDS) == ""
