"""The report of estimators against exact MCMC on one panel."""

import pandas as pd
from matplotlib.figure import Figure

from pvar.experiments.approximation.report import equations as audit
from pvar.experiments.approximation.scores import HORIZONS, LARGE, averages
from pvar.experiments.simulation.report.page import DISTANCES, SAMPLING
from pvar.experiments.simulation.report.tables import SECOND_CHAIN
from pvar.harness.records.results import Result
from pvar.harness.report import figures
from pvar.harness.report.page import Page

FORECASTS = {
    f"{metric}_h{horizon}_{kind}": f"{heading}, horizon {horizon}"
    for horizon in HORIZONS
    for metric, kind, heading in (
        ("forecast", "distance", "gap in forecasts"),
        ("band", "ratio", "ratio of 68% bands"),
    )
}
MEASURES = (
    DISTANCES
    | {
        "typical_distance_domestic": "median gap in means, domestic",
        "typical_distance_foreign": "median gap in means, foreign",
        "median_correlation_domestic": "correlation of medians, domestic",
        "median_correlation_foreign": "correlation of medians, foreign",
        "links": "large links",
        "links_shared": "large links that the reference has too",
    }
    | FORECASTS
    | {"fit_seconds": "seconds a fit, one core"}
    | SAMPLING
)
WORST = 10
_UNMIXED = (
    "The figures below are differences from an unfinished chain. They do not measure the "
    "estimator's error."
)
_PARTLY_MIXED = (
    "Equations whose chains did not mix are left out below, but they still feed the reference's "
    "forecasts of the others. Raise reference_burn and reference_draws."
)


def write(results: list[Result], page: Page) -> None:
    by_reference: dict[str, list[Result]] = {}
    # The latest reference comes first, and gets the plain file names.
    for result in reversed(results):
        chains = result["chains"].filter(["rhat"]) if "chains" in result else result["mixing"]
        by_reference.setdefault(chains.to_json(), []).insert(0, result)
    for number, rivals in enumerate(by_reference.values(), start=1):
        section = audit.write if "chains" in rivals[0] else _against_one_reference
        section(rivals, page, f"_{number}" if number > 1 else "")


def _against_one_reference(rivals: list[Result], page: Page, suffix: str) -> None:
    first = rivals[0]
    page.section(f"{', '.join(result.label for result in rivals)} against exact MCMC")
    # Older results do not say which equations mixed, only what share did not.
    mixed, count = first.values.get("mixed", (0, 0))
    for result in rivals:
        if count:
            page.finding(
                audit.verdict(result.label, mixed, count, result["scores"], first["floor"])
            )
    if not count:
        page.finding(
            "No verdict: this result was stored without a check of which exact chains had mixed, "
            f"and {first['mixing'].iloc[0, -1]:.0%} of its equations had not. Run it again."
        )
    caution = [_UNMIXED] if not mixed else [_PARTLY_MIXED] if mixed < count else []
    page.limits(caution, rivals)
    page.text(
        "A second exact chain, with another seed, shows how much of a gap is sampling noise. "
        "Gaps in means and Wasserstein distances are in exact posterior standard deviations, gaps "
        "in forecast medians in halves of the exact 68% band. Ratios are geometric means."
    )
    scores = {result.label: result["scores"] for result in rivals} | {SECOND_CHAIN: first["floor"]}
    table = pd.DataFrame(scores).filter(list(MEASURES), axis=0).rename(MEASURES)
    page.table(
        f"approximation{suffix}",
        table.rename_axis("measure"),
        f"A large link is a standardised median beyond ±{LARGE} on another country's series. "
        "The reference has "
        f"{first['reference_links']}, and holds {first['reference_draws']} joint draws.",
    )
    page.table(
        f"approximation_mixing{suffix}",
        first["mixing"],
        "How well the reference mixes, over all equations.",
    )
    points = {result.label: result["scatter"] for result in rivals}
    page.figure(
        f"approximation_scatter{suffix}",
        _scatter(points | {SECOND_CHAIN: first["floor_scatter"]}),
        "Standardised values against the reference's. Medians near zero in both are left out.",
    )

    page.section("Where they differ")
    equations = pd.concat({r.label: r["equations"] for r in rivals}, names=["method"])
    by_variable = equations.groupby(["method", "variable"], sort=False).apply(averages)
    if isinstance(by_variable, pd.Series):
        by_variable = by_variable.unstack()
    page.table(f"approximation_variables{suffix}", by_variable.rename(columns=MEASURES), digits=2)
    ranked = equations.sort_values("forecast_h1_distance", ascending=False)
    page.table(
        f"approximation_worst{suffix}",
        ranked.groupby("method")
        .head(WORST)
        .sort_index(level=0, sort_remaining=False)
        .rename(columns=MEASURES),
        "The equations whose one-step forecasts differ most.",
        digits=2,
    )
    page.csv(f"approximation_equations{suffix}", equations.reset_index())


def _scatter(points: dict[str, dict]) -> Figure:
    panels = [(method, *item) for method, kinds in points.items() for item in kinds.items()]
    figure, axes = figures.grid(len(panels), columns=3, size=(3.2, 2.8), sharex="col")
    for ax, (method, kind, (exact, other)) in zip(axes, panels, strict=True):
        ax.axline((0, 0), slope=1, color="0.6", lw=1)
        ax.plot(exact, other, ".", markersize=3, alpha=0.5, color=figures.COLORS[0])
        ax.set(title=kind, xlabel="reference", ylabel=method)
    return figure
