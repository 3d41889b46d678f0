"""NetCDF's conventions, against the netCDF4 package."""

import os
import sys

import h5py
import netCDF4
import numpy as np
import pytest

from roughwave.data.files import read_file
from roughwave.data.matrix import Choices
from roughwave.solver.errors import InputError
from tests.app.data.record import T, U, X, theta

FORMATS = ["NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF4_CLASSIC", "NETCDF4"]


def write(path, stored, form, attributes=(), records=False, axes=("t", "x"), **options):
    """`stored` goes into the first rows or columns as it is, and the rest stays unwritten."""
    with netCDF4.Dataset(path, "w", format=form) as file:
        for axis, points in (("t", T), ("x", X)):
            file.createDimension(axis, None if records and axis == "t" else len(points))
            file.createVariable(axis, "f8", (axis,))[:] = points
        field = file.createVariable("u", stored.dtype, axes, **options)
        field.set_auto_maskandscale(False)
        field[: stored.shape[0], : stored.shape[1]] = stored
        field.setncatts(dict(attributes))


def random_encoding(rng):
    """Stored values, their attributes and their fill value. One value may be marked as missing."""
    dtype = np.dtype(rng.choice(["i1", "i2", "i4", "f4", "f8"]))
    unsigned = dtype.kind == "i" and rng.random() < 0.4
    meant = np.dtype(f"u{dtype.itemsize}") if unsigned else dtype
    middle = 2 ** (8 * dtype.itemsize - 1) if unsigned else 0

    def store(values):
        return (middle + np.array(values)).astype(meant).view(dtype)

    attributes = {"_Unsigned": "true"} if unsigned else {}
    choices = {
        "scale_factor": rng.uniform(0.1, 2),
        "add_offset": rng.normal(),
        "missing_value": store([-60, 60]),
        **({"valid_range": store([-80, 80])} if rng.random() < 0.5 else {}),
    }
    if "valid_range" not in choices:
        choices |= {"valid_min": store([-80]), "valid_max": store([80])}
    attributes |= {key: value for key, value in choices.items() if rng.random() < 0.5}
    stored = store(2 * rng.integers(-25, 25, U.shape))
    marks = [*store([-90, -60, 0, 60, 70, 90])]
    if dtype.itemsize > 1 and not unsigned:  # see the next test
        marks.append(netCDF4.default_fillvals[dtype.str[1:]])
    stored[rng.integers(len(T)), rng.integers(len(X))] = marks[rng.integers(len(marks))]
    return stored, attributes, store([70])[0] if rng.random() < 0.4 else False


@pytest.mark.parametrize("form", FORMATS)
def test_values_and_gaps_are_those_of_netcdf4(form, tmp_path):
    rng, path, gaps = np.random.default_rng(FORMATS.index(form)), tmp_path / "f.nc", 0
    for _ in range(30):
        stored, attributes, fill = random_encoding(rng)
        write(path, stored, form, attributes, fill_value=fill)
        with netCDF4.Dataset(path) as file:
            expected = file["u"][:]
        if np.ma.is_masked(expected):
            row, column = np.argwhere(expected.mask)[0] + 1
            with pytest.raises(InputError, match=f"row {row}, column {column} .*value is missing"):
                read_file(path, Choices())
            gaps += 1
        else:
            found = read_file(path, Choices()).values
            np.testing.assert_allclose(found, expected, rtol=1e-6, atol=1e-4)
    assert 3 < gaps < 27


def test_among_unsigned_values_the_default_fill_marks_only_whole_rows(tmp_path):
    """netCDF4 masks each 32769, and so loses values from the middle of a packed field."""
    meant = np.arange(32_700, 32_700 + U[:-3].size, dtype="u2").reshape(U[:-3].shape)
    write(tmp_path / "f", meant.view("i2"), "NETCDF3_CLASSIC", {"_Unsigned": "true"})
    np.testing.assert_array_equal(read_file(tmp_path / "f", Choices()).values, meant)


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
@pytest.mark.parametrize("records", [False, True])
@pytest.mark.parametrize("fill", [None, np.nan, -999.0])
def test_a_run_that_stopped_early_gives_its_written_part(form, records, fill, run):
    write("f", U[:-3], form, records=records, fill_value=fill)
    found = run()
    assert found["theta"] == theta(U[:-3])
    assert "last 3 row(s): they hold only" in found["notes"][1]


def test_a_run_may_stop_within_a_column_and_leave_its_times_unwritten(run):
    write("f", U[:-3].T, "NETCDF4", axes=("x", "t"))
    with netCDF4.Dataset("f", "a") as file:
        file["u"][:9, -3], file["t"][-3:] = U[-3, :9], np.ma.masked
    assert run()["theta"] == theta(U[:-3])


def test_the_fill_value_of_plain_hdf5(run):
    with h5py.File("f", "w") as file:
        file.update({"t": T, "x": X})
        file.create_dataset("u", U.shape, "f8", fillvalue=-1)[:-3] = U[:-3]
    assert run()["theta"] == theta(U[:-3])


def test_marks_of_another_type_still_mark(run):
    stored = U.astype("f4")
    stored[4, 7] = -9.99
    write("f", stored, "NETCDF4", {"missing_value": -9.99})
    assert "row 5, column 8 (counting from 1): the value is missing" in run()
    write("f", stored, "NETCDF4", {"scale_factor": "half"})
    assert "scale_factor is 'half', which is not a number" in run()


def test_a_classic_file_cut_short_is_refused(run):
    write("f", U, "NETCDF3_CLASSIC")
    os.truncate("f", os.path.getsize("f") - 1000)
    assert "cut short" in run()


def test_a_missing_filter_is_named_and_is_no_damage(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "hdf5plugin", None)
    with h5py.File("f", "w") as file:
        # HDF5 keeps the numbers from 256 to 511 for tests.
        options = {"chunks": U.shape, "compression": 300, "allow_unknown_filter": True}
        file.create_dataset("u", U.shape, "f8", **options).id.write_direct_chunk((0, 0), b"packed")
    said = run()
    assert "filter 300" in said
    assert "pip install hdf5plugin" in said
