"""The equation in the form that our own code uses.

`Model`, `Wave` and `Heat` are what users write, and what their solvers are handed. Each gives its
`Pde` as `model.pde`. There no term is ever missing, and the noise is always a `Noise`.
"""

from dataclasses import dataclass

from roughwave.solver.noise.base import Noise
from roughwave.solver.terms.term import Datum, Term


@dataclass(frozen=True, kw_only=True)
class Pde:
    """What both equations share: the right-hand side f(u) + θ F(u) Ẇ, and u at time 0."""

    noise: Noise
    theta: float
    F: Term
    drift: Term
    u0: Datum


@dataclass(frozen=True, kw_only=True)
class WavePde(Pde):
    """u_tt + γ u_t = c² u_xx + f(u) + θ F(u) Ẇ, with the damping γ and the speed c."""

    v0: Datum
    damping: float
    speed: float


@dataclass(frozen=True, kw_only=True)
class HeatPde(Pde):
    """u_t = ν u_xx + f(u) + θ F(u) Ẇ, with the diffusivity ν."""

    diffusivity: float
