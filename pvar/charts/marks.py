"""Arrays in, axes out: fans, heat maps and stacked bars."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.axis import Axis

from pvar.charts import canvas

MOST_TICK_LABELS = 60
REST = "#b4bcc6"


def fan(
    axes: Axes,
    x: Any,
    median: Any,
    bands: Sequence[tuple[Any, Any]] = (),
    color: Any = None,
    label: str | None = None,
) -> Axes:
    """A line within shaded (low, high) bands."""
    color = canvas.color(0) if color is None else color
    median = _drawable(median)
    for low, high in (map(_drawable, band) for band in bands):
        if len(x) == 1:
            axes.vlines(x, low, high, color=color, alpha=0.25, linewidth=8)
        else:
            axes.fill_between(x, low, high, color=color, alpha=0.2, linewidth=0)
    marker = "o" if len(x) == 1 else None
    axes.plot(x, median, color=color, marker=marker, label=label and canvas.entry(label))
    return axes


def name_ticks(axis: Axis, names: Sequence[object]) -> None:
    """Put names at 0, 1, 2 and so on; of very many, only some."""
    step = math.ceil(len(names) / MOST_TICK_LABELS) or 1
    texts = [".".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    axis.set_ticks(range(0, len(names), step), texts[::step], size="small", **canvas.PLAIN)


def heatmap(
    axes: Axes,
    frame: pd.DataFrame,
    label: str = "",
    diverging: bool = False,
    limit: float | None = None,
) -> Axes:
    """A labelled matrix with a colour bar that ends at `limit`. Missing cells are grey."""
    values = np.ma.masked_invalid(frame.to_numpy(dtype=float))
    largest = float(np.abs(values).max()) if values.count() else 0.0
    top = limit or largest or 1.0
    colors = matplotlib.colormaps["RdBu" if diverging else "Blues"].with_extremes(bad="#d9dde2")
    image = axes.imshow(
        values, colors, vmin=-top if diverging else 0, vmax=top, aspect="auto", interpolation="none"
    )
    for axis, index in ((axes.xaxis, frame.columns), (axes.yaxis, frame.index)):
        name_ticks(axis, list(index))
        axis.set_label_text("" if index.name is None else str(index.name), **canvas.PLAIN)
    axes.tick_params(length=0)
    axes.tick_params(axis="x", labelrotation=90)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    extend = "neither" if largest <= top else "both" if diverging else "max"
    axes.figure.colorbar(image, ax=axes, label=label, shrink=0.8, aspect=30, extend=extend)
    return axes


def stack(axes: Axes, x: Any, parts: np.ndarray, labels: Sequence[str], rest: int = 0) -> Axes:
    """Parts piled up over `x`: the positive ones above zero, and the negative ones below.

    Args:
        parts: (part, x).
        rest: how many of the last parts are remainders, and so drawn in greys.
    """
    gains, losses = np.maximum(parts, 0), np.minimum(parts, 0)
    piles = [(np.cumsum(side, axis=0) - side, np.cumsum(side, axis=0)) for side in (gains, losses)]
    for number, color in enumerate(_colors(len(labels), rest)):
        for (start, end), label in zip(piles, (canvas.entry(labels[number]), None), strict=True):
            look = {"color": color, "label": label}
            if len(x) == 1:
                axes.vlines(x, start[number], end[number], linewidth=20, **look)
            else:
                axes.fill_between(x, start[number], end[number], step="mid", linewidth=0, **look)
    return axes


def share_bars(axes: Axes, shares: pd.DataFrame, rest: int = 0) -> Axes:
    """A bar for each row, split among the columns. `rest` is as in `stack`."""
    starts = shares.cumsum(axis="columns") - shares
    for number, color in enumerate(_colors(shares.shape[1], rest)):
        look = {"color": color, "label": canvas.entry(shares.columns[number])}
        axes.barh(range(len(shares)), shares.iloc[:, number], left=starts.iloc[:, number], **look)
    name_ticks(axes.yaxis, list(shares.index))
    axes.set_ylim(len(shares) - 0.5, -0.5)
    axes.grid(False)
    return axes


def signed_bars(axes: Axes, names: Sequence[str], median: Any, low: Any, high: Any) -> Axes:
    """A bar per name from the top down, coloured by its sign, with its band as a line."""
    places = range(len(names))
    axes.barh(places, median, color=[canvas.color(int(value < 0)) for value in median])
    axes.hlines(places, low, high, color=canvas.ink(), linewidth=0.8)
    name_ticks(axes.yaxis, names)
    axes.set_ylim(len(names) - 0.5, -0.5)
    return axes


def _drawable(values: Any) -> np.ndarray:
    """Without values that are about to overflow, for which matplotlib finds no ticks."""
    values = np.asarray(values, dtype=float)
    return np.where(np.abs(values) < 1e300, values, np.nan)


def _colors(count: int, rest: int) -> list[Any]:
    greys = [REST, "#dde2e8", "#7d8894"]
    return [canvas.color(n) for n in range(count - rest)] + [greys[n % 3] for n in range(rest)]
