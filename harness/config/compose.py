"""Turn a command line into configs, with Hydra."""

import difflib
import functools
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra import version
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import create_config_search_path
from hydra.core.config_search_path import SearchPathQuery
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pvar.common.errors import InputError, unknown
from pvar.harness.config.numerals import quote_numerals
from pvar.harness.config.settings import declared_type
from pvar.harness.records.describe import CONFIG_FOLDER
from pvar.harness.records.targets import is_node

CONFIG_NAME = "config"


class Composer:
    """Hydra, set up on the built-in configs and the user's own folder of configs.

    `@hydra.main` is not used: it prints tracebacks and ends a sweep at the first failed job.
    """

    def __init__(self, config_dir: Path | None = None) -> None:
        if config_dir is not None and not config_dir.is_dir():
            raise InputError(f"--config-dir {config_dir} is not a folder. Check the path.")
        version.setbase("1.3")
        search_path = create_config_search_path(str(CONFIG_FOLDER))
        if config_dir is not None:
            anchor = SearchPathQuery(provider="schema")
            search_path.prepend("command-line", f"file://{config_dir.absolute()}", anchor)
        GlobalHydra.instance().clear()
        self.hydra = Hydra.create_main_hydra2("pvar", search_path)
        self.parser = OverridesParser.create()

    def close(self) -> None:
        HydraConfig.instance().cfg = None
        GlobalHydra.instance().clear()

    def overrides(self, words: Sequence[str]) -> list[str]:
        """The words of a command line as Hydra overrides.

        Defaults live in the dataclasses and not in the YAML files, so every setting is added
        with `++`. Its name and type are checked when its `_target_` is built.
        """
        groups = self.hydra.config_loader.list_groups("")
        overrides = []
        choices = [word for word in words if word.lstrip("+").partition("=")[0] in groups]
        for word in words:
            key, equals, value = word.partition("=")
            if not equals and not key.startswith("~"):
                studies = self.hydra.config_loader.get_group_options("experiment")
                close = difflib.get_close_matches(word, ["report", "verify", "ui", *studies], n=1)
                hint = f"Did you mean `pvar {close[0]}`?" if close else "See `pvar --help`."
                raise InputError(f"'{word}' is not a setting of the form key=value. {hint}")
            name = key.lstrip("+")
            if name == "metric":
                raise InputError(f"Metrics are given as a list. Write 'metrics=[{value}]'.")
            if name in groups and equals:
                self._check_choices(name, value)
            elif name in ("hydra.run.dir", "hydra.sweep.dir"):
                word = f"{key}={self._quoted(name, quote_numerals(value, lambda: [str]))}"
            elif not re.match(r"~|hydra[./]", name) and "/" not in name:
                types = functools.cache(functools.partial(self._types, name, choices, words))
                value = quote_numerals(value, types)
                word = f"++{name}={self._quoted(name, value)}"
            overrides.append(word)
        return overrides

    def compose(self, overrides: Sequence[str], *, sweep: bool = False) -> DictConfig:
        with plain_errors():
            if not sweep and (keys := self.swept_keys(overrides)):
                raise InputError(
                    f"{keys[0]} has several values. Add -m to run each in turn, put them in "
                    "square brackets for a list, or in quotes for text that holds a comma."
                )
            mode = RunMode.MULTIRUN if sweep else RunMode.RUN
            return self.hydra.compose_config(CONFIG_NAME, list(overrides), mode)

    def job(self, overrides: Sequence[str], number: int = 0) -> DictConfig:
        """The config of one job, in which ${hydra:job.num} and the like have their values."""
        composed = self.compose(overrides)
        composed.hydra.job.num, composed.hydra.job.id = number, str(number)
        HydraConfig.instance().set_config(composed)
        return composed

    def overruled(self, composed: DictConfig, words: Sequence[str]) -> list[str]:
        """A line for each typed choice, such as estimator=bvar, that the experiment overrides."""
        name = composed.hydra.runtime.choices.get("experiment")
        source = self.hydra.config_loader.repository.load_config(f"experiment/{name}")  # type: ignore[attr-defined]
        own: Any = OmegaConf.to_container(source.config) if source else {}
        return [
            f"{word} has no effect, since experiment={name} names its own {group}._target_. To "
            f"replace that, name the experiment by its file: pvar path/{name}.yaml {word}"
            for word in words
            if (group := word.partition("=")[0]) in ("data", "estimator")
            and is_node(own.get(group))
        ]

    def swept_keys(self, overrides: Sequence[str]) -> tuple[str, ...]:
        parsed = self.parser.parse_overrides(list(overrides))
        return tuple(item.key_or_group for item in parsed if item.is_sweep_override())

    def jobs(self, overrides: Sequence[str]) -> list[list[str]]:
        """The overrides of each job in a sweep."""
        parsed = OverridesParser.create(self.hydra.config_loader).parse_overrides(list(overrides))
        if endless := [item.key_or_group for item in parsed if item.is_interval_sweep()]:
            raise InputError(
                f"{endless[0]} is given an interval, which only tuning can search. Add "
                "hydra/sweeper=optuna, or list its values."
            )
        return BasicSweeper.split_arguments(parsed, None)[0]

    def first_job(self, overrides: Sequence[str]) -> list[str]:
        """The overrides of a sweep's first job. A setting with an interval keeps its default."""
        parsed = self.parser.parse_overrides(list(overrides))
        pairs = zip(overrides, parsed, strict=True)
        return self.jobs([word for word, item in pairs if not item.is_interval_sweep()])[0]

    def value(self, word: str) -> Any:
        """The value of one key=value word."""
        key, equals, value = word.partition("=")
        # As text, each item can still take the type that its setting declares.
        word = key + equals + quote_numerals(value, lambda: [str])
        with plain_errors():
            parsed = self.parser.parse_overrides(self.overrides([word]))[0].value()
        return metric_configs(parsed) if key == "metrics" else parsed

    def _types(self, key: str, choices: list[str], words: Sequence[str]) -> list[Any]:
        """The declared type of a setting under each combination of the chosen configs."""
        targets = [word for word in words if "_target_=" in word]
        with plain_errors():
            jobs = self.jobs(self.overrides([*choices, *targets]))
            configs = [OmegaConf.to_container(self.compose(job)) for job in jobs]
        return [declared_type(config, key) for config in configs]

    def _check_choices(self, group: str, value: str) -> None:
        choices = self.hydra.config_loader.get_group_options(group)
        if group == "data" and value not in choices and Path(value).suffix and "," not in value:
            raise InputError(f"To read a file, write data=file data.path={value}")
        if "(" not in value:
            for choice in value.split(","):
                if choice not in choices:
                    raise unknown(group, choice, choices)

    def _quoted(self, key: str, value: str) -> str:
        """Quote what Hydra's grammar would refuse: accents, or brackets in a file's name."""
        by_item = re.sub(r"[^\[\]{},:]*[^\x00-\x7f][^\[\]{},:]*", lambda m: quote(m[0]), value)
        is_collection = value.startswith(("[", "{"))
        for candidate in (value, by_item, *([] if is_collection else [quote(value)])):
            try:
                self.parser.parse_overrides([f"{key}={candidate}"])
            except HydraException:
                continue
            return candidate
        raise InputError(
            f"Cannot read the setting {key}={value}. Write key=value, key=[a,b] or key={{a:b}}, "
            "with quotes around items that hold special characters."
        )


def quote(text: str) -> str:
    """Text as a quoted value in Hydra's grammar."""
    return "'" + re.sub(r"(\\*)('|$)", lambda m: m[1] * 2 + (m[2] and "\\'"), text) + "'"


def to_plain(config: DictConfig) -> dict[str, Any]:
    """A job's config with interpolations resolved, and without Hydra's own node."""
    with plain_errors():
        job = {str(key): _resolved(config, str(key)) for key in config if key != "hydra"}
        if "out" not in job and HydraConfig.initialized() and (folder := HydraConfig.get().run.dir):
            job["out"] = folder
        if "metrics" in job:
            job["metrics"] = metric_configs(job["metrics"])
        return job


def metric_configs(names: Any) -> Any:
    """The configs that `metrics=[...]` names. An item may also be {name:{setting:value}}."""
    if names is None:
        return None
    configs = []
    for item in names if isinstance(names, list) else [names]:
        if is_node(item):
            configs.append(item)
            continue
        named: dict[Any, Any] = item if isinstance(item, dict) else {str(item): {}}
        for name, settings in named.items():
            if not isinstance(settings, dict):
                raise InputError(f"Give a metric's settings as {{{name}:{{setting:value}}}}.")
            configs.append(option("metric", str(name)) | settings)
    return configs


def option(group: str, name: str) -> dict[str, Any]:
    """The config that `name` selects in a group, be it built in or the user's."""
    loader = GlobalHydra.instance().config_loader()
    if name not in (choices := loader.get_group_options(group)):
        raise unknown(group, name, choices)
    with plain_errors():
        composed = loader.load_configuration(f"{group}/{name}", [], RunMode.RUN)
        return _resolved(composed, group)


def _resolved(config: DictConfig, key: str) -> Any:
    """Resolved in place, where ${now:...} keeps its value, and not in a copy."""
    value = "???" if OmegaConf.is_missing(config, key) else config[key]
    return OmegaConf.to_container(value, resolve=True) if OmegaConf.is_config(value) else value


@contextmanager
def plain_errors() -> Iterator[None]:
    """Turn Hydra's errors about the user's configs into InputError."""
    from yaml import YAMLError

    try:
        yield
    except MissingConfigException as error:
        group, _, name = str(error.missing_cfg_file).rpartition("/")
        if (group, name) == ("hydra/sweeper", "optuna"):
            raise InputError(
                "Tuning needs Optuna. Install pvar with its tune extra: pip install '.[tune]'",
                code="missing_extra",
            ) from error
        if error.options:
            raise unknown(group, name, error.options) from error
        raise InputError(str(error).partition("\n")[0]) from error
    except (HydraException, OmegaConfBaseException, YAMLError) as error:
        message = str(error) or str(error.__cause__)
        lines = [line.strip() for line in message.splitlines() if "https://" not in line]
        raise InputError("Bad config: " + " ".join(lines[:4])) from error
