"""Each series' long memory of its own changes: a drifting mean and season, and base effects.

They are regressors of the series' own equation, made from its earlier changes Δx alone:

    hₜ = decay × hₜ₋ₛ + gain × Δxₜ₋ₛ₋delay.

That is how an ordinary change enters, and how simulated ones do. An extreme change in the sample
enters with less weight, so that it is not forecast to recur, and a dummied one with none.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from pvar.estimators.numerics.quantiles import medians_where
from pvar.estimators.system.covariance import Covariance


class MemoryTerms(NamedTuple):
    """(term,): s, the decay, the delay, and whether it is a base effect or a running mean.

    Attributes:
        ordinary: a surprise counts in full up to this many recent mean absolute surprises.
        recent: the weight of the latest surprise in that mean.
    """

    period: np.ndarray
    decay: np.ndarray
    delay: np.ndarray
    base: np.ndarray
    ordinary: float
    recent: float

    @property
    def gain(self) -> np.ndarray:
        return np.where(self.base, self.decay, 1 - self.decay)

    def values(self, series: np.ndarray, known: np.ndarray) -> np.ndarray:
        """(term, period + ahead, series): h, as far as `series` (period, series) determine it.

        Args:
            known: of the same shape, false where a value is dummied or missing.
        """
        from pvar.estimators.kernels.memory import last_shocks, running_means

        changes = np.diff(np.where(known, series, np.nan), axis=0, prepend=np.nan)
        changes, reach = np.ascontiguousarray(changes), self.period + self.delay
        typical = _typical(changes)
        values = np.zeros((len(reach), len(series) + reach.max(initial=0), series.shape[1]))
        for term, (period, decay, _, base) in enumerate(zip(*self[:4], strict=True)):
            settings = float(decay), float(self.ordinary), float(self.recent)
            room, states = np.empty((2, period)), values[term, reach[term] :]
            follow = last_shocks if base else running_means
            follow(changes, typical, int(period), settings, room, states)
        return values


@dataclass(frozen=True)
class Memory:
    """What the memory adds to each equation in one draw: Σ coefficient × h.

    Attributes:
        coefficients: (term, series).
        through: if given, the sums are those of this covariance's reduced form.
    """

    terms: MemoryTerms
    coefficients: np.ndarray
    through: Covariance | None = None

    def reduced(self, covariance: Covariance) -> "Memory":
        return replace(self, through=covariance)

    def effect(self, values: np.ndarray) -> np.ndarray:
        """(series, column): the sum for h of shape (term, series, column)."""
        return self._passed(np.einsum("ks,ksc->sc", self.coefficients, values))

    def weights(self, steps: int) -> np.ndarray:
        """(lag, series): the coefficients on the series' own lags 1 to `steps` that h implies."""
        terms, lag = self.terms, np.arange(1, steps + 1)[:, None]
        rounds, rest = np.divmod(lag - terms.delay, terms.period)
        on_changes = (
            terms.gain * terms.decay ** np.maximum(rounds - 1, 0) * ((rest == 0) & (rounds > 0))
        )
        weights = np.diff(on_changes, axis=0, prepend=0) @ self.coefficients
        return weights.astype(self.coefficients.dtype)

    def feedback(self, weights: np.ndarray, moves: np.ndarray) -> np.ndarray:
        """(series, column): the sum for `moves` (lag, series, column) away from the origin."""
        return self._passed(np.einsum("ls,lsc->sc", weights[: len(moves)], moves))

    def _passed(self, sums: np.ndarray) -> np.ndarray:
        return sums if self.through is None else self.through.solve(sums)


def values_ahead(terms: MemoryTerms, values: np.ndarray, end: int, steps: int) -> np.ndarray:
    """(term, series, step): h after the first `end` periods, if the series changed no more."""
    ahead = np.empty((len(values), values.shape[2], steps))
    for term, (period, decay, delay) in enumerate(zip(*terms[:3], strict=True)):
        rounds = np.maximum(np.arange(steps) - delay, 0) // period
        ahead[term] = values[term, end + np.arange(steps) - rounds * period].T * decay**rounds
    return ahead


def _typical(changes: np.ndarray) -> np.ndarray:
    """(series,): the mean absolute deviation of the changes, without their largest tenth."""
    known = np.isfinite(changes)
    ordered = np.sort(np.abs(changes - medians_where(changes.T, known.T)), axis=0)
    among = np.arange(len(changes))[:, None] < 0.9 * known.sum(axis=0)
    return np.where(among, ordered, 0).sum(axis=0) / np.maximum(among.sum(axis=0), 1) + 1e-12
