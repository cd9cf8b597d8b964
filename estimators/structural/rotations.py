"""The search for orthogonal unit vectors that obey linear inequalities, in every parameter draw.

Shocks are added one at a time. Every candidate so far gets the same number of tries at the next
shock, uniform on the sphere that its earlier shocks and the zeros leave, and all successes are
pooled and thinned at random. So the survivors have the law that drawing whole rotations and
rejecting them would give, at a cost that adds over the shocks instead of multiplying.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

# The random numbers that one shock may use, and the part after which no success means none.
BUDGET, PATIENCE = 3e8, 0.2
_AT_ONCE = 2**19
# A response that is nearer to zero than this, relative to its possible size, has no sign.
_MARGIN = 1e-5
_DIAGNOSED = 40_000


class Cone(NamedTuple):
    """The vectors q with `positive` q > 0 and `zero` q = 0. Both are (row, dimension)."""

    positive: np.ndarray
    zero: np.ndarray


class PartialRotation(NamedTuple):
    """A parameter draw's number, and the vectors (shock, dimension) found for it so far."""

    draw: int
    vectors: np.ndarray


class Search:
    """One shock's tries. `cones` has an entry per parameter draw, with rows of unit length."""

    def __init__(self, cones: Sequence[Cone], candidates: Sequence[PartialRotation]) -> None:
        self.cones, self.candidates = cones, candidates
        self.barred = [_span(np.vstack([cones[at].zero, vectors])) for at, vectors in candidates]
        self.tried = self.accepted = 0

    @property
    def has_room(self) -> bool:
        """Whether the zeros and the earlier shocks leave any direction."""
        return any(len(barred) < barred.shape[1] for barred in self.barred)

    def run(self, wanted: int, rng: np.random.Generator) -> list[PartialRotation]:
        """Up to `wanted` candidates with one more vector each."""
        count, (rows, size) = len(self.candidates), self.cones[0].positive.shape
        most, found = BUDGET / (size + rows / 4), list[tuple[int, np.ndarray]]()
        needed = 4.0 * wanted
        while self.accepted < wanted and self.tried < most * (1 if found else PATIENCE):
            tries = int(np.clip(needed / count, 32, max(32, _AT_ONCE / (size + rows))))
            for place in range(count):
                vectors = self._successes(place, tries, rng)
                found += [(place, vectors)] if len(vectors) else []
                self.accepted += len(vectors)
            self.tried += tries * count
            needed = 1.2 * (wanted - self.accepted) * self.tried / max(self.accepted, 1)
            needed = min(needed, 2 * self.tried)
        if not found:
            return []
        places = np.concatenate([np.full(len(vectors), place) for place, vectors in found])
        pooled = np.vstack([vectors for _, vectors in found])
        kept = rng.permutation(len(places))[:wanted]
        parents = [self.candidates[place] for place in places[kept]]
        return [
            PartialRotation(parent.draw, np.vstack([parent.vectors, vector]))
            for parent, vector in zip(parents, pooled[kept], strict=True)
        ]

    def culprits(self, owners: np.ndarray, rng: np.random.Generator) -> list[int]:
        """Few restrictions that no fresh try meets together. `owners` gives each row's."""
        tries = -(-_DIAGNOSED // len(self.candidates))
        rows = np.hstack([self._tries(at, tries, rng)[1] for at in range(len(self.candidates))])
        met = np.array([(rows[owners == owner] > _MARGIN).all(axis=0) for owner in set(owners)])
        needed = list(range(len(met)))
        # The restrictions that are easiest to meet are the first to be let off.
        for owner in np.argsort(-met.mean(axis=1)):
            others = [other for other in needed if other != owner]
            if others and not met[others].all(axis=0).any():
                needed = others
        return needed

    def _tries(self, place: int, count: int, rng: np.random.Generator) -> tuple[np.ndarray, ...]:
        """Gaussian vectors (dimension, try), before their projection, and the rows' values."""
        barred, positive = self.barred[place], self.cones[self.candidates[place].draw].positive
        vectors = rng.standard_normal((positive.shape[1], count))
        return vectors, (positive - positive @ barred.T @ barred) @ vectors

    def _successes(self, place: int, count: int, rng: np.random.Generator) -> np.ndarray:
        """(success, dimension): the tries that obey, or whose negatives do."""
        vectors, rows = self._tries(place, count, rng)
        sign = (rows.min(axis=0) > _MARGIN) * 1.0 - (rows.max(axis=0) < -_MARGIN)
        kept, barred = (vectors[:, sign != 0] * sign[sign != 0]).T, self.barred[place]
        kept -= kept @ barred.T @ barred
        return kept / np.linalg.norm(kept, axis=1, keepdims=True)


def _span(rows: np.ndarray) -> np.ndarray:
    """Orthonormal rows that span `rows`, each of which has a length of one or zero."""
    if not len(rows):
        return rows
    _, values, axes = np.linalg.svd(rows, full_matrices=False)
    return axes[values > 1e-7]
