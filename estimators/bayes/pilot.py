"""Quick regressions whose residuals give each period its weight, before the real estimation.

Weights that came from a series' own AR errors would fall in just the periods in which another
series moved it most, and would pull every link towards zero. So the pilot takes in the links too.
"""

import numpy as np

from pvar.estimators.errors.volatility import ErrorLaws

MOST_LINKS = 6
_LEAST_ROUNDS = 2


class Pilot:
    """Weighted least squares for some equations at once, which reweights itself.

    Attributes:
        regressors: (equation, regressor, T).
        coefficients: (equation, regressor).
        residuals: (equation, T).
        weights: (equation, T), each period's precision.
    """

    def __init__(
        self, targets: np.ndarray, regressors: np.ndarray, heavy_tails: bool, changing: bool
    ) -> None:
        self.targets, self.regressors, self.weights = targets, regressors, np.ones(targets.shape)
        self.laws = ErrorLaws(self._regress(), heavy_tails, changing)
        for _ in range(_LEAST_ROUNDS):
            self.reweigh()

    def reweigh(self) -> None:
        """One round: regress under the weights, and weigh by the residuals."""
        self.weights = self.laws.fit(self._regress()).weights

    def add(self, regressors: np.ndarray) -> None:
        """Take in more regressors (equation, regressor, T). A row of zeros changes nothing."""
        self.regressors = np.concatenate([self.regressors, regressors], axis=1)
        self.reweigh()

    def add_links(self, candidates: np.ndarray, thresholds: np.ndarray) -> None:
        """Take in, one by one, the candidates (P, T) whose t² passes thresholds (equation, P)."""
        candidates, rows = candidates.astype(np.float32), np.arange(len(self.targets))
        squares = candidates**2
        for _ in range(min(MOST_LINKS, (candidates.shape[1] - self.regressors.shape[1]) // 10)):
            score = (self.weights * self.residuals).astype(np.float32)
            score /= np.abs(score).max(axis=1, keepdims=True) + 1e-30
            excess = (score @ candidates.T) ** 2 / (score**2 @ squares.T + 1e-20) - thresholds
            best = excess.argmax(axis=1)
            passed = excess[rows, best] > 0
            if not passed.any():
                break
            thresholds[rows[passed], best[passed]] = np.inf
            self.add((candidates[best] * passed[:, None])[:, None])
        self.reweigh()

    def _regress(self) -> np.ndarray:
        """Residuals that leave their own period out, so that an outlier cannot hide."""
        weighted = self.regressors * self.weights[:, None]
        gram = weighted @ self.regressors.transpose(0, 2, 1)
        ridge = 1e-10 * self.weights.sum(axis=1)[:, None, None] * np.eye(gram.shape[1])
        inverse = np.linalg.inv(gram + ridge)
        solved = inverse @ weighted
        self.coefficients = (solved @ self.targets[..., None])[..., 0]
        self.residuals = self.targets - (self.coefficients[:, None] @ self.regressors)[:, 0]
        leverage = np.minimum(np.einsum("ekt,ekt->et", self.regressors, solved), 0.9)
        return self.residuals / (1 - leverage)
