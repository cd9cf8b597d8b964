"""The report of impulse responses: fans by country, and one variable across countries."""

import pandas as pd
from matplotlib.figure import Figure

from pvar.charts import views
from pvar.common.errors import counted
from pvar.dgp.names.labels import Pair, labels_of
from pvar.experiments.common.panels import (
    batches,
    conclude,
    cuts,
    kind_of_shocks,
    peak_rows,
    sections,
    with_band,
)
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

OTHER_COUNTRIES = 3
MOST_ACROSS = 48
MOST_SHOCKS = 8
LARGEST_SHOWN = 15
SHOCKS_TOLD = 2
READING = "Posterior medians within 68% and 90% bands. The setting charts chooses the series."


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "Impulse responses"):
        shocked = list(result["shocked"].items())
        conclude(page, result, *(_finding(result, *each) for each in shocked[:SHOCKS_TOLD]))
        page.limits(_limits(result), [result])
        page.csv(f"responses{suffix}", result["responses"])
        if len(shocked) > MOST_SHOCKS:
            page.note(f"The first {MOST_SHOCKS} shocks are drawn. The CSV file has them all.")
        for shock, pair in shocked[:MOST_SHOCKS]:
            _shock(result, shock, pair, page, suffix)


def _size(result: Result, shock: str, pair: Pair) -> str:
    rows = result["responses"]
    impact = cuts(rows[rows["shock"] == shock], [pair])[2, 0, 0]
    usual = " (one standard deviation)" if result.settings["size"] is None else ""
    return f"A shock of {impact:.3g}{usual} to {shock}"


def _finding(result: Result, shock: str, pair: Pair) -> str:
    rows = result["responses"]
    peaks = peak_rows(rows[rows["shock"] == shock], "q50", result["deviations"])
    peaks = peaks[(peaks.index != pair) & (peaks["in deviations"].abs() > 1e-9)]
    home = peaks.index.get_level_values("country") == pair[0]
    moves = []
    for place, found in (("at home", peaks[home]), ("abroad", peaks[~home])):
        for row in found.head(1).reset_index().to_dict("records"):
            when = f"after {counted(row['horizon'], 'period')}" if row["horizon"] else "on impact"
            size = with_band(row["q50"], row["q16"], row["q84"])
            moves.append(f"{row['country']}.{row['variable']} most {place}, by {size} {when}")
    total = " in sum" if result.settings["cumulative"] and moves else ""
    total = ", in levels," if result.settings.get("levels") and moves else total
    return f"{_size(result, shock, pair)} moves{total} {', and '.join(moves) or 'no other series'}."


def in_what(result: Result) -> str:
    """What the responses are, and their units."""
    if result.settings.get("levels"):
        return (
            "Responses are in levels: in percent for a series that was fitted as a growth rate, "
            "and else in its own units."
        )
    kind = "Cumulated responses" if result.settings["cumulative"] else "Responses"
    return f"{kind} are in each series' own units."


def _limits(result: Result) -> list[str]:
    draws = int(result.metrics["draws"])
    return [
        kind_of_shocks(result.settings),
        f"{in_what(result)} Series are ranked by their response relative to their standard "
        "deviation in the sample, and the largest of many is partly luck.",
        f"The bands come from {draws:,} draws of the coefficients, and take the model as given."
        if draws > 1
        else "There is one draw of the coefficients, so the bands have no width.",
    ]


def _shock(result: Result, shock: str, pair: Pair, page: Page, suffix: str) -> None:
    rows = result["responses"][result["responses"]["shock"] == shock]
    everything, size = result["deviations"].index, _size(result, shock, pair)
    peaks = peak_rows(rows, "q50", result["deviations"])
    charted = result["charted"]
    if charted is None:
        strength = peaks["in deviations"].abs().groupby("country").mean().drop(pair[0])
        countries = [pair[0], *strength.nlargest(OTHER_COUNTRIES).index]
        charted = [series for name in countries for series in everything if series[0] == name]
    for number, (title, batch) in enumerate(batches(charted)):
        caption = f"{size}: {title}"
        name = f"responses_{shock}_{title}{suffix}"
        page.figure(name, _fans(rows, batch), f"{caption}. {READING}", caption if number else None)
    across = [series for series in everything if series[1] == pair[1]][:MOST_ACROSS]
    if result["charted"] is None and not set(across) <= set(charted):
        caption = f"{size}: {pair[1]} across countries."
        page.figure(f"responses_{shock}_across{suffix}", _fans(rows, across), caption)
    largest = peaks[["horizon", "q16", "q50", "q84", "in deviations"]].head(LARGEST_SHOWN)
    caption = "Each median response at its peak, also in standard deviations of the series."
    fold = f"A shock to {shock}: the largest responses"
    page.table(f"responses_{shock}_largest{suffix}", largest, caption, fold=fold)


def _fans(rows: pd.DataFrame, series: list[Pair]) -> Figure:
    return views.responses(labels_of(series), cuts(rows, series))
