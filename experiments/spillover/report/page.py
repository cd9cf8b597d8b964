"""The report of the spillover study: the index over time, and who affects whom."""

from collections.abc import Iterator

import pandas as pd
from matplotlib.figure import Figure

from pvar.common.errors import counted
from pvar.dgp.calendar.periods import date_text
from pvar.experiments.common.panels import conclude, kind_of_shocks, sections
from pvar.experiments.spillover.report.links import BAND_NAMES, who_affects_whom, window_name
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

MOST_PANELS = 48
LIMITS = (
    "Every shock has the size of one standard deviation, and each series' shares are scaled to "
    "sum to 100. A country with more series has more shocks, and so tends to give more.",
    "Errors in the many foreign coefficients add up to a spillover that is not there, and more so "
    "in short windows. The bands do not show this floor, and the level depends on the estimator.",
)
STYLES = ("-", "--", ":", "-.")


def write(results: list[Result], page: Page) -> None:
    ends = pd.concat([_end_values(result) for result in results], ignore_index=True)
    if len(results) > 1:
        page.section("Spillovers")
        page.finding(
            f"In the latest samples, between {ends['median'].min():.1f}% and "
            f"{ends['median'].max():.1f}% of the variance of forecast errors comes from other "
            "countries, depending on the run, the window and the horizon."
        )
        _latest_table(ends, page)
    for result, suffix in sections(results, page, "Spillovers"):
        indices = result["indices"]
        leading = indices[indices["window"] == indices["window"].iloc[0]]
        latest = leading[leading["origin"] == leading["origin"].max()]
        conclude(page, result, *_finding(result, leading, latest))
        page.limits([kind_of_shocks(result.settings), *LIMITS], [result])
        if len(results) == 1:
            _latest_table(ends, page)
        page.csv(f"spillover_indices{suffix}", indices)
        page.csv(f"spillover_fits{suffix}", result["records"])
        if indices["origin"].nunique() > 1:
            _over_time(indices, page, suffix)
        for tables in result["tables"]:
            who_affects_whom(latest, tables, page, suffix)


def _finding(result: Result, leading: pd.DataFrame, latest: pd.DataFrame) -> Iterator[str]:
    """Sentences on the first window and the first horizon."""
    horizon = latest["horizon"].iloc[0]
    now = latest[latest["horizon"] == horizon]
    total = now[now["measure"] == "total"].iloc[0]
    yield (
        f"In the sample up to {date_text(total['origin'])}, {total['q50']:.1f}% of the variance "
        f"of forecast errors over {counted(horizon, 'period')} comes from shocks in other "
        f"countries (68% band {total['q16']:.1f} to {total['q84']:.1f})."
    )
    if "truth" in result:
        yield f"The true share is {result['truth'][horizon]:.1f}%."
    net = now[now["measure"] == "net"].set_index("name")["q50"]
    if net.max() >= 0.05:
        yield f"On balance {net.idxmax()} gives most, and {net.idxmin()} receives most."
    path = leading[(leading["measure"] == "total") & (leading["horizon"] == horizon)]
    index = path.set_index("origin")["q50"]
    if index.max() - index.min() >= 0.05:
        yield (
            f"The index was lowest in {date_text(index.idxmin())} ({index.min():.1f}%) and highest "
            f"in {date_text(index.idxmax())} ({index.max():.1f}%)."
        )


def _latest_table(ends: pd.DataFrame, page: Page) -> None:
    caption = (
        "The index in the latest sample: the share of the variance of forecast errors that comes "
        "from shocks in other countries, in percent, averaged over series."
    )
    page.table("spillover_latest", ends, caption, digits=1)


def _end_values(result: Result) -> pd.DataFrame:
    totals = result["indices"].query("measure == 'total'")
    ends = totals[totals["origin"] == totals["origin"].max()].assign(run=result.label)
    ends = ends[["run", "window", "origin", "horizon", *BAND_NAMES]].rename(columns=BAND_NAMES)
    ends["origin"] = ends["origin"].map(date_text)
    return ends.assign(truth=ends["horizon"].map(result["truth"])) if "truth" in result else ends


def _over_time(indices: pd.DataFrame, page: Page, suffix: str) -> None:
    totals = indices[indices["measure"] == "total"]
    caption = "The index by the date on which each sample ends: medians, and 68% bands."
    titles = totals["window"].map(window_name).str.capitalize()
    figure = _lines(totals.assign(name=titles, window=""), 3, (3.6, 3.0))
    page.figure(f"spillover_index{suffix}", figure, caption)
    table = totals.pivot_table("q50", "origin", ["window", "horizon"], sort=False).sort_index()
    page.table(f"spillover_index{suffix}", table, caption, digits=1, fold="The index as a table")

    rolling = indices["window"].str.isdecimal()
    for kind, rows in (("expanding", indices[~rolling]), ("rolling", indices[rolling])):
        for measure, unit in (("variable", "variable"), ("from", "country"), ("frequency", "band")):
            chosen = rows[rows["measure"] == measure]
            names = chosen["name"].unique()
            if len(names) < 2:
                continue
            caption = f"The share of each {unit} that comes from other countries: {kind} windows."
            if measure == "frequency":
                caption = (
                    f"The part of the index that lies in cycles of each length: {kind} windows."
                )
            if len(names) > MOST_PANELS:
                caption += f" The first {MOST_PANELS} are drawn, and the CSV file has them all."
            layout = (5, (2.2, 1.7)) if len(names) > 12 else (4, (2.7, 2.2))
            figure = _lines(chosen[chosen["name"].isin(names[:MOST_PANELS])], *layout)
            fold = None if kind == "expanding" or rolling.all() else f"By {unit}, rolling windows"
            page.figure(f"spillover_by_{unit}_{kind}{suffix}", figure, caption, fold)


def _lines(rows: pd.DataFrame, columns: int, size: tuple[float, float]) -> Figure:
    """A panel per name, a colour per horizon and a line style per window."""
    horizons, windows = list(rows["horizon"].unique()), list(rows["window"].unique())
    span = figures.dates(rows["origin"].agg(["min", "max"]))
    figure, panels = figures.grid(rows["name"].nunique(), columns, size)
    for axes, (name, own) in zip(panels, rows.groupby("name", sort=False), strict=True):
        for _, line in own.groupby(["window", "horizon"], sort=False):
            window, horizon = line.iloc[0][["window", "horizon"]]
            label = f"horizon {horizon}" + (f", window {window}" if len(windows) > 1 else "")
            color = figures.COLORS[horizons.index(horizon) % len(figures.COLORS)]
            band = [(line["q16"], line["q84"])]
            figures.fan(axes, figures.dates(line["origin"]), line["q50"], band, color, label)
            axes.lines[-1].set(linestyle=STYLES[windows.index(window) % len(STYLES)])
        axes.set(title=name, ylim=(0, min(100, 1.1 * rows["q84"].max() + 1)))
        if span[0] < span[1]:
            axes.set_xlim(*span)
        figures.date_axis(axes)
    figure.supylabel("percent", fontsize=9)
    figures.legend(figure, panels[0])
    return figure
