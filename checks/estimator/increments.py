"""Mixed increments, and sums over the cells of a path. All take any leading axes."""

import math

import numpy as np

from roughwave.solver.arrays import Array

CELLS = (-2, -1)  # the axes of one path


def mixed_increments(v: Array, a: int = 1, b: int = 1, stride: tuple[int, int] = (1, 1)) -> Array:
    """Dv over blocks of a × b cells of a null mesh, with their corners `stride` cells apart."""
    nodes: Array = np.asarray(v[..., :: stride[0], :: stride[1]], dtype=float)  # integers wrap
    a, b = a // stride[0], b // stride[1]
    rise = nodes[..., a:, :] - nodes[..., :-a, :]
    return rise[..., b:] - rise[..., :-b]


def shifted(cells: Array, down: int, across: int) -> tuple[Array, Array]:
    """Two views, of which the second lies that many rows and columns on."""
    if down < 0:
        return shifted(cells, -down, -across)[::-1]
    rows, columns = cells.shape[-2:]
    back, forth = max(-across, 0), max(across, 0)
    return (
        cells[..., : rows - down, back : columns - forth],
        cells[..., down:, forth : columns - back],
    )


def peak(values: Array) -> Array:
    """The largest magnitude on each path, or 1 if all are 0: the unit in which squares are safe."""
    largest = np.maximum(values.max(axis=CELLS), -values.min(axis=CELLS))
    return np.where(largest == 0, 1.0, largest)


def inner(first: Array, second: Array) -> Array:
    """The sum of products over each path, without the array of products."""
    return np.asarray(np.einsum("...ij,...ij->...", first, second))


def mean_product(first: Array, second: Array) -> Array:
    return inner(first, second) / math.prod(first.shape[-2:])


def overall_size(paths: Array) -> float:
    """The root mean square over all of them."""
    return float(root_mean_square(root_mean_square(paths)[None]))


def root_mean_square(values: Array) -> Array:
    unit = peak(values)
    scaled = values / unit[..., None, None]
    return np.asarray(unit * np.sqrt(mean_product(scaled, scaled)))
