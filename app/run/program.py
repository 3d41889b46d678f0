"""A grid solver in another language: a program that reads a case and writes its solutions.

docs/formats.md specifies the two files.
"""

import math
import os
import shlex
import shutil
import signal
import subprocess
import tempfile
import threading
import time
from collections.abc import Generator, Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple, dataclass, replace
from pathlib import Path

import numpy as np

from roughwave.checks.engine.faults import Hung, RunAborted, SolverFault
from roughwave.checks.engine.grid_solvers import Coefficient, GridSolver, Problem, require_finite
from roughwave.run.processes import TAIL_BYTES, kill_with_children, quoted
from roughwave.solver.errors import InputError, positive
from roughwave.solver.grid import Grid
from roughwave.solver.model import Array, evaluate

PROBLEMS, SOLUTIONS = "problems.bin", "solutions.bin"
_DOUBLE = np.dtype("<f8")
_POLL = 0.05  # seconds between polls of the clock and of `stop`
_TIMED_VALUES, _MOST_TIMED = 1 << 21, 256  # a timed case repeats its problem up to these
_RESOLVED = 0.1  # of the time to start: less than this is lost in its scatter

_Posed = list[list[tuple[Grid, str]]]  # each group's grids, with their problems in words


@dataclass(frozen=True)
class Program(GridSolver):
    words: tuple[str, ...]
    time_limit: float  # seconds, for one case
    folder: str  # in which it runs

    code = "program"

    @staticmethod
    def named(command: str | Sequence[str | os.PathLike[str]], time_limit: float) -> "Program":
        try:
            words = shlex.split(command) if isinstance(command, str) else [*map(str, command)]
        except (TypeError, ValueError) as error:
            raise InputError(f"The command {command!r} cannot be read: {error}.") from None
        if not words:
            raise InputError('The command is empty. Give one such as "octave leapfrog.m".')
        if not shutil.which(words[0]):
            cause = "is not on the PATH"
            if os.path.isfile(words[0]):
                here = os.access(words[0], os.X_OK)
                cause += f". Write ./{words[0]}" if here else ", and is not executable"
            elif os.path.dirname(words[0]):
                cause = "does not exist"
            raise InputError(f"Cannot run the command: {words[0]} {cause}. No shell is used.")
        return Program(tuple(words), positive("time_limit", time_limit), os.getcwd())

    def solve(
        self, groups: Iterable[Sequence[Problem]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        with _Case(self.words) as case:
            posed = case.write(groups)
            self._run(case, stop)
            yield from case.read(posed)

    def seconds(self, problems: Sequence[Problem], stop: threading.Event) -> list[float]:
        """Reading and writing are included, and the time to start is taken off."""

        def whole(problem: Problem, copies: int) -> float:
            with _Case(self.words) as case:
                case.write([[problem] * copies])
                return self._run(case, stop)

        first = problems[0]
        start = whole(replace(first, grid=replace(first.grid, nt=4), dW=first.dW[:4]), 1)
        seconds = []
        for problem in problems:
            copies = min(_MOST_TIMED, max(1, _TIMED_VALUES // problem.dW.size))
            work = whole(problem, copies) - start
            seconds.append(work / copies if work > _RESOLVED * start else math.nan)
        return seconds

    def _run(self, case: "_Case", stop: threading.Event) -> float:
        """The seconds that the program took. It and its children never outlive this call."""
        started = time.perf_counter()
        with (case.path / "stdout").open("wb") as out, (case.path / "stderr").open("wb") as err:
            try:
                process = subprocess.Popen(
                    [*self.words, case.path],
                    stdin=subprocess.DEVNULL,
                    stdout=out,
                    stderr=err,
                    cwd=self.folder,
                    start_new_session=True,
                )
            except OSError as error:
                raise RunAborted(f"Cannot run {self.words[0]}: {error.strerror}.") from error
        ended = threading.Thread(target=process.wait, daemon=True)  # wait(timeout) sleeps too long
        try:
            ended.start()
            while ended.is_alive():
                if stop.is_set():
                    raise InterruptedError
                if time.perf_counter() - started > self.time_limit:
                    raise Hung(
                        f"The program passed its time limit of {self.time_limit:g} s for one "
                        "case, and was stopped. If it is only slow, raise --time-limit."
                    )
                ended.join(_POLL)
        finally:
            seconds = time.perf_counter() - started
            kill_with_children(process.pid)
            process.wait()
        if process.returncode < 0:
            raise SolverFault(f"The program was killed: {signal.strsignal(-process.returncode)}.")
        if process.returncode:
            raise SolverFault(f"The program exited with status {process.returncode}.")
        return seconds


class _Case:
    """A temporary folder. If the program fails it stays, and the diagnosis says where."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        try:
            self.path = Path(tempfile.mkdtemp(prefix="roughwave-case-"))
        except OSError as error:
            raise _no_room(error) from error

    def __enter__(self) -> "_Case":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        if isinstance(error, SolverFault):
            command = shlex.join([*self._words, str(self.path)])
            raise type(error)(
                f"{error}\n{self._last_words()}\nIts case is kept: {command}"
            ) from None
        shutil.rmtree(self.path, ignore_errors=True)

    def _last_words(self) -> str:
        for name, stream in (("stderr", "error"), ("stdout", "output")):
            with suppress(OSError), (self.path / name).open("rb") as file:
                file.seek(max(0, file.seek(0, os.SEEK_END) - TAIL_BYTES))
                if said := quoted(f"Its standard {stream} ends:", file.read()):
                    return said
        return "It printed nothing."

    def write(self, groups: Iterable[Sequence[Problem]]) -> _Posed:
        posed: _Posed = []
        try:
            with (self.path / PROBLEMS).open("wb") as file:
                file.seek(_DOUBLE.itemsize)  # their number goes first, once it is known
                for group in groups:
                    for problem in group:
                        file.writelines(np.asarray(a, _DOUBLE).tobytes() for a in _numbers(problem))
                    posed.append([(problem.grid, str(problem)) for problem in group])
                file.seek(0)
                file.write(np.array(sum(map(len, posed)), _DOUBLE).tobytes())
        except OSError as error:
            raise _no_room(error) from error
        return posed

    def read(self, posed: _Posed) -> Generator[list[Array], None, None]:
        path, grids = self.path / SOLUTIONS, [grid for group in posed for grid, _ in group]
        size = path.stat().st_size if path.is_file() else 0
        if not size:
            raise SolverFault(f"The program wrote nothing to {SOLUTIONS} in its case's folder.")
        if size != _DOUBLE.itemsize * (values := sum((g.nt + 1) * g.nx for g in grids)):
            causes = {
                4 * values: " It wrote single precision.",
                8 * sum(g.nt * g.nx for g in grids): " It wrote nt rows: row 0 belongs there too.",
                8 * sum(g.nx for g in grids): " It wrote one row for each, not all.",
                8 * (grids[0].nt + 1) * grids[0].nx: " It solved only one problem.",
            }
            raise SolverFault(
                f"The program wrote the wrong shape: {size:,} bytes, where (nt + 1) × nx doubles "
                f"for each of its {len(grids)} problems are {8 * values:,}.{causes.get(size, '')}"
            )
        with path.open("rb") as file:
            for group in posed:
                solutions = []
                for grid, words in group:
                    u = np.fromfile(file, _DOUBLE, (grid.nt + 1) * grid.nx).reshape(-1, grid.nx)
                    solutions.append(require_finite(u, grid, words))
                yield solutions


def _numbers(problem: Problem) -> list[Array]:
    model, grid = problem.model, problem.grid
    assert isinstance(model.F, Coefficient)
    functions = (np.zeros_like if f is None else f for f in (model.u0, model.v0))
    data = [evaluate("u0 or v0", f, grid.x) for f in functions]
    return [
        np.array([*astuple(grid), model.hurst, model.theta, *astuple(model.F)]),
        *data,
        problem.dW,
    ]


def _no_room(error: OSError) -> RunAborted:
    return RunAborted(
        f"Cannot write a case for the program: {error.strerror or error}. A case takes up to "
        "300 MB. Set TMPDIR to a folder with room."
    )
