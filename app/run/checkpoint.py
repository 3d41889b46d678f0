"""The finished checks of a run that is under way, so that an interrupted run can resume."""

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import msgspec

from roughwave.checks.engine.plans import Plan, witness_of
from roughwave.checks.engine.results import CheckResult
from roughwave.checks.engine.sampler import FirstPaths, Witness
from roughwave.run.provenance import code_digest, versions
from roughwave.run.subjects.sources import Sources


@dataclass(frozen=True)
class _Entry:
    result: CheckResult
    witness: Witness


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

    def confirmed(self, plan: Plan, sampler: FirstPaths) -> list[CheckResult] | None:
        """The finished checks whose first paths are still the same; None if one of them is not.

        A solver may depend on more than its modules: on a data file, a package or the environment.
        """
        results = []
        for entry in self._entries():
            then = now = entry.witness
            if then and plan.subject.code != "ours":
                now = witness_of(plan, (entry.result.id, entry.result.hurst), sampler)
            if any(
                a != b for name in then for a, b in zip(then[name], now.get(name, ()), strict=False)
            ):
                self.discard()
                return None
            # On so few paths a check may stop early. It then runs again in full.
            if all(len(now.get(name, ())) >= len(then[name]) for name in then):
                results.append(entry.result)
        return results

    def _entries(self) -> list[_Entry]:
        entries = {}
        with suppress(OSError):
            for line in self.path.read_bytes().splitlines() if self.path else ():
                with suppress(msgspec.DecodeError, UnicodeError):  # cut off by a kill: run again
                    entry = msgspec.json.decode(line, type=_Entry)
                    entries[entry.result.id, entry.result.hurst] = entry
        return list(entries.values())

    def add(self, result: CheckResult, witness: Witness) -> None:
        if self.path and result.estimate is not None:  # a crash may have been the machine's
            line = msgspec.json.encode(_Entry(result, witness), enc_hook=lambda x: x.item())
            with suppress(OSError), self.path.open("ab") as file:  # there may be room by the end
                file.write(b"\n" + line)

    def discard(self) -> None:
        if self.path:
            self.path.unlink(missing_ok=True)
