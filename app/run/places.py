"""The places that a run will write to, checked before it starts."""

from collections.abc import Mapping
from pathlib import Path

from roughwave.checks.engine.plans import Plan
from roughwave.reports.own_files import require_own_files
from roughwave.reports.stored.history import require_history
from roughwave.reports.stored.storage import require_apart, require_writable
from roughwave.run.options import TERMS, Options


def destinations(options: Options, plan: Plan) -> tuple[Path | None, Path | None]:
    """The report's folder and the history. Both can be written, and no file is lost by that."""
    out = None if options.out is None else Path(options.out)
    history = Path(options.history) if options.history else out and out / "history.jsonl"
    if options.saved:  # an audit measures no slope
        history = None
    report, inputs = (
        [out / name for name in plan.suite.files] if out else [],
        _inputs(options, plan),
    )
    if options.baseline is not None:
        way_out = "Store the baseline apart, with `roughwave accept RESULTS.json baseline.json`."
        require_apart(report, {Path(options.baseline): "the baseline"}, way_out)
    require_apart(report, inputs | ({history: "the history"} if history else {}))
    if out:
        require_writable(out, plan.suite.files)
        require_own_files(out, plan.suite.files)
    if history:
        require_apart([history], inputs)
        require_history(history)
    return out and out.absolute(), history and history.absolute()  # a solver may change folder


def files_of_terms(given: Mapping[str, object]) -> dict[Path, str]:
    """The files of those options that are given as FILE.py:NAME."""
    texts = {name: given.get(name) for name in ("solver", "noise", "functional", *TERMS)}
    files = {name: text.rpartition(":")[0] for name, text in texts.items() if isinstance(text, str)}
    return {Path(file.strip()): f"the file of --{name}" for name, file in files.items() if file}


def _inputs(options: Options, plan: Plan) -> dict[Path, str]:
    words = getattr(plan.subject, "words", ())
    if options.saved:
        return files_of_terms(vars(options)) | {
            Path(file): "the file of data" for file in words[:1]
        }
    return files_of_terms(vars(options)) | {Path(word): "a file of --command" for word in words}
