"""The finished checks of a run that is under way, so that an interrupted run can resume."""

import hashlib
from contextlib import suppress
from pathlib import Path

import msgspec

import roughwave.checks
import roughwave.solver
from roughwave.checks.engine.findings import CheckResult
from roughwave.checks.engine.plans import Key
from roughwave.run.provenance import source_modules, versions
from roughwave.solver.errors import InputError


class Checkpoint:
    """One JSON line for each check, in a file named after everything that decides the results.

    That includes roughwave's code and the user's, so an edit to either starts the run afresh.
    """

    def __init__(self, folder: Path, settings: object) -> None:
        digest = hashlib.sha256(repr((settings, versions())).encode())
        packages = (*roughwave.checks.__path__, *roughwave.solver.__path__)
        files = [file for package in packages for file in Path(package).rglob("*.py")]
        files += [Path(str(m.__file__)) for m in source_modules() if m.__name__ != "__main__"]
        for file in sorted(set(files)):
            with suppress(OSError):
                digest.update(file.read_bytes())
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
        try:
            with self._path.open("ab") as file:
                file.write(b"\n" + msgspec.json.encode(result))
        except OSError as error:
            raise InputError(f"Cannot write {self._path}: {error.strerror}.") from error

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)
