"""Information criteria for the number of lags, also for a panel too large for one VAR."""

import warnings
from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.linalg import qr

from pvar.common.errors import InputError, Notice, PvarWarning, listing
from pvar.dgp.panel import Panel

# With fewer periods for each regressor, the criteria reward fits that are all but exact.
PERIODS_PER_REGRESSOR = 2.5
_EXACT = 1e-7


def information_criteria(panel: Panel, candidates: Sequence[int]) -> tuple[pd.DataFrame, str]:
    """`aic`, `hq` and `bic` by number of lags, and the models that they come from.

    Each is log |Σ| + penalty × coefficients / T, with the penalties 2, 2 log log T and log T. All
    candidates are fitted by least squares to the same T periods. The model is one VAR if the
    sample allows; else one for each country, or one for each series, with their criteria summed.
    """
    values, most = panel.frame.to_numpy(), max(candidates)
    periods = len(values) - most
    blocks, models = _blocks(panel, most, periods)
    scale = np.where(np.ptp(values, axis=0) > 0, values.std(axis=0), 1)
    data = (values - values.mean(axis=0)) / scale
    kept = [block[_distinct(_residuals(data[:, block], most, most))] for block in blocks]
    dropped = np.setdiff1d(np.arange(len(scale)), np.concatenate(kept))
    if len(dropped) == len(scale):
        raise InputError("Its own past determines every series exactly, so no lags can be chosen.")
    if len(dropped):
        names = listing([panel.labels[column] for column in dropped])
        notice = f"The criteria leave out series that others or their own past determine: {names}."
        warnings.warn(Notice("criteria_skip_series", notice), PvarWarning, stacklevel=3)

    penalties = {"aic": 2, "hq": 2 * np.log(np.log(periods)), "bic": np.log(periods)}
    rows = []
    for lags in candidates:
        errors = [_residuals(data[:, block], lags, most) * scale[block] for block in kept]
        fit = sum(np.linalg.slogdet(each.T @ each / periods)[1] for each in errors)
        count = sum(len(block) * (lags * len(block) + 1) for block in kept)
        rows.append({name: fit + each * count / periods for name, each in penalties.items()})
    return pd.DataFrame(rows, pd.Index(candidates, name="lags")), models


def _blocks(panel: Panel, most: int, periods: int) -> tuple[list[np.ndarray], str]:
    """The largest groups of series that the sample can fit together."""
    country = pd.factorize(panel.frame.columns.get_level_values("country"))[0]
    groupings = {
        "one VAR of all series": np.zeros_like(country),
        "a VAR for each country": country,
        "an autoregression for each series": np.arange(len(country)),
    }
    for models, group in groupings.items():
        if PERIODS_PER_REGRESSOR * (most * np.bincount(group).max() + 1) <= periods:
            return [np.flatnonzero(group == number) for number in np.unique(group)], models
    raise InputError(
        f"The panel's {len(panel.frame)} periods are too few to try {most} lags. Try fewer."
    )


def _residuals(data: np.ndarray, lags: int, first: int) -> np.ndarray:
    """(period, series) from row `first` on, of a VAR with a constant."""
    past = [data[first - lag : len(data) - lag] for lag in range(1, lags + 1)]
    regressors = np.column_stack([np.ones(len(data) - first), *past])
    return data[first:] - regressors @ np.linalg.lstsq(regressors, data[first:])[0]


def _distinct(residuals: np.ndarray) -> np.ndarray:
    """The columns that have an error of their own."""
    upper, order = qr(residuals, mode="r", pivoting=True)
    return np.sort(order[np.abs(upper.diagonal()) > _EXACT])
