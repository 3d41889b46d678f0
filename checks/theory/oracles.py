"""The integrals that define the paper's quantities, by quadrature. No closed form is used here."""

from collections.abc import Callable, Iterable
from functools import lru_cache
from itertools import combinations

from roughwave.checks.theory.quadrature import (
    Integrand,
    Real,
    cosine_integral,
    integral,
    mp,
    oracle,
    power_integral,
    power_tail,
)
from roughwave.checks.theory.sections import Steps, cell, inner_product, jumps, moved, square_norm

Kernel = Callable[[Real], Steps]  # a step function of the position at each time

_GAUSSIAN_REACH = 14  # widths; beyond them every integrand below is under e^−49
_CANCELLED_DIGITS = 36  # an inner product's four terms cancel at far lags and near H = ½
_NO_CORRELATION = 1e-25  # at H = ½ the inner product is zero, and has no relative error
_FAR_LAG = 4  # from here on no two sections touch, so that the integrand is analytic


@oracle
def energy(hurst: float, steps: Steps) -> Real:
    """∬ |f(y + h) − f(y)|² |h|^(2H − 2) dy dh for a step function f."""
    return _energy(mp.mpf(hurst), [(mp.mpf(a), mp.mpf(b), mp.mpf(w)) for a, b, w in steps])


def _energy(hurst: Real, steps: Steps) -> Real:
    def change(h: Real) -> Real:
        return square_norm([*moved(steps, h, -1), *steps])

    gaps = sorted({abs(x - y) for x, y, _ in _jump_pairs(steps)} - {0})
    near = power_integral(lambda h: change(h) / h, 2 * hurst, gaps[0], smooth=True)
    between = integral(lambda h: change(h) * h ** (2 * hurst - 2), gaps, smooth=True)
    return 2 * (near + between + change(gaps[-1]) * power_tail(1 - 2 * hurst, gaps[-1]))


def _jump_pairs(steps: Steps) -> list[tuple[Real, Real, Real]]:
    return [(x, y, v * w) for (x, v), (y, w) in combinations(jumps(steps), 2)]


def wave_kernel(r: Real) -> Steps:
    """G_r (equation 2.7)."""
    return [(-r, r, mp.mpf(0.5))]


@oracle
def early_energy(hurst: float, end: float) -> Real:
    """∫ E(G_r) dr over [0, end], with a quadrature of the energy at every node."""
    h = mp.mpf(hurst)
    return power_integral(
        lambda r: _energy(h, wave_kernel(r)) / r ** (2 * h), 2 * h + 1, mp.mpf(end), smooth=True
    )


@oracle
def kernel_square_norm(kernel: Kernel, knots: Iterable[float]) -> Real:
    """∫ ‖kernel(r)‖² dr. Jumps of the kernel meet only at the knots."""
    return integral(lambda r: square_norm(kernel(r)), knots, smooth=True)


@oracle
def kernel_energy(hurst: float, kernel: Kernel, knots: Iterable[float]) -> Real:
    """∫ E(kernel(r)) dr. Jumps of the kernel meet only at the knots.

    The energy is a quadratic form, homogeneous of degree 2H in lengths. So that of a step function
    is a sum over its pairs of jumps, times one quadrature: the energy of the unit interval.
    """
    power = 2 * mp.mpf(hurst)

    def pairs(r: Real) -> Real:
        return -sum(size * abs(x - y) ** power for x, y, size in _jump_pairs(kernel(r)))

    return _energy(power / 2, [(mp.zero, mp.one, 1)]) * integral(pairs, knots, smooth=False)


@oracle
def j_h(hurst: float) -> Real:
    """∫ |e^iη − 1|² |η|^(−1 − 2H) dη."""
    return cosine_integral(2 * mp.mpf(hurst))


@oracle
def b_h(hurst: float) -> Real:
    """∫ |e^iz − 1|² |z|^(2H − 2) dz / 2π."""
    return cosine_integral(1 - 2 * mp.mpf(hurst)) / (2 * mp.pi)


@oracle
def spectral_integral(hurst: float, steps: Steps) -> Real:
    """∫ |f̂(ξ)|² |ξ|^(1 − 2H) dξ. Here ξ²|f̂|² is a sum of |e^iξd − 1|² over the gaps d."""
    power = 2 * mp.mpf(hurst)
    gaps = sum(size * abs(mp.mpf(x) - y) ** power for x, y, size in _jump_pairs(steps))
    return -gaps * cosine_integral(power)


@oracle
def gaussian_energy(hurst: float, width: float) -> Real:
    """The energy of exp(−y² / 2 width²)."""
    h, s = mp.mpf(hurst), mp.mpf(width)

    def change(shift: Real) -> Real:  # ∫ |f(y + shift) − f(y)|² dy
        return -2 * s * mp.sqrt(mp.pi) * mp.expm1(-((shift / s) ** 2) / 4)

    reach = _GAUSSIAN_REACH * s
    near = integral(lambda x: change(x) * x ** (2 * h - 2), (0, reach), smooth=False)
    return 2 * (near + change(reach) * power_tail(1 - 2 * h, reach))


@oracle
def gaussian_spectral_integral(hurst: float, width: float) -> Real:
    """∫ |f̂(ξ)|² |ξ|^(1 − 2H) dξ for f = exp(−y² / 2 width²)."""
    h, s = mp.mpf(hurst), mp.mpf(width)
    return 2 * integral(
        lambda xi: 2 * mp.pi * s**2 * mp.exp(-((s * xi) ** 2)) * xi ** (1 - 2 * h),
        (0, _GAUSSIAN_REACH / (2 * s)),
        smooth=False,
    )


@lru_cache(maxsize=256)
@oracle
def cell_covariance(hurst: float, h1: float, h2: float, di: int, dj: int) -> Real:
    """¼ ∫ ⟨1_I(q), 1_J(q)⟩ dq over the sections I and J of the cells (0, 0) and (di, dj)."""
    h, a, b = mp.mpf(hurst), mp.mpf(h1), mp.mpf(h2)

    def product(time: Real) -> Real:
        with mp.extradps(_CANCELLED_DIGITS):
            return mp.mpf(inner_product(h, cell(a, b, 0, 0, time), cell(a, b, di, dj, time)))

    with mp.extradps(_CANCELLED_DIGITS):
        own = [mp.zero, a, b, a + b]
        other = [di * a + dj * b + time for time in own]
    knots = [time for time in own + other if max(0, other[0]) <= time <= min(own[-1], other[-1])]
    smooth, least = min(abs(di), abs(dj)) >= _FAR_LAG, _NO_CORRELATION * min(a, b) ** (2 * h)
    # Times and positions are in units of 1 / √2, which keeps the corners exact.
    return integral(product, knots, smooth=smooth, least=least) / mp.sqrt(2) ** (2 * h + 1) / 4


@oracle
def interior_energy(hurst: float, length: float, gamma: float, quotient: Integrand) -> Real:
    """The energy of A within its interval, where ‖A(y + h) − A(y)‖² = quotient(h) h^2γ."""
    order, end = 2 * mp.mpf(hurst) - 1 + 2 * mp.mpf(gamma), mp.mpf(length)
    # A gap of h fits in length − h places. Apart, the two terms have no boundary layer.
    whole = power_integral(quotient, order, end, smooth=False)
    return 2 * (end * whole - power_integral(quotient, order + 1, end, smooth=False))


@oracle
def boundary_energy(hurst: float, length: float, square: Integrand) -> Real:
    """The energy between (0, length), where ‖A(y)‖² = square(y), and the zeros outside it."""
    power, end = 2 * mp.mpf(hurst), mp.mpf(length)
    # The kernel's integral over all that lies beyond a distance d is d^(2H − 1) × that beyond 1.
    inside = power_integral(lambda d: square(d) + square(abs(end - d)), power, end, smooth=False)
    return 2 * power_tail(1 - power, 1) * inside
