"""The scores and the report of a nowcast competition."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.charts import canvas
from pvar.common.errors import counted
from pvar.experiments.common.panels import conclude, sections
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.scoring.significance import diebold_mariano

LIMIT = (
    "The data are one late vintage, cut by the publication delays. Revisions are not replayed, so "
    "every model does better than it would have in real time."
)
SCORES = (
    "Scores by the month at whose end the nowcast was made. rmse is the mean over the targets of "
    "their root mean squared errors, and crps that of the whole distribution; lower is better. "
    "cover_68 and cover_90 are the shares of outcomes in those bands. p is that of a "
    "Diebold-Mariano test of a rival's squared errors against the estimator's."
)


def scores(table: pd.DataFrame) -> pd.DataFrame:
    """The mean scores by model and month."""
    summary = table.groupby(["model", "month"], sort=False)[["crps", "cover_68", "cover_90"]].mean()
    summary.insert(0, "rmse", _errors(table).groupby(["model", "month"]).mean())
    return summary


def _squares(table: pd.DataFrame, *keys: str) -> pd.Series:
    squares = table.assign(square=(table["mean"] - table["outcome"]) ** 2)
    return squares.groupby(["model", "month", *keys], sort=False)["square"].mean()


def _errors(table: pd.DataFrame) -> pd.Series:
    return _squares(table, "series") ** 0.5


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "Past nowcasts"):
        table, name = result["nowcasts"], result.estimator
        name += " (estimator)" * (name in set(table["model"]))
        table = table.assign(model=table["model"].replace("estimator", name))
        summary, losses = scores(table), _squares(table, "date").sort_index()
        summary["p"] = [
            np.nan
            if model == name
            else diebold_mariano((losses[model, month] - losses[name, month]).to_numpy())[1]
            for model, month in summary.index
        ]
        conclude(page, result, _finding(table, summary, name))
        page.limits([LIMIT], [result])
        page.figure(f"nowcast_errors{suffix}", _chart(summary), "The RMSE as the months go by.")
        page.table(f"nowcast_scores{suffix}", summary, SCORES)
        by_series = _errors(table).unstack("model")[list(table["model"].unique())]
        page.table(f"nowcast_errors{suffix}", by_series, "The RMSE.", fold="By series")
        delays = result["delays"].set_index("series")
        page.table(f"delays{suffix}", delays, "In the panel's periods.", fold="Publication delays")
        page.csv(f"past_nowcasts{suffix}", table)


def _finding(table: pd.DataFrame, summary: pd.DataFrame, name: str) -> str:
    month, dates = table["month"].max(), table["date"].unique()
    last = summary.xs(month, level="month")
    text = (
        f"Over {counted(len(dates), 'period')}, {dates[0]} to {dates[-1]}, {name} has an RMSE of "
        f"{last['rmse'][name]:.3g} at the end of month {month}, and its 68% bands hold "
        f"{last['cover_68'][name]:.0%} of the outcomes."
    )
    if len(last) == 1:
        return text
    best = str(last["rmse"].drop(name).idxmin())
    gap = "is significant at 5%" if last["p"][best] < 0.05 else "may be chance"
    return f"{text} The best rival, {best}, has {last['rmse'][best]:.3g}; the gap {gap}."


def _chart(summary: pd.DataFrame) -> Figure:
    figure, axes = canvas.single((6, 3.6))
    for number, (model, rows) in enumerate(summary.groupby("model", sort=False)):
        months = rows.index.get_level_values("month")
        axes.plot(months, rows["rmse"], "o-", color=canvas.color(number), label=canvas.entry(model))
    axes.set(xticks=summary.index.unique("month"), xlabel="month", ylabel="RMSE", ylim=(0, None))
    canvas.legend(figure, axes)
    return figure
