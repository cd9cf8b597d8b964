"""Average the scores of rival models over origins and countries, and compare them."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from pvar.harness.scoring.forecast import BANDS, SCORES
from pvar.harness.scoring.significance import degrees_of_freedom, diebold_mariano, overlap_of

PAPER_TARGETS = ("eq", "ip", "ltir", "cpi")
COVERAGE = [f"cover_{band}" for band in BANDS]


def common(scores: Mapping[str, xr.Dataset]) -> xr.Dataset:
    """(model, origin, horizon, series): only the forecasts that every model made."""
    models = pd.Index(list(scores), name="model", dtype=object)
    joined = xr.concat(
        list(scores.values()), models, join="inner", coords="minimal", compat="override"
    )
    return joined.where(joined["crps"].notnull().all("model"))


def targets_of(scores: xr.Dataset) -> list[str]:
    """The scored variables; in the paper's order if they are the paper's."""
    variables = list(dict.fromkeys(map(str, scores["variable"].values)))
    return list(PAPER_TARGETS) if set(variables) == set(PAPER_TARGETS) else variables


def metrics_of(scores: xr.Dataset) -> list[str]:
    """The names of the metrics that were added to the usual scores."""
    return [str(name) for name in scores.data_vars if name not in SCORES]


def of_target(scores: xr.Dataset, target: str) -> xr.Dataset:
    """The series of one variable, along `country`."""
    return scores.isel(series=scores["variable"].values == target).swap_dims(series="country")


def compare(
    scores: xr.Dataset, benchmark: str, horizons: Sequence[int], weights: pd.Series | None = None
) -> pd.DataFrame:
    """A row per model, horizon and target (a cell), for the cells that have outcomes.

    Scores are weighted means over countries and origins. `log_score_sum` is summed over origins
    instead. `_ratio` and `_gain` are against the benchmark, `_p` is the Diebold-Mariano p-value
    of that comparison, and `_won` is the percentage of countries in which the model is best.
    `test_degrees` is the test's degrees of freedom; with too few there is no p-value.
    An added metric is NaN for a model that lacks it, and has a ratio only where it is positive.

    Args:
        scores: from `common`.
        weights: by country; equal if None.
    """
    cells = {}
    for target in targets_of(scores):
        own = of_target(scores, target)
        countries = own["country"].values
        shares = np.ones(len(countries)) if weights is None else weights[countries].to_numpy()
        for horizon in horizons:
            cell = own.sel(horizon=horizon)
            if (cell["crps"].notnull().values & (shares > 0)).any():
                cells[horizon, target] = _compare_cell(cell, shares, benchmark)
    if not cells:
        return pd.DataFrame()
    table = pd.concat(cells, names=["horizon", "target"]).reorder_levels([2, 0, 1])
    order = [
        (model, horizon, target)
        for model in scores["model"].values
        for horizon in horizons
        for target in targets_of(scores)
        if (horizon, target) in cells
    ]
    return table.loc[order]


def _compare_cell(cell: xr.Dataset, shares: np.ndarray, benchmark: str) -> pd.DataFrame:
    """From scores (model, origin, country) and the countries' weights."""
    models = pd.Index(cell["model"].values, name="model")
    base = models.get_loc(benchmark)
    known = cell["crps"].notnull().values[0]
    rows, countries = (known * shares).any(1), known.any(0)
    known, shares = known[rows][:, countries], shares[countries]
    weight = known * shares
    values = {
        str(name): np.nan_to_num(cell[name].values[:, rows][..., countries].astype(float))
        for name in ["error", "crps", "log_score", *COVERAGE]
    }
    added = metrics_of(cell)
    for name in added:
        values[name] = np.where(known, cell[name].values[:, rows][..., countries], 0.0)
    error = values.pop("error")
    values = {"mae": np.abs(error), "rmse": error**2} | values
    by_origin = {name: (each * weight).sum(2) / weight.sum(1) for name, each in values.items()}
    by_country = {name: each.sum(1) / known.sum(0) for name, each in values.items()}
    by_country["rmse"] = np.sqrt(by_country["rmse"])
    means = {name: each @ weight.sum(0) / weight.sum() for name, each in by_country.items()}

    table = {"origins": rows.sum(), "countries": countries.sum(), **means}
    table["log_score_sum"] = means["log_score"] * rows.sum()
    table |= {f"{name}_ratio": means[name] / means[name][base] for name in ("mae", "rmse", "crps")}
    table["log_score_gain"] = means["log_score"] - means["log_score"][base]
    for name in added:
        positive = np.where(means[name] > 0, means[name], np.nan)
        table[f"{name}_ratio"] = positive / positive[base]
        table[f"{name}_difference"] = means[name] - means[name][base]
    overlap = overlap_of(cell["origin"].values[rows], int(cell["horizon"]))
    for name in ("mae", "rmse", "crps", "log_score", *added):
        gaps = by_origin[name] - by_origin[name][base]
        table[f"{name}_p"] = [diebold_mariano(gap, overlap)[1] for gap in gaps]
    for name, sign in (("mae", 1), ("crps", 1), ("log_score", -1)):
        best = sign * by_country[name] == (sign * by_country[name]).min(0)
        table[f"{name}_won"] = 100 * (best / best.sum(0)).mean(1)
    table["test_degrees"] = degrees_of_freedom(rows.sum(), overlap)
    return pd.DataFrame(table, models)


def geometric(ratios: pd.Series) -> float:
    """The geometric mean."""
    return float(np.exp(np.log(ratios).mean()))


def overall(cells: pd.DataFrame) -> pd.DataFrame:
    """A row per model from the table of `compare`. Every cell counts the same."""
    models = cells.groupby("model", sort=False)
    return models.agg(
        origins=("origins", "max"),
        cells=("origins", "size"),
        crps_ratio=("crps_ratio", geometric),
        worst_crps_ratio=("crps_ratio", "max"),
        mae_ratio=("mae_ratio", geometric),
        log_score_gain=("log_score_gain", "mean"),
        cells_with_gain=("log_score_gain", lambda gains: int((gains > 0).sum())),
        **{name: (name, "mean") for name in COVERAGE},
    )


def cumulative_gain(scores: xr.Dataset, model: str, benchmark: str) -> xr.DataArray:
    """The running sum over origins of the log score less the benchmark's; NaN where unscored."""
    gain = scores["log_score"].sel(model=model) - scores["log_score"].sel(model=benchmark)
    return gain.cumsum("origin").where(gain.notnull())
