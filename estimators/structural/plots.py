"""The charts of a structural model: stacked decompositions, and the shocks over time."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.figure import Figure

from pvar.charts import canvas, marks, views
from pvar.charts.canvas import Place
from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import rows_between
from pvar.estimators.structural.history import DETERMINISTIC, DUMMIED, INITIAL, OTHER, RESERVED

PARTS_NAMED = 6


def history(
    titles: Sequence[str], dates: pd.Index, parts: np.ndarray, names: list[str], ax: Place = None
) -> Figure:
    """The shocks' `parts` (component, date, series), under a line for their sum."""
    moving = [place for place, name in enumerate(names) if name not in (DETERMINISTIC, INITIAL)]
    shown, labels = _largest(parts[moving], [names[place] for place in moving])
    rest = sum(label in (OTHER, DUMMIED) for label in labels)
    figure = views.stacks(titles, dates, shown, labels, total=shown.sum(axis=0), rest=rest, ax=ax)
    if ax is None:
        figure.supylabel("contribution of the shocks", fontsize="medium")
    return figure


def contributions(
    titles: Sequence[str], dates: pd.Index, cuts: np.ndarray, names: list[str], ax: Place = None
) -> Figure:
    """A chart for each shock and series, from `cuts` (level, component, date, series)."""
    shown = [place for place, name in enumerate(names) if name not in RESERVED]
    headings = [f"{title}\nfrom {names[place]}" for place in shown for title in titles]
    figure, panels = canvas.panels(headings, ax, len(titles) if 1 < len(titles) <= 4 else None)
    each = cuts[:, shown].transpose(1, 3, 0, 2).reshape(len(headings), len(cuts), -1)
    for axes, (lowest, low, median, high, highest) in zip(panels, each, strict=True):
        axes.axhline(0, color=canvas.ink(), linewidth=0.7)
        marks.fan(axes, canvas.dates(dates), median, [(lowest, highest), (low, high)])
        canvas.date_axis(axes)
    return views.titled(figure, ax, "Contributions of the shocks", "medians, 68% and 90% bands")


def shares(titles: Sequence[str], parts: np.ndarray, names: list[str], ax: Place = None) -> Figure:
    """Variance shares (shock, horizon, series) in percent, from horizon 1."""
    shown, labels = _largest(parts, names)
    horizons = 1 + np.arange(parts.shape[1])
    figure = views.stacks(titles, horizons, shown, labels, rest=int(OTHER in labels), ax=ax)
    if ax is None:
        figure.supylabel("percent of variance, by periods ahead", fontsize="medium")
    return figure


def shocks(titles: Sequence[str], dates: pd.Index, cuts: np.ndarray, ax: Place = None) -> Figure:
    """Medians in 68% bands, from `cuts` (level, date, shock) at `views.LEVELS`."""
    figure, panels = canvas.panels(titles, ax)
    for axes, (_, low, median, high, _) in zip(panels, cuts.transpose(2, 0, 1), strict=True):
        marks.fan(axes, canvas.dates(dates), median, [(low, high)])
        axes.lines[-1].set_linewidth(0.7)
        canvas.date_axis(axes)
    if ax is None and len(titles) < 3:
        figure.set_size_inches(9, 3)
    return figure


def _largest(parts: np.ndarray, names: list[str]) -> tuple[np.ndarray, list[str]]:
    """The parts that matter most to some series, with all further shocks summed as OTHER."""
    sizes = np.abs(parts).mean(axis=1)
    weight = np.square(sizes / np.maximum(sizes.sum(axis=0), 1e-300)).sum(axis=1)
    shocks = [place for place, name in enumerate(names) if name not in (OTHER, DUMMIED)]
    named = sorted(sorted(shocks, key=lambda place: -weight[place])[:PARTS_NAMED])
    piles = {names[place]: parts[place] for place in named}
    if others := [p for p, name in enumerate(names) if p not in named and name != DUMMIED]:
        piles[OTHER] = parts[others].sum(axis=0)
    if DUMMIED in names:
        piles[DUMMIED] = parts[names.index(DUMMIED)]
    return np.array(list(piles.values())), list(piles)


def dated(
    values: xr.DataArray, sample: pd.Index, start: object, end: object
) -> tuple[xr.DataArray, pd.Index]:
    """The part from `start` to `end` of `values`, which end with the sample; and its dates."""
    dates = sample[-values.sizes["date"] :]
    rows = rows_between(dates, start, end)
    if rows.start >= rows.stop:
        raise InputError("No period of the sample lies from start to end. Check the two dates.")
    return values.isel(date=rows), dates[rows]
