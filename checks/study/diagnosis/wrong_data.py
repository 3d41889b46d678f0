"""Whether a solver starts from other data than the declared ones.

The solver takes four steps without noise. A cubic through those rows gives u and u_t at time 0.
Their averages against bumps in x are fitted by a multiple of the declared datum, as a residual is
fitted by a term. The higher differences in time absorb how a scheme takes its first step.
"""

from dataclasses import replace

import numpy as np
from numpy.linalg import norm

from roughwave.checks.study.diagnosis.explanation import Fault
from roughwave.checks.study.diagnosis.laws import Measured
from roughwave.checks.study.diagnosis.numbers import Number, fault_of
from roughwave.checks.study.diagnosis.selection import joint_regression
from roughwave.checks.study.diagnosis.wrong_terms import LEAST_CHANGE
from roughwave.checks.study.laboratory.lab import StudyLab
from roughwave.checks.study.problem.inputs import NOISELESS
from roughwave.checks.study.problem.ladder import rms
from roughwave.checks.study.residual.averaging import bumps_in_x
from roughwave.checks.study.residual.reading import LARGEST_VALUE
from roughwave.checks.study.residual.regression import DEVIATIONS, System
from roughwave.checks.study.residual.setup import COARSE, FINE, Setup
from roughwave.checks.study.residual.verdict import MOST_LEFT
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

_STEPS = 4
_BUMPS = 20
_UNABSORBED_SHARE = 0.02  # of the absorbers' size: what they may miss of a first step's error
_SHORTENING = 8  # of dt, for a second reading
_MOST_BEND = 0.05  # of the size of u: its second difference in time, if a cubic is to follow it
_ROUNDINGS = 4  # of u, that add up in its extrapolation
# Newton's formula gives u and dt·u_t one step before the first row, from its forward differences.
_AT_TIME_ZERO = np.array([[1, -1, 1, -1], [0, 1, -3 / 2, 11 / 6]])
SUBJECTS_OF_DATA = {"u0": "The initial displacement, u0,", "v0": "The initial velocity, v0,"}

# These were chosen on the test solvers.
_MOST_UNEXPLAINED = 0.1  # of a datum's change, if a factor is to be named
_CLEAR_OF_ROUNDING = 20  # times the least scatter of one average, for the norm of them all
_CLEAR_OF_A_STEP = 3  # times the datum's change in one step, if it is to be called another function


def data_faults(lab: StudyLab, setup: Setup) -> list[Fault]:
    """Describe each datum that the solver has wrong."""
    faults = []
    for order, datum in enumerate(setup.problem.pde.data):
        systems = _systems(lab, setup, order)
        if not systems:
            continue
        if _is_another_function(setup, systems, order):
            faults.append(
                Fault(datum.name, f"{SUBJECTS_OF_DATA[datum.name]} is another function of x.")
            )
            continue
        fault = _of_a_factor(setup, systems, datum.name)
        if fault and not _is_refuted(lab, setup, order, fault):
            faults.append(fault)
    return faults


def unread_data(lab: StudyLab, setup: Setup) -> int:
    """Count the data of which `data_faults` can say nothing."""
    return sum(not _systems(lab, setup, order) for order in range(len(setup.problem.pde.data)))


def _systems(lab: StudyLab, setup: Setup, order: int) -> list[System]:
    """Give a system for each grid, for the datum that is u's derivative of that order in time.

    There are none if u bends so much in its first steps that a cubic cannot follow it.
    """
    problem = setup.problem
    calls = [
        (problem, replace(grid, nt=steps), NOISELESS)
        for grid in setup.grids
        for steps in range(1, _STEPS + 1)
    ]
    last_rows = [u[-1] for u in lab.solve(calls)]
    systems = []
    for index, grid in enumerate(setup.grids):
        rows = np.array(last_rows[_STEPS * index : _STEPS * (index + 1)])
        size = max(rms(rows), problem.scales.peak)
        is_smooth_in_time = rms(np.diff(rows, 2, axis=0)) < _MOST_BEND * size
        if not (is_smooth_in_time and size < LARGEST_VALUE):
            return []
        systems.append(_system(setup, grid, rows, order, lab.epsilon))
    return systems


def _is_another_function(setup: Setup, systems: list[System], order: int) -> bool:
    """Say whether the datum has a steady change that is no multiple of the declared one.

    The absorbers are left out here. Where u is nearly one mode, they could take up any function.
    """
    coarse, fine = (_beyond_a_factor(systems[index]) for index in (COARSE, FINE))
    size = setup.problem.scales.peak / setup.problem.span**order
    negligible = _CLEAR_OF_ROUNDING * max(systems[FINE].least_scatter, LEAST_CHANGE * size)
    in_one_step = float(norm(systems[FINE].absorbers[:, 0]))
    return (
        MOST_LEFT * coarse < fine < coarse / MOST_LEFT
        and fine > _CLEAR_OF_A_STEP * in_one_step + negligible
        and fine > _MOST_UNEXPLAINED * float(norm(systems[FINE].residual))
    )


def _of_a_factor(setup: Setup, systems: list[System], name: str) -> Fault | None:
    if not systems[FINE].columns["factor"].any():
        return None
    regression = joint_regression(systems)
    fit = regression.fit(["factor"])
    if fit.misfit > _MOST_UNEXPLAINED**2 * regression.fit([]).misfit:
        return None
    values, root = fit.on_each_grid("factor")
    number = Number(name, SUBJECTS_OF_DATA[name], right=1.0, least_change=LEAST_CHANGE)
    return fault_of(number, Measured(setup.grids, 1 + values, root), setup.ladder.power)


def _is_refuted(lab: StudyLab, setup: Setup, order: int, fault: Fault) -> bool:
    """Say whether a constant factor is gone with shorter steps, as a first step's error is."""
    if not (isinstance(fault.value, float) and fault.is_mild):
        return False
    systems = _systems(lab, setup.brief(_SHORTENING), order)
    if not systems:
        return False
    values, root = joint_regression(systems).fit(["factor"]).on_each_grid("factor")
    most = abs(values[FINE]) + DEVIATIONS * norm(root[FINE])
    return bool(most < MOST_LEFT * abs(fault.value - 1))


def _system(setup: Setup, grid: Grid, rows: Array, order: int, epsilon: float) -> System:
    """Average the solver's datum less the declared one, and the columns that may explain that."""
    pde = setup.problem.pde
    average = bumps_in_x(grid.x, setup.test_grid, *setup.window, count=_BUMPS)
    declared = pde.data[order](grid.x)
    differences = np.array([np.diff(rows, k, axis=0)[0] for k in range(_STEPS)]) / grid.dt**order
    own = _AT_TIME_ZERO[order] @ differences

    # A first step may take only half of a term, or leave it out.
    derivatives = setup.problem.equation.time_scales.derivatives
    drift = np.nan_to_num(pde.drift(rows[0], grid.x, grid.dt)) * grid.dt ** (derivatives - order)
    bend = np.pad(np.diff(own, 2), 1)
    absorbers = (np.array([*(2 * differences[order + 1 :]), 2 * drift, bend]) @ average).T
    rounding = _ROUNDINGS * epsilon * rms(rows) / grid.dt**order
    return System(
        residual=(own - declared) @ average,
        columns={"factor": (declared @ average)[:, None]},
        absorbers=absorbers,
        size=rms(own) + rms(declared) or 1.0,
        least_scatter=rounding + _UNABSORBED_SHARE * rms(absorbers),
    )


def _beyond_a_factor(system: System) -> float:
    """Give the norm of the change that no multiple of the declared datum explains."""
    column = system.columns["factor"]
    factor, *_ = np.linalg.lstsq(column, system.residual, rcond=None)
    return float(norm(system.residual - column @ factor))
