"""A forecast report's sections on plain rivals, the confidence set and joint forecasts."""

import math

import pandas as pd

from pvar.common.errors import listing
from pvar.experiments.forecast.report import tables
from pvar.experiments.forecast.report.race import Race
from pvar.harness.report.page import Page
from pvar.harness.scoring.significance import CONFIDENCE

JOINT_HEADINGS = {
    "average_cover_68": "68% band of the average covers",
    "average_cover_90": "90% band of the average covers",
    "average_crps": "CRPS of the average",
    "variogram": "variogram score",
}


def plain_rivals(race: Race, page: Page, cells: pd.DataFrame) -> None:
    """From the cells of all origins, with countries counting equally."""
    page.section(
        "Against the plain models",
        f"The plain models forecast each series from its own past: {listing(race.plain, 20)}. The "
        "best of them is picked in each cell with hindsight, which makes it hard to beat.",
    )
    together = tables.against_plain_overall(cells).map(tables.number)
    ratios = together.join(tables.starred(cells, "crps_plain_ratio", "crps_plain_p"))
    page.table(
        f"forecast_plain{race.suffix}",
        ratios,
        "CRPS as a ratio to that of the best plain model; below 1 is better. All cells is their "
        f"geometric mean. {tables.stars_note(cells)}",
    )
    best = cells["best_plain"].xs(race.benchmark.label).unstack("target", sort=False)
    page.table(f"forecast_best_plain{race.suffix}", best, "The best plain model in each cell.")


def confidence_set(race: Race, page: Page) -> None:
    p_values = race.confidence.dropna(axis="columns")
    if p_values.empty:
        return
    page.section(
        "Which models could be the best",
        f"The model confidence set is built to hold the truly best model {CONFIDENCE:.0%} of the "
        "time. The fewer the origins, the more models it keeps.",
    )
    confidence_table(page, f"forecast_confidence_set{race.suffix}", p_values, "the CRPS")


def confidence_table(page: Page, name: str, p_values: pd.DataFrame, score: str) -> None:
    if not (p_values := p_values.dropna(axis="columns")).empty:
        page.table(
            name,
            p_values.map(membership),
            f"Each model's p-value by {score}, rounded down, and whether it is in the model "
            f"confidence set: {1 - CONFIDENCE:.2f} or more keeps it. Cells with too few origins "
            "are left out.",
        )


def membership(p_value: float) -> str:
    """Rounded down, a p-value stays on its side of the threshold."""
    shown = math.floor(round(100 * p_value, 9)) / 100
    return f"{shown:.2f} {'in' if shown >= 1 - CONFIDENCE else 'out'}"


def joint_forecasts(race: Race, page: Page) -> None:
    lacking = [model.label for model in race.models if "joint" not in model.jobs[0]]
    marginal = [m.label for m in race.models if m.joint is None and m.label not in lacking]
    if race.joint.empty and not lacking:
        return
    page.section(
        "All countries together",
        "A model can forecast every country well and still miss that they move together. Then its "
        "bands for the average over countries are too narrow. The variogram score checks the gaps "
        "between pairs of countries, and lower is better.",
    )
    if lacking:
        page.text(f"An earlier version scored {listing(lacking)}. Run them again to see them here.")
    if marginal:
        page.text(
            f"Quantiles say nothing of joint moves, so these are absent: {listing(marginal)}."
        )
    if race.joint.empty:
        return
    scores = race.joint[list(JOINT_HEADINGS)].rename(columns=JOINT_HEADINGS)
    page.table(
        f"forecast_joint{race.suffix}",
        tables.stacked(scores),
        "Each target's plain average over countries, and its variogram score.",
    )
    if race.rivals and race.benchmark.label in scores.index:
        losses = scores.iloc[:, 2:]
        base = losses.xs(race.benchmark.label).reindex(losses.droplevel("model").index)
        page.table(
            f"forecast_joint_ratio{race.suffix}",
            tables.stacked(losses / base.to_numpy()),
            f"The two scores as ratios to those of {race.benchmark.label}; below 1 is better.",
        )
    page.csv(f"forecast_joint_cells{race.suffix}", race.joint)
