"""A simulation report's section on the links between countries."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.experiments.simulation.link_scores import INDEX_HORIZON, LAST_STEP, WHEN
from pvar.experiments.simulation.report import tables
from pvar.experiments.simulation.report.figures import one_legend, with_errors
from pvar.experiments.simulation.report.tables import MethodScores
from pvar.experiments.simulation.views import DEFINITIONS, VIEWS
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.text import escape

MOST_OPEN_DESIGNS = 9
MEASURES = {
    "size": "size",
    "cover_68": "68% band covers",
    "cover_90": "90% band covers",
    "error": "error",
}
RESPONSES = {
    f"response_{metric}_{when}": f"{MEASURES[metric]}, {words}"
    for metric in ("size", "cover_68", "error")
    for when, words in (("impact", "on impact"), ("later", "later"))
}
INDEX = {
    "index_true": "true index",
    "index": "estimate",
    "index_absolute_error": "absolute error",
    "index_cover_68": "68% band covers",
}
# Each panel's title, and the right value.
PANELS = {
    "response_size": ("Size of responses abroad", 1.0),
    "lagged_size": ("Size of lagged links", 1.0),
    "response_cover_68": ("Responses inside 68% bands", 0.68),
}


def write(found: list[MethodScores], page: Page) -> None:
    scored = [entry for entry in found if "index" in entry.scores]
    if not scored:
        return
    page.section(
        "The links between countries",
        f"{DEFINITIONS} Size is the slope of the estimates on the truth, and 1 is right. Where the "
        "true links are faint, as in data=paper, a good estimator shrinks them, so a size below 1 "
        "is then no fault. data=economy and data=common_shocks have strong links.",
    )
    designs = list(dict.fromkeys(entry.design for entry in scored))
    page.figure(
        "simulation_links",
        _by_horizon(scored, designs),
        "A row for each design, with two standard errors either way. The grey line marks the "
        "right value.",
        fold="Responses by horizon" if len(designs) > MOST_OPEN_DESIGNS else None,
    )
    error = "The error is a root mean square, in standard deviations of a series' own error."
    for view, title in VIEWS.items():
        if not (table := _view_table(scored, view)).empty:
            caption = f"{title.capitalize()}, by the periods since the shock. {error}"
            page.table(f"simulation_horizons_{view}", table, caption, fold=f"Table: {title}")
    page.table(
        "simulation_responses",
        tables.means(scored, RESPONSES),
        f"Responses abroad on impact, and pooled over the next {LAST_STEP} periods. {error}",
        fold="Table: responses abroad on impact and later",
    )
    page.table(
        "simulation_index",
        tables.means(scored, INDEX),
        f"The spillover index: the percentage of the variance of {INDEX_HORIZON}-period forecast "
        "errors that comes from other countries.",
        digits=2,
    )


def _view_table(scored: list[MethodScores], view: str) -> pd.DataFrame:
    rows = {
        (entry.design, entry.method, horizon): {
            heading: entry.scores.get(f"{view}_{measure}_{when}", pd.Series(dtype=float)).mean()
            for measure, heading in MEASURES.items()
        }
        for entry in scored
        for horizon, when in WHEN.items()
    }
    table = pd.DataFrame.from_dict(rows, orient="index").astype(float)
    table = table.rename_axis(["design", "method", "horizon"])
    return table.dropna(how="all").dropna(how="all", axis=1)


def _by_horizon(scored: list[MethodScores], designs: list[str]) -> Figure:
    cells = [(design, metric) for design in designs for metric in PANELS]
    height = 2.6 if len(designs) == 1 else 1.75
    figure, panels = figures.grid(len(cells), len(PANELS), (3.3, height), sharex=True)
    for number, (axes, (design, metric)) in enumerate(zip(panels, cells, strict=True)):
        title, right = PANELS[metric]
        drawn = False
        for entry in (each for each in scored if each.design == design):
            scores = entry.scores.reindex(columns=[f"{metric}_{when}" for when in WHEN.values()])
            style = with_errors(entry.method)
            axes.errorbar(list(WHEN), scores.mean(), 2 * np.nan_to_num(scores.sem()), **style)
            drawn |= bool(scores.notna().any(axis=None))
        if drawn:
            axes.axhline(right, color="0.6", lw=1, zorder=1)
        else:
            axes.text(0.5, 0.5, "none to score", transform=axes.transAxes, ha="center", color="0.5")
        low, high = axes.get_ylim()
        axes.set(xticks=list(WHEN), ylim=(min(low, -0.05), max(high, 1.05)))
        axes.set_title(title if number < len(PANELS) else "")
        axes.set_xlabel("periods after the shock" if design == designs[-1] else "")
        if number % len(PANELS) == 0:
            axes.set_ylabel(escape.label(design).replace(" ", "\n"))
    one_legend(figure)
    return figure
