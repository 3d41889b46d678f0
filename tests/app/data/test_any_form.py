"""A random field, in a random form, gives the θ of the array itself or a refusal."""

import gzip
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.io import savemat

import roughwave as rw
from roughwave.data.matrix import Choices
from roughwave.data.observation import Geometry, observe

_CASES = 12  # for each format
_HURST = 0.35


@dataclass
class Saved:
    """What is to be written: the field's two axes by name, and perhaps steps and a second field."""

    u: np.ndarray
    axes: dict[str, np.ndarray]
    steps: dict[str, float]
    other: bool
    rng: np.random.Generator

    @property
    def frame(self):
        return pd.DataFrame(self.u, *(pd.Index(v, name=k) for k, v in self.axes.items()))

    @property
    def points(self):
        points = self.frame.stack().rename("u").reset_index()
        points = points[self.rng.permutation(points.columns)]
        return points.sample(frac=1, random_state=self.rng) if self.rng.random() < 0.5 else points

    @property
    def arrays(self):
        meshes = dict(zip(self.axes, np.meshgrid(*self.axes.values(), indexing="ij"), strict=True))
        return {"u": self.u} | (meshes if self.rng.random() < 0.3 else self.axes) | self.steps

    def variables(self, pattern):
        """With a second field of the same shape, whose steps are three times as long."""
        own = self.arrays
        return own | {pattern.format(k): 3 * v for k, v in own.items() if self.other}

    def text(self, table, **options):
        sep, decimal = [(",", "."), (";", ","), ("\t", ".")][self.rng.integers(3)]
        comments = "".join(f"# {name} = {step!r}\n" for name, step in self.steps.items())
        Path("f").write_text(comments + table.to_csv(sep=sep, decimal=decimal, **options))


# Each writer returns the name for --variable, if the file may need one.
def hdf5(saved):
    with h5py.File("f", "w") as file:
        for name, values in saved.variables("other/{}").items():
            group, _, own = name.rpartition("/")
            if np.ndim(values):
                file[name] = values
            else:
                file[saved.rng.choice([f"/{group}", f"/{group}/u"])].attrs[own] = values
    return "u"


def netcdf(saved, form):
    dimensions = tuple(saved.axes) if saved.rng.random() < 0.5 else ("i", "j")
    axes = {name: (d, v) for d, (name, v) in zip(dimensions, saved.axes.items(), strict=True)}
    data = xr.Dataset({"u": (dimensions, saved.u, saved.steps)}, axes)
    if saved.other:
        data = data.assign(w=(("ts", "xs"), saved.u, {"dt": 0.5}))
        data = data.assign_coords(ts=0.5 * np.arange(len(saved.u)))
    data.to_netcdf("f", format=form)
    return "u"


def octave(saved):
    with open("f", "w") as file:
        for name, values in saved.variables("{}_old").items():
            rows, columns = (matrix := np.atleast_2d(values)).shape
            header = f"name: {name}\ntype: matrix\nrows: {rows}\ncolumns: {columns}"
            np.savetxt(file, matrix, header=header)
    return "u"


def npz(saved):
    with open("f", "wb") as file:
        np.savez(file, **saved.variables("coarse_{}"))
    return "u"


def mat(saved):
    savemat("f", saved.variables("{}2"), appendmat=False, oned_as="column")
    return "u"


def xlsx(saved):
    with open("f", "wb") as file:
        table = saved.frame if saved.rng.random() < 0.8 else saved.points
        table.to_excel(file, engine="openpyxl", index=table.index.name is not None)


def vectors(saved):
    with open("f", "wb") as file:
        np.savez(file, **saved.points, **saved.steps)


FORMATS = {
    "npz": npz,
    "mat": mat,
    "octave": octave,
    "hdf5": hdf5,
    "netcdf3": lambda saved: netcdf(saved, "NETCDF3_CLASSIC"),
    "netcdf4": lambda saved: netcdf(saved, "NETCDF4"),
    "wide": lambda saved: saved.text(saved.frame),
    "long": lambda saved: saved.text(saved.points, index=False),
    "vectors": vectors,
    "xlsx": xlsx,
}


@cache
def random_field(seed):
    rng = np.random.default_rng(seed)
    nt, nx = int(rng.integers(22, 25)), int(rng.integers(23, 26))  # square now and then
    dx = rng.choice([1 / 64, 0.01, 0.3])
    grid = rw.Grid(nt, nx, dx / rng.choice([1, 2]), dx, rng.choice([0, -0.2]))
    u = rw.simulate(rw.Model(_HURST, rng.uniform(0.5, 2), F=np.ones_like), grid, seed=seed)[0]
    return u, grid, rw.estimate(u, F=np.ones_like, hurst=_HURST, dt=grid.dt, dx=grid.dx).theta


def random_form(rng, u, grid):
    """And whether that form says all that is needed."""
    values, axes, steps, clear = u, {}, {}, u.shape[0] != u.shape[1]
    for k, (names, line, step) in enumerate(
        ((["t", "time"], grid.t, grid.dt), (["x", "position"], grid.x, grid.dx))
    ):
        counts, stated = rng.random() < 0.3, rng.choice([0, 1, 0.1], p=[0.4, 0.5, 0.1])
        if counts:
            # A wrong step beside a count is a file that lies, which no reader can know.
            line, stated = np.arange(len(line)) + rng.integers(2), int(stated)
        if rng.random() < 0.2:
            line, values = line[::-1], np.flip(values, k)
        axes[str(rng.choice(names))] = line
        steps |= {f"d{names[0]}": float(stated * step)} if stated else {}
        clear &= stated == 1 or (not stated and not counts)
    if rng.random() < 0.5:
        values, axes = values.T, dict(reversed(axes.items()))
    return Saved(values, axes, steps, rng.random() < 0.5, rng), clear


@pytest.mark.parametrize("form", FORMATS)
def test_the_same_theta_or_a_refusal(form, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refusals = {}
    for seed in range(_CASES):
        rng = np.random.default_rng([seed, *form.encode()])
        u, grid, theta = random_field(seed)
        saved, clear = random_form(rng, u, grid)
        choices = Choices(FORMATS[form](saved))
        if rng.random() < 0.2:
            Path("f").write_bytes(gzip.compress(Path("f").read_bytes()))
        try:
            seen = observe(Path("f"), choices, Geometry(), "1", _HURST)
        except rw.InputError as error:
            refusals[seed] = str(error), clear and form != "xlsx"  # the workbooks state no steps
            continue
        np.testing.assert_allclose(seen.v, u, atol=1e-13, err_msg=f"seed {seed}")
        found = rw.estimate(seen.v, F=seen.F, hurst=seen.hurst, **seen.lengths)
        assert found.theta == pytest.approx(theta, rel=1e-6), seed
    assert len(refusals) < 0.9 * _CASES
    for seed, (said, needless) in refusals.items():
        assert not needless, (seed, said)
        assert any(flag in said for flag in ("--dt", "--dx", "--time-axis")), (seed, said)
