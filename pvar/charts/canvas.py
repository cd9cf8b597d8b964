"""Figures and their furniture. Colours and fonts are those of the style in force."""

import io
import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
from matplotlib import dates as date_ticks
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvar.charts.fonts import add_fallbacks
from pvar.common.errors import InputError, counted

# For every text that holds a name from the user's files, which may have dollar signs.
PLAIN: dict[str, Any] = {"parse_math": False, "usetex": False}
# By the number of columns.
PANEL_INCHES = {1: (6.4, 3.6), 2: (4.4, 2.9), 3: (3.5, 2.5), 4: (2.8, 2.1), 5: (2.3, 1.8)}
_LAST_YEAR = 9000  # Matplotlib's dates, with their margin, end in 9999.
Place = Axes | Sequence[Axes] | np.ndarray | None


class Chart(Figure):
    """A figure that pyplot does not hold: it needs no display, and a notebook shows it once."""

    def _repr_png_(self) -> bytes:
        return png(self, self.dpi)

    def draw(self, renderer: Any) -> None:
        with _fonts(self):
            super().draw(renderer)

    def show(self, warn: bool = True) -> None:
        """Open the figure in a window, or show it in a notebook, as `pyplot.show` does."""
        from matplotlib import pyplot

        if self.canvas.manager is None:
            pyplot.figure(FigureClass=lambda **_: self)  # type: ignore[arg-type]
        pyplot.show()


@contextmanager
def _fonts(figure: Figure) -> Iterator[None]:
    """Find the fonts for a drawing. One notice takes the place of a warning for each letter."""
    add_fallbacks(figure)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


def png(figure: Figure, dots_per_inch: float, final: bool = False) -> bytes:
    """With `final` the layout is fixed for good, which spares matplotlib a trial drawing."""
    buffer = io.BytesIO()
    with _fonts(figure):
        if final and (engine := figure.get_layout_engine()) is not None:
            figure.set_dpi(dots_per_inch)
            engine.execute(figure)
            figure.set_layout_engine(None)
        figure.savefig(buffer, format="png", dpi=dots_per_inch, metadata={"Software": None})
    return buffer.getvalue()


def color(number: int) -> Any:
    """That colour of the style's cycle."""
    cycle = matplotlib.rcParams["axes.prop_cycle"].by_key().get("color", [ink()])
    return cycle[number % len(cycle)]


def ink() -> Any:
    """The colour of text, which shows on the style's background."""
    return matplotlib.rcParams["text.color"]


def grid(
    count: int,
    columns: int = 4,
    size: tuple[float, float] = (2.8, 2.1),
    ax: Place = None,
    **options: Any,
) -> tuple[Figure, list[Axes]]:
    """A figure with `count` axes of `size` inches each, or the user's own axes `ax`.

    `options` go to `Figure.subplots`.
    """
    if ax is not None:
        return _given(ax, count)
    columns = max(1, min(columns, count))
    rows = max(1, math.ceil(count / columns))
    figure = Chart(figsize=(size[0] * columns, size[1] * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).ravel())
    for spare in axes[count:]:
        spare.remove()
    return figure, axes[:count]


def _given(ax: Place, count: int) -> tuple[Any, list[Axes]]:
    axes = list(np.ravel(np.array(ax, dtype=object)))
    if len(axes) < count or not all(isinstance(each, Axes) for each in axes):
        raise InputError(
            f"There {'is' if count == 1 else 'are'} {counted(count, 'chart')} to draw, so ax needs "
            "as many matplotlib Axes. Pass those, choose fewer series, or leave ax out."
        )
    return axes[0].figure.figure, axes[:count]


def single(size: tuple[float, float] = (7, 4), ax: Place = None) -> tuple[Figure, Axes]:
    figure, (axes,) = grid(1, size=size, ax=ax)
    return figure, axes


def panels(
    titles: Sequence[str], ax: Place = None, columns: int | None = None
) -> tuple[Figure, list[Axes]]:
    """Titled axes, one per series: large for a few, and small for many."""
    count = len(titles)
    if columns not in PANEL_INCHES:
        columns = {1: 1, 2: 2, 3: 3, 4: 2, 5: 3, 6: 3, 9: 3}.get(count, 4 if count <= 16 else 5)
    figure, found = grid(count, columns, PANEL_INCHES[columns], ax)
    for axes, title in zip(found, titles, strict=True):
        axes.set_title(title, fontsize="medium", **PLAIN)
        if ax is None:
            axes.tick_params(labelsize="small")
        else:
            add_fallbacks(axes.title)
    return figure, found


def entry(text: object) -> str:
    """A legend entry. Matplotlib hides those that start with an underscore."""
    return f" {text}" if str(text).startswith("_") else str(text)


def legend(figure: Figure, axes: Axes, inside: bool = False) -> None:
    """One legend from the labels in `axes`: above all panels, or `inside` those axes."""
    handles, labels = axes.get_legend_handles_labels()
    room = figure.get_figwidth() / (0.7 + 0.08 * max(map(len, labels), default=0))
    if inside:
        box = axes.legend(handles, labels, fontsize="small")
    else:
        columns = max(1, min(len(labels), int(room)))
        box = figure.legend(
            handles, labels, loc="outside upper center", ncols=columns, frameon=False
        )
    for text in box.get_texts():
        text.set(**PLAIN)
    if not isinstance(figure, Chart):
        add_fallbacks(box)


def dates(index: Any) -> np.ndarray:
    """Periods or timestamps as values for an axis."""
    index = pd.Index(index)
    if not isinstance(index, pd.PeriodIndex):
        return index.to_numpy()
    _check_year(index.year.max())
    return index.asfreq("D", "START").astype("int64").to_numpy().astype("M8[D]").astype("M8[us]")


def starts(texts: Sequence[str]) -> np.ndarray:
    """Dates in order, such as "2001Q2", as values for an axis."""
    _check_year(int(re.split(r"\D", texts[-1])[0]))
    return dates([pd.Period(text) for text in texts])


def _check_year(year: float) -> None:
    if year > _LAST_YEAR:
        raise InputError(f"A chart's dates must end by the year {_LAST_YEAR}. Shorten the horizon.")


def date_axis(axes: Axes) -> None:
    """A few short date labels, which fit under a small plot."""
    locator = date_ticks.AutoDateLocator(minticks=2, maxticks=6)
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(date_ticks.ConciseDateFormatter(locator, show_offset=False))
