"""Solvers that are wrong in plausible ways. Each is a function (model, mesh, rng) -> v:

roughwave verify --profile quick --solver tests.faults.wrong:slight_damping
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import scipy.signal

from roughwave.solver.noise.embedding import triangle_covariance
from tests.faults.lattice import Lattice, circulant_noise, cone_noise, leapfrog
from tests.faults.right import exact, paper

FAULTS = {}


def fault(solver):
    FAULTS[solver.__name__] = solver
    return solver


def _with_noise(noise):
    """Register a wrong noise (hurst, top, rng) as the solver that uses it."""
    return _seam(noise, "noise")


def _with_weight(weight):
    return _seam(weight, "weight")


def _before_each_step(change):
    return _seam(change, "before")


def _seam(part, name):
    lattice = Lattice(**{name: part})

    def solver(model, mesh, rng):
        return lattice(model, mesh, rng)

    solver.__name__, solver.__doc__ = part.__name__, part.__doc__
    return fault(solver)


def _scaled(factor, model, mesh, rng):
    return exact(replace(model, theta=factor * model.theta), mesh, rng)


# The noise's size


@fault
def amplitude_off(model, mesh, rng):
    """The noise is 1% too strong."""
    return _scaled(1.01, model, mesh, rng)


@fault
def half_missing(model, mesh, rng):
    """The wave kernel's ½ is missing."""
    return _scaled(2, model, mesh, rng)


@fault
def wrong_power(model, mesh, rng):
    """The noise is scaled by Δ^2H, not Δ^(H + ½)."""
    return _scaled(mesh.step ** (model.hurst - 0.5), model, mesh, rng)


@fault
def scaled_by_cell(model, mesh, rng):
    """The noise is scaled by the cell's side, not the lattice's step."""
    return _scaled(mesh.substeps ** (model.hurst + 0.5), model, mesh, rng)


@fault
def scaled_by_h1(model, mesh, rng):
    """The noise is scaled as if h1 were always the shorter side."""
    return _scaled((mesh.h1 / min(mesh.h1, mesh.h2)) ** 0.5, model, mesh, rng)


@fault
def theta_squared(model, mesh, rng):
    """θ multiplies the noise twice."""
    return _scaled(model.theta, model, mesh, rng)


@fault
def nonlinear_amplitude_off(model, mesh, rng):
    """The noise is 1% too strong, but only where F is not constant."""
    varies = np.ptp(model.F(np.array([0.0, 1.0]))) > 0
    return _scaled(1.01 if varies else 1, model, mesh, rng)


# The noise's law


@fault
def white_noise(model, mesh, rng):
    """White noise stands in for rough noise."""
    return exact(replace(model, hurst=0.5), mesh, rng)


@fault
def hurst_off(model, mesh, rng):
    """H is 0.01 too high."""
    return exact(replace(model, hurst=model.hurst + 0.01), mesh, rng)


@fault
def hurst_fixed(model, mesh, rng):
    """H is always the paper's 0.35."""
    return exact(replace(model, hurst=0.35), mesh, rng)


@_with_noise
def hurst_reflected(hurst, top, rng):
    """The covariance has 1 − H for H."""
    return cone_noise(1 - hurst, top, rng)


@_with_noise
def time_correlated(hurst, top, rng):
    """Each strip keeps 5% of the one before."""
    return scipy.signal.lfilter([np.sqrt(1 - 0.05**2)], [1, -0.05], cone_noise(hurst, top, rng), 0)


@_with_noise
def strips_reused(hurst, top, rng):
    """A pool of 64 strips is used in turn."""
    pool = circulant_noise(triangle_covariance(hurst, 2 * top + 1), 64, rng.standard_normal)
    return pool[np.arange(top) % 64, : 2 * top - 1]


@_with_noise
def periodic_tiles(hurst, top, rng):
    """The noise repeats in space every 256 columns."""
    tile = circulant_noise(triangle_covariance(hurst, 129), top, rng.standard_normal)
    return tile[:, np.arange(2 * top - 1) % 256]


@_with_noise
def periodic_base(hurst, top, rng):
    """The circulant is not padded: the noise has the period of the cone's base."""
    return circulant_noise(triangle_covariance(hurst, top + 1), top, rng.standard_normal)[:, :-1]


@_with_noise
def periodic_strips(hurst, top, rng):
    """The circulant is not padded, and shrinks with the cone every 8 steps."""
    noise, row = np.zeros((top + 8, 2 * top)), triangle_covariance(hurst, top + 1)
    for n in range(0, top, 8):
        noise[n : n + 8, n : 2 * top - n] = circulant_noise(
            row[: top - n + 1], 8, rng.standard_normal
        )
    return noise


@_with_noise
def covariance_cut(hurst, top, rng):
    """The covariance is cut off beyond 16 columns."""
    row = triangle_covariance(hurst, max(top + 16, 24) // 8 * 8 + 1)
    return circulant_noise(np.where(np.arange(row.size) <= 16, row, 0), top, rng.standard_normal)


@_with_noise
def zero_mode_dropped(hurst, top, rng):
    """The embedding's constant mode is set to zero."""
    row = triangle_covariance(hurst, 2 * scipy.fft.next_fast_len(top, real=True) + 1)
    noise = circulant_noise(row, top, rng.standard_normal)
    return noise - noise.mean(axis=1, keepdims=True)


@_with_noise
def heavy_tails(hurst, top, rng):
    """The noise is filtered from Student's t with 12 degrees of freedom."""
    size = 32 * (top // 8 + 1)
    row = triangle_covariance(hurst, size // 2 + 1)
    root = np.sqrt(np.fft.rfft(np.append(row, row[-2:0:-1])).real)
    white = rng.standard_t(12, (top, size)) * np.sqrt(10 / 12)
    return np.fft.irfft(root * np.fft.rfft(white))


@_with_noise
def coin_spectrum(hurst, top, rng):
    """The FFT is fed ±1, not normals."""
    row = triangle_covariance(hurst, 2 * scipy.fft.next_fast_len(top, real=True) + 1)
    return circulant_noise(
        row, top, lambda shape: 2.0 * rng.integers(2, size=shape, dtype="i1") - 1
    )


@_with_noise
def standardised(hurst, top, rng):
    """Each path's noise is rescaled to have exactly the right mean square."""
    noise = cone_noise(hurst, top, rng)
    return noise * np.sqrt(triangle_covariance(hurst, 1)[0] * top**2 / (noise**2).sum())


@_with_noise
def random_strength(hurst, top, rng):
    """The noise's variance differs by 5% from path to path."""
    return cone_noise(hurst, top, rng) * np.sqrt(1 + rng.choice([-0.05, 0.05]))


@_with_noise
def noise_with_mean(hurst, top, rng):
    """The noise has a mean of 0.002 standard deviations."""
    return cone_noise(hurst, top, rng) + 0.002


@_before_each_step
def quiet_start(s):
    """No noise acts before t0."""
    if s.n < round(s.mesh.t0 / s.mesh.step):
        s.noise[s.n] = 0


# The noise's weight


@_with_weight
def weight_after_step(s):
    """F is taken after the step."""
    now, noise = s.now, s.noise[s.n, s.n : 2 * len(s.u) - 3 - s.n : 2]
    after = now + s.model.F(now) * np.append(noise, 0)
    return s.model.F(after)


@_with_weight
def weight_frozen(s):
    """F is frozen at I₀."""
    return s.model.F(s.free)


@_with_weight
def weight_delayed(s):
    """F sees the solution of 0.05 time units ago."""
    lag = 2 * round(0.025 / s.mesh.step)
    return s.model.F(s.u[max(s.n - lag, 0), s.nodes])


@_with_weight
def weight_per_cell(s):
    """F is renewed once a cell of the mesh, however fine the lattice."""
    return s.model.F(s.u[max(s.n - 2 * (s.n // 2 % s.mesh.substeps), 0), s.nodes])


@_with_weight
def weight_clipped(s):
    """u is clipped to ±10 before F, for safety."""
    return s.model.F(np.minimum(np.maximum(s.now, -10), 10))


@_with_weight
def weight_of_abs(s):
    """F is given |u|."""
    return s.model.F(np.abs(s.now))


@_with_weight
def weight_floor(s):
    """10⁻⁶ is added to F, to keep it from vanishing."""
    return s.model.F(s.now) + 1e-6


@fault
def substeps_ignored(model, mesh, rng):
    """The lattice is always the coarsest that the mesh allows."""
    aspect = Fraction(mesh.h1 / mesh.h2).limit_denominator(100)
    steps = min(aspect.numerator, aspect.denominator)
    coarse = replace(mesh, substeps=steps)
    return exact(model, coarse if np.isclose(coarse.t0, mesh.t0) else mesh, rng)


@fault
def theta_inside(model, mesh, rng):
    """F(θu) stands for θ F(u)."""
    return exact(replace(model, theta=1, F=lambda u: model.F(model.theta * u)), mesh, rng)


@fault
def free_wave_added_last(model, mesh, rng):
    """F sees u − I₀ plus one constant, and I₀ is added at the end."""
    level = float(model.free_wave(0.0, mesh.x0))
    flat = replace(model, u0=lambda x: np.full_like(x, level), v0=None)
    return exact(flat, mesh, rng) - level + model.free_wave(*mesh.points())


@fault
def chain_rule(model, mesh, rng):
    """u is taken to be a function of U, as for an ordinary differential equation."""
    noise = model.theta * exact(
        replace(model, theta=1, F=np.ones_like, u0=None, v0=None), mesh, rng
    )
    u = model.free_wave(*mesh.points())
    for _ in range(3):
        u = u + model.F(u + model.F(u) * noise / 6) * noise / 3
    return u


# The wave


@fault
def wrong_speed(model, mesh, rng):
    """Waves travel at 0.98."""
    lattice = replace(paper, step=leapfrog(courant2=0.98**2))
    return lattice(model, mesh, rng)


@fault
def plain_leapfrog(model, mesh, rng):
    """The textbook leapfrog with point noise, whose kernel is a chessboard."""
    return replace(paper, step=leapfrog(now=2.0, before=0.0))(model, mesh, rng)


@_before_each_step
def slight_damping(s):
    """The equation has a term 0.02 ∂u/∂t."""
    if s.n:
        inner, now = slice(s.n + 1, s.nodes.stop - 1, 2), s.now
        s.carry[inner] -= 0.02 * s.mesh.step * (now[:-1] + now[1:] - 2 * s.u[s.n - 1, inner])


@_before_each_step
def slight_mass(s):
    """The equation has a term 0.01 u."""
    inner, now = slice(s.n + 1, s.nodes.stop - 1, 2), s.now
    s.carry[inner] -= 0.005 * s.mesh.step**2 * (now[:-1] + now[1:])


@fault
def v0_dropped(model, mesh, rng):
    """v0 is ignored."""
    return exact(replace(model, v0=None), mesh, rng)


@fault
def x0_dropped(model, mesh, rng):
    """x0 is ignored."""
    return exact(model, replace(mesh, x0=0.0), rng)


@fault
def t0_dropped(model, mesh, rng):
    """The mesh starts at time zero."""
    return exact(model, replace(mesh, t0=0.0), rng)


@fault
def mirrored(model, mesh, rng):
    """The two null directions are exchanged."""
    return exact(model, replace(mesh, n1=mesh.n2, n2=mesh.n1, l1=mesh.l2, l2=mesh.l1), rng).T


@fault
def rounded(model, mesh, rng):
    """The path goes through a text file with two decimals."""
    return exact(model, mesh, rng).round(2)


# The random numbers


@fault
def few_streams(model, mesh, rng):
    """Replicates share streams: the solver reseeds itself with 16 bits."""
    return exact(model, mesh, np.random.default_rng(rng.integers(2**16)))


@_with_noise
def common_part(hurst, top, rng):
    """Every replicate has the same 10% of the noise's variance."""
    common = cone_noise(hurst, top, np.random.default_rng(0))
    return np.sqrt(0.9) * cone_noise(hurst, top, rng) + np.sqrt(0.1) * common


@fault
def stream_per_model(model, mesh, rng):
    """The noise depends on θ, so u and V are not driven by the same."""
    return exact(model, mesh, np.random.default_rng([rng.integers(2**62), int(1e3 * model.theta)]))


@fault
def fixed_seed(model, mesh, rng):
    """rng is ignored for a fixed seed."""
    return exact(model, mesh, np.random.default_rng(0))


@fault
def fresh_entropy(model, mesh, rng):
    """rng is ignored for a new generator."""
    return exact(model, mesh, np.random.default_rng())
