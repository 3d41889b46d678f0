"""Lemma 2.2: the wave kernel's identities, and its bounds with the constants of their proof."""

from collections.abc import Callable
from functools import partial

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import agrees
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.paper.claims.identities import bounded, identity, rough
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory import closed_forms, oracles
from roughwave.checks.theory.oracles import wave_kernel
from roughwave.checks.theory.quadrature import Real
from roughwave.checks.theory.sections import Steps, moved

_HORIZON = 1.3  # T
_SHIFTS = (0.93, 0.21, 0.011, 1e-5)  # h
_EXACT_SHIFTS = 2  # at the smaller ones the closed form of E[U U] cancels past the tolerance
_TIMES = (0.61, 0.0023)
_STEPS = ((-0.3, 0.45, 1.7), (0.45, 1.6, -0.6), (2.3, 2.41, 0.9))
_WIDTH = 0.7


@claim(
    "kernel.constants",
    source="Equations 2.2, 2.3 and 2.9; Lemma 2.2 (proof)",
    formula=r"a_H=H\left(\frac12-H\right),\quad J_H=\frac{2\pi}{\Gamma(2H+1)\sin\pi H},\quad "
    r"b_H=\frac{1}{a_HJ_H}",
    about="theory",
)
def constants(lab: PaperLab) -> Finding:
    """The constants a_H, b_H and J_H equal their defining integrals."""
    hurst, length = rough(lab.hurst), 0.625
    normalising = length ** (2 * hurst) / oracles.energy(hurst, [(0.125, 0.125 + length, 1)])
    return Finding(
        [
            identity("J_H", oracles.j_h(hurst), closed_forms.j_h(hurst)),
            identity("b_H", oracles.b_h(hurst), closed_forms.b_h(hurst)),
            identity("a_H, from the norm of an indicator", normalising, closed_forms.a_h(hurst)),
        ]
    )


@claim(
    "kernel.fourier-energy",
    source="Equation 2.9",
    formula=r"\mathcal{E}_H(k)=b_H\int_{\mathbb{R}}|\hat{k}(\xi)|^2\,|\xi|^{1-2H}\,d\xi",
    about="theory",
)
def fourier_energy(lab: PaperLab) -> Finding:
    """The fractional energy equals its Fourier form, for smooth and for step functions."""
    hurst = rough(lab.hurst)
    integrals = {
        name: (oracles.energy(hurst, steps), oracles.spectral_integral(hurst, steps))
        for name, steps in (("the wave kernel", wave_kernel(0.43)), ("three steps", _STEPS))
    }
    integrals["a Gaussian"] = (
        oracles.gaussian_energy(hurst, _WIDTH),
        oracles.gaussian_spectral_integral(hurst, _WIDTH),
    )
    return Finding(
        [
            identity(f"energy of {name}", energy, closed_forms.b_h(hurst) * spectral)
            for name, (energy, spectral) in integrals.items()
        ]
    )


def increment_bounds(hurst: float, h: float) -> tuple[float, float]:
    """The proof's bounds on an increment's integrated energy and square norm."""
    constant = closed_forms.b_h(hurst) * _HORIZON * closed_forms.j_h(hurst)
    return constant * h ** (2 * hurst), _HORIZON * h / 2


def _field_energy(hurst: float, dt: float, dx: float) -> float:
    """E|U(T + dt, dx) − U(T, 0)|² / a_H: by the isometry, the energy of its kernel."""
    t, x, signs = np.array([_HORIZON, _HORIZON + dt]), np.array([0, dx]), np.array([-1, 1])
    covariance = closed_forms.point_covariance(hurst, t[:, None], x[:, None], t, x)
    return float(signs @ covariance @ signs) / closed_forms.a_h(hurst)


def _increments(
    hurst: float,
    increment: Callable[[float, Real], Steps],
    exact_energy: Callable[[float], float],
    exact_norm: Callable[[float], float],
) -> Finding:
    bounds, identities, energies, norms = [], [], [], []
    for index, h in enumerate(_SHIFTS):
        kernel, knots = partial(increment, h), (0, h / 2, _HORIZON)
        energy = oracles.kernel_energy(hurst, kernel, knots)
        norm = oracles.kernel_square_norm(kernel, knots)
        energy_bound, norm_bound = increment_bounds(hurst, h)
        energies.append(energy / energy_bound)
        norms.append(norm / norm_bound)
        bounds.append(bounded(f"energy over its bound, h = {h:g}", energies[-1]))
        bounds.append(bounded(f"square norm over its bound, h = {h:g}", norms[-1]))
        identities.append(identity(f"square norm, h = {h:g}", norm, exact_norm(h)))
        if index < _EXACT_SHIFTS:
            identities.append(identity(f"energy, h = {h:g}", energy, exact_energy(h)))
    # The proof bounds by 1 a squared sine whose mean is ½, and loses only O(h / T) besides.
    limits = [
        agrees(f"{name} over its bound, as h → 0", ratio, limit, tol=h / _HORIZON, unbiased=False)
        for name, ratio, limit in (("energy", energies[-1], 0.5), ("square norm", norms[-1], 1))
    ]
    series = [
        Series("energy", list(_SHIFTS), energies),
        Series("square norm", list(_SHIFTS), norms),
        Series("bound", [_SHIFTS[-1], _SHIFTS[0]], [1, 1], "dashed"),
    ]
    plot = Plot(
        "Increments against their bound", "h", "integral over its bound", series, log_x=True
    )
    return Finding([*bounds, *limits, *identities], [plot])


@claim(
    "kernel.space-increments",
    source="Lemma 2.2 (i)",
    formula=r"\int_0^T\|\mathfrak{D}_hG_r\|_{L^2}^2\,dr\le\frac{T|h|}{2},\quad "
    r"\int_0^T\mathcal{E}_H(\mathfrak{D}_hG_r)\,dr\le b_HJ_HT\,|h|^{2H}",
    about="theory",
)
def space_increments(lab: PaperLab) -> Finding:
    """The wave kernel's increments in space have square norm O(h) and energy O(h^2H)."""
    hurst = rough(lab.hurst)
    return _increments(
        hurst,
        lambda h, r: [*moved(wave_kernel(r), h), *moved(wave_kernel(r), 0, -1)],
        exact_energy=lambda h: _field_energy(hurst, 0, h),
        exact_norm=lambda h: _HORIZON * h / 2 - h**2 / 8,
    )


@claim(
    "kernel.time-increments",
    source="Lemma 2.2 (ii)",
    formula=r"\int_0^T\|G_{r+h}-G_r\|_{L^2}^2\,dr=\frac{Th}{2},\quad "
    r"\int_0^T\mathcal{E}_H(G_{r+h}-G_r)\,dr\le b_HJ_HT\,h^{2H}",
    about="theory",
)
def time_increments(lab: PaperLab) -> Finding:
    """The wave kernel's increments in time have square norm O(h) and energy O(h^2H)."""
    hurst = rough(lab.hurst)
    newest = closed_forms.c_h(hurst)  # U(T + h) also holds the noise that comes after T
    return _increments(
        hurst,
        lambda h, r: [*wave_kernel(r + h), *moved(wave_kernel(r), 0, -1)],
        exact_energy=lambda h: _field_energy(hurst, h, 0) - newest * h ** (2 * hurst + 1),
        exact_norm=lambda h: _HORIZON * h / 2,
    )


@claim(
    "kernel.near-zero",
    source="Lemma 2.2 (iii)",
    formula=r"\int_0^h\|G_r\|_{L^2}^2\,dr=\frac{h^2}{4},\quad "
    r"\int_0^h\mathcal{E}_H(G_r)\,dr=C_H\,h^{2H+1}",
    about="theory",
)
def near_zero(lab: PaperLab) -> Finding:
    """Up to time h the wave kernel has square norm h²/4 and energy C_H·h^(2H+1)."""
    hurst, comparisons = rough(lab.hurst), []
    for h in _TIMES:
        energy = oracles.kernel_energy(hurst, wave_kernel, (0, h))
        norm = oracles.kernel_square_norm(wave_kernel, (0, h))
        comparisons += [
            identity(f"energy, h = {h:g}", energy, closed_forms.c_h(hurst) * h ** (2 * hurst + 1)),
            identity(f"square norm, h = {h:g}", norm, h**2 / 4),
        ]
    return Finding(comparisons)
