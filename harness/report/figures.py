"""The look of a report's figures. The charts themselves are shared with `.plot()`."""

import io
import warnings
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import Any

import matplotlib.style
from matplotlib import ticker
from matplotlib.figure import Figure

from pvar.charts.canvas import date_axis, dates, grid, legend, png, single
from pvar.charts.looks import color_of, look, points
from pvar.charts.marks import fan, heatmap
from pvar.harness.text.notices import collecting

__all__ = [
    "color_of",
    "date_axis",
    "dates",
    "fan",
    "grid",
    "heatmap",
    "legend",
    "look",
    "points",
    "single",
]

# Distinct also to readers with a colour vision deficiency.
COLORS = ["#1f5fa8", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b5b95", "#555555"]
INK = "#1d2733"
DOTS_PER_INCH = 130
STYLE: dict[Any, Any] = {
    # Names from the user's files may hold dollar signs.
    "text.parse_math": False,
    "font.size": 9,
    "axes.titlesize": 9.5,
    # Left open, it is worked out by measuring every tick label again.
    "axes.titley": 1.0,
    "axes.prop_cycle": matplotlib.rcsetup.cycler(color=COLORS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": "#8a96a3",
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e8ecf1",
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.handlelength": 3,
    "text.color": INK,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
}


def style() -> AbstractContextManager[None]:
    """The reports' look, within a `with` block. The user's own settings come back after it."""
    return matplotlib.style.context(["default", STYLE])


def with_fixed_margins(figure: Figure) -> Figure:
    """A grid of titled charts without a legend, in margins that suit the reports' font.

    Fitting the margins to the labels takes longer than the drawing itself.
    """
    rows, columns = figure.axes[0].get_gridspec().get_geometry()  # type: ignore[union-attr]
    width, height = figure.get_size_inches()
    left, right, below, above = 0.64, 0.12, 0.28, 0.26  # inches around each chart
    heading = 0.22 if figure.get_suptitle() else 0
    figure.set_layout_engine(None)
    figure.subplots_adjust(
        left=left / width,
        right=1 - right / width,
        bottom=below / height,
        top=1 - (above + heading) / height,
        wspace=(left + right) / (width / columns - left - right),
        hspace=(below + above) / ((height - heading) / rows - below - above),
    )
    return figure


@cache
def rehearse() -> None:
    """Let Matplotlib load its writers, so that each copy of this process need not."""
    with style():
        printed(single((1, 1))[0])


def printed(figure: Figure) -> tuple[bytes, bytes, list[str]]:
    """The figure as PNG and as PDF, and the notices that drawing it raised."""
    notices: list[str] = []
    with collecting(notices.append):
        image = to_png(figure)
    return image, to_pdf(figure), notices


def to_png(figure: Figure) -> bytes:
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            _plain_log_labels(axis)
    return png(figure, DOTS_PER_INCH, final=True)


def to_pdf(figure: Figure) -> bytes:
    """The figure as `to_png` left it, in vectors. The same figure gives the same bytes."""
    buffer = io.BytesIO()
    # Journals refuse matplotlib's default, Type 3 fonts.
    with warnings.catch_warnings(), matplotlib.rc_context({"pdf.fonttype": 42}), _outlines_only():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format="pdf", dpi=300, metadata={"CreationDate": None})
    return buffer.getvalue()


@contextmanager
def _outlines_only() -> Iterator[None]:
    """Embed fonts without their layout tables, which are slow to subset and unused in a PDF."""
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    count = len(dropped)
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        del dropped[count:]


def _plain_log_labels(axis: Any) -> None:
    """Matplotlib writes log ticks as math text, which is off."""
    plain = ticker.FuncFormatter(lambda value, _: f"{value:g}")
    if isinstance(axis.get_major_formatter(), ticker.LogFormatterMathtext):
        axis.set_major_formatter(plain)
    if isinstance(axis.get_minor_formatter(), ticker.LogFormatterMathtext):
        low, high = sorted(axis.get_view_interval())
        leading = "23456789" if high < 3 * low else "25" if high < 100 * low else ""
        axis.set_minor_formatter(lambda v, _: f"{v:g}" if f"{v:e}"[0] in leading else "")
