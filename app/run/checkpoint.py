"""The finished checks of a run that is under way, so that an interrupted run can resume."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec

from roughwave.checks.engine.plans import Key
from roughwave.checks.engine.results import CheckResult
from roughwave.run.provenance import code_digest, versions
from roughwave.run.user_code import Sources


class Checkpoint:
    """One JSON line for each check, in a file named after everything that decides the results.

    That includes roughwave's code and the user's, so an edit to either starts the run afresh.
    """

    def __init__(self, folder: Path, settings: object, sources: Sources) -> None:
        digest = hashlib.sha256(repr((settings, versions(), code_digest())).encode())
        for path in sorted(sources):
            digest.update(sources[path].content)
        self._path = folder / f".unfinished-{digest.hexdigest()[:16]}.jsonl"

    def finished(self) -> dict[Key, CheckResult]:
        results = {}
        with suppress(OSError):
            for line in self._path.read_bytes().splitlines():
                with suppress(msgspec.DecodeError, UnicodeError):  # cut off by a kill: run again
                    result = msgspec.json.decode(line, type=CheckResult)
                    results[result.id, result.hurst] = result
        return results

    def add(self, result: CheckResult) -> None:
        if result.estimate is None:  # a crash may have been the machine's; the rest cost nothing
            return
        with suppress(OSError), self._path.open("ab") as file:  # there may be room by the end
            file.write(b"\n" + msgspec.json.encode(result))

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
