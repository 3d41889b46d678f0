"""The finished checks of a run that is under way, so that an interrupted run can resume."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from roughwave.checks.engine.results import CheckResult
from roughwave.run.provenance import code_digest, versions
from roughwave.run.subjects.sources import Sources


@dataclass(frozen=True)
class Checkpoint:
    """One JSON line for each check. Without a path, nothing is kept."""

    path: Path | None = None

    @staticmethod
    def of(folder: Path, command: str, sources: Sources) -> "Checkpoint":
        """The file is named after all that decides the results, roughwave's code and the user's
        included, so an edit to either starts the run afresh."""
        digest = hashlib.sha256(repr((command, versions(), code_digest())).encode())
        for path in sorted(sources):
            digest.update(sources[path].content)
        return Checkpoint(folder / f".unfinished-{digest.hexdigest()[:16]}.jsonl")

    def finished(self) -> list[CheckResult]:
        results = []
        with suppress(OSError):
            for line in self.path.read_bytes().splitlines() if self.path else ():
                with suppress(msgspec.DecodeError, UnicodeError):  # cut off by a kill: run again
                    results.append(msgspec.json.decode(line, type=CheckResult))
        return results

    def add(self, result: CheckResult) -> None:
        if self.path and result.estimate is not None:  # a crash may have been the machine's
            with suppress(OSError), self.path.open("ab") as file:  # there may be room by the end
                file.write(b"\n" + msgspec.json.encode(result, enc_hook=lambda x: x.item()))

    def discard(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
