"""The report of a forecast race."""

import re
from collections.abc import Sequence

import pandas as pd

from pvar.common.errors import listing
from pvar.experiments.forecast.report import blocks as forecast_blocks
from pvar.experiments.forecast.report import figures as forecast_figures
from pvar.experiments.forecast.report import finding as forecast_finding
from pvar.experiments.forecast.report import summary as forecast_summary
from pvar.experiments.forecast.report import tables as forecast_tables
from pvar.experiments.forecast.report import verdicts as forecast_verdicts
from pvar.experiments.forecast.report.race import PublishedRace, Race
from pvar.experiments.forecast.report.tables import HEADINGS
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.report.tables import csv_text


def write(results: Sequence[Result], page: Page, paper: PublishedRace) -> None:
    """Add a race for each data set, the latest first: scores on different data do not compare."""
    by_data: dict[str | None, list[Result]] = {}
    for result in reversed(results):
        by_data.setdefault(result.data_hash, []).insert(0, result)
    for earlier, (digest, jobs) in enumerate(by_data.items()):
        several = len(by_data) > 1
        race = Race(jobs, paper, f"_{str(digest)[:6]}" if earlier else "")
        title = f" on data={jobs[-1].data} ({str(digest)[:6]})" if several else ""
        page.section(f"Forecast accuracy{title}")
        if race.models:
            _write_race(race, page)
        else:
            page.warn(" ".join(race.notes))


def _write_race(race: Race, page: Page) -> None:
    cells = forecast_tables.all_cells(race)
    equal = pd.DataFrame(cells.loc["equal"])
    whole = pd.DataFrame(equal.loc["all"])
    _introduce(race, page, whole)
    if race.rivals:
        _comparison(race, page, cells, equal)
    _levels(race, page, equal)
    if race.rivals and race.plain:
        forecast_verdicts.plain_rivals(race, page, whole)
    if race.rivals:
        forecast_verdicts.confidence_set(race, page)
    _calibration(race, page, equal)
    forecast_verdicts.joint_forecasts(race, page)
    forecast_summary.write(race, page)
    if race.rivals:
        _heatmaps(race, page)
    forecast_blocks.write(race, page)
    _timing(race, page)
    page.csv(f"forecast_cells{race.suffix}", cells)
    page.csv(f"forecast_countries{race.suffix}", forecast_tables.by_country(race))
    page.csv(f"forecast_origins{race.suffix}", forecast_tables.origins(race))
    page.csv(f"forecasts{race.suffix}", forecast_tables.forecasts(race))


def _introduce(race: Race, page: Page, cells: pd.DataFrame) -> None:
    page.finding(forecast_finding.finding(race, cells))
    page.limits(forecast_finding.limits(race, cells))
    for note in race.notes:
        page.warn(note)
    origins = race.scores["origin"].values
    facts = {
        "Models": len(race.models),
        "Origins": len(origins),
        "First origin": race.date(origins[0]),
        "Last origin": race.date(origins[-1]),
        "Series scored": race.scores.sizes["series"],
    }
    page.facts(facts | ({"Benchmark": race.benchmark.label} if race.rivals else {}))
    page.text(forecast_finding.TERMS)
    if race.scores.sizes["horizon"] > 1:
        what = "in standard deviations"
        if race.rivals:
            what = f"as a ratio to that of {race.benchmark.label}"
        figure = forecast_figures.by_horizon(race)
        page.figure(f"forecast_horizons{race.suffix}", figure, f"CRPS at every horizon, {what}.")
    shown = forecast_figures.MOST_TARGETS
    if len(race.targets) > shown:
        page.text(f"The figures leave out {listing(race.targets[shown:])}. The tables have all.")


def _comparison(race: Race, page: Page, cells: pd.DataFrame, equal: pd.DataFrame) -> None:
    benchmark, suffix = race.benchmark.label, race.suffix
    page.table(
        f"forecast_overall{suffix}",
        forecast_tables.headline(cells),
        f"All cells together, against {benchmark}. Ratios are geometric means over the cells, and "
        "below 1 is better. The log score gain is per forecast.",
    )
    stars = forecast_tables.stars_note(equal)
    rivals = equal[equal.index.get_level_values("model") != benchmark]
    page.table(
        f"forecast_crps_ratio{suffix}",
        forecast_tables.starred(rivals, "crps_ratio", "crps_p"),
        f"CRPS as a ratio to that of {benchmark}. {stars}",
    )
    page.table(
        f"forecast_log_score_gain{suffix}",
        forecast_tables.starred(rivals, "log_score_gain", "log_score_p"),
        f"The mean log score less that of {benchmark}. {stars}",
    )
    if len(race.rivals) > 1:
        page.table(
            f"forecast_pairwise{suffix}",
            forecast_tables.pairwise(equal),
            "The row's CRPS as a ratio to the column's: the geometric mean over the cells.",
        )


def _levels(race: Race, page: Page, equal: pd.DataFrame) -> None:
    scores = equal[["mae", "rmse", "crps", "log_score"]].rename(columns=HEADINGS)
    whole = scores.loc[["all"]] if race.rivals else scores
    page.table(
        f"forecast_scores{race.suffix}",
        forecast_tables.stacked(whole),
        "Mean scores. The point forecast is the median. Countries count equally.",
    )


def _calibration(race: Race, page: Page, equal: pd.DataFrame) -> None:
    page.section("Calibration")
    page.table(
        f"forecast_coverage{race.suffix}",
        forecast_tables.stacked(equal[["cover_68", "cover_90"]].rename(columns=HEADINGS)),
        "The share of outcomes inside the central 68% and 90% bands.",
        digits=2,
    )
    page.figure(
        f"forecast_pit{race.suffix}",
        forecast_figures.pit_histograms(race),
        "Where the outcomes fell in the predictive distributions. Flat is calibrated. "
        "A U shape means bands that are too narrow, and a hump bands that are too wide.",
    )


def _timing(race: Race, page: Page) -> None:
    name, table = f"forecast_timing{race.suffix}", forecast_tables.timing(race)
    shown, text = table.dropna(axis="columns", how="all"), "Means and counts at the common origins."
    if shown.shape == table.shape:
        text += f" The paper's times are for its own code, hardware and {race.paper.series} series."
    page.section("Time and convergence", text)
    page.table(name, shown, digits=2)
    # Programs read the file, so it keeps its columns even where they are empty.
    page.files[f"tables/{name}.csv"] = csv_text(table)


def _heatmaps(race: Race, page: Page) -> None:
    page.section(
        "Across countries and over time",
        "Each country's cumulative log score less the benchmark's, by origin. Blue favours the "
        "model and red the benchmark. Grey cells have no score.",
    )
    for model in sorted(race.rivals, key=lambda model: model is not race.focus):
        benchmark = race.benchmark_for(model)
        for horizon in dict.fromkeys([race.horizons[0], race.horizons[-1]]):
            title = f"{model.label} against {benchmark.label} at horizon {horizon}"
            page.figure(
                f"forecast_cumulative_{re.sub('[ =]', '_', model.label)}_h{horizon}{race.suffix}",
                forecast_figures.cumulative_heatmaps(race, model.label, benchmark.label, horizon),
                f"{title}.",
                fold=None if model is race.focus or len(race.rivals) == 1 else title,
            )
