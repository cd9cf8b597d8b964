"""Sampling uncertainty by multipliers: each period's part in an estimate is scaled by a N(0, 1).

To first order this gives an estimate's distribution, whatever the errors' changing variance.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pvar.estimators.numerics.threads import map_threads, stream
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import systems
from pvar.estimators.structural.scheme import Result, errors_of, in_equations
from pvar.estimators.structural.space import Basis
from pvar.estimators.system.system import System

_STREAM = 12


def multipliers(seed: int, index: int, versions: int, periods: int) -> np.ndarray:
    """(version, period): the multipliers of one parameter draw."""
    return stream(seed, _STREAM, index).standard_normal((versions, periods))


class ResampledSystems:
    """Draws around a least-squares fit: Â + Σₜ ξₜ εₜ xₜ′(X′X)⁻¹.

    The first two are the estimate itself, and the rest come in pairs ±ξ. So the median of whatever
    moves one way with ξ is its point estimate.

    Attributes:
        errors: (series, T), the estimate's, in the periods that were used.
        regressors: their number in the largest equation.
    """

    def __init__(self, fit: FittedModel, count: int, seed: int, workers: int | None) -> None:
        self.count, self.seed, self.workers = count, seed, workers
        self.estimate, rows, series = next(systems(fit, 1)), fit.rows[:, fit.used], len(fit.scale)
        self.errors = errors_of(self.estimate, rows)
        self._own = in_equations(self.estimate, self.errors)
        self._own[fit.identities.equations] = 0
        lagged, terms = np.split(rows[series:], [series * fit.lags])
        design = np.vstack([np.ones(rows.shape[1]), terms, lagged])
        self._values = np.hstack(
            [self.estimate.constants, self.estimate.slopes.reshape(series, -1)]
        )
        estimated = self._values != 0
        estimated[:, 0] = True
        # Exogenous series have fewer regressors than the others.
        kinds, kind = np.unique(estimated, axis=0, return_inverse=True)
        self._solvers = [
            (np.flatnonzero(kind.ravel() == number), columns, np.linalg.pinv(design[columns]))
            for number, columns in enumerate(map(np.flatnonzero, kinds))
        ]
        self.regressors = int(kinds.sum(axis=1).max())

    def multipliers(self, index: int) -> np.ndarray:
        """(1, period): ξ, enlarged by as much as least squares shrinks its residuals."""
        periods = self.errors.shape[1]
        size = (index > 1) * (-1) ** index * np.sqrt(periods / (periods - self.regressors))
        return size * multipliers(self.seed, index // 2, 1, periods)

    def basis(self, index: int, estimate: Basis) -> Basis:
        """The `estimate`'s basis, for the covariance that this draw's multipliers give.

        The errors of Σ and of an instrument's moments largely cancel in what is uncorrelated with
        its shock, so they must be drawn together.
        """
        shocks, weights = estimate.weights @ self.errors, self.multipliers(index)
        change = (shocks * (weights - weights.mean())) @ shocks.T / weights.size
        values, axes = np.linalg.eigh(change)
        root, inverse = ((axes * np.exp(power * values)) @ axes.T for power in (0.5, -0.5))
        return Basis(inverse @ estimate.weights, root @ estimate.impact)

    def map(self, function: Callable[[int, System], Result]) -> Iterator[Result]:
        return map_threads(
            lambda at: function(at, self._system(at)), range(self.count), self.workers
        )

    def _system(self, index: int) -> System:
        values, weighted = self._values.copy(), self._own * self.multipliers(index)
        for equations, columns, solver in self._solvers:
            values[np.ix_(equations, columns)] += weighted[equations] @ solver
        constants, slopes = np.hsplit(values, [self.estimate.constants.shape[1]])
        slopes = np.ascontiguousarray(slopes).reshape(self.estimate.slopes.shape)
        return replace(self.estimate, constants=constants, slopes=slopes)
