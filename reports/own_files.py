"""Whether a file in a report's folder is one that roughwave wrote, and so may replace."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

import msgspec

from roughwave.solver.errors import InputError

# What each file holds, in every release. Matplotlib dates a PDF unless it is told not to.
_VERDICT = rb"roughwave: (passed|failed|inconclusive)\s"
_MARKS = {
    "index.html": rb"(?i)\s*<!doctype html>.{,400}<title>(%b|roughwave</title><p>rough)" % _VERDICT,
    "results.json": rb'\{(?=.*?"format":\s*\d)(?=.*?"error_budget":)(?=.*?"checks":)',
    "junit.xml": rb'<\?xml[^>]*>\s*<testsuites name="roughwave"',
    "summary.md": rb"# " + _VERDICT,
    "errors.csv": rb"hurst,noise,dx,dt,error,error_se,order,order_se\s",
    "errors.tex": rb"% This run measured no errors\.\s*$|"
    + rb"\\begin\{table\}.{,600}\$\\Delta x\$ & \$\\Delta t\$ & error & order ",
    "errors.pdf": rb"%PDF(?!.*/CreationDate).*/Creator \(Matplotlib",
}
_MOST_BYTES = 1 << 28  # are read of a file, which may be anything


class _Listed(msgspec.Struct):
    files: dict[str, str] = {}


def digests_of(contents: Mapping[str, bytes], folder: Path) -> dict[str, str]:
    """For results.json, so that a later run can tell a file that the user has edited. A figure has
    none, since `roughwave plot` may be told to redraw it."""
    texts = {name: _digest(content) for name, content in contents.items() if name != "errors.pdf"}
    return _listed(folder) | texts


def require_own_files(folder: Path, names: Iterable[str]) -> None:
    listed = _listed(folder)
    for path in (folder / name for name in names):
        try:
            content = _content(path)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise InputError(f"Cannot tell who wrote {path}: {error.strerror or error}.") from error
        if content and not re.match(_MARKS[path.name], content, re.S):
            cause = "roughwave did not write it"
        elif content and listed.get(path.name, _digest(content)) != _digest(content):
            cause = "it was changed after roughwave wrote it"
        else:
            continue
        raise InputError(
            f"The report would replace {path}, but {cause}. Nothing was run. Move or delete that "
            "file, or choose another --out."
        )


def _content(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise OSError("it is not a regular file")
    with path.open("rb") as file:
        return file.read(min(_MOST_BYTES, path.stat().st_size))


def _listed(folder: Path) -> dict[str, str]:
    with suppress(OSError, ValueError, RecursionError):  # an earlier release wrote no digests
        return msgspec.json.decode(_content(folder / "results.json"), type=_Listed).files
    return {}


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()[:16]  # git may add the \r
