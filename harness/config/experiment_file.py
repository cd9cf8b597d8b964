"""An experiment that is named by its file, such as the config.yaml of a job or an MLflow run."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from hydra.core.config_store import ConfigStore
from omegaconf import DictConfig, OmegaConf

from pvar.common.errors import InputError
from pvar.harness.config.compose import plain_errors
from pvar.harness.records.targets import is_node

SUFFIXES = (".yaml", ".yml")
_NAME = "your_file"


@contextmanager
def registered(words: Sequence[str]) -> Iterator[list[str]]:
    """The words, in which `experiment=again.yaml` has given way to a name that Hydra knows."""
    named = [word for word in words if word.startswith("experiment=") and word.endswith(SUFFIXES)]
    if not named:
        yield list(words)
        return
    chosen = {word.lstrip("+").partition("=")[0] for word in words}
    config = _read(Path(named[-1].partition("=")[2]).expanduser(), chosen)
    store = ConfigStore.instance()
    store.store(_NAME, config, "experiment", "_global_")
    try:
        yield [f"experiment={_NAME}" if word in named else word for word in words]
    finally:
        del store.repo["experiment"][f"{_NAME}.yaml"]


def _read(path: Path, chosen: set[str]) -> dict[Any, Any]:
    """Its config, without the parts that the command line chooses."""
    if not path.is_file():
        raise InputError(f"There is no file {path}. Check the path.", code="no_file")
    try:
        with plain_errors():
            loaded = OmegaConf.load(path)
    except (OSError, UnicodeError) as error:
        raise InputError(f"{path} is not a YAML file of settings in UTF-8.") from error
    config = OmegaConf.to_container(loaded) if isinstance(loaded, DictConfig) else None
    if not isinstance(config, dict) or not {"_target_", "defaults"} & set(config):
        raise InputError(f"{path} is no experiment: it has no _target_ that names a study.")
    if config.get("posterior"):
        # MLflow's files of earlier releases describe the saved fit there.
        config |= {"data": None, "estimator": None}
    for group in ("data", "estimator"):
        if group in config and (is_node(config[group]) or config[group] is None):
            if group in chosen:
                del config[group]
            elif f"override /{group}" not in str(config.get("defaults")):
                config["defaults"] = [*config.get("defaults", []), {f"override /{group}": None}]
    return config
