"""The figures of a forecast report."""

import textwrap
from itertools import product

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvar.experiments.forecast.report.race import Race
from pvar.harness.report.figures import INK, color_of, grid, heatmap, look
from pvar.harness.scoring.pit import histogram_band
from pvar.harness.scoring.race import cumulative_gain, of_target
from pvar.harness.scoring.significance import overlap_of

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
        # A file of forecasts may skip horizons.
        crps = crps.dropna("horizon")
        for model in race.models:
            axes.plot(crps["horizon"], crps.sel(model=model.label), **look(model.label))
        if crps.max() > 4 and race.rivals:
            axes.set_yscale("log")
        axes.set(title=target, xlabel="horizon")
        axes.xaxis.set_major_locator(ticker.MaxNLocator(6, integer=True))
    _add_legend(figure)
    return figure


def pit_histograms(race: Race, horizon: int) -> Figure:
    """A row for each model, and a column for each target that has outcomes."""
    pits = {t: of_target(race.scores, t)["pit"].sel(horizon=horizon) for t in race.targets}
    targets = [target for target, pit in pits.items() if pit.notnull().any()][:MOST_TARGETS]
    cells = list(product(race.models, targets))
    width = min(2.2, 9 / len(targets)) + 1.2 / len(targets)
    figure, panels = grid(len(cells), len(targets), size=(width, 0.9 + 0.5 / len(race.models)))
    edges = np.linspace(0, 1, PIT_BINS + 1)
    overlap = overlap_of(race.scores["origin"].values, horizon)
    tops = dict.fromkeys(race.scores["model"].values, 2.0)
    for axes, (model, target) in zip(panels, cells, strict=True):
        pit = pits[target].sel(model=model.label).to_numpy()
        counts = np.histogram(pit[np.isfinite(pit)], edges)[0]
        heights = PIT_BINS * counts / counts.sum()
        low, high = histogram_band(pit, PIT_BINS, overlap)
        axes.stairs(high, edges, baseline=low, fill=True, color=INK, alpha=0.16, linewidth=0)
        axes.axhline(1, color=INK, linewidth=0.6)
        axes.stairs(heights, edges, color=color_of(model.label), linewidth=1.6)
        tops[model.label] = max(tops[model.label], heights.max(), high.max())
        # Ticks on the inner panels would take longer to draw than all the rest.
        axes.set_xticks([0, 0.5, 1] * (model is race.models[-1]))
        axes.grid(False)
        if target == targets[0]:
            label = textwrap.fill(model.label, 18, break_long_words=False)
            axes.set_ylabel(label, rotation=0, ha="right", va="center")
        else:
            axes.set_yticks([])
        if model is race.models[0]:
            axes.set_title(target)
    for axes, (model, _) in zip(panels, cells, strict=True):
        axes.set(xlim=(0, 1), ylim=(0, 1.05 * tops[model.label]))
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


def _add_legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    if len(labels) > 1:
        columns = max(1, int(figure.get_figwidth() / (0.6 + 0.075 * max(map(len, labels)))))
        figure.set_figheight(figure.get_figheight() + 0.2 * -(-len(labels) // columns))
        figure.legend(handles, labels, loc="outside lower center", ncols=columns)
