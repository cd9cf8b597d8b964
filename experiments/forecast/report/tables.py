"""The tables of a forecast report."""

from itertools import product

import numpy as np
import pandas as pd

from pvar.experiments.forecast.report.entrants import find
from pvar.experiments.forecast.report.race import Race
from pvar.harness.scoring.race import compare, geometric, overall
from pvar.harness.scoring.significance import FEWEST_DEGREES
from pvar.harness.scoring.verdicts import against_plain

HEADINGS = {
    "crps_ratio": "CRPS ratio",
    "worst_crps_ratio": "worst cell",
    "mae_ratio": "MAE ratio",
    "log_score_gain": "log score gain",
    "cells_with_gain": "cells with a gain",
    "cover_68": "68% covers",
    "cover_90": "90% covers",
    "mae": "MAE",
    "rmse": "RMSE",
    "crps": "CRPS",
    "log_score": "log score",
}
STAR_LEVELS = np.array([0.1, 0.05, 0.01])
SIMILAR_SIZE = 0.1


def all_cells(race: Race) -> pd.DataFrame:
    """Every score, by weighting, span of origins, model, horizon and target."""
    weightings = {"equal": None} | ({} if race.gdp is None else {"gdp": race.gdp})
    tables = {}
    for (weighting, weights), (span, scores) in product(weightings.items(), race.spans().items()):
        cells = compare(scores, race.benchmark.label, race.horizons, weights)
        if race.plain and not cells.empty:
            cells = cells.join(against_plain(scores, race.plain, race.horizons, weights))
        if not cells.empty:
            tables[weighting, span] = cells
    return pd.concat(tables, names=["weights", "span"])


def against_plain_overall(cells: pd.DataFrame) -> pd.DataFrame:
    """Each model's CRPS ratio to the best plain model: its geometric mean, and its largest."""
    ratios = cells["crps_plain_ratio"].groupby("model", sort=False)
    return pd.DataFrame({"all cells": ratios.agg(geometric), "worst cell": ratios.max()})


def headline(cells: pd.DataFrame) -> pd.DataFrame:
    parts = cells.groupby(["weights", "span"], sort=False)
    table = pd.concat({key: overall(part) for key, part in parts}, names=["weights", "span"])
    return _without_constant_levels(table.rename(columns=HEADINGS))


def pairwise(cells: pd.DataFrame) -> pd.DataFrame:
    """The geometric mean of the CRPS ratios of each row's model to each column's."""
    tables = {}
    for span, part in cells.groupby("span", sort=False):
        ratios = overall(part)["crps_ratio"]
        tables[span] = pd.DataFrame(np.outer(ratios, 1 / ratios), ratios.index, list(ratios.index))
    return _without_constant_levels(pd.concat(tables, names=["span"]))


def by_cell(values: pd.Series) -> pd.DataFrame:
    """One figure per cell, with a column for each horizon and target."""
    index = values.index.to_frame(index=False)
    columns = ("h=" + index.pop("horizon").astype(str) + " " + index.pop("target")).to_numpy()
    rows = pd.MultiIndex.from_frame(index)
    table = pd.DataFrame(np.nan, rows.unique(), pd.unique(columns), dtype=values.dtype)
    for row, column, value in zip(rows, columns, values, strict=True):
        table.at[row, column] = value
    return _without_constant_levels(table)


def stacked(figures: pd.DataFrame) -> pd.DataFrame:
    """`by_cell` for each column, one below the other."""
    return pd.concat({name: by_cell(figures[name]) for name in figures}, names=["score"])


def stars_note(cells: pd.DataFrame) -> str:
    """What the stars mean, how many origins stand behind them, and where they are withheld."""
    spans = [name for name in ("span", "horizon") if name in cells.index.names]
    least = cells.groupby(spans, sort=False)[["origins", "test_degrees"]].min().reset_index()
    counts = [
        f"{row['origins']} at h={row['horizon']}"
        + ("" if row.get("span", "all") == "all" else f" {row['span']}")
        + (" (too few for stars)" if row["test_degrees"] < FEWEST_DEGREES else "")
        for row in least.to_dict("records")
    ]
    return (
        "One, two and three stars mark a Diebold-Mariano test that rejects equal accuracy at 10%, "
        f"5% and 1%. Countries count equally. Origins: {', '.join(counts)}."
    )


def starred(cells: pd.DataFrame, figure: str, test: str) -> pd.DataFrame:
    """A figure per cell, with a star for each level at which its test rejects."""
    stars = (cells[test].to_numpy()[:, None] < STAR_LEVELS).sum(1)
    texts = [number(value) + "*" * n for value, n in zip(cells[figure], stars, strict=True)]
    return by_cell(pd.Series(texts, cells.index, dtype=object))


def timing(race: Race) -> pd.DataFrame:
    """Times and trouble at the common origins; the paper's times too, if the size is its own."""
    minutes = {
        model.label: minutes
        for name, minutes in race.paper.minutes.items()
        if (model := find(race.models, [name]))
        and abs(model.records["equations"].max() / race.paper.series - 1) <= SIMILAR_SIZE
    }
    rows = {}
    for model in race.models:
        records = model.records.loc[race.scores["origin"].values]
        rows[model.label] = {
            "seconds a fit": records["fit_seconds"].mean(),
            "seconds a forecast": records["forecast_seconds"].mean(),
            "threads": "/".join(map(str, sorted(set(records["threads"])))),
            "paper's minutes a fit": minutes.get(model.label, np.nan),
            "equations fitted": records["equations"].sum(),
            "not converged": records["not_converged"].sum(),
            "fallbacks": records["fallbacks"].sum(),
            "origins with exploded paths": (records["exploded"] > 0).sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def origins(race: Race) -> pd.DataFrame:
    """The record of every fit."""
    tables = {model.label: model.records.rename(race.date) for model in race.models}
    return pd.concat(tables, names=["model", "origin"])


def by_country(race: Race) -> pd.DataFrame:
    """Each series' mean scores."""
    scores = race.scores.sel(horizon=race.horizons)
    means = scores[["crps", "log_score", "cover_68", "cover_90", *race.metrics]].assign(
        mae=abs(scores["error"]), rmse=scores["error"] ** 2
    )
    table = means.mean("origin").to_dataframe().dropna(subset="crps").reset_index()
    table["rmse"] = np.sqrt(table["rmse"])
    return table.drop(columns="series").set_index(["model", "horizon", "country", "variable"])


def forecasts(race: Race) -> pd.DataFrame:
    """Every forecast at the tables' horizons. Median and deviation are in the data's units."""
    tables = {}
    for model in race.models:
        table = model.scores.sel(horizon=race.horizons).to_dataframe().dropna(subset="median")
        table = table.reset_index().drop(columns="series")
        table["origin"] = table["origin"].map({row: race.date(row) for row in model.records.index})
        tables[model.label] = table.set_index(["origin", "horizon", "country", "variable"])
    return pd.concat(tables, names=["model"])


def number(value: float, digits: int = 3) -> str:
    # A true minus sign, since a spreadsheet reads text that starts with a hyphen as a formula.
    return f"{value:z.{digits}f}".replace("-", "−")


def _without_constant_levels(table: pd.DataFrame) -> pd.DataFrame:
    names = [name for name in ("weights", "span") if name in table.index.names]
    return table.droplevel([name for name in names if len(table.index.unique(name)) == 1])
