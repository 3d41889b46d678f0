"""A solver in plain NumPy: the `triangle` scheme, one time level after another.

roughwave verify --profile quick --solver examples/numpy_solver.py:solve
"""

import numpy as np


def triangle_noise(hurst, strips, width, rng):
    """The noise's integrals over the triangles of each strip, for a lattice of unit step."""
    half = 64 * (width // 64 + 1)  # the circulant must be twice as long as a strip
    d, q = np.arange(half + 1.0), 2 * hurst

    def s(x):
        return x * np.abs(x) ** q / (q + 1)

    even = (s(d + 2) - s(d - 2)) / 4 - d**q
    odd = ((d + 1) ** q + np.abs(d - 1) ** q - s(d + 1) + s(d - 1)) / 2
    row = np.where(d % 2 == 0, even, odd)
    root = np.sqrt(np.fft.fft(np.append(row, row[-2:0:-1])).real / (2 * half))
    normals = rng.standard_normal(((strips + 1) // 2, 4 * half)).view(complex)
    both = np.fft.fft(root * normals)[:, :width]  # real and imaginary parts are independent
    return np.vstack([both.real, both.imag])[:strips]


def solve(model, mesh, rng):
    step = mesh.step
    t, x = mesh.points()
    level = np.rint(t / step).astype(int)
    top = level[-1, -1]
    base = x[-1, -1] + step * np.arange(-top, top + 1, 2)  # the light cone's base
    noise = triangle_noise(model.hurst, top, 2 * top - 1, rng)
    noise *= model.theta / 2 * step ** (model.hurst + 0.5)

    u = np.zeros((top + 1, top + 1))  # u[n, m] is at time n step and position base[m] + n step
    u[0] = model.free_wave(0.0, base)
    below = model.free_wave(step, base[:-1] + step) - u[0, :-1] - u[0, 1:]
    for n in range(top):
        now, strip = u[n, : top + 1 - n], noise[n, n : 2 * top - 1 - n]
        f = model.F(now)
        u[n + 1, : top - n] = now[:-1] + now[1:] + below + (f[:-1] + f[1:]) / 2 * strip[0::2]
        below = f[1:-1] * strip[1::2] - now[1:-1]
    return u[level, np.rint((x - t - base[0]) / (2 * step)).astype(int)]
