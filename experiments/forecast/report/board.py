"""The leaderboard's numbers: one row for each model, over all the data sets of a folder."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from pvar.common.errors import listing
from pvar.experiments.forecast.report.entrants import Entrant, label_of, model_settings
from pvar.experiments.forecast.report.race import Race
from pvar.harness.records.results import Result
from pvar.harness.scoring.leaderboard import combined, standing


@dataclass
class Row:
    """One model: its entrant on each data set that it finished, and the names of those it failed.

    Attributes:
        settings: those that set it apart from its estimator's other rows.
    """

    estimator: str
    settings: dict[str, Any]
    entrants: dict[str, Entrant] = field(default_factory=dict)
    failed: set[str] = field(default_factory=set)


class Board:
    """Every model against one benchmark.

    Attributes:
        rows: by label.
        races: by name, the data sets on which the benchmark has forecasts.
        table: a row for each model, the best first.
        notes: what the reader should know about the comparison.
    """

    def __init__(self, races: Mapping[str, Race], failed: Sequence[Result]) -> None:
        self.rows = _labelled(_rows(races, failed))
        self.benchmark = self._benchmark(races)
        self.races = {
            k: race for k, race in races.items() if k in self.rows[self.benchmark].entrants
        }
        self.notes = []
        if left_out := [name for name in races if name not in self.races]:
            self.notes.append(
                f"The leaderboard leaves out {listing(left_out)}, where its benchmark "
                f"{self.benchmark} has no forecasts. Run it there, or set another benchmark."
            )
        self.table = self._table()

    def _benchmark(self, races: Mapping[str, Race]) -> str:
        """The races' own choice: one that was asked for, else that which most data sets have."""

        def claim(label: str) -> tuple[int, ...]:
            own = self.rows[label].entrants
            chosen = [name for name, model in own.items() if model is races[name].benchmark]
            named = any(races[name].has_asked_benchmark for name in chosen)
            return named, len(own), len(chosen)

        return max(self.rows, key=claim)

    def _standings(self, score: str) -> dict[str, pd.DataFrame]:
        found = {}
        for name, race in self.races.items():
            labels = {
                row.entrants[name].label: k for k, row in self.rows.items() if name in row.entrants
            }
            losses = race.scores[score].sel(horizon=race.horizons)
            benchmark = self.rows[self.benchmark].entrants[name].label
            found[name] = standing(losses, benchmark).rename(labels)
        return found

    def _table(self) -> pd.DataFrame:
        standings, labels = self._standings("crps"), list(self.rows)
        table = combined(list(standings.values()), labels)
        table = table.join(pd.DataFrame(list(map(self._record, self.rows.values())), labels))
        for metric in next(iter(self.races.values())).metrics:
            if all(self._has_ratios(metric, name) for name in self.races):
                found = combined(list(self._standings(metric).values()), labels)
                table[f"skill_{metric}"] = found["skill"]
        for name, own in standings.items():
            table[f"skill on {name}"] = 1 - np.exp(own["log_ratio"])
        unscored = table.columns.drop(["data_sets", "failures"])
        table.loc[table["data_sets"] == 0, unscored] = np.nan
        return table.sort_values("skill", ascending=False, kind="stable")

    def _has_ratios(self, metric: str, name: str) -> bool:
        """Whether a metric is never negative on a data set, and the benchmark has it."""
        losses, base = self.races[name].scores[metric], self.rows[self.benchmark].entrants[name]
        return bool((losses.sel(model=base.label) > 0).any() and not (losses < 0).any())

    def _record(self, row: Row) -> dict[str, float]:
        seconds, covered = [], []
        for name, race in self.races.items():
            if model := row.entrants.get(name):
                records = model.records.loc[race.scores["origin"].values]
                seconds.append((records["fit_seconds"] + records["forecast_seconds"]).mean())
                inside = race.scores["cover_90"].sel(model=model.label, horizon=race.horizons)
                covered.append(float(inside.groupby("variable").mean(["origin", "series"]).mean()))
        return {
            "cover_90": pd.Series(covered, dtype=float).mean(),
            "seconds": pd.Series(seconds, dtype=float).mean(),
            "data_sets": len(seconds),
            "failures": len(row.failed & set(self.races) - set(row.entrants)),
        }


def _rows(races: Mapping[str, Race], failed: Sequence[Result]) -> list[Row]:
    """Jobs are one model unless some data set has both of their settings.

    Thus a model may have its own file of weights, or its own lags, on each data set.
    """
    names = {race.results[-1].data_hash: name for name, race in races.items()}
    entries: list[tuple[str, str, dict[str, Any], Entrant | None]] = [
        (name, model.estimator, model_settings(model.settings), model)
        for name, race in races.items()
        for model in race.models
    ]
    entries += [
        (names[job.data_hash], job.estimator, model_settings(job.parameters()), None)
        for job in failed
        if job.data_hash in names
    ]
    telling: dict[str, set[str]] = {}
    for (name, estimator, one, _), (other_name, kin, other, _) in combinations(entries, 2):
        if (name, estimator) == (other_name, kin):
            keys = {key for key in one if other.get(key, one[key]) != one[key]}
            telling.setdefault(estimator, set()).update(keys)
    rows: list[Row] = []
    for name, estimator, settings, model in entries:
        own = {key: settings[key] for key in sorted(telling.get(estimator, set()) & set(settings))}
        alike = [row for row in rows if (row.estimator, row.settings) == (estimator, own)]
        free = [row for row in alike if model is None or name not in row.entrants]
        if not free:
            rows += (free := [Row(estimator, own)])
        if model is None:
            free[0].failed.add(name)
        else:
            free[0].entrants[name] = model
    return rows


def _labelled(rows: list[Row]) -> dict[str, Row]:
    """A row has its entrants' label, if they agree on one that no other row has."""
    shared = [{model.label for model in row.entrants.values()} for row in rows]
    uses = Counter(label for labels in shared for label in labels)
    agreed = [min(own) if len(own) == 1 and uses[min(own)] == 1 else None for own in shared]
    found: dict[str, Row] = {}
    for row, label in zip(rows, agreed, strict=True):
        if label is None:
            label = label_of(row.estimator, row.settings)
            while label in found or label in agreed:
                label += "′"
        found[label] = row
    return dict(sorted(found.items()))
