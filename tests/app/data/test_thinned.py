"""Files that were thinned or stopped early, and layouts other than one plain matrix."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

import roughwave as rw
from tests.app.data.record import GRID, LONG, STEPS, T, U, X, theta

SOLVERS = {"dt": GRID.dt / 8, "dx": GRID.dx / 8}


def hdf5(arrays, attributes=(), **options):
    with h5py.File("f", "w", **options) as file:
        file.update(arrays)
        file.attrs.update(dict(attributes))


def whole_seconds():
    axes = {n: (n, np.arange(len(c)), {"units": u}) for n, c, u in (("t", T, "s"), ("x", X, "m"))}
    xr.Dataset({"u": (("t", "x"), U)}, axes, SOLVERS).to_netcdf("f")


def under(words):
    np.savetxt("f", U, header=f"dt = {SOLVERS['dt']}, dx = {SOLVERS['dx']}, {words}")


THINNED = {
    "whole numbers with units": whole_seconds,
    "a number of steps": lambda: np.savez("f", u=U, nt=8 * GRID.nt, **SOLVERS),
    "a stride": lambda: np.savez("f", u=U, stride=8, **SOLVERS),
    "a final time": lambda: savemat("f.mat", {"u": U, "Tend": T[-1], **SOLVERS}),
    "a length": lambda: hdf5({"u": U}, {"L": np.ptp(X), **SOLVERS}),
    "how often": lambda: hdf5({"u": U}, {"save_every": 8, **SOLVERS}),
    "a comment": lambda: under("nsteps = 192"),
    "an index": lambda: pd.DataFrame(U, 8 * np.arange(len(T)), 8 * np.arange(len(X))).to_csv("f"),
    "snapshots": lambda: hdf5({f"u/{8 * n}": row for n, row in enumerate(U)}, SOLVERS),
}


@pytest.mark.parametrize("write", THINNED.values(), ids=THINNED)
def test_a_step_that_does_not_fit_the_array_is_refused_until_a_flag_gives_it(run, write):
    write()
    assert "between the saved values" in run()
    assert run(STEPS)["theta"] == theta(U)


def stamped(spelling, **options):
    times = pd.Timestamp("2020-03-01 23:59:58") + pd.to_timedelta(LONG.t * 12, "s")
    LONG.assign(t=times.dt.round("us").dt.strftime(spelling), x=12 * LONG.x).to_csv("f", **options)


AXES = {"t": T, "x": X}
READ = {
    "sizes that fit": ("", lambda: np.savez("f", u=U, dt=GRID.dt, dx=GRID.dx, nt=24, T=0.25)),
    "paths last": ("--replicate 2", lambda: np.savez("f", u=np.dstack([U**2, U, -U]), **AXES)),
    "a struct": ("", lambda: savemat("f.mat", {"run": {"sol": {"u": U.T, **AXES}, "by": "me"}})),
    "snapshots": ("", lambda: hdf5({f"u/{n}": row for n, row in enumerate(U)} | AXES)),
    "named snapshots": (
        "",
        lambda: np.savez("f", **{f"u_{n:03}": r for n, r in enumerate(U)}, **AXES),
    ),
    "a group a step": ("", lambda: hdf5({f"step{n}/u": row for n, row in enumerate(U)} | AXES)),
    "a link": (
        "--variable u",
        lambda: hdf5({"raw/data": U, "u": h5py.SoftLink("/raw/data")} | AXES, userblock_size=2048),
    ),
}


@pytest.mark.parametrize(("flags", "write"), READ.values(), ids=READ)
def test_an_ordinary_layout_is_read(run, flags, write):
    write()
    assert run(flags)["theta"] == theta(U)


@pytest.mark.parametrize(
    ("spelling", "sep"),
    [
        ("%Y-%m-%d %H:%M:%S.%f", ","),
        ("%Y-%m-%dT%H:%M:%S.%fZ", ";"),
        ("%b %d %Y %I:%M:%S.%f %p", "\t"),
    ],
)
def test_timestamps_are_seconds(run, spelling, sep):
    stamped(spelling, sep=sep, index=False)
    Path("f").write_text("2020-03-05 12:00\n" + Path("f").read_text())
    assert run()["theta"] == theta(U, 1 / 8, 1 / 4)


def test_the_sides_of_a_mesh_that_stopped_early_are_those_of_the_whole_array(run):
    (v,) = rw.simulate(rw.Model(0.35, F=np.ones_like), rw.Mesh(32, 32, 0.5, 0.5, 0.4), seed=1)
    with netCDF4.Dataset("f", "w") as file:
        file.createDimension("a", 33), file.createDimension("b", 33)
        file.createVariable("v", "f8", ("a", "b"))[:25] = v[:25]
    expected = rw.estimate(v[:25], 0.375, 0.5, np.ones_like).theta
    assert run("--l1 0.5 --l2 0.5")["theta"] == pytest.approx(expected)
    v[25:] = 0
    np.save("g", v)
    assert "stopped early" in run("--l1 0.5 --l2 0.5", "g")
