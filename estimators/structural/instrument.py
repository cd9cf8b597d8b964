"""Identification by an external instrument z (Stock and Watson; Mertens and Ravn).

If z is correlated with one shock and no other, c = cov(e, z) is proportional to that shock's
impact. The shock of one standard deviation is c / √(c′Σ⁻¹c), with that sum taken within the space.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import date_text
from pvar.estimators.posterior import sampling
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.structural.instrument_data import require_variation
from pvar.estimators.structural.resampling import ResampledSystems, multipliers
from pvar.estimators.structural.scheme import PosteriorSystems, Stored, errors_of
from pvar.estimators.structural.space import Basis, Space
from pvar.estimators.system.system import System

WEAK = 10.0


class FirstStage(NamedTuple):
    """The regression of the series' one-step error on a constant and the instrument.

    Attributes:
        f, robust_f: its F statistic, plain and robust to changing variance (HC1).
        periods, start, end: the sample that it has.
    """

    f: float
    robust_f: float
    periods: int
    start: str
    end: str


class Instrumented(NamedTuple):
    scheme: Stored
    first_stage: FirstStage
    table: pd.DataFrame
    notices: list[str]


class _Proxy:
    """The instrument in the periods that both it and the estimation have."""

    def __init__(self, fit: FittedModel, values: np.ndarray, series: int, space: Space) -> None:
        used = values[fit.lags :][fit.used]
        require_variation(used, fit.panel)
        self.series, self.space, self.known = series, space, ~np.isnan(used)
        self.dates = fit.panel.frame.index[fit.lags :][fit.used][self.known]
        self.z = (used[self.known] - np.nanmean(used)) / np.nanstd(used)
        self.rows = fit.rows[:, fit.used][:, self.known]

    def moments(self, errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """c (series,), and each period's part in its sampling error (series, T)."""
        products = (errors - errors.mean(axis=1, keepdims=True)) * self.z
        covariance = products.mean(axis=1)
        return covariance, (products - covariance[:, None]) / len(self.z)

    def shock(
        self, system: System, basis: Basis, drawn: np.ndarray, length: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Impacts and weights (version, 1, series), from draws of c and of √(c′Σ⁻¹c).

        That length is drawn to first order, since the noise in a draw of c would only add to it.
        """
        length = np.maximum(length, np.linalg.norm(drawn @ basis.weights.T, axis=1) / 3)
        impact = self.space.possible(system, drawn) / length[:, None]
        impact *= np.where(impact[:, [self.series]] < 0, -1, 1)
        within = impact @ basis.weights.T
        weights = within @ basis.weights / np.square(within).sum(axis=1, keepdims=True)
        return impact[:, None], weights[:, None]

    def first_stage(self, errors: np.ndarray) -> FirstStage:
        periods, slope = len(self.z), np.mean(errors * self.z)
        left = np.square(errors - errors.mean() - slope * self.z)
        with np.errstate(divide="ignore"):
            plain, robust = (slope**2 * (periods - 2) / v.mean() for v in (left, left * self.z**2))
        return FirstStage(
            float(plain), float(robust), periods, *map(date_text, self.dates[[0, -1]])
        )


class _Found(NamedTuple):
    """One parameter draw's shocks, and the series' one-step errors and their variance."""

    impacts: np.ndarray
    weights: np.ndarray
    errors: np.ndarray
    variance: float


def by_instrument(
    systems: PosteriorSystems, values: np.ndarray, series: int, space: Space, draws: int
) -> Instrumented:
    """`draws` draws of the shock, with the uncertainty of both the VAR and the first stage."""
    fit, label = systems.fit, systems.fit.panel.labels[series]
    proxy, resampled, variance = _Proxy(fit, values, series, space), None, 1.0
    if not next(sampling.systems(fit, 1)).covariance.root(np.array([series])).any():
        raise InputError(f"{label} has no error of its own. Set series to another one.")
    if fit.estimator == "ols":
        resampled = ResampledSystems(fit, draws, systems.seed, systems.workers)
        found, variance = _least_squares(proxy, resampled)
    else:
        found = _bayesian(proxy, systems, draws)
    scheme = Stored(
        systems=resampled or systems,
        names=[label],
        anchors=np.array([series]),
        versions=np.array([len(draw.impacts) for draw in found]),
        variance=variance,
        impacts=[draw.impacts for draw in found],
        weights=[draw.weights for draw in found],
    )
    if resampled:
        point = replace(scheme, systems=systems, versions=scheme.versions[:1])
        scheme = replace(scheme, estimate=point)
    stage = proxy.first_stage(np.mean([draw.errors for draw in found], axis=0))
    moves = np.concatenate(scheme.impacts)[:, 0, series]
    shares = variance * moves**2 / np.repeat([draw.variance for draw in found], scheme.versions)
    row = ("+", "0", np.median(moves) * fit.scale[series], 100 * min(1, np.median(shares)))
    index = pd.MultiIndex.from_tuples([(label, label)], names=["shock", "series"])
    table = pd.DataFrame([row], index, ["sign", "horizons", "impact", "variance_share"])
    weak = (
        f"The instrument is weak for {label}: its first-stage F is {stage.f:.1f} (robust "
        f"{stage.robust_f:.1f}), and {WEAK:g} is the usual minimum. The responses may be biased, "
        "and their bands too narrow. Look for a stronger instrument or a longer sample."
    )
    return Instrumented(scheme, stage, table, [weak] * (min(stage.f, stage.robust_f) < WEAK))


def _bayesian(proxy: _Proxy, systems: PosteriorSystems, draws: int) -> list[_Found]:
    """The noise in each of c's elements adds to c′Σ⁻¹c, so its expected part is taken off."""
    versions = np.diff(np.arange(systems.count + 1) * draws // systems.count)

    def draw(index: int, system: System) -> _Found:
        basis, errors = proxy.space.basis(system), errors_of(system, proxy.rows)
        centre, parts = proxy.moments(errors)
        drawn = centre + multipliers(systems.seed, index, versions[index], len(proxy.z)) @ parts.T
        within, variance = basis.weights @ centre, _variance(system, proxy.series)
        noise = np.square(basis.weights @ parts).sum()
        # No shock moves its series by more than that series' whole error.
        least = max(centre[proxy.series] ** 2 / variance, within @ within / 4)
        length = np.sqrt(max(within @ within - noise, least))
        length *= drawn @ basis.weights.T @ within / (within @ within)
        return _Found(*proxy.shock(system, basis, drawn, length), errors[proxy.series], variance)

    return list(systems.map(draw))


def _least_squares(proxy: _Proxy, systems: ResampledSystems) -> tuple[list[_Found], float]:
    """The draws, and the shock's variance over the whole sample.

    As in Gertler and Karadi (2015), the shock's size comes from the instrument's periods, if they
    are at least twice the regressors.
    """
    estimate, errors = systems.estimate, systems.errors[:, proxy.known]
    basis, periods = proxy.space.basis(estimate), len(proxy.z)
    (centre, parts), spanned = proxy.moments(errors), basis.weights @ errors
    within = solved = basis.weights @ centre
    if periods >= 2 * systems.regressors:
        solved = np.linalg.solve(spanned @ spanned.T / (periods - systems.regressors), within)
    squared, variance = within @ solved, _variance(estimate, proxy.series)
    sizes = np.square(solved @ spanned)

    def draw(index: int, system: System) -> _Found:
        weights = systems.multipliers(index)[:, proxy.known]
        drawn = proxy.moments(errors_of(system, proxy.rows))[0] + weights @ parts.T
        growth = drawn @ basis.weights.T @ solved / squared
        growth -= weights @ (sizes / sizes.mean() - 1) / (2 * periods)
        shock = proxy.shock(system, basis, drawn, np.sqrt(squared) * growth)
        return _Found(*shock, errors[proxy.series], variance)

    return list(systems.map(draw)), float(squared / (within @ within))


def _variance(system: System, series: int) -> float:
    return float(np.square(system.covariance.root(np.array([series]))).sum())
