"""Wrong grid solvers, written beside the checks. Each is leapfrog with one fault."""

from dataclasses import dataclass, replace

import numpy as np

from tests.faults.examples import SCHEMES, chessboard, leapfrog

spectral = SCHEMES["spectral"][0]


@dataclass(frozen=True)
class Equation:
    """mass · u_tt + damping · u_t + spring · u = speed² u_xx + viscosity · u_xxt + amplitude · …"""

    amplitude: float = 1
    speed: float = 1
    mass: float = 1
    damping: float = 0
    spring: float = 0
    viscosity: float = 0
    u0: float = 1
    v0: float = 1
    ahead: float = 0  # F sees this share of its own kick
    precision: type = np.float64

    def __call__(self, model, grid, dW):
        def u_xx(w):
            return (np.roll(w, 1) - 2 * w + np.roll(w, -1)) / grid.dx**2

        u = np.empty((grid.nt + 1, grid.nx), self.precision)
        u[0], v = self.u0 * model.u0(grid.x), self.v0 * model.v0(grid.x)
        for n, row in enumerate(self.amplitude * model.theta * dW / grid.dx):
            force = self.speed**2 * u_xx(u[n]) - self.spring * u[n] - self.damping * v
            force += self.viscosity * u_xx(v) if self.viscosity else 0
            kick = model.F(u[n]) * row
            if self.ahead:
                kick = model.F(u[n] + self.ahead * grid.dt * kick) * row
            v = (v + (grid.dt * force + kick) / self.mass).astype(self.precision)
            u[n + 1] = u[n] + grid.dt * v
        return u


def with_noise(change, solver=leapfrog):
    return lambda model, grid, dW: solver(model, grid, change(dW, grid))


def with_F(change):
    return lambda model, grid, dW: leapfrog(replace(model, F=change(model)), grid, dW)


def modes_up_to(count, rest=0.0):
    def change(dW, grid):
        spectrum = np.fft.rfft(dW)
        spectrum[:, count:] *= rest
        return np.fft.irfft(spectrum, grid.nx)

    return change


def is_rough(dW):
    return np.mean(np.diff(dW, axis=0) ** 2) > np.mean(dW**2)


def explicit_euler(model, grid, dW):
    u = np.empty((grid.nt + 1, grid.nx))
    u[0], v = model.u0(grid.x), model.v0(grid.x)
    for n in range(grid.nt):
        u[n + 1] = u[n] + grid.dt * v
        u_xx = (np.roll(u[n], 1) - 2 * u[n] + np.roll(u[n], -1)) / grid.dx**2
        v = v + grid.dt * u_xx + model.theta * model.F(u[n]) * dW[n] / grid.dx
    return u


def clipped(model, grid, dW):
    bound = 4 * grid.dt**0.5 * grid.dx**model.hurst
    return leapfrog(model, grid, dW.clip(-bound, bound))


def alternate(count, size):
    return 1 + size * (-1.0) ** np.arange(count)


# name: (solver, Courant number, the check that must fail, words that its message must hold)
SMOOTH = {
    "amplitude": (Equation(amplitude=1.001), "The noise's amplitude is 0.1% too high."),
    "speed": (Equation(speed=0.999), "The wave speed is 0.1% too low."),
    "damping": (Equation(damping=0.001), "damping: the solver has u_tt + 0.001 u_t"),
    "mass_term": (Equation(spring=0.001), "mass term: the solver has u_tt + 0.001 u "),
    "inertia": (Equation(mass=1.001), "mass that multiplies u_tt is 0.1% too high"),
    "single_precision_speed": (Equation(speed=1.001, precision=np.float32), "wave speed is 0.1"),
    "displacement": (Equation(u0=1.001), "u0, is 0.1% too high"),
    "velocity": (Equation(v0=0.999), "v0, is 0.1% too low"),
    "viscosity": (Equation(viscosity=1e-6), "show it: small scale."),
    "few_modes": (with_noise(modes_up_to(32), spectral), "show it: short waves."),
    "weak_short_waves": (with_noise(modes_up_to(24, 0.9)), "show it: short waves."),
    "theta_inside": (
        with_F(lambda m: lambda u: m.F(m.theta * u) / m.theta),
        "F is another function",
    ),
    "F_of_abs": (with_F(lambda m: lambda u: m.F(np.abs(u))), "F is another function"),
    "F_clipped": (
        with_F(lambda m: lambda u: m.F(np.clip(u, -10, 10))),
        "in the case: large scale.",
    ),
}
ROUGH = {
    "even_rows": (with_noise(lambda dW, g: dW * alternate(g.nt, 1)[:, None]), "limit"),
    "rows_by_turns": (with_noise(lambda dW, g: dW * alternate(g.nt, 0.1)[:, None]), "limit"),
    "columns_by_turns": (with_noise(lambda dW, g: dW * alternate(g.nx, 0.03)), "limit"),
    "loud_if_rough": (with_noise(lambda dW, g: dW * (1.02 if is_rough(dW) else 1)), "linearity"),
    "modes_128": (with_noise(modes_up_to(128), spectral), "limit"),
    "modes_256": (with_noise(modes_up_to(256), spectral), "limit"),
    "clipped_at_4": (clipped, "linearity"),
    "F_after": (Equation(ahead=1), "ito"),
    "F_a_little_late": (Equation(ahead=0.1), "ito"),
}
WRONG = {
    **{name: (f, 0.5, "convergence.equation", said) for name, (f, said) in SMOOTH.items()},
    **{name: (f, 0.5, f"convergence.{check}", "") for name, (f, check) in ROUGH.items()},
    "chessboard": (chessboard, 1.0, "convergence.chessboard", "chessboard mode"),
    "past_the_limit": (leapfrog, 1.5, "convergence.stability", "Use --courant 0.5"),
    "explicit_euler": (explicit_euler, 0.25, "convergence.stability", "unstable"),
}
