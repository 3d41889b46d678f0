"""Jobs of `roughwave simulate` that are drawn at random, and the exact moments of linear ones."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from tests.solver.exact_moments import Interval, heat_response, wave_responses

MODES = 40_000


class Draws:
    def __init__(self, seed):
        self._rng = np.random.default_rng(seed)

    def decades(self, low, high):
        """A number of three digits, whose logarithm is uniform."""
        return float(f"{np.exp(self._rng.uniform(np.log(low), np.log(high))):.3g}")

    def one_of(self, *choices):
        return choices[self._rng.integers(len(choices))]


@dataclass
class Job:
    flags: dict
    exact: object = None  # gives `exact_moments`, if they are known

    def words(self):
        return [f"--{name}={value}" for name, value in self.flags.items() if value is not None]


def drawn_job(seed):
    """Every scale spans decades. Rates and θ are drawn relative to the job's own time and size."""
    draw = Draws(seed)
    is_heat, is_linear = draw.one_of(True, False), draw.one_of(True, True, False, False, False)
    ends = ("dirichlet", "neumann", "periodic")
    boundary = draw.one_of(*ends) if is_heat or is_linear else draw.one_of(*ends, None, "mesh")
    cells, nt, dx = draw.one_of(4, 8, 15, 32, 64), draw.one_of(1, 2, 5, 16), draw.decades(1e-3, 10)
    length, flags = cells * dx, {"equation": "heat" if is_heat else "wave"}
    if is_heat:
        flags["diffusivity"] = nu = draw.decades(1e-3, 1e2)
        dt = draw.decades(1e-2, 1e2) * dx**2 / nu
        spread = min((nu * nt * dt) ** 0.5, length)
    else:
        flags["speed"] = speed = 1 if boundary == "mesh" else draw.decades(1e-2, 1e2)
        dt = draw.one_of(0.5, 1, 1, 2) * dx / speed
        spread = speed * nt * dt
    duration = nt * dt
    if boundary == "mesh":
        side, t0 = min(cells, 8), 2 * nt * dx / 2**0.5  # a time of every lattice
        flags |= {"n1": side, "n2": side, "l1": side * dx, "l2": side * dx, "t0": t0}
        spread = duration = t0 + 2**0.5 * side * dx
    else:
        points = cells if boundary == "periodic" else cells + 1
        flags |= {"nt": nt, "nx": points, "dt": dt, "dx": dx, "boundary": boundary}

    # How far a unit of force moves u, and with it the size of u's noise for θ F = 1.
    response = duration if is_heat else duration**2
    noise, intensity, eigenvalues = drawn_noise(draw, boundary, length, spread, is_linear)
    size = response * (intensity / duration) ** 0.5
    flags |= noise | {"theta": float(f"{draw.decades(1e-2, 3) / size:.3g}")}
    flags["u0"], u0 = drawn_datum(draw, length, 1)
    v0 = None
    if not is_heat:
        flags["v0"], v0 = drawn_datum(draw, length, 1 / duration)
        flags["damping"] = draw.one_of(0, draw.decades(0.1, 300)) / duration
    rate = draw.decades(0.1, 30 if is_heat else 1000) / response
    slope = draw.one_of(0, -rate, -rate, min(rate, 3 / response))
    if is_linear:
        flags |= {"F": 1, "drift": f"{slope}*u"}
        return Job(flags, partial(exact_moments, flags, eigenvalues, slope, u0, v0))
    flags["F"] = draw.one_of("1", "u", "tanh(u)", "cos(u)", "1+u/2", "1+sin(2*u)", "sqrt(1+u^2)")
    drift = draw.one_of("0", "0", "-u", "-sin(u)", "u-u^3", "-tanh(u)", "1-u*abs(u)")
    return Job(flags | {"drift": "0" if drift == "0" else f"{rate}*({drift})"})


def drawn_noise(draw, boundary, length, spread, needs_modes):
    """Draw a noise: its flag, its variance averaged over `spread`, and q(k) if it has modes."""
    kinds = ["white", "power", "cut off", "band"] if boundary not in (None, "mesh") else ["white"]
    if not needs_modes:
        kinds += ["fractional"] * 3  # a kind that is listed more often is drawn more often
        if boundary != "mesh":
            kinds += ["covariance"] * 2
    kind = draw.one_of(*kinds)
    if kind == "fractional":
        hurst = round(0.25 + draw.decades(0.005, 0.7), 3)
        return {"hurst": hurst}, spread ** (2 * hurst - 2), None
    if kind == "covariance":
        reach = length * draw.decades(1e-6, 3)
        formula = draw.one_of(f"exp(-r/{reach})", f"exp(-(r/{min(reach, length / 10)})^2)", "1")
        return {"covariance": formula}, 1 if formula == "1" else min(1, 2 * reach / spread), None
    if kind == "white":
        return {"hurst": 0.5}, 1 / spread, np.ones_like
    power, last = draw.decades(0.1, 4), round(draw.decades(1, 10_000))
    formula, q = {
        "power": (f"(1+k)^-{power}", lambda k: (1.0 + k) ** -power),
        "cut off": (f"k<={last}", lambda k: k <= last),
        "band": (f"abs(k-{last})<=2", lambda k: np.abs(k - last) <= 2),
    }[kind]
    k = np.arange(MODES)
    intensity = np.sum(q(k) / (1 + (np.pi * k * spread / length) ** 2)) / length
    return {"eigenvalues": formula}, intensity, q


def drawn_datum(draw, length, size):
    """Draw a box as a datum: its formula, and its height and ends. A narrow one is high."""
    if draw.one_of(True, False, False):
        return "0", (0, 0, 0)
    if draw.one_of(True, False):
        return f"{size}", (size, 0, length)
    middle, half = length * draw.one_of(0.37, 0.52), length * draw.decades(1e-4, 0.3) / 2
    height = size * min(length / half / 2, draw.one_of(1, 30))
    return f"{height}*(abs(x-{middle})<{half})", (height, middle - half, middle + half)


def exact_moments(flags, eigenvalues, slope, u0, v0):
    """The mean (time, x); and for each time the means over x of u², Var u and the increments."""
    boundary, dt, theta = flags["boundary"], flags["dt"], flags["theta"]
    x = flags["dx"] * np.arange(flags["nx"])
    cells = flags["nx"] if boundary == "periodic" else flags["nx"] - 1
    interval = Interval(flags["dx"] * cells, boundary)
    k, w, _, _ = interval.modes(MODES)
    shapes, q = interval.shapes(MODES, x), theta**2 * eigenvalues(k.astype(float))
    if v0 is None:
        kick = displacement = heat_response(w, flags["diffusivity"], slope)
        v0, smoothing = (0, 0, 0), 1
    else:
        terms = flags["nt"] * dt, flags["speed"], flags["damping"], slope
        kick, displacement = wave_responses(w, *terms)
        smoothing = np.exp(-36 * (k / k[-1]) ** 8)  # or the sum would ring at a jump
    data = [height * interval.box(MODES, *ends) * smoothing for height, *ends in (u0, v0)]
    first = u0[0] * ((u0[1] <= x) & (x <= u0[2] * (1 + 1e-12)))
    if boundary == "dirichlet":
        first[[0, -1]] = 0
    at_points, across = (shapes**2).mean(axis=1), (np.diff(shapes) ** 2).mean(axis=1)
    means, squares = [first], []
    for t in dt * np.arange(1, flags["nt"] + 1):
        means.append(mean := (displacement(t) * data[0] + kick(t) * data[1]) @ shapes)
        variances = q * kick.squares(t)
        since = q * (kick.squares(dt) + kick.increment(dt).squares(t - dt))
        variance = variances @ at_points
        in_space = variances @ across + np.mean(np.diff(mean) ** 2)
        in_time = since @ at_points + np.mean((mean - means[-2]) ** 2)
        squares.append([np.mean(mean**2) + variance, variance, in_space, in_time])
    return np.array(means[1:]), np.array(squares)
