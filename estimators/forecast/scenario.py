"""A conditional forecast beside its baseline."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvar.common.checks import require_flag, require_integer
from pvar.common.display import card
from pvar.common.errors import counted, listing
from pvar.common.limits import MOST_STEPS
from pvar.estimators.forecast.conditions import Condition, read_conditions
from pvar.estimators.forecast.entries import Source
from pvar.estimators.forecast.fixed import Fixed, fix
from pvar.estimators.forecast.forecast import Delivery, forecast
from pvar.estimators.forecast.result import Forecast, history_of
from pvar.estimators.posterior import tables
from pvar.estimators.posterior.fit import FittedModel

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted


@dataclass(frozen=True)
class Scenario:
    """Two forecasts from the same random numbers, one of them given the conditions.

    Attributes:
        conditions: a row per fixed value, with its `level` and the baseline's median.
    """

    baseline: Forecast
    forecast: Forecast
    conditions: pd.DataFrame

    def __repr__(self) -> str:
        fixed = listing(list(self.conditions["series"].unique()), 3)
        values = counted(len(self.conditions), "fixed value")
        return f"<Scenario: {values} of {fixed}; {tables.extent(self.forecast.paths)}>"

    def _repr_html_(self) -> str:
        uses = ".plot(), .table(), .summary(), .conditions, .forecast or .baseline"
        return card(self, uses, self.conditions, self.notices)

    def plot(self, series: "Wanted | None" = None, *, ax: "Place" = None) -> "Figure":
        """Both forecasts; by default of the fixed series and those that move most."""
        from pvar.estimators.forecast import plots

        given, held = self.forecast, set(self.conditions["series"])
        return plots.scenario(given.paths, self.baseline.paths, history_of(given), held, series, ax)

    def table(self) -> pd.DataFrame:
        """`summary` indexed by series and date."""
        return tables.by_label(self.summary(), self.forecast.paths, "series", "date")

    @property
    def notices(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.baseline.notices + self.forecast.notices))

    def levels(self) -> "Scenario":
        """Both forecasts with the reader's transformations undone. `conditions` stays as given."""
        return replace(self, baseline=self.baseline.levels(), forecast=self.forecast.levels())

    def summary(self) -> pd.DataFrame:
        """`Forecast.summary` of the scenario, with the baseline's columns and the `effect`.

        The effect is the median difference between a path and its twin in the baseline. That is
        not the difference of the two medians, which is noisier.
        """
        summary = self.forecast.summary()
        baseline = self.baseline.summary().loc[:, "mean":].add_prefix("baseline_")
        with np.errstate(invalid="ignore"):
            effect = np.median(self.forecast.paths.values - self.baseline.paths.values, axis=0)
        return summary.join(baseline).assign(effect=effect.T.ravel())


class Forecaster:
    """Forecasts that share their settings and random numbers, and differ in their conditions."""

    def __init__(
        self,
        fit: FittedModel,
        horizon: int,
        seed: int,
        paths: int | None,
        edge: bool,
        workers: int | None,
        delivery: Delivery | None = None,
    ) -> None:
        require_integer("horizon", horizon, 1, MOST_STEPS)
        require_flag("edge", edge)
        self.fit, self.horizon, self.edge = fit, horizon, edge
        self._draw: Callable[[Fixed | None], Forecast] = partial(
            forecast, fit, horizon, seed, paths, workers, delivery
        )

    def given(self, levels: list[Condition]) -> Forecast:
        return self._draw(fix(self.fit, levels, self.edge))

    def forecast(self, source: Source | None) -> Forecast:
        """The forecast alone. It needs the baseline only where there are offsets."""
        conditions = [] if source is None else read_conditions(source, self.fit.panel, self.horizon)
        if any(condition.offset for condition in conditions):
            return self._against_baseline(conditions).forecast
        return self.given(conditions)

    def scenario(self, source: Source) -> Scenario:
        return self._against_baseline(read_conditions(source, self.fit.panel, self.horizon))

    def _against_baseline(self, conditions: list[Condition]) -> Scenario:
        # Contradictions among the levels show before any time is spent on the baseline.
        fix(self.fit, [condition for condition in conditions if not condition.offset], self.edge)
        baseline = self.given([])
        rows = np.array([condition.step - 1 for condition in conditions])
        columns = np.array([condition.column for condition in conditions])
        medians = np.median(baseline.paths.values[:, rows, columns], axis=0)
        levels = [
            replace(condition, value=condition.value + median, offset=False)
            if condition.offset
            else condition
            for condition, median in zip(conditions, medians, strict=True)
        ]
        table = pd.DataFrame(
            {
                "series": baseline.paths["series"].values[columns],
                "horizon": rows + 1,
                "date": baseline.paths["date"].values[rows],
                "level": [condition.value for condition in levels],
                "baseline": medians,
            }
        ).drop_duplicates(["series", "horizon"], ignore_index=True)
        return Scenario(baseline, self.given(levels), table)
