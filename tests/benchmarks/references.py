"""What speed is set against: fixed workloads.

The baseline is in units of these. A change to one of them needs a new baseline.
"""

import numba
import numpy as np
import scipy.fft

import roughwave as rw

MODEL = rw.Model(hurst=0.35, theta=1.0, F=np.tanh, u0=lambda x: np.exp(-x * x))
MESH = rw.Mesh(n1=32, n2=64, l1=0.5, l2=0.5, t0=0.4, substeps=2)  # Table 1's finest
STEPS = 401
_VALUES = np.sin(np.arange(65.0 * 129)).reshape(65, 129)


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
