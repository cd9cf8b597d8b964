"""The report on a data set: what was read, and what deserves a look."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.dgp.calendar.periods import date_text, frequency_of
from pvar.dgp.prepare.quality import FLAT_PERIODS, LEVELS_ADVICE, OUTLIER_DEVIATIONS
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

MOST_ROWS = 200
OPEN_ROWS = 12
MOST_CHARTS = 8


def write(results: list[Result], page: Page) -> None:
    """One section per data set, the newest first."""
    for result in reversed(results):
        frame, series = result["frame"], result["series"]
        page.section("The data" if len(results) == 1 else f"The data: {result.label}")
        _overview(result, page)
        page.figure(
            "coverage",
            _coverage(frame, result["sample"]),
            "Left: how much of the dates each series covers; grey where there is no series. "
            "Right: the series that have a value, with the sample of a fit shaded.",
        )
        _findings(
            page, "Dropped series", series.query("dropped != ''")[["first", "last", "dropped"]]
        )
        _findings(page, "Gaps", series.query("gaps > 0")[["first", "last", "gaps", "longest_gap"]])
        _findings(page, "Duplicates", result["duplicates"], "Rows that share a series and date.")
        for title, rows, columns, text in _checks(series, frequency_of(frame.index)):
            _findings(page, title, rows[columns], text)
            if len(rows):
                shown = series.index.get_indexer(rows.index[:MOST_CHARTS])
                page.figure(_stem(title), _charts(frame.iloc[:, shown], rows.index))
        twins = series.query("same_as != ''")[["same_as"]]
        _findings(page, "Identical series", twins, "Each is an exact copy of an earlier series.")


def _overview(result: Result, page: Page) -> None:
    frame, sample = result["frame"], result["sample"]
    page.facts(
        {
            "Series": frame.shape[1],
            "Countries": len(frame.columns.unique("country")),
            "Variables": len(frame.columns.unique("variable")),
            f"{frequency_of(frame.index).capitalize()} periods": len(frame),
            "Read": " to ".join(map(date_text, frame.index[[0, -1]])),
            "Sample of a fit": "none" if sample is None else " to ".join(map(date_text, sample)),
            "Missing": f"{np.isnan(frame.to_numpy()).mean():.1%}",
        }
    )
    for line in result["layout"]:
        page.text(line)
    # Results of earlier releases have none.
    for source, cells in result.values.get("corners", {}).items():
        page.table("corner", cells, "What each row and column was taken for.", fold=source)
    page.csv("series", result["series"])


def _checks(series: pd.DataFrame, frequency: str) -> list[tuple[str, pd.DataFrame, list[str], str]]:
    return [
        (
            "Flat runs",
            series.query("flat").sort_values("flat_run", ascending=False),
            ["flat_run", "flat_from", "values"],
            f"One value repeats for {FLAT_PERIODS[frequency]} periods or more. A series that is "
            "constant throughout cannot be fitted: leave it out with data.exclude.",
        ),
        (
            "Outliers",
            series.query("outliers > 0").sort_values("extreme_score", ascending=False),
            ["outliers", "extreme_score", "extreme_date", "minimum", "maximum"],
            f"Values more than {OUTLIER_DEVIATIONS:g} robust standard deviations from the median. "
            "Check them for typing errors and changes of unit. They are not altered.",
        ),
        (
            "Untransformed series",
            series.query("untransformed"),
            ["transform", "minimum", "maximum"],
            f"These look like indices or amounts. {LEVELS_ADVICE}",
        ),
    ]


def _stem(title: str) -> str:
    return title.lower().replace(" ", "_")


def _findings(page: Page, title: str, rows: pd.DataFrame, text: str = "") -> None:
    page.section(title, text if len(rows) else "None.")
    if len(rows) > MOST_ROWS:
        page.csv(f"all_{_stem(title)}", rows)
    if len(rows):
        count = (
            f"{len(rows)} rows" if len(rows) <= MOST_ROWS else f"{MOST_ROWS} of {len(rows)} rows"
        )
        shown = rows.iloc[:MOST_ROWS].rename(columns=lambda name: name.replace("_", " "))
        page.table(_stem(title), shown, fold=count if len(rows) > OPEN_ROWS else None)


def _coverage(frame: pd.DataFrame, sample: pd.Index | None) -> Figure:
    seen = frame.notna()
    countries, variables = (frame.columns.unique(level) for level in ("country", "variable"))
    shares = (100 * seen.mean()).unstack("variable").reindex(index=countries, columns=variables)
    height = float(np.clip(1.5 + 0.14 * len(shares), 3, 9))
    figure, (left, right) = figures.grid(2, size=(5, height))
    figures.heatmap(left, shares, "percent of periods", limit=100)
    right.step(figures.dates(frame.index), seen.sum(axis=1), where="mid")
    if sample is not None:
        right.axvspan(*figures.dates(sample), color=figures.COLORS[0], alpha=0.12, linewidth=0)
    right.set(ylabel="series with a value", ylim=(0, 1.05 * frame.shape[1]))
    figures.date_axis(right)
    return figure


def _charts(frame: pd.DataFrame, labels: pd.Index) -> Figure:
    figure, axes = figures.grid(frame.shape[1], size=(2.6, 1.8))
    for plot, values, label in zip(axes, frame.to_numpy().T, labels, strict=False):
        plot.plot(figures.dates(frame.index), values, linewidth=1)
        plot.set_title(label)
        figures.date_axis(plot)
    return figure
