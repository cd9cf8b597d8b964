"""A posterior with named shocks, and what can be asked of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from pvar.common.checks import require_flag, require_integer
from pvar.common.display import card
from pvar.common.errors import InputError, counted, listing, unknown
from pvar.common.limits import MOST_STEPS
from pvar.dgp.calendar.periods import date_text, rows_between
from pvar.dgp.names import choice
from pvar.dgp.names.wanted import Wanted, match
from pvar.dgp.panel import series_pairs
from pvar.estimators.forecast.entries import Source
from pvar.estimators.forecast.scenario import Round, Scenario
from pvar.estimators.posterior.common import announce, explosion_notices, series_coordinates
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.responses.responses import Responses
from pvar.estimators.structural import effects
from pvar.estimators.structural.choosing import ShockChoice
from pvar.estimators.structural.delivery import NamedShocks
from pvar.estimators.structural.history import decompose
from pvar.estimators.structural.proxy import FirstStage
from pvar.estimators.structural.scheme import Scheme
from pvar.estimators.structural.sizes import Size, factors, read_size

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place

PLOT_KINDS = ("responses", "history", "contributions", "variance_shares", "shocks")


@dataclass(frozen=True, eq=False, kw_only=True)
class StructuralModel:
    """What `Posterior.identify` returns. Every method uses the same draws, in the same order.

    In every method, `series` and `shocks` choose by name, and by default take all. Series may be
    given by country, variable or pattern, and so may recursive shocks.

    Attributes:
        method: "recursive", "signs", "instrument" or "instrument and signs".
        assumptions: the identification and the prior that it implies, in words.
        effective_draws: what the draws are worth, if weights have repeated some of them.
        acceptance_rate: with restrictions, the share of rotations that obey them.
        first_stages: by shock, its instrument's strength: `.f`, `.robust_f` and `.periods`.
    """

    fit: FittedModel
    scheme: Scheme
    method: str
    assumptions: str
    effective_draws: float
    restrictions: pd.DataFrame | None = None
    acceptance_rate: float | None = None
    first_stages: Mapping[str, FirstStage] = field(default_factory=dict)
    notices: tuple[str, ...] = ()

    def __repr__(self) -> str:
        facts = [listing(self.names, 3), counted(self.draws, "draw")]
        if self.acceptance_rate is not None:
            facts[-1] += f" ({self.effective_draws:,.0f} effective)"
            facts.append(f"{100 * self.acceptance_rate:.3g}% of rotations accepted")
        if self.first_stage is not None:
            facts.append(f"first-stage F {self.first_stage.f:.1f}")
        return f"<StructuralModel, {self.method}: {'; '.join(facts)}>"

    def _repr_html_(self) -> str:
        uses = ".responses(), .variance_shares(), .shocks(), .history(), .scenario() or .plot()"
        return card(self, uses, self.restrictions, self.notices)

    @property
    def names(self) -> list[str]:
        """The shocks. A recursive or instrumented one is named after its series."""
        return list(self.scheme.names)

    @property
    def draws(self) -> int:
        return self.scheme.draws

    @property
    def first_stage(self) -> FirstStage | None:
        """The instrument's entry in `first_stages`; of several, the weakest."""
        return min(self.first_stages.values(), default=None)

    def summary(self) -> pd.DataFrame:
        """A row per shock and series that defines it: the median `impact` of one standard
        deviation, and the shock's `variance_share` of the series' one-step error, in percent."""
        if self.restrictions is not None:
            return self.restrictions.copy()
        index = pd.MultiIndex.from_arrays([self.names] * 2, names=["shock", "series"])
        impact, share = effects.own_impacts(self.fit, self.scheme)
        columns = {"sign": "+", "horizons": "0", "impact": impact, "variance_share": share}
        return pd.DataFrame(columns, index)

    def responses(
        self,
        horizon: int = 24,
        *,
        shocks: Wanted | None = None,
        series: Wanted | None = None,
        size: Size | None = None,
        cumulative: bool = False,
    ) -> Responses:
        """The responses to shocks of one standard deviation, from the impact to `horizon`.

        Args:
            size: instead, each shock's effect on impact on its own series, or on the first that
                it restricts. `{"USA.stir": 0.25}` names the series.
            cumulative: whether to sum the responses up to each horizon.
        """
        require_integer("horizon", horizon, 0, MOST_STEPS)
        require_flag("cumulative", cumulative)
        (chosen, measured), columns = self._choice.shocks(shocks), self._series(series)
        names = [self.names[shock] for shock in chosen]
        amount, measured = read_size(self.fit.panel, size, measured)
        values, own, deviation = effects.response_draws(
            self.fit, self.scheme, chosen, measured, columns, horizon
        )
        peaks = np.array([np.abs(draw).max() for draw in values])
        notices = explosion_notices(peaks, "draws of the responses", "Use a shorter horizon.")
        with np.errstate(over="ignore", invalid="ignore"):
            values *= self.fit.scale[columns]
            if amount is not None:
                signed = self.acceptance_rate is not None
                scaling, doubts = factors(self.fit, amount, names, measured, own, deviation, signed)
                values *= scaling[..., None, None]
                notices += doubts
            if cumulative:
                np.cumsum(values, axis=2, out=values)
        announce(notices)
        panel = self.fit.panel if series is None else self.fit.panel.select(columns)
        paths = self._by_horizon(values, names, 0, columns)
        return Responses(paths, self.method, (*self.notices, *notices), panel, cumulative)

    def variance_shares(
        self,
        horizon: int = 24,
        *,
        shocks: Wanted | None = None,
        series: Wanted | None = None,
        group: str | None = None,
    ) -> xr.DataArray:
        """(draw, shock, horizon, series): each shock's part in the variance of forecast errors.

        Shares are in percent, for forecasts 1 to `horizon` periods ahead.

        Args:
            group: "country" or "variable" sums the shocks of each, and "shock" keeps them apart.
                By default more than 50 shocks are grouped by country.
        """
        require_integer("horizon", horizon, 1, MOST_STEPS)
        groups, columns = self._choice.groups(shocks, group), self._series(series)
        values = effects.share_draws(self.fit, self.scheme, groups, columns, horizon)
        return self._by_horizon(values, groups.names, 1, columns).assign_attrs(units="percent")

    def shocks(self, shocks: Wanted | None = None) -> xr.DataArray:
        """(draw, date, shock): the shocks in standard deviations, from the first with its lags."""
        chosen = self._choice.shocks(shocks)[0]
        labels = {"date": self._dates[self.fit.lags :], "shock": [self.names[s] for s in chosen]}
        values = effects.shock_draws(self.fit, self.scheme, chosen)
        return xr.DataArray(values, labels, ("draw", "date", "shock"))

    def history(
        self,
        series: Wanted | None = None,
        *,
        shocks: Wanted | None = None,
        group: str | None = None,
        start: object = None,
        by_draw: bool = False,
    ) -> xr.DataArray:
        """(component, date, series): posterior means that sum to the data.

        After the shocks, or their `group`s as in `variance_shares`, come "other shocks" and
        "dummied periods" where there are any, "deterministic terms" and "initial conditions".

        Args:
            start: the first date, by default the sample's. Earlier shocks are initial conditions.
            by_draw: whether to give (draw, component, date, series), for bands. Each draw has its
                own coefficients and shocks, and sums to the data.

        Example:
            model.history("DEU.cpi", start="2022-01", by_draw=True).quantile([0.16, 0.84], "draw")
        """
        require_flag("by_draw", by_draw)
        columns = self._series(series)
        first, dates = rows_between(self.fit.panel.frame.index, start).start, self._dates
        if first == len(dates):
            raise InputError(f"start={start} is after the sample ends, in {dates[-1]}. Go back.")
        groups = self._choice.groups(shocks, group)
        found = decompose(self.fit, self.scheme, groups, columns, first, by_draw)
        announce(found.notices)
        labels: dict[str, Any] = {"component": found.names, "date": dates[first:]}
        labels |= series_coordinates(self.fit, columns)
        dims = ("draw",) * by_draw + ("component", "date", "series")
        return xr.DataArray(found.parts, labels, dims, attrs={"notices": found.notices})

    def scenario(
        self,
        conditions: Source,
        horizon: int = 12,
        seed: int = 0,
        *,
        shocks: Wanted | None = None,
        edge: bool = True,
        paths: int | None = None,
        aggregates: Mapping[str, Any] | None = None,
        floor: Mapping[str, float] | None = None,
    ) -> Scenario:
        """`Posterior.scenario`, where only `shocks` adjust to meet the conditions.

        All other shocks keep the values that they have in the baseline.
        """
        delivery = NamedShocks(self.scheme, self._choice.shocks(shocks)[0])
        result = Round(
            self.fit, horizon, seed, paths, edge, None, delivery, aggregates=aggregates, floor=floor
        ).scenario(conditions)
        announce(result.notices)
        return result

    def plot(
        self,
        series: Wanted | None = None,
        *,
        kind: str = "responses",
        shocks: Wanted | None = None,
        ax: "Place" = None,
        **options: Any,
    ) -> "Figure":
        """Draw "responses", "history", "contributions" with bands, "variance_shares" or "shocks".

        `options` go to the method behind each. `start` and `end` limit the dates that are drawn.
        """
        from pvar.charts.views import band_edges
        from pvar.estimators.structural import plots

        if kind not in PLOT_KINDS:
            raise unknown("kind of plot", kind, PLOT_KINDS)
        data, leading = self.fit.panel, self.names[:4] if shocks is None else shocks
        if kind == "responses":
            return self.responses(shocks=leading, series=series, **options).plot(series, ax=ax)
        if kind == "shocks":
            start, end = options.pop("start", None), options.pop("end", None)
            found, dates = plots.dated(
                self.shocks(leading, **options), data.frame.index, start, end
            )
            return plots.shocks(found["shock"].values.tolist(), dates, band_edges(found.data), ax)
        pairs, defining = series_pairs(data.frame), self.restrictions
        named = self.names if defining is None else defining.index.unique("series")
        default = [data.locate(label) for label in named[: choice.CHARTS]]
        places = choice.chosen(pairs, series, default)
        wanted, titles = [pairs[place] for place in places], choice.labels_at(pairs, places)
        if kind in ("history", "contributions"):
            end, banded = options.pop("end", None), kind == "contributions"
            found = self.history(
                wanted, shocks=leading if banded else shocks, by_draw=banded, **options
            )
            found, dates = plots.dated(found, data.frame.index, None, end)
            names = found["component"].values.tolist()
            if banded:
                return plots.contributions(titles, dates, band_edges(found.data), names, ax)
            return plots.history(titles, dates, found.data, names, ax)
        found = self.variance_shares(shocks=shocks, series=wanted, **options).mean("draw")
        return plots.shares(titles, found.data, found["shock"].values.tolist(), ax)

    @property
    def _dates(self) -> list[str]:
        return [date_text(date) for date in self.fit.panel.frame.index]

    def _series(self, series: Wanted | None) -> np.ndarray:
        pairs = series_pairs(self.fit.panel.frame)
        return np.arange(len(pairs)) if series is None else np.array(match(pairs, series))

    @property
    def _choice(self) -> ShockChoice:
        return ShockChoice(self.fit, self.scheme)

    def _by_horizon(
        self, values: np.ndarray, shocks: Sequence[str], first: int, columns: np.ndarray
    ) -> xr.DataArray:
        labels: dict[str, Any] = {"shock": shocks, "horizon": first + np.arange(values.shape[2])}
        labels |= series_coordinates(self.fit, columns)
        return xr.DataArray(values, labels, ("draw", "shock", "horizon", "series"))
