"""Solvers of declared problems, written beside the checks. They ignore `model`, as users' do."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, linalg

import roughwave as rw


def arch(x):
    return x * (2 - x)


def spring(u):
    return -2 * u


def sine(u):
    return -np.sin(u)


def cubic(u):
    return u - u * u * u


def hump(x):
    return 1.2 * np.sin(np.pi * x) ** 3


def ripple(x):
    return 0.4 + 0.7 * np.cos(2 * np.pi * (x + 0.5) / 1.5)


def swell(u):
    return 1 + np.sin(u)


def kink(x):
    return 4 * np.arctan(np.exp(x))


def drifting(x):
    return 0.6 * np.sin(2 * np.pi * x) + 0.3


def problem(boundary, domain, time, theta, F=np.ones_like, **terms):
    model = rw.Model(0.35, theta, F, **terms)
    return {"model": model, "boundary": boundary, "domain": domain, "time": time}


PROBLEMS = {
    "Klein-Gordon": problem("dirichlet", (0, 2), 1.5, 0.5, u0=arch, drift=spring, damping=0.2),
    "sine-Gordon": problem("dirichlet", (0, 1), 0.75, 0.8, u0=hump, v0=hump, drift=sine),
    "Allen-Cahn": problem(
        "neumann", (-0.5, 1), 0.75, 0.7, swell, u0=ripple, drift=cubic, damping=0.4, speed=1.5
    ),
    "Anderson": problem("periodic", (0, 1), 1.0, 0.9, np.positive, u0=drifting, v0=drifting),
    "at rest": problem("neumann", (0, np.pi), 2.0, 1.0),
    "kink": problem("neumann", (-10, 10), 5.0, 0.1, u0=kink, drift=sine),
    "misfit": problem("dirichlet", (0, 1), 2.0, 0.4, np.cos, u0=np.cos, damping=0.1),
    "no walls": problem(None, (-3, 3), 1.0, 0.6, np.cos, u0=np.sin, drift=sine),
}


@dataclass(frozen=True)
class Solver:
    """`model` and `ends` are its own. `method` names a scheme; the rest are habits or faults."""

    model: rw.Model
    ends: str | tuple[str, str] | None
    method: str = "leapfrog"
    wall: str = ""  # a first-order wall: "copy", "ghost" or "whole cell"
    rows: bool = True
    precision: type = np.float64
    stretch: float = 1  # of dx
    follow: float = 1  # 0 freezes F at u0
    ahead: float = 0  # F sees this share of its own kick
    noise: object = None  # changes dW

    def __call__(self, _, grid, dW):
        m, dx, kind = self.model, self.stretch * grid.dx, self.precision
        widths = np.full(grid.nx, dx) if self.wall == "whole cell" else self.stretch * grid.widths
        dW = self.noise(dW, grid) if self.noise else dW
        u, v = (np.asarray(f(grid.x) if f else 0 * grid.x, kind) for f in (m.u0, m.v0))
        step = getattr(self, f"_{self.method}")(grid.nx, grid.dt, dx)
        rows, first = [u], m.F(u)
        for n, row in enumerate(m.theta * dW / widths):
            kick = (first + self.follow * (m.F(u) - first) if self.follow != 1 else m.F(u)) * row
            if self.ahead:
                kick = m.F(u + self.ahead * grid.dt * kick) * row
            force = m.drift(u) if m.drift else 0 * u
            u, v = (each.astype(kind, copy=False) for each in step(u, v, force, kick, n))
            rows.append(u)
        return np.array(rows) if self.rows else u

    @property
    def _sides(self):
        return self.ends if isinstance(self.ends, tuple) else (self.ends or "periodic",) * 2

    def _hold(self, u):
        for (end, inner), side in zip(((0, 1), (-1, -2)), self._sides, strict=True):
            if side == "dirichlet" and self.wall != "ghost":
                u[end] = 0
            elif side == "neumann" and self.wall == "copy":
                u[end] = u[inner]
        return u

    def _bend(self, u):
        left, right = (u[-1], u[0]) if self._sides[0] == "periodic" else (u[1], u[-2])
        if self.wall == "ghost":
            left, right = (0, 0) if self._sides[0] == "dirichlet" else (u[0], u[-1])
        wider = np.concatenate([[left], u, [right]])
        return wider[2:] + wider[:-2] - 2 * u

    def _leapfrog(self, nx, dt, dx):
        def step(u, v, force, kick, n):
            k = dt if n else dt / 2
            push = (self.model.speed / dx) ** 2 * self._bend(self._hold(u.copy())) + force
            loss = self.model.damping * k / 2
            v = ((1 - loss) * v + k * push + kick) / (1 + loss)
            return self._hold(u + dt * v), v

        return step

    def _implicit(self, nx, dt, dx, weight, mass):
        """The θ-method between walls. `mass` is the mass matrix's off-diagonal entry."""
        c2, inertia = (self.model.speed / dx) ** 2, 1 + weight * dt * self.model.damping
        off = inertia * mass - (weight * dt) ** 2 * c2
        bands = np.array([np.full(nx, off), np.full(nx, inertia - 2 * off), np.full(nx, off)])
        bands[0, 1] = bands[2, -2] = 2 * off * (self.ends == "neumann")

        def step(u, v, force, kick, n):
            u, moving = self._hold(u.copy()), self._hold(v + weight * dt * force)
            load = moving + mass * self._bend(moving) + weight * (dt * c2 * self._bend(u) + kick)
            mean = linalg.solve_banded((1, 1), bands, self._hold(load), check_finite=False)
            return u + dt * mean, v + (mean - v) / weight

        return step

    def _elements(self, *sizes):
        return self._implicit(*sizes, weight=0.5, mass=1 / 6)

    def _backward_euler(self, *sizes):
        return self._implicit(*sizes, weight=1, mass=0)

    def _modes(self, nx, dt, dx):
        """Each mode turns exactly, after the kick."""
        to, back, k = {
            "dirichlet": (
                lambda a: fft.dst(a[1:-1], 1),
                lambda a: np.pad(fft.idst(a, 1), 1),
                np.arange(1, nx - 1) / (nx - 1),
            ),
            "neumann": (lambda a: fft.dct(a, 1), lambda a: fft.idct(a, 1), np.linspace(0, 1, nx)),
            "periodic": (fft.rfft, lambda a: fft.irfft(a, nx), 2 * fft.rfftfreq(nx)),
        }[self._sides[0]]
        turn = np.pi * k * self.model.speed * dt / dx
        cos, sin_over = np.cos(turn), dt * np.sinc(turn / np.pi)

        def step(u, v, force, kick, n):
            a, b = to(u), to(v * np.exp(-self.model.damping * dt) + dt * force + kick)
            return back(cos * a + sin_over * b), back(cos * b - (turn / dt) ** 2 * sin_over * a)

        return step


def case(name, courant=0.5, terms=(), **habits):
    """A solver and the arguments of `converge`. `terms` are those that the solver has wrong."""
    declared = PROBLEMS[name]
    own = {"model": replace(declared["model"], **dict(terms)), "ends": declared["boundary"]}
    return Solver(**own | habits), declared | {"courant": courant}


@dataclass(frozen=True)
class Times:
    factor: float
    function: object

    def __call__(self, values):
        return self.factor * self.function(values)


def by_turns(axis, size):
    def change(dW, grid):
        signs = (-1.0) ** np.arange(dW.shape[axis])
        return dW * (1 + size * (signs if axis else signs[:, None]))

    return change


def clipped(dW, grid):
    return dW.clip(-(bound := 2.5 * grid.dt**0.5 * grid.dx**0.35), bound)


def few_modes(dW, grid):
    return fft.irfft(fft.rfft(dW)[:, :24], grid.nx)


RIGHT = {
    "leapfrog, last row": case("Klein-Gordon", rows=False),
    "elements, fixed ends": case("Klein-Gordon", 1, method="elements"),
    "sine modes": case("sine-Gordon", method="modes"),
    "backward Euler, fixed ends": case("sine-Gordon", 2, method="backward_euler"),
    "walls a cell outside": case("sine-Gordon", wall="ghost"),
    "single precision": case("sine-Gordon", 0.9, precision=np.float32),
    "leapfrog, free ends": case("Allen-Cahn"),
    "elements, free ends": case("Allen-Cahn", method="elements", rows=False),
    "backward Euler, free ends": case("Allen-Cahn", method="backward_euler"),
    "cosine modes": case("Allen-Cahn", 1, method="modes"),
    "copied end values": case("Allen-Cahn", wall="copy"),
    "whole end cells": case("at rest", wall="whole cell"),
    "walls half a cell outside": case("at rest", wall="ghost"),
    "leapfrog, periodic": case("Anderson", precision=np.float32),
    "Fourier modes": case("Anderson", method="modes"),
    "kink": case("kink", 0.75),
    "kink, backward Euler": case("kink", method="backward_euler"),
    "data that do not fit": case("misfit"),
    "data that do not fit, modes": case("misfit", method="modes", rows=False),
    "data that do not fit, backward Euler": case("misfit", method="backward_euler"),
    "no walls": case("no walls"),
}


def wrong(name, check, said, **faults):
    return *case(name, **faults), f"convergence.{check}", said


def term(name, said, method="leapfrog", **terms):
    return wrong(name, "equation", said, terms=terms.items(), method=method, rows=False)


# name: (solver, arguments, the check that must fail, words that its message must hold)
WRONG = {
    "damping": term("Klein-Gordon", "The damping is 1% too high", damping=0.202),
    "extra damping": term("sine-Gordon", "u_tt + 0.01 u_t", damping=0.01),
    "drift": term("sine-Gordon", "The drift is 1% too high", drift=Times(1.01, sine)),
    # The scheme's own error leaves this factor uncertain by 0.1%.
    "drift, first order": term(
        "Allen-Cahn", "The drift is 1.1% too low", "backward_euler", drift=Times(0.99, cubic)
    ),
    "linearised drift": term("sine-Gordon", "", drift=np.negative),
    "speed": term("Allen-Cahn", "too low: 1.485 in place of 1.5", "modes", speed=1.485),
    "speed squared": term("Allen-Cahn", "The wave speed is 50% too high", "elements", speed=2.25),
    "amplitude": term("at rest", "amplitude is 1% too high", theta=1.01),
    "u0": term("Anderson", "u0, is 1% too high", u0=Times(1.01, drifting)),
    "v0": term("sine-Gordon", "v0, is 1% too low", v0=Times(0.99, hump)),
    "u0, data that do not fit": term("misfit", "u0, is 1% too high", u0=Times(1.01, np.cos)),
    "additive": term("Allen-Cahn", "1 in place of F(u)", F=np.ones_like),
    "drift, no walls": term("no walls", "The drift is 1% too high", drift=Times(1.01, sine)),
    "free for fixed": wrong("sine-Gordon", "boundary", "has free (Neumann) ends", ends="neumann"),
    "periodic for free": wrong("at rest", "boundary", "has periodic ends", ends="periodic"),
    "fixed for periodic": wrong("Anderson", "boundary", "has fixed", ends="dirichlet"),
    "one end": wrong(
        "Allen-Cahn", "boundary", "fixed (Dirichlet) right end", ends=("neumann", "dirichlet")
    ),
    "length": wrong("Klein-Gordon", "boundary", "had the length 2.04, not 2", stretch=1.02),
    "frozen F": wrong("Allen-Cahn", "multiplicative", "does not follow u", follow=0),
    "half the feedback": wrong("Anderson", "multiplicative", "does not follow u", follow=0.5),
    "F after its kick": wrong("Allen-Cahn", "ito", "not Itô's", ahead=1),
    "F a little late": wrong("misfit", "ito", "not Itô's", ahead=0.1),
    "rows by turns": wrong("Allen-Cahn", "limit", "mooth averages", noise=by_turns(0, 0.1)),
    "columns by turns": wrong("sine-Gordon", "limit", "mooth averages", noise=by_turns(1, 0.03)),
    "clipped noise": wrong("Anderson", "limit", "mooth averages", noise=clipped),
    "few modes": wrong("sine-Gordon", "limit", "Short waves are lost", noise=few_modes),
    "chessboard": wrong("sine-Gordon", "chessboard", "chessboard mode", courant=1),
    "past the limit": wrong("Allen-Cahn", "stability", "unstable", courant=1.5),
}
