"""The leaderboard on a forecast report's page."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.figure import Figure

from pvar.common.errors import counted, listing
from pvar.experiments.forecast.report.board import Board
from pvar.experiments.forecast.report.entrants import model_settings
from pvar.experiments.forecast.report.finding import provenance
from pvar.harness.report.figures import INK, color_of, grid
from pvar.harness.report.page import Page
from pvar.harness.scoring.significance import CONFIDENCE

MOST_DATA_COLUMNS = 6


def write(board: Board, page: Page) -> None:
    """The section that opens a report on several data sets."""
    page.section("Leaderboard")
    page.finding(_finding(board))
    for note in board.notes:
        page.warn(note)
    page.figure(
        "leaderboard",
        _figure(board),
        f"Skill and win rate against {board.benchmark}, with {CONFIDENCE:.0%} intervals. Further "
        "right is better.",
    )
    table(board, page)
    page.limits(_limits(board))


def table(board: Board, page: Page) -> None:
    found, several = board.table, len(board.races) > 1
    shown = pd.DataFrame({"skill": _with_interval(found, "skill", _signed)}, found.index)
    shown["win rate"] = _with_interval(found, "win_rate", "{:.0%}".format)
    parts = [f"skill on {name}" for name in board.races]
    for column in parts if several and len(parts) <= MOST_DATA_COLUMNS else ():
        shown[column.removeprefix("skill ")] = found[column].map(_signed, na_action="ignore")
    for metric in next(iter(board.races.values())).metrics:
        if f"skill_{metric}" in found:
            shown[f"by {metric}"] = found[f"skill_{metric}"].map(_signed, na_action="ignore")
    shown["90% band covers"] = found["cover_90"].map("{:.0%}".format, na_action="ignore")
    if (found["data_sets"] < len(board.races)).any():
        shown["data sets"] = found["data_sets"]
    page.table(
        "leaderboard",
        shown.join(found[["failures", "seconds"]]),
        f"Skill is how far the CRPS lies below that of {board.benchmark}: one less the geometric "
        f"mean of the ratios over targets and horizons{', and then over data sets' * several}. The "
        "win rate is the share of forecasts with a lower CRPS than the benchmark's. In brackets "
        f"are {CONFIDENCE:.0%} intervals, where the origins suffice. Failures counts jobs, and "
        "seconds are for one origin.",
        digits=2,
    )


def _signed(share: float) -> str:
    return f"{share:+z.1%}".replace("-", "−").replace("+0.0%", "0.0%")


def _with_interval(found: pd.DataFrame, name: str, text: Callable[[float], str]) -> list[str]:
    rows = found[[name, f"{name}_low", f"{name}_high"]].to_numpy()
    return [
        ""
        if np.isnan(mid)
        else text(mid) + (f" ({text(low)} to {text(high)})" if low < high else "")
        for mid, low, high in rows
    ]


def _finding(board: Board) -> str:
    found = board.table.dropna(subset="skill")
    best, over = str(found.index[0]), f"Over {counted(len(board.races), 'data set')}"
    if len(found) == 1:
        return f"{over}, only {best} has forecasts."
    if best == board.benchmark:
        runner_up = (
            f"that of the runner-up, {found.index[1]}, was {abs(found['skill'].iloc[1]):.1%}"
        )
        return f"{over}, no model had a lower CRPS than the benchmark, {best}: {runner_up} higher."
    leader = found.iloc[0]
    sentences = [
        f"{over}, {best} forecast best of {len(found)} models: its error, by the CRPS, was "
        f"{leader['skill']:.1%} lower than that of the benchmark, {board.benchmark}, and it "
        f"won {leader['win_rate']:.0%} of the forecasts."
    ]
    if leader["data_sets"] < len(board.races):
        sentences.append(f"It has forecasts for only {leader['data_sets']:.0f} of the data sets.")
    if found["skill_low"].isna().any():
        sentences.append("There are too few origins for intervals.")
    elif clear := list(found.index[found["skill_low"] > 0]):
        sentences.append(f"The gain of {listing(clear, 20)} is unlikely to be chance.")
    else:
        sentences.append("Every gain over the benchmark could be chance.")
    return " ".join(sentences)


def _limits(board: Board) -> list[str]:
    spans = []
    for name, race in board.races.items():
        origins = race.scores["origin"].values
        spans.append(
            f"{name} has {counted(race.scores.sizes['series'], 'series')}, and "
            f"{counted(len(origins), 'origin')} from {race.date(origins[0])} to "
            f"{race.date(origins[-1])}"
        )
    sentences = [f"Data sets count equally: {'; '.join(spans)}."]
    sentences.append("The intervals allow for luck in the origins, not in the choice of data sets.")
    sentences += dict.fromkeys(text for race in board.races.values() for text in provenance(race))
    found = board.table
    if short := list(found.index[found["data_sets"].between(1, len(board.races) - 1)]):
        sentences.append(
            "Where a model failed or was not run, it counts as equal to the benchmark: "
            f"{listing(short)}."
        )
    if unsettled := [
        label
        for label, row in board.rows.items()
        if any(model.records["not_converged"].any() for model in row.entrants.values())
    ]:
        sentences.append(f"Some equations did not converge in {listing(unsettled)}.")
    for label, row in board.rows.items():
        first, *rest = [model_settings(model.settings) for model in row.entrants.values()] or [{}]
        if keys := [key for key in first if any(other.get(key) != first[key] for other in rest)]:
            sentences.append(f"For {label}, {listing(keys)} is not the same on all data sets.")
    return sentences


def _figure(board: Board) -> Figure:
    found = board.table.dropna(subset="skill")
    size = (4.6, 0.75 + 0.3 * len(found))
    figure, panels = grid(2, 2, size, sharey=True, width_ratios=[3, 2])
    places, colors = np.arange(len(found)), [color_of(label) for label in found.index]
    for axes, name, even in zip(panels, ("skill", "win_rate"), (0, 0.5), strict=True):
        axes.axvline(even, color=INK, linewidth=0.7)
        axes.hlines(places, found[f"{name}_low"], found[f"{name}_high"], colors, linewidth=2)
        axes.scatter(found[name], places, 48, colors, zorder=3)
        axes.set_title(name.replace("_", " "))
        axes.xaxis.set_major_formatter(ticker.PercentFormatter(1))
    # One model that is far behind, or a very wide interval, would squeeze all the others.
    left, right = panels[0].get_xlim()
    panels[0].set_xlim(max(left, min(-1, 1.05 * found["skill"].min())), right)
    panels[0].set_yticks(places, found.index)
    panels[0].set_ylim(len(found) - 0.5, -0.5)
    return figure
