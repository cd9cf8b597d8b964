"""A conditional forecast beside its baseline."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.display import card
from pvar.common.errors import Notice, counted, listing
from pvar.estimators.forecast.aggregates import Aggregates, read_aggregates
from pvar.estimators.forecast.conditions import Condition, conditions_of
from pvar.estimators.forecast.entries import ScenarioText, Source, joined, read_scenario
from pvar.estimators.forecast.floors import read_floor
from pvar.estimators.forecast.forecast import Delivery, Simulation
from pvar.estimators.forecast.periods import described, index_of
from pvar.estimators.forecast.quantities import Quantity
from pvar.estimators.forecast.result import Forecast, as_published, outlook_of, with_aggregates
from pvar.estimators.numerics.quantiles import quantiles_of
from pvar.estimators.posterior import tables
from pvar.estimators.posterior.common import QUANTILES
from pvar.estimators.posterior.fit import FittedModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted

_OPTIONAL = {
    "sd": 0,
    "lower": -np.inf,
    "upper": np.inf,
    "measure": "mean",
    "units": "panel",
    "form": "",
}


@dataclass(frozen=True)
class Scenario:
    """Two forecasts from the same random numbers, one of them given the conditions.

    Attributes:
        conditions: a row per condition, with its `level` and the baseline's median. Ranges,
            spreads, measures and units have columns where there are any.
    """

    baseline: Forecast
    forecast: Forecast
    conditions: pd.DataFrame

    def __repr__(self) -> str:
        fixed = listing(list(self.conditions["series"].unique()), 3)
        plain = _OPTIONAL.keys().isdisjoint(self.conditions)
        values = counted(len(self.conditions), "fixed value" if plain else "condition")
        return f"<Scenario: {values} of {fixed}; {tables.extent(self.forecast.paths)}>"

    def _repr_html_(self) -> str:
        uses = ".plot(), .table(), .summary(), .conditions, .forecast or .baseline"
        return card(self, uses, self.conditions, self.notices)

    def plot(self, series: "Wanted | None" = None, *, ax: "Place" = None) -> "Figure":
        """Both forecasts; by default of the fixed series and those that move most."""
        from pvar.estimators.forecast import plots

        (given, data), (baseline, _) = as_published(self.forecast), as_published(self.baseline)
        return plots.scenario(given, baseline, data, set(self.conditions["series"]), series, ax)

    def table(
        self,
        quantiles: Sequence[float] = QUANTILES,
        *,
        by: str | None = None,
        measure: str | Mapping[str, str] = "mean",
        units: str = "panel",
        form: str | Mapping[str, str] | None = None,
        start: object = None,
    ) -> pd.DataFrame:
        """`Forecast.table`, with the baseline's columns and the `effect`, as in `summary`.

        Example:
            scenario.table(by="year").loc["USA.cpi", "effect"]
        """
        panel = (self.forecast.source or self.forecast).panel
        plain = (by, measure, units, start) == (None, "mean", "panel", None)
        if plain and not (panel and panel.slower):
            return tables.by_label(self.summary(quantiles), self.forecast.paths, "series", "date")
        outlook = outlook_of(self.forecast)
        rows = outlook.quantities(by, start, outlook.measures(measure, units, form))
        return pd.DataFrame(beside_baseline(self, rows, quantiles), index_of(rows))

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.baseline.notices + self.forecast.notices))

    def levels(self) -> "Scenario":
        """Both forecasts with the reader's transformations undone. `conditions` stays as given."""
        return replace(self, baseline=self.baseline.levels(), forecast=self.forecast.levels())

    def combine(
        self,
        aggregates: Mapping[str, Any] | None = None,
        *,
        groups: Any = None,
        weights: Any = None,
    ) -> "Scenario":
        """Both forecasts with weighted means of their series; see `Forecast.combine`."""
        forecast = self.forecast.combine(aggregates, groups=groups, weights=weights)
        baseline = with_aggregates(self.baseline, forecast.aggregates)
        return replace(self, baseline=baseline, forecast=forecast)

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """`Forecast.summary` of the scenario, with the baseline's columns and the `effect`.

        The effect is the median difference between a path and its twin in the baseline. That is
        not the difference of the two medians, which is noisier. A range leaves many paths as they
        are, so a scenario with ranges does take the difference of the medians.
        """
        baseline = self.baseline.summary(quantiles).loc[:, "mean":].add_prefix("baseline_")
        effect = _effect(self, self.forecast.paths.values, self.baseline.paths.values)
        return self.forecast.summary(quantiles).join(baseline).assign(effect=effect.T.ravel())


def beside_baseline(
    scenario: Scenario, quantities: Sequence[Quantity], quantiles: Sequence[float]
) -> dict[str, np.ndarray]:
    """The columns of `Scenario.table`."""
    given, free = (
        outlook_of(one).read(quantities) for one in (scenario.forecast, scenario.baseline)
    )
    baseline = {f"baseline_{name}": own for name, own in described(free, quantiles).items()}
    return described(given, quantiles) | baseline | {"effect": _effect(scenario, given, free)}


def _effect(scenario: Scenario, given: np.ndarray, free: np.ndarray) -> np.ndarray:
    """The effect, from the draws (draw, ...) of the scenario and of its baseline."""
    with np.errstate(invalid="ignore"):
        if {"lower", "upper"}.isdisjoint(scenario.conditions):
            return quantiles_of(given - free, [0.5])[0]
        return quantiles_of(given, [0.5])[0] - quantiles_of(free, [0.5])[0]


class Round:
    """A forecast's settings, ready to meet a scenario's file or entries."""

    def __init__(
        self,
        fit: FittedModel,
        horizon: int,
        seed: int,
        paths: int | None,
        edge: bool,
        workers: int | None,
        delivery: Delivery | None = None,
        *,
        aggregates: Mapping[str, Any] | None = None,
        floor: Mapping[str, float] | None = None,
    ) -> None:
        self._simulation = Simulation(fit, horizon, seed, paths, edge, workers, delivery)
        self._settings = aggregates, floor
        self._aggregates: Aggregates = {}
        self._notices: list[Notice] = []

    def forecast(self, source: Source | None) -> Forecast:
        """The forecast alone. It needs the baseline only where there are offsets."""
        conditions = self._read(source)
        if any(condition.offset for condition in conditions):
            return self._against_baseline(conditions).forecast
        return self._given(conditions)

    def scenario(self, source: Source) -> Scenario:
        return self._against_baseline(self._read(source, required=True))

    def _read(self, source: Source | None, required: bool = False) -> list[Condition]:
        """The conditions. A scenario's own aggregates and floors join those of the settings."""
        panel, horizon = self._simulation.fit.panel, self._simulation.horizon
        free = source is None and not required
        text = ScenarioText([]) if free else read_scenario(source)  # type: ignore[arg-type]
        aggregates, floor = map(joined, self._settings, (text.aggregates, text.floor))
        self._aggregates, notices = read_aggregates(aggregates, panel)
        floors, more = read_floor(floor, panel)
        self._simulation, self._notices = replace(self._simulation, floors=floors), notices + more
        return [] if free else conditions_of(text.entries, panel, horizon, self._aggregates)

    def _given(self, conditions: list[Condition]) -> Forecast:
        return with_aggregates(self._simulation.given(conditions, self._notices), self._aggregates)

    def _against_baseline(self, conditions: list[Condition]) -> Scenario:
        # Contradictions among the levels show before any time is spent on the baseline.
        self._simulation.fixed([condition for condition in conditions if not condition.offset])
        baseline = self._given([])
        draws = outlook_of(baseline).read([condition.quantity for condition in conditions])
        medians = np.median(draws, axis=0)
        levels = [
            replace(condition, value=condition.value + median, offset=False)
            if condition.offset
            else condition
            for condition, median in zip(conditions, medians, strict=True)
        ]
        return Scenario(baseline, self._given(levels), _table(levels, medians))


def _table(conditions: list[Condition], medians: np.ndarray) -> pd.DataFrame:
    """The conditions in a form that can be given as a scenario again."""
    rows = []
    for one in conditions:
        quantity, measure = one.quantity, one.quantity.measure
        others = (one.sd, one.lower, one.upper, measure.kind, measure.units, measure.form or "")
        rows.append((quantity.name, one.step, quantity.span.name, one.value, *others))
    table = pd.DataFrame(rows, columns=["series", "horizon", "date", "level", *_OPTIONAL])
    for name, usual in _OPTIONAL.items():
        own = table.pop(name)
        if (own != usual).any():
            table[name] = own.where(own != usual) if name not in ("measure", "units") else own
    return table.assign(baseline=medians).drop_duplicates(ignore_index=True)
