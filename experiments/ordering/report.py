"""The report of the ordering study: the index under each order, and their correlations."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.experiments.common.panels import conclude, kind_of_shocks, sections
from pvar.experiments.ordering.scores import agreement, correlations, medians
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

LIMITS = (
    "The index is the percent of the variance of forecast errors that comes from other countries, "
    "with shocks of one standard deviation.",
    "Only whole groups of countries change places. Other orders may differ by more.",
)


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "Order of the countries"):
        totals = result["totals"]
        agreed = agreement(totals)
        conclude(page, result, *_finding(agreed, len(result["orders"])))
        page.limits([kind_of_shocks(result.settings), *LIMITS], [result])
        page.table(
            f"ordering_agreement{suffix}",
            agreed.rename(columns=lambda name: name.replace("_", " ")),
            "Correlations over time between the spillover indices of two orders, and the largest "
            "gap between two orders at one date, in points. The seed columns compare order 1 with "
            "itself under another seed: that much is sampling noise.",
        )
        page.csv(f"ordering_index{suffix}", totals)
        page.csv(f"ordering_fits{suffix}", result["records"])
        for horizon in totals["horizon"].unique():
            name, index = f"h{horizon}{suffix}", medians(totals, horizon)
            matrix = correlations(index.drop(columns=0))
            caption = f"The index at horizon {horizon} under each order, and their correlations."
            page.figure(f"ordering_{name}", _figure(index, matrix), caption)
            fold = f"The correlations at horizon {horizon} as a table"
            page.table(f"ordering_correlations_{name}", matrix, fold=fold)
        orders = pd.DataFrame(result["orders"]).rename(index=lambda row: row + 1)
        orders = orders.rename(columns=lambda place: f"place {place + 1}").rename_axis("order")
        page.table(f"ordering_orders{suffix}", orders, fold="The orders")
        members = {group: ", ".join(countries) for group, countries in result["groups"].items()}
        groups = pd.Series(members, name="countries").rename_axis("group").to_frame()
        page.table(f"ordering_groups{suffix}", groups, fold="The groups")


def _finding(agreed: pd.DataFrame, orders: int) -> Iterator[str]:
    for horizon, row in agreed.iterrows():
        yield (
            f"At horizon {horizon}, {orders} orders of the countries give spillover indices up to "
            f"{row['largest_gap']:.1f} points apart, where another seed alone moves the index by "
            f"up to {row['seed_gap']:.1f}."
        )
        if pd.notna(lowest := row["lowest_correlation"]):
            yield f"Over time, the lowest correlation between two orders is {lowest:.2f}."


def _figure(index: pd.DataFrame, matrix: pd.DataFrame) -> Figure:
    correlated = matrix.notna().any(axis=None)
    figure, panels = figures.grid(2 if correlated else 1, 2, (5.0, 4.4))
    axes, dates = panels[0], figures.dates(index.index)
    marker = "o" if len(index) < 3 else None
    others = index.drop(columns=[0, 1]).to_numpy()
    lines = axes.plot(dates, others, color="#aab4bf", linewidth=0.8, marker=marker)
    lines[0].set_label("other orders")
    axes.plot(dates, index[1], marker=marker, label="order 1")
    axes.plot(dates, index[0], "--", marker=marker, label="order 1, another seed")
    axes.set_ylabel("percent from other countries")
    figures.date_axis(axes)
    figures.legend(figure, axes)
    if correlated:
        figures.heatmap(panels[1], matrix, "correlation", limit=1)
        # The differences of interest lie just below one.
        panels[1].images[0].set_clim(float(np.nanmin(matrix.to_numpy(), initial=0.99)), 1)
    return figure
