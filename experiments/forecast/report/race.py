"""What a forecast report compares: the models, their common forecasts and the chosen options."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pvar.common.errors import listing
from pvar.dgp.calendar.periods import date_text
from pvar.experiments.forecast.report.entrants import Entrant, comparable, entrants, find
from pvar.harness.records.results import Result
from pvar.harness.scoring.joint import compare_jointly
from pvar.harness.scoring.metrics import Metric
from pvar.harness.scoring.race import common, compare, targets_of
from pvar.harness.scoring.verdicts import confidence_sets
from pvar.harness.trials.origins import row_of


@dataclass(frozen=True)
class PublishedTable:
    """A summary table of the paper.

    Attributes:
        rows: by horizon and model, the scores and the percentages of countries won. Each has the
            MAE and then the log score of equities, production, long rates and inflation.
    """

    name: str
    title: str
    benchmark: str
    rows: dict[tuple[int, str], tuple[Sequence[float], Sequence[float]]]


@dataclass(frozen=True)
class PublishedRace:
    """The paper's results, and its choices, which are the report's defaults.

    Attributes:
        origins: by horizon, how many origins its log scores sum over.
        minutes: by model, the time of one fit of `series` series.
    """

    benchmark: str
    focus: str
    tables: tuple[PublishedTable, ...]
    origins: dict[int, int]
    minutes: dict[str, float]
    series: int
    block_targets: tuple[str, ...]
    block_dates: tuple[str, ...]


def latest_with(results: Sequence[Result], setting: str) -> Result:
    """The latest job that gives a setting, or else the latest of all."""
    return ([job for job in results if job.settings[setting] is not None] or results)[-1]


class Race:
    """The jobs on one data set. An option of the report comes from the latest job that set it.

    Attributes:
        scores: (model, origin, horizon, series), the forecasts that all models made.
        calendar: the date of each row of the panel.
        metrics: the added ones, which `scores` holds too.
        plain: the labels of the plain models.
        gdp: the countries' weights, or None if they are equal.
        notes: what the reader should know about the comparison.
    """

    def __init__(
        self,
        results: Sequence[Result],
        paper: PublishedRace,
        suffix: str = "",
        metrics: Mapping[str, Metric] = {},
        benchmark: list[str] | None = None,
    ) -> None:
        """`benchmark` holds for all data sets, and overrides the jobs' own."""
        self.results, self.paper, self.suffix, self.metrics = results, paper, suffix, metrics
        self._overrides = {"benchmark": benchmark}
        self.notes: list[str] = []
        everyone = entrants(results, metrics)
        self.models = comparable(everyone)
        self._note_left_out(everyone)
        if not self.models:
            return
        self.calendar: pd.Index = results[-1]["outcomes"].index
        self.scores = common({model.label: model.scores for model in self.models})
        self.targets = targets_of(self.scores)
        self.horizons = self._horizons()
        self.benchmark = self._pick("benchmark", paper.benchmark, self.models)
        asked = self.option("benchmark")
        self.has_asked_benchmark = bool(asked and find(self.models, asked))
        self.rivals = [model for model in self.models if model is not self.benchmark]
        self.focus = self._pick("focus", paper.focus, self.rivals or self.models)
        self.plain = [model.label for model in self.models if model.plain]
        self.gdp = self._gdp()
        self.groups: dict[str, list[str]] = latest_with(self.results, "groups")["groups"]
        self._note_unused_origins()

    @cached_property
    def confidence(self) -> pd.DataFrame:
        """The p-values of the model confidence set, by model and cell."""
        return confidence_sets(self.scores, self.horizons)

    @cached_property
    def joint(self) -> pd.DataFrame:
        """The mean joint scores by model and cell, of the models that have them."""
        joint = {model.label: model.joint for model in self.models if model.joint is not None}
        return compare_jointly(joint, self.scores, self.horizons) if joint else pd.DataFrame()

    def option(self, name: str) -> Any:
        return self._overrides.get(name) or latest_with(self.results, name).settings[name]

    def date(self, row: int) -> str:
        return date_text(self.calendar[row])

    def spans(self) -> dict[str, xr.Dataset]:
        """The scores of all origins, and of those on each side of `split`."""
        spans, split = {"all": self.scores}, self.option("split")
        if split is not None:
            early = self.scores["origin"].values <= row_of(self.calendar, "split", split)
            for name, part in {f"to {split}": early, f"after {split}": ~early}.items():
                if part.any():
                    spans[name] = self.scores.isel(origin=part)
        return spans

    def among(self, models: Sequence[Entrant], benchmark: Entrant) -> pd.DataFrame:
        """The cells of a contest between some of the models, weighted by GDP if it is known."""
        scores = self.scores.sel(model=[model.label for model in models])
        return compare(scores, benchmark.label, self.horizons, self.gdp)

    def benchmark_for(self, model: Entrant) -> Entrant:
        """The benchmark's estimator under this model's prior, unless a variant was asked for."""
        if model.estimator == self.benchmark.estimator or model.prior == self.benchmark.prior:
            return self.benchmark
        words = self.option("benchmark") or []
        return find(self.models, [*words, self.benchmark.estimator, model.prior]) or self.benchmark

    def _horizons(self) -> list[int]:
        scored = self.scores["crps"].notnull().any(["model", "origin", "series"])
        available = [int(horizon) for horizon in scored["horizon"].values[scored.values]]
        wanted = sorted(set(self.option("horizons")))
        missing = [horizon for horizon in wanted if horizon not in available]
        if missing:
            self.notes.append(f"Not every model has scores at these horizons: {listing(missing)}.")
        return [horizon for horizon in wanted if horizon in available] or available[-1:]

    def _pick(self, setting: str, usual: str, fallback: list[Entrant]) -> Entrant:
        words = self.option(setting)
        chosen = find(self.models, words) if words else None
        model = chosen or find(self.models, [usual]) or fallback[0]
        if words and chosen is None and len(self.models) > 1:
            self.notes.append(
                f"No model matches {setting}={' '.join(words)}, so {model.label} stands in. "
                f"The models are: {listing([each.label for each in self.models], 20)}."
            )
        return model

    def _gdp(self) -> pd.Series | None:
        gdp = latest_with(self.results, "gdp")["gdp"]
        if gdp is not None and not np.isin(self.scores["country"], gdp.index).all():
            self.notes.append("GDP was read for other targets. Set gdp again to weight by it.")
            return None
        return gdp

    def _note_left_out(self, everyone: list[Entrant]) -> None:
        shown = {model.label for model in self.models}
        left_out = [model.label for model in everyone if model.label not in shown]
        if left_out:
            self.notes.append(
                f"Left out, having no scored forecast in common with the rest: {listing(left_out)}."
                " Run all models with the same origins and targets."
            )

    def _note_unused_origins(self) -> None:
        for axis, name in (("origin", "origins"), ("series", "series")):
            shared = self.scores.sizes[axis]
            more = [
                f"{model.label} has {model.scores.sizes[axis]}"
                for model in self.models
                if model.scores.sizes[axis] > shared
            ]
            if more:
                self.notes.append(f"Only the {shared} common {name} are compared; {listing(more)}.")
