"""IRGA's foreign coefficients, which are drawn from a small recipe when they are needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pvar.estimators.numerics.ridge import Regressors, TallRidge, WideRidge, ridge
from pvar.estimators.numerics.threads import single_threaded_blas
from pvar.estimators.numerics.triangular import packed_lower, updated_gram
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.system.layout import Layout

Ridge = WideRidge | TallRidge
Factors = list[Ridge] | np.ndarray
# Stored variances that differ by this share were equal before they were rounded.
_ROUNDING = 1e-6
_LONG_RUN = 64


@dataclass(frozen=True)
class ForeignRecipe:
    """What is needed to draw IRGA's foreign coefficients B given the sampled ones A.

    Attributes:
        prior_variance: (equation, P), the diagonal of D; zero outside the foreign block.
        noise: (equation, T), the diagonal of S.
        prior_mean: (equation, P), μ, or None for zero. It keeps B's posterior mean where it was
            before D was widened.
        vectorised: (equation,), one where the draws take the faster random numbers. Release 0.1's
            posteriors have None, and keep their numbers.
        shift: (equation,), what the fit added to y to allow for skew, or None for zero.
    """

    prior_variance: np.ndarray
    noise: np.ndarray
    prior_mean: np.ndarray | None = None
    vectorised: np.ndarray | None = None
    shift: np.ndarray | None = None


class ForeignDraws:
    """B | A, y = u + DZ′C⁻¹(y − XA − Zu − e), with u ~ N(μ, D) and e ~ N(0, S).

    This is the draw of Bhattacharya, Chakraborty and Mallick (2016), with the products by Z
    shared among a block's equations.

    Attributes:
        keep: whether each equation's factorisation of C is kept for the next call.
    """

    def __init__(
        self, recipe: ForeignRecipe, layout: Layout, rows: np.ndarray, kept: np.ndarray
    ) -> None:
        """`rows` is (P, T), as `layout.rows` gives it. Draws are of the regressors `kept`."""
        self.recipe, self.kept, self.noise, self.keep = recipe, kept, recipe.noise, False
        stacked = np.vstack([rows, np.ones(rows.shape[1])])
        if len(stacked) < rows.shape[1] and not np.ptp(recipe.noise, axis=1).any():
            # Only inner products matter, so a long sample shrinks to as many periods as rows.
            with single_threaded_blas():
                stacked = np.linalg.qr(stacked.T).R.T
            self.noise = recipe.noise[:, : len(stacked)]
        self.targets, self.ones = stacked[: layout.series], stacked[-1]
        if recipe.shift is not None:
            self.targets = self.targets + np.outer(recipe.shift, self.ones)
        self.z = Regressors(layout.in_basis(stacked[:-1])[kept])
        # They are kept by block, under its first equation.
        self._factors: dict[int, Factors] = {}

    def draw(self, block: Block, slots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """(equation, draw, regressor): A and B in one, from A's `slots` (equation, draw, slot)."""
        from pvar.estimators.kernels.random import fill_gaussian, fill_normal

        fast = self.recipe.vectorised is not None and self.recipe.vectorised[block.equations].all()
        fill = fill_gaussian if fast else fill_normal
        z, (count, draws, _) = self.z, slots.shape
        variances = self.recipe.prior_variance[block.equations].take(self.kept, axis=1)
        slopes: np.ndarray = np.empty((count, draws, len(z.rows)), z.precision)
        fill(slopes, np.sqrt(variances), rng)
        used = variances.any(axis=0)
        used[block.regressors] = True
        if self.recipe.prior_mean is not None:
            means = self.recipe.prior_mean[block.equations].take(self.kept, axis=1)
            slopes += means[:, None]
            used |= means.any(axis=0)
        # With A among the slopes, one product takes both XA and Zu from y.
        block.spread(slots, slopes)
        residuals: np.ndarray = np.empty((count, draws, len(self.ones)), z.precision)
        fill(residuals, np.sqrt(self.noise[block.equations], dtype=np.float32), rng)
        residuals += slots[..., :1] * self.ones.astype(z.precision)
        np.subtract(self.targets[block.equations, None].astype(z.precision), residuals, residuals)

        factors = self._factorised(block.equations, variances)
        if isinstance(factors, np.ndarray):
            self._update_wide(slopes, residuals, variances, factors, used)
            return slopes
        residuals -= (slopes.reshape(count * draws, -1) @ z.fast).reshape(residuals.shape)
        weighed = [factor.weigh(rows) for factor, rows in zip(factors, residuals, strict=True)]
        products = np.concatenate(weighed, dtype=z.precision) @ z.fast.T
        for row, factor, product in zip(slopes, factors, np.split(products, count), strict=True):
            row += factor.finish(product)
        return slopes

    def _update_wide(
        self,
        slopes: np.ndarray,
        residuals: np.ndarray,
        variances: np.ndarray,
        roots: np.ndarray,
        used: np.ndarray,
    ) -> None:
        """u += DZ′C⁻¹(r − Zu) in place, by kernels that skip the regressors not `used`."""
        from pvar.estimators.kernels.tiles import add_product, solve_packed

        (forth, back), minus = self._strips, np.full_like(residuals[:, 0], -1)
        for span in _spans(used):
            add_product(slopes, forth, span.start, span.stop, minus, residuals)
        solve_packed(roots, residuals)
        add_product(residuals, back, 0, len(self.ones), variances, slopes)

    @cached_property
    def _strips(self) -> tuple[np.ndarray, np.ndarray]:
        from pvar.estimators.kernels.tiles import strips

        return strips(self.z.fast), strips(self.z.fast.T)

    def _factorised(self, equations: np.ndarray, variances: np.ndarray) -> Factors:
        """Each equation's regression; or, if all are wide and large, just their packed roots."""
        if equations[0] in self._factors:
            return self._factors[equations[0]]
        noises, factors = self.noise[equations], list[Ridge]()
        for variance, noise, outer in zip(
            variances, noises, shared_outers(self.z, variances), strict=True
        ):
            prior = (self.z, variance, noise)
            factors.append(ridge(*prior) if outer is None else WideRidge(*prior, outer))
            if self.z.precision == np.float32:
                factors[-1].root = packed_lower(factors[-1].root)
        wide = all(isinstance(one, WideRidge) and one.root.ndim == 1 for one in factors)
        found = np.stack([one.root for one in factors]) if wide else factors
        if self.keep:
            self._factors[equations[0]] = found
        return found


def shared_outers(z: Regressors, variances: np.ndarray) -> Iterator[np.ndarray | None]:
    """The lower triangle of each equation's ZDZ′, or None where sharing the work would not pay.

    A country's `variances` (equation, regressor) are multiples of one pattern but for a few
    links, so ZDZ′ is a multiple of one product plus the terms of those few.
    """
    everywhere = variances.all(axis=0)
    if len(variances) < 3 or everywhere.sum() <= z.rows.shape[1]:
        yield from [None] * len(variances)
        return
    ratios = variances[:, everywhere] / variances[0, everywhere].astype(np.float64)
    multiples = np.sort(ratios)[:, ratios.shape[1] // 2]
    pattern = np.sort(variances / multiples[:, None], axis=0)[len(variances) // 2]
    scaled = z.rows[pattern > 0]
    scaled *= np.sqrt(pattern[pattern > 0])[:, None]
    shared = scaled.T @ scaled
    for variance, multiple in zip(variances, multiples, strict=True):
        excess = variance - multiple * pattern
        others = np.flatnonzero(np.abs(excess) > _ROUNDING * variance)
        if len(others) > len(variance) / 4:
            yield None
            continue
        yield updated_gram(multiple * shared, z.rows[others], excess[others])


def _spans(used: np.ndarray) -> list[slice]:
    """Slices that hold all `used` regressors, and leave out long runs of the others."""
    at = np.flatnonzero(used)
    runs = np.split(at, 1 + np.flatnonzero(np.diff(at) > _LONG_RUN))
    return [slice(run[0], run[-1] + 1) for run in runs if len(run)]
