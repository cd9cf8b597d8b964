"""The opening of the tour's report: what was found, in words and two pictures."""

from statistics import fmean

from matplotlib.figure import Figure

from pvar.common.errors import counted
from pvar.experiments.common.panels import is_simulated, sections
from pvar.experiments.fit.report import page as fit
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

PAPER = (
    'Feldkircher, Huber, Koop and Pfarrhofer, "Approximate Bayesian inference and forecasting in '
    'huge-dimensional multi-country VARs" (International Economic Review)'
)
ERRORS = {"mae_ratio_domestic": "a country's own lags", "mae_ratio_all": "all coefficients"}
FORECASTS_SHOWN = 4


def write(results: list[Result], page: Page) -> None:
    for result, suffix in sections(results, page, "The tour"):
        children = [Result.read(result.folder.with_name(name)) for name in _kept(result)]
        cells = [child for child in children if child.study == "simulation" and child.is_whole()]
        fits = [child for child in children if child.study == "fit" and child.is_whole()]
        page.finding(" ".join([_data(result), *map(_speed, fits), _accuracy(result, cells)]))
        for large in fits:
            page.figure(
                f"tour_forecasts{suffix}",
                fit.fans(large, fit.charted(large)[:FORECASTS_SHOWN], FORECASTS_SHOWN),
                f"The first of {len(large['diagnostics'])} forecasts: recent data, then the "
                "median within bands that hold 68% and 90% of the outcomes. Any other series "
                "can be looked up below.",
            )
        if cells:
            page.figure(
                f"tour_accuracy{suffix}",
                _ratios(cells),
                "How far the estimated coefficients lie from the true ones, as a multiple of that "
                "distance for the exact method. At the line the two are equally accurate. Noise "
                "is the standard deviation of the shocks, and spread that of the true "
                "coefficients around their common values.",
            )
        page.text(
            "pvar fits vector autoregressions (VARs) of many countries, in which every series may "
            "depend on the past of every other. The exact Bayesian method, Markov chain Monte "
            "Carlo (MCMC), is slow at that size. The default, irga_vamp, keeps it for each "
            "country's own coefficients, and approximates the many foreign ones. That method, "
            f"and the nine small test designs, come from {PAPER}."
        )
        page.text(
            "Next, fit a panel of your own: pvar experiment=fit data=file data.path=panel.csv"
        )
        page.limits(_limits(result, cells), [result])
        for cell in cells:
            page.appendices[cell.folder.name] = "The comparison with the exact method, in detail"


def _kept(result: Result) -> list[str]:
    """The tour's jobs that the user has not deleted since."""
    return [name for name in result.children if (result.folder.parent / name / "job.json").exists()]


def _data(result: Result) -> str:
    if is_simulated(result):
        return (
            "All data here are simulated: the names of countries and the dates are only labels, "
            "and describe no real economy."
        )
    return "The large panel is your own, and the small test panels are simulated."


def _speed(large: Result) -> str:
    size = f"{len(large['diagnostics'])} series of {len(large['links'])} countries"
    return f"{large.estimator} fitted {size} in {large.metrics['fit_seconds']:.1f} seconds."


def _accuracy(result: Result, cells: list[Result]) -> str:
    own, everything = (result.metrics[name] for name in ERRORS)
    text = (
        f"On small panels whose truth is known, its errors were {own:.2f} times those of the "
        f"exact method for a country's own lags, and {everything:.2f} times for all coefficients."
    )
    if not cells:
        return text
    fast, exact = (_mean(cells, name) for name in ("fit_seconds", "reference_fit_seconds"))
    return f"{text} There a fit took {fast:.2g} seconds, against {exact:.2g} for the exact method."


def _limits(result: Result, cells: list[Result]) -> list[str]:
    limits = [
        f"Each design has {counted(result.settings['replications'], 'panel')}, where the paper has "
        "100, so a single design's result is noisy. For the full study, run: pvar "
        "experiment=simulation"
    ]
    if cells and (width := _mean(cells, "deviation_ratio_foreign")) < 0.8:
        limits.append(
            f"The posteriors of foreign coefficients were {width:.2f} times as wide as the exact "
            "ones, so bands for links between countries can be too narrow."
        )
    if troubled := sum(bool(cell.notices) for cell in cells):
        limits.append(
            f"In {troubled} of the {len(cells)} designs a fit gave a notice, such as a sampler "
            "that had not settled in some equation. The detailed comparison lists them."
        )
    return limits


def _mean(cells: list[Result], metric: str) -> float:
    return fmean(cell.metrics.get(metric, float("nan")) for cell in cells)


def _ratios(cells: list[Result]) -> Figure:
    figure, axes = figures.single((11.2, 2.8))
    axes.axhline(1, color=figures.INK, linewidth=0.9, label="the exact method")
    for metric, label in ERRORS.items():
        axes.plot([cell.metrics[metric] for cell in cells], "o", markersize=7, label=label)
    designs = [cell.settings["data"] for cell in cells]
    names = [f"noise {each['sigma_eps']}\nspread {each['sigma_beta']}" for each in designs]
    axes.set_xticks(range(len(cells)), names)
    low, high = axes.get_ylim()
    axes.set(ylim=(min(low, 0.75), max(high, 1.25)), ylabel="error, relative to exact")
    figures.legend(figure, axes)
    return figure
