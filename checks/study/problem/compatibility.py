"""Whether the initial data keep the boundary condition.

Data that break it give a solution with a jump or a kink. Right schemes then show a lower order
without noise, so the user is told.
"""

import numpy as np

from roughwave.checks.study.problem.ladder import Domain
from roughwave.solver.arrays import Array
from roughwave.solver.pde import Pde

_INTERVALS = 1000  # on which a datum is sampled
_HARMLESS_DEFECT = 1e-4  # of the datum's size. A smaller jump at a wall does not lower an order
_FAULTS = {
    "dirichlet": "is not 0 at a wall",
    "neumann": "has a slope at a wall",
    "periodic": "differs between the two ends",
}


def incompatibility(pde: Pde, domain: Domain) -> str | None:
    """Say how the first such datum breaks the boundary condition. Give None if all keep it."""
    if domain.boundary is None:
        return None
    x = domain.left + domain.length * np.linspace(0, 1, _INTERVALS + 1)
    for datum in pde.data:
        values = datum(x)
        if _defect(values, domain.boundary) > _HARMLESS_DEFECT * np.abs(values).max():
            return f"{datum.name} {_FAULTS[domain.boundary]}"
    return None


def _defect(u: Array, boundary: str) -> float:
    """Measure by how much evenly spaced values break the boundary condition, in units of u."""
    if boundary == "dirichlet":
        return float(np.abs(u[[0, -1]]).max())
    if boundary == "periodic":
        return float(abs(u[0] - u[-1]))
    # −3u₀ + 4u₁ − u₂ is 2·dx·u_x, to second order. Ten times that is the change which the slope at
    # the wall makes over 2% of the domain.
    inwards = np.array([u[:3], u[::-1][:3]])
    return float(np.abs(10 * inwards @ [-3, 4, -1]).max())
