"""Coefficients that are pooled by variable across countries.

    a[i, j] = μ[v, j] + τ[v, j] z[i, j],    z ~ N(0, 1),    τ[v, j] ~ N(κ μ[v, j], ω²[v, j])

for equation i of variable v. The variances of μ and the ω² have global-local priors.
"""

import numpy as np

from pvar.estimators.kernels import pooled
from pvar.estimators.priors import Horseshoe, Prior
from pvar.estimators.robust import regressors
from pvar.estimators.robust.constants import BLOCK, JITTER, Priors
from pvar.estimators.robust.errors import Errors
from pvar.estimators.robust.factors import CommonFactors
from pvar.estimators.robust.regressors import Group
from pvar.estimators.robust.shrinkage import Shrinkage


class Block:
    """Some of a group's regressors, whose means are drawn at once.

    Attributes:
        rows: (equation,), of the errors.
        place: its part of the vectors μ and τ of all blocks.
        joint: the number of leading regressors whose deviations are drawn at once.
    """

    def __init__(
        self, x: np.ndarray, rows: np.ndarray, start: int, joint: int, first: bool
    ) -> None:
        self.x, self.rows, self.joint = np.ascontiguousarray(x), rows, min(joint, x.shape[1])
        self.place, self.z = slice(start, start + x.shape[1]), np.zeros(x.shape[:2])
        self.has_constant = first and len(rows) > 1
        self.gram = np.empty((len(x), x.shape[1], x.shape[1]), np.float32)

    def reweigh(self, weights: np.ndarray) -> None:
        weighted = self.x * np.sqrt(weights[self.rows], dtype=np.float32)[:, None]
        np.matmul(weighted, weighted.swapaxes(1, 2), out=self.gram)
        np.einsum("ijj->ij", self.gram)[:] *= 1 + JITTER


class PooledCoefficients:
    """The coefficients of all groups, whose equations are the errors' rows in turn."""

    def __init__(self, groups: list[Group], priors: Priors, prior: Prior) -> None:
        self.blocks, self.blocks_of, row, start = list[Block](), list[list[Block]](), 0, 0
        for group in groups:
            rows, self.blocks_of = row + np.arange(len(group.x)), [*self.blocks_of, []]
            for first in range(0, group.x.shape[1], BLOCK):
                x = group.x[:, first : first + BLOCK]
                self.blocks_of[-1].append(
                    Block(x, rows, start + first, max(group.own - first, 0), not first)
                )
            self.blocks += self.blocks_of[-1]
            row, start = row + len(rows), start + group.x.shape[1]
        kinds = np.concatenate([group.kinds for group in groups])
        decay = np.concatenate([group.decay for group in groups])
        self.free = kinds <= regressors.TERM
        self.varying = np.concatenate([np.full(len(g.kinds), len(g.x) > 1) for g in groups])
        own = np.arange(regressors.KINDS) < regressors.HOME
        scales = np.where(own, priors.own, priors.other)
        scales[regressors.HOME] = priors.home_levels
        self.means = Shrinkage(
            kinds[~self.free],
            decay[~self.free],
            scales,
            prior,
            np.arange(len(own)) == regressors.HOME,
        )
        self.spreads = Shrinkage(
            kinds[self.varying], decay[self.varying], np.full(len(own), priors.spread), Horseshoe()
        )
        self.unlike, self.constant = priors.unlike * ~own[kinds] * self.varying, priors.constant
        self.mu, self.tau = np.zeros(len(kinds)), np.where(own[kinds], priors.own, priors.other)
        self.tau *= self.varying
        # The chain starts with a series' own past unshrunk, or it could stay at a random walk.
        self.means.local[own[kinds][~self.free]] = priors.own**-2
        self.spreads.local[own[kinds][self.varying]] = priors.spread**-2

    def values(self) -> list[np.ndarray]:
        """(equation, regressor): a, for each group."""
        return [np.hstack([self._values(block) for block in some]) for some in self.blocks_of]

    def _values(self, block: Block) -> np.ndarray:
        return self.mu[block.place] + self.tau[block.place] * block.z

    def update(self, errors: Errors, factors: CommonFactors, rng: np.random.Generator) -> None:
        mean, spread = np.full(len(self.mu), self.constant**2), np.ones(len(self.mu))
        mean[~self.free], spread[self.varying] = self.means.variance, self.spreads.variance
        factors.aim([some[0].rows for some in self.blocks_of], errors)
        for block in self.blocks:
            score = pooled.scores(block.x, errors.weights, errors.own, block.rows)
            if len(block.rows) > 1:
                self._deviations(block, score, spread[block.place], errors, rng)
                self._centred(block, mean[block.place], spread[block.place], rng)
            self._means(block, score, mean[block.place], errors, factors, rng)
        self.means.update(self.mu[~self.free], rng)
        self.spreads.update((self.tau - self.unlike * self.mu)[self.varying], rng)

    def _deviations(
        self,
        block: Block,
        score: np.ndarray,
        spread: np.ndarray,
        errors: Errors,
        rng: np.random.Generator,
    ) -> None:
        """z given τ, and τ given z."""
        z, tau = block.z, self.tau[block.place]
        old, noise = tau * z, rng.standard_normal((len(z) + 1, len(tau)))
        pooled.draw_deviations(block.gram, score, z, tau, block.joint, noise[1:])
        centre = self.unlike[block.place] * self.mu[block.place]
        pooled.draw_spreads(block.gram, score, z, tau, centre, spread, noise[0])
        pooled.subtract_fit(block.x, tau * z - old, errors.own, block.rows)

    def _centred(
        self, block: Block, mean: np.ndarray, spread: np.ndarray, rng: np.random.Generator
    ) -> None:
        """τ and then μ given a, which mixes well where the data pin each country's a down."""
        mu, tau, unlike = (each[block.place] for each in (self.mu, self.tau, self.unlike))
        gaps, count = tau * block.z, len(block.z)
        # The proposal is the likelihood of |τ|, so its prior alone decides.
        proposal = np.sqrt((gaps**2).sum(axis=0) / rng.chisquare(count - 1, len(tau))) * np.sign(
            tau
        )
        cost = ((proposal - unlike * mu) ** 2 - (tau - unlike * mu) ** 2) / (2 * spread)
        np.copyto(tau, proposal, where=rng.standard_exponential(len(tau)) > cost)
        precision = count / tau**2 + 1 / mean + unlike**2 / spread
        linear = gaps.sum(axis=0) / tau**2 - mu / mean + unlike * (tau - unlike * mu) / spread
        shift = linear / precision + rng.standard_normal(len(tau)) / np.sqrt(precision)
        mu += shift
        block.z[:] = (gaps - shift) / tau

    def _means(
        self,
        block: Block,
        score: np.ndarray,
        mean: np.ndarray,
        errors: Errors,
        factors: CommonFactors,
        rng: np.random.Generator,
    ) -> None:
        """μ given z and τ − κμ, jointly with the factors that its equations share.

        A regressor that is much the same in all countries explains what a common factor could. So
        the factors are integrated out, which carries that doubt into the bands.
        """
        mu, tau, unlike = (each[block.place] for each in (self.mu, self.tau, self.unlike))
        reach = 1 + unlike * block.z
        precision, linear = pooled.shared_precision(block.gram, reach), (reach * score).sum(axis=0)
        np.einsum("jj->j", precision)[:] += 1 / mean
        linear -= mu / mean
        offset = np.zeros(reach.shape)
        if block.has_constant:
            # Each country's constant follows, as far as it would if it were integrated out.
            shared = reach * block.gram[:, 0]
            offset = shared / (block.gram[:, :1, 0] + tau[0] ** -2)
            precision -= offset.T @ shared
            linear -= (score[:, 0] - block.z[:, 0] / tau[0]) @ offset
        move = factors.joint_move(block.rows, errors)
        if move:
            cross = pooled.factor_cross(block.x, reach, move.pulls) - offset.T @ move.pulls
            precision -= cross @ cross.T
            linear -= cross @ move.mean
        step = pooled.gaussian(precision, linear, rng.standard_normal(len(mu)))
        mu += step
        tau += unlike * step
        change = reach * step
        if block.has_constant:
            change[:, 0] -= offset @ step
            block.z[:, 0] -= offset @ step / tau[0]
        pooled.subtract_fit(block.x, change, errors.own, block.rows)
        if move:
            factors.apply(move, step @ cross, errors, rng)

    def draw_prior(self, rng: np.random.Generator) -> None:
        """Replace every parameter by a draw from its prior."""
        self.mu[self.free] = self.constant * rng.standard_normal(self.free.sum())
        self.mu[~self.free] = self.means.draw_prior(rng)
        self.tau[self.varying] = (self.unlike * self.mu)[self.varying] + self.spreads.draw_prior(
            rng
        )
        for block in self.blocks:
            block.z[:] = rng.standard_normal(block.z.shape) * (len(block.z) > 1)
