"""A fit's parameters on another panel: one with later data, or with holes and slower series."""

from dataclasses import fields, replace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtri

from pvar.common.errors import InputError, listing
from pvar.dgp.panel import Panel
from pvar.dgp.slower import PERCENT
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.incomplete.smoother import RECENT, Smoother, level_spans, unfiltered
from pvar.estimators.numerics.threads import stream
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.later_volatility import later_volatility
from pvar.estimators.posterior.sampling import map_systems, systems
from pvar.estimators.posterior.slower import SLOWER_LAGS, SlowEquations, padded, widened
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.shocks import ShockLaw
from pvar.estimators.system.terms import dummied_rows
from pvar.estimators.system.volatility import Volatility

Fit = TypeVar("Fit", bound=FittedModel)
# The guess in each hole is the mean under this many parameter draws.
_GUESS_DRAWS = 8
_POOL_STREAM = 12


def moved(source: Fit, slower: SlowEquations | None, panel: Panel, workers: int | None) -> Fit:
    """`source` on `panel`, which starts within its sample, with the holes smoothed."""
    fit = _smoothed(source, slower, panel, workers)
    if source.volatility is None:
        return fit
    whole = _smoothed(source, slower, panel.without_edge(), workers) if len(panel.edge) else fit
    law = _later_volatility(source, source.volatility, whole, len(panel.edge), workers)
    return replace(fit, volatility=_with_gaussian(law, len(source.scale), len(panel.slower)))


def _later_volatility(
    source: FittedModel, law: Volatility, fit: FittedModel, edge: int, workers: int | None
) -> Volatility:
    """`law` after the values at the end of `fit` that `source` has not seen."""
    count, dates = len(source.scale), fit.panel.frame.index[fit.lags :]
    table = source.panel.published.table()
    fresh = fit.panel.observed[fit.lags :, :count] & table.reindex(dates).isna().to_numpy()
    fresh &= (fit.used & (dates > table.index[-min(RECENT, len(table))]))[:, None]
    first = int(np.append(fresh.any(axis=1), True).argmax())
    # The first periods of the ragged end may hold nothing new.
    old = source.panel.edge.index.get_indexer(dates[len(dates) - edge : first])
    kept = padded(law.edge, 1, 1, 1)[:, np.where(old < law.edge.shape[1], old, -1)]
    if first == len(dates):
        return replace(law, edge=kept)
    rows = fit.rows[:, first:]
    expected = map_systems(fit, lambda _, system: system.predict(rows), _GUESS_DRAWS, 0, workers)
    errors = (rows[:count] - np.mean(list(expected), axis=0)[:count]).T
    covariance = next(systems(source, 1, workers=workers)).in_double().covariance
    law = later_volatility(
        law, covariance, np.where(fresh[first:], errors, np.nan), edge - len(old)
    )
    return replace(law, edge=np.concatenate([kept, law.edge], axis=1))


def _smoothed(source: Fit, slower: SlowEquations | None, panel: Panel, workers: int | None) -> Fit:
    if not panel.is_incomplete:
        return _on(source, slower, panel)
    bases = Bases(panel)
    guess = bases.interpolated()
    rough = _on(source, slower, bases.completed(guess))
    smoother = Smoother(rough, bases, np.full(len(rough.scale), -bases.lead))
    means = map_systems(
        rough, lambda _, system: smoother.solve(system.in_double()).mean, _GUESS_DRAWS, 0, workers
    )
    moves = smoother.on_bases @ np.mean(list(means), axis=0)
    guess[:, smoother.columns] += moves.reshape(len(guess), -1)[::-1]
    return _on(source, slower, bases.completed(guess))


def _on(source: Fit, slower: SlowEquations | None, panel: Panel) -> Fit:
    """The same for a panel without holes."""
    start = int(source.panel.frame.index.searchsorted(panel.frame.index[0]))
    left_out, _ = dummied_rows(panel, source.settings.get("dummies") or ())
    fit = replace(
        source,
        panel=panel,
        source=source,
        slower=slower,
        terms=replace(source.terms, left_out=left_out),
        basis=None,
        recipe=None,
    )
    if law := fit.shock_law:
        kept = law.persistence ** max(start + len(panel.frame) - len(source.panel.frame), 0)
        added = law.innovation**2 * (1 - kept**2) / (1 - law.persistence**2)
        doubt = kept**2 * law.level_variance + added
        fit = replace(fit, shock_law=replace(law, level=kept * law.level, level_variance=doubt))
    if slower:
        fit = replace(fit, **_with_slower(fit, slower))
    return replace(fit, filter=_filter(source, fit, start))


def _with_slower(fit: FittedModel, slower: SlowEquations) -> dict[str, Any]:
    """The fields of `fit` that get an entry for each slower series."""
    count, extra = len(fit.scale), len(slower.scale)
    medians = widened(fit.medians, extra, 1 + SLOWER_LAGS)
    typical = np.median(slower.slopes, axis=0), np.median(slower.persistence, axis=0)
    medians[count:, : 1 + SLOWER_LAGS] = slower.coefficients(*typical, count)
    # An identity may hold the trend, which stands after all lags.
    tied = fit.identities.columns
    tied = np.where(tied < count, tied, tied + medians[0].size - fit.medians[0].size)
    in_percent = [at for at, own in fit.panel.slower.items() if own.transform in PERCENT]
    changed: dict[str, Any] = {
        "center": np.append(fit.center, slower.center),
        "scale": np.append(fit.scale, slower.scale),
        "order": np.append(fit.order, count + np.arange(extra)),
        "percent": np.append(fit.percent, in_percent).astype(int),
        "medians": medians,
        "identities": replace(fit.identities, columns=tied),
        "diagnostics": _diagnostics(fit, slower),
    }
    if fit.shock_law:
        parts = _gaussian(fit.shock_law)
        changed["shock_law"] = ShockLaw(*(padded(old, extra, 0, new) for old, new in parts))
    if fit.volatility:
        changed["volatility"] = _with_gaussian(fit.volatility, count, extra)
    if fit.shock_pool is not None:
        scores = ndtri((np.arange(periods := fit.shock_pool.shape[1]) + 0.5) / periods)
        normal = np.tile(scores / scores.std(), (extra, 1))
        shuffled = stream(fit.seed, _POOL_STREAM).permuted(normal, axis=1)
        changed["shock_pool"] = np.vstack([fit.shock_pool, shuffled])
    return changed


def _with_gaussian(law: Volatility, count: int, extra: int) -> Volatility:
    """`law` with so many more shocks between the `count` series' own and the factors."""
    return Volatility(*(np.insert(old, [count] * extra, new, -1) for old, new in _gaussian(law)))


def _gaussian(law: ShockLaw | Volatility) -> list[tuple[np.ndarray, float]]:
    """Each of a law's arrays, with its value for a Gaussian shock of constant size."""
    values = {"degrees": np.inf, "edge": 1.0}
    return [(getattr(law, field.name), values.get(field.name, 0.0)) for field in fields(law)]


def _diagnostics(fit: FittedModel, slower: SlowEquations) -> pd.DataFrame:
    columns = {}
    for name, column in fit.diagnostics.items():
        kind = column.dtype.kind
        blank = name == "converged" if kind == "b" else {"f": np.nan, "i": 0}.get(kind, "")
        columns[name] = padded(column.to_numpy(), len(slower.scale), 0, blank)
    if "sigma" in columns:
        columns["sigma"][len(fit.scale) :] = slower.deviation.mean(axis=0) * slower.scale
    return pd.DataFrame(columns, fit.panel.frame.columns)


def _filter(source: FittedModel, fit: FittedModel, start: int) -> SeriesFilter | None:
    """The filter of `source` on the data of `fit`, which begin in its row `start`."""
    count, (periods, width) = len(source.scale), fit.data.shape
    longest = max((slower.span for slower in fit.panel.slower.values()), default=0)
    old = source.filter
    if old is None and not longest:
        return None
    ar, ma = np.zeros((2, max(longest, *((len(old.ar), len(old.ma)) if old else (0,))), width))
    values, ignored, bases = fit.data.copy(), None, Bases(fit.panel.published)
    whole = _whole_bases(fit.panel, bases)
    if old:
        ar[: len(old.ar), :count], ma[: len(old.ma), :count] = old.ar, old.ma
        spans = level_spans(old, count)
        values[:, :count], ignored = _continued(source, old, fit.data[:, :count], start, spans == 0)
        if (lost := spans > bases.spans[:count]).any():
            raise InputError(
                "The model is of the log levels of "
                f"{listing(np.array(source.panel.labels)[lost].tolist())}, and this panel lacks "
                "them or has some that are not positive. Correct them, or fit again."
            )
        # Anchored in a value that both panels have, an index may have been given a new base year.
        shared = source.panel.observed[start : start + periods]
        shared = shared & fit.panel.observed[: len(shared), :count]
        for column in np.flatnonzero(spans).tolist():
            row = shared[:, column].argmax()
            path = (whole[:, column] - whole[row, column]) / fit.scale[column]
            values[:, column] = old.values[start + row, column] + path
    for column, slower in fit.panel.slower.items():
        if slower.span:
            ma[slower.span - 1, column] = -1
            values[:, column] = (whole[:, column] - whole[0, column]) / fit.scale[column]
    return SeriesFilter(ar, ma, values, None if ignored is None else padded(ignored, width - count))


def _whole_bases(panel: Panel, bases: Bases) -> np.ndarray:
    levels = panel.levels.to_numpy()[bases.lead :]
    with np.errstate(invalid="ignore", divide="ignore"):
        return np.where(bases.logged, 100 * np.log(levels), levels)


def _continued(
    source: FittedModel, old: SeriesFilter, data: np.ndarray, start: int, wanted: np.ndarray
) -> tuple[np.ndarray, np.ndarray | None]:
    """The filter's input for `data`, in the `wanted` series, and what the filter ignores of it."""
    rows, seen = slice(start, start + len(data)), len(source.data)
    later = max(rows.stop - seen, 0)
    outputs, inputs = padded(source.data, later, 0), padded(old.values, later, 0)
    ignored = None if old.ignored is None else padded(old.ignored, later, 0)
    # Without shocks the series would have gone on like this. The rest is what the shocks did.
    outputs[seen:] = old.carried(source.data, later)
    surprises = data - outputs[rows]
    for column in np.flatnonzero(wanted).tolist():
        inputs[rows, column] += unfiltered(old, column, surprises[:, column])
    return inputs[rows], None if ignored is None else ignored[rows]
