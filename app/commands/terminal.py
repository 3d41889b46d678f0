"""Progress and the summary of a run: live on a terminal, plain lines when piped."""

import os
from collections import Counter
from pathlib import Path
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import CheckResult
from roughwave.reports.digits import resolved, stated
from roughwave.reports.outline import (
    comparison_tally,
    counted,
    needing_attention,
    printable,
    speed_lines,
)
from roughwave.reports.stored.record import Record
from roughwave.run.running import Listener

_MARKS = {
    "pass": ("pass", "green"),
    "fail": ("FAIL", "bold red"),
    "inconclusive": ("INCONCLUSIVE", "yellow"),
    "not-applicable": ("n/a", "dim"),
}


class _Console(Console):
    def on_broken_pipe(self) -> None:
        """The reader has gone, as `head` does. The run goes on to its report and its status."""
        self.quiet = True
        os.dup2(os.open(os.devnull, os.O_WRONLY), self.file.fileno())


class Terminal(Listener):
    def __init__(self) -> None:
        self._console = _Console(soft_wrap=True, highlight=False, markup=False, emoji=False)
        self._progress = Progress(
            TextColumn("checks"),
            BarColumn(),
            MofNCompleteColumn(),
            TimeElapsedColumn(),
            TextColumn("{task.fields[paths]:,} paths"),
            console=self._console,
            transient=True,
        )
        self._task = self._progress.add_task("", paths=0)
        self._paths = 0

    def __enter__(self) -> "Terminal":
        return self

    def __exit__(self, kind: object, error: object, traceback: TracebackType | None) -> None:
        if self._console.is_terminal:
            self._progress.stop()

    def _say(self, words: str, mark: str = "", style: str = "") -> None:
        self._console.print(Text.assemble((mark, style), printable(words)))

    def planned(self, plan: Plan, name: str, seed: int) -> None:
        self._say(
            f"{plan.suite.verb} {name}{plan.grade}: {counted(len(plan.jobs), 'check')}, "
            f"{plan.profile} profile, seed {seed}."
        )
        if plan.problem:
            self._say(f"The problem: {plan.problem}.")
        self._progress.update(self._task, total=len(plan.jobs))
        if self._console.is_terminal:
            self._progress.start()

    def noted(self, note: str) -> None:
        self._say(note)

    def drew(self, replicates: int) -> None:
        self._paths += replicates
        self._progress.update(self._task, paths=self._paths)

    def checked(self, result: CheckResult) -> None:
        mark, style = _MARKS[result.verdict]
        figures = result.message if result.verdict == "not-applicable" else ""
        if result.estimate is not None:
            shown, error = stated(result, brief=True), result.standard_error
            figures = shown.estimate + (f" +/- {resolved(error, error)}" if error else "")
            figures += f"  ({shown.against})"
        self._say(f" H={result.hurst:<5g} {result.id:<30} {figures}".rstrip(), f"{mark:<4}", style)
        self._progress.advance(self._task)

    def summarise(self, record: Record, out: Path) -> None:
        failed = [check for check in record.checks if check.verdict == "fail"]
        self._say("")
        for check in record.checks:
            if check.answer and not failed:
                self._say(f"H = {check.hurst:g}: {check.answer}")
        said: set[str] = set()
        unsettled = [check for check in record.checks if check.verdict == "inconclusive"]
        for check in (failed + [c for c in unsettled if c.traceback]) if failed else unsettled:
            mark, style = _MARKS[check.verdict]
            message = "The cause is the same." if check.message in said else check.message
            said.add(check.message)
            self._say(f" {check.id} at H = {check.hurst:g}: {message}", mark, style)
        for change in needing_attention(record.changes):
            self._say(f" {change.message}", "ALERT" if change.alert else "INCONCLUSIVE", "bold red")
        if record.baseline:
            self._say(f"Against {record.baseline}: {comparison_tally(record.changes)}")
        for line in filter(None, (*speed_lines(record), record.remedy)):
            self._say(line)
        count = Counter(check.verdict for check in record.checks)
        if not failed and any(check.standard_error for check in unsettled):
            self._say("--effort 4 draws four times as many paths, and may give a verdict.")
        self._say(
            f": {count['pass']} passed, {count['fail']} failed, {count['inconclusive']} "
            f"inconclusive, {count['not-applicable']} not applicable, in {record.seconds:.0f} s.",
            record.verdict.upper(),
            _MARKS[record.verdict][1],
        )
        self._say(f"Report: {out / 'index.html'}")
