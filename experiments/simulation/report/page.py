"""The simulation study's report."""

import numpy as np
import pandas as pd

from pvar.experiments.simulation.report import figures as simulation_figures
from pvar.experiments.simulation.report import finding as simulation_finding
from pvar.experiments.simulation.report import links as simulation_links
from pvar.experiments.simulation.report import sweeps, tables
from pvar.experiments.simulation.report.tables import MethodScores
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page

MOST_OPEN_ROWS = 12
BLOCKS = ("domestic", "foreign")
ACCURACY = {"mae_ratio_domestic": "domestic", "mae_ratio_all": "all"}
DISTANCES = {
    f"{metric}_{block}": f"{heading}, {block}"
    for block in BLOCKS
    for metric, heading in (
        ("mean_distance", "gap in means"),
        ("deviation_ratio", "ratio of deviations"),
        ("wasserstein", "Wasserstein"),
    )
} | {"sigma_ratio": "ratio of σ"}
COVERAGE = {
    f"coverage_{level}_{block}": f"{level}%, {block}" for block in BLOCKS for level in (68, 90)
}
SAMPLING = {
    "ess": "effective draws",
    "ess_per_second": "effective draws a second",
    "converged_share": "share converged",
    "fallback_share": "share fallen back",
}
TERMS = (
    "Each replication draws a panel from a design whose truth is known, and fits it. The reference "
    "is the same model fitted by exact Markov chain Monte Carlo (MCMC), which is slow but makes no "
    "approximation. Domestic coefficients are on a country's own lags; the rest are foreign."
)
SYMBOLS = (
    "The design named paper is that of Feldkircher, Huber, Koop and Pfarrhofer, “Approximate "
    "Bayesian inference and forecasting in huge-dimensional multi-country VARs”. In it, σε is the "
    "standard deviation of the shocks, and σβ that of the coefficients around their common values."
)
WHY_NOT_AS_PUBLISHED = (
    "The published ratios rise to 1.99 as σε falls, and pvar's do not. The likely cause is units. "
    "The paper's printed update of the error variance adds the constant 0.02 to it, which swamps a "
    "true variance of σε² and shrinks every coefficient too far. pvar standardises the data, and "
    "adds no such constant. Adding it to the exact sampler brings back the rise, but more steeply "
    "than published; a tenth of it gives about the published corner. The published fall along a "
    "row, as σβ grows, has not been reproduced. The manual's page on simulation has the figures."
)


def write(results: list[Result], page: Page) -> None:
    found = tables.entries(results)
    page.section("The simulation study")
    for text in simulation_finding.findings(found):
        page.finding(text)
    page.limits(simulation_finding.limits(found))
    page.text(TERMS)
    sweeps.write(found, page)
    simulation_links.write(found, page)
    if compared := [entry for entry in found if "mae_ratio_all" in entry.scores]:
        _accuracy(found, page)
    _posteriors(found, page)
    _time(found, compared, page)
    metrics = dict.fromkeys(str(name) for entry in found for name in entry.scores)
    everything = tables.means(found, {name: name for name in metrics}, errors=True)
    page.csv("simulation_metrics", everything.reset_index())


def _detail(page: Page, name: str, table: pd.DataFrame, caption: str, digits: int = 3) -> None:
    if not table.empty:
        fold = f"Table: {name}" if len(table) > MOST_OPEN_ROWS else None
        page.table(f"simulation_{name}", table, caption, digits, fold=fold)


def _accuracy(found: list[MethodScores], page: Page) -> None:
    page.section(
        "Accuracy against exact MCMC",
        "Each figure is the mean absolute error (MAE) of a method's posterior medians, divided by "
        "that of exact MCMC on the same panel, and averaged over replications. Below 1 is better "
        "than exact. A second chain with another seed shows what sampling noise alone does.",
    )
    if any("σ" in entry.design for entry in found) or tables.beside_published(found).size:
        page.text(SYMBOLS)
    published = tables.beside_published(found)
    if not published.empty:
        caption = "MAE ratios beside those that the paper publishes for 100 replications."
        page.table("simulation_paper", published, caption)
        page.text(WHY_NOT_AS_PUBLISHED)
    accuracy = tables.means(found, ACCURACY, errors=True)
    page.table(
        "simulation_accuracy", accuracy, "MAE ratios, with Monte Carlo standard errors (s.e.)."
    )


def _posteriors(found: list[MethodScores], page: Page) -> None:
    page.section("The coefficients' posteriors")
    _detail(
        page,
        "distances",
        tables.means(found, DISTANCES),
        "Marginal posteriors against the exact ones. The Wasserstein distance is the mean gap "
        "between their quantiles. Gaps and distances are in standard deviations of the exact "
        "posterior; ratios are geometric means. Deviations are the coefficients' standard "
        "deviations, and σ is that of an equation's error.",
    )
    _detail(
        page,
        "coverage",
        tables.means(found, COVERAGE),
        "How often central intervals hold the truth. The truth is not drawn from the prior, so "
        "even exact intervals miss their level: read each method against the reference.",
    )
    _densities([entry for entry in found if entry.result["shown"]], page)
    _detail(
        page,
        "designs",
        tables.designs(found),
        "The designs. A largest root near 1 means persistent data. Unstable draws are drawn again.",
    )


def _time(found: list[MethodScores], compared: list[MethodScores], page: Page) -> None:
    page.section("Time", "Every fit here runs on one core, after compilation.")
    metrics = dict.fromkeys(str(name) for entry in found for name in entry.scores)
    stages = {name: _stage_heading(name) for name in metrics if name.startswith("seconds_")}
    timed = [entry for entry in found if entry.part != "floor"]
    seconds = tables.means(timed, {"fit_seconds": "whole fit", **stages})
    _detail(page, "time", seconds, "Seconds by stage.")
    sampling = tables.means(timed, SAMPLING)
    _detail(page, "sampling", sampling, "Effective draws are the median equation's.", 2)
    if compared:
        page.figure(
            "simulation_accuracy_time",
            simulation_figures.accuracy_against_time(compared),
            "A point per design, with two Monte Carlo standard errors either way.",
        )


def _stage_heading(metric: str) -> str:
    # In these tables, a design is a kind of data.
    return "set-up" if metric == "seconds_design" else metric.removeprefix("seconds_")


def _densities(found: list[MethodScores], page: Page) -> None:
    """One figure per kind of data, for its last design: in the paper's grid, the one it shows."""
    last = {entry.result.data: entry.design for entry in found}
    for number, (data, design) in enumerate(last.items()):
        rivals = [entry for entry in found if entry.design == design and entry.part == "scores"]
        first = rivals[0].result["shown"]["reference"]
        same_panel = [
            entry
            for entry in rivals
            if np.array_equal(entry.result["shown"]["reference"]["draws"], first["draws"])
        ]
        page.figure(
            f"simulation_densities_{data}",
            simulation_figures.density_grid(same_panel),
            f"Marginal posteriors of the first domestic coefficients in one replication of "
            f"{design}. The vertical line is the truth.",
            fold=f"Densities: {design}" if number else None,
        )
