"""A forecast report's sections on the metrics that were asked for, and on pools."""

import inspect

import pandas as pd
import xarray as xr

from pvar.common.errors import listing
from pvar.experiments.forecast.report import tables, verdicts
from pvar.experiments.forecast.report.entrants import Entrant
from pvar.experiments.forecast.report.race import Race
from pvar.harness.records import describe
from pvar.harness.report.page import Page
from pvar.harness.scoring.verdicts import confidence_sets


def metrics(race: Race, page: Page, cells: pd.DataFrame) -> None:
    """From the cells of all origins, with countries counting equally."""
    benchmark = race.benchmark.label
    for name, metric in race.metrics.items():
        units = "standard deviations of each series" if metric.scaled else "the data's units"
        # Without a docstring of its own, a dataclass has its signature for one.
        meaning = (inspect.getdoc(metric) or "").partition("\n\n")[0]
        meaning = (
            "" if meaning.startswith(f"{type(metric).__name__}(") else " ".join(meaning.split())
        )
        page.section(f"The metric {name}", f"{meaning} It is taken in {units}; lower is better.")
        lacking = list(cells.index[cells[name].isna()].unique("model"))
        if lacking:
            page.warn(
                f"The metric {name} needs forecasts that were not kept for {listing(lacking)}. Run "
                "those models again with these horizons."
            )
        stem = f"forecast_metric_{name}"
        page.table(f"{stem}{race.suffix}", tables.by_cell(cells[name]), "The mean in each cell.")
        rivals = cells.drop([benchmark, *lacking], level="model")
        if benchmark in lacking or rivals.empty:
            continue
        kind, words = "ratio", "as a ratio to"
        if rivals[f"{name}_ratio"].isna().any():
            kind, words = "difference", "less"
        page.table(
            f"{stem}_{kind}{race.suffix}",
            tables.starred(rivals, f"{name}_{kind}", f"{name}_p"),
            f"The mean {words} that of {benchmark}. {tables.stars_note(cells)}",
        )
        p_values = confidence_sets(race.scores.drop_sel(model=lacking), race.horizons, name)
        verdicts.confidence_table(page, f"{stem}_confidence_set{race.suffix}", p_values, name)


def pools(race: Race, page: Page) -> None:
    weights = {m.label: _weights(race, m) for m in race.models if "pool_weights" in m.jobs[0]}
    if not weights:
        return
    page.section("Pools", "A pool is a mixture of its members' forecast distributions.")
    every = pd.concat(weights, names=["model"])
    last = every.groupby(["model", "member", "horizon", "target"], sort=False).last()
    caption = "Each member's weight at the pool's last origin."
    page.table(f"forecast_pools{race.suffix}", tables.by_cell(last), caption, digits=2)
    page.csv(f"forecast_pool_weights{race.suffix}", every.to_frame("weight"))


def _weights(race: Race, pool: Entrant) -> pd.Series:
    """By origin, member, horizon and target."""
    job, scores = pool.jobs[0], pool.jobs[0]["scores"]
    members: list[str] = []
    for config in job.settings["estimator"]["members"]:
        same = [m.label for m in race.models if m.jobs[0].settings["estimator"] == config]
        label = same[0] if same else describe.text(config)
        members.append(f"{label} ({len(members) + 1})" if label in members else label)
    axes = {
        "origin": [race.date(row) for row in scores["origin"].values],
        "member": members,
        "horizon": scores["horizon"].values,
        "target": scores["variable"].values,
    }
    weights = xr.DataArray(job["pool_weights"], axes, list(axes)).drop_duplicates("target")
    return weights.sel(horizon=race.horizons).to_series()
