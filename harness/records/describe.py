"""Turn built settings back into plain values and readable names."""

import dataclasses
import functools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from pvar.common.jsonable import defaults, jsonable
from pvar.harness.records.identity import ROOT, fingerprint

CONFIG_FOLDER = ROOT / "conf"


def recorded(value: Any) -> Any:
    """JSON-ready settings, with `_target_` naming each object's class. Tables are hashed."""
    return jsonable(value, content=lambda table: f"{type(table).__name__} {fingerprint(table)[:8]}")


def flat(settings: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """Nested settings under their command-line keys, without the class names."""
    keys: dict[str, Any] = {}
    for name, value in settings.items():
        key = "prior" if prefix + name == "estimator.prior" else prefix + name
        if isinstance(value, Mapping):
            keys |= flat(value, f"{key}.")
        elif name != "_target_" and key != "prior":
            keys[key] = value
    return keys


def changed(thing: Any) -> dict[str, Any]:
    """The fields of a dataclass, and of those inside it, that differ from their defaults."""
    if not dataclasses.is_dataclass(thing):
        return {}
    found = {}
    for name, default in defaults(thing).items():
        value = getattr(thing, name)
        if dataclasses.is_dataclass(value):
            found[name] = changed(value)
        elif recorded(value) != recorded(default):
            found[name] = recorded(value)
    return found


def brief(key: str, value: Any, folders: int = 0) -> str:
    """key=value for a name or a label: without the key's group, with few `folders` of a path."""
    items = value if isinstance(value, list) else [value]
    items = [_tail(item, folders) if isinstance(item, str) else item for item in items]
    return f"{key.rpartition('.')[2]}={text(items[0] if len(items) == 1 else items)}"


def _tail(path: str, folders: int) -> str:
    return "/".join(Path(path).parts[-1 - folders :]).replace("//", "/") or path


def text(value: Any) -> str:
    """A setting's value as it would be typed."""
    if isinstance(value, list):
        return "[" + ",".join(map(text, value)) + "]"
    if isinstance(value, dict) and "_target_" in value:
        names = (_builtin_name(group, value) for group in ("estimator", "metric"))
        return next(filter(None, names), value["_target_"].rpartition(".")[2])
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return str(value)


@functools.cache
def options(group: str) -> dict[str, dict[str, Any]]:
    """The built-in configs of a Hydra group, by name."""
    paths = sorted((CONFIG_FOLDER / group).glob("*.yaml"))
    return {path.stem: yaml.safe_load(path.read_text(encoding="utf-8")) for path in paths}


def option_name(group: str, thing: Any) -> str | None:
    """The name that selects `thing` on the command line: that of the closest config."""
    if thing is None or isinstance(thing, str):
        return thing
    settings = recorded(thing)
    kind = settings.get("_target_", "").rpartition(".")[2]
    # An outside class that sets no name of its own is called after the class.
    return _builtin_name(group, settings) or str(vars(type(thing)).get("name", kind))


def _builtin_name(group: str, settings: dict[str, Any]) -> str | None:
    module, _, kind = settings.get("_target_", "").removeprefix("pvar.").rpartition(".")

    def is_kind(config: dict[str, Any]) -> bool:
        # A config may name the class through the package that exports it.
        package, _, name = config["_target_"].removeprefix("pvar.").rpartition(".")
        return name == kind and f"{module}.".startswith(f"{package}.")

    def closeness(name: str) -> tuple[int, int]:
        presets = {key: value for key, value in options(group)[name].items() if key != "_target_"}
        return -sum(settings.get(key) != value for key, value in presets.items()), len(presets)

    names = [name for name, config in options(group).items() if is_kind(config)]
    return max(names, key=closeness, default=None)
