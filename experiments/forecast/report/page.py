"""The report of a forecast race."""

import re
from collections.abc import Sequence
from contextlib import nullcontext

import pandas as pd

from pvar.common.errors import listing
from pvar.experiments.forecast.metrics import available_metrics
from pvar.experiments.forecast.report import additions, leaderboard
from pvar.experiments.forecast.report import blocks as forecast_blocks
from pvar.experiments.forecast.report import figures as forecast_figures
from pvar.experiments.forecast.report import finding as forecast_finding
from pvar.experiments.forecast.report import summary as forecast_summary
from pvar.experiments.forecast.report import tables as forecast_tables
from pvar.experiments.forecast.report import verdicts as forecast_verdicts
from pvar.experiments.forecast.report.board import Board
from pvar.experiments.forecast.report.race import PublishedRace, Race, latest_with
from pvar.experiments.forecast.report.tables import HEADINGS
from pvar.harness.records.labels import data_names
from pvar.harness.records.results import Result
from pvar.harness.report.page import Page
from pvar.harness.report.tables import csv_text


def write(results: Sequence[Result], page: Page, paper: PublishedRace) -> None:
    """Add the leaderboard, and a race for each data set, the latest first."""
    names = data_names(results)
    by_data: dict[str, list[Result]] = {}
    for result in reversed(results):
        by_data.setdefault(names[result.data_hash], []).insert(0, result)
    metrics, problems = available_metrics(latest_with(results, "metrics").settings["metrics"])
    for problem in problems:
        page.warn(problem)
    asked = latest_with(results, "benchmark").settings["benchmark"]
    races = {
        name: Race(jobs, paper, f"_{name}" if earlier else "", metrics, asked)
        for earlier, (name, jobs) in enumerate(by_data.items())
    }
    scored = {name: races[name] for name in sorted(races) if races[name].models}
    failed = [job for job in page.failed if job.study == results[0].study]
    board = Board(scored, failed) if scored else None
    leads = board is not None and len(races) > 1 and len(board.rows) > 1
    if board is not None and leads:
        leaderboard.write(board, page)
        page.csv("leaderboard", board.table)
        page.section("Each data set")
    for name, race in races.items():
        title = f"Forecast accuracy on {name}" if len(races) > 1 else "Forecast accuracy"
        if leads:
            page.appendices |= {job.folder.name: title for job in race.results}
        with page.placed(race.results) if leads else nullcontext():
            page.section(title)
            if race.models:
                _write_race(race, page, None if leads else board)
            else:
                page.warn(" ".join(race.notes))
    if board is not None and not leads:
        page.csv("leaderboard", board.table)


def _write_race(race: Race, page: Page, board: Board | None) -> None:
    cells = forecast_tables.all_cells(race)
    equal = pd.DataFrame(cells.loc["equal"])
    whole = pd.DataFrame(equal.loc["all"])
    _introduce(race, page, whole, board)
    if race.rivals:
        _comparison(race, page, cells, equal)
    _levels(race, page, equal)
    if race.rivals and race.plain:
        forecast_verdicts.plain_rivals(race, page, whole)
    if race.rivals:
        forecast_verdicts.confidence_set(race, page)
    additions.metrics(race, page, whole)
    additions.pools(race, page)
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


def _introduce(race: Race, page: Page, cells: pd.DataFrame, board: Board | None) -> None:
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
    if board is not None and len(board.rows) > 1:
        leaderboard.table(board, page)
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
    for horizon in dict.fromkeys([race.horizons[0], race.horizons[-1]]):
        page.figure(
            f"forecast_pit{f'_h{horizon}' * (horizon != race.horizons[0])}{race.suffix}",
            forecast_figures.pit_histograms(race, horizon),
            f"Where the outcomes fell in the predictive distributions at horizon {horizon}. Flat "
            "is calibrated, and then each bar ends in the grey band nine times in ten. A U shape "
            "means forecast bands that are too narrow, and a hump bands that are too wide.",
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
