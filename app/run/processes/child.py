"""A child process under a keeper. What it prints goes to two files in a folder of its own."""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import psutil

from roughwave.run.processes import keeper

STREAMS = ("stdout", "stderr")
TAIL_BYTES, _TAIL_LINES = 1000, 8
_LONGEST_GAP = 0.25  # seconds


class Stopwatch:
    """It must be read often. A long gap is a suspension, as by Ctrl-Z, and does not count."""

    def __init__(self) -> None:
        self._last, self._total = time.monotonic(), 0.0

    def seconds(self) -> float:
        last, self._last = self._last, time.monotonic()
        self._total += min(self._last - last, _LONGEST_GAP)
        return self._total


def start(words: Sequence[str], folder: Path, **options: Any) -> "subprocess.Popen[bytes]":
    """`options` go to Popen. The process does not hear Ctrl-C, so the caller must `end` it."""
    if os.name == "posix":
        packages = str(Path(psutil.__file__).parents[1])
        script = [sys.executable, "-I", "-S", keeper.__file__, packages]
        words = [*script, str(os.getpid()), str(folder), *words]
    with (folder / "stdout").open("ab") as out, (folder / "stderr").open("ab") as err:
        streams: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": out, "stderr": err}
        return subprocess.Popen(words, start_new_session=True, **streams | options)


def end(process: "subprocess.Popen[bytes]", grace: float = 0) -> int:
    """Its exit status, negative for a signal. It gets `grace` seconds to end by itself."""
    with suppress(subprocess.TimeoutExpired):
        return process.wait(grace)
    if os.name != "posix":
        keeper.end_descendants(process.pid)
    process.terminate()
    return process.wait()


def quoted(heading: str, output: bytes) -> str:
    """The last lines, indented under the heading. Empty if there are none."""
    lines = output[-TAIL_BYTES:].decode(errors="replace").strip().splitlines()
    return "\n    ".join([heading, *lines[-_TAIL_LINES:]]) if lines else ""
