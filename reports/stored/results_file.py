"""results.json: the record of a run, written and read back."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from roughwave.reports.baselines.migration import migrated_record
from roughwave.reports.stored.fields import FORMAT, run_verdict
from roughwave.reports.stored.record import Record
from roughwave.reports.stored.stored_json import decode, encode, read_document
from roughwave.solver.errors import InputError

_WAY_OUT = "Give the results.json that `roughwave verify` wrote."


def results_json(record: Record, files: Mapping[str, str] | None = None) -> str:
    """The text of results.json, with one line to each check and each change. `files` has digests of
    the report's other files."""
    return line_per_item(vars(record) | {"files": files or {}}, ("changes", "checks"))


def line_per_item(fields: dict[str, Any], lists: tuple[str, ...]) -> str:
    """A JSON object with one line to a field, and last the `lists` with one line to an item."""
    lines = [f' "{name}": {encode(value)}' for name, value in fields.items() if name not in lists]
    for name in lists:
        items = ",".join(f"\n  {encode(item)}" for item in fields[name])
        lines.append(f' "{name}": [{items}\n ]' if items else f' "{name}": []')
    return "{\n" + ",\n".join(lines) + "\n}\n"


def read_record(path: Path) -> Record:
    """The record in a results.json. A missing, damaged or newer file raises InputError."""
    path = Path(path)
    return record_from(read_document(path, FORMAT, _WAY_OUT), path)


def record_from(document: dict[str, Any], path: Path) -> Record:
    if document.get("kind") == "baseline":
        raise InputError(f"{path} is an accepted baseline, not the results of a run. {_WAY_OUT}")
    try:
        record = decode({"verdict": "inconclusive", **document}, Record)
        require_distinct((check.id, check.hurst) for check in record.checks)
    except ValueError as error:
        raise InputError(f"{path} is damaged: {error}. {_WAY_OUT}") from error
    record = migrated_record(record)
    if "verdict" in document:
        return record
    return replace(record, verdict=run_verdict(record.checks, record.changes))


def require_distinct(checks: Iterable[tuple[str, float]]) -> None:
    """Checks are matched by id and H, so a second one would hide the first."""
    for (name, hurst), count in Counter(checks).items():
        if not math.isfinite(hurst):
            raise ValueError(f"the `hurst` of {name} is not a number")
        if count > 1:
            raise ValueError(f"it holds {name} at H = {hurst:g} {count} times")
