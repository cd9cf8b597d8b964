"""A simulation report's section on the links between countries."""

import numpy as np
from matplotlib.figure import Figure

from pvar.experiments.simulation.link_scores import INDEX_HORIZON, LAST_STEP, SHOCKS
from pvar.experiments.simulation.report import tables
from pvar.experiments.simulation.report.tables import MethodScores
from pvar.harness.report import figures
from pvar.harness.report.page import Page
from pvar.harness.text import escape

RESPONSES = {
    f"response_{metric}_{when}": f"{heading}, {words}"
    for metric, heading in (("size", "size"), ("cover_68", "68% band covers"), ("error", "error"))
    for when, words in (("impact", "on impact"), ("later", "later"))
}
INDEX = {
    "index_true": "true index",
    "index": "estimate",
    "index_absolute_error": "absolute error",
    "index_cover_68": "68% band covers",
}
# Each panel's title, and the right value.
PANELS = {
    "response_size_impact": ("Size of responses on impact", 1.0),
    "response_cover_68_impact": ("Share inside their 68% bands", 0.68),
    "index_error": ("Spillover index less the truth", 0.0),
}


def write(found: list[MethodScores], page: Page) -> None:
    scored = [entry for entry in found if "index" in entry.scores]
    if not scored:
        return
    page.section(
        "The links between countries",
        f"Up to {SHOCKS} series each get a shock of one standard deviation, and the generalised "
        "responses of other countries are set against the true ones: on impact, and 1 to "
        f"{LAST_STEP} periods later. Where the true links are faint, a good estimator shrinks "
        "them, so a size below 1 is then no fault. data=common_shocks has strong links.",
    )
    page.figure(
        "simulation_links",
        _against_truth(scored),
        "A point per design, with two standard errors either way. The line marks the right value.",
    )
    page.table(
        "simulation_responses",
        tables.means(scored, RESPONSES),
        "Size is the slope of the estimates on the truth, and 1 is right. The error is a root mean "
        "square, in standard deviations of the responding series' own error.",
    )
    page.table(
        "simulation_index",
        tables.means(scored, INDEX),
        f"The spillover index: the percentage of the variance of {INDEX_HORIZON}-period forecast "
        "errors that comes from other countries.",
        digits=2,
    )


def _against_truth(scored: list[MethodScores]) -> Figure:
    methods = list(dict.fromkeys(entry.method for entry in scored))
    designs = list(dict.fromkeys(entry.design for entry in scored))
    height = 1.1 + 0.12 * len(designs) * (len(methods) + 1)
    figure, panels = figures.grid(len(PANELS), columns=3, size=(3.3, min(height, 9)))
    for axes, (metric, (title, right)) in zip(panels, PANELS.items(), strict=True):
        axes.axvline(right, color="0.6", lw=1)
        for number, method in enumerate(methods):
            own = [entry for entry in scored if entry.method == method and metric in entry.scores]
            axes.errorbar(
                [entry.scores[metric].mean() for entry in own],
                [designs.index(e.design) + (number + 1) / (len(methods) + 1) - 0.5 for e in own],
                xerr=2 * np.nan_to_num(np.array([entry.scores[metric].sem() for entry in own])),
                fmt="o",
                markersize=4,
                color=figures.COLORS[number % len(figures.COLORS)],
                label=escape.label(method),
            )
        names = [escape.label(design) if axes is panels[0] else "" for design in designs]
        axes.set_yticks(range(len(designs)), names)
        axes.set(title=title, ylim=(len(designs) - 0.5, -0.5))
    figure.legend(*panels[-1].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure
