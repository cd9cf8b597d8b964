"""The files that settings name. Any text may be a path, so no setting has to declare itself."""

import glob
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pvar.harness.storage.ledger import own_names

# In these, `*` or `..` is no pattern or folder of inputs. A single file still counts.
NO_FOLDERS = {"_target_", "cache", "decimal", "missing", "posterior"}
_NEVER_INPUT = (".", "~$", "__pycache__", "mlflow.db", "mlruns")


def named_files(settings: Any, *, folders: bool = True) -> list[Path]:
    """The files behind the texts in plain settings: named, in a folder, or matching a pattern."""
    return [file for _, behind in named_places(settings, folders=folders) for file in behind]


def named_places(settings: Any, *, folders: bool = True) -> list[tuple[Path, list[Path]]]:
    """Each file, folder or pattern in plain settings, with the files behind it."""
    if isinstance(settings, str):
        behind = list(_behind(text := os.path.expanduser(settings), folders))
        return [(Path(text), behind)] if behind else []
    if isinstance(settings, dict):
        parts = [(item, folders and key not in NO_FOLDERS) for key, item in settings.items()]
    else:
        parts = [(item, folders) for item in settings] if isinstance(settings, list) else []
    return [place for item, wide in parts for place in named_places(item, folders=wide)]


def _behind(text: str, folders: bool) -> Iterator[Path]:
    if os.path.isfile(text):
        yield Path(text)
    elif folders and os.path.isdir(text):
        yield from _files_among(sorted(Path(text).iterdir()))
    # A lone star stands for all series, in any study's settings.
    elif folders and text != "*" and set(text) & set("*?[") and text.isprintable():
        yield from _files_among(sorted(map(Path, glob.glob(text, recursive=True))))


def _files_among(paths: list[Path]) -> Iterator[Path]:
    """Files and the contents of folders, less pvar's own output, which changes with every run."""
    own = {folder: own_names(folder) for folder in {path.parent for path in paths}}
    for path in paths:
        if path.name.startswith(_NEVER_INPUT) or path.name in own[path.parent]:
            continue
        if not os.access(path, os.R_OK):
            continue
        if path.is_file():
            yield path
        elif path.is_dir() and not path.parent.resolve().is_relative_to(path.resolve()):
            yield from _files_among(sorted(path.iterdir()))


def reads_own_output(settings: dict[str, Any], out: Path) -> list[str]:
    """The flat settings whose folder or pattern of inputs would take in the tables in `out`."""
    table = out.resolve() / "table.csv"

    def covers(text: object) -> bool:
        if not (isinstance(text, str) and named_files(text)):
            return False
        path = Path(text).expanduser().resolve()
        return path == table.parent or table.match(str(path))

    return [
        key
        for key, value in settings.items()
        if key.rpartition(".")[2] not in NO_FOLDERS
        and any(map(covers, value if isinstance(value, list) else [value]))
    ]
