"""Files that are replaced whole or not at all."""

import os
import secrets
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from roughwave.solver.errors import InputError


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends well, and vanishes if not."""
    with ExitStack() as litter, _explained(path):
        target = Path(os.path.realpath(path))
        draft = _beside(target, litter)
        with _drafting(draft, target) as file:
            yield file
        draft.replace(target)


def write_texts(texts: Mapping[Path, str]) -> None:
    """Write UTF-8 files as a matching set: all are replaced, or none."""
    with ExitStack() as litter:
        drafts = {}
        for path, text in texts.items():
            with _explained(path):
                target = Path(os.path.realpath(path))
                drafts[target] = _beside(target, litter)
                with _drafting(drafts[target], target) as file:
                    file.write(text.encode("utf-8", "backslashreplace"))
        with ExitStack() as undo:  # even a rename can fail on a full disk
            for target, draft in drafts.items():
                with _explained(target):
                    old = _beside(target, litter)
                    if existed := target.is_file():
                        _keep(target, old)
                    draft.replace(target)
                undo.callback(_put_back, old if existed else None, target)
            undo.pop_all()


def _beside(target: Path, litter: ExitStack) -> Path:
    spare = target.with_name(f".{target.name[:64]}.{secrets.token_hex(4)}.tmp")
    litter.callback(_put_back, None, spare)
    return spare


@contextmanager
def _drafting(draft: Path, target: Path) -> Iterator[BinaryIO]:
    """`target` is a real path, so that a symbolic link to it stays a link."""
    if target.exists() and not target.is_file():
        raise OSError("it is not a regular file")
    with draft.open("xb") as file:
        with suppress(OSError):
            shutil.copymode(target, draft)
        yield file
        file.flush()
        os.fsync(file.fileno())


def _keep(target: Path, old: Path) -> None:
    try:
        os.link(target, old)
    except OSError:  # a file system without hard links
        shutil.copy2(target, old)


def _put_back(old: Path | None, target: Path) -> None:
    with suppress(OSError):
        old.replace(target) if old else target.unlink()


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from error


def require_writable(folder: Path, names: Iterable[str] = ()) -> None:
    """Create `folder` if need be, and refuse now what could not be written after a long run."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"Cannot write into {folder}: {cause}. Choose another folder.") from error
    for path in (folder / name for name in names):
        if path.is_dir():
            raise InputError(f"Cannot write {path}: it is a folder. Choose another --out.")
