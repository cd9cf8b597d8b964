"""The report of a fit: its finding, fan charts, a search box, the links and the diagnostics."""

from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from pvar.charts import views
from pvar.common.errors import counted
from pvar.dgp.calendar.periods import date_text
from pvar.dgp.names.labels import Pair, labels_of
from pvar.experiments.common.briefing.report import page as briefing
from pvar.experiments.common.panels import (
    conclude,
    cuts,
    decimals,
    is_simulated,
    sections,
    with_band,
)
from pvar.experiments.fit.report import lookup
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.report.tables import cell

CHARTS_PER_FIGURE = 16
WORST_SHOWN = 10
LIMITS = (
    "Below the briefing, forecasts are in the units of the panel, after any transformation. The "
    "bands cover future shocks and, in a Bayesian fit, uncertain coefficients. They do not cover a "
    "wrong model or a break with the past.",
)
ORDERED = (
    "The map of links depends on the order of the countries: within a period, links run only "
    "from earlier countries to later ones. It does not show who leads whom."
)


def write(results: list[Result], page: Page) -> None:
    """The latest fit comes first and gets the plain file names. Others get their label added."""
    for result, suffix in sections(results, page, "Fit"):
        conclude(page, result, _outcome(result), _first_forecast(result))
        briefing.show(result, page, suffix)
        _overview(result, page)
        in_levels = (
            f"forecast_levels{suffix}.csv has the forecasts with the transformations undone."
        )
        page.limits([*LIMITS, *[in_levels] * ("levels" in result)], [result])
        _fans(result, page, suffix)
        page.widget(Path(__file__).with_name("lookup.html"), content=lookup.content(result))
        if "posterior" in result.outputs:
            page.file(f"posterior{suffix}", result.out / result.outputs["posterior"])
        page.csv(f"forecast{suffix}", result["forecast"])
        if "levels" in result:
            page.csv(f"forecast_levels{suffix}", result["levels"])
        page.csv(f"diagnostics{suffix}", result["diagnostics"])
        _links(result, page, suffix)
        _diagnostics(result["diagnostics"], page, suffix)


def charted(result: Result) -> list[Pair]:
    """The series that get a fan chart. Version 0.1 stored the history of these alone."""
    return list(result.values.get("charted", result["history"].columns))


def fans(result: Result, series: list[Pair], columns: int | None = None) -> Figure:
    forecast = {"forecast": cuts(result["forecast"], series)}
    history = result["history"][series]
    figure = views.forecasts(labels_of(series), history, result["future"], forecast, None, columns)
    if is_simulated(result):
        figure.suptitle("Simulated data", y=0.995, fontsize="medium")
    return figures.with_fixed_margins(figure)


def _outcome(result: Result) -> str:
    diagnostics = result["diagnostics"]
    verdict = "every equation converged"
    if failed := (~diagnostics["converged"]).sum():
        verdict = f"{failed} of its equations did not converge"
    elif "rhat" in diagnostics and (slow := (diagnostics["rhat"] > 1.1).sum()):
        verdict += f", though the sampler needs more draws in {slow}"
    return (
        f"{result.estimator} was fitted to {counted(len(diagnostics), 'series')} of "
        f"{counted(len(result['links']), 'country')}, and {verdict}."
    )


def _first_forecast(result: Result) -> str:
    if not (series := charted(result)[:1]):
        return ""
    _, low, median, high, _ = cuts(result["forecast"], series)[:, -1, 0]
    last = result["history"][series[0]].iloc[-1]
    return (
        f"It expects {labels_of(series)[0]} to go from "
        f"{cell(last, max(0, decimals(high - low) - 1))} in {date_text(result['dates'][-1])} to "
        f"{with_band(median, low, high)} in {date_text(result['future'][-1])}."
    )


def _overview(result: Result, page: Page) -> None:
    diagnostics, dates = result["diagnostics"], result["dates"]
    facts: dict[str, object] = {
        "Series": len(diagnostics),
        "Countries": len(result["links"]),
        "Sample": f"{date_text(dates[0])} to {date_text(dates[-1])}",
        "Converged": f"{diagnostics['converged'].sum()} of {len(diagnostics)}",
        "Fell back": int(diagnostics["fallback"].sum()),
    }
    if "fit_seconds" in result.metrics:
        facts["Fitted in"] = f"{result.metrics['fit_seconds']:.1f} s"
    page.facts(facts)


def _fans(result: Result, page: Page, suffix: str) -> None:
    series = charted(result)
    for start in range(0, len(series), CHARTS_PER_FIGURE):
        batch = series[start : start + CHARTS_PER_FIGURE]
        caption = (
            "Recent data and the median forecast, with 68% and 90% bands. The setting charts "
            f"chooses the series; forecast{suffix}.csv holds them all."
        )
        fold = f"{'.'.join(batch[0])} to {'.'.join(batch[-1])}" if start else None
        name = f"fans{suffix}" + (f"_{start}" if start else "")
        page.figure(name, fans(result, batch), caption, fold)


def _has_factors(result: Result) -> bool:
    return result.values.get("covariance") == "factor"


def _map_is_ordered(result: Result) -> bool:
    linked = bool((result["links"] > 0).any(axis=None))
    return linked and result.values.get("triangular", True) and not _has_factors(result)


def _links(result: Result, page: Page, suffix: str) -> None:
    links = result["links"]
    if len(links) < 2:
        return
    if not (links > 0).any(axis=None):
        page.text("This model has no links between countries.")
        return
    terms, order = "standardised coefficients, current and lagged", ""
    if _has_factors(result):
        terms = "correlations of the errors and standardised coefficients on lags"
        order = "It does not depend on the order of the countries."
    elif _map_is_ordered(result):
        order = ORDERED
    caption = (
        "Direct links from the column's country to the row's: the root of the sum of squared "
        f"{terms}, per equation of the receiver. {order}"
    )
    figure = views.link_map(links, "link strength")
    if _map_is_ordered(result):
        figure.suptitle("Links, under this order of the countries")
    page.figure(f"links{suffix}", figure, caption.strip())
    page.table(f"links{suffix}", links, "Link strength.", fold="The links as a table")


def _diagnostics(diagnostics: pd.DataFrame, page: Page, suffix: str) -> None:
    keys = {"converged": True, "fallback": False, "rhat": False}
    keys = {name: rising for name, rising in keys.items() if name in diagnostics}
    worst = diagnostics.sort_values(list(keys), ascending=list(keys.values())).head(WORST_SHOWN)
    caption = (
        "Equations that did not converge or fell back come first, then the highest R-hat (rhat), "
        "which is near 1 for a sampler that has settled. ess is the effective number of draws, "
        "and sigma the standard deviation of the equation's own shock."
    )
    page.table(
        f"worst_equations{suffix}",
        worst.dropna(axis="columns", how="all"),
        caption,
        fold="The least settled equations",
    )
