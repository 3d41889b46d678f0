"""The coefficients of u0 in the eigenfunctions of −∂², from integrals and not from values.

So a narrow bump keeps its mass and its place. Each node of a fine grid gets the mean of u0 under
its hat function. Those means have the modes of u0, times the hat's transform sinc²(kh/2).
"""

from functools import lru_cache

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError
from roughwave.solver.grid import Grid
from roughwave.solver.terms.datum import Datum
from roughwave.solver.terms.identity import Identity
from roughwave.solver.terms.quadrature import integrals

_PARTS = 8  # of a lattice's cell. A bump that is narrower than one then widens by under 1%
_MOST_PARTS = 1 << 19  # in all, unless the lattice itself is finer
_BESIDE = 1e-12  # of the interval's length


def modes_of(u0: Datum, lattice: Grid) -> Array:
    """Give the coefficients of u0. There are at least as many as the lattice has modes."""
    if u0.function is None:
        return np.zeros(lattice.nx)
    parts = max(1, min(_PARTS, _MOST_PARTS // lattice.cells))
    identity = Identity.on_interval(u0.name, u0.function, lattice.left, lattice.right)
    return _modes(identity, lattice.divided(parts * lattice.cells, "nodes"))


@lru_cache(maxsize=16)
@np.errstate(all="ignore")
def _modes(identity: Identity, nodes: Grid) -> Array:
    u0, left, right, h = Datum("u0", identity.function), nodes.left, nodes.right, nodes.dx

    def value(x: Array) -> Array:
        """Where u0 is undefined at a single point, as sin(x)/x is, its value just beside that."""
        values = u0(x)
        if (is_undefined := ~np.isfinite(values)).any():
            inward = np.where(x[is_undefined] < (left + right) / 2, 1, -1)
            values[is_undefined] = u0(x[is_undefined] + inward * _BESIDE * (right - left))
        return values

    offsets, features = h * np.arange(nodes.cells + 1), u0.scan(left, right).features
    cells = left + offsets[:-1], left + offsets[1:], features
    masses = integrals("u0", value, *cells)
    moments = integrals("u0", lambda x: (x - left) * value(x), *cells) - offsets[:-1] * masses
    if not np.isfinite(masses + moments).all():
        raise not_finite(left, right)

    # Each cell's mass is shared between its two nodes, so that its centre of mass stays.
    shares = np.append(masses - moments / h, 0) + np.append(0, moments / h)
    if nodes.boundary == "periodic":
        shares = np.append(shares[0] + shares[-1], shares[1:-1])
    hat = np.sinc(nodes.wavenumbers * h / (2 * np.pi)) ** 2
    return np.asarray(nodes.to_modes(shares / nodes.widths) / hat)


def not_finite(left: float, right: float) -> InputError:
    return InputError(
        f"u0 is NaN or infinite somewhere in [{left:.4g}, {right:.4g}]. The initial data must be "
        "finite there."
    )
