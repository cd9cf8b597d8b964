"""The weights of the periods, where a country's sampler is to allow for tails or volatility."""

import numpy as np

from pvar.estimators.bayes.pilot import Pilot
from pvar.estimators.design.design import Country, Design
from pvar.estimators.errors.volatility import SERIES_AT_ONCE
from pvar.estimators.models import Bayesian
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.system.layout import Layout

# The t² that takes a domestic regressor into a pilot. A foreign one needs 2 log K more.
_DOMESTIC_LINK = 5.0


def period_weights(
    model: Bayesian, design: Design, known: np.ndarray, countries: list[Country], workers: int
) -> tuple[np.ndarray, np.ndarray]:
    """(series, T): each period's error precision relative to 1/σ², and the working outcomes.

    An unweighted regression of those finds the links that a weighted one of the outcomes would.

    Args:
        known: (regressor, T), the terms and the constant.
    """
    outcomes = design.rows[: design.count]
    precisions, residuals = np.ones((2, *outcomes.shape))
    if not (model.heavy_tails or model.volatility):
        return precisions, outcomes
    basis = design.own.basis(True, True)
    candidates = Layout(design.count, design.lags, design.layout.terms, basis).in_basis(design.rows)
    candidates -= candidates.mean(axis=1, keepdims=True)
    home = {series: country for country in countries for series in country.free}

    def fit(series: np.ndarray) -> None:
        own = design.rows[design.layout.columns(series)].reshape(design.lags, len(series), -1)
        regressors = np.concatenate([own, np.repeat(known[:, None], len(series), axis=1)])
        pilot = Pilot(
            outcomes[series], regressors.swapaxes(0, 1).copy(), model.heavy_tails, model.volatility
        )
        thresholds = np.full((len(series), len(candidates)), np.inf, np.float32)
        for row, at in zip(thresholds, series, strict=True):
            country = home[at]
            row[country.foreign] = _DOMESTIC_LINK + 2 * np.log(1 + len(country.foreign))
            row[country.domestic] = _DOMESTIC_LINK
            row[country.current[: country.free.tolist().index(at)]] = _DOMESTIC_LINK
        pilot.add_links(candidates, thresholds)
        precisions[series], residuals[series] = pilot.weights, pilot.residuals

    estimated = np.flatnonzero(design.estimated)
    list(map_threads(fit, np.array_split(estimated, -(-len(estimated) // SERIES_AT_ONCE)), workers))
    weights = precisions / precisions.mean(axis=1, keepdims=True)
    scores = weights * residuals
    size = np.sqrt(np.mean(scores * residuals, 1) / np.mean(scores**2 + 1e-60, 1))
    return weights, outcomes - residuals + scores * size[:, None]
