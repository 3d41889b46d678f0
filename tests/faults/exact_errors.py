"""A linear, periodic scheme's error with additive noise, from its impulse response: no sampling."""

import numpy as np
from scipy.linalg import matmul_toeplitz

import roughwave as rw


def exact_error(solver, courant, hurst, cells):
    """The relative RMS error of U at a point, after a time of `cells` dx."""
    grid, q = rw.Grid(round(cells / courant), 8 * cells, courant, 1.0, -4.0 * cells), 2 * hurst
    dW = np.zeros((grid.nt, grid.nx))
    dW[0, grid.nx // 2] = 1
    kernel = solver(rw.Model(hurst, 1, np.ones_like, np.zeros_like, np.zeros_like), grid, dW)[1:]
    lag = np.arange(grid.nx, dtype=float)
    covariance = ((lag + 1) ** q + np.abs(lag - 1) ** q) / 2 - lag**q
    own = courant * np.sum(kernel * matmul_toeplitz(covariance, kernel.T).T)
    # Each cell's covariance with the light cone, whose half-width is the noise's age.
    ends = np.append(grid.x, grid.x[-1] + 1) - 0.5 + np.multiply.outer([1, -1], grid.t)[..., None]
    cone = (ends * np.abs(ends) ** q).sum(axis=0) / (q + 1)
    shared = np.sum(kernel * np.diff(np.diff(cone, axis=0), axis=1)) / 4
    true = 2 ** (q - 2) / (q + 1) * cells ** (q + 1)
    return np.sqrt((own - 2 * shared + true) / true)


def exact_order(solver, courant, hurst, finest):
    """What a study's fit to three grids estimates."""
    coarse, fine = (exact_error(solver, courant, hurst, cells) for cells in (finest // 4, finest))
    return np.log2(coarse / fine) / 2


def crank_nicolson_error(dt, time, modes):
    """For white noise as a load between walls on [0, 1], from each sine mode's impulse response."""
    k, step = np.pi * np.arange(1, modes), np.arange(1, round(time / dt) + 1)[:, None]
    turn = 2 * np.arctan(k * dt / 2)
    response = np.cos(turn / 2) * np.sin((step - 0.5) * turn) / k
    true = (np.cos(k * (step - 1) * dt) - np.cos(k * step * dt)) / k**2  # over each step
    whole = time / 12 - np.sum(np.sin(2 * k * time) / (4 * k**3))
    return np.sqrt(1 + np.sum(response * (dt * response - 2 * true)) / whole)
