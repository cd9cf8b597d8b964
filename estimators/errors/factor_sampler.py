"""A Gibbs sampler for errors that share world, variable and country factors.

    √gₜ eₜ = Λ fₜ + uₜ,    fₜ ~ N(0, I),    uₜ ~ N(0, diag own),    gₜ ~ Gamma(ν/2, rate=ν/2).

A series has a slot for each world factor, for its variable's, and for its country's; its other
loadings are zero. The loading in a slot is Student-t around a mean m with a scale τ, and one m
and one τ serve all series of a variable. That pools the countries, and shrinks away a factor that
is not needed. Only ΛΛ′ is used, so signs and rotations need no identification.
"""

from dataclasses import dataclass
from math import lgamma
from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels import loadings as kernels
from pvar.estimators.kernels.loadings import LOADING_DEGREES, SPREAD_DEGREES, USUAL_SPREAD, Loadings
from pvar.estimators.kernels.random import buffer, normals, streams
from pvar.estimators.numerics.triangular import factorised, solve_lower

# The candidates for ν. The last is as good as Gaussian.
PERIOD_DEGREES = np.array([3, 4, 6, 9, 15, 30, 80, 300, 1e4])
LEAST_SPREAD = 5e-4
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
        loadings: (series, moved), the slots of the loadings on them.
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
        loadings[series, column] = places
        means[group[series], column] = places
        return cls(moved, loadings, means)


class FactorSampler:
    """The chain's state. `errors` is (series, T), standardised, and `factors` (factor, T)."""

    def __init__(
        self, errors: np.ndarray, slots: Slots, factors: np.ndarray, rng: np.random.Generator
    ) -> None:
        self.errors, self.slots, self.factors, self.rng = errors, slots, factors, rng
        (count, width), self.streams = slots.index.shape, streams(rng)
        sizes = np.zeros((slots.group.max() + 1, width))
        np.add.at(sizes, slots.group, slots.free)
        self.loadings = Loadings(
            *(slots.index, slots.free, slots.group, sizes),
            values=np.zeros((count, width)),
            local=np.ones((count, width)),
            mean=np.zeros(sizes.shape),
            spread=np.full(sizes.shape, 0.2),
            mean_variance=np.full(width, 0.2),
            usual_spread=np.full(width, USUAL_SPREAD),
        )
        used, local = (sizes > 0).sum(axis=0), np.full((count, width), LOADING_DEGREES + 1)
        self.prior_degrees = np.vstack(
            [SPREAD_DEGREES + sizes, local, 1 + used, 2 + SPREAD_DEGREES * used]
        )
        # The logs of the multivariate Student-t's constants.
        ratios = [lgamma((each + count) / 2) - lgamma(each / 2) for each in PERIOD_DEGREES]
        self.constants = ratios - count / 2 * np.log(PERIOD_DEGREES)
        self.squares = errors**2
        self.world_slots = np.flatnonzero(
            (slots.free & (slots.index == slots.index[0])).all(axis=0)
        ).tolist()
        self.shears = {slot: _Shear.of(slots, slot) for slot in self.world_slots}
        self.period_weights, self.own = np.ones(errors.shape[1]), np.full(count, 0.5)
        for _ in range(3):
            self.draw_loadings()

    def sweep(self) -> None:
        self.draw_priors()
        self.draw_factors()
        self.draw_loadings()
        self.shear(self.world_slots[int(self.rng.random() * len(self.world_slots))])

    def shear(self, slot: int) -> None:
        """Move a world factor's share in the other world and variable factors: fₖ −= aₖf, λ += Λa.

        Λf stays as it is, so only the priors judge a. The other steps would creep that way.
        """
        size = len(self.shears[slot].moved)
        normal, work = self.rng.standard_normal(size), np.zeros((size + 2, size + 1))
        kernels.shear(self.loadings, slot, self.factors, *self.shears[slot], normal, work)

    def draw_loadings(self) -> None:
        """Λ a slot at a time, and then the series' own variances."""
        index, gram = self.slots.index, self.factors @ self.factors.T
        weighted = (self.factors * np.sqrt(self.period_weights)).astype(self.errors.dtype, "C")
        cross = np.empty(index.shape)
        kernels.fill_cross(self.errors, weighted, index, cross)
        left = (self.squares @ self.period_weights.astype(self.squares.dtype)).astype(float)
        kernels.scan_loadings(
            self.loadings, cross, gram, self.own, self._normals(index.shape), left
        )
        chance = self.rng.chisquare(2 + weighted.shape[1], len(left))
        self.own = (2 * OWN_SCALE + np.maximum(left, 0)) / chance

    def draw_priors(self) -> None:
        """The loadings' means, their scales by variable and by loading, and those scales' own."""
        normal = self.rng.standard_normal(self.loadings.mean.shape)
        squares, sums = self.rng.chisquare(self.prior_degrees), np.empty((2, len(normal)))
        kernels.draw_priors(self.loadings, normal, squares, sums, LEAST_SPREAD)

    def draw_factors(self) -> None:
        """ν and g with the factors integrated out, and then all factors at once."""
        root, whitened = self._whiten()
        own = self.squares.T @ (1 / self.own).astype(self.squares.dtype)
        distance = np.maximum(own - np.einsum("kt,kt->t", whitened, whitened), 1e-6)
        count, degrees = len(self.own), PERIOD_DEGREES
        fit = -(degrees + count) / 2 * np.log1p(distance / degrees[:, None]).sum(axis=1)
        fit += len(distance) * self.constants
        chosen = degrees[np.argmax(fit + self.rng.gumbel(size=len(degrees)))]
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
        loadings = np.zeros((len(self.own), len(means)), means.dtype)
        cells = np.arange(len(self.own))[:, None], self.slots.index
        np.add.at(loadings, cells, self.loadings.values)
        return (self.errors - loadings @ means) / self.own[:, None]

    def _normals(self, shape: tuple[int, ...]) -> np.ndarray:
        numbers = buffer(shape[0] * shape[1])
        normals(self.streams, numbers)
        return numbers[: shape[0] * shape[1]].reshape(shape)

    def _whiten(self) -> tuple[np.ndarray, np.ndarray]:
        """L, a lower triangle, with LL′ = I + Λ′D⁻¹Λ, and L⁻¹Λ′D⁻¹e (factor, T)."""
        size, scaled = len(self.factors), self.loadings.values / self.own[:, None]
        half = np.eye(size) / 2
        kernels.add_precision(self.loadings.values, self.slots.index, self.own, half)
        root = factorised(half + half.T).astype(self.errors.dtype)
        products = np.zeros((size, self.errors.shape[1]), self.errors.dtype)
        kernels.add_rows(scaled.astype(products.dtype), self.slots.index, self.errors, products)
        return root, solve_lower(root, products)
