"""Automatic exponential smoothing of one series. statsmodels estimates each candidate."""

import warnings
from typing import Any

import numpy as np
from scipy import stats
from scipy.signal import lfilter

from pvar.common.errors import InputError
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.by_series import SeriesFit, observed_rows
from pvar.estimators.plain import Ets

_SEASONS = {"monthly": 12, "quarterly": 4}
_FEWEST_YEARS, _FEWEST_PERIODS = 4, 12
# A panel has hundreds of series, so few may pass the test for seasons by chance.
_SEASONAL_LEVEL = 0.001
_TRENDS: dict[str, dict[str, Any]] = {
    "N": {},
    "Ad": {"trend": "add", "damped_trend": True},
    "A": {"trend": "add"},
}


def exponential_smoothing(model: Ets, design: Design, series: int) -> SeriesFit:
    """The trend with the lowest corrected Akaike criterion: none (N), damped (Ad) or full (A).

    Parameters are estimated from the series' first real value to its last, with straight lines
    and the usual season across the periods that are left out. Those periods move no state.
    """
    try:
        from statsmodels.tsa.exponential_smoothing.ets import ETSModel
    except ImportError:
        raise InputError('ets needs statsmodels. Install it: pip install "pvar[ets]"') from None

    real = np.flatnonzero(design.panel.observed[:, series])
    span = slice(real[0], real[-1] + 1) if np.ptp(real) >= _FEWEST_PERIODS else slice(None)
    seasons = _seasons(model, design, series, span)
    values = _bridged(design.data[:, series], design.kept, seasons)
    unit = np.diff(values).std()
    values = values / unit
    bridged = values[span]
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
        penalty = 2 * count * len(bridged) / max(len(bridged) - count - 1, 1)
        trials[name] = (penalty - 2 * trial.loglike(estimates), estimates, converged)
    name = min(trials, key=lambda name: trials[name][0])
    _, estimates, converged = trials[name]

    final = ETSModel(values, **_TRENDS[name], **shared)
    errors = unit * (values - np.asarray(final.smooth(estimates, return_raw=True)[0]))
    ar, ma = _as_filter(dict(zip(final.param_names, estimates, strict=True)), seasons)
    ignored = design.data[:, series] - unit * values
    # A period that is left out takes the value that was forecast for it, and so has no error.
    echo = lfilter(np.append(1, -ar), np.append(1, ma), np.arange(len(values)) == 0)
    for row in np.flatnonzero(~design.kept):
        ignored[row] += errors[row]
        errors[row:] -= errors[row] * echo[: len(values) - row]
    ignored[design.kept] = 0
    return SeriesFit(
        constant=0.0,
        columns=np.empty(0, int),
        slopes=np.empty(0),
        residuals=errors[design.lags :][design.used],
        parameters=len(estimates),
        ar=ar,
        ma=ma,
        inputs=errors + ignored,
        ignored=ignored,
        counted=observed_rows(design, series, len(estimates)),
        diagnostics={"converged": converged, "form": f"A,{name},{'A' if seasons > 1 else 'N'}"},
    )


def _bridged(values: np.ndarray, kept: np.ndarray, seasons: int) -> np.ndarray:
    """`values` with a straight line, and the usual season, where they are not `kept`."""
    time, known = np.arange(len(values)), kept[1:] & kept[:-1]
    # Changes show the pattern whatever the trend.
    member = np.eye(seasons)[time % seasons]
    changes = np.column_stack([np.diff(member, axis=0), np.ones(len(known))])
    pattern = member @ np.linalg.lstsq(changes[known], np.diff(values)[known])[0][:-1]
    return np.where(kept, values, np.interp(time, time[kept], (values - pattern)[kept]) + pattern)


def _seasons(model: Ets, design: Design, series: int, span: slice) -> int:
    """The number of seasons if they are asked for or an F-test in an AR(2) finds them; else 1."""
    seasons, values = _SEASONS.get(design.panel.frequency, 1), design.data[span, series]
    possible = seasons > 1 and len(values) >= _FEWEST_YEARS * seasons
    if model.seasonal and not possible:
        raise InputError(
            f"ets with seasonal=true needs {_FEWEST_YEARS} years of monthly or quarterly data. "
            "Leave seasonal out, or use the estimator ar."
        )
    if model.seasonal or not possible:
        return seasons if possible else 1
    time = 2 + np.flatnonzero(np.convolve(~design.kept[span], np.ones(3), "valid") == 0)
    usual = np.column_stack([values[time - 1], values[time - 2], time])

    def squares(constants: np.ndarray) -> float:
        regressors = np.column_stack([usual, constants])
        errors = values[time] - regressors @ np.linalg.lstsq(regressors, values[time])[0]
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
