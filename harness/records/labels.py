"""What a report calls its jobs and their files."""

from collections.abc import Sequence
from pathlib import PurePath
from typing import Any

from pvar.harness.records import describe
from pvar.harness.records.identity import code_version
from pvar.harness.records.results import Result
from pvar.harness.text import escape

_MODEL = ("estimator", "prior")


def arrivals(results: Sequence[Result]) -> list[list[Result]]:
    """The results by the command that made them, the earliest command first."""
    by_command: dict[tuple[str, ...], list[Result]] = {}
    for result in sorted(results, key=lambda result: result.started):
        by_command.setdefault(tuple(result.command), []).append(result)
    return list(by_command.values())


def set_labels(results: list[Result]) -> None:
    """Label each result with its estimator and the settings on which the results differ.

    A model is set apart only from those that came with it or before it, so that it keeps its
    label when others join.
    """
    tables = {result.folder: result.parameters() for result in results}
    present: list[dict[str, Any]] = []
    named: dict[str, set[str]] = {}
    for arrived in arrivals(results):
        present += [tables[result.folder] for result in arrived]
        for result in arrived:
            table = tables[result.folder]
            model = {key: value for key, value in table.items() if key.startswith(_MODEL)}
            keys = named.setdefault(repr(model), {k for k in model if _varies(k, table, present)})
            everyone = list(tables.values())
            keys = keys | {k for k in table if k not in model and _varies(k, table, everyone)}
            result.label = _label(result, {k: value for k, value in table.items() if k in keys})
    codes: dict[str, set[str]] = {}
    for result in results:
        codes.setdefault(result.label, set()).add(result.code)
    for result in results:
        if len(codes[result.label]) > 1 and result.code != code_version():
            result.label += f" (code {result.code})"


def _varies(key: str, table: dict[str, Any], tables: list[dict[str, Any]]) -> bool:
    # A setting of one estimator is compared only among runs of that estimator.
    group = key.split(".")[0] if "." in key else "experiment"
    peers = [other for other in tables if other.get(group) == table.get(group)]
    if key == "prior":
        peers = [other for other in peers if other["prior"] is not None]
    # An older result may lack the setting.
    return any(other.get(key, table[key]) != table[key] for other in peers)


def _label(result: Result, varying: dict[str, Any]) -> str:
    names = [varying[key] for key in ("prior", "data") if varying.get(key)]
    pairs = [
        f"{key.split('.', 1)[-1]}={describe.text(value)}"
        for key, value in varying.items()
        if key not in ("estimator", "prior", "data", *result.report_settings)
    ]
    return " ".join([result.estimator, *names, *pairs]) + " (outdated)" * bool(result.changed)


def data_name(result: Result) -> str:
    """What people call a job's data: its file without the ending, or else its config's name."""
    paths = result.settings.get("posterior") or (result.settings.get("data") or {}).get("path")
    if not isinstance(paths, str | list) or not paths:
        return result.data
    first = PurePath(paths if isinstance(paths, str) else paths[0])
    # Every saved fit has the same file name, and a pattern has none.
    unnamed = first.name == "posterior.nc" or "*" in first.stem
    return (first.parent.name if unnamed else first.stem) or result.data


def data_names(results: Sequence[Result]) -> dict[str | None, str]:
    """A name of its own for each panel, by `data_hash`, such as "panel" or "panel start=2001".

    A panel keeps its name when others join.
    """
    names: dict[str | None, str] = {}
    sources: dict[str, dict[str, Any]] = {}
    for result in sorted(results, key=lambda result: result.started):
        if result.data_hash not in names:
            name, table = data_name(result), result.parameters()
            first = sources.setdefault(name, table)
            differing = [
                describe.brief(key, value, 1)
                for key, value in table.items()
                if key.partition(".")[0] in ("data", "seed") and first.get(key, value) != value
            ]
            names[result.data_hash] = _free(" ".join([name, *differing]), list(names.values()))
    return names


def file_suffixes(results: Sequence[Result]) -> list[str]:
    """For each result, an ending for its files' names, such as "_bvar_panel".

    The last result, which is the latest, gets "" and so the plain names.
    """
    panels = data_names(results)
    suffixes: list[str] = []
    for result in results[:-1]:
        # The data are named once, and not again by their settings.
        own = {"data"} | {key[5:] for key in result.parameters() if key.startswith("data.")}
        words = [word for word in result.label.split() if word.partition("=")[0] not in own]
        words = [word for word in words if word != result.data and "/" not in word]
        name = " ".join([*words, panels[result.data_hash]])
        suffixes.append(_free(f"_{escape.slug(name)}", suffixes, "_"))
    return [*suffixes, ""][: len(results)]


def _free(name: str, taken: list[str], gap: str = " ") -> str:
    numbered = (f"{name}{gap}{number}" for number in range(2, len(taken) + 3))
    return next(other for other in (name, *numbered) if other not in taken)
