"""The example grid solvers, with their Courant numbers and their orders in units of H."""

import runpy
from pathlib import Path

import numpy as np

import roughwave as rw

FOLDER = Path(__file__).parents[2] / "examples"
SINE_GORDON = {
    "model": rw.Model(
        0.35, 0.5, np.ones_like, lambda x: np.sin(np.pi * x), drift=lambda u: -np.sin(u)
    ),
    "boundary": "dirichlet",
    "time": 0.75,
}


SLOW_TO_SETTLE = {"crank_nicolson_load"}  # its order on a study's grids is 0.03 under its limit


def example(file, name="solve"):
    return runpy.run_path(str(FOLDER / f"{file}.py"))[name]


_more = runpy.run_path(str(FOLDER / "grid_schemes.py"))
leapfrog = example("leapfrog")
chessboard = _more["chessboard"]

SCHEMES = {
    "split_leapfrog": (_more["split_leapfrog"], 1.0, 1),
    "spectral": (_more["spectral"], 0.5, 1),
    "leapfrog": (leapfrog, 0.5, 2 / 3),
    "trigonometric": (_more["trigonometric"], 0.5, 2 / 3),
    "crank_nicolson": (_more["crank_nicolson"], 0.5, 2 / 3),
    "backward_euler": (_more["backward_euler"], 0.5, 1 / 2),
}
# The schemes of between_walls.py: the step that is refined, and the order in units of H.
ONE_STEP = [
    ("trigonometric", "time", 1),
    ("crank_nicolson", "time", 2 / 3),
    ("crank_nicolson_load", "time", 2 / 3),
    ("backward_euler", "time", 1 / 2),
    ("trigonometric", "space", 1),
    ("finite_differences", "space", 2 / 3),
]
