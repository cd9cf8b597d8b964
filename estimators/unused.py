"""Keep an estimator from outside pvar from ignoring a setting that it inherits.

Such a class declares nothing, so its use of a setting is observed. The setting counts as used if
the class's own methods name it, or if it is read during the fit: by any code, from this estimator
or from one that it was handed to.
"""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager
from types import CodeType
from typing import Any

from pvar.common.errors import InputError, listing

# Each changes the model, and is off by default.
OPTIONAL = ("country_order", "seasonal", "trend", "dummies", "exogenous")
# For each fit under way, the settings that are on and not yet read. Its threads share them.
_unread: dict[object, dict[str, Any]] = {}


def is_outside(thing: Any) -> bool:
    """Whether a class or a function is a user's own."""
    return str(getattr(thing, "__module__", "")).partition(".")[0] != "pvar"


def note_reading(setting: str, value: Any) -> None:
    for waiting in list(_unread.values()):
        if setting in waiting and waiting.get(setting) == value:
            waiting.pop(setting, None)


@contextmanager
def refusing_unused(model: Any) -> Iterator[None]:
    """Raise an InputError after the block, if it ignored one of the model's settings."""
    named = _names_in(type(model))
    waiting = {name: on for name in OPTIONAL if name not in named and (on := getattr(model, name))}
    _unread[ticket := object()] = waiting
    try:
        yield
    finally:
        del _unread[ticket]
    if waiting:
        them = "it" if len(waiting) == 1 else "them"
        raise InputError(
            f"The estimator {model.name} does not use {listing(list(waiting))}. Leave {them} out, "
            f"choose another estimator, or make {type(model).__name__}.fit apply {them}.",
            code="unused_setting",
        )


def _names_in(kind: type) -> set[str]:
    """The attributes and strings in the methods that a user wrote for this class."""
    members = [each for base in filter(is_outside, kind.__mro__) for each in vars(base).values()]
    functions = [inspect.unwrap(each) for each in members if inspect.isfunction(each)]
    codes = [each.__code__ for each in functions if hasattr(each, "__code__")]
    names: set[str] = set()
    while codes:
        code = codes.pop()
        # The methods that dataclasses generate name every field.
        if code.co_name == "__post_init__" or not code.co_name.startswith("__"):
            names |= {*code.co_names, *(text for text in code.co_consts if isinstance(text, str))}
            codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    return names
