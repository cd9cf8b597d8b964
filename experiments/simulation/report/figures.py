"""The simulation study's figures of coefficients and of time."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from pvar.experiments.simulation.report.tables import MethodScores
from pvar.harness.report import figures

AGAINST_TIME = {
    "mae_ratio_domestic": "MAE ratio, domestic",
    "mae_ratio_all": "MAE ratio, all coefficients",
    "wasserstein_domestic": "Wasserstein distance, domestic",
}


def with_errors(method: str) -> dict[str, Any]:
    """The keywords of `errorbar` for a method's curve through a few points."""
    return figures.look(method) | {"markevery": None, "elinewidth": 0.8}


def one_legend(figure: Figure) -> None:
    """A legend above all panels, of whatever any of them shows."""
    shown: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        shown |= dict(zip(labels, handles, strict=True))
    room = int(figure.get_figwidth() / (0.8 + 0.07 * max(map(len, shown), default=0)))
    figure.legend(list(shown.values()), list(shown), loc="outside upper center", ncols=max(1, room))


def density_grid(rivals: list[MethodScores]) -> Figure:
    exact = rivals[0].result["shown"]["reference"]
    figure, axes = figures.grid(len(exact["names"]), columns=4, size=(2.4, 1.25))
    for row, (ax, name) in enumerate(zip(axes, exact["names"], strict=True)):
        samples = [entry.result["shown"]["fit"]["draws"][row] for entry in rivals]
        ends = [np.quantile(draws, [0.002, 0.998]) for draws in (exact["draws"][row], *samples)]
        low, high = np.min(ends), np.max(ends)
        points = np.linspace(low - (high - low) / 10, high + (high - low) / 10, 120)
        for entry, draws in zip(rivals, samples, strict=True):
            style: dict[str, Any] = figures.look(entry.method) | {"marker": ""}
            if np.ptp(draws):
                ax.plot(points, density(draws, points), **style)
            else:
                ax.plot(draws[:1], [0], clip_on=False, **figures.points(entry.method))
        if np.ptp(exact["draws"][row]):
            ax.plot(points, density(exact["draws"][row], points), "k--", lw=1, label="exact mcmc")
        ax.axvline(exact["truth"][row], color="0.6", lw=1)
        ax.set_title(name, fontsize=8)
        ax.set(yticks=[], ylim=(0, None))
        ax.locator_params("x", nbins=3)
        ax.grid(False)
    one_legend(figure)
    return figure


def density(draws: np.ndarray, points: np.ndarray) -> np.ndarray:
    """A Gaussian kernel estimate with Silverman's robust width, which suits a spike at zero."""
    spread = min(draws.std(), np.ptp(np.quantile(draws, [0.25, 0.75])) / 1.34)
    width = max(0.9 * spread * len(draws) ** -0.2, points[1] - points[0])
    gaps = (points[:, None] - draws) / width
    return np.exp(-(gaps**2) / 2).mean(axis=1) / (width * np.sqrt(2 * np.pi))


def accuracy_against_time(found: list[MethodScores]) -> Figure:
    figure, axes = figures.grid(len(AGAINST_TIME), columns=3, size=(3.3, 3.0))
    methods = dict.fromkeys(
        entry.method for entry in sorted(found, key=lambda e: e.part == "floor")
    )
    for ax, (metric, title) in zip(axes, AGAINST_TIME.items(), strict=True):
        for method in methods:
            scores = [e.scores for e in found if e.method == method and metric in e.scores]
            ax.errorbar(
                [each["fit_seconds"].mean() for each in scores],
                [each[metric].mean() for each in scores],
                np.nan_to_num(2 * np.array([each[metric].sem() for each in scores])),
                elinewidth=0.8,
                **figures.points(method),
            )
        ax.axhline(1 if metric.startswith("mae") else 0, color="0.6", lw=1)
        ax.set(title=title, xlabel="seconds a fit", xlim=(0, 1.1 * ax.get_xlim()[1]))
    one_legend(figure)
    return figure
