"""The complete panel that an estimator is fitted to: one draw of the holes from regressions.

Each series with holes is an AR(2) with the few current and lagged innovations of other series that
explain it best. A draw keeps the noise and the comovement, which a smooth fill would lose.
"""

from typing import NamedTuple

import numpy as np

from pvar.common.lazy import sparse
from pvar.dgp.panel import Panel
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.system.terms import Terms

_MOST_LAGS, _MOST_REGRESSORS = 2, 6
_ROWS_PER_COEFFICIENT = 5
_FEWEST_TO_MATCH = 12
# A series with no greater share of holes is drawn once, from its own past. The others are drawn
# again in turn, since each first saw only a part of the others' innovations.
_FEW_HOLES, _MORE_ROUNDS = 0.02, 3


class _Equation(NamedTuple):
    """yₜ = Σ slopesₗ yₜ₋ₗ + meanₜ + deviation × N(0, 1)."""

    slopes: np.ndarray
    mean: np.ndarray
    deviation: float

    def innovations(self, values: np.ndarray) -> np.ndarray:
        """(period,), in deviations; zero where they are unknown."""
        errors = values - _lagged(values, len(self.slopes)) @ self.slopes - self.mean
        return np.nan_to_num(errors / self.deviation)


def first_fill(panel: Panel, terms: Terms, rng: np.random.Generator) -> Panel:
    """`panel`, which has no slower series, with a draw in each hole."""
    bases = Bases(panel)
    holes = np.isnan(bases.values) & (np.arange(len(bases.values))[:, None] >= bases.first)
    twins = {at: _twins(bases, at) for at in np.flatnonzero(holes.any(axis=0)).tolist()}
    filled = bases.values.copy()
    for column, same in twins.items():
        filled[:, column] = np.where(
            holes[:, column], np.fmax.reduce(filled[:, same], axis=1), filled[:, column]
        )
    kept = terms.kept(len(panel.frame))
    known = np.column_stack([np.ones(len(kept)), terms.table(panel)])

    def series(column: int) -> np.ndarray:
        base, span = filled[bases.first[column] :, column], bases.spans[column]
        return base[span:] - base[:-span] if span else base

    taught = [np.where(kept, series(column), np.nan) for column in range(filled.shape[1])]
    own = [_regression(values, known, np.empty((len(kept), 0))) for values in taught]
    news = np.column_stack([each.innovations(series(at)) for at, each in enumerate(own)])
    names = [panel.frame.columns.get_level_values(level).to_numpy() for level in (0, 1)]
    given, shares = filled.copy(), holes.mean(axis=0)
    order = [
        at
        for at in sorted(twins, key=shares.__getitem__)
        if np.isnan(given[bases.first[at] :, at]).any()
    ]
    for column in order + [at for at in order if shares[at] > _FEW_HOLES] * _MORE_ROUNDS:
        equation, first = own[column], bases.first[column]
        if shares[column] > _FEW_HOLES:
            others = ~np.isin(np.arange(len(shares)), twins[column])
            # The same variable abroad and the country's other series enter without a test.
            near = news @ np.column_stack([others & (each == each[column]) for each in names])
            current = np.hstack([news[:, others], near])
            candidates = np.hstack([current, np.pad(current[:-1], ((1, 0), (0, 0)))])
            always = np.hstack([known, near[:, near.any(axis=0)]])
            equation = _regression(taught[column], always, candidates)
        drawn = _drawn(given[first:, column], bases.spans[column], equation, taught[column], rng)
        for twin in twins[column]:
            filled[first:, twin] = np.where(
                np.isnan(given[first:, twin]), drawn, given[first:, twin]
            )
            news[:, twin] = own[twin].innovations(series(twin))
    return bases.completed(np.where(np.isnan(filled), bases.interpolated(), filled))


def _twins(bases: Bases, column: int) -> np.ndarray:
    """The series, itself included, that equal this one wherever both are known."""
    gaps = np.abs(bases.values - bases.values[:, [column]])
    same = ~(gaps > 0).any(axis=0) & (np.array(bases.names) == bases.names[column])
    for other in np.flatnonzero(same):
        # Two rates that both rest at zero are not one series.
        shared = np.unique(bases.values[gaps[:, other] == 0, other])
        same[other] = other == column or len(shared) >= _FEWEST_TO_MATCH
    return np.flatnonzero(same)


def _lagged(values: np.ndarray, lags: int) -> np.ndarray:
    padded = np.append(np.full(lags, np.nan), values)
    return padded[np.arange(len(values))[:, None] + np.arange(lags)[::-1]]


def _regression(values: np.ndarray, known: np.ndarray, candidates: np.ndarray) -> _Equation:
    """Least squares on own lags and `known`, with the candidates that forward selection takes."""
    for lags in range(_MOST_LAGS, -1, -1):
        regressors = np.column_stack([_lagged(values, lags), known])
        rows = ~np.isnan(values + regressors.sum(axis=1))
        if rows.sum() >= _ROWS_PER_COEFFICIENT * (lags + 1) + known.shape[1]:
            break
    count, pool = rows.sum(), candidates[rows]
    for _ in range(min(_MOST_REGRESSORS, count // _ROWS_PER_COEFFICIENT - lags, pool.shape[1])):
        axes = np.linalg.qr(regressors[rows])[0]
        errors, rest = (each - axes @ (axes.T @ each) for each in (values[rows], pool))
        explained = (errors @ rest) ** 2 / ((rest**2).sum(axis=0) + 1e-6)
        left = max(errors @ errors - explained.max(), 0) / max(count - regressors.shape[1] - 1, 1)
        # The risk inflation criterion: more than the best of so many would explain by chance.
        if explained.max() <= left * np.log(pool.shape[1] ** 2 + 1):
            break
        regressors = np.column_stack([regressors, candidates[:, explained.argmax()]])
    slopes = np.linalg.lstsq(regressors[rows], values[rows])[0]
    errors = values[rows] - regressors[rows] @ slopes
    deviation = np.sqrt(errors @ errors / max(count - len(slopes), 1))
    least = 1e-6 * (np.nanstd(values) or 1)
    return _Equation(slopes[:lags], regressors[:, lags:] @ slopes[lags:], max(deviation, least))


def _drawn(
    base: np.ndarray, span: int, equation: _Equation, taught: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """A base (span + period,) with its holes drawn from `equation`, given its known values."""
    periods, lags, holes = len(taught), len(equation.slopes), np.isnan(base)
    changes = sparse.eye_array(periods, len(base), k=span, format="csr")
    if span:
        changes = changes - sparse.eye_array(periods, len(base), format="csr")
    late = np.arange(periods) >= lags
    filtered = sparse.eye_array(periods, format="csr")
    for lag, slope in enumerate(equation.slopes, 1):
        filtered = filtered - sparse.diags_array(slope * late[lag:], offsets=-lag)
    center, spread = first_values(taught)
    sizes = np.where(late, equation.deviation, spread)
    errors = (sparse.diags_array(1 / sizes) @ filtered @ changes).tocsc()
    targets = np.where(late, equation.mean, center) / sizes + rng.standard_normal(periods)
    rows = np.arange(len(base))
    guess = np.interp(rows, rows[~holes], base[~holes])
    moving = errors[:, np.flatnonzero(holes)]
    precision = moving.T @ moving
    # A season that was never published has no level of its own.
    precision = precision + sparse.diags_array(1e-12 * precision.diagonal())
    guess[holes] += sparse.linalg.spsolve(precision.tocsc(), moving.T @ (targets - errors @ guess))
    return guess


def first_values(values: np.ndarray) -> tuple[float, float]:
    """The prior mean and deviation of a series' first values, which have no lags to follow from.

    They are those of its known `values`, with room for a trend to have started anywhere.
    """
    time = np.flatnonzero(~np.isnan(values))
    known, centred = values[time], time - time.mean()
    slope = centred @ known / max(centred @ centred, 1)
    return known.mean(), float(np.hypot(known.std(), slope * time.mean())) or 1.0
