"""A grid solver in another language: a program that reads a case and writes its solutions."""

import math
import os
import shlex
import shutil
import signal
import threading
import time
from collections.abc import Generator, Iterable, Sequence
from dataclasses import dataclass

from roughwave.checks.engine.faults import Hung, RunAborted, SolverFault
from roughwave.checks.study.laboratory.solvers import GridSolver, SolverCall
from roughwave.run.options import Command
from roughwave.run.processes import child, keeper
from roughwave.run.subjects.case import CaseFolder
from roughwave.solver.arrays import Array
from roughwave.solver.errors import InputError

_CASE_LIMIT = 600.0  # seconds
_POLL = 0.05  # seconds between polls of the clock and of `stop`
_TIMED_VALUES, _MOST_TIMED = 1 << 21, 256  # a timed case repeats its problem up to these
_RESOLVED = 0.1  # of the time to start: less than this is lost in its scatter


def words_of(command: Command, windows: bool = os.name == "nt") -> list[str]:
    """Quotes work as in a shell. On Windows a backslash is part of a path, and no escape."""
    if not isinstance(command, str):
        return [*map(str, command)]
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters, lexer.escape = True, "", "" if windows else "\\"
    return list(lexer)


@dataclass(frozen=True)
class Program(GridSolver):
    words: tuple[str, ...]
    time_limit: float  # seconds, for one case
    folder: str  # in which it runs

    code = "program"

    @staticmethod
    def named(command: Command, time_limit: float | None) -> "Program":
        try:
            words = words_of(command)
        except (TypeError, ValueError) as error:
            raise InputError(f"The command {command!r} cannot be read: {error}.") from None
        if not words or not words[0]:
            raise InputError('The command is empty. Give one such as "octave leapfrog.m".')
        if not shutil.which(words[0]):
            cause = "is not on the PATH"
            if os.path.isfile(words[0]):
                here = os.access(words[0], os.X_OK)
                cause += f". Write ./{words[0]}" if here else ", and is not executable"
            elif os.path.dirname(words[0]):
                cause = "does not exist"
            raise InputError(f"Cannot run the command: {words[0]} {cause}. No shell is used.")
        return Program(tuple(words), time_limit or _CASE_LIMIT, os.getcwd())

    def solve(
        self, groups: Iterable[Sequence[SolverCall]], stop: threading.Event
    ) -> Generator[list[Array], None, None]:
        with CaseFolder(self.words) as case:
            case.write(groups)
            self._run(case, stop)
            yield from case.read()

    def seconds(self, problems: Sequence[SolverCall], stop: threading.Event) -> list[float]:
        """Reading and writing are included, and the time to start is taken off."""

        def whole(problem: SolverCall, copies: int) -> float:
            with CaseFolder(self.words) as case:
                case.write([[problem] * copies])
                return self._run(case, stop)

        start, seconds = whole(problems[0], 1), []
        for problem in problems:
            cells = problem.grid.nt * problem.grid.nx
            copies = min(_MOST_TIMED, max(1, _TIMED_VALUES // cells))
            work = whole(problem, copies) - start
            seconds.append(work / copies if work > _RESOLVED * start else math.nan)
        return seconds

    def _run(self, case: CaseFolder, stop: threading.Event) -> float:
        """The seconds that the program took. It and its descendants never outlive this call."""
        started, watch = time.perf_counter(), child.Stopwatch()
        try:
            process = child.start([*self.words, str(case.path)], case.path, cwd=self.folder)
        except OSError as error:
            raise RunAborted(f"Cannot run {self.words[0]}: {error.strerror}.") from error
        ended = threading.Thread(target=process.wait, daemon=True)  # wait(timeout) sleeps too long
        try:
            ended.start()
            while ended.is_alive():
                if stop.is_set():
                    raise InterruptedError
                if watch.seconds() > self.time_limit:
                    raise Hung(
                        f"The program passed its time limit of {self.time_limit:g} s for one "
                        "case, and was stopped. If it is only slow, raise --time-limit."
                    )
                ended.join(_POLL)
        finally:
            seconds, status = time.perf_counter() - started, child.end(process)
        if (reason := case.path / keeper.UNSTARTED).exists():
            raise RunAborted(f"Cannot run {self.words[0]}: {reason.read_text('utf-8')}.")
        if status < 0:
            raise SolverFault(f"The program was killed: {signal.strsignal(-status)}.")
        if status:
            raise SolverFault(f"The program exited with status {status}.")
        return seconds
