"""The classes that configs and stored results name as their `_target_`."""

import functools
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

import yaml

from pvar.common.errors import InputError
from pvar.common.jsonable import defaults, qualified_name
from pvar.harness.records.describe import options, recorded
from pvar.harness.records.identity import PACKAGES

# By the format of the release's job records.
_FORMER_DEFAULTS = {1: "defaults_0_1.yaml", 2: "defaults_0_2.yaml"}


def locate(name: Any) -> Any:
    """What a `_target_` names. The prefix `pvar.` may be left out of pvar's own classes."""
    try:
        return _own(name) or resolve_name(str(name))
    except (ImportError, AttributeError, ValueError) as error:
        raise InputError(
            f"Cannot import the _target_ {name} ({error}). Check its spelling, and that its module "
            "is installed, or lies in the working folder, the --config-dir or PYTHONPATH."
        ) from error


def _own(name: Any) -> Any:
    """The class of pvar's that has this name, or None. No other module is imported."""
    inner = str(name).removeprefix("pvar.")
    if inner.partition(".")[0] in PACKAGES:
        with suppress(ImportError, AttributeError, ValueError):
            return resolve_name(f"pvar.{inner}")
    return None


def is_node(value: Any) -> bool:
    return isinstance(value, dict) and "_target_" in value


def with_defaults(node: Any) -> Any:
    """A config with every default filled in."""
    if not is_node(node):
        return node
    filled = {"_target_": None} | recorded(defaults(locate(node["_target_"]))) | node
    return {key: with_defaults(value) for key, value in filled.items()}


def modernised(node: Any, *, filled: bool = False) -> Any:
    """Stored settings under today's class names. If `filled`, newer top-level keys get defaults."""
    if not is_node(node):
        return node
    if (kind := _own(node["_target_"])) is not None:
        newer = recorded(defaults(kind)) if filled else {}
        node = node | {key: value for key, value in newer.items() if key not in node}
        node["_target_"] = qualified_name(kind)
    return {key: modernised(value) for key, value in node.items()}


def same_choices(old: Any, new: Any, stored_as: int) -> bool:
    """Whether one command could give both settings, though defaults were added or changed since.

    Args:
        stored_as: the format of the record that holds `old`, which tells its release.
    """
    if not (is_node(old) and is_node(new) and old["_target_"] == new["_target_"]):
        return old == new
    kind = _own(new["_target_"])
    today, former = recorded(defaults(kind)), _former_defaults(stored_as).get(kind, {})

    def agree(key: str) -> bool:
        was_default = key not in old or old[key] == modernised(former.get(key, ...))
        return same_choices(old.get(key, ...), new[key], stored_as) or (
            was_default and new[key] == today.get(key, ...)
        )

    return all(map(agree, new))


@functools.cache
def _former_defaults(stored_as: int) -> dict[Any, dict[str, Any]]:
    if stored_as not in _FORMER_DEFAULTS:
        return {}
    text = Path(__file__).with_name(_FORMER_DEFAULTS[stored_as]).read_text(encoding="utf-8")
    choices = {tuple(name.split("=")): found for name, found in yaml.safe_load(text).items()}
    return {
        locate(options(group)[name]["_target_"]): found for (group, name), found in choices.items()
    }
