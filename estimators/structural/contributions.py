"""Narrative restrictions on a shock's contribution (Antolín-Díaz and Rubio-Ramírez, 2018).

A series' unexpected change over a span is the sum of all shocks' contributions. The unnamed shocks
of the space are a random completion of the rotation, and what lies outside the space is one more.

Knowing that a restriction holds truncates the likelihood. So a draw that obeys has the weight 1/ω,
where ω is the chance that Gaussian shocks obey. Restrictions on the shocks' signs alone have the
same ω in every draw.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pvar.estimators.structural.narrative import Contribution
from pvar.estimators.structural.restrictions import Restricted
from pvar.estimators.structural.rotations import AT_ONCE, Candidates

# ω is simulated in batches, until this many obey or that many were tried.
_BATCH, _HITS, _MOST = 250, 20, 20_000


class Episodes(NamedTuple):
    """What each root says of the periods that the restrictions cover.

    Attributes:
        effects: (root, rule, period, dimension), of a unit shock on the rule's series at its end.
        shocks: (root, period, dimension), as they were.
        outside: (root, rule), the contribution from outside the space.
        spread: (root, rule, rule), a square root of the covariance of such contributions.
    """

    effects: np.ndarray
    shocks: np.ndarray
    outside: np.ndarray
    spread: np.ndarray


def covered_rows(shocks: Sequence[Restricted]) -> list[int]:
    """The rows of the panel that restrictions on contributions cover."""
    return sorted({row for shock in shocks for rule in shock.contributions for row in rule.rows})


@dataclass(frozen=True)
class Contributions:
    """All `shocks`' restrictions on their contributions."""

    shocks: Sequence[Restricted]
    episodes: Episodes

    @property
    def rules(self) -> list[tuple[int, Contribution]]:
        return [(at, rule) for at, shock in enumerate(self.shocks) for rule in shock.contributions]

    def weights(self, candidates: Candidates, rng: np.random.Generator) -> tuple[np.ndarray, float]:
        """(candidate,): 1/ω up to a constant, or zero; and the work done, in random numbers."""
        count, _, size = candidates.vectors.shape
        if not self.rules:
            return np.ones(count), 0
        weights, cost = np.zeros(count), 3.0 * count * size**2
        step = max(1, AT_ONCE // (self.episodes.effects[0].size + size**2 + _BATCH * size))
        for start in range(0, count, step):
            roots, vectors = candidates.take(slice(start, start + step))
            rotation = _completed(vectors, rng)
            effects = self.episodes.effects[roots] @ rotation[:, None]
            parts = np.einsum("crpd,cpd->crd", effects, self.episodes.shocks[roots] @ rotation)
            every = np.arange(len(self.rules))
            obey = self._obey(parts[..., None], self.episodes.outside[roots, :, None], every)[:, 0]
            found = np.ones(obey.sum())
            for rules, periods in self._independent():
                own = effects[obey][:, rules][:, :, periods]
                spread = self.episodes.spread[roots[obey]][:, rules]
                hits, tries = self._simulate(own, spread, rules, periods, rng)
                # The sample itself is one more try that obeys.
                found *= (tries + 1) / (hits + 1)
                cost += tries.sum() * size * len(rules) / 4
            weights[start + np.flatnonzero(obey)] = found
        return weights, cost

    def _obey(self, parts: np.ndarray, outside: np.ndarray, rules: np.ndarray) -> np.ndarray:
        """(candidate, try), from `parts` (candidate, rule, shock, try) and those from outside."""
        obey = np.ones((len(parts), parts.shape[3]), bool)
        for place, (shock, rule) in enumerate(self.rules[number] for number in rules):
            sizes, beyond = np.abs(parts[:, place]), np.abs(outside[:, place])
            own = sizes[:, shock]
            if rule.kind == "largest":
                obey &= own >= np.maximum(sizes.max(axis=1), beyond)
            elif rule.kind == "smallest":
                obey &= own <= sizes.min(axis=1)
            else:
                obey &= (2 * own > sizes.sum(axis=1) + beyond) == (rule.kind == "overwhelming")
        return obey

    def _independent(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rules whose spans overlap, and their periods. ω is a product over such groups."""
        rows = np.array(covered_rows(self.shocks))
        covers = np.array([np.isin(rows, rule.rows) for _, rule in self.rules])
        joined = np.concatenate([[True], (covers[:, 1:] & covers[:, :-1]).any(axis=0)])
        for periods in np.split(np.arange(len(rows)), np.flatnonzero(~joined)):
            yield np.flatnonzero(covers[:, periods].any(axis=1)), periods

    def _simulate(
        self,
        effects: np.ndarray,
        spread: np.ndarray,
        rules: np.ndarray,
        periods: np.ndarray,
        rng: np.random.Generator,
    ) -> tuple[np.ndarray, np.ndarray]:
        """(candidate,): the successes and tries of Gaussian shocks with their narrative signs."""
        rows = np.array(covered_rows(self.shocks))[periods]
        signs = np.zeros((effects.shape[3], len(periods), 1))
        for number, shock in enumerate(self.shocks):
            for event in shock.events:
                signs[number, rows == event.row] = event.sign
        hits, tries = np.zeros((2, len(effects)))
        while (unsure := (hits < _HITS) & (tries < _MOST)).any():
            shocks = rng.standard_normal((*signs.shape[:2], _BATCH))
            shocks = np.where(signs != 0, signs * np.abs(shocks), shocks)
            parts = (effects[unsure].transpose(0, 3, 1, 2) @ shocks).transpose(0, 2, 1, 3)
            outside = spread[unsure] @ rng.standard_normal((spread.shape[2], _BATCH))
            hits[unsure] += self._obey(parts, outside, rules).sum(axis=1)
            tries[unsure] += _BATCH
        return hits, tries


def _completed(vectors: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """(candidate, dimension, shock): rotations that begin with `vectors`, and are else uniform."""
    count, named, size = vectors.shape
    rest = rng.standard_normal((count, size, size - named))
    rotation = np.linalg.qr(np.concatenate([vectors.mT, rest], axis=2)).Q
    rotation[..., :named] = vectors.mT
    return rotation
