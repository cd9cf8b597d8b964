"""Diebold-Yilmaz spillovers between countries, from variance decompositions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pvar.common.checks import require_integer
from pvar.common.display import card
from pvar.common.errors import InputError, Notice, listing
from pvar.common.limits import MOST_STEPS, require_memory, require_spillover_room
from pvar.dgp.panel import series_labels
from pvar.estimators.numerics.threads import worker_count
from pvar.estimators.posterior.common import (
    EXPLODED,
    draw_count,
    explosion_notices,
    quantile_columns,
)
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems
from pvar.estimators.responses.decomposition import contributions, count_shared_once
from pvar.estimators.responses.frequencies import band_contributions, fourier_bands
from pvar.estimators.responses.identification import by_series
from pvar.estimators.system.system import System

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from pvar.charts.canvas import Place
    from pvar.dgp.names.wanted import Wanted

BAND = (0.16, 0.5, 0.84)


@dataclass(frozen=True, eq=False)
class Spillovers:
    """Shares of the variance of forecast errors over steps 0 to `horizon` − 1, in percent.

    Attributes:
        table: (receiving series, shock), the posterior mean. Rows sum to 100.
        country_table: (receiving country, sending country): `table` summed over the sender's
            series and averaged over the receiver's. Rows sum to 100.
        indices: the median `q50` and the 68% band `q16` to `q84` of each (measure, name):
            total: the share from other countries, averaged over all series;
            variable: the same, averaged over one variable's series;
            from, to: a row's and a column's sum in `country_table`, without the diagonal;
            net: to less from;
            frequency: the part of the total in one band, if bands were asked for.
        net_pairwise_bands: the same quantiles of `net_pairwise`, for each (to, from).
        totals: (draw,), the total in each draw.
        explosive: the number of draws in which a shock moves some series by over 100 of its
            sample standard deviations. They are kept unless they overflow.
        by_frequency: the same for each band of cycles. The bands' tables sum to the whole's.
    """

    horizon: int
    method: str
    table: pd.DataFrame
    country_table: pd.DataFrame
    indices: pd.DataFrame
    net_pairwise_bands: pd.DataFrame
    totals: np.ndarray
    explosive: int
    notices: tuple[str, ...]
    by_frequency: dict[str, "Spillovers"] = field(default_factory=dict)

    def __repr__(self) -> str:
        low, high = self.band
        return (
            f"<Spillovers, {self.method}, horizon {self.horizon}: {self.total:.2f}% from other "
            f"countries (68% band {low:.2f} to {high:.2f})>"
        )

    def _repr_html_(self) -> str:
        uses = '.plot(), .plot(kind="network"), .country_table, .directional or .series_table'
        givers = self.directional.sort_values("net", ascending=False)
        return card(self, uses, givers, self.notices)

    def plot(
        self, series: "Wanted | None" = None, *, kind: str = "map", ax: "Place" = None
    ) -> "Figure":
        """Who affects whom: among whole countries, or among the series chosen otherwise.

        Args:
            kind: "map", "network", or "decomposition" for a bar of each series' sources.
        """
        from pvar.estimators.responses import plots

        net = pd.DataFrame(self.indices.loc["net"])
        return plots.spillovers(self.table, self.country_table, net, self.horizon, series, kind, ax)

    @property
    def series_table(self) -> pd.DataFrame:
        """`table` by label, as in `series_table.loc["DEU.cpi", "USA.cpi"]`: to, then from."""
        to, source = (pd.Index(series_labels(self.table), name=name) for name in ("to", "from"))
        return pd.DataFrame(self.table.to_numpy(), to, source)

    @property
    def total(self) -> float:
        """The posterior median of the share that comes from other countries."""
        return float(np.median(self.totals))

    @property
    def band(self) -> tuple[float, float]:
        """The 68% band of the total."""
        low, _, high = np.quantile(self.totals, BAND)
        return float(low), float(high)

    @property
    def by_variable(self) -> pd.DataFrame:
        """The share of each variable that comes from other countries, with its band."""
        return self._measure("variable").rename_axis("variable")

    @property
    def by_country(self) -> pd.DataFrame:
        """The share of each country that comes from other countries, with its band."""
        return self._measure("from").rename_axis("country")

    @property
    def directional(self) -> pd.DataFrame:
        """The medians of `to`, `from` and `net`, by country."""
        medians = {name: self._measure(name)["q50"] for name in ("to", "from", "net")}
        return pd.DataFrame(medians).rename_axis("country")

    @property
    def net_pairwise(self) -> pd.DataFrame:
        """(to, from): what the column's country gives to the row's, less what it gets back."""
        return self.country_table - self.country_table.to_numpy().T

    def _measure(self, name: str) -> pd.DataFrame:
        return self.indices[self.indices.index.get_level_values(0) == name].droplevel(0)


class Tally:
    """Turns variance contributions into shares, and shares into indices."""

    def __init__(self, columns: pd.Index, ties: np.ndarray, notices: list[str]) -> None:
        self.columns, self.notices = columns, list(notices)
        self.country, self.countries = pd.factorize(columns.get_level_values("country"))
        self.variable, self.variables = pd.factorize(columns.get_level_values("variable"))
        self.member = np.equal.outer(self.country, np.arange(len(self.countries))).astype(float)
        self.pairs = np.triu_indices(len(self.countries), 1)
        shared = np.unique(ties[ties != np.arange(len(ties))])
        self.tied = [np.flatnonzero(ties == original) for original in shared]
        if len(self.countries) == 1:
            text = (
                f"All series belong to one country, {self.countries[0]}, so the index, the share "
                "from other countries, is zero by definition. To measure spillovers between the "
                "series, give each its own country name, or read `table`."
            )
            self.notices.append(Notice("one_country", text))

    def shares(self, parts: np.ndarray, largest: np.ndarray, method: str) -> np.ndarray:
        """Scale (part, series, shock) in place, so that the rows of the first, the whole, sum to
        100. `largest` is their largest entry."""
        parts *= (1 / largest)[:, None]  # so that no sum overflows
        for part in parts:
            count_shared_once(part, self.tied, self.country, repeated=method == "generalized")
        parts *= 100 / parts[0].sum(axis=1, keepdims=True)
        return parts

    def by_country(self, received: np.ndarray) -> np.ndarray:
        """(country, country), from each series' shares by sending country."""
        return self.member.T @ received / self.member.sum(axis=0)[:, None]

    def indices(self, shares: np.ndarray) -> np.ndarray:
        """One draw's indices, in the order of `names`, and then the net flows between `pairs`."""
        abroad = (shares @ self.member) * (1 - self.member)
        foreign, flows = abroad.sum(axis=1), self.by_country(abroad)
        by_variable = np.bincount(self.variable, foreign) / np.bincount(self.variable)
        received, sent = flows.sum(axis=1), flows.sum(axis=0)
        net = (flows - flows.T)[self.pairs]
        return np.concatenate([[foreign.mean()], by_variable, received, sent, sent - received, net])

    def names(self) -> pd.MultiIndex:
        pairs = [("total", "all"), *(("variable", name) for name in self.variables)]
        pairs += [(measure, name) for measure in ("from", "to", "net") for name in self.countries]
        return pd.MultiIndex.from_tuples(pairs, names=["measure", "name"])

    def result(
        self, horizon: int, method: str, table: np.ndarray, draws: np.ndarray, peaks: np.ndarray
    ) -> Spillovers:
        """From the mean of the shares, the indices of each finite draw, and every draw's peak."""
        advice = "Their largest root then sets the shares, so a shorter horizon says more."
        advice += " Draws that overflow are left out." if len(draws) < len(peaks) else ""
        receivers, senders = (pd.Index(self.countries, name=name) for name in ("to", "from"))
        names = self.names()
        cuts = pd.DataFrame(quantile_columns(draws, BAND))
        pairwise = np.zeros((len(receivers), len(senders), len(BAND)))
        pairwise[self.pairs] = cuts[len(names) :]
        pairwise -= pairwise.transpose(1, 0, 2)[..., ::-1].copy()
        between = pd.MultiIndex.from_product([receivers, senders])
        return Spillovers(
            horizon=horizon,
            method=method,
            table=pd.DataFrame(table, self.columns, self.columns),
            country_table=pd.DataFrame(self.by_country(table @ self.member), receivers, senders),
            indices=cuts[: len(names)].set_axis(names),
            net_pairwise_bands=pd.DataFrame(pairwise.reshape(-1, len(BAND)), between, cuts.columns),
            totals=draws[:, 0].copy(),
            explosive=int(np.count_nonzero(~(peaks <= EXPLODED))),
            notices=(
                *self.notices,
                *explosion_notices(peaks, f"draws at horizon {horizon}", advice),
            ),
        )


def _with_bands(names: Sequence[str], whole: Spillovers, *parts: Spillovers) -> Spillovers:
    if not parts:
        return whole
    totals = pd.DataFrame([part.indices.loc["total", "all"] for part in parts])
    rows = pd.MultiIndex.from_product([["frequency"], names], names=whole.indices.index.names)
    indices = pd.concat([whole.indices, totals.set_axis(rows)])
    return replace(whole, indices=indices, by_frequency=dict(zip(names, parts, strict=True)))


def checked_horizons(horizons: Sequence[int]) -> list[int]:
    """Distinct horizons in ascending order."""
    if not len(horizons):
        raise InputError("No horizon is given. Give one or more, such as 12.")
    for horizon in horizons:
        require_integer("horizon", horizon, 1, MOST_STEPS)
    return sorted({int(horizon) for horizon in horizons})


def spillovers(
    fit: FittedModel,
    horizons: Sequence[int],
    *,
    method: str,
    order: str | Sequence[str] | None,
    bands: float | Sequence[float] | None,
    draws: int | None,
    seed: int,
    workers: int | None,
) -> dict[int, Spillovers]:
    """See `Posterior.spillovers`. Of each draw only its indices are kept."""
    horizons, count, wanted = checked_horizons(horizons), len(fit.scale), draw_count(fit, draws)
    scheme = by_series(fit, method, np.arange(count), order)
    method = scheme.method
    tally = Tally(fit.panel.frame.columns, fit.ties, fit.order_notices)
    waves = [fourier_bands(bands, horizon) for horizon in horizons]
    names = list(waves[0])
    # A draw's bands need all its responses at once, in single precision.
    held = len(horizons) * (1 + len(names)) + (horizons[-1] // 3 if names else 0)
    require_spillover_room(count, fit.lags, held, worker_count(workers))
    flows = 8.0 * wanted * len(tally.pairs[0]) * (len(horizons) + 2) * (1 + len(names))
    require_memory("Holding the flows between all pairs of countries", flows, "Use fewer draws.")

    def decomposed(system: System) -> list[np.ndarray]:
        """For each horizon (part, series, shock): the whole, and then its bands."""
        lags, impact = system.reduced(), scheme.impact(system)
        further = system.filter, system.reduced_memory()
        if not names:
            return [whole[None] for whole in contributions(lags, impact, horizons, *further)]
        split = (band_contributions(lags, impact, [*w.values()], *further) for w in waves)
        return [np.concatenate([parts.sum(axis=0, keepdims=True), parts]) for parts in split]

    def draw(_: int, system: System) -> list[tuple[np.ndarray, np.ndarray, float]]:
        results = []
        with np.errstate(over="ignore", invalid="ignore"):
            for parts in decomposed(system):
                largest = parts[0].max(axis=1)
                _refuse_certain(fit, largest)
                shares = tally.shares(parts, largest, method)
                values = np.array([tally.indices(part) for part in shares])
                results.append((shares, values, float(np.sqrt(largest.max()))))
        return results

    tables = np.zeros((len(horizons), 1 + len(names), count, count))
    indices: list[list[np.ndarray]] = [[] for _ in horizons]
    peaks = np.empty((len(horizons), wanted))
    for number, results in enumerate(map_systems(fit, draw, wanted, seed, workers)):
        for place, (shares, values, peaks[place, number]) in enumerate(results):
            if np.isfinite(peaks[place, number]):
                tables[place] += shares
                indices[place].append(values)

    found = {}
    for horizon, table, kept, peak in zip(horizons, tables, indices, peaks, strict=True):
        if not kept:
            raise InputError(
                f"Every draw is so explosive that its variance overflows by horizon {horizon}. "
                "Use a shorter horizon, and check the fit's roots()."
            )
        parts = zip(table / len(kept), np.stack(kept, axis=1), strict=True)
        found[horizon] = _with_bands(
            names, *(tally.result(horizon, method, *p, peak) for p in parts)
        )
    return found


def _refuse_certain(fit: FittedModel, largest: np.ndarray) -> None:
    certain = np.flatnonzero(largest == 0)
    if len(certain):
        names = listing([fit.panel.labels[column] for column in certain])
        raise InputError(f"There is no forecast error to decompose in {names}. Leave them out.")
