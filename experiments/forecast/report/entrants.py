"""The models in a folder of forecast jobs: their names, and their scores joined across jobs."""

import json
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd
import xarray as xr

from pvar.experiments.forecast.metrics import with_metrics
from pvar.harness.records import describe
from pvar.harness.records.labels import arrivals
from pvar.harness.records.results import Result
from pvar.harness.scoring.metrics import Metric

# Settings of the study that change a forecast, and so make a model of their own.
DESIGN = ("window", "paths", "seed")


@dataclass
class Entrant:
    """One estimator with one set of settings.

    Attributes:
        changes: the settings that are not at their defaults, by their command-line keys.
        jobs: its results, the latest first.
        scores: (origin, horizon, series). An origin is a row of the panel.
        records: a row per origin.
        joint: (origin, horizon, target); None for quantiles, and in release 0.1's results.
        plain: whether it is a plain rival, which forecasts each series from its own past.
    """

    estimator: str
    prior: str | None
    changes: dict[str, Any]
    settings: dict[str, Any]
    jobs: list[Result]
    scores: xr.Dataset
    records: pd.DataFrame
    joint: xr.Dataset | None = None
    plain: bool = False
    label: str = ""

    def takes(self, key: str) -> bool:
        return self.prior is not None if key.split(".")[0] == "prior" else key in self.settings

    def answers_to(self, word: str) -> bool:
        typed = {_word(key, value) for key, value in self.settings.items()}
        typed |= {f"{key}={describe.text(value)}" for key, value in self.settings.items()}
        return word in {self.estimator, self.prior, *typed, *self.label.split()}


def entrants(results: Sequence[Result], metrics: Mapping[str, Metric] = {}) -> list[Entrant]:
    """The models behind `results`, which share their data, in the order of their latest jobs."""
    jobs: dict[str, list[Result]] = {}
    for result in results:
        key = json.dumps([result.settings[name] for name in ("estimator", *DESIGN)], sort_keys=True)
        jobs[key] = [result, *jobs.pop(key, [])]
    found = [_joined(newest_first, metrics) for newest_first in jobs.values()]
    present: list[Entrant] = []
    for arrived in arrivals(results):
        folders = {result.folder for result in arrived}
        new = [m for m in found if not m.label and folders & {job.folder for job in m.jobs}]
        _label(new, present)
        present += new
    return found


def _joined(results: list[Result], metrics: Mapping[str, Metric]) -> Entrant:
    """Add to the first job the origins of the others, if they made the same forecasts."""
    newest = results[0]
    scores, records = with_metrics(newest, metrics), newest["records"]
    joint = newest.values.get("joint")
    for older in results[1:]:
        same = all(older["scores"][axis].equals(scores[axis]) for axis in ("horizon", "series"))
        more = older["records"].index.difference(records.index).to_numpy()
        if same and len(more) and older["identity"] == newest["identity"]:
            scores = xr.concat([scores, with_metrics(older, metrics).sel(origin=more)], "origin")
            records = pd.concat([records, older["records"].loc[more]])
            if joint is not None:
                joint = xr.concat([joint, older["joint"].sel(origin=more)], "origin")
    return Entrant(
        newest.estimator,
        newest.prior,
        newest["changes"],
        newest.parameters(),
        results,
        scores.sortby("origin"),
        records.sort_index(),
        None if joint is None else joint.sortby("origin"),
        newest.values.get("plain", False),
    )


def _label(new: list[Entrant], earlier: list[Entrant]) -> None:
    """Name each model by its estimator and by those of its changes that not all so far share.

    Earlier models keep their labels. One that would repeat such a label says how it differs.
    """
    holders, models = {model.label: model for model in earlier}, [*earlier, *new]
    for model in new:
        shown = {
            key: value
            for key, value in model.changes.items()
            if any(other.changes.get(key, ...) != value for other in models if other.takes(key))
        }
        if holder := holders.get(label_of(model.estimator, shown)):
            own = model_settings(model.settings)
            shown |= {
                k: value for k, value in own.items() if holder.settings.get(k, value) != value
            }
        model.label = label_of(model.estimator, shown)
    repeats, seen = Counter(model.label for model in models), Counter(list(holders))
    for model in new:
        if repeats[base := model.label] > 1:
            while (label := f"{base} v{seen[base] + 1}") in holders:
                seen[base] += 1
            model.label, holders[label] = label, model


def model_settings(parameters: dict[str, Any]) -> dict[str, Any]:
    """Of a job's settings by their command-line keys, those that shape its forecasts."""
    return {
        key: value
        for key, value in parameters.items()
        if key in DESIGN or key.startswith(("estimator.", "prior"))
    }


def label_of(estimator: str, settings: dict[str, Any]) -> str:
    return " ".join([estimator, *(_word(key, value) for key, value in settings.items())])


def _word(key: str, value: Any) -> str:
    if key == "prior":
        return str(value)
    shown = PurePath(value).name if isinstance(value, str) else describe.text(value)
    return f"{key.removeprefix('estimator.')}={shown}"


def find(models: Sequence[Entrant], words: Sequence[str | None]) -> Entrant | None:
    """The first of the `matches`."""
    return next(iter(matches(models, words)), None)


def matches(models: Sequence[Entrant], words: Sequence[str | None]) -> list[Entrant]:
    """The model with just this label, or else those that answer to it with the fewest changes."""
    wanted = " ".join(filter(None, words)).split()
    found = [model for model in models if model.label.split() == wanted]
    found = found or [model for model in models if all(map(model.answers_to, wanted))]
    fewest = min((len(model.changes) for model in found), default=0)
    return sorted((m for m in found if len(m.changes) == fewest), key=lambda model: model.label)


def comparable(models: Sequence[Entrant]) -> list[Entrant]:
    """The models that have a scored forecast in common. The latest has the first claim."""
    kept: list[Entrant] = []
    shared = xr.DataArray(True)
    for model in reversed(models):
        narrowed = shared & model.scores["crps"].notnull()
        if narrowed.any():
            kept, shared = [*kept, model], narrowed
    return sorted(kept, key=lambda model: (model.estimator, len(model.changes), model.label))


def departures(estimator: Any) -> dict[str, Any]:
    """An estimator's settings that differ from its defaults, by their command-line keys."""
    try:
        default = type(estimator)()
    except TypeError:
        return describe.flat(describe.changed(estimator), "estimator.")
    found: dict[str, Any] = {}
    usual = describe.flat(describe.recorded(default), "estimator.")
    prior = getattr(estimator, "prior", None)
    if type(prior) is not type(getattr(default, "prior", None)):
        found["prior"] = describe.option_name("prior", prior)
        changed = describe.changed(prior)
        usual = {key: value for key, value in usual.items() if not key.startswith("prior.")}
        usual |= {
            f"prior.{k}": v for k, v in describe.recorded(vars(prior)).items() if k not in changed
        }
    settings = describe.flat(describe.recorded(estimator), "estimator.")
    return found | {key: value for key, value in settings.items() if usual.get(key, ...) != value}
