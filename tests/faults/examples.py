"""The example grid solvers, with their Courant numbers and their orders in units of H."""

import runpy
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "examples"
_more = runpy.run_path(str(FOLDER / "grid_schemes.py"))

leapfrog = runpy.run_path(str(FOLDER / "leapfrog.py"))["solve"]
chessboard = _more["chessboard"]

SCHEMES = {
    "split_leapfrog": (_more["split_leapfrog"], 1.0, 1),
    "spectral": (_more["spectral"], 0.5, 1),
    "leapfrog": (leapfrog, 0.5, 2 / 3),
    "trigonometric": (_more["trigonometric"], 0.5, 2 / 3),
    "crank_nicolson": (_more["crank_nicolson"], 0.5, 2 / 3),
    "backward_euler": (_more["backward_euler"], 0.5, 1 / 2),
}
