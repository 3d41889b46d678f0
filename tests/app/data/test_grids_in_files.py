"""One record, as many programs save it, gives one estimate; or a refusal that names the cause."""

import bz2
import gzip
import shutil
import struct
import subprocess
from pathlib import Path

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy.io import netcdf_file, savemat

from roughwave.cli import main
from tests.app.data.record import GRID, LONG, STEPS, WIDE, T, U, X, theta

SQUARE = U[:, :25]


def blocks(line, heading="", times=T):
    parts = (
        heading.format(t=t)
        + "".join(line.format(t=t, x=x, u=u) for x, u in zip(X, row, strict=True))
        for t, row in zip(times, U, strict=True)
    )
    Path("f").write_text("\n\n".join(parts))


def listed(points):
    points.to_csv("f", index=False)


def two_names():
    Path("f").write_text(WIDE.to_csv().replace("t", "x", 1).replace("\n", "\nt\n", 1))


def hdf5(**arrays):
    with h5py.File("f", "w") as file:
        file.update({name.replace("__", "/"): values for name, values in arrays.items()})


def netcdf4(u=U, packed=False):
    with h5py.File("f", "w") as file:
        file["u"] = np.rint((u.T - 1) * 1e8).astype("i4") if packed else u.T
        file["u"].attrs.update({"scale_factor": 1e-8, "add_offset": 1.0} if packed else {})
        for axis, (name, values) in enumerate({"z": X[: u.shape[1]], "time": T}.items()):
            file[name] = values
            file[name].make_scale(name)
            file["u"].dims[axis].attach_scale(file[name])


def netcdf3():
    with netcdf_file("f", "w") as file:
        for name, values in (("x", X), ("time", T)):
            file.createDimension(name, len(values))
            file.createVariable(name, "f4", (name,))[:] = values
        file.createVariable("u", "f8", ("x", "time"))[:] = U.T


def mat_with_an_object():
    """As MATLAB stores a string or a datetime: an opaque class, which has no dimensions."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    def flags(kind):
        return element(6, struct.pack("<II", kind, 0))

    inner = (
        flags(13) + element(5, struct.pack("<ii", 6, 1)) + element(1, b"") + element(6, bytes(24))
    )
    names = b"".join(element(1, text) for text in (b"title", b"MCOS", b"string"))
    savemat("f.mat", {"u": U, "t": T, "x": X})
    content = Path("f.mat").read_bytes()
    opaque = element(14, flags(17) + names + element(14, inner))
    Path("f.mat").write_bytes(content[:128] + opaque + content[128:])


def workbook():
    WIDE.T.to_excel("f.xlsx", sheet_name="run")
    book = openpyxl.load_workbook("f.xlsx")
    book.create_sheet("about", 0).append(["made on", 2026])
    book.save("f.xlsx")


def packed(module):
    Path("f").write_bytes(module.compress(LONG.to_csv(index=False).encode()))


def mathematica():
    cells = ([f"{u:.15e}".replace("e", "*^") for u in row] for row in U)
    rows = (",".join([str(t), *row]) for t, row in zip(T, cells, strict=True))
    Path("f").write_text("\n".join([",".join(["t", *map(str, X)]), *rows]))


MESHES = dict(zip("XT", np.meshgrid(X, T), strict=True))
FORMS = {
    "vectors": lambda: np.savez("f", u=U, t=T, x=X),
    "space by time": lambda: np.savez("f", u=U.T, times=T, x_grid=X),
    "only t places it": lambda: np.savez("f", u=U.T, t=T, dx=GRID.dx),
    "falling": lambda: np.savez("f", u=U[::-1, ::-1], t=T[::-1], x=X[::-1]),
    "single precision": lambda: np.savez("f", u=U, t=(T + 9).astype("f4"), x=X.astype("f4")),
    "edges of cells": lambda: np.savez("f", u=U.T, t=T, x=np.append(X, X[-1] + GRID.dx)),
    "meshgrid": lambda: savemat("f.mat", {"U": U.T, **{k: v.T for k, v in MESHES.items()}}),
    "three vectors": lambda: np.savez("f", **LONG.sample(frac=1, random_state=0)),
    "three columns": lambda: np.save("f", LONG[["x", "t", "u"]]),
    "wide": lambda: WIDE.to_csv("f"),
    "wide, under a title": lambda: Path("f").write_text("Run 7\n\n" + WIDE.to_csv()),
    "wide, two names": two_names,
    "wide, by space": lambda: WIDE.T.to_csv("f", sep=";", decimal=","),
    "wide, unnamed": lambda: WIDE.rename_axis(None).to_csv("f"),
    "few digits": lambda: WIDE.rename("{:.3f}".format).T.rename("{:.2f}".format).T.to_csv("f"),
    "wide, x=": lambda: WIDE.T.rename(columns="t={:.6g}".format).rename_axis(None).to_csv("f"),
    "long": lambda: LONG.to_csv("f"),
    "long, shuffled": lambda: listed(LONG.sample(frac=1, random_state=0)[["u", "x", "t"]]),
    "long, with units": lambda: listed(LONG.set_axis(["Time (s)", "x [m]", "y"], axis=1)),
    "commented": lambda: np.savetxt("f", LONG.sort_values("x")[["x", "u", "t"]], header="x u t"),
    "gnuplot": lambda: blocks("{t:.4g} {x:.4g} {u}\n"),
    "gnuplot, by comments": lambda: blocks("{x} {u}\n", "# step 7, time = {t:.5f}\n"),
    "hdf5": lambda: hdf5(run__u=U.T, run__t=T, mesh__x=X),
    "netcdf4": netcdf4,
    "netcdf4, packed": lambda: netcdf4(packed=True),
    "netcdf3": netcdf3,
    "mat with an object": mat_with_an_object,
    "xlsx": workbook,
    "gzip": lambda: packed(gzip),
    "bzip2": lambda: packed(bz2),
    "mathematica": mathematica,
}  # fmt: skip


@pytest.mark.parametrize("form", FORMS)
def test_a_file_with_coordinates_needs_no_steps(form, run):
    FORMS[form]()
    found = run()
    assert not isinstance(found, str), found
    rounded = "digits" in form
    assert (found["dt"], found["dx"]) == pytest.approx(
        (GRID.dt, GRID.dx), rel=2e-3 if rounded else 1e-5
    )
    assert any(note.startswith("Took dt = ") for note in found["notes"])
    assert found["values_used"] == U.size - 8
    assert run(STEPS)["theta"] == theta(U)
    assert rounded or found["theta"] == theta(U)


@pytest.mark.skipif(not shutil.which("octave"), reason="Octave is not installed")
def test_what_octave_saves(run):
    np.savetxt("u.txt", U.T)
    saves = "save plain t x u s; save -zip zipped t x u; save -hdf5 five t x u; save two u v"
    saves += (
        "; a = struct('u', v, 'more', {{1, 'k'}}, 'dt', 1/2, 'dx', 1/2, 't_units', 'ms')"
        "; b = struct('u', u', 'dt', 1/96, 'dx', 1/48, 't_units', 's')"
        "; save structs a b; save -hdf5 structs5 a b"
    )
    script = f"u = load('u.txt'); v = 2 * u; t = 0:1/96:1/4; x = (0:30)' / 48; s = 'é'; {saves}"
    subprocess.run(["octave", "--eval", script], check=True, capture_output=True)
    assert [run(file=name)["theta"] for name in ("plain", "zipped")] == [theta(U)] * 2
    assert run(file="five")["theta"] == theta(U)
    for name in ("structs", "structs5"):
        found = run("--variable b.u", name)
        assert (found["theta"], found["units"]["t"]) == (theta(U), "s")
    assert "several matrices: 'u' (31 x 25" in run(STEPS, "two")
    assert run(f"{STEPS} --variable v --time-axis columns", "two")["theta"] == theta(2 * U)


def test_flags_overrule_the_file_and_both_values_are_named(run):
    np.savez("f", u=U.T, t=T / 3, x=X)
    found = run("--dt 1/96")
    assert found["theta"] == theta(U)
    assert "Used --dt 0.0104167 in place of the file's 0.00347222." in found["notes"]


def test_a_square_grid_needs_something_to_settle_its_orientation(run):
    np.savez("f", u=SQUARE.T, t=T, x=X[:25])
    assert "nothing settles the orientation of this square grid" in run()
    assert run("--time-axis columns")["theta"] == theta(SQUARE)
    np.savez("f", u=SQUARE, t=T, x=X[:25])
    assert run(STEPS)["theta"] == theta(SQUARE)
    savemat("g.mat", {"u": SQUARE.T, "t": T[None], "x": X[:25, None]})
    assert run(file="g")["theta"] == theta(SQUARE)
    Path("f.npz").unlink()
    netcdf4(SQUARE)
    assert run()["theta"] == theta(SQUARE)


GAP = np.delete(np.arange(26), 12) / 96
REFUSED = {
    "goes from 0.114583 to 0.135417": lambda: np.savez("f", u=U, t=GAP, x=X),
    "'x' is unevenly spaced": lambda: np.savez("f", u=U, t=T, x=X + X**2 / 20),
    "the blocks' comments is unevenly": lambda: blocks("{x} {u}\n", "# t={t}\n", GAP),
    "steps unevenly": lambda: WIDE.drop(T[12]).to_csv("f"),
    "column 'x' is missing": lambda: LONG.drop(40).to_csv("f", index=False),
    "row 2, column 1: the cell is empty": lambda: listed(LONG.assign(t=LONG.t.shift())),
    "no values of u": lambda: listed(LONG.assign(u=np.nan)),
    "more than once": lambda: pd.concat([LONG, LONG[3:4]]).to_csv("f", index=False),
    "--variable NAME: 'a', 'b'": lambda: listed(LONG.assign(a=LONG.u, b=LONG.u).drop(columns="u")),
    "nothing settles the orientation": lambda: np.savetxt("f", LONG.sample(frac=1, random_state=0)),
    "add --dt": lambda: blocks("{x} {u}\n"),
    "add --dx": lambda: hdf5(data=U, times=T),
    "This is a single series": lambda: np.savetxt("f", np.c_[T, U[:, 0]], header="t u"),
    "is a single series": lambda: np.save("f", U[:, 0]),
    "a single series": lambda: np.savez("f", t=T, u=U[:, 0]),
    "single series": lambda: LONG[LONG.x == 0].to_csv("f", index=False),
}  # fmt: skip


@pytest.mark.parametrize("said", REFUSED)
def test_a_refusal_names_its_cause(said, run):
    REFUSED[said]()
    assert said in run()


def test_uneven_coordinates_are_still_named_when_flags_overrule_them(run):
    np.savez("f", u=U, t=GAP, x=X)
    assert run(STEPS)["warnings"][0]["name"] == "uneven-coordinates"


@pytest.mark.parametrize("out", ["f.npz", "f.csv"])
def test_simulate_writes_a_grid_that_estimate_reads(out, run, capsys):
    flags = f"--nt 24 --nx 31 {STEPS} --x0=-0.25 --F 1 --u0 cos(x) --seed 1 --out {out}"
    assert main(["simulate", *flags.split()]) == 0
    assert f"estimate {out}" in capsys.readouterr().out
    assert run("--hurst estimate")["theta"] == theta(U)
    assert (
        main(["simulate", "--nx", "17", "--nt", "16", "--replicates", "17", "--out", "g.npz"]) == 0
    )
    capsys.readouterr()
    assert run("--replicate 2", "g")["dt"] == 1 / 64
    whole_steps = "--nt 16 --nx 17 --dt=1 --dx=1 --F 1 --out h.npz"
    assert main(["simulate", *whole_steps.split()]) == 0
    capsys.readouterr()
    assert run(file="h")["dt"] == 1
    assert main(["simulate", "--nx", "9", "--n1", "9"]) == 2
