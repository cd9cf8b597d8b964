"""Rotations that obey all restrictions: a weighted pool, and from it draws of equal weight.

Shocks are added one at a time. A candidate keeps one success at the next shock, and is weighted by
the share of its tries that obey. That gives the law of drawing whole rotations and rejecting them,
at a cost that adds over the shocks, and no two candidates share a random vector. Zeros and
contributions bring weights of their own. The pool grows until resampling it repeats few draws.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pvar.estimators.structural.contributions import Contributions
from pvar.estimators.structural.rotations import AT_ONCE, FEWEST_TRIES, Candidates, Cone, Search
from pvar.estimators.structural.zeros import ZeroGradients

# The random numbers that each shock may use, and the part after which no success means none.
BUDGET, PATIENCE = 3e8, 0.2
# What setting up a candidate for a shock costs, in random numbers.
_SETUP = 200
# The share of the effective draws that repeats may take away.
_REPEATS = 0.03
_LARGEST_POOL = 100


class Drawn(NamedTuple):
    """Equally weighted draws, in the order of their roots.

    Attributes:
        effective: the number of distinct draws that they are worth.
        acceptance: the share of rotations that obey.
        exact: whether the restrictions leave each root one rotation at most.
    """

    candidates: Candidates
    effective: float
    acceptance: float
    exact: bool


class Pool:
    """Candidates that obey the `cones`, which are searched in this `order`.

    Attributes:
        obstacle: if the pool is empty, the last shock that was reached and its search; or None if
            only the contributions failed.
        tried: (shock,), the tries so far.
    """

    def __init__(
        self,
        cones: Sequence[Cone],
        order: Sequence[int],
        zeros: ZeroGradients,
        contributions: Contributions,
        rng: np.random.Generator,
    ) -> None:
        self.cones, self.order, self.rng = cones, order, rng
        self.zeros, self.contributions = zeros, contributions
        self.obstacle: tuple[int, Search] | None = None
        self.tried, self._tries = np.zeros(len(cones), int), [FEWEST_TRIES // 2] * len(cones)
        self._budget = BUDGET * (len(cones) + bool(contributions.rules))
        self._spent = self._obeying = 0.0
        self._accepted = self._starts = self._reached = 0
        self._exact = True

    def draw(self, wanted: int) -> Drawn | None:
        """Up to `wanted` draws, or None if no rotation obeys."""
        found, logs, size = list[Candidates](), np.empty(0), float(wanted)
        widest = max(c.positive[0].size + c.zero[0].size for c in self.cones)
        largest = max(16 * AT_ONCE // widest, FEWEST_TRIES) if len(self.cones) > 1 else np.inf
        while size >= 1:
            before = self._spent
            size = min(size, largest)
            candidates, more = self._round(int(size))
            found, logs = [*found, candidates], np.concatenate([logs, more])
            left = (1 if len(logs) else PATIENCE) * self._budget - self._spent
            hopeless = self.obstacle and self.obstacle[1].free < 1 and not len(logs)
            settled = self._exact and not self.contributions.rules
            if hopeless or settled or _suffices(logs, wanted):
                break
            affordable = size * left / (self._spent - before)
            size = min(self._starts, 20 * wanted, affordable) if affordable > size / 4 else 0
        if not len(logs):
            return None
        pooled = Candidates(*map(np.concatenate, zip(*found, strict=True)))
        weights = np.exp(logs - logs.max())
        if self._exact:
            roots, first = np.unique(pooled.roots, return_index=True)
            pooled, weights = pooled.take(first), np.bincount(pooled.roots, weights)[roots]
        rate = self._accepted / self.tried[self.order[0]] * self._obeying / self._starts
        return Drawn(*self._resampled(pooled, weights, wanted), float(rate), self._exact)

    def _round(self, size: int) -> tuple[Candidates, np.ndarray]:
        """What is left of `size` successes at the first shock, and the logs of their weights."""
        count, _, dimensions = self.cones[0].positive.shape
        candidates = Candidates(np.arange(count), np.empty((count, 0, dimensions)))
        shares = log_volume = rank = np.empty(0)
        for stage, shock in enumerate(self.order):
            search = Search(self.cones[shock], candidates)
            if stage:
                most = PATIENCE * BUDGET / search.cost
                candidates, obey = search.one_each(self._tries[shock], most, self.rng)
                kept = obey > 0
                shares = (shares * obey)[kept]
                log_volume, rank = (
                    (log_volume + search.log_volume)[kept],
                    (rank + search.rank)[kept],
                )
                # Rounds with the same tries have weights of the same grain.
                self._tries[shock] = search.tries if kept.any() else self._tries[shock]
            else:
                most = min(BUDGET, self._budget - self._spent) / search.cost
                candidates = search.every(size, most, PATIENCE * most, self.rng)
                shares = np.ones(len(candidates.roots))
                log_volume, rank = (
                    search.log_volume[candidates.roots],
                    search.rank[candidates.roots],
                )
                self._accepted += search.accepted
                self._starts += len(shares)
            self._note(stage, search, len(shares))
            if not len(shares):
                return Candidates(
                    candidates.roots, np.empty((0, len(self.order), dimensions))
                ), shares
        candidates = Candidates(candidates.roots, candidates.vectors[:, np.argsort(self.order)])
        logs = np.log(shares)
        if not self._exact:
            logs += self.zeros.log_volume(candidates, rank) - log_volume
        weights, cost = self.contributions.weights(candidates, self.rng)
        kept = weights > 0
        self._spent += cost
        self._obeying += shares[kept].sum()
        return candidates.take(kept), logs[kept] + np.log(weights[kept])

    def _note(self, stage: int, search: Search, survivors: int) -> None:
        shock = self.order[stage]
        self.tried[shock] += search.tried
        self._spent += search.tried * search.cost + _SETUP * len(search.candidates.roots)
        self._exact &= search.free <= 1
        if stage >= self._reached:
            self._reached = stage + bool(survivors)
            self.obstacle = None if survivors else (shock, search)

    def _resampled(
        self, pooled: Candidates, weights: np.ndarray, wanted: int
    ) -> tuple[Candidates, float]:
        """Systematic resampling, of no more draws than the weights are worth."""
        worth = weights.sum() ** 2 / np.square(weights).sum()
        count, by_root = min(wanted, round(worth)), np.argsort(pooled.roots, kind="stable")
        marks = (np.arange(count) + self.rng.random()) * weights.sum() / count
        picks = np.searchsorted(np.cumsum(weights[by_root])[:-1], marks)
        effective = count**2 / np.square(np.bincount(picks)).sum()
        return pooled.take(by_root[picks]), float(effective)


def _suffices(logs: np.ndarray, wanted: int) -> bool:
    if len(logs) < wanted:
        return False
    weights = np.exp(logs - logs.max())
    copies = wanted * weights / weights.sum()
    whole = np.floor(copies)
    repeats = (whole * (2 * copies - whole - 1)).sum()
    return bool(repeats <= _REPEATS * wanted or len(logs) >= _LARGEST_POOL * max(wanted, 1000))
