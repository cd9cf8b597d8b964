"""The Forecast: joint paths, and what can be read off them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pvar.common.display import card
from pvar.common.errors import InputError
from pvar.common.lazy import Deferred, xr
from pvar.dgp.panel import Panel, series_pairs
from pvar.dgp.prepare.levels import future_levels, in_levels
from pvar.estimators.forecast.aggregates import Aggregates, combined, pair_of, read_aggregates
from pvar.estimators.forecast.entry_keys import label_text
from pvar.estimators.forecast.past import NOTHING_IMPUTED, Imputed, Past
from pvar.estimators.forecast.periods import Outlook, described, index_of
from pvar.estimators.forecast.plausibility import seasonal_notices
from pvar.estimators.forecast.quantities import Measure, Quantity
from pvar.estimators.forecast.timeline import latent_levels, stepped
from pvar.estimators.posterior import tables
from pvar.estimators.posterior.common import QUANTILES, announce

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted


@dataclass(frozen=True)
class Forecast:
    """`paths` is (draw, horizon, series), in the user's units. Horizon 1 follows `panel.frame`.

    Attributes:
        imputed: each path's values in the recent holes of an incomplete panel.
        aggregates: the weights, by column, of the series that follow the panel's in `paths`.
        source: for the `levels()` of an incomplete panel, the forecast that they were made from.
    """

    paths: Deferred[xr.DataArray] = Deferred()
    notices: tuple[str, ...] = ()
    panel: Panel | None = field(default=None, repr=False)
    imputed: Imputed = field(default=NOTHING_IMPUTED, repr=False)
    aggregates: Aggregates = field(default_factory=dict, repr=False)
    source: Forecast | None = field(default=None, repr=False)

    def __repr__(self) -> str:
        return f"<Forecast: {tables.extent(self.paths)}>"

    def _repr_html_(self) -> str:
        corner = tables.median_corner(self.paths, "date")
        uses = ".plot(), .table(), .at(), .probability(), .combine(), .levels() or .paths"
        return card(self, uses, corner, self.notices)

    def plot(self, series: Wanted | None = None, *, ax: Place = None) -> Figure:
        """Recent data, then the median in 68% and 90% bands. The arguments are `Panel.plot`'s."""
        from pvar.estimators.forecast import plots

        return plots.forecast(*as_published(self), series, ax)

    def at(
        self,
        series: str | tuple[str, str],
        date: object,
        measure: str = "mean",
        *,
        units: str = "panel",
        form: str | None = None,
    ) -> xr.DataArray:
        """(draw,): a series or an aggregate in one period, from published and simulated values.

        Args:
            date: a month, quarter or year, such as "2026-05", "2026Q2" or "2026"; or a day.
            measure: the "mean", "sum" or "last" of the period's values. "growth" is that of the
                period's average level on the period before, in percent, and "end_growth" that of
                its last level, such as December on December.
            units: "panel", or "original" for those before the reader's transformation.
            form: for growth, what a series is that pvar did not transform: a "level", its "log",
                or growth on the previous period, as "pop" or "log_diff".

        Example:
            forecast.at("DEU.cpi", "2026", "growth").quantile([0.16, 0.5, 0.84])
        """
        draws = outlook_of(self).at(series, date, Measure(measure, units, form))
        return xr.DataArray(draws, dims="draw")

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
        """The mean, the deviation and quantiles, indexed by series and date.

        Args:
            by: "year", "quarter" or "month", for each such period that ends within the horizon.
            measure, units, form: as in `at`. A mapping gives them by variable or by series.
            start: an earlier or later first date.

        Example:
            forecast.table(by="year", measure={"ip": "growth"}).loc["USA.ip", "2026"]
        """
        panel = (self.source or self).panel
        plain = (by, measure, units, start) == (None, "mean", "panel", None)
        if plain and not (panel and panel.slower):
            return tables.by_label(self.summary(quantiles), self.paths, "series", "date")
        outlook = outlook_of(self)
        rows = outlook.quantities(by, start, outlook.measures(measure, units, form))
        return pd.DataFrame(described(outlook.read(rows), quantiles), index_of(rows))

    def probability(
        self,
        series: str | tuple[str, str],
        date: object = None,
        *,
        above: float | None = None,
        below: float | None = None,
        start: object = None,
        end: object = None,
        by: str | None = None,
        consecutive: int = 1,
        measure: str = "mean",
        units: str = "panel",
        form: str | None = None,
    ) -> float:
        """The share of paths that are above or below a threshold, or between two.

        Args:
            date, measure, units, form: as in `at`.
            start, end: instead of a date, a span in which it must happen at least once. By
                default that is the horizon.
            by, consecutive: the span's periods, as in `table`, and how many in a row it takes.

        Example:
            forecast.probability("USA.cpi", "2026", above=3)
            forecast.probability("USA.stir", below=1, end="2026-12")
        """
        outlook = outlook_of(self)
        if date is None:
            spans = outlook.spans(by or outlook.own_periods(outlook.members(series)), start, end)
        elif (start, end, by) == (None, None, None):
            spans = [outlook.past.span(date)]
        else:
            raise InputError("Give either a date, or a span with start, end and by.")
        reading = Measure(measure, units, form)
        return outlook.chance(series, spans, reading, above, below, consecutive)

    def recession(
        self,
        series: str | tuple[str, str],
        start: object = None,
        end: object = None,
        *,
        form: str | None = None,
    ) -> float:
        """The probability that a series' level falls in two quarters in a row.

        The second of them lies from `start` to `end`, by default in any quarter that is not yet
        published and ends within the horizon. The first may be the quarter before those. `form`
        is as in `at`.

        Example:
            forecast.recession("DEU.ip", "2026", "2026")
        """
        outlook = outlook_of(self)
        if start is None:
            start = outlook.past.date(min(outlook.first_open(series), 0))
        spans = outlook.spans("quarter", start, end)
        spans = outlook.past.spans("quarter", spans[0].before) + spans
        growth = Measure("growth", form=form)
        chance = outlook.chance(series, spans, growth, None, 0, 2)
        quarter = Quantity(label_text(series), outlook.members(series), spans[0], growth)
        announce(seasonal_notices(outlook.past, quarter))
        return chance

    def combine(
        self,
        aggregates: Mapping[str, Any] | None = None,
        *,
        groups: Any = None,
        weights: Any = None,
    ) -> Forecast:
        """The same forecast, which also holds weighted means of its series, path by path.

        Any measure of an aggregate, such as its growth, is the weighted mean of its members'.

        Args:
            aggregates: by name, the members and their weights, which need not sum to one.
            groups: a file or mapping of countries' groups. Each gets a mean of each variable.
            weights: for those, a file or mapping of countries' sizes; by default equal. Without
                groups, all countries form the group "World".

        Example:
            forecast.combine({"EA.cpi": {"DEU.cpi": 3, "ITA.cpi": 2}})
            forecast.combine(groups="groups.csv", weights="gdp.csv")
        """
        files = {"groups": groups, "weights": weights}
        if aggregates is None and groups is None and weights is None:
            raise InputError("There is nothing to combine. Give aggregates, groups or weights.")
        panel = outlook_of(self).past.panel
        found, notices = read_aggregates(files, panel, self.aggregates)
        found, more = read_aggregates(aggregates, panel, found)
        announce(notices + more)
        return with_aggregates(replace(self, notices=(*self.notices, *notices, *more)), found)

    def levels(self) -> Forecast:
        """The same forecast with the reader's transformations undone, path by path.

        Growth rates become the indices or amounts that were read. Other series stay as they are.
        """
        if self.source:
            return self
        outlook, notices = outlook_of(self), list[str]()
        panel = outlook.past.panel
        if incomplete := panel.published.is_incomplete:
            values = latent_levels(outlook.past, outlook.paths)
        else:
            values, notices = future_levels(panel, outlook.paths)
        announce(notices)
        paths = self.paths[..., : values.shape[2]].copy(data=values)
        source = self if incomplete else None
        undone = Forecast(paths, (*self.notices, *notices), in_levels(panel), source=source)
        return with_aggregates(undone, self.aggregates)

    def summary(self, quantiles: Sequence[float] = QUANTILES) -> pd.DataFrame:
        """A row per series and horizon: the mean, the deviation and quantiles such as `q05`."""
        columns = described(self.paths.to_numpy(), quantiles)
        horizons, count = self.paths.shape[1:]
        labels = {
            name: np.repeat(self.paths[name].values, horizons) for name in ("country", "variable")
        }
        labels |= {name: np.tile(self.paths[name].values, count) for name in ("horizon", "date")}
        return pd.DataFrame(labels | {name: table.T.ravel() for name, table in columns.items()})


def outlook_of(forecast: Forecast) -> Outlook:
    source = forecast.source or forecast
    if source.panel is None:
        raise InputError("This forecast has no panel to take past values from. Forecast again.")
    own = source.paths.to_numpy()[..., : source.panel.frame.shape[1]]
    return Outlook(
        own, Past(source.panel, source.imputed), forecast.aggregates, source is not forecast
    )


def as_published(forecast: Forecast) -> tuple[xr.DataArray, pd.DataFrame | None]:
    """The paths and the past for a chart. A slower series has its value all through its period."""
    if forecast.panel is None:
        return forecast.paths, None
    outlook, frame, paths = outlook_of(forecast), forecast.panel.frame, forecast.paths
    past = frame.to_numpy().copy()
    if slower := outlook.past.panel.slower:
        values = paths.to_numpy()[..., : frame.shape[1]].copy()
        for column in slower:
            steps = stepped(outlook.past, outlook.paths, column, outlook.original)
            past[:, column] = np.median(steps[:, : len(frame)], axis=0)
            values[..., column] = steps[:, len(frame) :]
        paths = paths.copy(data=combined(values, forecast.aggregates))
    pairs = series_pairs(frame) + [pair_of(name) for name in forecast.aggregates]
    labels = pd.MultiIndex.from_tuples(pairs, names=frame.columns.names)
    return paths, pd.DataFrame(combined(past, forecast.aggregates), frame.index, labels)


def with_aggregates(forecast: Forecast, aggregates: Aggregates) -> Forecast:
    """The forecast with these aggregates in the place of any that it had."""
    if not aggregates:
        return forecast
    panel, old = outlook_of(forecast).past.panel, forecast.paths
    countries, variables = zip(*series_pairs(panel.frame), *map(pair_of, aggregates), strict=True)
    coordinates = {
        **{name: old[name] for name in old.coords if "series" not in old[name].dims},
        "series": [*panel.labels, *aggregates],
        "country": ("series", list(countries)),
        "variable": ("series", list(variables)),
    }
    values = combined(old.to_numpy()[..., : len(panel.labels)], aggregates)
    paths = xr.DataArray(values, coordinates, old.dims)
    return replace(forecast, paths=paths, aggregates=aggregates)
