"""Whether the data fit the model, and if they do not, the name of the likeliest cause."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtri, ndtri

from roughwave.checks.estimator.correlogram import LAGS
from roughwave.checks.estimator.fitting import ParameterFit
from roughwave.checks.estimator.levels import WAVES
from roughwave.checks.estimator.misfit import Misfit
from roughwave.checks.estimator.subgrid import MOST_CHANGE, MOST_EXCESS
from roughwave.checks.estimator.tiling import Tiling
from roughwave.checks.estimator.weighting import Moments

Flags = NDArray[np.bool_]

# Of each test. There are ten at most, and together they should warn of under 1% of good data.
_FALSE_ALARM = 6e-4
_Z = float(-ndtri(_FALSE_ALARM))
_Z_EITHER_SIDE = float(-ndtri(_FALSE_ALARM / 2))
_Z_LIMIT = float(-ndtri(0.005))  # an estimate of H that is outside by less is no sign of bad data
_Z_LEVEL = float(-ndtri(_FALSE_ALARM / (2 * WAVES)))
_CHI_SQUARE = float(chdtri(len(LAGS) - 2, _FALSE_ALARM))
_HEAVY_TAILS = 1.2  # F varies within a cell, so good increments are not quite Gaussian
_LONE = 0.15  # one wrong value spoils four cells alike, which then have a quarter each
# One wrong value, however large, takes the z for noise to about √12, as it also raises the
# kurtosis. More than this needs errors in many values.
_LONE_NOISE = 4.5
_JAGGED = 1.4  # neighbouring values of v correlate by less than 0.3, as increments do at any H
_ALL_SMOOTH = 0.5  # the correlation of cells that share no time, which the model makes 0
# Cells that share a side correlate by −½ in white noise, and by more than −¼ at any H.
_ALL_NOISE = -0.3
_SOME_NOISE = -0.1  # smoothing raises that correlation, so it seldom leaves it below this
# In the correlation of cells that overlap. F's roughness moves it by less than this and a share of
# F's change, and so does a scheme on a grid four times as fine.
_LEAST_MISS, _MISS_PER_CHANGE = 0.03, 0.3
_SWING = -0.15  # no filter of good data makes cells that share no time so opposed
_LATER = (0.19, 0.28)  # the correlation with the cell half a height later, over all H
_CLEAR = 2.5  # standard errors: a choice between two names needs less evidence than a warning
_FEWEST_CELLS = 12  # that carry weight: fewer give no usable standard error

ADVICE = {
    "vanishing-F": (
        "F(v) is 0 on all or nearly all of the grid, so θ is not identifiable (Remark 4.4). "
        "Check F, or observe a region where F(u) is not 0."
    ),
    "dispersion": (
        "Short waves do not follow the characteristics. That is the dispersion of a numerical "
        "scheme, such as finite differences or elements; a wrong --speed or wrong steps look "
        "alike. Such data fit only on cells of many steps: `roughwave converge` says how "
        "many, often over 100. Keep one row and column in that many, or use a scheme that follows "
        "the characteristics, as `roughwave simulate` does."
    ),
    "chessboard": (
        "The black and the white points of the grid form two separate solutions. That is the "
        "chessboard mode of the leapfrog scheme of finite differences at Courant number 1, which "
        "has too much noise on any grid. Split each row of noise over two steps, and then keep "
        "every eighth row and column; or use `roughwave simulate`."
    ),
    "grid-scheme": (
        "Cells that overlap do not have the equation's correlation. A numerical scheme on this "
        "very grid does that, by its dispersion or by cutting off short waves, whether of finite "
        "differences, elements or spectral; and so does a slight filter. Run it on a finer grid "
        "and keep one row and column in as many as `roughwave converge` says a cell needs, or use "
        "`roughwave simulate`. Check also that the rows are the times."
    ),
    "diffusion": (
        "These are not the data of a wave. They show no inertia, and they are rougher in time than "
        "in space, as a solution of the heat equation is. `estimate` is for waves only, and "
        "`roughwave audit --equation heat` tests heat data against their equation. If you "
        "expected a wave, check that the axis taken for time is the right one."
    ),
    "no-inertia": (
        "The data show none of a wave's inertia. A solution of the heat equation has none, and "
        "`estimate` is for waves only; `roughwave audit` tests heat data. "
        "A wave's inertia can also be hidden: by a short record, by "
        "long steps in time, by strong damping or by errors in the values."
    ),
    "orientation": (
        "The data fit clearly better if the other axis is time, as in the u(x, t) that MATLAB and "
        "Fortran programs often store. Say along which axis time runs, with --time-axis rows or "
        "columns; in Python, with time_axis=0 or 1."
    ),
    "increments": (
        "Neighbouring values are nearly unrelated, as in increments or pure noise, but a solution "
        "is continuous. Give the values of u themselves."
    ),
    "smooth-data": (
        "The data are smoother than a solution driven by noise that is white in time. "
        "Give values that were not filtered or interpolated, and remove any smooth forcing."
    ),
    "measurement-noise": (
        "The values carry errors of their own, from measurement or rounding, which raise θ at a "
        "given H and lower the estimate of H. Keep more digits, or use every second or fourth "
        "row and column."
    ),
    "wrong-F": (
        "The size of the increments does not follow F(v): it still depends on the level of v. "
        "Check F, and the units and the zero of v. An H below 0.255 looks alike; if that may be "
        "so, give H."
    ),
    "outliers": (
        "Some increment is far larger than F(v) allows. Look for wrong values where the residuals "
        "are largest, and check F."
    ),
    "hurst-out-of-range": (
        "The data point to H = {hurst:.3f} ± {reach:.3f}, outside (0.25, 1), where the theory does "
        "not hold. Check the grid's layout, and that the values are free of measurement noise."
    ),
    "wrong-hurst": (
        "The data point to H = {hurst:.3f} ± {reach:.3f}, not to the H given, and θ depends "
        "strongly on H. Leave H out to have it estimated. Measurement noise also lowers it."
    ),
    "poor-fit": (
        "Nearby increments do not have the model's correlations at any H. Check that rows and "
        "columns follow the two characteristics, and that l1 and l2 are not swapped; or, in a "
        "time-by-space grid, that the rows are the times."
    ),
    "coarse-mesh": (
        "F(v) changes by more than its own size from node to node, so θ may be biased by more than "
        "its interval allows. Use a finer mesh, and check F."
    ),
    "near-quarter": (
        "So near H = 0.25, F's roughness within the cells makes over a third of the increments' "
        "variance, and the correction for it is uncertain. Use a finer mesh."
    ),
    "unlike-paths": (
        "The increments of one path are far larger or smaller than those of the others. Pool only "
        "paths of one equation, and estimate each alone to find that one."
    ),
    "hurst-at-limit": (
        "The estimate H = {hurst:.3f} ± {reach:.3f} is outside (0.25, 1), and the data barely "
        "allow a value inside. It was not clipped. Give H if you know it, or use more cells."
    ),
}


@dataclass(frozen=True)
class Diagnosis:
    """A way in which the data do not fit the model."""

    name: str
    message: str


@dataclass(frozen=True)
class Symptoms:
    """One flag for each path. A refused path has at least one name; its first is the cause."""

    named: dict[str, Flags]
    refused: Flags


def diagnose(
    seen: Misfit, data: Moments, free: ParameterFit, tiling: Tiling, given: float | None
) -> Symptoms:
    """`free` is the fit with H estimated, which is made even where H is given."""
    outside = free.outside / free.hurst_error
    impossible = outside > _Z
    unfit = (seen.correlogram > _CHI_SQUARE) | ~np.isfinite(free.log_theta)
    noisy = (seen.noise > _Z) | ((seen.beside < _ALL_NOISE) & impossible)
    all_smooth = (seen.above > _ALL_SMOOTH) & (seen.beside > 0)
    all_smooth &= unfit | impossible | (seen.smoothness > _Z)
    noise_fits_better = noisy & ((seen.noise > seen.smoothness) | (seen.beside < _SOME_NOISE))
    smooth = all_smooth | ((seen.smoothness > _Z) & ~noise_fits_better)
    wild = seen.extreme > -_HEAVY_TAILS * ndtri(_FALSE_ALARM / (2 * tiling.rows * tiling.columns))
    wrong_f = seen.level > _Z_LEVEL
    lone = wild & (seen.dominance > _LONE) & (seen.noise < _LONE_NOISE)

    # Each of these upsets every later test, so the first that is found stands alone.
    causes = {
        "vanishing-F": data.count < _FEWEST_CELLS * tiling.layers,
        "outliers": lone,
        **_schemes(seen, tiling, noisy & ~smooth, noisy | smooth),
        "increments": (seen.jaggedness > _JAGGED) & (noisy | unfit | impossible) & ~smooth,
        "smooth-data": smooth,
        "measurement-noise": noisy,
    }
    unexplained = np.ones_like(noisy)
    for name, found in causes.items():
        causes[name], unexplained = found & unexplained, unexplained & ~found

    causes["outliers"] |= wild & ~wrong_f & unexplained
    others = {
        "wrong-F": wrong_f,
        "hurst-out-of-range": impossible,
        "wrong-hurst": (np.abs(seen.hurst) > _Z_EITHER_SIDE) & ~impossible,
        "poor-fit": unfit,
        "coarse-mesh": seen.change > MOST_CHANGE,
        "near-quarter": seen.excess > MOST_EXCESS,
        "hurst-at-limit": (outside > _Z_LIMIT) & ~impossible & (given is None),
    }
    refused = causes["vanishing-F"] | causes["increments"] | all_smooth | impossible
    return Symptoms(
        causes | {name: found & unexplained for name, found in others.items()},
        refused | ~np.isfinite(free.log_theta),
    )


def _schemes(seen: Misfit, tiling: Tiling, noisy: Flags, spoiled: Flags) -> dict[str, Flags]:
    """Errors in the values and filters also spoil the overlaps, but make `apart` positive."""
    if (marks := seen.scheme) is None:
        return {}
    allowance = _LEAST_MISS + _MISS_PER_CHANGE * (np.abs(seen.change) + np.abs(seen.excess))
    least = np.maximum(_Z_LEVEL * marks.miss_error, allowance[:, None])
    missed = (np.abs(marks.miss) > least).any(axis=1)
    lingers = marks.apart > _CLEAR * marks.error
    missed &= ~(spoiled & lingers)
    later = marks.theory[:, 0] + marks.miss[:, 0]
    waves = marks.echo > -ndtri(_FALSE_ALARM / (2 * marks.echoes))
    waves |= marks.swing < np.minimum(_SWING, -2 * _Z * marks.error)
    # Damped waves look like errors in the values, but those could only lower `later`.
    waves |= noisy & lingers & (later > _LATER[1] + _CLEAR * marks.error)
    # Leapfrog's two chessboards share no noise, so that `later` is 0.
    halves = (later < _LATER[0] / 2) & (marks.miss[:, 1] < 0) & (tiling.stride == (1, 1))
    return {"dispersion": waves, "chessboard": missed & halves, "grid-scheme": missed}


def explain(symptoms: Symptoms, free: ParameterFit) -> tuple[Diagnosis, ...]:
    """The diagnoses of a batch of one path, in words."""
    hurst, reach = free.hurst.item(), (free.hurst_interval[1] - free.hurst).item()
    return tuple(
        Diagnosis(name, ADVICE[name].format(hurst=hurst, reach=reach))
        for name, found in symptoms.named.items()
        if found.item()
    )
