"""A posterior's structural draws, coefficient by coefficient, for summaries of the marginals."""

import numpy as np

from pvar.estimators.numerics.ridge import Regressors, TallRidge
from pvar.estimators.numerics.threads import single_threaded_blas, stream
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.sampling import picks_of, structural_draws

_STREAM = 1


def coefficient_draws(
    fit: FittedModel, cells: np.ndarray, count: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Slopes (cell, draw) in single precision, and variances (equation, draw), in the user's units.

    They have the distribution of those from `Posterior.sample`.

    Args:
        cells: (cell,), flat positions in an (equation, lag, series) array.
    """
    equation, lag, series = np.unravel_index(cells, fit.medians.shape)
    picks, layout = picks_of(fit, count), fit.layout
    slopes = np.empty((len(cells), len(picks)), np.float32)
    variance = np.empty((len(fit.scale), len(picks)))
    wide = fit.recipe is not None and layout.size >= fit.recipe.noise.shape[1]
    if wide or fit.factors or fit.source or fit.abroad or len(fit.identities.equations):
        for draw, (whole, _, own) in enumerate(structural_draws(fit, count, seed, 1)):
            slopes[:, draw], variance[:, draw] = whole[equation, lag, series], own
    else:
        # The blocks hold their draws in this order already, so no system is put together.
        foreign, rng = fit.recipe and _Foreign(fit), stream(seed, _STREAM)
        with single_threaded_blas():
            for block in fit.blocks:
                variance[block.equations] = block.variance[:, picks]
                for row, slots in zip(block.equations, block.coefficients, strict=True):
                    slots = slots if len(picks) == fit.draws else slots[:, picks]
                    whole = np.zeros((layout.size, len(picks)), np.float32)
                    if foreign:
                        foreign.fill(whole, row, block, slots, rng)
                    whole[block.columns] += slots[1 : 1 + len(block.columns)]
                    if len(block.loadings):
                        whole += block.loadings.T @ slots[1 + len(block.columns) :]
                    layout.leave_basis(whole.T)
                    some = equation == row
                    slopes[some] = layout.by_lag(whole.T).T[series[some], lag[some]]
    slopes *= (fit.scale[equation] / fit.scale[series]).astype(np.float32)[:, None]
    return slopes, variance * fit.scale[:, None] ** 2


class _Foreign:
    """IRGA's B | A, y ~ N(μ + VZ′S⁻¹(y − XA − Zμ), V), with V⁻¹ = Z′S⁻¹Z + D⁻¹.

    With fewer regressors than periods, all of an equation's draws then take one small product.
    """

    def __init__(self, fit: FittedModel) -> None:
        assert fit.recipe
        self.recipe, rows = fit.recipe, fit.rows[:, fit.used]
        self.targets, self.z = rows[: len(fit.scale)], Regressors(fit.layout.in_basis(rows))

    def fill(
        self, out: np.ndarray, row: int, block: Block, slots: np.ndarray, rng: np.random.Generator
    ) -> None:
        """Set out (P, draw) to the foreign slopes of equation `row`, given its A (slot, draw)."""
        from pvar.estimators.kernels.random import gaussians

        recipe, z = self.recipe, self.z.rows
        ridge = TallRidge(self.z, recipe.prior_variance[row], recipe.noise[row])
        mean = np.zeros(len(z)) if recipe.prior_mean is None else recipe.prior_mean[row]
        target = self.targets[row] + (0 if recipe.shift is None else recipe.shift[row]) - mean @ z
        known = np.vstack([target, np.ones(z.shape[1]), z[block.columns], block.loadings @ z])
        means = ridge.finish(ridge.weigh(known) @ z.T)
        spread, first = np.zeros((len(z), len(ridge.used))), len(known)
        spread[ridge.used] = ridge.whiten.T
        inputs = gaussians((first + len(ridge.used), out.shape[1]), rng)
        inputs[0], inputs[1:first] = 1, slots
        weights = np.column_stack([mean + means[0], -means[1:].T, spread])
        np.matmul(weights.astype(np.float32), inputs, out=out)
