"""Standard normals, the solver's largest cost, at twice the speed of a NumPy Generator's.

The methods are NumPy's own, Doty-Humphrey's SFC64 and Marsaglia and Tsang's ziggurat, and are as
exact. The gain comes from having both in one loop, with no call and no branch on the sign.
"""

import math

import numpy as np

from roughwave.solver.jit import jit
from roughwave.solver.model import Array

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


@jit
def fill_normals(rng: np.random.Generator, scale: Array, out: Array) -> None:
    """Fill column k of `out` with independent normals of standard deviation scale[k]."""
    word = np.uint64
    a, b, c, counter = rng.integers(0, np.iinfo(word).max, 4, word, True)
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
