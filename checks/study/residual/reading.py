"""Read a solver's equation on one setup: average its residual, and fit the change of each part.

The size of a change is the RMS of its averages, over that of the averages of the part's unit. So
for a declared term it is a relative change, and for the drift it is about the share of u's motion
by which that change moves u.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.laboratory.solvers import NotFinite
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.residual.absorbers import absorbers_of
from roughwave.checks.study.residual.averaging import Averaging
from roughwave.checks.study.residual.parts import Part, harmless_terms, knots_for, parts_of
from roughwave.checks.study.residual.regression import Fit, Regression, System
from roughwave.checks.study.residual.rows import Path, RowsOnNoise
from roughwave.checks.study.residual.setup import FINE, Setup, first_setup
from roughwave.checks.study.residual.steps import Places, Steps
from roughwave.checks.study.residual.terms import Candidate, declared_terms
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_PLACES = 81  # at which a curve is given, over the whole range of u
LARGEST_VALUE = 1e100  # its square must not overflow
_ROUNDINGS_IN_A_STEP = 4


@dataclass(frozen=True)
class PartChange:
    """How much one part of the equation differs from the declared one."""

    size: float
    uncertainty: float

    @property
    def least(self) -> float:
        return max(0.0, self.size - self.uncertainty)

    @property
    def most(self) -> float:
        return self.size + self.uncertainty


@dataclass(frozen=True)
class GridReading:
    """The averages on one grid."""

    grid: Grid
    parts: Sequence[Part]  # those that are judged
    system: System
    units: Mapping[str, float]  # the norm of the averages of each part's unit
    noise: float  # the RMS of the averages of θ F Ẇ, without the smooth forcing
    rounding: float  # the RMS of the averages, if each step had one rounding of the same sign
    cancellation: float  # the share of that which is left if its signs are random

    @cached_property
    def regression(self) -> Regression:
        return Regression([self.system])

    @cached_property
    def fit(self) -> Fit:
        """The fit in which every part that is judged may change."""
        names = [each.name for part in self.parts for each in part.candidates]
        return self.regression.fit([*names, *self.system.harmless])

    def change(self, part: Part, fit: Fit | None = None, index: int = 0) -> PartChange:
        """Measure a part's change on this grid's paths. It is that of this grid's own fit, or
        else that of the grid which has that index in another."""
        fit = fit or self.fit
        names = [each.name for each in part.candidates if each.name in fit.names]
        averages, uncertainties = fit.sum_of(
            {name: self.system.columns[name] for name in names}, index
        )
        unit = self.units[part.name] or np.inf  # it is 0 where u is flat, and the part then idle
        return PartChange(float(norm(averages) / unit), float(norm(uncertainties) / unit))

    def own_size(self, part: Part) -> float:
        """Give the size of a part's declared term in the part's unit, but no more than 1."""
        declared = [each.name for each in part.candidates if each.kind == "factor"]
        sizes = [norm(self.system.columns[name]) / self.units[part.name] for name in declared]
        return float(min([1.0, *(size for size in sizes if size > 0)]))

    @property
    def unexplained(self) -> float:
        """The scatter that neither a column nor the rounding explains, as a share of the noise."""
        return max(
            0.0, self.system.scatter - _ROUNDINGS_IN_A_STEP * self.cancellation * self.rounding
        ) / (self.noise or np.inf)


@dataclass(frozen=True)
class Reading:
    """What the solver's rows on one setup show."""

    setup: Setup
    paths: Sequence[Path]
    epsilon: float  # the relative rounding of one of the solver's operations
    knots: Array  # of the curves
    parts: Sequence[Part]
    grids: Sequence[GridReading]  # as in the setup
    places: Places  # of the fine grid, sorted by u. They cover the range that was tested

    @property
    def harmless(self) -> tuple[str, ...]:
        return self.grids[FINE].system.harmless

    def part(self, name: str) -> Part:
        (found,) = (part for part in self.parts if part.name == name)
        return found


def setup_for(lab: StudyLab, problem: Problem) -> Setup:
    """Give the first setup for that problem and the lab's solver."""
    takes_noise = not lab.study.settings.own_noise
    has_all_rows = lab.has_all_rows
    return lab.sampler.remembered(
        ("setup", problem), lambda: first_setup(problem, has_all_rows, takes_noise)
    )


def read(lab: StudyLab, setup: Setup) -> Reading:
    """Run the solver on a setup, and average its residual. Several checks share the result.

    Raises:
        NotFinite: The solver overflows, or the declared terms do so on its rows.
    """
    indices = range(len(setup.strengths))
    samples = lab.each_once([RowsOnNoise(setup.problem, 1, setup, index) for index in indices])
    paths = [sample.first for sample in samples]
    epsilon = lab.epsilon
    return lab.sampler.remembered(setup, lambda: reading_of(setup, paths, epsilon))


@np.errstate(all="ignore")  # a wrong solver's numbers may overflow
def reading_of(
    setup: Setup, paths: Sequence[Path], epsilon: float, knots: Array | None = None
) -> Reading:
    """Average the residual of those paths. By default the knots cover the values of u evenly."""
    on_grids = []
    for index, grid in enumerate(setup.grids):
        window, start = setup.ladder.window(grid), setup.start
        given = [(path.rows[index], path.dW[index], path.noise[index]) for path in paths]
        on_grids.append([Steps.of(setup.problem, grid, window, start, *arrays) for arrays in given])

    seen = _places_that_are_seen(setup, on_grids[FINE])
    if knots is None:
        knots = knots_for(seen.u)
    parts = parts_of(setup.problem, knots, has_noise=setup.gain > 0)
    grids = [_averaged(setup, steps, parts, epsilon) for steps in on_grids]
    return Reading(setup, paths, epsilon, knots, parts, grids, _covering(seen))


def _averaging(setup: Setup, places: Places) -> Averaging:
    return Averaging.of(places.t[:, 0] - setup.start, places.x, setup.test_grid, *setup.window)


def _places_that_are_seen(setup: Setup, paths: Sequence[Steps]) -> Places:
    """Give the places of all paths at which the test functions have much of their weight."""
    first = paths[0].places
    is_seen = _averaging(setup, first).is_seen
    steps, points = np.nonzero(is_seen)
    u = np.hstack([path.places.u[is_seen] for path in paths])
    x = np.tile(first.x[points], len(paths))
    t = np.tile(first.t[steps, 0], len(paths))
    return Places(first.problem, first.grid, u, x, t)


def _covering(places: Places) -> Places:
    """Pick a few of the places, at which the values of u cover their whole range."""
    order = np.argsort(places.u)
    ranks = np.searchsorted(places.u[order], knots_for(places.u, _PLACES))
    picked = order[np.minimum(ranks, order.size - 1)]
    x, t = places.x[picked], places.t[picked]
    if places.problem.pde.coordinates:  # a curve in u needs one place and one time
        x, t = np.full(x.shape, np.median(x)), np.full(t.shape, np.median(t))
    return Places(places.problem, places.grid, places.u[picked], x, t)


def _averaged(
    setup: Setup, paths: Sequence[Steps], parts: Sequence[Part], epsilon: float
) -> GridReading:
    """Average the residual and all the columns on one grid."""
    grid = paths[0].rows.grid
    average = _averaging(setup, paths[0].places)
    has_noise = setup.gain > 0
    harmless = harmless_terms(setup.problem, has_noise, epsilon)
    candidates = [*(each for part in parts for each in part.candidates), *harmless]
    of_each_path = [
        _averages_of_a_path(steps, average, parts, candidates, has_noise) for steps in paths
    ]
    found = {name: np.vstack([each[name] for each in of_each_path]) for name in of_each_path[0]}
    if not all((np.abs(averages) < LARGEST_VALUE).all() for averages in found.values()):
        raise NotFinite("The declared terms overflow on the solver's rows of u.")

    # The rounding ε·|u| of a step is divided by dt^d in the residual.
    derivatives = setup.problem.equation.time_scales.derivatives
    rounding = epsilon * rms(found["size of u"]) / grid.dt**derivatives
    declared = [each.name for each in candidates if each.kind == "factor"]
    smallest_term = min(filter(None, (rms(found[name]) for name in declared)), default=np.inf)
    system = System(
        residual=found["residual"][:, 0],
        columns={each.name: found[each.name] for each in candidates},
        absorbers=found["absorbers"],
        size=rms(found["terms"]) or 1.0,
        harmless=tuple(each.name for each in harmless),
        excess=rms(found["residual"]) / smallest_term,
    )
    judged = [part for part in parts if part.unit]
    units = {part.name: float(norm(found[f"unit of {part.name}"])) for part in judged}
    noise = rms(found["noise alone"])
    return GridReading(grid, judged, system, units, noise, rounding, average.of_unit_noise)


def _averages_of_a_path(
    steps: Steps,
    average: Averaging,
    parts: Sequence[Part],
    candidates: Sequence[Candidate],
    has_noise: bool,
) -> dict[str, Array]:
    """Give all the averages that are needed by their names, each as [test function, column]."""
    highest = steps.places.problem.linear_part.difference(steps.rows)
    declared = declared_terms(steps)
    fields = {
        "residual": [highest - np.sum(declared, axis=0)],
        "terms": [highest, *declared],
        "noise alone": [steps.places.weight * steps.noise_increments / steps.rows.grid.dt],
        "size of u": [np.abs(steps.rows.now)],
    }
    fields |= {each.name: each.columns(steps) for each in candidates}
    fields |= {f"unit of {part.name}": [part.unit(steps)] for part in parts if part.unit}
    averages = {name: [*map(average, values)] for name, values in fields.items()}
    averages["absorbers"] = absorbers_of(steps, average, has_noise)

    # Errors grow with the terms, and a wrong solver's terms may grow by many powers of ten. So
    # each bump in time is weighted by the size of the terms in it.
    magnitudes = average(np.abs(fields["terms"]).sum(axis=0)).mean(axis=1, keepdims=True)
    weights = 1 / np.where(magnitudes > 0, magnitudes, 1.0)
    return {
        name: np.column_stack([(weights * each).ravel() for each in columns])
        for name, columns in averages.items()
    }
