"""A fit's draws in the user's units, whole or summarised."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from pvar.common.errors import InputError, PvarWarning, unknown
from pvar.common.lazy import xr
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import map_systems, structural_draws
from pvar.estimators.system.covariance import triangular_form
from pvar.estimators.system.system import System

SUMMARY_DRAWS = 100
_SAMPLE_BYTES = 200e6
_MEAN_COVARIANCES: WeakKeyDictionary[FittedModel, np.ndarray] = WeakKeyDictionary()


def coefficients(fit: FittedModel, form: str = "structural") -> xr.DataArray:
    """See `Posterior.coefficients`."""
    if form == "structural":
        return _labelled(fit, _structural_medians(fit) * _units(fit), first_lag=0)
    if form != "reduced":
        raise unknown("form", form, ["structural", "reduced"])
    reduced = _median_of(fit, lambda system: system.reduced().transpose(1, 0, 2))
    return _labelled(fit, reduced * _units(fit), first_lag=1)


def covariance(fit: FittedModel) -> pd.DataFrame:
    """See `Posterior.covariance`."""
    mean = _mean_covariance(fit) * np.outer(fit.scale, fit.scale)
    return pd.DataFrame(mean, fit.panel.frame.columns, fit.panel.frame.columns)


def residuals(fit: FittedModel) -> pd.DataFrame:
    """See `Posterior.residuals`."""
    rows, frame = fit.rows, fit.panel.frame
    errors = rows[: len(fit.scale)] - _mean_of(fit, lambda system: system.predict(rows))
    misses, growth = errors.T * fit.scale, fit.percent
    expected = fit.in_units((fit.data[fit.lags :] - errors.T)[:, growth], growth)
    misses[:, growth] = frame.to_numpy()[fit.lags :, growth] - expected
    return pd.DataFrame(misses, frame.index[fit.lags :], frame.columns)


def domestic(fit: FittedModel) -> xr.DataArray:
    """See `Posterior.domestic`."""
    country = pd.factorize(fit.panel.frame.columns.get_level_values("country"))[0]
    lagged_term = (np.arange(fit.lags + 1) > 0)[:, None]
    return _labelled(fit, (country[:, None, None] == country) & lagged_term, first_lag=0)


def link_strength(fit: FittedModel) -> pd.DataFrame:
    """See `Posterior.link_strength`."""
    countries = fit.panel.countries
    member = np.equal.outer(countries, fit.panel.frame.columns.get_level_values(0).to_numpy())
    squares = np.einsum("els,els->es", fit.medians, fit.medians)
    if fit.factors is None:
        squares[fit.identities.equations] = 0
    else:
        covariance, ties = _mean_covariance(fit), fit.ties
        squares[fit.identities.equations] = 0
        squares = squares[ties] + covariance**2 / np.outer(*[np.diag(covariance)] * 2)
        squares[ties[:, None] == ties] = 0
    strength = np.sqrt(member @ squares @ member.T / member.sum(axis=1, keepdims=True))
    np.fill_diagonal(strength, np.nan)
    table = pd.DataFrame(strength, pd.Index(countries, name="to"), pd.Index(countries, name="from"))
    table.attrs["notices"] = fit.order_notices
    for notice in fit.order_notices:
        warnings.warn(notice, PvarWarning, stacklevel=3)
    return table


def roots(fit: FittedModel, count: int = 5, seed: int = 0) -> np.ndarray:
    """See `Posterior.roots`."""

    def largest(_: int, system: System) -> float:
        return float(np.abs(np.linalg.eigvals(system.companion())).max())

    return np.array(list(map_systems(fit, largest, count, seed)))


def sample(
    fit: FittedModel, count: int | None = None, seed: int = 0, workers: int | None = None
) -> Iterator[xr.Dataset]:
    """See `Posterior.sample`."""
    most, start = max(1, int(_SAMPLE_BYTES // (4 * fit.medians.size))), 0
    draws = structural_draws(fit, count, seed, workers)
    while some := list(islice(draws, most)):
        yield _dataset(fit, some, start)
        start += len(some)


def _dataset(
    fit: FittedModel, draws: list[tuple[np.ndarray, np.ndarray, np.ndarray]], start: int
) -> xr.Dataset:
    slopes, constants, variance = map(np.stack, zip(*draws, strict=True))
    constants = constants * fit.scale[:, None]
    shift = slopes.sum(axis=2, dtype=np.float64) @ (fit.center / fit.scale)
    slopes *= _units(fit).astype(slopes.dtype)
    rows = ("draw", "equation")
    variables = {
        "coefficients": ((*rows, "lag", "series"), slopes),
        "intercept": (rows, fit.center + constants[..., 0] - fit.scale * shift),
        "variance": (rows, variance * fit.scale**2),
    }
    labels = {"draw": start + np.arange(len(slopes)), **_coordinates(fit, first_lag=0)}
    if fit.layout.terms:
        variables["terms"] = ((*rows, "term"), constants[..., 1:])
        labels["term"] = list(fit.terms.table(fit.panel))
    return xr.Dataset(variables, labels)


def _structural_medians(fit: FittedModel) -> np.ndarray:
    if fit.factors is None or not fit.triangular:
        return fit.medians
    count, tied = len(fit.scale), fit.identities.equations
    free = fit.order[~np.isin(fit.order, tied)]
    links = triangular_form(_mean_covariance(fit), free)[0]
    links[tied], lagged = fit.medians[tied, 0], fit.medians[:, 1:].reshape(count, -1)
    reduced = np.linalg.solve(np.eye(count) - fit.medians[:, 0], lagged)
    lagged = reduced - links @ reduced
    lagged[tied] = 0
    return np.hstack([links, lagged]).reshape(fit.medians.shape)


def _mean_covariance(fit: FittedModel) -> np.ndarray:
    if fit not in _MEAN_COVARIANCES:
        _MEAN_COVARIANCES[fit] = _drawn_covariance(fit)
    return _MEAN_COVARIANCES[fit]


def _drawn_covariance(fit: FittedModel) -> np.ndarray:
    def of(system: System) -> np.ndarray:
        root = system.covariance.root().astype(np.float64)
        return root @ root.T

    # Foreign coefficients are dear to draw, and only those on current values enter Σ.
    lags_only = fit.recipe and not fit.recipe.prior_variance[:, : len(fit.scale)].any()
    return _mean_of(replace(fit, recipe=None, abroad=None) if lags_only or fit.abroad else fit, of)


def _mean_of(fit: FittedModel, statistic: Callable[[System], np.ndarray]) -> np.ndarray:
    count = min(fit.draws, SUMMARY_DRAWS)
    draws = map_systems(fit, lambda _, system: statistic(system).astype(np.float64), count)
    return np.asarray(sum(draws)) / count


def _median_of(fit: FittedModel, statistic: Callable[[System], np.ndarray]) -> np.ndarray:
    count = min(fit.draws, SUMMARY_DRAWS)
    if count * fit.medians.nbytes > 8e9:
        raise InputError(
            "This system is too large for a median over dense draws. Summarise the chunks "
            "of `sample()` instead."
        )
    draws = np.stack(list(map_systems(fit, lambda _, system: statistic(system), count)))
    return np.median(draws, axis=0, overwrite_input=True)


def _units(fit: FittedModel) -> np.ndarray:
    """(equation, 1, series): what turns a standardised slope into the user's units."""
    return (fit.scale[:, None] / fit.scale)[:, None]


def _coordinates(fit: FittedModel, first_lag: int) -> dict[str, Any]:
    labels = fit.panel.labels
    return {"equation": labels, "lag": np.arange(first_lag, fit.lags + 1), "series": labels}


def _labelled(fit: FittedModel, values: np.ndarray, first_lag: int) -> xr.DataArray:
    return xr.DataArray(values, _coordinates(fit, first_lag), ("equation", "lag", "series"))
