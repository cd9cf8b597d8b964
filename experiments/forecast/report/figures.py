"""The figures of a forecast report."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvar.experiments.forecast.report.race import Race
from pvar.harness.report.figures import COLORS, INK, grid, heatmap
from pvar.harness.scoring.race import cumulative_gain, of_target
from pvar.harness.text import escape

MOST_TARGETS = 8
PIT_BINS = 10
DATE_TICKS = 7
LETTER_INCHES = 0.058


def by_horizon(race: Race) -> Figure:
    """Each target's mean CRPS by horizon, relative to the benchmark if there is a rival."""
    targets = race.targets[:MOST_TARGETS]
    figure, panels = grid(len(targets), _columns(targets), size=(2.8, 2.6))
    for axes, target in zip(panels, targets, strict=True):
        crps = of_target(race.scores, target)["crps"].mean(["origin", "country"])
        if race.rivals:
            crps = crps / crps.sel(model=race.benchmark.label)
        for number, model in enumerate(race.models):
            axes.plot(crps["horizon"], crps.sel(model=model.label), **_style(race, number))
        if crps.max() > 4 and race.rivals:
            axes.set_yscale("log")
        axes.set(title=target, xlabel="horizon")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    _add_legend(figure)
    return figure


def pit_histograms(race: Race) -> Figure:
    """A row for the first and the last horizon, a column per target, and a line per model."""
    targets = race.targets[:MOST_TARGETS]
    horizons = list(dict.fromkeys([race.horizons[0], race.horizons[-1]]))
    cells = [(horizon, target) for horizon in horizons for target in targets]
    figure, panels = grid(len(cells), _columns(targets), size=(2.8, 2.2))
    edges = np.linspace(0, 1, PIT_BINS + 1)
    for axes, (horizon, target) in zip(panels, cells, strict=True):
        pit = of_target(race.scores, target)["pit"].sel(horizon=horizon).values
        axes.axhline(1, color=INK, linewidth=0.6)
        for number, values in enumerate(pit):
            counts = np.histogram(values[np.isfinite(values)], edges)[0]
            heights = PIT_BINS * counts / max(counts.sum(), 1)
            axes.stairs(heights, edges, baseline=None, linewidth=1.3, **_style(race, number))
        axes.set(title=f"{target}, horizon {horizon}", xlim=(0, 1), ylim=(0, None))
    _add_legend(figure)
    return figure


def cumulative_heatmaps(race: Race, model: str, benchmark: str, horizon: int) -> Figure:
    """A panel per target: countries in their groups down, origins across."""
    targets = race.targets[:MOST_TARGETS]
    gains = {}
    for target in targets:
        scores = of_target(race.scores, target).sel(horizon=horizon)
        gains[target] = pd.DataFrame(cumulative_gain(scores, model, benchmark).to_pandas()).T
    tallest = min(60, max(len(table) for table in gains.values()))
    height = max(2.6, 0.135 * tallest)
    figure, panels = grid(len(targets), _columns(targets), size=(3.1, height + 0.9))
    for axes, (target, table) in zip(panels, gains.items(), strict=True):
        groups = _grouped(race.groups, list(table.index))
        table = table.loc[[country for members in groups.values() for country in members]]
        scored = np.flatnonzero(table.notna().any().to_numpy())
        table = table.iloc[:, : scored.max(initial=0) + 1].rename(columns=race.date)
        # A few runaway countries would otherwise bleach all the others.
        limit = float(np.nanquantile(table.abs(), 0.95)) if len(scored) else None
        heatmap(axes, table.rename_axis(index=None, columns=None), diverging=True, limit=limit)
        ticks = np.unique(np.linspace(0, table.shape[1] - 1, DATE_TICKS).round().astype(int))
        axes.set_xticks(ticks, table.columns[ticks])
        axes.tick_params(labelsize=7)
        axes.set_title(target)
        _mark_groups(axes, groups, height / len(table))
    return figure


def _mark_groups(axes: Axes, groups: dict[str, list[str]], row_inches: float) -> None:
    """Rule off the groups and name them, in as many letters as their rows have room for."""
    start = -0.5
    for group, members in groups.items():
        if start > 0:
            axes.axhline(start, color=INK, linewidth=0.9)
        room = max(2, int(len(members) * row_inches / LETTER_INCHES))
        lines = [group] if len(group) <= room else group.split(maxsplit=1)
        name = "\n".join(line if len(line) <= room else f"{line[: room - 1]}." for line in lines)
        place = axes.get_yaxis_transform()
        middle = start + len(members) / 2
        axes.text(1.02, middle, name, transform=place, rotation=270, va="center", size=6.5)
        start += len(members)


def _grouped(groups: dict[str, list[str]], countries: list[str]) -> dict[str, list[str]]:
    members = {name: [c for c in group if c in countries] for name, group in groups.items()}
    return {name: group for name, group in members.items() if group}


def _columns(targets: list[str]) -> int:
    return 3 if len(targets) in (5, 6) else min(len(targets), 4)


def _style(race: Race, number: int) -> dict[str, Any]:
    return {
        "color": COLORS[number % len(COLORS)],
        "linestyle": ["-", "--", ":"][number // len(COLORS) % 3],
        "label": escape.label(race.models[number].label),
    }


def _add_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if len(labels) > 1:
        columns = max(1, int(figure.get_figwidth() / (0.6 + 0.075 * max(map(len, labels)))))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
