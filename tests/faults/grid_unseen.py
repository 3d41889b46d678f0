"""Grid solvers written, and model-labelled as right or wrong, without sight of the checks.

The checks have changed since their first run, so they are no longer unseen.
RIGHT and WRONG map a name to the solver and its Courant number.
"""

import numpy as np
from scipy import fft, linalg, ndimage

# ---------------------------------------------------------------- helpers


def start(m, g, dtype=float):
    """The output array with row 0 filled, and the initial velocity."""
    u = np.zeros((g.nt + 1, g.nx), dtype)
    u[0] = m.u0(g.x)
    return u, np.zeros(g.nx, dtype) + np.asarray(m.v0(g.x), dtype)


def kick(m, g, u, w):
    """The change of velocity that one row of noise causes."""
    return m.theta * m.F(u) * w / g.dx


def d2(u):
    """Periodic second difference."""
    return np.roll(u, 1) - 2 * u + np.roll(u, -1)


def d2_wall(u):
    """Second difference with Neumann walls half a cell outside."""
    return np.diff(u, 2, prepend=u[0], append=u[-1])


def verlet(m, g, dW, force=None, diff=d2_wall, v_scale=1.0):
    """Kick, then velocity Verlet. force(n, u, v) replaces the usual kick."""
    u, v = start(m, g)
    v *= v_scale
    r = 0.5 * g.dt / g.dx**2
    for n in range(g.nt):
        v += force(n, u[n], v) if force else kick(m, g, u[n], dW[n])
        v += r * diff(u[n])
        u[n + 1] = u[n] + g.dt * v
        v += r * diff(u[n + 1])
    return u


def modal(m, g, dW, to, back, k, lag=1.0, sine=None):
    """Exact rotation of each mode; the kick comes lag * dt before the step's end."""
    u, v = start(m, g)
    sine = sine or (lambda t: t * np.sinc(k * t / np.pi))
    c, s = np.cos(k * g.dt), sine(g.dt)
    cf, sf = np.cos(k * lag * g.dt), sine(lag * g.dt)
    a, b = to(u[0]), to(v)
    for n in range(g.nt):
        f = to(kick(m, g, u[n], dW[n]))
        a, b = c * a + s * b + sf * f, c * b - k * k * s * a + cf * f
        u[n + 1] = back(a)
    return u


def tridiagonal(n, diag, off):
    """Solver for a symmetric tridiagonal matrix with Neumann ends."""
    ab = np.array([np.full(n, off, float), np.full(n, diag, float)])
    ab[1, [0, -1]] += off
    factor = linalg.cholesky_banded(ab)
    return lambda b: linalg.cho_solve_banded((factor, False), b, check_finite=False)


def riemann(m, g, dW, slope):
    """Finite volumes for u_t -/+ u_x with no inflow; u is the time integral of their mean."""
    u, v = start(m, g)
    ux, c = np.gradient(u[0], g.dx), g.dt / g.dx
    w = np.zeros((2, g.nx + 4))  # the second row is mirrored, so that both move right
    w[:, 2:-2] = v - ux, (v + ux)[::-1]
    for n in range(g.nt):
        f = kick(m, g, u[n], dW[n])
        w[:, 2:-2] += f, f[::-1]
        d = np.diff(w)
        face = w[:, 1:-2] + 0.5 * (1 - c) * slope(d[:, :-2], d[:, 1:-1])
        old = w[:, 2:-2].copy()
        w[:, 2:-2] -= c * np.diff(face)
        both = old + w[:, 2:-2]
        u[n + 1] = u[n] + 0.25 * g.dt * (both[0] + both[1, ::-1])
    return u


def substeps(m, g, dW, count, frozen):
    """Verlet on `count` sub-steps that share the step's noise equally."""
    u, v = start(m, g)
    w, h = u[0].copy(), g.dt / count
    a = d2_wall(w) / g.dx**2
    for n in range(g.nt):
        for _ in range(count):
            v += kick(m, g, u[n] if frozen else w, dW[n]) / count + 0.5 * h * a
            w += h * v
            a = d2_wall(w) / g.dx**2
            v += 0.5 * h * a
        u[n + 1] = w
    return u


# ---------------------------------------------------------------- right


def mur_in_place(m, g, dW):
    """Three-level leapfrog, Mur absorbing ends, crude first step; overwrites dW."""
    u, v = start(m, g)
    c, old = g.dt / g.dx, u[0] - g.dt * v
    dW *= m.theta * c
    for n in range(g.nt):
        dW[n] *= m.F(u[n])
        u[n + 1] = 2 * u[n] - old + c * c * d2(u[n]) + dW[n]
        u[n + 1, [0, -1]] = u[n, [1, -2]] + (c - 1) / (c + 1) * (u[n + 1, [1, -2]] - u[n, [0, -1]])
        old = u[n]
    return u


def yee_single(m, g, dW):
    """Staggered velocity and stress, all in single precision; returns float32."""
    u, v = start(m, g, np.float32)
    dt, c = np.float32(g.dt), np.float32(g.dt / g.dx)
    s = np.zeros(g.nx + 1, np.float32)
    s[1:-1] = np.diff(u[0]) / g.dx
    v -= c / 2 * np.diff(s)
    for n, w in enumerate(dW.astype(np.float32)):
        v += c * np.diff(s) + kick(m, g, u[n], w).astype(np.float32)
        s[1:-1] += c * np.diff(v)
        u[n + 1] = u[n] + dt * v
    return u


def sine_trigonometric(m, g, dW):
    """Sine transform, exact in time, ends held at their first values by a linear lift."""
    lift = np.linspace(*(np.zeros(2) + m.u0(g.x[[0, -1]])), g.nx)
    k = np.pi * np.arange(1, g.nx + 1) / (g.nx * g.dx)
    u, v = start(m, g)
    z = fft.dst(v) + 1j * k * fft.dst(u[0] - lift)
    turn = np.exp(1j * k * g.dt)
    for n in range(g.nt):
        z = turn * (z + fft.dst(kick(m, g, u[n], dW[n])))
        u[n + 1] = lift + fft.idst(z.imag / k)
    return u


def cosine_dealiased(m, g, dW):
    """Cosine transform with the 2/3 rule and a mid-step kick, at Courant number 2."""
    keep = 2 * g.nx // 3
    k = np.pi * np.arange(keep) / (g.nx * g.dx)
    return modal(
        m,
        g,
        dW,
        lambda a: fft.dct(a, norm="ortho")[:keep],
        lambda a: fft.idct(a, n=g.nx, norm="ortho"),
        k,
        lag=0.5,
    )


def backward_euler_fem(m, g, dW):
    """Linear elements with consistent mass and backward Euler: strongly dissipative."""
    u, v = start(m, g)
    r = (g.dt / g.dx) ** 2
    solve = tridiagonal(g.nx, 2 / 3 + 2 * r, 1 / 6 - r)
    for n in range(g.nt):
        v = solve(v + d2_wall(v) / 6 + g.dt * d2_wall(u[n]) / g.dx**2 + kick(m, g, u[n], dW[n]))
        u[n + 1] = u[n] + g.dt * v
    return u


def crank_nicolson_ab2(m, g, dW):
    """Crank-Nicolson; the whole product F(u) dW is extrapolated by Adams-Bashforth."""
    u, v = start(m, g)
    r, old = (g.dt / g.dx) ** 2 / 4, 0.0
    solve = tridiagonal(g.nx, 1 + 2 * r, -r)
    for n in range(g.nt):
        f = kick(m, g, u[n], dW[n])
        mid = solve(v + 0.5 * (g.dt * d2_wall(u[n]) / g.dx**2 + 1.5 * f - 0.5 * old))
        u[n + 1], v, old = u[n] + g.dt * mid, 2 * mid - v, f
    return u


def upwind(m, g, dW):
    """First-order upwind on the Riemann invariants, with open ends."""
    return riemann(m, g, dW, lambda a, b: 0.0)


def muscl_minmod(m, g, dW):
    """MUSCL with the minmod limiter: not linear in the noise, even when F is constant."""
    return riemann(m, g, dW, lambda a, b: np.clip(a, np.minimum(b, 0), np.maximum(b, 0)))


def rk4_fourth_order(m, g, dW):
    """Periodic five-point stencil and classical RK4, the forcing frozen over each step."""
    u, v = start(m, g)
    h = g.dt

    def acc(w):
        return np.convolve(np.r_[w[-2:], w, w[:2]], [-1, 16, -30, 16, -1], "valid") / 12 / g.dx**2

    for n in range(g.nt):
        f = kick(m, g, u[n], dW[n]) / h
        a1, a2 = acc(u[n]) + f, acc(u[n] + h / 2 * v) + f
        a3 = acc(u[n] + h / 2 * (v + h / 2 * a1)) + f
        a4 = acc(u[n] + h * (v + h / 2 * a2)) + f
        u[n + 1] = u[n] + h * v + h * h / 6 * (a1 + a2 + a3)
        v = v + h / 6 * (a1 + 2 * a2 + 2 * a3 + a4)
    return u


def erratic_substeps(m, g, dW):
    """Two to four sub-steps, the number jumping with the grid; F frozen over the whole step."""
    return substeps(m, g, dW, int(g.dt / g.dx) + 1 + g.nt.bit_length() % 3, frozen=True)


def snapped_characteristics(m, g, dW):
    """D'Alembert's formula by cumulative sums, feet snapped to the nearest cell: ragged errors."""
    u, v = start(m, g)
    shift = np.floor(np.arange(g.nt + 1) * g.dt / g.dx + 0.5).astype(int)
    pad = shift[-1] + 1

    def primitive(f):
        f = np.concatenate([np.zeros(pad), f, np.zeros(pad)])
        return 0.5 * g.dx * (np.cumsum(f) - 0.5 * f)

    half, p = 0.5 * np.pad(u[0], pad, "edge"), primitive(v)
    left, right = half + p, half - p  # functions of x + t and x - t
    for n in range(g.nt):
        p = primitive(kick(m, g, u[n], dW[n]))
        left += np.roll(p, shift[n])
        right -= np.roll(p, -shift[n])
        s = shift[n + 1]
        u[n + 1] = left[pad + s : pad + s + g.nx] + right[pad - s : pad - s + g.nx]
    return u


def magic_step_filtered(m, g, dW):
    """Leapfrog at Courant number 1; a 1-2-1 filter keeps the kick off the checkerboard mode."""

    def force(n, u, v):
        f = kick(m, g, u, dW[n])
        return f + d2_wall(f) / 4

    return verlet(m, g, dW, force)


# ---------------------------------------------------------------- wrong, also with smooth forcing


def courant_not_squared(m, g, dW):
    """Uses dt/dx in place of its square, so the wave speed is wrong."""
    return verlet(m, g, dW, diff=lambda u: d2_wall(u) * g.dx / g.dt)


def half_twice(m, g, dW):
    """Puts the 1/2 of the Green's function into a difference scheme that already has it."""
    return verlet(m, g, 0.5 * dW)


def half_velocity(m, g, dW):
    """The 1/2 of the Taylor start also multiplies v0; right whenever v0 = 0."""
    return verlet(m, g, dW, v_scale=0.5)


def theta_squared(m, g, dW):
    """Applies theta both to the noise and to F; right whenever theta = 1."""
    return verlet(m, g, m.theta * dW)


def stale_coefficient(m, g, dW):
    """F(u) is computed once, before the loop; right for additive noise."""
    first = start(m, g)[0][0]
    return verlet(m, g, dW, lambda n, u, v: kick(m, g, first, dW[n]))


def sponge_everywhere(m, g, dW):
    """The sponge layer's Gaussian profile is too wide and damps the interior a little."""
    s = np.linspace(0, 1, g.nx)
    sigma = 2 * (np.exp(-((s / 0.28) ** 2)) + np.exp(-(((1 - s) / 0.28) ** 2)))
    loss = -np.expm1(-sigma * g.dt)
    return verlet(m, g, dW, lambda n, u, v: kick(m, g, u, dW[n]) - loss * v)


def zero_mode_lost(m, g, dW):
    """Guards sin(kt)/k against k = 0 with a small number, giving 0 there in place of t."""
    k = 2 * np.pi * fft.rfftfreq(g.nx, g.dx)
    return modal(
        m,
        g,
        dW,
        fft.rfft,
        lambda a: fft.irfft(a, g.nx),
        k,
        sine=lambda t: np.sin(k * t) / (k + 1e-14),
    )


def fixed_mollifier(m, g, dW):
    """Smooths the noise over 1% of the domain, a width that does not shrink with dx."""
    k = 2 * np.pi * fft.rfftfreq(g.nx)
    return verlet(m, g, fft.irfft(fft.rfft(dW) * np.exp(-0.5 * (0.01 * g.nx * k) ** 2), g.nx))


def mirrored_noise(m, g, dW):
    """Reads the noise right to left: the law is right, the path is not."""
    return verlet(m, g, dW[:, ::-1])


# ---------------------------------------------------------------- wrong only with rough noise


def heun_coefficient(m, g, dW):
    """Averages F over a predictor that has seen this step's noise: not Ito."""

    def force(n, u, v):
        f = kick(m, g, u, dW[n])
        return 0.5 * (f + kick(m, g, u + g.dt * (v + f), dW[n]))

    return verlet(m, g, dW, force)


def substeps_refresh_f(m, g, dW):
    """Splits each increment over two sub-steps and re-evaluates F between: Wong-Zakai drift."""
    return substeps(m, g, dW, 2, frozen=False)


def centred_noise(m, g, dW):
    """Centres the noise at t_n as (dW[n-1] + dW[n])/2, though F(u[n]) has seen dW[n-1]."""
    w = 0.5 * dW
    w[1:] += 0.5 * dW[:-1]
    return verlet(m, g, w)


def magic_step_raw(m, g, dW):
    """Plain leapfrog at Courant number 1: rough noise resonates with the checkerboard mode."""
    return verlet(m, g, dW)


def gradient_twice(m, g, dW):
    """Takes u_xx as the central gradient twice: the shortest waves have no restoring force."""
    return verlet(m, g, dW, diff=lambda u: (np.roll(u, 2) - 2 * u + np.roll(u, -2)) / 4)


def nyquist_unrestrained(m, g, dW):
    """Zeroes the Nyquist wavenumber, as for a first derivative, so that one mode drifts freely."""
    size = g.nx + g.nx % 2
    k = 2 * np.pi * fft.rfftfreq(size, g.dx)
    k[-1] = 0
    return modal(
        m,
        g,
        dW,
        lambda a: fft.rfft(np.r_[a, a[-1]][:size]),
        lambda a: fft.irfft(a, size)[: g.nx],
        k,
    )


def noise_every_other_step(m, g, dW):
    """Refreshes the noise on even steps only and reuses that kick on the odd ones."""
    held = np.zeros(g.nx)

    def force(n, u, v):
        if n % 2 == 0:
            held[:] = kick(m, g, u, dW[n])
        return held

    return verlet(m, g, dW, force)


def noise_interpolated(m, g, dW):
    """Moves the noise to a coarser mesh and back by interpolation, which does not conserve it."""
    x = np.linspace(g.x[0], g.x[-1], 3 * g.nx // 4)
    return verlet(m, g, np.array([np.interp(g.x, x, np.interp(x, g.x, w)) for w in dW]))


def tamed_kick(m, g, dW):
    """Tames the kick as f/(1 + |f|/10), but rough kicks grow like dx^(H-1/2)."""

    def force(n, u, v):
        f = kick(m, g, u, dW[n])
        return f / (1 + 0.1 * np.abs(f))

    return verlet(m, g, dW, force)


def clipped_outliers(m, g, dW):
    """Clips increments at 2.5 standard deviations, which spoils their cancellation in space."""
    bound = 2.5 * np.sqrt(g.dt) * g.dx**m.hurst
    return verlet(m, g, np.clip(dW, -bound, bound))


def despiked_noise(m, g, dW):
    """Runs a three-point median along x over the noise, which does not conserve its sums."""
    return verlet(m, g, ndimage.median_filter(dW, size=(1, 3), mode="nearest"))


def table(*rows):
    return {f.__name__: (f, courant) for f, courant in rows}


RIGHT = table(
    (mur_in_place, 0.8),
    (yee_single, 0.5),
    (sine_trigonometric, 1.0),
    (cosine_dealiased, 2.0),
    (backward_euler_fem, 0.5),
    (crank_nicolson_ab2, 1.0),
    (upwind, 0.5),
    (muscl_minmod, 0.5),
    (rk4_fourth_order, 0.25),
    (erratic_substeps, 1.5),
    (snapped_characteristics, 0.75),
    (magic_step_filtered, 1.0),
)

WRONG = table(
    (courant_not_squared, 0.5),
    (half_twice, 0.5),
    (half_velocity, 0.5),
    (theta_squared, 0.5),
    (stale_coefficient, 0.5),
    (sponge_everywhere, 0.5),
    (zero_mode_lost, 0.5),
    (fixed_mollifier, 0.5),
    (mirrored_noise, 0.5),
    (heun_coefficient, 0.5),
    (substeps_refresh_f, 1.0),
    (centred_noise, 0.5),
    (magic_step_raw, 1.0),
    (gradient_twice, 0.5),
    (nyquist_unrestrained, 0.5),
    (noise_every_other_step, 0.5),
    (noise_interpolated, 0.5),
    (tamed_kick, 0.5),
    (clipped_outliers, 0.5),
    (despiked_noise, 0.5),
)
