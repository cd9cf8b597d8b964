"""What `.plot()` draws for responses and spillovers."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pvar.charts import views
from pvar.charts.canvas import Place
from pvar.common.errors import unknown
from pvar.dgp.names import choice
from pvar.dgp.names.labels import Pair, labels_of
from pvar.dgp.names.selection import SeriesNames
from pvar.dgp.names.wanted import Wanted, as_list, match
from pvar.dgp.panel import Panel
from pvar.estimators.responses.variance_sources import variance_sources

SPILLOVER_KINDS = ("map", "network", "decomposition")


def responses(
    paths: xr.DataArray,
    data: Panel | None,
    series: Wanted | None,
    shock: str | Sequence[str] | None,
    ax: Place,
) -> Figure:
    """A shock may have any name. One that is named after a series is given with its size."""
    pairs, known = choice.pairs_of(paths), [str(name) for name in paths["shock"].values]
    asked = known if shock is None else as_list(pairs, shock)
    shocks = [_shock_named(name, known, pairs) for name in asked or [""]]
    values, labels = paths.values[:, [known.index(name) for name in shocks]], labels_of(pairs)
    default = []
    if series is None:
        own = [labels.index(name) for name in shocks if name in labels]
        medians = np.median(values, axis=0).reshape(-1, len(pairs))
        count = (
            choice.CHARTS if len(shocks) == 1 else max(1, min(4, choice.MOST_CHARTS // len(shocks)))
        )
        default = choice.most_moved(
            pairs, choice.peaks(medians, None if data is None else data.frame), own, count
        )
    places = choice.chosen(pairs, series, default, charts_each=len(shocks))
    cuts = np.concatenate(
        [views.band_edges(values[:, row][..., places]) for row in range(len(shocks))], -1
    )
    several = len(shocks) > 1
    causes = [
        f"{np.median(values[:, row, 0, labels.index(name)]):+.3g} in {name}"
        if name in labels
        else f"the shock {name}"
        for row, name in enumerate(shocks)
    ]
    titles = [labels[p] + f"\nto {cause}" * several for cause in causes for p in places]
    figure = views.responses(titles, cuts, ax, len(places) if several else None)
    heading = "Responses" if several else f"Responses to {causes[0]}"
    return views.titled(
        figure, ax, heading, "medians, 68% and 90% bands", choice.left_out(places, pairs, series)
    )


def spillovers(
    table: pd.DataFrame,
    by_country: pd.DataFrame,
    net: pd.DataFrame,
    horizon: int,
    series: Wanted | None,
    kind: str,
    ax: Place,
) -> Figure:
    """`table` is between series, `by_country` between countries; `net` is (country, quantile)."""
    if kind not in SPILLOVER_KINDS:
        raise unknown("kind of plot", kind, SPILLOVER_KINDS)
    pairs = list(table.index.to_numpy())
    if kind == "decomposition":
        places = choice.chosen(pairs, series, choice.sample(pairs, 2 * choice.CHARTS))
        return views.shares(variance_sources(table, places), rest=1, ax=ax)
    places = list(range(len(pairs))) if series is None else match(pairs, series)
    countries = list(dict.fromkeys(pairs[place][0] for place in places))
    named = countries if series is None else as_list(pairs, series)
    if len(countries) > 1 and len(named) == len(countries) and not _in_part(pairs, places):
        flows, balance = by_country.loc[countries, countries], net
    else:
        names = pd.Index(choice.labels_at(pairs, places))
        cells = table.to_numpy()[np.ix_(places, places)]
        flows, balance = pd.DataFrame(cells, names.rename("to"), names.rename("from")), None
    if len(flows) < 2:
        # One series has no links among its own kind, but it does have sources.
        return spillovers(table, by_country, net, horizon, series, "decomposition", ax)
    if kind == "network":
        return views.link_network(flows, ax)
    figure = views.link_map(flows, "percent of the receiver's variance", balance, ax)
    return views.titled(figure, ax, f"Spillovers at horizon {horizon}")


def _shock_named(name: Any, known: list[str], pairs: list[Pair]) -> str:
    """A shock's own name, or any spelling of the series that it is named after."""
    text = ".".join(name) if isinstance(name, tuple) else str(name)
    for spelling in (text, *choice.labels_at(pairs, SeriesNames(pairs).lookup(text, "series"))):
        if spelling in known:
            return spelling
    raise unknown("shock", text, known)


def _in_part(pairs: Sequence[Pair], places: Sequence[int]) -> bool:
    """Whether `places` hold only some of a country's series."""
    countries = {pairs[place][0] for place in places}
    return sum(country in countries for country, _ in pairs) > len(places)
