"""Settings as plain values that JSON can hold. Records, help and hashes all use this one walk."""

import dataclasses
import os
from collections.abc import Callable, Mapping
from typing import Any


def qualified_name(thing: Any) -> str:
    return f"{thing.__module__}.{thing.__qualname__}"


def attributes(thing: Any) -> dict[str, Any]:
    """The settings of an estimator, prior, data source or study."""
    if dataclasses.is_dataclass(thing):
        return {field.name: getattr(thing, field.name) for field in dataclasses.fields(thing)}
    return {name: value for name, value in vars(thing).items() if not name.startswith("_")}


def by_class(thing: Any) -> dict[str, Any]:
    """Head an object's settings as a config does."""
    return {"_target_": qualified_name(type(thing))}


def by_name(thing: Any) -> dict[str, Any]:
    """Head an object's settings as a posterior does."""
    return {"name": getattr(thing, "name", type(thing).__name__)}


def in_full(value: Any) -> Any:
    """A table as CSV, an array as lists, and anything else by its name."""
    if hasattr(value, "to_csv"):
        return value.to_csv()
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    return qualified_name(value) if hasattr(value, "__qualname__") else str(value)


def jsonable(
    value: Any,
    heading: Callable[[Any], dict[str, Any]] = by_class,
    content: Callable[[Any], Any] = in_full,
) -> Any:
    """`value` as nested dicts, lists and scalars.

    Args:
        heading: the entries that say what an object is. Its settings follow them.
        content: stands in for what has no settings: tables, arrays, panels, functions, classes.
    """
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, set | frozenset):
        value = sorted(value, key=repr)
    if isinstance(value, list | tuple | range):
        return [jsonable(item, heading, content) for item in value]
    if isinstance(value, Mapping):
        return {str(key): jsonable(item, heading, content) for key, item in value.items()}
    if _has_settings(value):
        return heading(value) | jsonable(attributes(value), heading, content)
    return content(value)


def is_table(value: Any) -> bool:
    return type(value).__module__.partition(".")[0] in ("numpy", "pandas", "xarray")


def _has_settings(value: Any) -> bool:
    if is_table(value) or hasattr(value, "__qualname__") or hasattr(value, "digest"):
        return False
    return dataclasses.is_dataclass(value) or hasattr(value, "__dict__")


def defaults(kind: Any) -> dict[str, Any]:
    """The default of each field of a dataclass, or "???" where it has none."""
    found: dict[str, Any] = {}
    for field in dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ():
        if field.default_factory is not dataclasses.MISSING:
            found[field.name] = field.default_factory()
        else:
            found[field.name] = "???" if field.default is dataclasses.MISSING else field.default
    return found
