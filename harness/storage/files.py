"""Atomic writes, locks and format versions for the files in an output folder."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from dgp.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock


class DamagedFile(InputError):
    """A stored file that cannot be read. The work that made it can be done again."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that takes the place of `path` only if the block finishes."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{uuid.uuid4().hex}.part")
    try:
        yield scratch
        os.replace(scratch, path)
    finally:
        scratch.unlink(missing_ok=True)


def write(path: Path, content: str | bytes) -> None:
    """Write a whole file or nothing."""
    with replacing(path) as scratch, open(scratch, "wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def link(source: Path, path: Path) -> None:
    """Give a large file a second name, copying it only where links are not possible."""
    with replacing(path) as scratch:
        try:
            os.link(source, scratch)
        except OSError:
            shutil.copyfile(source, scratch)


def lock(folder: Path, name: str) -> "BaseFileLock":
    """A lock between processes. The system frees it when its holder dies."""
    from filelock import FileLock

    (folder / ".locks").mkdir(parents=True, exist_ok=True)
    return FileLock(folder / ".locks" / name)


def try_lock(folder: Path, name: str) -> "BaseFileLock | None":
    """The lock, held, or None if someone else has it."""
    held = lock(folder, name)
    try:
        held.acquire(timeout=0)
    except TimeoutError:
        return None
    return held


def check_format(found: int, known: int, source: object) -> None:
    if found > known:
        raise InputError(
            f"{source} has format version {found}, and this pvar reads up to {known}. "
            "Upgrade pvar, or use another folder for out."
        )
