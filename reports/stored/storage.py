"""Files that are replaced whole or not at all."""

import filecmp
import itertools
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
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


@contextmanager
def keeping_earlier(path: Path, kept: Callable[[Path], None]) -> Iterator[BinaryIO]:
    """As `replacing`, but what was at `path` gets a numbered name, unless it is the same."""
    with ExitStack() as litter, _explained(path):
        draft = _beside(path, litter)
        with _drafting(draft, Path(os.path.realpath(path))) as file:
            yield file
        if path.exists() and not filecmp.cmp(path, draft, shallow=False):
            names = (path.with_stem(f"{path.stem}-{n}") for n in itertools.count(1))
            kept(path.rename(next(name for name in names if not os.path.lexists(name))))
        draft.replace(path)


def as_bytes(content: str | bytes) -> bytes:
    return content if isinstance(content, bytes) else content.encode("utf-8", "backslashreplace")


def write_files(contents: Mapping[Path, str | bytes]) -> None:
    """Write files as a matching set: all are replaced, or none."""
    with ExitStack() as litter:
        drafts = {}
        for path, content in contents.items():
            with _explained(path):
                target = Path(os.path.realpath(path))
                drafts[target] = _beside(target, litter)
                with _drafting(drafts[target], target) as file:
                    file.write(as_bytes(content))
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


def require_apart(
    outputs: Iterable[Path],
    inputs: Mapping[Path, str],
    way_out: str = "Choose another name for one of the two.",
) -> None:
    """Refuse an output that is an input, also through a link. `inputs` says what each one is."""
    for output, (path, role) in itertools.product(outputs, inputs.items()):
        with suppress(OSError):  # one of the two does not exist
            if os.path.realpath(output) == os.path.realpath(path) or output.samefile(path):
                alias = "" if output == path else f" {path}"
                raise InputError(
                    f"The output {output} is {role}{alias}, which would be lost. Nothing was "
                    f"written. {way_out}"
                )
