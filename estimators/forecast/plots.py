"""What `.plot()` draws for forecasts and scenarios. Paths are (draw, horizon, series)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pvar.charts import views
from pvar.charts.canvas import Place, starts
from pvar.dgp.names import choice
from pvar.dgp.names.labels import labels_of
from pvar.dgp.names.wanted import Wanted

PERIODS_SHOWN = 36


def forecast(
    paths: xr.DataArray, data: pd.DataFrame | None, series: Wanted | None, ax: Place
) -> Figure:
    pairs = choice.pairs_of(paths)
    places = choice.chosen(pairs, series, choice.sample(pairs, choice.CHARTS))
    figure = _fans(choice.labels_at(pairs, places), {"forecast": paths}, data, places, ax)
    return views.titled(
        figure, ax, "Median forecast, 68% and 90% bands", choice.left_out(places, pairs, series)
    )


def scenario(
    paths: xr.DataArray,
    baseline: xr.DataArray,
    data: pd.DataFrame | None,
    held: set[str],
    series: Wanted | None,
    ax: Place,
) -> Figure:
    """`held` has the labels of the series that the scenario fixes."""
    sides = {"baseline": baseline, "scenario": paths}
    pairs = choice.pairs_of(paths)
    labels = labels_of(pairs)
    fixed = [place for place, label in enumerate(labels) if label in held]
    default = []
    if series is None:
        effects = np.median(sides["scenario"].values - sides["baseline"].values, axis=0)
        default = choice.most_moved(pairs, choice.peaks(effects, data), fixed, choice.CHARTS)
    places = choice.chosen(pairs, series, default)
    titles = [labels[place] + " (fixed)" * (place in fixed) for place in places]
    figure = _fans(titles, sides, data, places, ax)
    if ax is None:
        parts = ("Medians and 68% bands", choice.left_out(places, pairs, series))
        figure.supxlabel("; ".join(filter(None, parts)), fontsize="medium")
    return figure


def _fans(
    titles: Sequence[str],
    sides: dict[str, xr.DataArray],
    data: pd.DataFrame | None,
    places: list[int],
    ax: Place,
) -> Figure:
    future = pd.Index(starts(next(iter(sides.values())).date.data))
    if data is None:
        past = pd.DataFrame(np.empty((0, len(places))), future[:0])
    else:
        past = data.iloc[-max(PERIODS_SHOWN, 2 * len(future)) :, places]
    cuts = {name: views.band_edges(paths.values[..., places]) for name, paths in sides.items()}
    return views.forecasts(titles, past, future, cuts, ax)
