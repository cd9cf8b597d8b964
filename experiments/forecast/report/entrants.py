"""The models in a folder of forecast jobs: their names, and their scores joined across jobs."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import pandas as pd
import xarray as xr

from pvar.harness.records import describe
from pvar.harness.records.results import Result

# Settings of the study that change a forecast, and so make a model of their own.
DESIGN = ("window", "paths", "seed")


@dataclass
class Entrant:
    """One estimator with one set of settings.

    Attributes:
        changes: the settings that are not at their defaults, by their command-line keys.
        scores: (origin, horizon, series). An origin is a row of the panel.
        records: a row per origin.
        joint: (origin, horizon, target); None in results that were stored without them.
        plain: whether it is a plain rival, which forecasts each series from its own past.
    """

    estimator: str
    prior: str | None
    changes: dict[str, Any]
    settings: dict[str, Any]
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


def entrants(results: Sequence[Result]) -> list[Entrant]:
    """The models behind `results`, which share their data, in the order of their latest jobs."""
    jobs: dict[str, list[Result]] = {}
    for result in results:
        key = json.dumps([result.settings[name] for name in ("estimator", *DESIGN)], sort_keys=True)
        jobs[key] = [result, *jobs.pop(key, [])]
    found = [_joined(newest_first) for newest_first in jobs.values()]
    _label(found)
    return found


def _joined(results: list[Result]) -> Entrant:
    """Add to the first job the origins of the others, if they made the same forecasts."""
    newest = results[0]
    scores, records = newest["scores"], newest["records"]
    joint = newest.values.get("joint")
    for older in results[1:]:
        same = all(older["scores"][axis].equals(scores[axis]) for axis in ("horizon", "series"))
        more = older["records"].index.difference(records.index)
        if same and len(more) and older["identity"] == newest["identity"]:
            scores = xr.concat([scores, older["scores"].sel(origin=more.to_numpy())], "origin")
            records = pd.concat([records, older["records"].loc[more]])
            if joint is not None:
                joint = xr.concat([joint, older["joint"].sel(origin=more.to_numpy())], "origin")
    return Entrant(
        newest.estimator,
        newest.prior,
        newest["changes"],
        newest.parameters(),
        scores.sortby("origin"),
        records.sort_index(),
        None if joint is None else joint.sortby("origin"),
        newest.values.get("plain", False),
    )


def _label(models: list[Entrant]) -> None:
    """Name each model by its estimator and by those of its changes that not all models share."""
    for model in models:
        words = [
            _word(key, value)
            for key, value in model.changes.items()
            if any(other.changes.get(key, ...) != value for other in models if other.takes(key))
        ]
        model.label = " ".join([model.estimator, *words])
    repeats, seen = Counter(model.label for model in models), Counter[str]()
    for model in models:
        if repeats[model.label] > 1:
            seen[model.label] += 1
            model.label += f" v{seen[model.label]}"


def _word(key: str, value: Any) -> str:
    if key == "prior":
        return str(value)
    shown = PurePath(value).name if isinstance(value, str) else describe.text(value)
    return f"{key.removeprefix('estimator.')}={shown}"


def find(models: Sequence[Entrant], words: Sequence[str | None]) -> Entrant | None:
    """The model with the fewest changes among those that answer to all the words."""
    wanted = " ".join(filter(None, words)).split()
    matches = [model for model in models if all(map(model.answers_to, wanted))]
    return min(matches, key=lambda model: (len(model.changes), model.label), default=None)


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
