"""Which of a file's coordinates, steps and units count for the chosen field."""

from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

from tests.app.data.record import GRID, LONG, STEPS, WIDE, T, U, X, theta

ROWS, COLUMNS = np.arange(len(T)), np.arange(len(X))
TRUE, OTHER = {"dt": GRID.dt, "dx": GRID.dx}, {"dt": 2 * GRID.dt, "dx": 2 * GRID.dx}
COARSE = U[::2, ::2]
COUNTED = LONG.assign(t=np.repeat(ROWS, len(X)), x=np.tile(COLUMNS, len(T)))
COUNTED_WIDE = pd.DataFrame(U, pd.Index(ROWS + 1, name="t"))
FIELD = xr.Dataset({"u": (("t", "x"), U)}, {"t": T, "x": X})


def hdf5(arrays, attributes=()):
    with h5py.File("f", "w") as file:
        file.update(arrays)
        for place, values in dict(attributes).items():
            file[place].attrs.update(values)


def under(words, table=COUNTED_WIDE, **options):
    Path("f").write_text(f"{words}\n{table.to_csv(**options)}")


def units_row(table, units):
    Path("f").write_text(table.to_csv(index=False).replace("\n", f"\n{units}\n", 1))


def runs(first, second):
    return {f"{n}/{k}": v for n, run in (("a", first), ("b", second)) for k, v in run.items()}


def staggered():
    own = {"w": (("t2", "x2"), U), "u": (("t", "x"), U)}
    xr.Dataset(own, {"t": 2 * T, "x": 2 * X, "t2": T, "x2": X}, OTHER).to_netcdf("f")


def auxiliary_meshes():
    t, x = np.meshgrid(T, X)
    meshes = {"tau": (("j", "i"), t, {"axis": "T"}), "z": (("j", "i"), x), "y": ("j", 0 * X)}
    xr.Dataset({"u": (("i", "j"), U)}, meshes).to_netcdf("f", format="NETCDF3_CLASSIC")


def sheets():
    with pd.ExcelWriter("f.xlsx") as book:
        for title, scale in (("one", 3), ("two", 1)):
            points = LONG.assign(a=2 * LONG.u, b=scale * LONG.u).drop(columns="u")
            points.to_excel(book, sheet_name=title, index=False)


READ = {
    "counts beside steps": ("", lambda: np.savez("f", u=U.T, t=ROWS, x=COLUMNS + 1, **TRUE)),
    "counts beside coordinates": (
        "", lambda: savemat("f.mat", {"u": U, "t": ROWS + 1, "time": T, "x": COLUMNS, "pos": X})),
    "a cropped count": ("", lambda: np.savez("f", u=U, t=ROWS + 40, x=X, dt=GRID.dt)),
    "a count of the solver's steps": (
        "", lambda: FIELD.assign_coords(step=("t", 10 * ROWS)).swap_dims(t="step").to_netcdf("f")),
    "steps in single precision": ("", lambda: np.savez("f", u=U, t=T, x=X, dt=np.float32(GRID.dt))),
    "a rounded step beside times": ("", lambda: under("# dt = 0.0104", WIDE)),
    "steps in a comment": ("", lambda: under("# H = 0.35 dt = 1/96 dx=1/48")),
    "steps in rows of settings": (
        "", lambda: under("dt;0,0104166667\ndx;0,0208333333", sep=";", decimal=",")),
    "steps in columns": ("", lambda: COUNTED.assign(**TRUE).to_csv("f")),
    "counts before true columns": (
        "", lambda: COUNTED.assign(time=LONG.t, position=LONG.x).to_csv("f", index=False)),
    "times before a count": (
        "--dx 1/48", lambda: WIDE.set_index(pd.Index(ROWS * 10, name="step"), append=True)
        .rename(columns="u{:.3f}".format).to_csv("f")),
    "vectors of points": ("", lambda: np.savez("f", **COUNTED, **TRUE)),
    "two lists of points": (
        "--variable b.u", lambda: hdf5(runs(dict(LONG.assign(t=2 * LONG.t)), dict(LONG)))),
    "steps as text": ("", lambda: hdf5({"u": U}, {"u": {"dt": "1/96", "DX": "1/48 m"}})),
    "coordinates as attributes": ("", lambda: hdf5({"u": U.T}, {"u": {"t": T, "x": X}})),
    "auxiliary meshes": ("", auxiliary_meshes),
    "own attributes": (
        "--variable refined", lambda: hdf5({"c": U, "refined": U}, {"c": OTHER, "refined": TRUE})),
    "own group": ("--variable b/u", lambda: hdf5(runs({"u": U, **OTHER}, {"u": U, **TRUE}))),
    "own group, not the file's": (
        "--variable b/u", lambda: hdf5({"u": U, **OTHER, "b/u": U}, {"b": TRUE})),
    "own mesh": ("--variable b.u", lambda: hdf5(runs(
        {"u": U, "mesh/t": 2 * T, "mesh/x": 2 * X}, {"u": U, "mesh/t": T, "mesh/x": X}))),
    "a linked coordinate": ("--variable b.u", lambda: hdf5(runs(
        {"u": U, "t": 2 * T, "x": X}, {"u": U, "t": T, "x": h5py.SoftLink("/a/x")}))),
    "own suffix": (
        "--variable u_fine", lambda: np.savez("f", u=U, t=2 * T, x=X, u_fine=U, t_fine=T)),
    "own number": (
        "--variable u2", lambda: np.savez("f", u1=U, dt1=0.5, u2=U, dt2=GRID.dt, dx=GRID.dx)),
    "own dimensions": ("--variable w", staggered),
    "a probe's step": ("", lambda: hdf5({"u": U, **TRUE, "probe/signal": T**2, "probe/dt": 0.5})),
    "a probe's times": ("", lambda: hdf5({"u": U, "t": T, "x": X, "p/t": 3 * T, "p/signal": T**2})),
    "a group of parameters": ("", lambda: hdf5({"u": U, "p/u0": U[0]}, {"p": TRUE})),
    "a computed count": ("", lambda: np.savez("f", u=U, t=T.astype("f4") * 96, x=X, dt=GRID.dt)),
    "beside other matrices": (
        "--variable u", lambda: np.savez("f", u=U, u_t=U, K=np.eye(31), t=T, dx=GRID.dx)),
    "a sheet and a column": ("--variable two/b", sheets),
    "a column in the only sheet": (
        "--variable b", lambda: LONG.assign(b=LONG.u, u=0.5).to_excel("f.xlsx")),
    "names above units": (
        "", lambda: units_row(LONG.sort_values(["x", "t"])[["x", "t", "u"]], "m,s,mm")),
}  # fmt: skip


@pytest.mark.parametrize(("flags", "write"), READ.values(), ids=READ)
def test_the_fields_own_steps_are_used(flags, write, run):
    write()
    found = run(flags)
    assert not isinstance(found, str), found
    assert found["theta"] == theta(U)


NO_STEPS, DISAGREE = "--dt and --dx", "the sources of dt disagree"
REFUSED = {
    "counts in columns": (NO_STEPS, "", lambda: COUNTED.to_csv("f", index=False)),
    "counts as labels": (NO_STEPS, "", lambda: COUNTED_WIDE.to_csv("f")),
    "counts as meshes": ("A count such as", "", lambda: np.savez(
        "f", u=U, **dict(zip("XT", np.meshgrid(COLUMNS, ROWS), strict=True)))),
    "a step in a remark": (NO_STEPS, "", lambda: under("# solver dt = 0.001, dx = 2^-6")),
    "a variable against times": (DISAGREE, "", lambda: np.savez("f", u=U, t=T, x=X, dt=0.001)),
    "two steps": (DISAGREE, "", lambda: np.savez("f", u=U, dt_out=0.1, **TRUE)),
    "a comment against times": (DISAGREE, "", lambda: under("% dt: 1e-3", WIDE)),
    "two columns of times": (DISAGREE, "", lambda: LONG.assign(time=2 * LONG.t).to_csv("f")),
    "a group against its field": (DISAGREE, "", lambda: hdf5({"u": U}, {"u": TRUE, "/": OTHER})),
    "an auxiliary coordinate": (
        DISAGREE, "", lambda: FIELD.assign_coords(tau=("t", 2 * T)).to_netcdf("f")),
    "every tenth step": (
        "counts in steps of 10", "", lambda: np.savez("f", u=U, step=10 * ROWS, **OTHER)),
    "only the other's attributes": (
        NO_STEPS, "--variable b", lambda: hdf5({"a": U, "b": U}, {"a": OTHER})),
    "only the other's group": (
        NO_STEPS, "--variable b.u", lambda: hdf5(runs({"u": U, "t": T, "x": X}, {"u": U}))),
    "one step for two grids": (
        "Did not use the variable 'dt'", "--variable b",
        lambda: np.savez("f", a=COARSE, b=U, **OTHER)),
    "a step of zero": ("is 0, which is no step", "", lambda: np.savez("f", u=U, dt=0.0, x=X)),
}  # fmt: skip


@pytest.mark.parametrize(("said", "flags", "write"), REFUSED.values(), ids=REFUSED)
def test_doubtful_steps_are_refused_and_flags_settle_them(said, flags, write, run):
    write()
    assert said in run(flags)
    assert run(f"{flags} {STEPS}")["theta"] == theta(U)


def test_a_step_of_one_is_taken_from_a_flag_or_from_the_file(run):
    np.savez("f", u=U, t=ROWS, x=2 * COLUMNS)
    assert run("--dt 1")["theta"] == theta(U, 1, 2)
    np.savez("f", u=U, t=ROWS, x=2 * COLUMNS, dt=1)
    assert run()["theta"] == theta(U, 1, 2)


def test_a_workbook_names_its_sheets_and_then_their_columns(run):
    sheets()
    assert "'one', 'two'. Pick one with --variable SHEET" in run()
    assert "'two/a', 'two/b'" in run("--variable two")


def test_an_array_that_kept_its_zeros_is_refused(run):
    np.savez("f", u=np.where(ROWS < 22, U.T, 0), t=T, x=X)
    assert "in the last 3 columns every value is 0" in run()


def with_attributes():
    field = FIELD.copy(deep=True)
    for name, units in {"t": "ms", "x": "m", "u": "mm"}.items():
        field[name].attrs["units"] = units
    field.to_netcdf("f")


NAMED_UNITS = {"t_units": "ms", "x_unit": "m", "u_units": "mm"}
UNITS = {
    "attributes": with_attributes,
    "the file's attributes": lambda: hdf5({"u": U}, {"/": TRUE | NAMED_UNITS}),
    "variables": lambda: np.savez("f", u=U, t=T, x=X, **NAMED_UNITS),
    "MATLAB's text": lambda: savemat("f.mat", {"u": U, "t": T, "x": X, **NAMED_UNITS}),
    "names": lambda: LONG.set_axis(["t_ms", "x/m", "u [mm]"], axis=1).to_csv("f"),
    "a row": lambda: units_row(LONG, "[ms],[m],[mm]"),
    "two comments": lambda: np.savetxt("f", LONG, header="t x u\nms m mm"),
    "a row under the positions": lambda: units_row(
        WIDE.reset_index(names="t\\x (m)"), "ms" + ",mm" * len(X)
    ),
    "a corner and a title": lambda: under("u in mm along x (m)", WIDE.rename_axis("Time (ms)")),
    "settings": lambda: under("# u (mm); dt = 1/96 ms; dx = 1/48 m"),
}


@pytest.mark.parametrize("form", UNITS)
def test_units_are_shown_with_their_conversion(form, run):
    UNITS[form]()
    found = run()
    assert found["units"] == {"t": "ms", "x": "m", "u": "mm"}
    assert "--speed, is in these units" in " ".join(found["notes"])
    assert "t in 'ms'" in run("--dt 1000")  # in a refusal too


def test_theta_converts_as_the_output_says(run):
    with_attributes()
    before, after = run(), run("--dt 10/96 --dx 10/48")
    assert "divide theta by k^(H + 1/2)" in " ".join(before["notes"])
    assert after["theta"] == pytest.approx(before["theta"] / 10 ** (before["hurst"] + 0.5))
