"""Whether a lattice is fine enough for the `corrected` scheme near H = ¼.

There the kicks carry most of the variance, and they make u grow at a rate that the lattice must
resolve. The rule is that of F(u) = L·u, where L is the typical slope of F on the values of u.
"""

import math

import numpy as np

from roughwave.solver.grid import Grid
from roughwave.solver.model import Model
from roughwave.solver.noise.base import Noise
from roughwave.solver.terms.calls import evaluate
from roughwave.solver.wave.cone import Cone
from roughwave.solver.wave.correction import NEAR_QUARTER, lost_variances

MOST_ERROR = 0.1  # of Var u
_POINTS = 257


def steps_needed(model: Model, cone: Cone) -> float:
    """Up to the cone's last level."""
    if model.hurst >= NEAR_QUARTER:
        return 0.0
    reach = cone.levels * cone.step
    time = reach / model.speed
    strength = model.theta / model.speed * time**0.5 * reach**model.hurst
    if isinstance(model.noise, Noise):
        lattice = Grid(1, cone.width, 1, cone.step, 0, cone.boundary, "centres")
        strength *= model.noise.deviation(lattice) / cone.step**model.hurst
    x = cone.left + cone.step * np.linspace(0, cone.width, _POINTS)
    with np.errstate(all="ignore"):
        u0, v0 = (evaluate(name, getattr(model, name) or np.zeros_like, x) for name in ("u0", "v0"))
        free = np.append(u0, u0 + v0 * min(time, np.ptp(x) / model.speed))
        spread = strength * np.abs(evaluate("F", model.F, free)).max()  # about two deviations of u
        u = np.linspace(free.min() - spread, free.max() + spread, _POINTS)
        slopes = np.diff(evaluate("F", model.F, u)) / np.diff(u)
    slopes = slopes[np.isfinite(slopes)]  # the stepping reports what is not finite
    slope = math.hypot(*slopes) / math.sqrt(slopes.size or 1)
    return linear_steps_needed(model.hurst, min(strength * slope, 1e30))


def linear_steps_needed(hurst: float, theta: float) -> float:
    """For F(u) = u up to t = 1. The two terms are fitted to the scheme's own recurrence: the error
    from the growth of u, and that of the first steps, in which u is not yet rough."""
    white = theta**2 * lost_variances(hurst)[0]
    rate = (theta**2 * white) ** 0.25
    return max(rate**2 * (0.22 + rate / 30), 0.8 * white / (white + 8)) / MOST_ERROR
