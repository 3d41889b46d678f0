"""Rows of u that a user has saved, and their division into independent units.

Given the past, the noise of one block of time is independent of that of another. So blocks are the
units, even where there is only one path.
"""

import math
import threading
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from roughwave.checks.engine.subjects import Subject
from roughwave.checks.engine.suites import AUDIT
from roughwave.checks.study.unknown_noise.fields import Unit
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid

WANTED_UNITS = 48  # with fewer than 32 there is no verdict
_MOST_VALUES_IN_A_UNIT = 1 << 18  # it limits the memory
_LONG_UNITS = 8  # for the calibration
_FEWEST_ROWS_IN_A_LONG_UNIT = 128


@dataclass(frozen=True, eq=False)
class SavedRun(Subject):
    paths: Array  # [path, step, point]
    grid: Grid
    name: str = "the saved rows"
    words: tuple[str, ...] = ()  # of a command line: the file, and the flags that read it
    notes: tuple[str, ...] = ()  # on how the file was read
    start: float = 0.0  # the time of the first row, if the file gives it

    suite, code = AUDIT, "ours"  # no code of the user's is called

    def trial(self, hurst: float, setting: Any, seed: int, stop: threading.Event) -> Array:
        return np.asarray(self.paths[0])

    def thinned(self, stride: int) -> "SavedRun":
        """Keep every so many rows."""
        grid = replace(self.grid, nt=self.grid.nt // stride, dt=stride * self.grid.dt)
        return replace(self, paths=self.paths[:, ::stride], grid=grid)

    def long_units(self) -> list[Unit]:
        """Give a few long pieces, which are spread over the paths and over the time."""
        count, rows, points = self.paths.shape
        length = min(rows, max(_FEWEST_ROWS_IN_A_LONG_UNIT, _MOST_VALUES_IN_A_UNIT // points))
        pieces = [(path, at) for path in range(count) for at in range(0, rows - length + 1, length)]
        picked = pieces[:: math.ceil(len(pieces) / _LONG_UNITS)]
        return [Unit(self.paths[path, at : at + length], at) for path, at in picked]

    def blocks(self, overlap: int, fewest_steps: int) -> Iterator[Unit]:
        """Cut the paths into blocks of about equal length, which have at least so many steps.

        A block starts with `overlap` rows of the one before, which give it no steps of its own.
        """
        count, rows, points = self.paths.shape
        steps = rows - overlap
        wanted = max(WANTED_UNITS / count, steps * points / _MOST_VALUES_IN_A_UNIT)
        blocks = min(math.ceil(wanted), steps // fewest_steps)
        for path in self.paths:
            for block in range(blocks):
                start, stop = steps * block // blocks, steps * (block + 1) // blocks
                yield Unit(path[start : stop + overlap], start)
