"""How closely the spillover indices of different orders agree.

`totals` has a row per order, origin and horizon. Orders count from 1, and order 0 is order 1
with another seed.
"""

import numpy as np
import pandas as pd

FEWEST_ORIGINS = 3
# In points: an index that moves by less over time has no correlation with anything.
_FLAT = 1e-6


def medians(totals: pd.DataFrame, horizon: int) -> pd.DataFrame:
    """(origin, order): the posterior median of the index."""
    return totals[totals["horizon"] == horizon].pivot(index="origin", columns="order", values="q50")


def correlations(index: pd.DataFrame) -> pd.DataFrame:
    """(order, order): correlations over the origins."""
    moving = index.loc[:, index.std() > _FLAT].reindex(columns=index.columns)
    return moving.corr(min_periods=FEWEST_ORIGINS)


def agreement(totals: pd.DataFrame) -> pd.DataFrame:
    """By horizon: correlations and the largest gap in points, between orders and between seeds."""
    rows = {}
    for horizon in totals["horizon"].unique():
        index = medians(totals, horizon)
        matrix, orders = correlations(index).to_numpy(), index.drop(columns=0)
        pairs = pd.Series(matrix[1:, 1:][np.triu_indices(orders.shape[1], 1)])
        rows[horizon] = {
            "lowest_correlation": pairs.min(),
            "mean_correlation": pairs.mean(),
            "largest_gap": np.ptp(orders.to_numpy(), axis=1).max(),
            "seed_correlation": matrix[0, 1],
            "seed_gap": (index[0] - index[1]).abs().max(),
        }
    return pd.DataFrame(rows).T.rename_axis("horizon")
