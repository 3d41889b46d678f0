"""The noise of a wave's lattice, one strip of time after another, on the lattice of unit step."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from roughwave.solver.arrays import Array
from roughwave.solver.noise.base import Noise
from roughwave.solver.noise.embedding import strips
from roughwave.solver.noise.squares import triangles
from roughwave.solver.wave.cone import Cone
from roughwave.solver.wave.schemes import Scheme


def strips_of(
    noise: Noise, cone: Cone, scheme: Scheme, count: int, rng: np.random.Generator, start: int = 0
) -> Iterator[Array]:
    """The strips from the level `start` to the cone's last, each with a row for each path.

    A strip may be overwritten once the next is asked for.
    """
    levels = cone.levels - start
    if not noise.is_scale_free:
        halves = noise.squares(count * levels, cone.width, cone.step, cone.boundary, rng)
        rows = _regrouped((triangles(*block, walls=True) for block in halves), count)
    # A fractional noise is the same at every scale and place. So a scheme can draw its own cells
    # of it, and only those that are inside a light cone.
    elif cone.boundary:
        rows = _regrouped(
            scheme.walled_noise(noise.regularity, count * levels, cone.width, rng), count
        )
    else:
        rows = strips(scheme.covariance, noise.regularity, cone.height - start, count, rng)
    return islice(rows, levels)


def used_part(cone: Cone, level: int, strip: Array) -> Array:
    """The part of a strip that a step from that level uses. Between walls it is the whole strip."""
    if cone.boundary:
        return strip
    spare = (strip.shape[1] - (cone.width - 2 * level - 1)) // 2
    return strip[:, spare : strip.shape[1] - spare]


def doubled(lower: Array, upper: Array, regularity: float) -> Array:
    """A light cone's strip of triangles, from the two strips of half its height.

    Each triangle is the sum of four. `lower` starts with a triangle that points up, and `upper` has
    one entry less at each end. The result is in the units of its own lattice.
    """
    coarse = np.empty((lower.shape[0], lower.shape[1] // 2))
    coarse[:, 0::2] = lower[:, 0::4] + lower[:, 1::4] + lower[:, 2::4] + upper[:, 0::4]
    coarse[:, 1::2] = lower[:, 3::4] + upper[:, 1::4] + upper[:, 2::4] + upper[:, 3::4]
    return np.asarray(coarse * 2 ** -(regularity + 0.5))


def doubled_between_walls(lower: Array, upper: Array, regularity: float, level: int) -> Array:
    """A strip of triangles between walls, from the two strips of half its height.

    Each strip has a half triangle at each wall. `level` is that of the coarser lattice.
    """
    # In a light cone, the triangles beyond the walls would hold no noise.
    beyond = 1 if level % 2 else 3
    lower = np.pad(lower, ((0, 0), (beyond, beyond)))
    upper = np.pad(upper, ((0, 0), (beyond - 1, beyond - 1)))
    coarse = doubled(lower, upper, regularity)
    return coarse if level % 2 else coarse[:, 1:-1]


def _regrouped(blocks: Iterator[Array], count: int) -> Iterator[Array]:
    """The rows of the blocks, `count` at a time."""
    pending: list[Array] = []
    held = 0
    for block in blocks:
        while held + len(block) >= count:
            last, block = block[: count - held], block[count - held :]
            yield np.concatenate([*pending, last]) if held else last
            pending, held = [], 0
        pending.append(block)
        held += len(block)
