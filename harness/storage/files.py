"""Hashes, links, locks and format versions for the files in an output folder."""

import hashlib
import os
import shutil
from pathlib import Path
from typing import TYPE_CHECKING

from pvar.common.atomic import replacing
from pvar.common.errors import InputError

if TYPE_CHECKING:
    from filelock import BaseFileLock

LARGE_FILE = 50_000_000
_hashes: dict[tuple[int, ...], str] = {}


class DamagedFile(InputError):
    """A stored file that cannot be read. The work that made it can be done again."""

    def __init__(self, *message: object) -> None:
        super().__init__(*message, code="damaged_file")


def file_hash(path: str | Path) -> str:
    """SHA-256. A large file is read again only if it has been written to since."""
    found = os.stat(path)
    if found.st_size < LARGE_FILE:
        return _read_hash(path)
    key = found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns, found.st_ctime_ns
    if key not in _hashes:
        _hashes[key] = _read_hash(path)
    return _hashes[key]


def _read_hash(path: str | Path) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def link(source: Path, path: Path) -> None:
    """Give a large file a second name, copying it only where links are not possible."""
    if path.exists() and path.samefile(source):
        return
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
            "Upgrade pvar, or use another folder for out.",
            code="newer_format",
        )
