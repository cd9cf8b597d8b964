"""The factors that the errors share: the world's, each variable's and each country's.

    ε[i, t] = Σₖ Λ[i, k] f[k, t] + u[i, t],    Λ[i, k] ~ N(m[v, k], s²[v, k])

for series i of variable v. Learning m and s² shrinks a needless factor away.
"""

import numpy as np

from pvar.estimators.kernels import factors, vectors
from pvar.estimators.kernels.factors import Errors, Move
from pvar.estimators.kernels.hyper import draw_loading_priors
from pvar.estimators.robust.constants import FIRST_FACTORS, START_CLIP, Priors
from pvar.estimators.robust.noise import Noise


class CommonFactors:
    """The factors, their loadings, and the loadings' priors.

    Args:
        index: (equation, slot), the factor of each loading; −1 for none. The world's slots come
            first, then the variable's and the country's.
        pools: (equation,), the number of the equations that share their loadings' prior.
        groups: (equation,), the number of those that share their coefficients' prior.

    Attributes:
        errors: the shocks of all equations and factors, which start at zero.
        values: (factor, T), the factors' part of those.
    """

    def __init__(
        self, index: np.ndarray, pools: np.ndarray, groups: np.ndarray, periods: int, priors: Priors
    ) -> None:
        self.index, self.pools, self.loadings = index, pools, np.zeros(index.shape)
        (count, slots), present = index.shape, index >= 0
        self.slot_of = np.zeros(index.max(initial=-1) + 1, int)
        self.slot_of[index[present]] = np.nonzero(present)[1]
        shape = count + len(self.slot_of), periods
        self.errors = Errors(vectors.zeros(*shape), vectors.zeros(*shape))
        self.values, self.errors.weights[count:] = self.errors.shocks[count:], 1
        self._members = (
            np.append(0, np.cumsum(np.bincount(pools))),
            np.argsort(pools, kind="stable"),
        )
        # Each further world factor is expected to matter less.
        decay = np.append(1 / np.arange(1, slots - 1), [1, 1])
        self.prior = np.outer([priors.loading_mean**2, priors.loading_spread[1]], decay)
        self.shape = priors.loading_spread[0]
        counts = (pools == np.arange(pools.max() + 1)[:, None]) @ present.astype(float)
        self._shapes = self.shape + counts / 2
        self.mean = np.zeros((pools.max() + 1, slots))
        self.variance = np.tile(self.prior[0], (len(self.mean), 1))
        self._noise = Noise(index.shape, self.values.shape, self.mean.shape)
        # A group of one equation makes no move, so any will do for it.
        several = np.bincount(groups) > 1
        aims = np.where(several, np.cumsum(several) - 1, -1)
        self._aim_of, moves = aims[groups], max(several.sum(), 1)
        self._aimed = vectors.zeros(moves, shape[0]), vectors.zeros(moves, periods)
        self._moves = [Move(self._aimed[0][aim], self._aimed[1][aim]) for aim in aims]

    def start(self, surprises: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Begin at principal components of the series' own errors. Returns what they leave.

        A component keeps only its variance beyond the later ones', as in probabilistic PCA.
        """
        left = np.clip(surprises, -START_CLIP, START_CLIP)
        periods, outliers, world = left.shape[1], surprises - left, self.index.shape[1] - 2
        for slot in (
            *range(min(world, FIRST_FACTORS)),
            world,
            world + 1,
            *range(FIRST_FACTORS, world),
        ):
            for factor in np.unique(self.index[self.index[:, slot] >= 0, slot]):
                rows = self.index[:, slot] == factor
                axis, variance, share = _first_component(left[rows])
                component = axis @ left[rows] / np.sqrt(variance)
                unexplained = (1 - share) ** 0.5 * rng.standard_normal(periods)
                self.values[factor, :periods] = values = share**0.5 * component + unexplained
                self.loadings[rows, slot] = axis * np.sqrt(share * variance)
                left[rows] -= np.outer(self.loadings[rows, slot], values)
        return left + outliers

    def draw_noise(self, rng: np.random.Generator) -> None:
        self._noise.normal(rng)

    def update_loadings(self, rows: tuple[int, int]) -> None:
        """Redraw those of the equations between these rows."""
        prior, noise = (self.pools, self.mean, self.variance), self._noise.arrays[0]
        if len(self.values):
            factors.draw_loadings(self.errors, rows, self.index, self.loadings, *prior, noise)

    def update_values(self) -> None:
        noise = self._noise.arrays[1]
        if len(self.values):
            factors.draw_factors(self.errors, self.index, self.loadings, self.slot_of, noise)

    def update_priors(self, rng: np.random.Generator) -> None:
        if len(self.values):
            noise = self._noise.arrays[2], rng.standard_gamma(self._shapes)
            state = self.prior, self.mean, self.variance
            draw_loading_priors(self.index, self.loadings, *self._members, *state, *noise)

    def moves(self) -> list[Move]:
        """For each group, the move by which the factors mimic a shift of all its equations.

        They rest on the loadings and the weights alone, and serve until either changes.
        """
        if len(self.values):
            factors.aim(self.errors.weights, self.index, self.loadings, self._aim_of, *self._aimed)
        return self._moves

    def common(self) -> np.ndarray:
        """(equation, T), padded: Λf."""
        common = np.zeros((len(self.index), self.values.shape[1]))
        for index, loadings in zip(self.index.T, self.loadings.T, strict=True):
            common[index >= 0] += loadings[index >= 0, None] * self.values[index[index >= 0]]
        return common

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior, given the factors' weights."""
        self.mean[:] = rng.normal(0, np.sqrt(self.prior[0]), self.mean.shape)
        self.variance[:] = self.prior[1] / rng.standard_gamma(self.shape, self.mean.shape)
        drawn = rng.normal(self.mean[self.pools], np.sqrt(self.variance[self.pools]))
        self.loadings[:] = drawn * (self.index >= 0)
        self.values[:] = rng.normal(0, self.errors.weights[len(self.index) :] ** -0.5)


def _first_component(values: np.ndarray) -> tuple[np.ndarray, float, float]:
    """The main axis (row,) of values (row, T), its variance, and its share beyond the others'."""
    count, periods = values.shape
    if count <= periods:
        axis = np.linalg.eigh(values @ values.T)[1][:, -1]
    else:
        axis = values @ np.linalg.eigh(values.T @ values)[1][:, -1]
    axis = axis / (np.linalg.norm(axis) + 1e-30) * (1 if axis.sum() >= 0 else -1)
    variance = float(np.mean((axis @ values) ** 2)) + 1e-30
    others = (float(np.sum(values**2)) / periods - variance) / (count - 1)
    return axis, variance, min(max(1 - others / variance, 0), 1)


def factor_index(
    variables: np.ndarray, countries: np.ndarray, open_: np.ndarray, world: int
) -> np.ndarray:
    """The `index` of `CommonFactors`, from each equation's variable and country.

    A variable or a country has a factor if it has two or more equations, but not all of them.

    Args:
        open_: (equation,), false for one that has no world factor.
        world: the most world factors. There are fewer than equations.
    """
    world = min(world, max(int(open_.sum()) - 1, 0))
    columns, count = [np.where(open_, factor, -1) for factor in range(world)], world
    for kinds in (variables, countries):
        columns.append(np.full(len(kinds), -1))
        for kind in dict.fromkeys(kinds.tolist()):
            if (members := kinds == kind).sum() > 1 and not (world and (members == open_).all()):
                columns[-1][members], count = count, count + 1
    return np.column_stack(columns)
