"""Least squares for one series: an autoregression, perhaps with a moving average; a random walk."""

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators.design.design import Design
from pvar.estimators.fitting.by_series import SeriesFit, observed_rows
from pvar.estimators.plain import Ar, RandomWalk

# The sum of squares may have several minima in θ, so a grid is searched, and then a finer one.
_COARSE = np.linspace(-0.9, 0.9, 19)
_FINE = np.linspace(-0.08, 0.08, 17)


def random_walk(model: RandomWalk, design: Design, series: int) -> SeriesFit:
    """yₜ = yₜ₋₁ + drift + seasons + eₜ."""
    last = design.layout.columns(np.array([series]), [1])
    terms = design.layout.term_columns
    seasons = terms[: len(terms) - design.terms.trend]
    changes = design.rows[series] - design.rows[last[0]]
    regressors = np.column_stack([np.ones(design.periods), design.rows[seasons].T])
    drifts = model.drift or model.trend
    regressors[:, 0] = drifts
    real = observed_rows(design, series, regressors.shape[1])
    slopes = np.linalg.lstsq(regressors[real], changes[real])[0]
    residuals, parameters = changes - regressors @ slopes, drifts + len(seasons)
    columns = np.append(last, seasons)
    return SeriesFit(slopes[0], columns, np.append(1, slopes[1:]), residuals, parameters, real)


def autoregression(model: Ar, design: Design, series: int) -> SeriesFit:
    """yₜ = Σ aₗ yₜ₋ₗ + c + b′xₜ + eₜ, where x holds the terms and the exogenous series."""
    layout, is_driver = design.layout, series in design.exogenous
    drivers = (
        np.empty(0, int) if is_driver else design.exogenous[design.estimated[design.exogenous]]
    )
    # The design adds a trend for a series that is a straight line. The others need not take it.
    terms = layout.term_columns[: layout.terms - (design.terms.trend and not model.trend)]
    own = layout.columns(np.array([series]))
    others = np.concatenate([drivers, layout.columns(drivers), terms])
    columns = np.append(own, others)
    if design.periods < len(columns) + 3 + (model.moving_average or 0):
        raise InputError(
            f"The panel's {design.periods} usable periods are too few for ar with these settings. "
            "Use fewer lags, terms or exogenous series, or a shorter moving_average."
        )
    # The others respond to an exogenous series itself, so it cannot stand behind a filter.
    if model.moving_average and not is_driver:
        return _with_moving_average(design, series, own, others, model.moving_average)
    regressors = np.column_stack([np.ones(design.periods), design.rows[columns].T])
    real = observed_rows(design, series, regressors.shape[1])
    slopes = np.linalg.lstsq(regressors[real], design.rows[series][real])[0]
    residuals = design.rows[series] - regressors @ slopes
    return SeriesFit(slopes[0], columns, slopes[1:], residuals, len(slopes), real)


def _with_moving_average(
    design: Design, series: int, own: np.ndarray, others: np.ndarray, lag: int
) -> SeriesFit:
    """yₜ = Σ aₗ yₜ₋ₗ + uₜ + θ uₜ₋ₛ with uₜ = c + b′xₜ + eₜ, by conditional least squares.

    e is zero before the sample and in the periods that are left out. x before the sample is taken
    to be as s periods later, and an exogenous series to be at its mean where it is left out.
    """
    rows = design.rows
    if not design.used.all():
        rows = design.layout.rows(design.data, design.terms.table(design.panel).to_numpy())
        drivers = np.setdiff1d(others, design.layout.term_columns)
        rows[np.ix_(drivers, ~design.used)] = design.rows[drivers].mean(axis=1, keepdims=True)
    outcome, past = rows[series], rows[own].T
    known = np.column_stack([np.ones(len(outcome)), rows[others].T])
    earlier = np.vstack([known[:lag], known[:-lag]])

    def best_of(thetas: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
        """The best θ, with its slopes and its e."""
        theta = thetas[:, None, None]
        fixed = np.tile(np.column_stack([outcome, past]), (len(thetas), 1, 1))
        table = np.concatenate([fixed, known + theta * earlier], axis=2) * design.used[:, None]
        for start in range(lag, len(outcome), lag):
            now, used = table[:, start : start + lag], design.used[start : start + lag, None]
            now -= theta * table[:, start - lag : start - lag + len(used)] * used
        slopes = np.linalg.pinv(table[..., 1:]) @ table[..., :1]
        errors = (table[..., :1] - table[..., 1:] @ slopes)[..., 0]
        best = (errors**2).sum(axis=1).argmin()
        return thetas[best], slopes[best, :, 0], errors[best]

    theta, slopes, errors = best_of(best_of(_COARSE)[0] + _FINE)
    ar, rest = np.split(slopes, [len(own)])
    return SeriesFit(
        constant=rest[0],
        columns=others,
        slopes=rest[1:],
        residuals=errors[design.used],
        parameters=len(slopes) + 1,
        ar=ar,
        ma=np.append(np.zeros(lag - 1), theta),
        inputs=np.pad(known @ rest + errors, (design.lags, 0), "edge"),
        diagnostics={"moving_average": theta},
    )
