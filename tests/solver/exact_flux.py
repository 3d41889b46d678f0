"""Exact solutions of the heat equation with a flux. They share no code with the solver."""

import numpy as np
from scipy.special import ive


def cole_hopf(nu, t, x):
    """Burgers' equation from u0 = sin 2πx. It is 0 at x = 0 and ½, so it fits fixed ends too.

    u = −2ν φ_x/φ, where φ solves the heat equation from exp(cos(2πx)/4πν).
    """
    n = np.arange(1, 200)[:, None]
    k, z = 2 * np.pi * n, 1 / (4 * np.pi * nu)
    sizes = 2 * ive(n, z) * np.exp(-nu * k**2 * t)
    phi = ive(0, z) + np.sum(sizes * np.cos(k * x), axis=0)
    return 2 * nu * np.sum(sizes * k * np.sin(k * x), axis=0) / phi


def advected_between_free_ends(nu, a, t, x):
    """A solution of u_t + a u_x = ν u_xx on (0, 1), with u_x = 0 at both ends."""
    b = a / (2 * nu)
    shape = np.exp(b * x) * (np.cos(np.pi * x) - b / np.pi * np.sin(np.pi * x))
    return shape * np.exp(-nu * (np.pi**2 + b**2) * t)
