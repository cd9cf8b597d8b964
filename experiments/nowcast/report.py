"""The report of a nowcast: the quarters by country, and the news since the last run."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.charts import canvas
from pvar.common.errors import counted
from pvar.estimators.news import News
from pvar.experiments.common.panels import conclude, sections, with_band
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

CHARTS, NEWS_CHARTS = 20, 4
LIMIT = (
    "Values are in each series' own units. A slower series follows the indicators as it did in "
    "the sample, so a shock that they do not show is missed."
)
ROUNDS = (
    "The mean for the current period. The effect of the new data is measured with the last run's "
    "parameters; that of the new estimates includes their sampling noise."
)


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "Nowcast"):
        table = result["nowcasts"]
        conclude(page, result, _finding(result))
        page.limits([LIMIT], [result])
        page.table(f"nowcast_table{suffix}", _by_country(table), "Means, with their 68% bands.")
        page.csv(f"nowcasts{suffix}", table)
        names = list(result["histories"])
        for start in range(0, len(names), CHARTS)[:3]:
            some = names[start : start + CHARTS]
            caption = "Published values, then medians with their 68% and 90% bands."
            fold = f"{some[0]} to {some[-1]}" if start else None
            page.figure(f"nowcasts{suffix}", _charts(result, some), caption, fold)
        if "rounds" in result:
            _news(result, page, suffix)
        elif not result.settings.get("previous"):
            page.text("Run this again when the data have changed, and the news will stand here.")


def _finding(result: Result) -> str:
    table = result["nowcasts"]
    now = table[table["period"] == "current"].sort_values("mean").to_dict("records")
    told = [
        f"{with_band(row['mean'], row['q16'], row['q84'])} for {row['series']}"
        for row in (now[0], now[-1])
    ]
    start = f"With data to {result['latest']}, the nowcast"
    if len({(row["variable"], row["date"]) for row in now}) > 1:
        return f"{start}s of {len(now)} series are in the table below."
    if len(now) == 1:
        return f"{start} of {now[0]['date']} is {told[0]}."
    return f"{start}s of {now[0]['date']} run from {told[0]} to {told[1]}."


def _by_country(table: pd.DataFrame) -> pd.DataFrame:
    cells = [
        f"{row['mean']:.3g} (published)"
        if row["published"]
        else with_band(row["mean"], row["q16"], row["q84"]).replace("68% band ", "")
        for row in table.to_dict("records")
    ]
    wide = table.assign(cell=cells).pivot(index="series", columns="date", values="cell")
    return wide.loc[table["series"].unique()].fillna("").rename_axis(columns=None)


def _charts(result: Result, names: list[str]) -> Figure:
    figure, panels = canvas.panels(names)
    table = result["nowcasts"]
    for axes, name in zip(panels, names, strict=True):
        history, rows = result["histories"][name], table[table["series"] == name]
        rows = rows[~rows["published"].astype(bool)]
        axes.plot(canvas.dates(history.index), history["value"], ".-", color=canvas.ink(), lw=1)
        dates = canvas.dates(pd.PeriodIndex([pd.Period(date) for date in rows["date"]]))
        for low, high, width in (("q05", "q95", 1), ("q16", "q84", 4)):
            axes.vlines(dates, rows[low], rows[high], canvas.color(0), linewidth=width, alpha=0.6)
        axes.plot(dates, rows["q50"], "o", color=canvas.color(0), markersize=4)
        canvas.date_axis(axes)
    return figure


def _news(result: Result, page: Page, suffix: str) -> None:
    rounds, releases = result["rounds"], result["releases"]
    kinds = [counted(count, str(kind)) for kind, count in releases["kind"].value_counts().items()]
    page.section(
        "The news since the last run", f"The data have {' and '.join(kinds) or 'no change'}."
    )
    page.table(f"news_summary{suffix}", rounds.set_index(["series", "date"]), ROUNDS)
    if releases.empty:
        return
    news = [
        News(row["series"], row["date"], row["last run"], row["last run"] + row["new data"], rows)
        for row, impacts in zip(rounds.to_dict("records"), result["impacts"], strict=True)
        for rows in [releases.assign(impact=impacts)]
    ]
    largest = np.argsort(-rounds["new data"].abs().to_numpy(), kind="stable")[:NEWS_CHARTS]
    for rank, one in enumerate(news[at] for at in largest):
        caption = f"What each new value did to the mean of {one.series}."
        page.figure(f"news_{one.series}{suffix}", one.plot(), caption, one.series if rank else None)
    tables = {(one.series, one.date): one.table() for one in news}
    whole = pd.concat(tables, names=["target", "target_date", None]).reset_index([0, 1])
    page.csv(f"news{suffix}", whole.reset_index(drop=True))
