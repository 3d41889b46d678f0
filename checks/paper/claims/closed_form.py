"""The closed forms that other checks rest on, against quadrature of their defining integrals."""

import numpy as np

from roughwave.checks.engine.catalogue import claim
from roughwave.checks.engine.findings import Finding
from roughwave.checks.engine.inference import between
from roughwave.checks.engine.results import Plot, Series
from roughwave.checks.paper.claims.identities import TOLERANCE, identity, rough, vanishes
from roughwave.checks.paper.lab import PaperLab
from roughwave.checks.theory import closed_forms, oracles

_LENGTHS = (0.37, 1.3e-4, 0.011, 52.0)
_TIMES = (0.83, 0.047, 0.0019)
_CELLS = ((0.031, 0.017), (0.23, 0.23), (0.0007, 0.045), (2.9, 0.0011))
_SLIVER = 1e-14  # an aspect ratio at which Ψ_H is at its limit, to well within the tolerance
# On cells of 0.031 × 0.017: sides and corners that touch, a gap, far away, and no shared time.
_LAGS = ((1, 0), (0, -1), (1, -1), (-1, 2), (7, -12), (-100_000, 182_353), (1, 1))


def _against_formula(
    title: str, x_label: str, x: tuple[float, ...], integrals: list[float], formulas: list[float]
) -> Plot:
    order = np.argsort(x)
    series = [
        Series("quadrature", list(x), integrals),
        Series("closed form", [x[k] for k in order], [formulas[k] for k in order], "line"),
    ]
    return Plot(title, x_label, "energy", series, log_x=True, log_y=True)


@claim(
    "closed-form.indicator-energy",
    source="Equation 2.8",
    formula=r"\mathcal{E}_H(\mathbf{1}_{(a,b)})=\frac{2}{H(1-2H)}\,|b-a|^{2H}",
    about="theory",
)
def indicator_energy(lab: PaperLab) -> Finding:
    """The fractional energy of an interval's indicator has its closed form."""
    hurst = rough(lab.hurst)
    integrals = [oracles.energy(hurst, [(-0.25 * size, 0.75 * size, 1)]) for size in _LENGTHS]
    formulas = [closed_forms.indicator_energy(hurst, size) for size in _LENGTHS]
    return Finding(
        list(map(identity, (f"length {size:g}" for size in _LENGTHS), integrals, formulas)),
        [_against_formula("Energy of an indicator", "length", _LENGTHS, integrals, formulas)],
    )


@claim(
    "closed-form.c-h",
    source="Lemma 2.2 (iii)",
    formula=r"C_H=h^{-2H-1}\int_0^h\mathcal{E}_H(G_r)\,dr=\frac{2^{2H-1}}{H(1-2H)(2H+1)}",
    about="theory",
)
def c_h(lab: PaperLab) -> Finding:
    """The constant C_H of the wave kernel's energy near time zero has its closed form."""
    hurst = rough(lab.hurst)
    constant, powers = closed_forms.c_h(hurst), [h ** (2 * hurst + 1) for h in _TIMES]
    integrals = [oracles.early_energy(hurst, h) for h in _TIMES]
    formulas = [constant * power for power in powers]
    return Finding(
        [
            identity(f"C_H from h = {h:g}", integral / power, constant)
            for h, integral, power in zip(_TIMES, integrals, powers, strict=True)
        ],
        [_against_formula("The kernel's energy up to time h", "h", _TIMES, integrals, formulas)],
    )


def _over_power_law(hurst: float, h1: float, h2: float, variance: float) -> float:
    return float(variance / (2 ** (hurst - 2.5) * min(h1, h2) ** (2 * hurst) * max(h1, h2)))


@claim(
    "closed-form.psi",
    source="Proposition 3.2",
    formula=r"\frac14\int|I_q|^{2H}\,dq=\Psi_H(h_1,h_2)"
    r"=2^{H-5/2}\left[(M-m)\,m^{2H}+\frac{2m^{2H+1}}{2H+1}\right]",
    about="theory",
    beyond=True,
)
def psi(lab: PaperLab) -> Finding:
    """The variance integral over a cell's sections equals the closed form Ψ_H."""
    integrals = [oracles.cell_covariance(lab.hurst, *cell, 0, 0) for cell in _CELLS]
    formulas = [closed_forms.psi(lab.hurst, *cell) for cell in _CELLS]
    labels = [f"cell {h1:g} × {h2:g}" for h1, h2 in _CELLS]
    x = [min(cell) ** (2 * lab.hurst) * max(cell) for cell in _CELLS]
    line = sorted(zip(x, formulas, strict=True))
    series = [
        Series("quadrature", x, integrals),
        Series("closed form", [a for a, _ in line], [b for _, b in line], "line"),
    ]
    plot = Plot("Variance of a cell", "m^2H · M", "Ψ_H", series, log_x=True, log_y=True)
    return Finding(list(map(identity, labels, integrals, formulas)), [plot])


def comparison_constants(hurst: float) -> tuple[float, float]:
    """Ψ_H / (2^(H − 5/2) m^2H M) on a sliver and on a square. The first is the less for H < ½."""
    return 1.0, 2 / (2 * hurst + 1)


@claim(
    "closed-form.psi-comparison",
    source="Proposition 3.2",
    formula=r"\min\left(1,\frac{2}{2H+1}\right)\le\frac{\Psi_H(h_1,h_2)}{2^{H-5/2}\,m^{2H}M}"
    r"\le\max\left(1,\frac{2}{2H+1}\right)",
    about="theory",
    beyond=True,
)
def psi_comparison(lab: PaperLab) -> Finding:
    """Ψ_H is comparable to m^2H·M at every aspect ratio, and neither constant can be improved."""
    hurst, side, aspects = lab.hurst, 0.37, np.logspace(-4, 4, 81).tolist()
    cells = [(side * aspect, side) for aspect in aspects]
    ratios = [_over_power_law(hurst, *cell, closed_forms.psi(hurst, *cell)) for cell in cells]
    on_sliver, on_square = constants = comparison_constants(hurst)
    low, high = sorted(constants)

    def integrated(h1: float) -> float:
        return _over_power_law(hurst, h1, side, oracles.cell_covariance(hurst, h1, side, 0, 0))

    ends = [aspects[0], aspects[-1]]
    series = [
        Series("Ψ_H / (2^(H−5/2) m^2H M)", aspects, ratios, "line"),
        Series("upper bound", ends, [high, high], "dashed"),
        Series("lower bound", ends, [low, low], "dashed"),
    ]
    return Finding(
        [
            between(
                "largest ratio",
                max(ratios),
                high=high * (1 + TOLERANCE),
                expected=high,
                basis="proved-bound",
            ),
            between(
                "least ratio",
                min(ratios),
                low=low * (1 - TOLERANCE),
                expected=low,
                basis="proved-bound",
            ),
            identity("ratio on a square, by quadrature", integrated(side), on_square),
            identity("ratio on a sliver, by quadrature", integrated(side * _SLIVER), on_sliver),
        ],
        [Plot("Ψ_H between its bounds", "h1 / h2", "ratio", series, log_x=True)],
    )


@claim(
    "closed-form.covariance",
    source="Proposition 4.1 (proof)",
    formula=r"\mathbb{E}[Y_cY_d]=\frac14\int\langle\mathbf{1}_{I_c(q)},\mathbf{1}_{I_d(q)}"
    r"\rangle_{\mathcal{H}_H}\,dq",
    about="theory",
    beyond=True,
)
def covariance(lab: PaperLab) -> Finding:
    """The closed form of two cells' covariance equals the integral over their sections."""
    comparisons, cell = [], _CELLS[0]
    for lag in _LAGS:
        integral = oracles.cell_covariance(lab.hurst, *cell, *lag)
        formula = closed_forms.increment_covariance(lab.hurst, *cell, *lag)
        comparisons.append(
            identity(f"lag {lag}", integral, formula)
            if formula
            else vanishes(f"lag {lag}, over Ψ_H", integral / closed_forms.psi(lab.hurst, *cell))
        )
    return Finding(comparisons)
