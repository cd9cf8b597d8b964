"""The report of the structural study: what defines the shocks, what they do, and what they did."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pvar.charts import views
from pvar.common.errors import counted, listing
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.names.labels import Pair, labels_of
from pvar.estimators.structural import plots as structural
from pvar.experiments.common.panels import batches, conclude, cuts, peak_rows, sections, with_band
from pvar.experiments.responses.report import (
    MOST_ACROSS,
    MOST_SHOCKS,
    READING,
    SHOCKS_TOLD,
    in_what,
)
from pvar.experiments.scenario import report as scenario
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

VARIABLES_ACROSS = 3
QUANTILES = [f"q{100 * level:02g}" for level in views.LEVELS]
BANDED = 4
COMPARED = ("draws", "effective_draws", "acceptance_rate", "first_stage_f", "robust_f")


def write(results: list[Result], page: Page) -> None:
    if len(results) > 1:
        _compare(results, page)
    for result, suffix in sections(results, page, "Structural shocks"):
        shocks = list(result["defining"])
        told = [_effect(result, shock) for shock in shocks[:SHOCKS_TOLD]]
        conclude(page, result, *told, *_strength(result))
        page.limits(_limits(result), [result])
        caption = (
            "The series that define each shock: the median effect of one standard deviation on "
            "impact, and the shock's percentage of the variance of the one-step forecast error."
        )
        page.table(f"structural_restrictions{suffix}", result["restrictions"], caption)
        for name in ("responses", "variance_shares", "shock_series"):
            page.csv(f"structural_{name}{suffix}", result[name])
        page.csv(f"structural_history{suffix}", result["decomposition"])
        if len(shocks) > MOST_SHOCKS:
            page.note(f"The first {MOST_SHOCKS} shocks are drawn. The CSV files have them all.")
        for shock in shocks[:MOST_SHOCKS]:
            _responses(result, shock, page, suffix)
        _history(result, result["decomposition"], page, f"structural_history{suffix}")
        if "recent" in result:
            _history(result, result["recent"], page, f"structural_history_recent{suffix}")
        if "contributions" in result:
            _contributions(result, shocks[:BANDED], page, f"structural_contributions{suffix}")
        _shares_and_shocks(result, shocks[:MOST_SHOCKS], page, suffix)
        if "conditions" in result:
            page.section(f"Scenario, delivered by {listing(shocks)}: {result.label}")
            limit = f"Only these shocks adjust to meet the fixed values: {listing(shocks)}."
            scenario.show(result, page, suffix, limit)


def _compare(results: list[Result], page: Page) -> None:
    tables = [
        result["restrictions"].assign(**{k: v for k, v in result.metrics.items() if k in COMPARED})
        for result in results
    ]
    table = pd.concat(tables, keys=[result.label for result in results], names=["run"])
    page.section("Structural shocks")
    low, high = table["variance_share"].agg(["min", "max"])
    page.finding(
        f"Across {len(results)} runs, the shocks explain from {low:.1f}% to {high:.1f}% of the "
        "one-step variance of the series that define them."
    )
    page.table("structural_runs", table, "Each run's shocks, and how well they are identified.")


def _effect(result: Result, shock: str) -> str:
    rows, own = result["responses"], result["defining"][shock][0]
    rows = rows[rows["shock"] == shock]
    _, low, median, high, _ = cuts(rows, [own])[:, 0, 0]
    text = f"The shock {shock} moves {'.'.join(own)} by {with_band(median, low, high)} on impact."
    peaks = peak_rows(rows, "q50", result["deviations"]).reset_index()
    abroad = peaks[(peaks["country"] != own[0]) & (peaks["in deviations"].abs() > 1e-9)]
    for row in abroad.head(1).to_dict("records"):
        when = f"after {counted(row['horizon'], 'period')}" if row["horizon"] else "on impact"
        size = with_band(row["q50"], row["q16"], row["q84"])
        text += f" Elsewhere it moves {row['country']}.{row['variable']} most, by {size} {when}."
    return text


def _strength(result: Result) -> Iterator[str]:
    metrics = result.metrics
    if "acceptance_rate" in metrics:
        yield f"{100 * metrics['acceptance_rate']:.3g}% of the rotations obey the restrictions."
    if "first_stage_f" in metrics:
        which = "weakest " * any(name.startswith("first_stage_f/") for name in metrics)
        yield (
            f"The {which}instrument's first-stage F is {metrics['first_stage_f']:.1f} (robust "
            f"{metrics['robust_f']:.1f}) over {metrics['instrument_periods']:.0f} periods."
        )


def _limits(result: Result) -> list[str]:
    draws, size = int(result.metrics["draws"]), result.settings["size"]
    scaled = "one standard deviation"
    if size is not None:
        ((series, amount),) = (
            size.items() if isinstance(size, dict) else [("its first series", size)]
        )
        scaled = f"{amount:g} in {series}"
    worth = result.metrics.get("effective_draws", draws)
    return [
        result["assumptions"],
        f"Each shock has the size of {scaled}. {in_what(result)}",
        "The largest of many responses is partly luck.",
        f"The bands come from {draws:,} draws ({worth:,.0f} effective), given the model."
        if draws > 1
        else "There is one draw, so the bands have no width.",
    ]


def _responses(result: Result, shock: str, page: Page, suffix: str) -> None:
    rows = result["responses"][result["responses"]["shock"] == shock]

    def draw(name: str, series: list[Pair], caption: str, fold: str | None = None) -> None:
        figure = views.responses(labels_of(series), cuts(rows, series))
        page.figure(f"structural_{shock}_{name}{suffix}", figure, caption, fold)

    title = f"Responses to the shock {shock}"
    if result["charted"]:
        for number, (name, batch) in enumerate(batches(result["charted"])):
            draw(name, batch, f"{title}: {name}. {READING}", f"{title}: {name}" if number else None)
        return
    draw("responses", result["focus"], f"{title}. {READING}")
    variables = list(dict.fromkeys(variable for _, variable in result["defining"][shock]))
    for number, variable in enumerate(variables[:VARIABLES_ACROSS]):
        across = [pair for pair in result["deviations"].index if pair[1] == variable]
        if not set(across) <= set(result["focus"]):
            caption = f"{title}: {variable} across countries"
            draw(
                f"{variable}_across",
                across[:MOST_ACROSS],
                f"{caption}.",
                caption if number else None,
            )


def _history(result: Result, table: pd.DataFrame, page: Page, name: str) -> None:
    labels, names = _labels(result), list(table.index.unique("component"))
    parts = table[labels].to_numpy().reshape(len(names), -1, len(labels))
    dates = result["dates"][-parts.shape[1] :]
    caption = (
        f"What the shocks since {date_text(dates[0])} have contributed to each series. The line is "
        "their sum: the data less the deterministic terms and the initial conditions."
    )
    page.figure(name, structural.history(labels, dates, parts, names), caption)


def _contributions(result: Result, shocks: list[str], page: Page, name: str) -> None:
    rows, labels = result["contributions"], _labels(result)[:BANDED]
    page.csv(name, rows)
    shown = rows[rows["component"].isin(shocks) & rows["series"].isin(labels)]
    levels = shown[QUANTILES].to_numpy().T.reshape(len(QUANTILES), len(shocks), -1, len(labels))
    dates = result["dates"][-levels.shape[2] :]
    caption = (
        f"What each shock since {date_text(dates[0])} has contributed, with the uncertainty of the "
        "shocks and the coefficients. The CSV file has more series."
    )
    page.figure(name, structural.contributions(labels, dates, levels, shocks), caption)


def _shares_and_shocks(result: Result, shocks: list[str], page: Page, suffix: str) -> None:
    labels, rows = _labels(result), result["variance_shares"]
    means = rows.pivot_table("mean", ["shock", "horizon"], "series", sort=False, dropna=False)
    names = list(means.index.unique("shock"))
    parts = means[labels].to_numpy().reshape(len(names), -1, len(labels))
    caption = "The shocks' mean shares in the variance of forecast errors."
    page.figure(f"structural_shares{suffix}", structural.shares(labels, parts, names), caption)
    rows = result["shock_series"]
    levels = np.stack([rows.loc[rows["shock"] == name, QUANTILES].T for name in shocks], axis=-1)
    figure = structural.shocks(shocks, result["dates"][-levels.shape[1] :], levels)
    caption = "The shocks in standard deviations: medians and 68% bands."
    page.figure(f"structural_shocks{suffix}", figure, caption, "The shocks over time")


def _labels(result: Result) -> list[str]:
    pairs = list(result["deviations"].index)
    labels = dict(zip(pairs, labels_of(pairs), strict=True))
    return [labels[pair] for pair in result["focus"]]
