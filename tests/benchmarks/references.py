"""What speed is set against: plain NumPy, the floor of the method, and fixed workloads.

The baseline is in units of these. A change to one of them needs a new baseline.
"""

import numba
import numpy as np
import scipy.fft

import roughwave as rw

MODEL = rw.Model(hurst=0.35, theta=1.0, F=np.tanh, u0=lambda x: np.exp(-x * x))
MESH = rw.Mesh(n1=32, n2=64, l1=0.5, l2=0.5, t0=0.4, substeps=2)  # Table 1's finest
STEPS = 401
COLUMNS = 1069  # the paper's rectangle, [-1.475, 1.475]
_VALUES = np.sin(np.arange(65.0 * 129)).reshape(65, 129)


def fft_noise(hurst, rows, columns, rng):
    """Fractional Gaussian noise for every row at once, two rows from one complex FFT."""
    half = scipy.fft.next_fast_len(columns, real=True)
    lag, q = np.arange(half + 1.0), 2 * hurst
    gamma = ((lag + 1) ** q + np.abs(lag - 1) ** q) / 2 - lag**q
    root = np.sqrt(np.fft.fft(np.append(gamma, gamma[-2:0:-1])).real / (2 * half))
    shape = ((rows + 1) // 2, 2 * half)
    both = np.fft.fft(root * (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)))
    return np.vstack([both.real[:, :columns], both.imag[:, :columns]])[:rows]


def plain_numpy(rng, noise=fft_noise):
    """The paper's recurrence, a vectorised row at a time, on the paper's whole rectangle."""
    step = MESH.step
    x = step * (np.arange(COLUMNS) - COLUMNS // 2)
    increments = step ** (MODEL.hurst + 0.5) * noise(MODEL.hurst, STEPS, COLUMNS, rng)
    u = np.empty((STEPS + 1, COLUMNS))
    before, now, last = np.zeros((3, COLUMNS))
    for n in range(STEPS + 1):
        u[n] = (MODEL.u0(x - n * step) + MODEL.u0(x + n * step)) / 2 + now
        if n < STEPS:
            g = MODEL.theta * MODEL.F(u[n]) * increments[n]
            after = (g + last) / 2 - before
            after[1:-1] += now[2:] + now[:-2]
            before, now, last = now, after, g
    i, j = np.ogrid[0:129:4, 0:129:2]
    return u[STEPS - 256 + i + j, COLUMNS // 2 + j - i]


@numba.njit(nogil=True)
def _normals(rng, out):
    for k in range(out.size):
        out[k] = rng.standard_normal()


def floor(paths):
    """Two normals and one complex FFT point for each noise value, in the cache, at their best."""
    rng = np.random.Generator(np.random.SFC64(0))
    buffer = np.empty(2 * 32 * 1024)
    for _ in range(round(paths * STEPS**2 / (32 * 1024))):
        _normals(rng, buffer)
        scipy.fft.fft(buffer.view(complex).reshape(32, 1024), overwrite_x=True)


def numerical_work():
    """The reference for the solver: about 10 ms of the normals and FFTs that bound its speed."""
    floor(5)


def array_work():
    """The reference for statistics: NumPy's elementwise passes and reductions."""
    for values in np.tile(_VALUES, (60, 1, 1)):
        differences = np.diff(np.diff(np.tanh(values), axis=0), axis=1)
        np.sqrt(np.mean(differences**2)) + np.abs(differences).max()


def interpreter_work():
    """The reference for compiling: pure Python that allocates, hashes and calls."""
    for size in range(100, 200):
        sorted({str(k): (k, [k]) for k in range(size)}.items(), key=lambda item: item[0][::-1])


def mixed_work():
    """The reference for a whole run, which does all three."""
    floor(2)
    array_work()
    interpreter_work()


def stochastic_noise(hurst, rows, columns, rng):
    """`fft_noise` as a user of the `stochastic` package would write it."""
    from stochastic.processes.noise import FractionalGaussianNoise

    process = FractionalGaussianNoise(hurst=hurst, t=columns, rng=rng)
    return np.array([process.sample(columns) for _ in range(rows)])
