"""How a change in the past reaches the future: through the lags, the memory and the filter."""

import numpy as np

from pvar.estimators.system.system import System


def reach_of(system: System, periods: int) -> int:
    """How many of the last `periods` a forecast starts from."""
    found = system.filter
    filtered = 0 if found is None else max(len(found.ar), len(found.ma))
    return periods if system.memory else min(periods, max(system.slopes.shape[1], filtered))


class Carry:
    """A linear map, and its transpose, for the series `columns` over the last `depth` periods.

    It takes changes (age, column, path) of the modelled values and of the data, with the last
    period first. It gives what they add to the equations' errors, and to the paths that `simulate`
    returns, both (step, series, path).
    """

    def __init__(self, system: System, columns: np.ndarray, depth: int, steps: int) -> None:
        self.columns, self.count, self.steps = columns, len(system.slopes), steps
        self.slopes = system.slopes[:, :, columns]
        self.lag = np.arange(steps)[:, None] + np.arange(depth)
        self.memory = self.of_inputs = self.of_outputs = np.zeros((*self.lag.shape, len(columns)))
        if system.memory:
            weights = system.memory.weights(steps + depth)[:, columns]
            self.memory = weights[self.lag]
            # `simulate` measures its own moves from the last value as it was before the change.
            self.memory[1:, 0] -= weights.cumsum(axis=0)[: steps - 1]
        if system.filter is not None:
            ar, ma = system.filter.ar[:, columns], system.filter.ma[:, columns]
            self.of_inputs, self.of_outputs = self._echoes(ma, ar), self._echoes(ar, ar)

    def _echoes(self, weights: np.ndarray, ar: np.ndarray) -> np.ndarray:
        echoes = np.pad(weights, ((0, sum(self.lag.shape)), (0, 0)))[self.lag]
        lags = np.flatnonzero(ar.any(axis=1)) + 1
        for step in range(self.steps):
            for lag in lags[lags <= step]:
                echoes[step] += ar[lag - 1] * echoes[step - lag]
        return echoes

    def _on_lags(self, step: int) -> np.ndarray:
        """(equation, age × column): the slopes of a step on the last periods."""
        return self.slopes[:, step : step + self.lag.shape[1]].reshape(self.count, -1)

    def forward(self, modelled: np.ndarray, data: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        inputs, carried = np.zeros((2, self.steps, self.count, modelled.shape[2]))
        inputs[:, self.columns] = np.einsum("sac,acp->scp", self.memory, modelled)
        for step in range(min(self.steps, self.slopes.shape[1])):
            slopes = self._on_lags(step)
            inputs[step] += slopes @ modelled.reshape(-1, modelled.shape[2])[: slopes.shape[1]]
        for weights, past in ((self.of_inputs, modelled), (self.of_outputs, data)):
            carried[:, self.columns] += np.einsum("sac,acp->scp", weights, past)
        return inputs, carried

    def backward(self, inputs: np.ndarray, carried: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weights (age, column, row) on the two changes, from weights (row, step, series)."""
        modelled, data = (
            np.einsum("sac,rsc->acr", weights, carried[..., self.columns])
            for weights in (self.of_inputs, self.of_outputs)
        )
        modelled += np.einsum("sac,rsc->acr", self.memory, inputs[..., self.columns])
        for step in range(min(self.steps, self.slopes.shape[1])):
            weights = (inputs[:, step] @ self._on_lags(step)).T
            weights = weights.reshape(-1, len(self.columns), len(inputs))
            modelled[: len(weights)] += weights
        return modelled, data
