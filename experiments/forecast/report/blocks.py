"""The block model in a forecast report: which countries' forecasts move together."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from pvar.common.errors import listing
from pvar.experiments.forecast.blocks import FEWEST_FORECASTS, expanding_correlation, fit_blocks
from pvar.experiments.forecast.report.race import Race
from pvar.harness.report.figures import INK, grid, heatmap
from pvar.harness.report.page import Page
from pvar.harness.scoring.race import of_target, targets_of
from pvar.harness.trials.origins import row_of

STATISTICS = ("median", "deviation")
FEWEST_COUNTRIES = 3
DEFAULT_DATES = 3
DEFAULT_TARGETS = 2


def write(race: Race, page: Page) -> None:
    """For each target, the sorted correlation matrices of the one-step forecasts at each date."""
    page.section(
        "Countries whose forecasts move together",
        f"Correlations of the one-step forecasts of {race.focus.label}, from the first forecast "
        "to the date shown, sorted into blocks of similar countries.",
    )
    one_step = race.focus.scores.sel(horizon=1)
    one_step = one_step.assign_coords(origin=one_step["origin"] + 1)
    rows = _dates(race, one_step["origin"].values, page)
    members = {}
    for target in _targets(race, page) if rows else ():
        forecasts = of_target(one_step, target)
        matrices = {
            (name, race.date(row)): expanding_correlation(
                pd.DataFrame(forecasts[name].to_pandas()), row
            )
            for name in STATISTICS
            for row in rows
        }
        fewest = min(len(matrix) for matrix in matrices.values())
        if fewest < FEWEST_COUNTRIES:
            page.text(f"{target} has forecasts for fewer than {FEWEST_COUNTRIES} countries.")
            continue
        side = 1.8 + 0.07 * min(60, max(len(matrix) for matrix in matrices.values()))
        figure, panels = grid(len(matrices), min(len(rows), 4), size=(side + 0.3, side))
        for axes, ((name, date), matrix) in zip(panels, matrices.items(), strict=True):
            members[target, name, date] = _draw(axes, matrix, race.option("blocks"))
            axes.set_title(f"{target}: {name}, {date}")
        caption = f"Correlations of the forecasts' medians and standard deviations for {target}."
        page.figure(f"forecast_blocks_{target}{race.suffix}", figure, caption)
    if members:
        table = pd.concat(members, names=["target", "statistic", "date"]).to_frame("block")
        page.csv(f"forecast_blocks{race.suffix}", table)


def _draw(axes: Axes, matrix: pd.DataFrame, blocks: int) -> pd.Series:
    """Draw the sorted matrix, and return each country's block."""
    # A search costs the square of the countries, so hundreds of them get fewer restarts.
    restarts = int(np.clip(100_000 / len(matrix) ** 2, 2, 50))
    clusters = pd.Series(1 + fit_blocks(matrix.to_numpy(), blocks, restarts), matrix.index)
    clusters = clusters.sort_values(kind="stable")
    ordered = matrix.loc[clusters.index, clusters.index].rename_axis(index=None, columns=None)
    heatmap(axes, ordered, diverging=True, limit=1)
    axes.tick_params(labelsize=6)
    for edge in np.flatnonzero(np.diff(clusters)) + 0.5:
        axes.axhline(edge, color=INK, linewidth=0.7)
        axes.axvline(edge, color=INK, linewidth=0.7)
    return clusters


def _dates(race: Race, forecast_rows: np.ndarray, page: Page) -> list[int]:
    """The rows of the dates to draw: those asked for, the paper's, or an even spread."""
    ready = forecast_rows[FEWEST_FORECASTS - 1 :]
    if not len(ready):
        page.text(f"This needs at least {FEWEST_FORECASTS} origins.")
        return []
    asked = race.option("block_dates")
    rows = {
        date: row_of(race.calendar, "block_dates", date) for date in asked or race.paper.block_dates
    }
    if not asked:
        first, *_, last = sorted(rows.values())
        stride = forecast_rows[1] - forecast_rows[0]
        spanned = forecast_rows[0] <= first and ready[0] <= last < ready[-1] + stride
        if not spanned or len(set(rows.values())) < len(rows):
            return sorted(set(ready[np.linspace(0, len(ready) - 1, DEFAULT_DATES).astype(int)]))
    early = [date for date, row in rows.items() if row < ready[0]]
    if early:
        page.note(
            f"Not drawn for {listing(early)}: the first date with {FEWEST_FORECASTS} forecasts is "
            f"{race.date(ready[0])}. Use a smaller stride or later block_dates."
        )
    return sorted({min(row, ready[-1]) for row in rows.values() if row >= ready[0]})


def _targets(race: Race, page: Page) -> list[str]:
    scored, asked = targets_of(race.focus.scores), race.option("block_targets")
    found = [target for target in asked or race.paper.block_targets if target in scored]
    if asked and len(found) < len(asked):
        page.note(f"block_targets must be among the targets: {listing(scored, 20)}.")
    return found or scored[:DEFAULT_TARGETS]
