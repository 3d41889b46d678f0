"""Right and wrong solvers of declared problems, as name -> (solver, kwargs).

A language model wrote and labelled these solvers without sight of the checks.
"""

from collections import namedtuple
from functools import lru_cache, partial

import numpy as np
from scipy import fft, linalg, sparse

import roughwave as rw

Problem = namedtuple("Problem", "ends domain time c gamma drift theta F u0 v0")
FIXED, FREE, JOINED = ("dirichlet",) * 2, ("neumann",) * 2, ("periodic",) * 2


def sinusoid(size, k, origin, phase, level, x):
    return level + size * np.sin(k * (x - origin) + phase)


def sine(size, k, origin=0.0, level=0.0):
    return partial(sinusoid, size, k, origin, 0.0, level)


def cosine(size, k, origin=0.0, level=0.0):
    return partial(sinusoid, size, k, origin, np.pi / 2, level)


def cubic(a, b, u):
    return u * (a + b * u * u)


def hyperbola(u):
    return np.sqrt(0.25 + u * u)


STRING = Problem(
    FIXED,
    (0.0, 1.3),
    1.17,
    1.25,
    0.0,
    None,
    0.8,
    hyperbola,
    sine(0.9, np.pi / 1.3),
    sine(1.5, 2 * np.pi / 1.3),
)
CABLE = Problem(
    FIXED,
    (-1.0, 1.5),
    2.0,
    1.5,
    1.1,
    partial(np.multiply, -2.0),
    0.6,
    np.ones_like,
    sine(0.7, 2 * np.pi / 2.5, -1.0),
    sine(-1.2, np.pi / 2.5, -1.0),
)
ROD = Problem(
    FREE,
    (-0.4, 1.7),
    2.1,
    0.8,
    0.6,
    sine(-1.0, 1.0),
    0.7,
    np.tanh,
    cosine(0.8, np.pi / 2.1, -0.4, 0.5),
    cosine(0.6, 2 * np.pi / 2.1, -0.4, 0.2),
)
PIPE = Problem(
    FREE,
    (2.0, 2.9),
    1.8,
    0.6,
    0.0,
    None,
    0.35,
    np.ones_like,
    cosine(0.5, 2 * np.pi / 0.9, 2.0),
    cosine(0.7, np.pi / 0.9, 2.0, -0.3),
)
RING = Problem(
    JOINED,
    (0.0, 2 * np.pi),
    2.5,
    1.7,
    0.0,
    partial(cubic, 1.0, -1.0),
    0.5,
    np.sin,
    sine(0.8, 1.0, 0.4, 0.3),
    cosine(0.9, 2.0),
)
LOOP = Problem(
    JOINED,
    (-0.7, 0.8),
    1.35,
    1.0,
    0.45,
    partial(np.subtract, 0.5),
    1.2,
    np.cos,
    sine(0.6, 2 * np.pi / 1.5, 0.1),
    cosine(1.0, 4 * np.pi / 1.5, 0.0, 0.4),
)


def pinned(p, u):
    for end in (0, -1):
        if p.ends[end] == "dirichlet":
            u[end] = 0.0
    return u


def start(p, grid):
    return pinned(p, p.u0(grid.x)), pinned(p, p.v0(grid.x))


def force(p, u):
    return 0.0 if p.drift is None else p.drift(u)


def kick(p, grid, u, row):
    return p.F(u) * row * (p.theta / grid.dx)


def per_full_cell(p, dW):
    return dW if p.ends == JOINED else dW * np.r_[2.0, np.ones(dW.shape[1] - 2), 2.0]


def three_point(p, u):
    d = np.correlate(u, [1.0, -2.0, 1.0], "full")[1:-1]
    d[0] += u[-1] if p.ends == JOINED else u[1]
    d[-1] += u[0] if p.ends == JOINED else u[-2]
    return d


def five_point(p, u):
    return np.correlate(np.concatenate((u[-2:], u, u[:2])), [-1, 16, -30, 16, -1.0]) / 12


def acceleration(p, grid, u, stencil=three_point):
    return (p.c / grid.dx) ** 2 * stencil(p, u) + force(p, u)


def wall_matrix(p, nx, diagonal, beside):
    """A solver for a symmetric tridiagonal matrix whose rows at the walls are halved."""
    d, e = np.full(nx, diagonal), np.full(nx - 1, beside)
    d[[0, -1]] /= 2
    if p.ends == FIXED:
        e[[0, -1]] = 0.0
    d, e, _ = linalg.lapack.dpttrf(d, e)
    return lambda b: linalg.lapack.dpttrs(d, e, pinned(p, b))[0]


def leapfrog(p, model, grid, dW, stencil=three_point, first=1.0, copy_walls=False):
    dt, g, dW = grid.dt, p.gamma * grid.dt / 2, per_full_cell(p, dW)
    u = np.empty((grid.nt + 1, grid.nx))
    u[0], v = start(p, grid)
    for n in range(grid.nt):
        push = dt * (dt * acceleration(p, grid, u[n], stencil) + kick(p, grid, u[n], dW[n]))
        if n == 0:
            u[1] = u[0] + first * dt * (1 - g) * v + push / 2
        else:
            u[n + 1] = (2 * u[n] - (1 - g) * u[n - 1] + push) / (1 + g)
        pinned(p, u[n + 1])
        if copy_walls:
            u[n + 1, 0], u[n + 1, -1] = u[n + 1, 1], u[n + 1, -2]
    return u


def verlet(p, model, grid, dW, argument=None):
    (u, v), dt = start(p, grid), grid.dt
    a, rows, decay = acceleration(p, grid, u), [u], np.exp(-p.gamma * dt / 2)
    for row in per_full_cell(p, dW):
        seen = u if argument is None else argument(rows)
        v = pinned(p, decay * v + dt / 2 * a + kick(p, grid, seen, row))
        u = u + dt * v
        a = acceleration(p, grid, u)
        v = decay * (v + dt / 2 * a)
        rows.append(u)
    return np.array(rows)


def staggered(p, model, grid, dW):
    (u, v), dt, widths = start(p, grid), grid.dt, grid.widths
    stress = np.r_[0.0, p.c**2 * np.diff(u) / grid.dx, 0.0]
    for n, row in enumerate(dW):
        h = dt if n else dt / 2  # the velocity lives at half steps
        gain = (h * (stress[1:] - stress[:-1]) + p.theta * p.F(u) * row) / widths
        v = pinned(p, ((1 - p.gamma * h / 2) * v + gain + h * force(p, u)) / (1 + p.gamma * h / 2))
        stress[1:-1] += p.c**2 * dt / grid.dx * (v[1:] - v[:-1])
        u += dt * v
    return u


def newmark(p, model, grid, dW):
    (u, v), dt, share = start(p, grid), grid.dt, grid.widths / grid.dx
    r = (p.c * dt / grid.dx) ** 2 / 4
    solve, rows = wall_matrix(p, grid.nx, 1 + p.gamma * dt / 2 + 2 * r, -r), [u]
    for row in dW:
        load = share * (dt * acceleration(p, grid, u + dt / 2 * v) - dt * p.gamma * v)
        change = solve(load + kick(p, grid, u, row))
        u, v = u + dt * (v + change / 2), v + change
        rows.append(u)
    return np.array(rows)


def imex_euler(p, model, grid, dW):
    (u, v), dt, share = start(p, grid), grid.dt, grid.widths / grid.dx
    r = (p.c * dt / grid.dx) ** 2
    solve = wall_matrix(p, grid.nx, 1 + p.gamma * dt + 2 * r, -r)
    for row in dW:
        v = solve(share * (v + dt * acceleration(p, grid, u)) + kick(p, grid, u, row))
        u = u + dt * v
    return u


def elements(p, model, grid, dW, lumped=False):
    (u, v), dt, dx = start(p, grid), grid.dt, grid.dx
    slope = sparse.diags([-1.0, 1.0], [0, 1], shape=(grid.nx - 1, grid.nx))
    stiffness, widths = (p.c**2 / dx * slope.T @ slope).tocsr(), grid.widths
    solve = wall_matrix(p, grid.nx, *((dx, 0.0) if lumped else (2 * dx / 3, dx / 6)))
    for n, row in enumerate(dW):
        h = dt if n else dt / 2
        load = h * (widths * force(p, u) - stiffness @ u) + p.theta * p.F(u) * row
        v = (1 - p.gamma * h) * v + solve(load)
        u = u + dt * v
    return u


def runge_kutta(p, model, grid, dW):
    def rate(y):
        return np.array([y[1], pinned(p, acceleration(p, grid, y[0]) - p.gamma * y[1])])

    y, dt = np.array(start(p, grid)), grid.dt
    for row in per_full_cell(p, dW):
        y[1] += pinned(p, kick(p, grid, y[0], row))
        k1 = rate(y)
        k2 = rate(y + dt / 2 * k1)
        k3 = rate(y + dt / 2 * k2)
        y = y + dt / 6 * (k1 + 2 * (k2 + k3) + rate(y + dt * k3))
    return y[0]


def modes(p, model, grid, dW):
    """Each damped mode moves exactly; the drift and the noise are impulses between the moves."""
    dt, k, inner = grid.dt, np.pi / (p.domain[1] - p.domain[0]) * np.arange(grid.nx), slice(None)
    if p.ends == JOINED:
        k, forth, back = 2 * k[: grid.nx // 2 + 1], fft.rfft, partial(fft.irfft, n=grid.nx)
    elif p.ends == FREE:
        forth, back = partial(fft.dct, type=1), partial(fft.idct, type=1)
    else:
        inner = slice(1, -1)
        k, forth, back = k[inner], partial(fft.dst, type=1), partial(fft.idst, type=1)
    g, square = p.gamma / 2, (p.c * k) ** 2
    angle, decay = dt * np.emath.sqrt(square - g * g), np.exp(-g * dt)
    cos, sin = decay * np.cos(angle).real, decay * dt * np.sinc(angle / np.pi).real
    aa, ba, bb = cos + g * sin, -square * sin, cos - g * sin
    u = np.zeros((grid.nt + 1, grid.nx))
    u[0], v = start(p, grid)
    a, b = forth(u[0, inner]), forth(v[inner])
    for n, row in enumerate(per_full_cell(p, dW)):
        b = b + forth((kick(p, grid, u[n], row) + (dt if n else dt / 2) * force(p, u[n]))[inner])
        a, b = aa * a + sin * b, ba * a + bb * b
        u[n + 1, inner] = back(a)
    return u


def initial_row(rows):
    return rows[0]


def displacement_since_start(rows):
    return rows[-1] - rows[0]


def misfed(p, model, grid, dW, change):
    return leapfrog(p, model, grid, change(grid, dW))


def mirrored(grid, dW):
    return dW[:, ::-1]


def even_rows_twice(grid, dW):
    return dW[np.arange(grid.nt) // 2 * 2]


def times_dx(grid, dW):
    return dW * grid.dx


def case(scheme, p, courant, slip=None, hurst=0.35, **options):
    """The problem is declared as `p`, but the solver has `slip` written into it instead."""
    model = rw.Model(
        hurst, p.theta, p.F, u0=p.u0, v0=p.v0, drift=p.drift, damping=p.gamma, speed=p.c
    )
    kwargs = {
        "model": model,
        "boundary": p.ends[0],
        "domain": p.domain,
        "time": p.time,
        "courant": courant,
    }
    return partial(scheme, p._replace(**(slip or {})), **options), kwargs


RIGHT = {
    "leapfrog_string": case(leapfrog, STRING, 0.9),
    "leapfrog_first_order_walls_rod": case(leapfrog, ROD, 0.8, copy_walls=True),
    "leapfrog_fourth_order_ring": case(leapfrog, RING, 0.7, stencil=five_point),
    "verlet_split_damping_loop": case(verlet, LOOP, 0.9),
    "staggered_pipe": case(staggered, PIPE, 0.75),
    "newmark_cable": case(newmark, CABLE, 1.5),
    "newmark_rod": case(newmark, ROD, 1.0),
    "imex_euler_string": case(imex_euler, STRING, 0.5),
    "consistent_elements_rod": case(elements, ROD, 0.5),
    "lumped_elements_cable": case(elements, CABLE, 0.8, lumped=True),
    "runge_kutta_pipe": case(runge_kutta, PIPE, 1.0),
    "sine_trigonometric_string": case(modes, STRING, 0.9),
    "cosine_splitting_rod": case(modes, ROD, 0.8),
    "fourier_exponential_loop": case(modes, LOOP, 0.6),
}
WRONG = {
    "speed_1_percent_high": case(leapfrog, STRING, 0.9, {"c": 1.2625}),
    "speed_not_squared": case(staggered, ROD, 0.75, {"c": 0.8**0.5}),
    "theta_3_percent_low": case(newmark, CABLE, 1.0, {"theta": 0.582}),
    "theta_8_percent_high": case(verlet, RING, 0.8, {"theta": 0.54}),
    "damping_5_percent_high": case(elements, ROD, 0.5, {"gamma": 0.63}),
    "damping_sign": case(verlet, LOOP, 0.9, {"gamma": -0.45}),
    "drift_4_percent_low": case(imex_euler, CABLE, 0.5, {"drift": partial(np.multiply, -1.92)}),
    "cubic_term_10_percent_high": case(modes, RING, 0.8, {"drift": partial(cubic, 1.0, -1.1)}),
    "sine_drift_linearised": case(leapfrog, ROD, 0.8, {"drift": np.negative}),
    "noise_sign": case(staggered, PIPE, 0.75, {"theta": -0.35}),
    "right_wall_free": case(verlet, CABLE, 0.8, {"ends": ("dirichlet", "neumann")}),
    "left_wall_fixed": case(leapfrog, PIPE, 0.9, {"ends": ("dirichlet", "neumann")}),
    "walls_instead_of_periodic": case(leapfrog, LOOP, 0.5, {"ends": FREE}),
    "wavenumbers_for_length_6": case(modes, RING, 0.8, {"domain": (0.0, 6.0)}),
    "dW_mirrored_in_space": case(misfed, STRING, 0.9, change=mirrored),
    "dW_even_rows_twice": case(misfed, ROD, 0.8, change=even_rows_twice),
    "dW_not_divided_by_dx": case(misfed, LOOP, 0.9, change=times_dx),
    "F_frozen_at_u0": case(verlet, STRING, 0.8, argument=initial_row),
    "F_of_u_minus_u0": case(verlet, LOOP, 0.9, argument=displacement_since_start),
    "first_step_halves_v0": case(leapfrog, CABLE, 0.8, first=0.5),
}


def circulant(grid, rng, hurst=0.35):
    """For fixed walls only, where the half cells play no part."""
    size = fft.next_fast_len(grid.nx)
    lag = np.r_[: size + 1, size - 1 : 0 : -1]
    row = ((lag + 1) ** (2 * hurst) + abs(lag - 1) ** (2 * hurst)) / 2 - lag ** (2 * hurst)
    scale = np.sqrt(fft.fft(row).real / lag.size * grid.dt) * grid.dx**hurst
    normal = rng.standard_normal(((grid.nt + 1) // 2, 2 * lag.size)).view(complex)
    z = fft.fft(scale * normal)[:, : grid.nx]
    return np.concatenate((z.real, z.imag))[: grid.nt]


@lru_cache(maxsize=8)
def cell_factor(nx, hurst):
    edges = np.clip(np.arange(nx + 1) - 0.5, 0, nx - 1)
    variogram = abs(edges[:, None] - edges) ** (2 * hurst)
    return np.linalg.cholesky(-np.diff(np.diff(variogram, axis=0), axis=1) / 2)


def cholesky(grid, rng, hurst=0.35):
    factor = np.sqrt(grid.dt) * grid.dx**hurst * cell_factor(grid.nx, hurst)
    return rng.standard_normal((grid.nt, grid.nx)) @ factor.T


def cells(grid, rng, dt_power=0.5, dx_power=0.5):
    return rng.standard_normal((grid.nt, grid.nx)) * grid.dt**dt_power * grid.widths**dx_power


def sine_series(grid, rng, norm=2.0):
    brownian = np.sqrt(grid.dt) * rng.standard_normal((grid.nt, grid.nx - 2))
    sums = fft.dst(brownian, type=1) / 2  # SciPy's transform is twice the sum of the sines
    return np.pad(np.sqrt(norm / (grid.intervals * grid.dx)) * grid.dx * sums, ((0, 0), (1, 1)))


def rows_reused(grid, rng):
    return even_rows_twice(grid, circulant(grid, rng))


def seeded_inside(grid, rng):
    return cells(grid, np.random.default_rng(42))


def drawing(solver, draw, model, grid, rng):
    return solver(model, grid, draw(grid, rng))


def own(scheme, p, courant, declared_hurst, draw, slip=None, **options):
    solver, kwargs = case(scheme, p, courant, slip, declared_hurst)
    return partial(drawing, solver, partial(draw, **options)), {**kwargs, "own_noise": True}


OWN_RIGHT = {
    "circulant_leapfrog_string": own(leapfrog, STRING, 0.9, 0.35, circulant),
    "cholesky_staggered_pipe": own(staggered, PIPE, 0.75, 0.35, cholesky),
    "white_cells_verlet_loop": own(verlet, LOOP, 0.9, 0.5, cells),
    "white_sine_series_newmark_cable": own(newmark, CABLE, 1.0, 0.5, sine_series),
}
OWN_WRONG = {
    "sine_series_missing_sqrt_2": own(newmark, CABLE, 1.0, 0.5, sine_series, norm=1.0),
    "cells_missing_sqrt_dx": own(staggered, PIPE, 0.75, 0.5, cells, dx_power=0.0),
    "dt_for_sqrt_dt": own(verlet, LOOP, 0.9, 0.5, cells, dt_power=1.0),
    "amplitude_10_percent_high": own(leapfrog, CABLE, 0.8, 0.35, circulant, {"theta": 0.66}),
    "hurst_0.45_for_0.35": own(leapfrog, STRING, 0.9, 0.35, circulant, hurst=0.45),
    "independent_cells_for_hurst_0.35": own(leapfrog, ROD, 0.8, 0.35, cells, dx_power=0.35),
    "rows_reused": own(verlet, STRING, 0.8, 0.35, rows_reused),
    "seed_fixed_inside": own(verlet, RING, 0.8, 0.5, seeded_inside),
}
