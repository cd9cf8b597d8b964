"""The report of a scenario: the conditional forecast against the baseline."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from pvar.charts import views
from pvar.dgp.names import choice
from pvar.dgp.names.labels import labels_of
from pvar.experiments.common.briefing.report import page as briefing
from pvar.experiments.common.panels import batches, conclude, cuts, peak_rows, sections
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

CHARTS = 16
LARGEST_SHOWN = 20
FIXED_TOLD = 3
ANY_CAUSE = (
    "The scenario says what to expect if the fixed values come true, whatever brings them about. "
    "It is not the effect of a policy."
)
LIMIT = (
    "Values are in each series' own units. The bands take the model as given, and the fixed "
    "values do not change its coefficients."
)
EFFECT = (
    "The effect need not equal scenario less baseline. Each simulated path has a twin in the "
    "baseline with the same coefficients and random numbers, and the effect is the median "
    "difference between twins. The scenario and baseline columns are medians taken separately, "
    "and a difference of medians is not the median of the differences. With few paths it is "
    "also much noisier, so read the effect."
)
RANGED = "With ranges among the conditions, the effect is the difference of the medians."


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "Scenario"):
        show(result, page, suffix, ANY_CAUSE)


def show(result: Result, page: Page, suffix: str, cause: str) -> None:
    """One scenario. `cause` says what brings its fixed values about."""
    peaks = peak_rows(result["summary"], "effect", result["deviations"])
    shown = ["date", "baseline_q50", "q50", "effect", "in deviations"]
    free = peaks.drop(result["fixed"])[shown]
    free = free.rename(columns={"baseline_q50": "baseline", "q50": "scenario"})
    free["scenario less baseline"] = free["scenario"] - free["baseline"]
    conclude(page, result, _conditions(result["conditions"]), _largest(free))
    briefing.show(result, page, suffix)
    page.limits([cause, LIMIT], [result])
    page.csv(f"scenario{suffix}", result["summary"])
    if "levels" in result:
        page.csv(f"scenario_levels{suffix}", result["levels"])
    if result["charted"] is None:
        pairs = list(peaks.index)
        fixed = [pairs.index(pair) for pair in result["fixed"]]
        places = choice.most_moved(pairs, list(peaks["in deviations"]), fixed, CHARTS)
        charts = [("", [pairs[place] for place in places])]
        caption = (
            "The fixed series, then each variable where it moves most. The setting charts "
            "picks others."
        )
    else:
        charts, caption = list(batches(result["charted"])), "Chosen series."
    for number, (title, batch) in enumerate(charts):
        name = "_".join(filter(None, ["scenario", title])) + suffix
        text = f"Medians and 68% bands. {caption}"
        page.figure(name, _fans(result, batch), text, title if number else None)
    if len(free):
        page.table(
            f"scenario_effects{suffix}",
            free.head(LARGEST_SHOWN),
            "The largest effects, each at its peak, also in standard deviations of the series. "
            + (EFFECT if {"lower", "upper"}.isdisjoint(result["conditions"]) else RANGED),
        )
    page.table(f"scenario_conditions{suffix}", result["conditions"], fold="The conditions")


def _conditions(conditions: pd.DataFrame) -> str:
    """What is fixed, and how far from the baseline: the size of the scenario."""
    told = []
    table = conditions.reindex(columns=conditions.columns.union(["lower", "upper"]))
    for (name, ranged), rows in table.groupby(["series", table["level"].isna()], sort=False):
        dates = rows.sort_values("horizon")["date"]
        when = f"in {dates.iloc[0]}"
        if len(dates) > 1:
            when = f"in {len(dates)} periods from {dates.iloc[0]} to {dates.iloc[-1]}"
        told.append(f"{name} {_range(rows) if ranged else _gap(rows)} {when}")
    more = f", and fixes {len(told) - FIXED_TOLD} more series" * (len(told) > FIXED_TOLD)
    return f"The scenario holds {'; '.join(told[:FIXED_TOLD])}{more}."


def _gap(rows: pd.DataFrame) -> str:
    gaps = rows["level"] - rows["baseline"]
    average = "" if np.allclose(gaps, gaps.mean()) else " on average"
    side = "below" if gaps.mean() < 0 else "above"
    return f"{side} its baseline by {abs(gaps.mean()):.3g}{average}"


def _range(rows: pd.DataFrame) -> str:
    low, high = rows["lower"].min(skipna=False), rows["upper"].max(skipna=False)
    bounds = [f"{side} {at:.4g}" for side, at in (("above", low), ("below", high)) if pd.notna(at)]
    return " and ".join(bounds) or "within ranges"


def _largest(free: pd.DataFrame) -> str:
    moved = free[free["in deviations"].abs() > 1e-9].head(2).reset_index().to_dict("records")
    told = [
        f"{row['country']}.{row['variable']} ({row['effect']:+.3g} in {row['date']})"
        for row in moved
    ]
    if not told:
        return "No other series moves."
    return f"Relative to their usual variation, that moves {' and '.join(told)} most."


def _fans(result: Result, series: list[tuple[str, str]]) -> Figure:
    rows, pairs = result["summary"], zip(labels_of(series), series, strict=True)
    titles = [label + " (fixed)" * (pair in result["fixed"]) for label, pair in pairs]
    fans = {"baseline": cuts(rows, series, "baseline_"), "scenario": cuts(rows, series)}
    return views.forecasts(titles, result["history"][series], result["future"], fans)
