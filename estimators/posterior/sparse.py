"""The hierarchical model's draws as sparse equations, which run forward without becoming dense."""

from graphlib import TopologicalSorter

import numpy as np

from pvar.estimators.posterior.abroad import AbroadDraws
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.system.memory import Memory


class SparseDraws:
    """The same draws as `Assembler` gives, as weights on the window of `kernels.recursion`.

    The window's inputs are a one, the terms, and the shocks: the series' own, then the factors.

    Attributes:
        shocks: their number.
        entries: about how many coefficients a draw has.
    """

    def __init__(self, fit: FittedModel, abroad: AbroadDraws) -> None:
        self.fit, self.abroad, layout, tied = fit, abroad, fit.layout, fit.identities
        count, variables = layout.series, abroad.averages.shape[3]
        self.shocks = count + (fit.factors.index.max(initial=-1) + 1 if fit.factors else 0)
        members = np.argsort(abroad.variable, kind="stable").astype(np.int32)
        starts = abroad.variable[members].searchsorted(np.arange(variables + 1))
        self._averages = abroad.weights.take(members, axis=1).astype(float), members, starts

        period = count + len(abroad.weights) * variables
        lags, one = period * np.arange(1 + fit.lags)[:, None], period * (1 + fit.lags)
        self._row_of = np.append(lags + np.arange(count), one + 1 + np.arange(layout.terms))
        # An identity's weights come first in its row, so that the zeros after them can be cut off.
        most = np.count_nonzero(tied.weights, axis=1).max(initial=0)
        used = np.argsort(tied.weights == 0, axis=1, kind="stable")[:, :most]
        self._tied = np.c_[tied.constant, np.take_along_axis(tied.weights, used, axis=1)]
        self._slots = 1 + max(most, *(len(block.columns) for block in fit.blocks))
        slots = np.full((count, self._slots), one)
        slots[tied.equations, 1 : 1 + most] = self._row_of[tied.columns[used]]
        for block in fit.blocks:
            slots[block.equations, 1 : 1 + len(block.columns)] = self._row_of[block.columns]
        self._order = _causal_order(fit)
        averages = count + variables * abroad.country[:, None, None] + np.arange(variables)
        factors = fit.factors.index if fit.factors else np.empty((count, 0), int)
        shocks = one + 1 + layout.terms + np.column_stack([np.arange(count), count + factors])
        self._rows = np.hstack([slots, (lags[1:] + averages).reshape(count, -1), shocks])
        self.entries = self._rows.size

    def run(
        self,
        picks: np.ndarray,
        bounds: np.ndarray,
        history: np.ndarray,
        inputs: np.ndarray,
        remembered: np.ndarray | None,
    ) -> np.ndarray:
        """(step, series, path): what the VAR models, under the draws numbered `picks`.

        Args:
            bounds: (draw + 1,), where each draw's paths start.
            history, remembered: as in an `Origin`.
            inputs: (path, step, input).
        """
        from pvar.estimators.kernels.lanes import full
        from pvar.estimators.kernels.recursion import run_sparse

        fit, count, (paths, steps, _) = self.fit, len(self._order), inputs.shape
        constants, own_lags = np.zeros((2, len(picks), count, steps))
        if fit.memory and remembered is not None:
            memory = Memory(fit.memory.terms, fit.memory.coefficients[picks])
            by_series = memory.coefficients.transpose(2, 0, 1) @ remembered.swapaxes(0, 1)
            constants[:] = by_series.swapaxes(0, 1)
            own_lags[:] = memory.weights(steps).swapaxes(1, 2)
        recent, (weights, members, starts) = history[: -fit.lags - 1 : -1], self._averages
        means = [
            recent[:, members[own]] @ weights[:, own].T for own in map(slice, starts, starts[1:])
        ]
        means_by_country = np.reshape(means, (-1, fit.lags, len(weights))).transpose(1, 2, 0)
        lagged = np.hstack([recent, means_by_country.reshape(fit.lags, -1)]).ravel()
        equations, out = (self._order, *self._entries(picks)), np.empty((paths, steps, count))
        window = full((len(lagged) // fit.lags + len(lagged) + inputs.shape[2],), 0)
        parts = (equations, self._averages, constants, own_lags, lagged, inputs, bounds)
        run_sparse(*parts, window, out)
        return out.transpose(1, 2, 0)

    def _entries(self, picks: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The values and the rows (draw, equation, entry): slots, averages, shocks and links."""
        fit, abroad, tied = self.fit, self.abroad, self.fit.identities
        count, width = self._rows.shape
        values = np.zeros((len(picks), count, width + abroad.values.shape[2]))
        rows, variance = np.empty(values.shape, np.int32), np.empty(values.shape[:2])
        for block in fit.blocks:
            drawn = block.coefficients[:, :, picks].transpose(2, 0, 1)
            values[:, block.equations, : drawn.shape[2]] = drawn
            variance[:, block.equations] = block.variance[:, picks].T
        values[:, tied.equations, : self._tied.shape[1]] = self._tied
        variance[:, tied.equations] = tied.variance
        own = self._slots + abroad.averages[0, 0].size
        values[..., self._slots : own] = abroad.averages[picks].reshape(len(picks), count, -1)
        values[..., own] = 1
        if fit.factors:
            values[..., own] = np.sqrt(fit.factors.own[picks])
            values[..., own + 1 : width] = fit.factors.loadings[picks]
            values[:, tied.equations, own] = 1
        values[..., own:width] *= np.sqrt(variance)[..., None]
        values[..., width:] = abroad.values[picks]
        rows[..., :width] = self._rows
        rows[..., width:] = self._row_of[count + abroad.columns[picks]]
        return values, rows


def _causal_order(fit: FittedModel) -> np.ndarray:
    """The equations, each after those whose current values it has."""
    count = len(fit.scale)
    currents = fit.identities.members(count)
    for block in fit.blocks:
        now = np.flatnonzero(block.columns < count)
        used = np.count_nonzero(block.coefficients[:, 1 + now], axis=2) > 0
        for equation, row in zip(block.equations.tolist(), used, strict=True):
            currents[equation] = block.columns[now[row]]
    return np.array([*TopologicalSorter(currents).static_order()])
