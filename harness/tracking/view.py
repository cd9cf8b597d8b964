"""The view that a link from `pvar ui` opens: the headline metrics and the settings that vary."""

import json
from fnmatch import fnmatchcase
from typing import Any

from pvar.harness.records import describe
from pvar.harness.records.targets import locate

KEY = "pvar"
MOST_RUNS = 1000
MOST_SETTINGS = 6
MOST_METRICS = 8
_GROUPS = ("experiment", "estimator", "prior", "data")
_NOT_SETTINGS = ("data_hash", "version", "threads", "blas_threads")
_PIXELS_PER_LETTER = 7


def save_view(client: Any, experiment: str) -> None:
    """Store the view in the tag where MLflow's UI keeps its saved views."""
    runs = client.search_runs([experiment], max_results=MOST_RUNS)
    # An earlier pvar also logged the settings that were not set.
    tables = [{k: v for k, v in run.data.params.items() if v not in ("null", "[]")} for run in runs]
    settings = _varying(tables)
    metrics = list(dict.fromkeys(name for run in runs for name in _headline(run.data)))
    # A sweep's names open with the swept values, so the metrics can stand right beside them.
    names = [run.info.run_name.partition(" (")[0] for run in runs]
    name = {"attributes.`Run Name`": _width(*names, "Run Name") + 20}
    widths = {f"metrics.`{key}`": _width(key, "0.00000") for key in metrics[:MOST_METRICS]}
    for key in settings[:MOST_SETTINGS]:
        widths[f"params.`{key}`"] = _width(key, *(run.data.params.get(key, "") for run in runs))
    state = {
        "selectedColumns": [*widths, "attributes.`Dataset`"],
        "columnOrder": [*name, *widths],
        "columnWidths": name | widths,
        "runsHiddenMode": "SHOW_ALL",
    }
    created = max((run.info.start_time for run in runs), default=0)
    view = {"name": "pvar: settings and results", "createdAt": created, "state": json.dumps(state)}
    client.set_experiment_tag(experiment, f"mlflow.sharedViewState.{KEY}", json.dumps(view))


def _varying(tables: list[dict[str, str]]) -> list[str]:
    """The settings that differ between runs. A run lacks those that are null or not its own."""

    def varies(key: str) -> bool:
        group = key.partition(".")[0] if "." in key else "experiment"
        owners = {table.get(group) for table in tables if key in table}
        peers = [table for table in tables if table.get(group) in owners]
        if key in _GROUPS:
            peers = [table for table in tables if key in table]
        return len({table.get(key) for table in peers}) > 1

    keys = dict.fromkeys([*_GROUPS, *sorted({key for table in tables for key in table})])
    return [key for key in keys if key not in _NOT_SETTINGS and varies(key)] or ["estimator"]


def _headline(run: Any) -> list[str]:
    patterns = run.tags.get("pvar.headline", "").split()
    # A run from an earlier pvar has no such tag.
    if not patterns and (
        config := describe.options("experiment").get(run.params.get("experiment"))
    ):
        patterns = locate(config["_target_"]).headline
    names = sorted(run.metrics, key=lambda name: (name == "job_seconds", name))
    return [name for pattern in patterns or "*" for name in names if fnmatchcase(name, pattern)]


def _width(*texts: str) -> int:
    return min(340, 50 + _PIXELS_PER_LETTER * max(map(len, texts)))
