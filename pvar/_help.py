"""The text of `pvar --help`, and of the settings that a command line would run with."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pvar.harness.records.describe import CONFIG_FOLDER, option_name, text

WIDTH = 100
USAGE = """\
Huge Bayesian multi-country VARs, and a harness to compare them.
"The paper" is Feldkircher, Huber, Koop and Pfarrhofer (2022).

  pvar                          a short tour on built-in data
  pvar EXPERIMENT [FILE] ...    run an experiment, on your own data if you name a file
  pvar KEY=VALUE ...            the same in full: experiment=... data=file data.path=...
  pvar -m KEY=A,B ...           run it for each combination of values
  pvar EXPERIMENT --help        explain its settings, and give their defaults
  pvar report FOLDER            write the report of whatever has finished
  pvar verify FOLDER            run a sample of its work again, and compare (--sample N)
  pvar FILE.yaml ...            run an experiment's file, such as a job's config.yaml
  pvar ui [--port N]            open the runs in MLflow

For example:

  pvar describe panel.csv
  pvar fit panel.csv estimator=irga_robust out=runs/world
  pvar -m experiment=forecast estimator=irga_vamp,bvar hydra/launcher=joblib out=runs/race
"""
COMMON = """
Settings of every experiment:
  out=FOLDER     where results go (runs/<experiment>); finished work there is reused
  seed=N         the root of all random numbers (0)
  workers=N      cores to use (all)
  scheduler=URL  run the tasks on this Dask scheduler
  track=false    do not log to MLflow

Options:
  --config-dir FOLDER  add your own estimator/, data/, prior/, metric/ or experiment/ configs
  --cfg job|hydra      print the full config and stop
  --version"""


def overview(config_dir: Path | None) -> str:
    """Each config is described by the first comment in its file."""
    lines = [USAGE.rstrip()]
    for group in ("experiment", "data", "estimator", "prior", "metric"):
        lines.append("\nmetrics=[...]" if group == "metric" else f"\n{group}=")
        for root in filter(None, (CONFIG_FOLDER, config_dir)):
            for path in sorted((root / group).glob("*.yaml")):
                comment = re.search(r"^# (?!@)(.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
                lines.append(f"  {path.stem:<18} {comment[1] if comment else ''}".rstrip())
    return "\n".join([*lines, COMMON])


def settings_of(composed: Any, part: str | None) -> str:
    """The config with its defaults as YAML. Without `part`, each setting with its meaning."""
    import yaml
    from omegaconf import OmegaConf

    from pvar.harness.config.compose import to_plain
    from pvar.harness.config.settings import check_names
    from pvar.harness.records.targets import is_node, with_defaults

    if part == "hydra":
        return OmegaConf.to_yaml(composed.hydra).rstrip()
    config = to_plain(composed)
    check_names({key: value for key, value in config.items() if key != "tuning"})
    if is_node(config.get("estimator")) and isinstance(config.get("prior"), dict):
        config["estimator"]["prior"] = config.pop("prior")
    filled = with_defaults(config)
    if part is not None:
        return yaml.safe_dump(filled, sort_keys=False, allow_unicode=True).rstrip()
    chosen = composed.hydra.runtime.choices
    estimator = filled.get("estimator")
    nodes = {"experiment": filled, "data": filled.get("data"), "estimator": estimator}
    nodes["prior"] = estimator.get("prior") if is_node(estimator) else None
    parts = [
        _explained(group, chosen.get(group), node) for group, node in nodes.items() if is_node(node)
    ]
    more = "Add data=file or estimator=NAME to see their settings. `--cfg job` prints all as YAML."
    return "\n\n".join([*parts, more])


def _explained(group: str, name: str | None, node: dict[str, Any]) -> str:
    """What a part does, then its settings as they would be typed, each above its meaning."""
    from pvar.harness.records.targets import is_node, locate

    kind, prefix = locate(node["_target_"]), "" if group == "experiment" else f"{group}."
    purpose = " ".join((inspect.getdoc(kind) or "").partition("\n\n")[0].split())
    lines = [_wrapped(f"{group}={name or option_name(group, node)}: {purpose}", "")]
    left = {key: value for key, value in node.items() if not is_node(value)}
    left = {key: value for key, value in left.items() if key not in ("_target_", "prior")}
    for keys, meaning in [*_meanings(kind), *(([key], "") for key in left)]:
        if typed := [f"{prefix}{key}={text(left.pop(key))}" for key in keys if key in left]:
            lines += [_wrapped("  ".join(typed), "  "), _wrapped(meaning, "      ")]
    return "\n".join(filter(None, lines))


def _meanings(kind: Any) -> Iterator[tuple[list[str], str]]:
    """The entries under "Attributes:" in the docstrings of a class and of its bases."""
    for base in getattr(kind, "__mro__", (kind,)):
        note = inspect.cleandoc(vars(base).get("__doc__") or "")
        section = re.search(r"^Attributes:\n((?:    .*\n?)+)", note, re.MULTILINE)
        entry = r"^    (\w[\w, ]*): (.*(?:\n     .*)*)"
        for keys, meaning in re.findall(entry, section[1] if section else "", re.MULTILINE):
            yield keys.split(", "), re.sub(r"\bNone\b", "null", " ".join(meaning.split()))


def _wrapped(line: str, indent: str) -> str:
    return textwrap.fill(line, WIDTH, initial_indent=indent, subsequent_indent=indent)
