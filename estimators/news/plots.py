"""The chart of the news."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from pvar.charts import canvas
from pvar.charts.canvas import Place


def steps(
    title: str, start: float, names: Sequence[str], impacts: Sequence[float], ax: Place = None
) -> Figure:
    """A waterfall: from `start`, a bar for each impact, down the page."""
    figure, axes = canvas.single((6.4, 1.5 + 0.28 * len(names)), ax)
    ends, rows = start + np.append(0, np.cumsum(impacts)), np.arange(len(names) + 2)
    colors = [canvas.color(int(impact < 0)) for impact in impacts]
    bars = axes.barh(rows[1:-1], impacts, 0.65, ends[:-1], color=colors)
    size = max(np.ptp(ends), 1e-4 * abs(start), 1e-9)
    digits = max(0, 2 - int(np.ceil(np.log10(size))))
    axes.bar_label(bars, [f"{each:+.{digits}f}" for each in impacts], padding=3, fontsize="small")
    axes.vlines(ends, rows[:-1], rows[1:], color=canvas.ink(), linewidth=0.6)
    axes.plot(ends[[0, -1]], rows[[0, -1]], "o", color=canvas.ink())
    labels = [f"before: {start:.{digits}f}", *names, f"after: {ends[-1]:.{digits}f}"]
    axes.set_yticks(rows, labels, **canvas.PLAIN)
    axes.set_xlim(ends.min() - 0.2 * size, ends.max() + 0.2 * size)
    axes.set_ylim(rows[-1] + 0.6, -0.6)
    axes.set_title(title, fontsize="medium", **canvas.PLAIN)
    return figure
