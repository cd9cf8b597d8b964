"""What someone else needs to run a job again: its config, its libraries and the user's modules."""

import functools
import inspect
import os
import platform
import re
import shlex
import site
import sys
import sysconfig
from contextlib import suppress
from importlib import metadata
from typing import Any

from pvar.common.errors import InputError
from pvar.harness.records.plan import PLACEMENT
from pvar.harness.records.targets import is_node, locate
from pvar.harness.storage.files import file_hash

# These decide the numbers, and are recorded also where pvar runs without being installed.
_NUMERICAL = ("numpy", "scipy", "numba", "llvmlite", "pandas")
_HEADER = """\
# @package _global_
# All settings of one job. `pvar config.yaml out=again` runs it again.
defaults:
  - override /data: null
  - override /estimator: null
"""


@functools.cache
def versions() -> dict[str, str]:
    """The versions of Python, of the system, and of the installed libraries that pvar declares."""
    names = set(_NUMERICAL)
    with suppress(metadata.PackageNotFoundError):
        needed = (line for line in metadata.requires("pvar") or () if '"dev"' not in line)
        names |= {re.split(r"[^\w.-]", line)[0] for line in needed if '"docs"' not in line}
    found = {"python": platform.python_version(), "system": f"{sys.platform} {platform.machine()}"}
    for name in sorted(names - {"pvar"}):
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return found


def own_modules(settings: Any) -> dict[str, str]:
    """The hashes of the modules that `settings` name, and of the loaded ones that no one installed.

    The second kind takes in whatever the user's modules import from beside them.
    """
    libraries = {sysconfig.get_path("stdlib"), site.getusersitepackages(), *site.getsitepackages()}
    installed, named = tuple(os.path.join(path, "") for path in libraries), _named(settings)
    found = {}
    for name, module in sorted(sys.modules.copy().items()):
        path = vars(module).get("__file__") if inspect.ismodule(module) else None
        if not isinstance(path, str) or name.startswith("__") or name.split(".")[0] == "pvar":
            continue
        if (name in named or not path.startswith(installed)) and os.path.isfile(path):
            found[name] = file_hash(path)
    return found


def _named(settings: Any) -> set[str]:
    own = {settings["_target_"].rpartition(".")[0]} if is_node(settings) else set()
    parts = list(settings.values()) if isinstance(settings, dict) else settings
    return own.union(*map(_named, parts)) if isinstance(parts, list) else own


def typed(command: list[str]) -> str:
    """A recorded command as a shell takes it. Empty for a job that no command ran."""
    return shlex.join(["pvar", *command]) if command else ""


def runnable(settings: dict[str, Any]) -> dict[str, Any]:
    """A job's recorded settings as the config that builds its study."""
    config = {key: value for key, value in settings.items() if key not in PLACEMENT}
    if config.get("posterior"):
        # What is recorded there describes the saved fit.
        config |= {"data": None, "estimator": None}
    return _arguments(config)


def _arguments(node: Any) -> Any:
    """Without the attributes that an object gave itself, and its constructor would refuse."""
    if not is_node(node):
        return node
    try:
        taken = inspect.signature(locate(node["_target_"])).parameters
    except InputError:
        return node
    takes_any = any(each.kind is each.VAR_KEYWORD for each in taken.values())
    return {
        key: _arguments(value)
        for key, value in node.items()
        if takes_any or key in ("_target_", *taken)
    }


def config_text(settings: dict[str, Any]) -> str:
    """A job's settings as the YAML file of an experiment."""
    from omegaconf import OmegaConf

    return _HEADER + OmegaConf.to_yaml(_literal(runnable(settings)))


def _literal(value: Any) -> Any:
    """With no text that OmegaConf would take for an interpolation."""
    if isinstance(value, dict):
        return {key: _literal(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_literal(item) for item in value]
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", value) if isinstance(value, str) else value
