"""Build a study from its config. The schema of each node is the signature of its `_target_`."""

import inspect
import sys
import types
import typing
from collections.abc import Mapping, Sequence
from typing import Any

from pvar.common.errors import InputError, listing, unknown
from pvar.harness.jobs.study import Study
from pvar.harness.records.describe import recorded, text
from pvar.harness.records.targets import is_node, locate

Config = dict[str, Any]


def check_names(config: Config) -> None:
    """Refuse a misspelt setting, importing no more than it takes to find it."""
    if not isinstance(config.get("_target_"), str):
        raise InputError("The experiment's config has no _target_. Name its Study class there.")
    for group in ("estimator", "prior", "data"):
        if is_node(config.get(group)):
            _check_node(config[group], f"{group}.")
    _check_node({key: value for key, value in config.items() if key != "prior"}, "", config)


def build_study(config: Config) -> Study:
    """The study, with `prior` moved into its estimator. An estimator without one ignores it."""
    check_names(config)
    config = dict(config)
    prior, estimator = config.pop("prior", None), config.get("estimator")
    if prior is not None and has_prior(config):
        if isinstance(prior, dict) and "_target_" not in prior:
            prior = recorded(build(estimator, "estimator.").prior) | prior
        config["estimator"] = {**config["estimator"], "prior": build(prior, "prior.")}
    study = build(config, "")
    if not isinstance(study, Study):
        raise InputError(f"{config['_target_']} is not a Study. Choose another experiment.")
    study.check()
    return study


def has_prior(config: Config) -> bool:
    node = config.get("estimator")
    return isinstance(node, dict) and "prior" in _parameters(locate(node.get("_target_")))


def build(node: Any, prefix: str) -> Any:
    """Call a node's `_target_` with its settings, converted to the annotated types."""
    if not is_node(node):
        return node
    _check_node(node, prefix)
    target = locate(node["_target_"])
    settings = {
        name: convert(target, name, build(value, f"{prefix}{name}."), prefix)
        for name, value in node.items()
        if name != "_target_"
    }
    for name, parameter in _parameters(target).items():
        required = parameter.default is parameter.empty and name not in settings
        if required or (isinstance(settings.get(name), str) and settings[name] == "???"):
            raise InputError(f"The setting {prefix}{name} is required. Add {prefix}{name}=...")
    return target(**settings)


def convert(target: Any, name: str, value: Any, prefix: str = "") -> Any:
    """The value in the type that `target` declares for `name`. One item may stand for a list."""
    hint = _hint(target, name)
    kinds = [typing.get_origin(kind) or kind for kind in _alternatives(hint)]
    is_plain = value is None or isinstance(value, bool | int | float | str | list | dict)
    if Any in kinds or not is_plain or value == "???":
        return value
    if type(value) in kinds and not isinstance(value, list | dict):
        return value

    import pydantic

    rules = pydantic.ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True)
    candidates = [value] if value is None or isinstance(value, list) else [value, [value]]
    # Python counts true as 1, but `lags=true` is a mistake.
    if isinstance(value, bool) and typing.Literal not in kinds:
        candidates = []
    for candidate in candidates:
        try:
            return pydantic.TypeAdapter(tuple[hint], config=rules).validate_python([candidate])[0]  # type: ignore[valid-type]
        except pydantic.ValidationError:
            continue
    raise InputError(f"{prefix}{name}={text(value)} is not allowed. Give {_in_words(hint)}.")


def declared_type(config: Any, key: str) -> Any:
    """The type that the class above a dotted key declares for it, or for the mapping it is in."""
    name, _, rest = key.partition(".")
    if rest and is_node(config.get(name)):
        return declared_type(config[name], rest)
    return _hint(locate(config["_target_"]), name) if is_node(config) else Any


def _parameters(target: Any) -> dict[str, inspect.Parameter]:
    parameters = inspect.signature(target).parameters.values()
    return {p.name: p for p in parameters if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}


def _check_node(node: Config, prefix: str, root: Config | None = None) -> None:
    target = locate(node["_target_"])
    if any(p.kind is p.VAR_KEYWORD for p in inspect.signature(target).parameters.values()):
        return
    known = list(_parameters(target))
    for name in node:
        if name == "_target_" or name in known:
            continue
        for group in ("estimator", "data", "prior") if root else ():
            inner = root.get(group) if root else None
            owner = inner.get("_target_") if isinstance(inner, dict) else None
            if owner and name in _parameters(locate(owner)):
                raise InputError(f"Unknown setting '{name}'. Did you mean '{group}.{name}'?")
        if prefix + name == "tuning":
            raise InputError("The settings under tuning need hydra/sweeper=optuna. Add that.")
        if prefix + name == "data.path":
            raise InputError("data.path is a setting of data=file. Add data=file to the command.")
        if not known:
            raise InputError(
                f"Unknown setting '{prefix}{name}': {target.__name__} has no settings."
            )
        choices = [prefix + key for key in known] + (["experiment", "prior"] if root else [])
        raise unknown("setting", prefix + name, choices)


def _hint(target: Any, name: str) -> Any:
    parameter = _parameters(target).get(name)
    if parameter is None or parameter.annotation is parameter.empty:
        return Any
    lineage = getattr(target, "__mro__", ())
    owner = next((kind for kind in lineage if name in inspect.get_annotations(kind)), target)
    holder = types.SimpleNamespace(__annotations__={name: parameter.annotation})
    try:
        return typing.get_type_hints(holder, vars(sys.modules[owner.__module__]))[name]
    except (NameError, TypeError):
        # The type is imported only for the type checker. Its class checks the value itself.
        return Any


def _alternatives(hint: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(hint) in (typing.Union, types.UnionType)
    return typing.get_args(hint) if is_union else (hint,)


def _in_words(hint: Any) -> str:
    words: dict[Any, str] = {int: "a whole number", float: "a number", bool: "true or false"}
    words |= {str: "text", type(None): "null"}
    found = []
    for kind in _alternatives(hint):
        origin, arguments = typing.get_origin(kind) or kind, typing.get_args(kind)
        if origin is typing.Literal:
            found.append(f"one of {listing(arguments, 16)}")
        elif origin in (list, tuple, Sequence):
            each = f", each {_in_words(arguments[0])}" if arguments else ""
            found.append(f"a list in square brackets{each}")
        elif origin in (dict, Mapping):
            found.append("a mapping such as {name:value}")
        elif origin in words:
            found.append(words[origin])
    return ", or ".join(found) or f"a {getattr(hint, '__name__', hint)}"
