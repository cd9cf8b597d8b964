"""Linear combinations of a path: conditions, averages, aggregates and slower observations."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from pvar.common.lazy import sparse


@dataclass(frozen=True)
class Combinations:
    """Rows that each say: value = Σ weight × path[step, column] + N(0, noise).

    Attributes:
        rows, steps, columns, weights: (term,). Steps count from 0 along whatever path is meant.
        values, noise: (row,). The noise is a variance, and zero for a row that holds exactly.

    Example:
        quarter = Combinations.one(steps=[0, 1, 2], columns=4, weights=1 / 3, value=0.8)
        both = Combinations.join([quarter, Combinations.cells([0], [2], [1.5])])
        misses = both.values - both.of(path)
    """

    rows: np.ndarray
    steps: np.ndarray
    columns: np.ndarray
    weights: np.ndarray
    values: np.ndarray
    noise: np.ndarray

    @classmethod
    def one(
        cls,
        steps: ArrayLike,
        columns: ArrayLike,
        weights: ArrayLike,
        value: float = np.nan,
        noise: float = 0.0,
    ) -> Self:
        """A single row. Its steps, columns and weights are broadcast against each other."""
        shape = np.broadcast(steps, columns, weights).shape
        rows, at, of, by = (np.zeros(shape, kind) for kind in (int, int, int, float))
        at[...], of[...], by[...] = steps, columns, weights
        terms = (rows.ravel(), at.ravel(), of.ravel(), by.ravel())
        return cls(*terms, np.array([value], float), np.array([noise], float))

    @classmethod
    def cells(cls, steps: ArrayLike, columns: ArrayLike, values: ArrayLike) -> Self:
        """A row for each exactly known value of one series at one step."""
        at, of, known = np.asarray(steps, int), np.asarray(columns, int), np.asarray(values, float)
        return cls(np.arange(len(at)), at, of, np.ones(len(at)), known, np.zeros(len(at)))

    @classmethod
    def join(cls, parts: Sequence[Combinations]) -> Self:
        """The rows of all parts, in order."""
        parts = [cls.cells([], [], []), *parts]
        starts = np.cumsum([0, *map(len, parts[:-1])])
        rows = np.hstack([part.rows + start for part, start in zip(parts, starts, strict=True)])
        rest = (np.hstack([getattr(part, key.name) for part in parts]) for key in fields(cls)[1:])
        return cls(rows, *rest)

    def __len__(self) -> int:
        return len(self.values)

    def take(self, chosen: np.ndarray) -> Self:
        """The rows under a mask, or at distinct positions, in that order."""
        chosen = np.arange(len(self))[chosen]
        place = np.full(len(self), -1)
        place[chosen] = np.arange(len(chosen))
        kept = place[self.rows] >= 0
        terms = (place[self.rows], self.steps, self.columns, self.weights)
        rows, steps, columns, weights = (part[kept] for part in terms)
        return type(self)(rows, steps, columns, weights, self.values[chosen], self.noise[chosen])

    def of(self, paths: np.ndarray) -> np.ndarray:
        """(row, ...): the sums, without noise, of paths (step, series, ...)."""
        terms = paths[self.steps, self.columns]
        sums = self._summing @ terms.reshape(len(terms), int(np.prod(paths.shape[2:])))
        return np.asarray(sums).reshape(len(self), *paths.shape[2:])

    def matrix(self, steps: int, series: int) -> sparse.csr_array:
        """(row, step × series): the weights on a path that is flattened step by step."""
        places = (self.rows, self.steps * series + self.columns)
        return sparse.csr_array((self.weights, places), (len(self), steps * series))

    @cached_property
    def last(self) -> np.ndarray:
        """(row,): the latest step in each."""
        last = np.zeros(len(self), int)
        np.maximum.at(last, self.rows, self.steps)
        return last

    @cached_property
    def _summing(self) -> sparse.csr_array:
        count = len(self.rows)
        return sparse.csr_array((self.weights, (self.rows, np.arange(count))), (len(self), count))
