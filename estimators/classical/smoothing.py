"""Automatic exponential smoothing of one series. statsmodels estimates each candidate."""

import warnings
from typing import Any

import numpy as np
from scipy import stats

from pvar.common.errors import InputError
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.by_series import SeriesFit
from pvar.estimators.plain import Ets

_SEASONS = {"monthly": 12, "quarterly": 4}
_FEWEST_YEARS = 4
# A panel has hundreds of series, so few may pass the test for seasons by chance.
_SEASONAL_LEVEL = 0.001
_TRENDS: dict[str, dict[str, Any]] = {
    "N": {},
    "Ad": {"trend": "add", "damped_trend": True},
    "A": {"trend": "add"},
}


def exponential_smoothing(model: Ets, design: Design, series: int) -> SeriesFit:
    """The trend with the lowest corrected Akaike criterion: none (N), damped (Ad) or full (A).

    Parameters are estimated with straight lines across the periods that are left out. The states
    then follow the data as they are.
    """
    try:
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel
    except ImportError:
        raise InputError('ets needs statsmodels. Install it: pip install "pvar[ets]"') from None

    unit = np.diff(design.data[:, series]).std()
    values, time = design.data[:, series] / unit, np.arange(len(design.data))
    bridged = np.interp(time, time[design.kept], values[design.kept])
    seasons = _seasons(model, design, bridged)
    shared = {"seasonal": "add", "seasonal_periods": seasons} if seasons > 1 else {}
    shared["initialization_method"] = "heuristic"
    trials = {}
    for name in ["A"] if model.trend else _TRENDS:
        trial = ETSModel(bridged, **_TRENDS[name], **shared)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            estimates = trial.fit(disp=False, return_params=True)
        converged = not any("converge" in str(warning.message) for warning in caught)
        count = len(estimates) + len(_TRENDS[name].keys() & {"trend"}) + 2
        penalty = 2 * count * len(values) / max(len(values) - count - 1, 1)
        trials[name] = (penalty - 2 * trial.loglike(estimates), estimates, converged)
    name = min(trials, key=lambda name: trials[name][0])
    _, estimates, converged = trials[name]

    final = ETSModel(values, **_TRENDS[name], **shared)
    errors = unit * (values - np.asarray(final.smooth(estimates, return_raw=True)[0]))
    ar, ma = _as_filter(dict(zip(final.param_names, estimates, strict=True)), seasons)
    return SeriesFit(
        constant=0.0,
        columns=np.empty(0, int),
        slopes=np.empty(0),
        residuals=errors[design.lags :][design.used],
        parameters=len(estimates),
        ar=ar,
        ma=ma,
        inputs=errors,
        diagnostics={"converged": converged, "form": f"A,{name},{'A' if seasons > 1 else 'N'}"},
    )


def _seasons(model: Ets, design: Design, values: np.ndarray) -> int:
    """The number of seasons if they are asked for or an F-test in an AR(2) finds them; else 1."""
    seasons = _SEASONS.get(design.panel.frequency, 1)
    possible = seasons > 1 and len(values) >= _FEWEST_YEARS * seasons
    if model.seasonal and not possible:
        raise InputError(
            f"ets with seasonal=true needs {_FEWEST_YEARS} years of monthly or quarterly data. "
            "Leave seasonal out, or use the estimator ar."
        )
    if model.seasonal or not possible:
        return seasons if possible else 1
    time = np.arange(2, len(values))
    usual = np.column_stack([values[1:-1], values[:-2], time])

    def squares(constants: np.ndarray) -> float:
        regressors = np.column_stack([usual, constants])
        errors = values[2:] - regressors @ np.linalg.lstsq(regressors, values[2:])[0]
        return max(float(errors @ errors), 1e-12)

    freedom = (seasons - 1, len(time) - seasons - usual.shape[1])
    gain = squares(np.ones(len(time))) / squares(np.eye(seasons)[time % seasons]) - 1
    return seasons if stats.f.sf(gain * freedom[1] / freedom[0], *freedom) < _SEASONAL_LEVEL else 1


def _as_filter(estimates: dict[str, float], seasons: int) -> tuple[np.ndarray, np.ndarray]:
    """The same model as a(L) yₜ = m(L) eₜ: the coefficients from lag 1, as `SeriesFilter` has them.

    A shock moves the series j periods later by ψⱼ = α + β(φ + … + φʲ), plus γ in its own season.
    a(L) = (1 − Lˢ)(1 − φL) cuts that sequence off, and what is left of a(L)ψ(L) is m(L).
    """
    damping = estimates.get("damping_trend", float("smoothing_trend" in estimates))
    left = np.convolve(np.r_[1, np.zeros(seasons - 1), -1], [1, -damping])
    steps = np.arange(1, len(left))
    responses = (
        estimates["smoothing_level"]
        + estimates.get("smoothing_trend", 0) * np.cumsum(damping**steps)
        + estimates.get("smoothing_seasonal", 0) * (steps % seasons == 0)
    )
    return -left[1:], np.convolve(left, np.r_[1, responses])[1 : len(left)]
