"""The precision sampler of a panel's holes (Chan, Poon and Zhu, 2023).

A fit's panel is completed by a guess. The truth differs from it by N z, where the columns of N are
the moves that no published value rules out. The equations' errors are then ε = ε₀ + H N z, so

    z | data ~ N(−Q⁻¹ N′H′Ω⁻¹ε₀, Q⁻¹),    Q = N′H′Ω⁻¹H N,

and Q is banded, as H links only p + 1 periods. The cost follows the holes, and not the panel.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import as_strided

from pvar.common.errors import InputError
from pvar.common.lazy import linalg, sparse
from pvar.common.limits import require_memory
from pvar.estimators.incomplete.bases import Bases
from pvar.estimators.incomplete.first_fill import first_values
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.filters import SeriesFilter
from pvar.estimators.system.system import System

# Shocks have their latest size in this many last periods, and their usual size before.
RECENT = 6
# A tied series has no error. It is given this variance, in its own sample variances.
_TIED = 1e-8
_DENSE_ENTRIES = 2000


def level_spans(found: SeriesFilter | None, count: int) -> np.ndarray:
    """(series,): k where the VAR is of x and the series is xₜ − xₜ₋ₖ, and else zero."""
    if found is None or not len(found.ma):
        return np.zeros(count, int)
    plain = ~found.ar.any(axis=0) & ((found.ma != 0).sum(axis=0) == 1)
    return np.where(plain & (found.ma.min(axis=0) == -1), found.ma.argmin(axis=0) + 1, 0)


def unfiltered(found: SeriesFilter, column: int, values: np.ndarray) -> np.ndarray:
    """The filter's input (period, ...) that gives these values of a series, from rest."""
    from scipy.signal import lfilter

    sides = np.append(1, -found.ar[:, column]), np.append(1, found.ma[:, column])
    return np.asarray(lfilter(*sides, values, axis=0))


class Precision:
    """Ω⁻¹ for one draw's errors ε, at their usual or their latest sizes."""

    def __init__(self, fit: FittedModel, system: System, latest: bool) -> None:
        own, shared = system.covariance.deviation, system.covariance.loadings
        if law := system.volatility:
            sizes = np.exp((law.latest if latest else law.mean) / 2)
            own, shared = own * sizes[: len(own)], shared * sizes[len(own) :]
        elif fit.shock_law:
            sizes = np.exp((fit.shock_law.mean + latest * fit.shock_law.level) / 2)
            own, shared = own * sizes, shared * sizes[:, None]
        self.own = 1 / np.maximum(own**2, _TIED)[:, None]
        self.shared = self.own * shared
        self.core = (
            linalg.cho_factor(np.eye(shared.shape[1]) + shared.T @ self.shared)
            if shared.size
            else None
        )

    def __call__(self, errors: np.ndarray) -> np.ndarray:
        """Ω⁻¹ times errors (equation, column), by the Woodbury identity."""
        if self.core is None:
            return self.own * errors
        return self.own * errors - self.shared @ linalg.cho_solve(self.core, self.shared.T @ errors)


def error_weights(system: System, lags: np.ndarray, series: np.ndarray) -> np.ndarray:
    """(equation, column): H's columns for these series at these lags, which may be zero."""
    weights = -system.slopes[:, lags - 1, series]
    now, covariance = np.flatnonzero(lags == 0), system.covariance
    weights[:, now] = 0
    linked = now[np.isin(series[now], covariance.current)]
    weights[:, linked] = -covariance.links[:, covariance.current.searchsorted(series[linked])]
    weights[series[now], now] += 1
    return weights


class _Stretch:
    """What N gives the regressors of the periods in which Ω is the same.

    Attributes:
        lags, series: (slot,), the regressors that move in any of them.
        pieces: for each period, its slots, the unknowns that move them, and N (unknown, slot).
    """

    def __init__(
        self, latest: bool, entries: tuple[np.ndarray, ...], shape: tuple[int, int]
    ) -> None:
        period, lag, series, group, unknown, weight = entries
        count, size = shape
        self.latest = latest
        self.periods, when = np.unique(period, return_inverse=True)
        slots, slot = np.unique(lag * count + series, return_inverse=True)
        self.lags, self.series = np.divmod(slots, count)
        places = (unknown, slot * len(self.periods) + when)
        self.moved = sparse.csr_array((weight, places), (size, len(slots) * len(self.periods)))
        keys = group * len(self.periods) + when
        order = np.argsort(keys, kind="stable")
        self.pieces = []
        for some in np.split(order, np.flatnonzero(np.diff(keys[order])) + 1):
            own, place = np.unique(slot[some], return_inverse=True)
            low, high = unknown[some].min(), unknown[some].max() + 1
            block: Any = np.zeros((high - low, len(own)))
            block[unknown[some] - low, place] = weight[some]
            if block.size > _DENSE_ENTRIES:
                block = sparse.csr_array(block)
            self.pieces.append((np.ix_(own, own), slice(low, high), block))


class Smoother:
    """The unknowns z of a fit's holes, from the rows `starts` (series,) of its frame on.

    Attributes:
        columns: the series that have any.
        on_bases, on_data, on_modelled: N, by what it moves: (row × column, unknown), with the
            last period first. The bases move in their own units, and the others as standardised.
    """

    def __init__(self, fit: FittedModel, bases: Bases, starts: np.ndarray) -> None:
        self.fit, self.bases = fit, bases
        self.columns = np.flatnonzero(~fit.panel.observed.all(axis=0))
        self._in_levels = level_spans(fit.filter, len(fit.scale)) > 0
        groups, width = _groups(fit), len(self.columns)
        parts: list[list[Any]] = [[], [], []]
        keys = []
        for place, column in enumerate(self.columns.tolist()):
            moves = bases.directions(column, bases.lead + starts[column])
            keys.append(groups[column] * len(moves) + (moves != 0).argmax(axis=0))
            for part, moved in zip(parts, self._moved(column, moves), strict=True):
                rows, unknowns = np.nonzero(moved[::-1])
                entries = (moved[::-1][rows, unknowns], (rows * width + place, unknowns))
                part.append(sparse.csc_array(entries, (len(moved) * width, moved.shape[1])))
        order = np.argsort(np.concatenate(keys), kind="stable")
        self.on_bases, self.on_data, self.on_modelled = (
            sparse.hstack(part, format="csc")[:, order].tocsr() for part in parts
        )
        self.size = len(order)
        self.stretches = self._stretches(groups)
        self._prior, self._pull = self._first_values()
        spans = [part.stop - part.start for each in self.stretches for _, part, _ in each.pieces]
        self.band = max([1, *spans, *(self._prior.row - self._prior.col)])
        job = f"Smoothing {self.size:,} missing values"
        require_memory(job, 64.0 * self.size * self.band, "Leave out series with many holes.")

    def _moved(self, column: int, moves: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """How a series' base, data and modelled values follow standardised moves of the first."""
        fit, lead, span = self.fit, self.bases.lead, self.bases.spans[column]
        data = moves[lead:] - moves[lead - span : -span] if span else moves[lead:]
        if span and self.bases.percent[column] and column not in fit.percent:
            data = data * (1 + fit.panel.frame.iloc[:, column].to_numpy()[:, None] / 100)
        modelled = data
        if self._in_levels[column]:
            modelled = moves[lead:]
        elif fit.filter is not None and (
            fit.filter.ar[:, column].any() or fit.filter.ma[:, column].any()
        ):
            modelled = unfiltered(fit.filter, column, data)
            modelled[np.abs(modelled) < 1e-12] = 0
        return moves * fit.scale[column], data, modelled

    def _stretches(self, groups: np.ndarray) -> list[_Stretch]:
        periods, lags, entries = len(self.fit.data), self.fit.lags, self.on_modelled.tocoo()
        age, place = np.divmod(entries.row, len(self.columns))
        lag, series = np.arange(lags + 1)[:, None], self.columns[place]
        period = periods - 1 - age + lag
        table = np.broadcast_arrays(period, lag, series, groups[series], entries.col, entries.data)
        late = period >= periods - RECENT
        within = (period >= lags) & (period < periods)
        return [
            _Stretch(latest, tuple(each[some] for each in table), (len(self.fit.scale), self.size))
            for latest in (False, True)
            if (some := within & (late == latest)).any()
        ]

    def _first_values(self) -> tuple[Any, np.ndarray]:
        """What the prior of the periods before the first equation adds to Q and to N′H′Ω⁻¹ε₀."""
        fit, published = self.fit, self.fit.panel.published.frame.to_numpy()
        weights, misses = np.zeros((2, len(published), len(self.columns)))
        for place, column in enumerate(self.columns.tolist()):
            values, blur = fit.standardised(published[:, column], column), 1.0
            if slower := fit.panel.slower.get(column):
                sums = slower.standardised(
                    published[:, column], fit.center[column], fit.scale[column]
                )
                values, blur = sums / slower.weights.sum(), np.sqrt(len(slower.weights))
            center, spread = first_values(values)
            early = slice(fit.lags + self._in_levels[column] * self.bases.spans[column])
            weights[early, place] = (blur * spread) ** -2
            misses[early, place] = fit.data[early, column] - center
        weighted = self.on_data.T @ sparse.diags_array(weights[::-1].ravel())
        weighted.eliminate_zeros()
        return (weighted @ self.on_data).tocoo(), weighted @ misses[::-1].ravel()

    @cached_property
    def _regressors(self) -> list[np.ndarray]:
        rows = self.fit.rows
        return [rows[:, each.periods - self.fit.lags] for each in self.stretches]

    def solve(self, system: System) -> "Smoothed":
        """z given the data, for one draw in double precision."""
        band, count = np.zeros((self.size, 2 * self.band + 1)), len(self.fit.scale)
        # A view of the band in which rows and columns are numbered as in the whole matrix.
        steps = (2 * self.band * band.itemsize, band.itemsize)
        whole = as_strided(band.ravel()[self.band :], (self.size, self.size), steps)
        whole[self._prior.row, self._prior.col] = self._prior.data
        pull, covariance = self._pull.copy(), system.covariance
        for stretch, rows in zip(self.stretches, self._regressors, strict=True):
            weights = error_weights(system, stretch.lags, stretch.series)
            weighted = Precision(self.fit, system, stretch.latest)(weights).T
            errors = rows[:count] - system.predict(rows)
            errors -= covariance.links @ errors[covariance.current]
            pull += stretch.moved @ (weighted @ errors).ravel()
            gram = weighted @ weights
            for slots, unknowns, block in stretch.pieces:
                whole[unknowns, unknowns] += block @ (block @ gram[slots]).T
        # Rounding must not make a direction that the data hardly see impossible.
        band[:, self.band] *= 1 + 1e-13
        try:
            root = linalg.cholesky_banded(band[:, self.band :].T, lower=True) if self.size else band
        except (np.linalg.LinAlgError, ValueError):
            raise InputError(
                "The model does not determine the missing values. Leave out the series that have "
                "the fewest values, or choose a later start.",
                code="undetermined_holes",
            ) from None
        return Smoothed(root, pull)


class Smoothed:
    """z = mean + L′⁻¹ × N(0, I), where Q = LL′."""

    def __init__(self, root: np.ndarray, pull: np.ndarray) -> None:
        self.root = root
        self.mean = -self.spread(self.gathered(pull[:, None]))[:, 0]

    def spread(self, shocks: np.ndarray) -> np.ndarray:
        """L′⁻¹ times (unknown, column)."""
        return (
            np.asarray(linalg.lapack.dtbtrs(self.root, shocks, "L", "T")[0])
            if shocks.size
            else shocks
        )

    def gathered(self, weights: np.ndarray) -> np.ndarray:
        """L⁻¹ times (unknown, column): how weights on z load on the shocks."""
        return (
            np.asarray(linalg.lapack.dtbtrs(self.root, weights, "L")[0])
            if weights.size
            else weights
        )


def _groups(fit: FittedModel) -> np.ndarray:
    """(series,): a label for each set that is independent of the rest, which narrows the band."""
    if fit.draws > 1 or fit.factors is not None:
        return np.zeros(len(fit.scale), int)
    links = fit.medians.any(axis=1)
    return np.asarray(sparse.csgraph.connected_components(links, directed=False)[1], int)
