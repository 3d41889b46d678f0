"""Lemma 3.1: four light cones leave one parallelogram. All in exact rational arithmetic."""

from fractions import Fraction
from itertools import pairwise

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.paper.claims.identities import identity, vanishes
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory.sections import cell, disjoint, four_cones, moved, square_norm
from roughwave.solver.mesh import Mesh
from roughwave.solver.model import Model

# t0, x0, a = h1 / √2 and b = h2 / √2.
_CELLS = {
    name: tuple(map(Fraction, numbers.split()))
    for name, numbers in {
        "a < b": "0.41 -0.7 0.13 0.29",
        "a ≫ b": "1.9 5.3 0.47 0.0003",
        "a = b at time 0": "0 0.2 0.06 0.06",
    }.items()
}
_PARTS = 7  # every section's ends are linear in time between two corners: two times would do


def _times(*corners: Fraction) -> list[Fraction]:
    """The corners' times and some between each two, without the first and the last."""
    spans = pairwise(sorted(set(corners)))
    return [start + (end - start) * k / _PARTS for start, end in spans for k in range(_PARTS)][1:]


def section(x0: Fraction, a: Fraction, b: Fraction, rho: Fraction) -> tuple[Fraction, Fraction]:
    """The ends of the parallelogram's section, rho above its lowest corner (equation 3.1)."""
    return x0 + max(-rho, rho - 2 * a), x0 + min(rho, 2 * b - rho)


def section_length(a: Fraction, b: Fraction, rho: Fraction) -> Fraction:
    """The section's length (equation 3.2)."""
    return 2 * min(rho, a, b, a + b - rho)


def _free_wave_increment() -> float:
    model = Model(0.35, u0=lambda x: np.sin(3 * x) + x**2, v0=lambda x: np.exp(-((x - 0.4) ** 2)))
    wave = model.free_wave(*Mesh(n1=3, n2=5, l1=0.9, l2=0.5, t0=0.3, x0=-0.2).points())
    return float(np.abs(np.diff(np.diff(wave, axis=0), axis=1)).max() / np.abs(wave).max())


@claim(
    "geometry.cancellation",
    source="Lemma 3.1",
    formula=r"\mathbf{1}_{\Delta(P_{12})}-\mathbf{1}_{\Delta(P_1)}-\mathbf{1}_{\Delta(P_2)}"
    r"+\mathbf{1}_{\Delta(P_0)}=\mathbf{1}_{\mathcal{P}_z(h_1,h_2)},\quad D_{h_1,h_2}I_0=0",
    about="theory",
)
def cancellation(lab: PaperLab) -> Finding:
    """In a mixed increment the four light cones cancel outside the cell, and I₀ drops out."""
    comparisons = []
    for name, (t0, x0, a, b) in _CELLS.items():
        i, j = (t0 - x0) / (2 * a), (t0 + x0) / (2 * b)
        left_over = max(
            square_norm([*four_cones(t0, x0, a, b, q), *moved(cell(a, b, i, j, q), 0, -1)])
            for q in _times(Fraction(0), t0, t0 + a, t0 + b, t0 + a + b, t0 + 2 * (a + b))
        )
        comparisons.append(vanishes(f"cones minus cell, {name}", float(left_over / min(a, b))))
    return Finding([*comparisons, vanishes("mixed increment of I₀", _free_wave_increment())])


@claim(
    "geometry.section-profile",
    source="Lemma 3.1; equations 3.1 and 3.2",
    formula=r"|I_{t_0+\rho}|=2\min\{\rho,\,a,\,b,\,a+b-\rho\},\quad "
    r"a=\frac{h_1}{\sqrt2},\quad b=\frac{h_2}{\sqrt2}",
    about="theory",
)
def section_profile(lab: PaperLab) -> Finding:
    """What the four cones leave at each time is one interval, whose length is a trapezoid."""
    comparisons = []
    series: list[Series] = []
    for name, (t0, x0, a, b) in _CELLS.items():
        heights = _times(Fraction(0), a, b, a + b)
        cuts = [disjoint(four_cones(t0, x0, a, b, t0 + rho)) for rho in heights]
        lengths, formulas = (
            list(map(square_norm, cuts)),
            [section_length(a, b, rho) for rho in heights],
        )
        worst = max(zip(lengths, formulas, strict=True), key=lambda two: abs(two[0] / two[1] - 1))
        misplaced = max(
            square_norm([*cut, (*section(x0, a, b, rho), -1)]) / min(a, b)
            for cut, rho in zip(cuts, heights, strict=True)
        )
        comparisons += [
            identity(f"length that agrees least, {name}", *map(float, worst)),
            vanishes(f"misplaced part of a section, {name}", float(misplaced)),
        ]
        if not series:
            x = list(map(float, heights))
            series = [
                Series("from the four cones", x, list(map(float, lengths))),
                Series("2 min(ρ, a, b, a + b − ρ)", x, list(map(float, formulas)), "line"),
            ]
    return Finding(comparisons, [Plot("Sections of a cell with a < b", "ρ", "length", series)])
