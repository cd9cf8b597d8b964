"""What makes two pieces of work the same: their inputs, their settings and the code."""

import functools
import hashlib
import json
import os
import sys
from pathlib import Path
from typing import Any

from pvar.common import errors
from pvar.common.jsonable import is_table, jsonable, qualified_name
from pvar.harness.storage.files import file_hash
from pvar.harness.storage.inputs import named_files

ROOT = Path(__file__).resolve().parents[2]
PACKAGES = ("dgp", "estimators", "harness", "experiments")


def seed_for(*identity: object) -> int:
    """A seed that depends only on `identity`, such as (seed, "replication", 7)."""
    return int(_hash("\0".join(map(str, identity)).encode()), 16) % 2**31


@functools.cache
def code_version() -> str:
    """A hash of the source that computes results. Reports only display them, so are left out."""
    folders = {name: ROOT / name for name in PACKAGES} | {"common": Path(errors.__file__).parent}
    sources = {
        Path(name, path.relative_to(folder)).with_suffix("").parts: path
        for name, folder in folders.items()
        for path in folder.rglob("*.py")
    }
    return _hash(
        *(
            "/".join(parts).encode() + path.read_bytes().replace(b"\r\n", b"\n")
            for parts, path in sorted(sources.items())
            if "report" not in parts and "plots" not in parts
        )
    )[:10]


def fingerprint(value: Any, *, folders: bool = True) -> str:
    """A hash of a value, of the files that it names and of outside code that defines it.

    With `folders`, the files in a folder or under a pattern count as named.
    """
    outline = jsonable(
        value, heading=lambda thing: {"_target_": _code(type(thing))}, content=_content
    )
    named = [[str(path), file_hash(path)] for path in named_files(outline, folders=folders)]
    return _hash(json.dumps([outline, named]).encode())


def _code(thing: Any) -> str:
    lineage = thing.__mro__ if isinstance(thing, type) else (thing,)
    return qualified_name(thing) + "".join(_outside_source(part.__module__) for part in lineage)


def _content(value: Any) -> str:
    if hasattr(value, "__qualname__"):
        return _code(value)
    if is_table(value):
        return _hash(json.dumps(_table_outline(value)).encode())
    return str(value.digest()) if callable(getattr(value, "digest", None)) else repr(value)


def _table_outline(value: Any) -> Any:
    from pvar.harness.storage.codec import encode

    arrays: dict[str, Any] = {}
    tree = encode(value, arrays)
    hashes = [[a.shape, str(a.dtype), _hash(a.tobytes())] for a in arrays.values()]
    return [tree, hashes] if hashes else tree


@functools.cache
def _outside_source(module: str) -> str:
    path = getattr(sys.modules.get(module), "__file__", None)
    if module.split(".")[0] == "pvar" or path is None or not os.path.isfile(path):
        return ""
    return file_hash(path)


def _hash(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:20]
