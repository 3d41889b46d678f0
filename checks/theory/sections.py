"""Sections of light cones and cells at one time, as step functions of the position."""

from collections.abc import Sequence
from itertools import pairwise

from roughwave.checks.theory.quadrature import Real

Steps = Sequence[tuple[Real, Real, Real]]  # the sum of weight × indicator of (left, right)


def cone(t: Real, x: Real, time: Real, weight: Real = 1) -> Steps:
    """The backward light cone of (t, x)."""
    return [(x - (t - time), x + (t - time), weight)] if time < t else []


def four_cones(t0: Real, x0: Real, a: Real, b: Real, time: Real) -> Steps:
    """The cones of a mixed increment's corners, with their signs. a = h1 / √2 and b = h2 / √2."""
    return [
        step
        for i in (0, 1)
        for j in (0, 1)
        for step in cone(t0 + i * a + j * b, x0 - i * a + j * b, time, (-1) ** (i + j))
    ]


def cell(a: Real, b: Real, i: Real, j: Real, time: Real) -> Steps:
    """The points with i·a < (time − x) / 2 < (i + 1)·a and j·b < (time + x) / 2 < (j + 1)·b."""
    left = max(time - 2 * (i + 1) * a, 2 * j * b - time)
    right = min(time - 2 * i * a, 2 * (j + 1) * b - time)
    return [(left, right, 1)] if left < right else []


def moved(steps: Steps, shift: Real, factor: Real = 1) -> Steps:
    """y ↦ factor × f(y + shift)."""
    return [(left - shift, right - shift, factor * weight) for left, right, weight in steps]


def disjoint(steps: Steps) -> Steps:
    """The same function on intervals that do not overlap, without those where it is zero."""
    ends = sorted({end for left, right, _ in steps for end in (left, right)})
    levels = [
        (a, b, sum(weight for left, right, weight in steps if left <= a and b <= right))
        for a, b in pairwise(ends)
    ]
    return [step for step in levels if step[2]]


def square_norm(steps: Steps) -> Real:
    """∫ f² dy."""
    return sum((right - left) * weight**2 for left, right, weight in disjoint(steps))


def jumps(steps: Steps) -> list[tuple[Real, Real]]:
    """The position and the size of each jump."""
    return [jump for left, right, weight in steps for jump in ((left, weight), (right, -weight))]


def inner_product(hurst: Real, f: Steps, g: Steps) -> Real:
    """E[W(f) W(g)] over unit time, from the covariance that defines W (equation 1.2)."""
    power = 2 * hurst
    return -sum(v * w * abs(x - y) ** power for x, v in jumps(f) for y, w in jumps(g)) / 2
