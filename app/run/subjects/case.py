"""The folder through which a program gets its problems. docs/formats.md specifies its files."""

import os
import shlex
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from roughwave.checks.engine.faults import RunAborted, SolverFault
from roughwave.checks.study.laboratory.solvers import SolverCall, require_finite
from roughwave.run.processes.child import TAIL_BYTES, quoted
from roughwave.run.subjects.coefficient import five_numbers
from roughwave.run.subjects.solution_file import slip_in_file
from roughwave.solver.arrays import Array
from roughwave.solver.grid import Grid
from roughwave.solver.terms.calls import evaluate

PROBLEMS, SOLUTIONS = "problems.bin", "solutions.bin"
_DOUBLE = np.dtype("<f8")


class CaseFolder:
    """It is temporary. If the program fails it stays, and the diagnosis says where."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        self._posed: list[list[tuple[Grid, str]]] = []  # each call in words too
        try:
            self.path = Path(tempfile.mkdtemp(prefix="roughwave-case-"))
        except OSError as error:
            raise _no_room(error) from error

    def __enter__(self) -> "CaseFolder":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, SolverFault):
            command = shlex.join([*self._words, str(self.path)])
            fault = type(error)(f"{error}\n{self._last_words()}\nIts case is kept: {command}")
            fault.kept = self.path
            raise fault from None
        shutil.rmtree(self.path, ignore_errors=True)

    def _last_words(self) -> str:
        for name, stream in (("stderr", "error"), ("stdout", "output")):
            with suppress(OSError), (self.path / name).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
                if said := quoted(f"Its standard {stream} ends:", file.read()):
                    return said
        return "It printed nothing."

    def write(self, groups: Iterable[Sequence[SolverCall]]) -> None:
        try:
            with (self.path / PROBLEMS).open("wb") as file:
                file.seek(_DOUBLE.itemsize)  # their number goes first, once it is known
                for group in groups:
                    for problem in group:
                        file.writelines(np.asarray(a, _DOUBLE).tobytes() for a in _numbers(problem))
                    self._posed.append([(p.grid, str(p)) for p in group])
                file.seek(0)
                file.write(np.array(sum(map(len, self._posed)), _DOUBLE).tobytes())
        except OSError as error:
            raise _no_room(error) from error

    def read(self) -> Iterator[list[Array]]:
        path, grids = self.path / SOLUTIONS, [each[0] for group in self._posed for each in group]
        if not (path.is_file() and path.stat().st_size):
            raise SolverFault(f"The program wrote nothing to {SOLUTIONS} in its case's folder.")
        if slip := slip_in_file(path, grids):
            raise SolverFault(slip)
        has_rows = path.stat().st_size > _DOUBLE.itemsize * sum(grid.nx for grid in grids)

        def solution(grid: Grid) -> Array:
            rows = grid.nt + 1 if has_rows else 1
            return np.fromfile(file, _DOUBLE, rows * grid.nx).reshape(-1, grid.nx)

        with path.open("rb") as file:
            for group in self._posed:
                yield [require_finite(solution(grid), words) for grid, words in group]


def _numbers(problem: SolverCall) -> list[Array]:
    model, grid, dW = problem.model, problem.grid, problem.dW
    head = [grid.nt, grid.nx, grid.dt, grid.dx, grid.x0, model.hurst, model.theta]
    data = [evaluate("u0 or v0", f or np.zeros_like, grid.x) for f in (model.u0, model.v0)]
    noise = dW if isinstance(dW, np.ndarray) else np.zeros((grid.nt, grid.nx))
    return [np.array([*head, *five_numbers(model.F)]), *data, noise]


def _no_room(error: OSError) -> RunAborted:
    return RunAborted(
        f"Cannot write a case for the program: {error.strerror or error}. A case takes up to "
        "300 MB. Set TMPDIR to a folder with room."
    )
