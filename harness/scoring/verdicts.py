"""Verdicts on a whole field of models: who may be the best, and who beats the plain ones."""

from collections.abc import Sequence
from functools import reduce

import numpy as np
import pandas as pd
import xarray as xr

from pvar.harness.scoring.race import compare, of_target, targets_of
from pvar.harness.scoring.significance import confidence_set, overlap_of

ALL_CELLS = "all cells"


def confidence_sets(scores: xr.Dataset, horizons: Sequence[int], by: str = "crps") -> pd.DataFrame:
    """The p-values of `confidence_set` by a score: a row per model, and a column per cell.

    The first column joins the cells, each in units of its best model's mean absolute score, at the
    origins that all of them have. Countries count equally.
    """
    losses: dict[tuple[int, str], pd.DataFrame] = {}
    for horizon in horizons:
        for target in targets_of(scores):
            loss = of_target(scores, target)[by].sel(horizon=horizon).mean("country")
            if len(table := pd.DataFrame(loss.to_pandas()).T.dropna()):
                losses[horizon, target] = table / (table.abs().mean().min() or 1.0)

    def judged(table: pd.DataFrame, horizon: int) -> pd.Series:
        overlap = overlap_of(table.index.to_numpy(), horizon)
        return pd.Series(confidence_set(table.to_numpy(), overlap), table.columns)

    together = reduce(pd.DataFrame.add, losses.values()).dropna()
    columns = {f"h={h} {target}": judged(table, h) for (h, target), table in losses.items()}
    return pd.DataFrame({ALL_CELLS: judged(together, max(horizons))} | columns)


def against_plain(
    scores: xr.Dataset, plain: Sequence[str], horizons: Sequence[int], weights: pd.Series | None
) -> pd.DataFrame:
    """A row per model and cell: the `best_plain` model there by CRPS, and the test against it."""
    tables = {name: compare(scores, name, horizons, weights) for name in plain}
    ratios = pd.DataFrame({name: table["crps_ratio"] for name, table in tables.items()})
    p_values = np.column_stack([table["crps_p"] for table in tables.values()])
    best = ratios.to_numpy().argmax(axis=1)
    return pd.DataFrame(
        {
            "best_plain": ratios.columns[best],
            "crps_plain_ratio": ratios.max(axis=1),
            "crps_plain_p": p_values[np.arange(len(best)), best],
        }
    )
