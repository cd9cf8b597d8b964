"""Arrays in, a whole figure out. Reports and `.plot()` both draw these.

`cuts` are quantiles at LEVELS, (level, step, series). `ax` is the user's own axes, if any.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pvar.charts import canvas, marks
from pvar.charts.canvas import Place
from pvar.charts.network import network

LEVELS = (0.05, 0.16, 0.5, 0.84, 0.95)


def lines(titles: Sequence[str], dates: pd.Index, values: np.ndarray, ax: Place = None) -> Figure:
    """A chart per column of `values`, (date, series)."""
    figure, panels = canvas.panels(titles, ax)
    for axes, column in zip(panels, values.T, strict=True):
        axes.plot(canvas.dates(dates), column, color=canvas.color(0), linewidth=1)
        canvas.date_axis(axes)
    return figure


def forecasts(
    titles: Sequence[str],
    history: pd.DataFrame,
    future: pd.Index,
    cuts: Mapping[str, np.ndarray],
    ax: Place = None,
    columns: int | None = None,
) -> Figure:
    """Fans that open from the last row of `history`, (date, series).

    One forecast gets 68% and 90% bands. Several get 68% bands, and a legend of their names.
    """
    figure, panels = canvas.panels(titles, ax, columns)
    ahead = np.concatenate([canvas.dates(history.index[-1:]), canvas.dates(future)])
    for column, axes in enumerate(panels):
        past = history.iloc[:, column].to_numpy()
        axes.plot(canvas.dates(history.index), past, color=canvas.ink(), linewidth=1)
        for number, (name, values) in enumerate(cuts.items()):
            own = np.array([[*past[-1:], *row] for row in values[..., column]])
            bands = _bands(own)[len(cuts) > 1 :]
            marks.fan(axes, ahead, own[2], bands, canvas.color(number), name)
        canvas.date_axis(axes)
    if len(cuts) > 1:
        canvas.legend(figure, panels[0], inside=ax is not None)
    return figure


def responses(
    titles: Sequence[str], cuts: np.ndarray, ax: Place = None, columns: int | None = None
) -> Figure:
    """Fans with 68% and 90% bands against the periods since a shock, from 0."""
    figure, panels = canvas.panels(titles, ax, columns)
    for column, axes in enumerate(panels):
        own = cuts[..., column]
        axes.axhline(0, color=canvas.ink(), linewidth=0.7)
        marks.fan(axes, np.arange(own.shape[1]), own[2], _bands(own))
        steps = [1, 2, 3, 6, 10]
        axes.xaxis.set_major_locator(MaxNLocator(4, integer=True, steps=steps, min_n_ticks=1))
    if ax is None:
        figure.supxlabel("periods since the shock", fontsize="medium")
    return figure


def stacks(
    titles: Sequence[str],
    x: Any,
    parts: np.ndarray,
    labels: Sequence[str],
    *,
    total: np.ndarray | None = None,
    rest: int = 0,
    ax: Place = None,
) -> Figure:
    """A decomposition over dates or horizons `x`, with a chart per series.

    Args:
        parts: (part, x, series), named by `labels`. The last `rest` are drawn in greys.
        total: (x, series), drawn as a line.
    """
    figure, panels = canvas.panels(titles, ax)
    dated = isinstance(x, pd.PeriodIndex | pd.DatetimeIndex)
    x = canvas.dates(x) if dated else np.asarray(x)
    for column, axes in enumerate(panels):
        marks.stack(axes, x, parts[..., column], labels, rest)
        if total is not None:
            axes.plot(x, total[:, column], color=canvas.ink(), linewidth=1, label="total")
        if dated:
            canvas.date_axis(axes)
        else:
            axes.xaxis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    canvas.legend(figure, panels[0], inside=ax is not None)
    return figure


def link_map(
    flows: pd.DataFrame, label: str, net: pd.DataFrame | None = None, ax: Place = None
) -> Figure:
    """`flows`, (receiver, sender), without its diagonal.

    Args:
        net: `q16`, `q50` and `q84` by receiver, drawn as bars beside the map.
    """
    side = min(8.0, 2.8 + 0.14 * len(flows))
    if net is None or (ax is not None and np.size(ax) < 2):  # type: ignore[arg-type]
        figure, matrix = canvas.single((side + 1.2, side), ax)
    else:
        size, widths = (side / 2 + 1.8, side), [side, 2.2]
        figure, (matrix, bars) = canvas.grid(2, 2, size, ax, width_ratios=widths)
        net = net.loc[flows.index]
        marks.signed_bars(bars, list(flows.index), net["q50"], net["q16"], net["q84"])
        bars.set_xlabel("net, in points")
    links = flows.mask(np.eye(len(flows), dtype=bool))
    # A few very strong links would otherwise wash out all the others.
    limit = float(np.nanquantile(links, 0.99)) if links.count().sum() > 200 else None
    marks.heatmap(matrix, links, label, limit=limit)
    return figure


def link_network(flows: pd.DataFrame, ax: Place = None) -> Figure:
    """`flows`, (receiver, sender) in percent, as arrows."""
    side = min(8.0, 5.4 + 0.07 * len(flows))
    figure, axes = canvas.single((side, side), ax)
    network(axes, [str(name) for name in flows.index], flows.to_numpy(dtype=float))
    canvas.legend(figure, axes, inside=ax is not None)
    return figure


def shares(table: pd.DataFrame, rest: int = 0, ax: Place = None) -> Figure:
    """A bar per row of `table`, in percent, split among its columns."""
    figure, axes = canvas.single((8, min(14, 1.6 + 0.26 * len(table))), ax)
    marks.share_bars(axes, table, rest)
    axes.set(xlim=(0, 100), xlabel="percent of the variance of forecast errors")
    canvas.legend(figure, axes, inside=ax is not None)
    return figure


def _bands(cuts: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    return [(cuts[0], cuts[4]), (cuts[1], cuts[3])]


def band_edges(draws: np.ndarray) -> np.ndarray:
    """(level, ...): the quantiles at LEVELS of `draws` (draw, ...)."""
    with np.errstate(invalid="ignore"):
        return np.quantile(draws, LEVELS, axis=0)


def titled(figure: Figure, ax: Place, *parts: str) -> Figure:
    """Give the figure a heading, unless it is the user's own."""
    if ax is None and any(parts):
        figure.suptitle("; ".join(filter(None, parts)), fontsize="medium", **canvas.PLAIN)
    return figure
