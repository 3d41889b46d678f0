"""The initial data, in the form that our own code calls. A datum that was left out is 0."""

from dataclasses import dataclass, replace

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.terms.calls import Function, evaluate, line_of
from roughwave.solver.terms.quadrature import integrals
from roughwave.solver.terms.scan import Scan, scan

# A lattice resolves a datum if the broken line through its nodes leaves at most this share of the
# datum's integral of squares. A bump then has some four nodes or more.
_UNRESOLVED = 0.02


@dataclass(frozen=True)
class Datum:
    """The initial value u0(x), or the initial velocity v0(x)."""

    name: str  # for messages
    function: Function | None  # as the user gave it

    def __call__(self, x: Array) -> Array:
        if self.function is None:
            return np.zeros(x.shape)
        return evaluate(self.name, self.function, x)

    @property
    def is_zero(self) -> bool:
        """Whether the datum was left out."""
        return self.function is None

    def scan(self, left: float, right: float) -> Scan:
        """Its values on [left, right], at points that miss none of its features."""
        if self.function is None or line_of(self.function):
            ends = np.array([left, right])
            return Scan(ends, self(ends), features=np.empty(0))
        return scan(self.name, self.function, left, right)

    def integrals(self, left: Array, right: Array) -> Array:
        """Its integral over each interval [left, right]."""
        ends = np.append(left, right)
        features = self.scan(float(ends.min()), float(ends.max())).features
        return integrals(self.name, self, left, right, features)

    @np.errstate(all="ignore")
    def is_resolved(self, left: float, right: float, intervals: int) -> bool:
        """Whether its values at the ends of so many equal intervals stand for the whole of it."""
        found, nodes = self.scan(left, right), np.linspace(left, right, intervals + 1)
        if found.x.size < 2:
            return True  # it is not finite, which the solver reports
        missed = found.values - np.interp(found.x, nodes, self(nodes))
        return not replace(found, values=missed).mean_square > _UNRESOLVED * found.mean_square
