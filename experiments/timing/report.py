"""The timing study's report."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.trials.timing import growth

COSTS = {"fit_seconds": "fit, seconds", "forecast_seconds": "paths, seconds", "peak_mb": "peak, MB"}


def write(results: list[Result], page: Page) -> None:
    costs = pd.concat({result.label: result["costs"] for result in results}, names=["method"])
    costs = costs.reset_index("method")
    threads = ", ".join(str(count) for count in sorted({result.threads for result in results}))
    page.section("Time and memory")
    page.finding(" ".join(_finding(costs)))
    limits = (
        f"Each size of the simulated world ran once, alone in a fresh process, after compilation "
        f"(threads: {threads}). Times vary between machines and with other work on them.",
        "The peak includes Python and its libraries; the added memory does not.",
    )
    page.limits(limits, results)
    page.figure("timing", _curves(costs), "Both axes are logarithmic.")

    exponents = {
        key: {"fit time": growth(part[key[1]].to_numpy(), part["fit_seconds"].to_numpy())}
        | {"peak memory": growth(part[key[1]].to_numpy(), part["peak_mb"].to_numpy())}
        for key, part in costs.groupby(["method", "growing"], sort=False)
        if len(part) > 1
    }
    if exponents:
        table = pd.DataFrame(exponents).T.rename_axis(["method", "growing"])
        caption = "The power of the size with which cost grows, between the two largest sizes."
        page.table("timing_growth", table, caption, digits=2)

    headings = COSTS | {"added_mb": "added, MB"}
    table = costs.set_index(["method", "growing", "series", "periods"]).filter(list(headings))
    table = table.round({"peak_mb": 0, "added_mb": 0}).astype({"peak_mb": int, "added_mb": int})
    page.table("timing", table.rename(columns=headings))
    page.csv("timing_stages", costs.reset_index(drop=True))


def _finding(costs: pd.DataFrame) -> Iterator[str]:
    """A sentence per method, on the first size that grows."""
    for method, rows in costs.groupby("method", sort=False):
        growing = rows["growing"].iloc[0]
        part = rows[rows["growing"] == growing]
        largest, trend = part.iloc[-1], ""
        if len(part) > 1:
            power = growth(part[growing].to_numpy(), part["fit_seconds"].to_numpy())
            trend = f"; at that size, twice the {growing} take {2**power:.1f} times as long"
        yield (
            f"{method} fitted {largest['series']:,} series of {largest['periods']:,} periods in "
            f"{largest['fit_seconds']:.3g} seconds, with {largest['peak_mb']:,.0f} MB of memory at "
            f"the peak{trend}."
        )


def _curves(costs: pd.DataFrame) -> Figure:
    shown = [name for name in COSTS if name in costs]
    panels = [(growing, name) for growing in costs["growing"].unique() for name in shown]
    figure, axes = figures.grid(len(panels), columns=len(shown), size=(3.3, 2.8))
    for ax, (growing, name) in zip(axes, panels, strict=True):
        part = costs[costs["growing"] == growing]
        for method in costs["method"].unique():
            line = part[part["method"] == method]
            ax.loglog(line[growing], line[name], **figures.look(method) | {"markevery": None})
        ax.set(xlabel=growing, title=COSTS[name], xticks=part[growing].unique())
        _tidy(ax)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    return figure


def _tidy(ax: Axes) -> None:
    """Span a decade at least, so that a flat cost looks flat, and mark only the sizes tried."""
    low, high = ax.get_ylim()
    room = max(10 * low / high, 1) ** 0.5
    ax.set_ylim(low / room, high * room)
    ax.xaxis.set_major_formatter("{x:g}")
    ax.set_xticks([], minor=True)
