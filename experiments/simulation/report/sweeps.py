"""A picture of the scores against each setting that a sweep varied."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pvar.experiments.simulation.report.figures import one_legend, with_errors
from pvar.experiments.simulation.report.tables import PUBLISHED, SYMBOLS, MethodScores, paper_cell
from pvar.harness.records import describe
from pvar.harness.records.plan import PLACEMENT
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.text import escape

# Each panel's title and its mark, in the order of preference.
METRICS = {
    "mae_ratio_domestic": ("MAE over exact MCMC's, domestic", 1.0),
    "mae_ratio_all": ("MAE over exact MCMC's, all", 1.0),
    "lagged_size_h4": ("Size of lagged links after 4 periods", 1.0),
    "response_cover_68_h12": ("Inside 68% bands after 12 periods", 0.68),
    "mae_domestic": ("MAE, domestic coefficients", None),
    "mae_all": ("MAE, all coefficients", None),
}
MOST_PANELS = 4
# These name what is compared, or say what is measured.
NOT_SWEPT = ("data", "estimator", "replications", "exact", "score_links", *PLACEMENT)

# By design and then by method: each value of the setting, with its scores.
Curves = dict[str, dict[str, list[tuple[Any, MethodScores]]]]


def write(found: list[MethodScores], page: Page) -> None:
    own = [entry for entry in found if entry.part == "scores"]
    keys = swept([entry.result.parameters() for entry in own])
    pictures = {key: curves for key in keys if (curves := _curves(own, key, keys))}
    if pictures:
        page.section("The sweep")
    for number, (key, curves) in enumerate(pictures.items()):
        published = any(paper_cell(e.result) for e in own if "mae_ratio_all" in e.scores)
        page.figure(
            f"simulation_sweep_{key.rpartition('.')[2]}",
            _figure(curves, _short(key)),
            f"The scores by {key}, with two standard errors either way. MAE is the mean absolute "
            "error of the coefficients' posterior medians."
            + " Why the published ratios differ is discussed under their table."
            * published,
            fold=f"The same by {key}" if number else None,
        )


def swept(tables: list[dict[str, Any]]) -> list[str]:
    """The settings that differ among runs of one estimator, one prior or one kind of data."""
    values: dict[tuple[str, Any], set[str]] = {}
    for table in tables:
        for key, value in table.items():
            owner = table.get("estimator" if key == "prior" else key.rpartition(".")[0])
            values.setdefault((key, owner), set()).add(repr(value))
    varying = (key for (key, _), seen in values.items() if len(seen) > 1 and key not in NOT_SWEPT)
    return list(dict.fromkeys(varying))


def _curves(own: list[MethodScores], key: str, keys: list[str]) -> Curves:
    """Only designs on which some method has several values of `key`."""
    curves: Curves = {}
    for entry in own:
        table = entry.result.parameters()
        if key in table:
            others = [other for other in keys if other != key and other in table]
            of_data = [other for other in others if other.startswith("data.")]
            design = _label(table, "data", of_data)
            method = _label(table, "estimator", [k for k in others if k not in of_data])
            curves.setdefault(design, {}).setdefault(method, []).append((table[key], entry))
    return {design: each for design, each in curves.items() if max(map(len, each.values())) > 1}


def _label(table: dict[str, Any], name: str, keys: Iterable[str]) -> str:
    return " ".join([table[name], *(f"{_short(k)}={describe.text(table[k])}" for k in keys)])


def _short(key: str) -> str:
    name = key.rpartition(".")[2]
    return SYMBOLS.get(name, name)


def _figure(curves: Curves, setting: str) -> Figure:
    runs = [run for methods in curves.values() for curve in methods.values() for run in curve]
    metrics = [name for name in METRICS if any(name in entry.scores for _, entry in runs)]
    if "mae_ratio_all" in metrics:
        metrics = [name for name in metrics if METRICS[name][1] is not None]
    metrics, values = metrics[:MOST_PANELS], [value for value, _ in runs]
    numeric = all(type(value) in (int, float) for value in values)
    names = list(dict.fromkeys(map(describe.text, sorted(values) if numeric else values)))
    places = {name: float(name) if numeric else place for place, name in enumerate(names)}
    cells = [(design, metric) for design in curves for metric in metrics]
    size = (min(4.2, 11.2 / len(metrics)), 2.8 if len(curves) == 1 else 2.1)
    figure, panels = figures.grid(len(cells), len(metrics), size, sharex=True, sharey="col")
    for number, (axes, (design, metric)) in enumerate(zip(panels, cells, strict=True)):
        title, mark = METRICS[metric]
        if mark is not None:
            axes.axhline(mark, color="0.6", lw=1, zorder=1)
        _draw(axes, curves[design], metric, places, numeric)
        if numeric and 0 < 20 * min(values) < max(values):
            axes.set_xscale("log")
            axes.set_xticks([], minor=True)
        slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if len("".join(names)) > 24 else {}
        axes.set_xticks(list(places.values()), map(escape.label, names), **slant)
        axes.set_title(title if number < len(metrics) else "")
        axes.set_xlabel(setting if number >= len(cells) - len(metrics) else "")
        if number % len(metrics) == 0:
            axes.set_ylabel(escape.label(design).replace(" ", "\n"))
    one_legend(figure)
    return figure


def _draw(
    axes: Axes,
    methods: dict[str, list[tuple[Any, MethodScores]]],
    metric: str,
    places: dict[str, float],
    joined: bool,
) -> None:
    published, block = {}, metric.removeprefix("mae_ratio_")
    for number, (method, runs) in enumerate(methods.items()):
        dots, aside = [], 0 if joined else 0.5 * ((number + 0.5) / len(methods) - 0.5)
        for value, entry in runs:
            if metric in entry.scores:
                place, scores = places[describe.text(value)], entry.scores[metric]
                dots.append(
                    (place + aside, scores.mean(), 2 * np.nan_to_num(np.array(scores.sem())))
                )
                if block in PUBLISHED and (cell := paper_cell(entry.result)):
                    published[place] = PUBLISHED[block][cell[0]][cell[1]]
        if dots:
            style = with_errors(method)
            style["linestyle"] = style["linestyle"] if joined else "none"
            axes.errorbar(*np.transpose(sorted(dots)), **style)
    if published:
        axes.plot(*np.transpose(sorted(published.items())), "kx:", lw=1, label="published")
