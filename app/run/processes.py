"""What workers and programs share: how one is ended, and how its last output is quoted."""

import os
import signal
from contextlib import suppress

TAIL_BYTES, _TAIL_LINES = 1000, 8


def kill_with_children(pid: int) -> None:
    """The process leads a session of its own."""
    with suppress(OSError):
        os.killpg(pid, signal.SIGKILL) if os.name == "posix" else os.kill(pid, signal.SIGTERM)


def quoted(heading: str, output: bytes) -> str:
    """The last lines, indented under the heading. Empty if there are none."""
    lines = output[-TAIL_BYTES:].decode(errors="replace").strip().splitlines()
    return "\n    ".join([heading, *lines[-_TAIL_LINES:]]) if lines else ""
