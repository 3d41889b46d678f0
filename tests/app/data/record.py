"""One small field, which the tests save in many ways."""

import numpy as np
import pandas as pd
import pytest

import roughwave as rw

GRID = rw.Grid(24, 31, 1 / 96, 1 / 48, -0.25)
T, X = GRID.t, GRID.x
U = rw.simulate(rw.Model(0.35, F=np.ones_like, u0=np.cos), GRID, seed=1)[0]
STEPS = "--dt 1/96 --dx 1/48"
WIDE = pd.DataFrame(U, pd.Index(T, name="t"), pd.Index(X, name="x"))
LONG = WIDE.stack().rename("u").reset_index()


def theta(u, dt=GRID.dt, dx=GRID.dx):
    return pytest.approx(rw.estimate(u, dt=dt, dx=dx, F=np.ones_like).theta, rel=1e-5)
