"""The calibration study's report."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.experiments.calibration import ranks
from pvar.experiments.simulation.report.figures import one_legend, with_errors
from pvar.experiments.simulation.report.tables import named
from pvar.experiments.simulation.views import DEFINITIONS, VIEWS, after
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.text import escape

TITLES = VIEWS | {"forecast": "forecasts"}
HEADINGS = {
    "cover_68": "68% band covers",
    "cover_68_se": "68% s.e.",
    "cover_90": "90% band covers",
    "cover_90_se": "90% s.e.",
}
OUTSIDE = "#b2182b"
METHOD = (
    "Each replication draws a panel whose truth is known, fits all but its last periods, and finds "
    "the rank of each true value among the posterior draws. Forecasts are set against the periods "
    f"that were kept back. {DEFINITIONS} Own responses are those of the shocked series itself."
)
NOT_FROM_THE_PRIOR = (
    "Ranks are exactly uniform only if the simulator draws its truth from the estimator's own "
    "prior. Under any other design they show how far the bands can be trusted there. Where most "
    "true links are zero, a good estimator has a hump in the middle."
)
SHAPES = (
    "A flat histogram is calibrated. A U means that the bands are too narrow, a hump that they are "
    "too wide, and a slope that the draws are biased: they are too low if the bars rise to the "
    "right. The grey band holds all bars of a calibrated estimator's figure at once with a chance "
    "of about 95%, and bars outside it are red."
)


def write(results: list[Result], page: Page) -> None:
    runs = {(design, method): result["ranks"] for design, method, result in named(results)}
    designs = list(dict.fromkeys(design for design, _ in runs))
    page.section("The calibration study")
    for method in dict.fromkeys(method for _, method in runs):
        own = {d * (len(designs) > 1): rows for (d, m), rows in runs.items() if m == method}
        page.finding(verdict(method, own))
    limits = ["All data are simulated. Real data may behave otherwise.", NOT_FROM_THE_PRIOR]
    if min(result.settings["replications"] for result in results) < ranks.LEAST_REPLICATIONS:
        limits.append(f"Histograms need replications={ranks.LEAST_REPLICATIONS} to get a band.")
    page.limits(limits, results)
    page.text(METHOD)

    page.section("Coverage by design and horizon")
    names = ["design", "method"]
    table = pd.concat({key: ranks.coverage(rows) for key, rows in runs.items()}, names=names)
    page.figure(
        "calibration_coverage",
        _coverage(table.reset_index()),
        "The share of true values inside the 90% bands, with two standard errors either way. "
        "Horizons are periods after the shock, or ahead of the forecast.",
    )
    page.table(
        "calibration_coverage",
        table[list(HEADINGS)].rename(columns=HEADINGS).rename(TITLES, level="view"),
        "The shares of true values inside the central bands, with Monte Carlo standard errors.",
        fold="Table: coverage",
    )

    page.section("Rank histograms", SHAPES)
    bars = {key: ranks.histograms(rows) for key, rows in runs.items()}
    for number, ((design, method), each) in enumerate(bars.items()):
        title = f"{method} on {design}"
        page.figure(
            f"calibration_ranks_{method}_{design}",
            _histograms(each.reset_index()),
            f"Ranks of the truth among the draws of {title}, as multiples of an even share.",
            fold=f"Ranks: {title}" if number else None,
        )
    page.csv("calibration_ranks", pd.concat(bars, names=names).reset_index())


def verdict(who: str, designs: Mapping[str, pd.DataFrame]) -> str:
    """The lowest and highest coverage, and how many histograms are uneven. A lone design is ""."""
    held = pd.concat({design: ranks.coverage(rows)["cover_90"] for design, rows in designs.items()})

    def words(key: Any) -> str:
        design, view, horizon = key
        where = f"{held[key]:.0%} for {TITLES[view]} {after(horizon)}"
        return f"{where} ({design})" if design else where

    text = (
        f"{who}: the share of true values inside its 90% bands ran from {words(held.idxmin())} to "
        f"{words(held.idxmax())}."
    )
    uneven = [flag for rows in designs.values() for flag in ranks.outside(rows)]
    if uneven:
        text += f" Of its {len(uneven)} rank histograms, {sum(uneven) or 'none'} left the band."
    return text


def _coverage(table: pd.DataFrame) -> Figure:
    designs, views = table["design"].unique(), [v for v in TITLES if v in set(table["view"])]
    cells = [(design, view) for design in designs for view in views]
    size = (min(3.3, 11.2 / len(views)), 2.5 if len(designs) == 1 else 1.7)
    figure, panels = figures.grid(len(cells), len(views), size, sharex=True, sharey=True)
    for axes, (design, view) in zip(panels, cells, strict=True):
        axes.axhline(0.9, color="0.6", lw=1, zorder=1)
        part = table[(table["design"] == design) & (table["view"] == view)]
        for method, rows in part.groupby("method", sort=False):
            style = with_errors(str(method))
            margin = 2 * rows["cover_90_se"].fillna(0)
            axes.errorbar(rows["horizon"], rows["cover_90"], margin, **style)
        axes.set_xticks(table["horizon"].unique())
        axes.set_ylim(max(-0.03, min(0.6, table["cover_90"].min() - 0.05)), 1.03)
        axes.set_title(TITLES[view].capitalize() if design == designs[0] else "")
        axes.set_xlabel("horizon" if design == designs[-1] else "")
        axes.set_ylabel(escape.label(design).replace(" ", "\n") if view == views[0] else "")
    one_legend(figure)
    return figure


def _histograms(table: pd.DataFrame) -> Figure:
    views, horizons = table["view"].unique(), sorted(table["horizon"].unique())
    cells = [(horizon, view) for horizon in horizons for view in views]
    size, count = (min(2.6, 11.2 / len(views)), 1.45), len(ranks.BINS)
    figure, panels = figures.grid(len(cells), len(views), size, sharex=True)
    edges = np.linspace(0, 1, count + 1)
    for axes, (horizon, view) in zip(panels, cells, strict=True):
        rows = table[(table["view"] == view) & (table["horizon"] == horizon)]
        axes.set_title(TITLES[view].capitalize() if horizon == horizons[0] else "")
        axes.set_ylabel(after(horizon) if view == views[0] else "")
        axes.set_xlabel("rank" if horizon == horizons[-1] else "")
        axes.set(xlim=(0, 1), xticks=[0, 0.5, 1])
        axes.grid(False)
        if rows.empty:
            axes.set(yticks=[], frame_on=False)
            axes.tick_params(bottom=False)
            continue
        share, margin = (count * rows[name].to_numpy() for name in ("share", "margin"))
        colors = np.where(rows["outside"], OUTSIDE, "#51708f").tolist()
        axes.bar(edges[:-1] + 0.5 / count, share, 0.7 / count, color=colors, zorder=2)
        if not np.isnan(margin).any():
            axes.stairs(1 + margin, edges, baseline=1 - margin, fill=True, color="0.86", zorder=1)
        axes.axhline(1, color=figures.INK, lw=0.7, zorder=4)
        axes.set_ylim(0, 1.08 * max(2, share.max(), 1 + np.nan_to_num(margin).max()))
    return figure
