"""The factors that the errors share: the world's, each variable's and each country's.

    ε[i, t] = Σₖ Λ[i, k] f[k, t] + u[i, t],    Λ[i, k] ~ N(m[v, k], s²[v, k])

for series i of variable v. Learning m and s² shrinks a needless factor away.
"""

from typing import NamedTuple

import numpy as np

from pvar.estimators.kernels import shocks
from pvar.estimators.robust.constants import FIRST_FACTORS, START_CLIP, Priors
from pvar.estimators.robust.errors import Errors


class JointMove(NamedTuple):
    """A move of all factors along one direction, by size × g, with g ~ N(mean, 1) in each period.

    Attributes:
        direction: (factor,), and loading: (equation,), Λ times that.
        size, mean: (T,).
        pulls: (equation, T), what a unit error adds to the mean, in each of the group's equations.
    """

    direction: np.ndarray
    loading: np.ndarray
    size: np.ndarray
    mean: np.ndarray
    pulls: np.ndarray


class CommonFactors:
    """The factors, their loadings, and the loadings' priors.

    Args:
        index: (equation, slot), the factor of each loading; −1 for none. The world's slots come
            first, then the variable's and the country's.
        pools: (equation,), the number of the equations that share their loadings' prior.

    Attributes:
        values, weights: (factor, T), f and its precisions.
    """

    def __init__(self, index: np.ndarray, pools: np.ndarray, periods: int, priors: Priors) -> None:
        self.index, self.pools, self.priors = index, pools, priors
        self.loadings = np.zeros(index.shape)
        self.values = np.zeros((index.max(initial=-1) + 1, periods))
        self.weights = np.ones(self.values.shape)
        self._aims: dict[int, list[np.ndarray]] = {}
        self.members = (pools == np.arange(pools.max() + 1)[:, None]).astype(float)
        self.mean = np.zeros((len(self.members), index.shape[1]))
        # Each further world factor is expected to matter less.
        self.decay = np.append(1 / np.arange(1, index.shape[1] - 1), [1, 1])
        self.variance = self.decay * np.full(self.mean.shape, priors.loading_mean**2)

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
                self.values[factor] = share**0.5 * component + (
                    1 - share
                ) ** 0.5 * rng.standard_normal(periods)
                self.loadings[rows, slot] = axis * np.sqrt(share * variance)
                left[rows] -= np.outer(self.loadings[rows, slot], self.values[factor])
        return left + outliers

    def update(self, errors: Errors, rng: np.random.Generator) -> None:
        if not len(self.values):
            return
        state = errors.weights, errors.own
        prior = self.mean[self.pools], self.variance[self.pools]
        noise = rng.standard_normal(self.index.shape)
        shocks.draw_loadings(self.values, self.index, self.loadings, *prior, *state, noise)
        present = self.index >= 0
        counts, (shape, scale) = self.members @ present, self.priors.loading_spread
        precision = counts / self.variance + self.priors.loading_mean**-2 / self.decay
        self.mean[:] = rng.normal(
            self.members @ self.loadings / self.variance / precision, precision**-0.5
        )
        squares = self.members @ (present * (self.loadings - self.mean[self.pools]) ** 2)
        gammas = rng.standard_gamma(shape + counts / 2, counts.shape)
        self.variance = (scale * self.decay + squares / 2) / gammas
        noise = rng.standard_normal((len(self.values), errors.own.shape[1]))
        shocks.draw_factors(self.values, self.index, self.loadings, self.weights, *state, noise)

    def aim(self, groups: list[np.ndarray], errors: Errors) -> None:
        """Find for each group of rows the direction in which the factors mimic a shift of all.

        It rests on the loadings and the weights alone, so it serves until either changes.
        """
        groups, self._aims = [rows for rows in groups if len(rows) > 1], {}
        if not (groups and len(self.values)):
            return
        dense = np.zeros((len(self.index), len(self.values) + 1))
        np.put_along_axis(dense, self.index, self.loadings, axis=1)
        weighted = dense[:, :-1].T * errors.weights.mean(axis=1)
        precision = weighted @ dense[:, :-1] + np.diag(self.weights.mean(axis=1))
        directions = np.linalg.solve(
            precision, np.array([weighted[:, rows].sum(axis=1) for rows in groups]).T
        ).T.copy()
        loadings = directions @ dense[:, :-1].T
        sizes = (loadings**2 @ errors.weights + directions**2 @ self.weights + 1e-100) ** -0.5
        self._aims = {
            rows[0]: aim for rows, *aim in zip(groups, directions, loadings, sizes, strict=True)
        }

    def joint_move(self, rows: np.ndarray, errors: Errors) -> JointMove | None:
        """The law of the factors' move for one of the groups that `aim` was given."""
        if rows[0] not in self._aims:
            return None
        direction, loading, size = self._aims[rows[0]]
        pull = shocks.pull_on(loading, errors.weights, errors.own)
        pull -= shocks.pull_on(direction, self.weights, self.values)
        pulls = (loading[rows, None] * size * errors.weights[rows]).astype(np.float32)
        return JointMove(direction, loading, size, size * pull, pulls)

    def apply(
        self, move: JointMove, less: np.ndarray, errors: Errors, rng: np.random.Generator
    ) -> None:
        """Make the move, now that a change of coefficients has lowered its mean by `less`."""
        step = move.size * (move.mean - less + rng.standard_normal(len(less)))
        shocks.add_outer(self.values, move.direction, step)
        shocks.add_outer(errors.own, move.loading, -step)

    def common(self) -> np.ndarray:
        """(equation, T): Λf."""
        padded = np.vstack([self.values, np.zeros(self.values.shape[1])])
        return np.einsum("is,ist->it", self.loadings, padded[self.index])

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior, given the factors' `weights`."""
        shape, scale = self.priors.loading_spread
        self.mean = rng.normal(0, self.priors.loading_mean * np.sqrt(self.decay), self.mean.shape)
        self.variance = scale * self.decay / rng.standard_gamma(shape, self.mean.shape)
        drawn = rng.normal(self.mean[self.pools], np.sqrt(self.variance[self.pools]))
        self.loadings = drawn * (self.index >= 0)
        self.values = rng.standard_normal(self.values.shape) / np.sqrt(self.weights)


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
