"""A panel laid out as regressions: which series are estimated, and on which regressors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.estimators.base import Estimator
from pvar.estimators.design.autoregression import Autoregressions
from pvar.estimators.design.identity_search import (
    find_copies,
    find_totals,
    find_trends,
    least_news,
)
from pvar.estimators.design.sample_checks import require_usable_sample
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.identities import Identities, rounding_step
from pvar.estimators.system.integration import levels_filter, percent_of, spans_of, to_logs
from pvar.estimators.system.layout import Layout
from pvar.estimators.system.terms import Terms, dummied_rows

_TREND_VARIANCE = 1e-16


@dataclass(frozen=True)
class Country:
    """One country's equations, or those of the exogenous series, and the regressors they may use.

    Attributes:
        number: its place among the panel's countries, which identifies its random numbers.
        equations: its series, in the order of estimation.
        free: those of them that are estimated; the others are tied to other series.
        domestic: regressors of the important block: its own lags, those asked for, and the
            current and lagged exogenous series.
        foreign: the other lags and, in the triangular form, earlier countries' current values.
        current: its own current values. Its equation number `row` uses the first `row` of them.
            They are `free` in the triangular form, and there are none in the reduced form.
    """

    number: int
    name: str
    equations: np.ndarray
    free: np.ndarray
    domestic: np.ndarray
    foreign: np.ndarray
    current: np.ndarray
    exogenous: bool = False


class Design:
    """Standardised data, the order of estimation, and which series follow from which.

    Attributes:
        data: (period, series), what the VAR models: the standardised panel, or a filter's input.
        rows: (P, T), the regressors in the periods that are used. The first n are the outcomes.
        own: each series' own AR(p).
        order: (series,), columns of the panel in the order of estimation.
        exogenous: the columns of the exogenous series.
        spans, percent: see system/integration.py.
        original: (series,), the series that each one is a copy of, or itself.
        ties: the same, for the copies that are tied to it.
        totals: the weights of each series that is tied to a sum of others.
        trends: the series that are straight lines.
    """

    def __init__(
        self,
        panel: Panel,
        model: Estimator,
        reduced: bool = False,
        ties_across_countries: bool = True,
        from_levels: bool = False,
    ) -> None:
        """`reduced` leaves current values out of the equations, but for the exogenous ones.

        `from_levels` models the levels behind the growth rates and changes that pvar made.
        """
        self.dummies = model.dummies or ()
        self.panel, self.lags, self.labels, self.reduced = panel, model.lags, panel.labels, reduced
        self.country_of = pd.factorize(panel.frame.columns.get_level_values("country"))[0]
        self.variable_of = pd.factorize(panel.frame.columns.get_level_values("variable"))[0]
        values, self.count = panel.frame.to_numpy(), len(self.labels)
        left_out, self.notices = dummied_rows(panel, self.dummies)
        self.terms = Terms(model.seasonal, model.trend, left_out)
        self.kept = self.terms.kept(len(values))
        require_usable_sample(panel, self.lags, self.terms)
        self.center, self.scale = values[self.kept].mean(axis=0), values[self.kept].std(axis=0)
        self.trends = find_trends((values - self.center) / self.scale, self.kept)
        self.terms = replace(self.terms, trend=model.trend or bool(len(self.trends)))
        self.spans = spans_of(panel) * from_levels
        self.spans[self.trends] = 0
        self.percent = percent_of(panel, self.spans)
        self.filter: SeriesFilter | None = None
        if self.spans.any():
            self.center[self.spans > 0] = 0
            self.scale[self.percent] = to_logs(values[:, self.percent])[self.kept].std(axis=0)
            data, start = self._standardised(values), np.zeros(self.count)
            self.filter = levels_filter(panel, self.spans, data, self.scale, start)
        self._lay_out(self.filter.values if self.filter else self._standardised(values))

        self.exogenous = np.setdiff1d(self.resolve(model.exogenous, "exogenous"), self.trends)
        ranks = self._ranks(model.country_order)[self.country_of]
        ranks[self.exogenous] = -1
        self.order = np.argsort(ranks, kind="stable")
        self._find_identities(ties_across_countries)
        # Totals and their copies come last, so that W stays triangular.
        summed = np.isin(self.ties[self.order], [*self.totals])
        self.order = self.order[np.argsort(summed, kind="stable")]

    def _standardised(self, values: np.ndarray) -> np.ndarray:
        values = values.copy(order="K")
        values[:, self.percent] = to_logs(values[:, self.percent])
        return (values - self.center) / self.scale

    def through_edge(self) -> tuple[np.ndarray, np.ndarray]:
        """(period, series): `data` and then the ragged end; and which values are real and count."""
        panel, first = self.panel, len(self.data)
        values = np.vstack([self.data, self._standardised(panel.edge.to_numpy())])
        summed = np.flatnonzero(self.spans)
        for now in range(first, len(values)):
            values[now, summed] += values[now - self.spans[summed], summed]
        known = np.isfinite(values)
        known[:first] &= panel.observed
        known[list(dummied_rows(panel, self.dummies, edge=True)[0])] = False
        return values, known

    def _lay_out(self, data: np.ndarray) -> None:
        terms = self.terms.table(self.panel).to_numpy()
        self.data, self.layout = data, Layout(self.count, self.lags, terms.shape[1])
        self.used = self.terms.used(len(data), self.lags)
        self.rows = np.ascontiguousarray(self.layout.rows(data, terms)[:, self.used])
        self.periods = self.rows.shape[1]
        self.own = Autoregressions(self.rows, self.lags, self.layout.terms, self.terms.trend)

    def _ranks(self, country_order: Sequence[str] | None) -> np.ndarray:
        """Each country's place: those named come first, and the others follow as in the panel."""
        countries = self.panel.countries
        named = [self.panel.names.country(name, "country_order") for name in country_order or ()]
        for name in named:
            if named.count(name) > 1:
                raise InputError(f"country_order names '{name}' twice. Name each country once.")
        ordered = named + [name for name in countries if name not in named]
        return np.array([ordered.index(name) for name in countries])

    def _find_identities(self, across_countries: bool) -> None:
        data, summed = self.data[self.kept], self.spans > 0
        # Levels behind growth rates are in the rates' deviations, and the searches need their own.
        size = np.where(summed, data.std(axis=0), 1)
        data = (data - summed * data.mean(axis=0)) / size
        news = least_news(data, self.own.innovations / size[:, None], self.panel.frequency)
        endogenous = ~np.isin(np.arange(self.count), self.exogenous)
        # The reduced form has no order, so the file's must not decide which copy is estimated.
        ranked = np.lexsort((np.array(self.labels), endogenous)) if self.reduced else self.order
        self.original = find_copies(data, news, ranked)
        apart = np.append(self.trends, np.flatnonzero(self.spans[self.original] != self.spans))
        self.original[apart] = apart
        self.ties = self.original
        if not across_countries:
            home = np.where(endogenous, self.country_of + 1, 0)
            classes = (self.original * (self.count + 1) + home)[ranked]
            _, first, which = np.unique(classes, return_index=True, return_inverse=True)
            self.ties = ranked[first[which]][np.argsort(ranked)]
        free = self.ties == np.arange(self.count)
        free[self.trends] = False
        groupings = [self.country_of]
        if across_countries:
            groupings = [self.variable_of, self.country_of, np.zeros(self.count, int)]
        groupings = [kinds + self.count * self.spans for kinds in groupings]
        groups = (free & (kinds == kind) for kinds in groupings for kind in np.unique(kinds))
        steps = rounding_step(self.panel.frame.to_numpy()[self.kept]) / self.scale * ~summed
        self.totals = find_totals(data, news, steps, map(np.flatnonzero, groups), self.exogenous)
        for total, weights in self.totals.items():
            weights.update({at: weight * size[total] / size[at] for at, weight in weights.items()})

    @property
    def estimated(self) -> np.ndarray:
        """(series,): false where an identity gives the series."""
        estimated = self.ties == np.arange(self.count)
        estimated[[*self.totals, *self.trends]] = False
        return estimated

    @property
    def tied_to(self) -> list[str]:
        """The label of the series that each one is tied to; empty where there is none."""
        return ["" if i == tie else self.labels[tie] for i, tie in enumerate(self.ties)]

    def identities(self) -> Identities:
        """The equations of the series that are not estimated."""
        rules = dict(self.totals)
        for copy in np.flatnonzero(self.ties != np.arange(self.count)):
            rules[int(copy)] = self.totals.get(self.ties[copy], {int(self.ties[copy]): 1.0})
        trend = self.layout.size - 1
        for line in self.trends:
            rules[int(line)] = {trend: np.polyfit(self.rows[trend], self.rows[line], 1)[0]}
        found = Identities.of(rules, self.rows)
        return replace(found, variance=_TREND_VARIANCE * np.isin(found.equations, self.trends))

    def distinct(self, series: np.ndarray, besides: np.ndarray | None = None) -> np.ndarray:
        """`series` without those that earlier ones, those in `besides`, or the terms imply."""
        classes = self.original[series]
        keep = np.zeros(len(series), dtype=bool)
        keep[np.unique(classes, return_index=True)[1]] = True
        known = self.original[series[:0] if besides is None else besides]
        implied = np.zeros(self.count, dtype=bool)
        implied[known] = implied[self.trends] = True
        keep &= ~implied[classes]
        for total, weights in self.totals.items():
            if np.isin(self.original[list(weights)], [*classes, *known]).all():
                keep &= classes != self.original[total]
        return series[keep]

    def lags_of(self, series: np.ndarray) -> np.ndarray:
        """The regressors that are lags 1 to p of `series`."""
        return self.layout.columns(series)

    def countries(self, important: Sequence[str] | None = None) -> list[Country]:
        """The exogenous series and then the countries that have equations to estimate, in order."""
        names, estimated, nothing = self.panel.countries, self.estimated, np.empty(0, int)
        drivers = self.exogenous[estimated[self.exogenous]]
        extra = np.concatenate([self.resolve(important, "important"), drivers])
        current, lagged = nothing if self.reduced else drivers, self.lags_of(drivers)
        block = (self.exogenous, drivers, lagged, nothing, current)
        countries, earlier = [Country(len(names), "exogenous", *block, exogenous=True)], nothing
        endogenous = self.order[~np.isin(self.order, self.exogenous)]
        for number in pd.unique(self.country_of[endogenous]):
            own = endogenous[self.country_of[endogenous] == number]
            home, free = self.distinct(np.concatenate([own, extra])), own[estimated[own]]
            abroad = self.distinct(self.order, besides=home)
            domestic = np.concatenate([self.lags_of(home), drivers])
            foreign = np.concatenate([self.lags_of(abroad), self.distinct(earlier)])
            current = nothing if self.reduced else free
            countries.append(
                Country(int(number), names[number], own, free, domestic, foreign, current)
            )
            earlier = np.concatenate([earlier, current])
        return [country for country in countries if len(country.free)]

    def resolve(self, names: Sequence[str] | None, setting: str) -> np.ndarray:
        """The series meant by countries and "country.variable" labels."""
        find = self.panel.names.find
        found = [find(name, "country", "series", setting=setting) for name in names or ()]
        return np.array([column for columns in found for column in columns], dtype=int)
