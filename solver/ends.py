"""The names of the conditions at an interval's ends, and of the ways to place points in it.

The command line reads these before it parses, so this module imports neither NumPy nor numba.
"""

from roughwave.solver.errors import InputError

WALLS = ("dirichlet", "neumann", "periodic")
POINTS = ("nodes", "interior", "centres")


def require_points(points: object, boundary: str | None) -> None:
    if points not in POINTS:
        raise InputError(f"points={points!r} is unknown. Use 'nodes', 'interior' or 'centres'.")
    if points == "interior" and boundary not in ("dirichlet", "neumann"):
        has = "a ring has none" if boundary else "no --boundary is given"
        raise InputError(
            f"--points interior leaves out the points on the walls, and {has}. Give Dirichlet or "
            "Neumann ends, or leave out --points."
        )


def boundary_named(name: object) -> str | None:
    if name is None or (isinstance(name, str) and name in WALLS):
        return name
    raise InputError(
        f"boundary={name!r} is unknown. Use 'dirichlet', 'neumann' or 'periodic', "
        "or None for the whole line."
    )
