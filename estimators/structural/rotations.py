"""The search for one more orthogonal unit vector that obeys linear restrictions.

A root is one reduced form: a parameter draw, with one draw of any instruments' shocks. A candidate
is a root with the vectors found for it so far. Each try is uniform on the sphere that those vectors
and the zeros leave, and counts if it or its negative obeys.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

AT_ONCE = 2**19
FEWEST_TRIES = 32
# A response that is nearer to zero than this, relative to its possible size, has no sign.
_MARGIN = 1e-5
# A zero that the others imply to within this adds nothing.
_IMPLIED = 1e-7
_DIAGNOSED = 40_000


class Cone(NamedTuple):
    """The vectors q with `positive` q > 0 and `zero` q = 0, within the `allowed` dimensions.

    Attributes:
        positive, zero: (root, row, dimension). Rows have a length of one at most.
        allowed: (dimension,). Two shocks have the same dimensions, or none in common.
    """

    positive: np.ndarray
    zero: np.ndarray
    allowed: np.ndarray


class Candidates(NamedTuple):
    """`roots` is (candidate,), and `vectors` (candidate, shock, dimension)."""

    roots: np.ndarray
    vectors: np.ndarray

    def take(self, places: np.ndarray | slice) -> "Candidates":
        return Candidates(self.roots[places], self.vectors[places])


class Search:
    """One shock's tries. Every candidate gets as many.

    Attributes:
        free: the most dimensions that any candidate leaves to the shock.
        rank, log_volume: (candidate,), of its zeros' rows, less their parts in the earlier vectors.
        cost: of a try, in random numbers.
    """

    def __init__(self, cone: Cone, candidates: Candidates) -> None:
        self.candidates, self._allowed = candidates, cone.allowed
        earlier, zero = candidates.vectors * cone.allowed, cone.zero[candidates.roots]
        _, values, axes = np.linalg.svd(_beside(zero, earlier), full_matrices=False)
        binding = values > _IMPLIED
        self.rank = binding.sum(axis=1)
        self.log_volume = np.log(np.where(binding, values, 1)).sum(axis=1)
        self._barred = np.concatenate([earlier, axes * binding[..., None]], axis=1)
        self._positive = _beside(cone.positive[candidates.roots], self._barred)
        self.free = int(cone.allowed.sum() - np.square(self._barred).sum(axis=(1, 2)).min().round())
        self.cost = self._positive.shape[2] + self._positive.shape[1] / 4
        self.tries = self.accepted = 0

    @property
    def tried(self) -> int:
        return self.tries * len(self._positive)

    def every(
        self, wanted: int, most: float, patience: float, rng: np.random.Generator
    ) -> Candidates:
        """`wanted` successes at random, from up to `most` tries, or `patience` if all fail."""
        if self.free <= 1:
            found = self._extended(*self._successes(1, rng))
            return found.take(np.arange(self.accepted).repeat(-(-wanted // max(self.accepted, 1))))
        count, rows, size = self._positive.shape
        batches, needed = list[tuple[np.ndarray, np.ndarray]](), 4.0 * wanted
        while not batches or (
            self.accepted < wanted and self.tried < (most if self.accepted else patience)
        ):
            limit = max(FEWEST_TRIES, AT_ONCE / (size + rows))
            batches.append(self._successes(int(np.clip(needed / count, FEWEST_TRIES, limit)), rng))
            needed = 1.2 * (wanted - self.accepted) * self.tried / max(self.accepted, 1)
            needed = min(needed, 2 * self.tried)
        places, vectors = map(np.concatenate, zip(*batches, strict=True))
        kept = rng.permutation(len(places))[:wanted]
        return self._extended(places[kept], vectors[kept])

    def one_each(
        self, least: int, most: float, rng: np.random.Generator
    ) -> tuple[Candidates, np.ndarray]:
        """One success of each candidate that has any, and the share of each one's tries that obey.

        A candidate gets `least` tries, and more until the shares are worth having or all
        candidates together have had `most`.
        """
        count, rows, size = self._positive.shape
        hits, first = np.zeros(count), np.zeros((count, size))
        goal = 1 if self.free <= 1 else least
        while self.tries < goal:
            places, vectors = self._successes(
                min(goal - self.tries, max(1, AT_ONCE // (size + rows))), rng
            )
            first[places] = vectors
            hits += np.bincount(places, minlength=count)
            rough = self.accepted < max(FEWEST_TRIES, 2 * int(np.count_nonzero(hits)))
            if self.tries == goal and self.free > 1 and rough and 2 * self.tried <= most:
                goal *= 2
        places = np.flatnonzero(hits)
        return self._extended(places, first[places]), hits / self.tries

    def culprits(self, owners: np.ndarray, rng: np.random.Generator) -> list[int]:
        """Few restrictions that no fresh try meets together. `owners` gives each row's."""
        tries = -(-_DIAGNOSED // len(self._positive))
        rows = np.hstack([np.hstack(list(values)) for *_, values in self._tries(tries, rng)])
        met = np.array(
            [(rows[owners == owner] > _MARGIN).all(axis=0) for owner in np.unique(owners)]
        )
        needed = list(range(len(met)))
        # The restrictions that are easiest to meet are the first to be let off.
        for owner in np.argsort(-met.mean(axis=1)):
            others = [other for other in needed if other != owner]
            if others and not met[others].all(axis=0).any():
                needed = others
        return needed

    def _tries(
        self, tries: int, rng: np.random.Generator
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray]]:
        """For some candidates at a time: the first one's place, Gaussian vectors before their
        projection (candidate, dimension, try), and the rows' values (candidate, row, try)."""
        count, rows, size = self._positive.shape
        step = max(1, AT_ONCE // (tries * (size + rows)))
        for start in range(0, count, step):
            positive = self._positive[start : start + step]
            vectors = rng.standard_normal((len(positive), size, tries))
            if self.free <= 1:
                # With one direction left, a short draw must not fall within the margin.
                vectors = self._on_sphere(vectors.mT, slice(start, start + step)).mT
            yield start, vectors, positive @ vectors

    def _successes(self, tries: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The candidate (success,) and the Gaussian vector (success, dimension) of each."""
        places, found = [], []
        for start, vectors, values in self._tries(tries, rng):
            sign = (values.min(axis=1) > _MARGIN) * 1.0 - (values.max(axis=1) < -_MARGIN)
            place, which = np.nonzero(sign)
            places.append(start + place)
            found.append(vectors[place, :, which] * sign[place, which, None])
        self.tries += tries
        self.accepted += sum(map(len, places))
        return np.concatenate(places), np.concatenate(found)

    def _on_sphere(self, vectors: np.ndarray, places: np.ndarray | slice) -> np.ndarray:
        vectors = _beside(vectors * self._allowed, self._barred[places])
        length = np.linalg.norm(vectors, axis=2, keepdims=True)
        return vectors / np.where(length > 1e-12, length, np.inf)

    def _extended(self, places: np.ndarray, vectors: np.ndarray) -> Candidates:
        roots, earlier = self.candidates.take(places)
        return Candidates(roots, np.hstack([earlier, self._on_sphere(vectors[:, None], places)]))


def _beside(rows: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """`rows` less their parts along the orthonormal `axes`, for each candidate."""
    return rows - rows @ axes.mT @ axes
