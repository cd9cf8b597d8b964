"""Skill and win rate against a benchmark, on one data set and over several."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr
from scipy import stats

from pvar.harness.scoring.significance import CONFIDENCE, margin, overlap_of

# The figures of a model that is taken to equal the benchmark.
TIE = {"log_ratio": 0.0, "log_ratio_margin": 0.0, "win_rate": 0.5, "win_rate_margin": 0.0}
# A perfect forecast would have no logarithm.
LEAST_LOSS = 1e-12


def standing(losses: xr.DataArray, benchmark: str) -> pd.DataFrame:
    """A row per model with the columns of `TIE`, from losses (model, origin, horizon, series).

    `log_ratio` is the mean over cells of log(mean loss / the benchmark's). `win_rate` is the mean
    over cells of the share of forecasts with a lower loss than the benchmark's, ties counting
    half. Each `margin` is half the width of an interval, from the statistic's linear approximation
    as a sum over origins.
    """
    models = pd.Index(losses["model"].values, name="model")
    base, values = models.get_loc(benchmark), losses.to_numpy().astype(float)
    known = np.isfinite(values[base])
    wins = (np.sign(values[base] - values) + 1) / 2
    targets = pd.get_dummies(losses["variable"].values).to_numpy(float)
    counts = known @ targets
    rows, cells = counts.any(axis=(1, 2)), counts.any(axis=0)
    counts = counts[rows][:, cells]

    def sums(each: np.ndarray) -> np.ndarray:
        """(model, origin, cell)"""
        return (np.where(known, each, 0) @ targets)[:, rows][..., cells]

    loss, won = np.maximum(sums(values), LEAST_LOSS * counts), sums(wins)
    totals, rates = loss.sum(axis=1), won.sum(axis=1) / counts.sum(axis=0)
    shares = loss / totals[:, None]
    overlap = overlap_of(losses["origin"].values[rows], int(losses["horizon"].max()))

    def margins(parts: np.ndarray) -> np.ndarray:
        return np.array([margin(len(each) * each, overlap) for each in parts.mean(axis=-1)])

    # A model that won every time shows no variance. Wilson's interval bounds its rate.
    square = stats.norm.ppf((1 + CONFIDENCE) / 2) ** 2
    least = np.where(models == benchmark, 0, square / (counts.sum() + square))
    surprises = (won - rates[:, None] * counts) / counts.sum(axis=0)
    table = {
        "log_ratio": np.log(totals / totals[base]).mean(axis=-1),
        "log_ratio_margin": margins(shares - shares[base]),
        "win_rate": rates.mean(axis=-1),
        "win_rate_margin": np.maximum(margins(surprises), least),
    }
    found = pd.DataFrame(table, models)
    found.loc[benchmark] = pd.Series(TIE)
    return found


def combined(standings: Sequence[pd.DataFrame], models: Sequence[str]) -> pd.DataFrame:
    """Skill, 1 − the geometric mean of the ratios, and win rate, with `_low` and `_high` ends.

    Data sets count equally. A model that one of them lacks ties with the benchmark there. Panels
    share their crises, so the margins are averaged, which holds under any dependence among them.
    """
    filled = [
        [t.loc[m, list(TIE)] if m in t.index else list(TIE.values()) for m in models]
        for t in standings
    ]
    ratio, ratio_margin, rate, rate_margin = np.array(filled, float).mean(axis=0).T
    table = {
        "skill": 1 - np.exp(ratio),
        "skill_low": 1 - np.exp(ratio + ratio_margin),
        "skill_high": 1 - np.exp(ratio - ratio_margin),
        "win_rate": rate,
        "win_rate_low": np.maximum(rate - rate_margin, 0),
        "win_rate_high": np.minimum(rate + rate_margin, 1),
    }
    return pd.DataFrame(table, pd.Index(models, name="model"))
