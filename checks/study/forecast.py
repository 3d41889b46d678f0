"""About how long a study will take on one worker, from the times of a few calls.

The forecast affects no verdict. It leaves out roughwave's own work, which takes some seconds.
"""

import threading
from dataclasses import dataclass, replace

from roughwave.checks.study.laboratory.lab import Study
from roughwave.checks.study.laboratory.solvers import GridSolver, SolverCall
from roughwave.checks.study.own_noise.rows import QUICK_ROW_PATHS, grid_for_rows
from roughwave.checks.study.problem.inputs import Draws
from roughwave.checks.study.problem.problem import Problem
from roughwave.checks.study.spectrum.short_time import QUICK_PATHS
from roughwave.checks.study.spectrum.wide_grids import first_grid

# The paths of a study on roughwave's noise. The costs are measured, in trial calls.
_QUICK_PATHS = 48
_THOROUGH_PATHS = 128
_COST_OF_A_PATH = 5  # on all the grids
_COST_OF_THE_PROBES = 150

# A study on a solver's own noise.
_THOROUGH_FACTOR = 4
_USUAL_GROWTH = 4  # of the sample of whole paths, which often takes two more rounds


@dataclass(frozen=True)
class Forecast:
    study: Study
    solver: GridSolver
    effort: int
    trial_seconds: float  # the time of one trial call
    stop: threading.Event

    def seconds(self) -> float:
        """Give the time for all H, each of which is taken to be as dear as the first."""
        hurst, problems = next(iter(self.study.problems.items()))
        with_noise = [problem for problem in problems if problem.forcing is None]
        if self.study.settings.own_noise:
            has_all_rows = len(self.solver.trial(hurst, self.study, 0, self.stop)) > 1
            paths = sum(self._of_own_paths(problem, has_all_rows) for problem in with_noise)
        else:
            count = _THOROUGH_PATHS if self.study.settings.thorough else _QUICK_PATHS
            paths = len(with_noise) * self.effort * count * _COST_OF_A_PATH * self.trial_seconds
        probes = len(with_noise) * _COST_OF_THE_PROBES * self.trial_seconds
        return len(self.study.problems) * (paths + probes)

    def _of_own_paths(self, problem: Problem, has_all_rows: bool) -> float:
        """Time the two calls that are made most often. Their grids are unlike the trial's."""
        grid = grid_for_rows(problem, has_all_rows)
        calls_of_a_path = 1
        if not has_all_rows:  # each row takes a call, which has half of the steps on average
            calls_of_a_path, grid = grid.nt, replace(grid, nt=grid.nt // 2)
        calls = [SolverCall(problem.model, each, Draws(0)) for each in (first_grid(problem), grid)]
        short_run, whole_path = self.solver.seconds(calls, self.stop)

        of_rows = _USUAL_GROWTH * QUICK_ROW_PATHS * calls_of_a_path * whole_path
        factor = _THOROUGH_FACTOR if self.study.settings.thorough else 1
        return self.effort * factor * (QUICK_PATHS * short_run + of_rows)
