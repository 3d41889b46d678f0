"""Where and with what a run was made."""

import hashlib
import platform
import subprocess
from contextlib import suppress
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from roughwave.solver.paths import worker_count

_PACKAGES = ("roughwave", "numpy", "scipy", "numba", "mpmath")


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}


def machine() -> dict[str, str]:
    """No host name and no user name: a report may be published."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration):
        lines = Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": processor, "cores": str(worker_count(None))}


def commit() -> str:
    """The commit of the checkout around the working directory; "+" marks uncommitted changes."""
    command = ["git", "describe", "--always", "--abbrev=10", "--dirty=+", "--exclude=*"]
    with suppress(OSError, subprocess.SubprocessError):
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
    return ""


@cache
def code_digest() -> str:
    """Of roughwave's own files, as they were when this was first asked."""
    digest = hashlib.sha256()
    for package in ("", ".solver", ".checks", ".reports"):  # in a clone these are four folders
        for folder in import_module(f"roughwave{package}").__path__:
            for file in sorted(Path(folder).rglob("*.py")):
                digest.update(file.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:12]
