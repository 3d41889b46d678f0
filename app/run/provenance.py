"""Where and with what a run was made."""

import platform
import subprocess
import sys
import sysconfig
from importlib import metadata
from pathlib import Path
from types import ModuleType

from roughwave.solver.paths import worker_count

_PACKAGES = ("roughwave", "numpy", "scipy", "numba", "mpmath", "statsmodels")


def versions() -> dict[str, str]:
    return {"python": platform.python_version()} | {p: metadata.version(p) for p in _PACKAGES}


def machine() -> dict[str, str]:
    """No host name and no user name: a report may be published."""
    processor = platform.processor() or platform.machine()
    try:
        lines = Path("/proc/cpuinfo").read_text("utf-8", "replace").splitlines()
        processor = next(x.partition(":")[2].strip() for x in lines if x.startswith("model name"))
    except (OSError, StopIteration):
        pass
    system = f"{platform.system()} {platform.machine()}"
    return {"system": system, "processor": processor, "cores": str(worker_count(None))}


def commit() -> str:
    """The commit of the checkout around the working directory; "+" marks uncommitted changes."""
    command = ["git", "describe", "--always", "--abbrev=10", "--dirty=+", "--exclude=*"]
    try:
        return subprocess.run(command, capture_output=True, text=True, timeout=10).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return ""


def source_modules() -> list[ModuleType]:
    """The imported modules that are not part of Python, of an installed package or of roughwave."""
    installed = [Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib")]
    found = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if isinstance(file, str) and file.endswith(".py") and name.split(".")[0] != "roughwave":
            path = Path(file).resolve()
            packaged = {"site-packages", "dist-packages"} & set(path.parts)
            if not packaged and not any(path.is_relative_to(folder) for folder in installed):
                found.append(module)
    return found
