"""Standard normals, the solver's largest cost, at twice the speed of a NumPy Generator's.

The methods are NumPy's own, Doty-Humphrey's SFC64 and Marsaglia and Tsang's ziggurat, and are as
exact. The gain comes from having both in one loop, with no call and no branch on the sign.
"""

import math

import numpy as np
from numpy.typing import NDArray

from roughwave.solver.arrays import Array
from roughwave.solver.jit import jit

# Their raw output has 64 bits, so it equals that of `integers`, and takes a tenth of the time.
_WHOLE_WORDS = (np.random.PCG64, np.random.SFC64)
_LAYER_BITS = 10
_TAIL = 4.038849846109505  # where the tail must start for 1024 layers of equal area to close


def _edges() -> Array:
    """Half-widths of the layers under exp(−x²/2), from the base, which stands in for the tail."""
    height = math.exp(-(_TAIL**2) / 2)
    area = _TAIL * height + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [area / height, _TAIL]
    while len(edges) < 1 << _LAYER_BITS:
        height += area / edges[-1]
        edges.append(math.sqrt(-2 * math.log(height)))
    return np.array([*edges, 0.0])


EDGES = _edges()
_HEIGHTS = np.exp(-(EDGES**2) / 2)
_INNER = EDGES[1:].copy()
_UNITS = EDGES * 2.0 ** (_LAYER_BITS - 63)


@jit
def _at_the_curve(rng: np.random.Generator, layer: np.int64, x: float) -> float:
    """Settle a draw from the part of a layer that is not wholly under the density."""
    if layer == 0:
        excess = rng.standard_exponential() / _TAIL
        while excess * excess > 2 * rng.standard_exponential():
            excess = rng.standard_exponential() / _TAIL
        return math.copysign(_TAIL + excess, x)
    low, high = _HEIGHTS[layer], _HEIGHTS[layer + 1]
    under = low + (high - low) * rng.random() < math.exp(-x * x / 2)
    return x if under else rng.standard_normal()  # rejected: any fresh normal starts it over


def fill_normals(rng: np.random.Generator, scale: Array, out: Array) -> None:
    """Fill column k of `out` with independent normals of standard deviation scale[k]."""
    # Drawn here, since numba takes longer to compile `integers` than all of the loop.
    if type(rng.bit_generator) in _WHOLE_WORDS:
        state = rng.bit_generator.random_raw(4)
    else:
        state = rng.integers(2**64, size=4, dtype=np.uint64)
    _fill(state, rng, scale, out)


def normals(rng: np.random.Generator, scale: Array, rows: int) -> Array:
    """Rows of independent normals, whose column k has the standard deviation scale[k]."""
    drawn = np.empty((rows, scale.size))
    fill_normals(rng, scale, drawn)
    return drawn


@jit
def _fill(state: NDArray[np.uint64], rng: np.random.Generator, scale: Array, out: Array) -> None:
    word = np.uint64
    a, b, c, counter = state[0], state[1], state[2], state[3]
    for row in out:
        for k in range(row.size):
            bits, counter = a + b + counter, counter + word(1)
            a, b, c = (
                b ^ (b >> word(11)),
                c + (c << word(3)),
                (c << word(24) | c >> word(40)) + bits,
            )
            layer = bits & word((1 << _LAYER_BITS) - 1)
            x = (np.int64(bits) >> _LAYER_BITS) * _UNITS[layer]
            if abs(x) >= _INNER[layer]:  # one draw in 230
                x = _at_the_curve(rng, np.int64(layer), x)
            row[k] = scale[k] * x
