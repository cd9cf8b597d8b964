"""A Gibbs sampler for errors that share world, variable and country factors.

    √gₜ eₜ = Λ fₜ + uₜ,    fₜ ~ N(0, I),    uₜ ~ N(0, diag own),    gₜ ~ Gamma(ν/2, rate=ν/2).

A series has a slot for each world factor, for its variable's, and for its country's; its other
loadings are zero. The loading in a slot is Student-t around a mean m with a scale τ, and one m
and one τ serve all series of a variable. That pools the countries, and shrinks away a factor that
is not needed. Only ΛΛ′ is used, so signs and rotations need no identification.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from pvar.estimators.kernels.loadings import add_precision, fill_cross, scan_loadings
from pvar.estimators.kernels.random import buffer, normals, streams
from pvar.estimators.numerics.triangular import factorised, solve_lower

# The candidates for ν. The last is as good as Gaussian.
PERIOD_DEGREES = np.array([3, 4, 6, 9, 15, 30, 80, 300, 1e4])
LOADING_DEGREES = 4.0
# τ² is scaled inverse χ² with these degrees of freedom, around a scale that each slot learns.
SPREAD_DEGREES = 2.0
USUAL_SPREAD, LEAST_SPREAD = 0.02, 5e-4
MEAN_SCALE = 0.005
OWN_SCALE = 0.02


@dataclass(frozen=True)
class Slots:
    """Which factors each series may load on.

    Attributes:
        index: (series, slot), the factor's number.
        free: (series, slot), false where the series has no such factor.
        group: (series,), the number of its loadings' prior, from 0. A variable's series share one.
        shared: how many slots come before those of the countries' factors.
    """

    index: np.ndarray
    free: np.ndarray
    group: np.ndarray
    shared: int


class _Shear(NamedTuple):
    """What the shear of one world slot moves.

    Attributes:
        moved: the other world and variable factors.
        loadings: (series, moved), where the loadings on them stand in a flattened (series, slot).
        means: (group, moved), the same for their means. Both are −1 where there is none.
    """

    moved: np.ndarray
    loadings: np.ndarray
    means: np.ndarray

    @classmethod
    def of(cls, slots: Slots, slot: int) -> "_Shear":
        (count, width), group = slots.free.shape, slots.group
        others = slots.free & (np.arange(width) < slots.shared) & (np.arange(width) != slot)
        series, places = np.nonzero(others)
        moved, column = np.unique(slots.index[others], return_inverse=True)
        loadings, means = (np.full((rows, len(moved)), -1) for rows in (count, group.max() + 1))
        loadings[series, column] = series * width + places
        means[group[series], column] = group[series] * width + places
        return cls(moved, loadings, means)


class FactorSampler:
    """The chain's state. `errors` is (series, T), standardised, and `factors` (factor, T)."""

    def __init__(
        self, errors: np.ndarray, slots: Slots, factors: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.errors, self.slots, self.factors, self.rng = errors, slots, factors, rng
        count, width = slots.index.shape
        self.members = sparse.csr_array((np.ones(count), (slots.group, np.arange(count))))
        self.sizes = self.members @ slots.free.astype(float)
        self.squares = errors**2
        self.world_slots = np.flatnonzero(
            (slots.free & (slots.index == slots.index[0])).all(axis=0)
        )
        self.shears = {slot: _Shear.of(slots, slot) for slot in self.world_slots.tolist()}
        self.period_weights = np.ones(errors.shape[1])
        self.loadings, self.own = np.zeros((count, width)), np.full(count, 0.5)
        self.local = np.ones((count, width))
        self.mean = np.zeros((self.members.shape[0], width))
        self.spread = np.full(self.mean.shape, 0.2)
        self.usual_spread, self.mean_variance = np.full(width, USUAL_SPREAD), np.full(width, 0.2)
        for _ in range(3):
            self.draw_loadings()

    def sweep(self) -> None:
        self.draw_priors()
        self.draw_factors()
        self.draw_loadings()
        self.shear(self.rng.choice(self.world_slots))

    def shear(self, slot: int) -> None:
        """Move a world factor's share in the other world and variable factors: fₖ −= aₖf, λ += Λa.

        Λf stays as it is, so only the priors judge a. The other steps would creep that way.
        """
        (moved, on_loadings, on_means), group = self.shears[slot], self.slots.group
        factor = self.factors[self.slots.index[0, slot]]
        loadings = np.append(self.loadings, 0).take(on_loadings)
        means = np.append(self.mean, 0).take(on_means)
        gaps = loadings - means[group]
        weighted = gaps.T / (self.spread[group, slot] * self.local[:, slot])
        precision = weighted @ gaps + means.T @ means / self.mean_variance[slot]
        root = np.linalg.cholesky(precision + factor @ factor * np.eye(len(moved)))
        pull = self.factors[moved] @ factor - self.mean[:, slot] @ means / self.mean_variance[slot]
        pull -= weighted @ (self.loadings[:, slot] - self.mean[group, slot])
        noise = self.rng.standard_normal(len(moved))
        shares = solve_lower(root, solve_lower(root, pull) + noise, transpose=True)
        self.factors[moved] -= np.outer(shares, factor)
        self.loadings[:, slot] += loadings @ shares
        self.mean[:, slot] += means @ shares

    def draw_loadings(self) -> None:
        """Λ a slot at a time, for all series at once, and then their own variances."""
        index, free, group = self.slots.index, self.slots.free, self.slots.group
        gram, count = self.factors @ self.factors.T, len(index)
        weighted = (self.factors * np.sqrt(self.period_weights)).astype(self.errors.dtype, "C")
        cross, fitted = np.empty(index.shape), np.empty(count)
        fill_cross(self.errors, weighted, index, cross)
        prior = 1 / (self.spread[group] * self.local)
        variance = free / (np.diagonal(gram)[index] / self.own[:, None] + prior)
        gain = variance / self.own[:, None]
        alone = variance * prior * self.mean[group] + gain * cross
        alone += np.sqrt(variance) * self._normals(index.shape)
        scan_loadings(self.loadings, index, gram, alone, gain, fitted)
        squares = self.squares @ self.period_weights.astype(self.squares.dtype)
        squares = np.maximum(squares + fitted - 2 * np.einsum("sk,sk->s", self.loadings, cross), 0)
        self.own = (2 * OWN_SCALE + squares) / self.rng.chisquare(2 + weighted.shape[1], count)

    def draw_priors(self) -> None:
        """The loadings' means, their scales by variable and by loading, and those scales' own."""
        rng, free, group = self.rng, self.slots.free, self.slots.group
        sizes, used = self.sizes, self.sizes > 0
        precision = self.members @ (free / self.local) / self.spread + 1 / self.mean_variance
        total = self.members @ (self.loadings / self.local) / self.spread
        self.mean = (total + np.sqrt(precision) * rng.standard_normal(sizes.shape)) / precision
        squares = MEAN_SCALE + (used * self.mean**2).sum(axis=0)
        self.mean_variance = squares / rng.chisquare(1 + used.sum(axis=0))

        gaps = free * (self.loadings - self.mean[group]) ** 2
        squares = SPREAD_DEGREES * self.usual_spread + self.members @ (gaps / self.local)
        self.spread = squares / rng.chisquare(SPREAD_DEGREES + sizes)
        rate = 1 / USUAL_SPREAD + SPREAD_DEGREES / 2 * (used / self.spread).sum(axis=0)
        shape = 1 + SPREAD_DEGREES / 2 * used.sum(axis=0)
        self.usual_spread = np.maximum(rng.standard_gamma(shape) / rate, LEAST_SPREAD)
        squares = LOADING_DEGREES + gaps / self.spread[group]
        self.local = squares / rng.chisquare(LOADING_DEGREES + 1, gaps.shape)

    def draw_factors(self) -> None:
        """ν and g with the factors integrated out, and then all factors at once."""
        root, whitened = self._whiten()
        own = self.squares.T @ (1 / self.own).astype(self.squares.dtype)
        distance = np.maximum(own - np.einsum("kt,kt->t", whitened, whitened), 1e-6)
        count, degrees = len(self.own), PERIOD_DEGREES
        fit = -(degrees + count) / 2 * np.log1p(distance / degrees[:, None]).mean(axis=1)
        fit += gammaln((degrees + count) / 2) - gammaln(degrees / 2) - count / 2 * np.log(degrees)
        chosen = degrees[np.argmax(len(distance) * fit + self.rng.gumbel(size=len(degrees)))]
        self.period_weights = self.rng.chisquare(chosen + count, len(distance)) / (
            chosen + distance
        )
        whitened *= np.sqrt(self.period_weights)
        whitened += self._normals(whitened.shape)
        self.factors = solve_lower(root, whitened, transpose=True).astype(np.float64)

    def precision_times_errors(self) -> np.ndarray:
        """(series, T): Σ⁻¹e."""
        root, whitened = self._whiten()
        means = solve_lower(root, whitened, transpose=True)
        return (self.errors - self._by_factor(self.loadings).T @ means) / self.own[:, None]

    def _normals(self, shape: tuple[int, ...]) -> np.ndarray:
        numbers = buffer(shape[0] * shape[1])
        normals(streams(self.rng), numbers)
        return numbers[: shape[0] * shape[1]].reshape(shape)

    def _whiten(self) -> tuple[np.ndarray, np.ndarray]:
        """L, a lower triangle, with LL′ = I + Λ′D⁻¹Λ, and L⁻¹Λ′D⁻¹e (factor, T)."""
        size, scaled = len(self.factors), self.loadings / self.own[:, None]
        half = np.eye(size) / 2
        add_precision(self.loadings, self.slots.index, self.own, half)
        root = factorised(half + half.T).astype(self.errors.dtype)
        return root, solve_lower(root, self._by_factor(scaled) @ self.errors)

    def _by_factor(self, loadings: np.ndarray) -> sparse.csc_array:
        """(factor, series) from (series, slot). A slot that is not free holds a zero."""
        (count, width), values = loadings.shape, loadings.astype(self.errors.dtype).ravel()
        columns = (values, self.slots.index.ravel(), width * np.arange(count + 1))
        return sparse.csc_array(columns, (len(self.factors), count))
