"""Progress and the summary of a run: live on a terminal, plain lines when piped."""

import os
from collections import Counter
from pathlib import Path
from types import TracebackType

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text

from roughwave.checks.engine.plans import Plan
from roughwave.checks.engine.results import SEEN_TERMS, CheckResult, suite_of
from roughwave.checks.engine.suites import SUITES
from roughwave.checks.study.results.wording import as_a_bound
from roughwave.reports.digits import resolved, stated
from roughwave.reports.display import aligned, headline_rows, order_rows, seen_rows
from roughwave.reports.headlines import headlines
from roughwave.reports.outline import (
    checks_not_made,
    comparison_tally,
    counted,
    groups_of,
    needing_attention,
    printable,
    speed_lines,
    troubles,
    was_not_run,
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
    def __init__(self, verbose: bool = False) -> None:
        self._verbose, self._hursts, self._briefs = verbose, 1, dict[str, str]()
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
        hursts = f"{plan.index} = {', '.join(f'{hurst:g}' for hurst in plan.hursts)}"
        facts = [counted(len(plan.jobs), "check"), hursts]
        if plan.suite.draws_paths:
            facts += [f"{plan.profile} profile", f"seed {seed}"]
        self._say(f"{plan.suite.verb} {name}{plan.grade}: {', '.join(facts)}.")
        if plan.problem:
            self._say(f"The problem: {plan.problem}.")
        self._hursts, self._briefs = len(plan.hursts), {c.id: c.brief for c in plan.claims}
        self._progress.update(self._task, total=len(plan.jobs))
        if self._console.is_terminal:
            self._progress.start()

    def noted(self, note: str) -> None:
        self._say(note)

    def drew(self, replicates: int) -> None:
        self._paths += replicates
        self._progress.update(self._task, paths=self._paths)

    def checked(self, result: CheckResult) -> None:
        """The paper's checks are many, so they wait until their headlines have been shown."""
        if self._verbose:
            self._with_numbers(result)
        elif suite_of(result.id) != "paper":
            self._in_words(result, f" (H = {result.hurst:g})" if self._hursts > 1 else "")
        self._progress.advance(self._task)

    def _with_numbers(self, result: CheckResult) -> None:
        mark, style = _MARKS[result.verdict]
        figures = result.message if result.verdict == "not-applicable" else ""
        if result.estimate is not None:
            shown, error = stated(result, brief=True), result.standard_error
            figures = shown.estimate + (f" +/- {resolved(error, error)}" if error else "")
            figures += f"  ({shown.against})"
        self._say(f" H={result.hurst:<5g} {result.id:<30} {figures}".rstrip(), f"{mark:<4}", style)

    def _in_words(self, result: CheckResult, ending: str = "") -> None:
        if result.verdict == "not-applicable" or was_not_run(result):
            return
        name = (
            f"{result.id:<29}"
            if suite_of(result.id) == "paper"
            else f"{result.id.partition('.')[2]:<14}"
        )
        bound = as_a_bound(result.estimate or 0)
        said = self._briefs[result.id]
        if any(table.title == SEEN_TERMS for table in result.tables):  # it has each term's bound
            said = said.removesuffix(", to within {estimate}")
        said = said.replace("{estimate}", bound)
        said = said if result.verdict == "pass" else "see below"
        self._say(f"  {name} {said}{ending}".rstrip(), *_MARKS[result.verdict])

    def summarise(self, record: Record, out: Path) -> None:
        if record.suite == "paper" and not self._verbose:
            if headlines(record):
                self._say_all(["", *aligned(headline_rows(record)), ""])
            leads = {group.id: group.lead for group in groups_of(record)}
            for id in dict.fromkeys(check.id for check in record.checks):
                self._in_words(leads[id])
        count = Counter(check.verdict for check in record.checks)
        if record.suite in ("convergence", "audit"):
            self._say_all(checks_not_made(record))
        elif (idle := count["not-applicable"]) and not self._verbose:
            self._say(f"{counted(idle, 'check')} did not apply; the report has the reasons.")
        if orders := order_rows(record):
            self._say_all(["", *aligned(orders)])
        if not count["fail"] and (seen := seen_rows(record)):
            self._say_all(["", *aligned(seen)])
        self._say("")
        if not count["fail"]:
            self._remarks(record)
        self._against_the_baseline(record)
        self._troubles(record)
        self._say(
            f": {count['pass']} passed, {count['fail']} failed, {count['inconclusive']} "
            f"inconclusive, {count['not-applicable']} not applicable, in {record.seconds:.0f} s.",
            record.verdict.upper(),
            _MARKS[record.verdict][1],
        )
        self._say(f"Report: {out / 'index.html'}")

    def _say_all(self, lines: list[str]) -> None:
        for line in lines:
            self._say(line)

    def _remarks(self, record: Record) -> None:
        names_hurst = self._verbose or self._hursts > 1
        for check in record.checks:
            said = check.answer if self._verbose else check.remarks
            if said:
                self._say(f"{record.index} = {check.hurst:g}: {said}" if names_hurst else said)

    def _against_the_baseline(self, record: Record) -> None:
        if record.baseline:
            self._say(f"Against {record.baseline}: {comparison_tally(record.changes)}")
        self._say_all(speed_lines(record))
        for change in needing_attention(record.changes):
            self._say(f" {change.message}", "ALERT" if change.alert else "INCONCLUSIVE", "bold red")
        if record.remedy:
            self._say(record.remedy)

    def _troubles(self, record: Record) -> None:
        """Show the troubled checks. The first is shown last, since it may cause the others."""
        found = troubles(record)
        is_random = SUITES[record.suite].draws_paths and any(c.standard_error for c in found)
        if is_random and found[0].verdict == "inconclusive":
            self._say("--effort 4 draws four times as many paths, and may give a verdict.")
        for check in reversed(found):
            self._say(
                f" {check.id} at {record.index} = {check.hurst:g}: {check.message}",
                *_MARKS[check.verdict],
            )
        if found:
            self._say(f"To repeat this check: {found[0].rerun}")
