"""Exact sampling with more coefficients than periods.

Sweeps that draw one coefficient at a time cost O(TK), but cross collinear directions slowly, and
move λ² by only √(2/K). So every tenth sweep integrates all coefficients out, at O(T²K). λ² and σ²
then take Metropolis steps (Johndrow, Orenstein and Bhattacharya, 2020), and the coefficients are
drawn at once (Bhattacharya, Chakraborty and Mallick, 2016). Every other time, the horseshoe's large
scales also jump between series.
"""

from dataclasses import replace

import numpy as np

from pvar.estimators.bayes.together import NOISE_START, PriorGroups, lane_state, partners, sampler
from pvar.estimators.kernels.jumps import relocate, toggle
from pvar.estimators.kernels.scales import (
    HALF_CAUCHY,
    NO_LOCAL_SCALE,
    NO_SCALES,
    NOISE_PRIOR,
    SPIKE_SLAB,
    fill_precision,
)
from pvar.estimators.kernels.singly import sample_singly
from pvar.estimators.numerics.ridge import Regressors
from pvar.estimators.numerics.triangular import solve_cholesky, solve_lower
from pvar.estimators.priors.state import OWN_LAW, redrawn

SWEEPS_PER_BLOCK_DRAW = 10
# The deviations of the proposals for log λ² and log σ², one row per step.
_STEPS = np.array([[1.4, 0.05], [0.6, 0.15]])
_DOMESTIC_SWEEPS = 30
# A ψ counts as large above a level that about this many of its group pass by chance.
_LARGE_BY_CHANCE = 12
_MOST_RELOCATED = 10


def families(series: np.ndarray, lag: np.ndarray) -> np.ndarray:
    """(family, 3): some coefficients' numbers, three lags of a series to a row; −1 is absent."""
    keys, row = np.unique(series * (lag.max(initial=0) + 1) + lag // 3, return_inverse=True)
    table = np.full((len(keys), 3), -1)
    table[row, lag % 3] = np.arange(len(series))
    return table


class WideChain:
    """A chain for y = Xβ + e, which can be run on. It changes the scales in `groups`.

    `rows` is X′ (coefficient, T). `kin` holds the foreign group's `families`.
    """

    def __init__(
        self, rows: np.ndarray, target: np.ndarray, groups: PriorGroups, kin: np.ndarray
    ) -> None:
        self.z, self.target, self.groups = Regressors(rows), target, groups
        self.noise = NOISE_START * groups.unit
        split = len(groups.domestic.weight)
        self.foreign = slice(split, split + len(groups.foreign.weight))
        self.kin, self.beta = kin, np.zeros(len(rows))
        # The lanes kernel moves the domestic scales, as if there were no foreign group.
        nothing = groups.foreign._replace(weight=np.empty(0), local=np.empty(0))
        self.home = np.delete(np.arange(len(rows)), self.foreign)
        self.home_rows = np.vstack([rows[self.home], target])
        moments = self.home_rows @ self.home_rows.T
        self.lanes, (self.places,) = lane_state([moments], [replace(groups, foreign=nothing)])
        self.pairs = partners(self.lanes)

    def tighten(self, factor: float) -> None:
        """Scale the foreign λ², where it is free, so that two chains start apart."""
        if self.groups.foreign.law not in (NO_SCALES, SPIKE_SLAB):
            self.groups.foreign.overall[0] *= factor

    def run(self, sweeps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The next draws of β (coefficient, sweep), in single precision, and of σ² (sweep,)."""
        rows, groups = self.z.rows, self.groups
        foreign = groups.foreign
        own = groups.prior if foreign.law == OWN_LAW else None
        priors = (
            groups.unit,
            groups.domestic._replace(law=NO_SCALES),
            foreign if own is None else foreign._replace(law=NO_LOCAL_SCALE),
            1 / groups.fixed,
        )
        # A user's prior draws the local scales between the kernel's sweeps.
        step = SWEEPS_PER_BLOCK_DRAW if own is None else 1
        kept, noises = np.empty((sweeps, len(rows)), np.float32), np.empty(sweeps)
        for start in range(0, sweeps, step):
            if start % SWEEPS_PER_BLOCK_DRAW == 0:
                beta = self.beta = self.block_draw(rng, start % (2 * SWEEPS_PER_BLOCK_DRAW) == 0)
                residual = self.target - beta @ rows
            if own is not None:
                standardised = beta[self.foreign] / np.sqrt(foreign.weight * foreign.overall[0])
                foreign.local[:] = redrawn(own, foreign.local, standardised, rng)
            some = slice(start, start + step)
            sample_singly(rows, residual, beta, self.noise, *priors, kept[some], noises[some], rng)
            self.noise = noises[some][-1]
        return np.ascontiguousarray(kept.T), noises

    def block_draw(self, rng: np.random.Generator, jumping: bool) -> np.ndarray:
        """Move the scales and σ² with β integrated out, and then draw β."""
        rows, scales, inside = self.z.rows, self.groups.foreign, self._variance()
        inside[self.home] = 0
        abroad = self.z.outer(inside, self.noise)
        self._move_domestic(abroad, rng)
        root = self._move_overall(abroad, rng)
        errors = np.sqrt(self.noise) * rng.standard_normal(len(self.target))
        # Under a cap, the prior variances are not proportional to the scales.
        if not jumping or scales.law != HALF_CAUCHY or np.isfinite(scales.cap):
            variance = self._variance()
            beta = np.sqrt(variance) * rng.standard_normal(len(rows))
            return beta + variance * (
                rows @ solve_cholesky(root, self.target - beta @ rows - errors)
            )
        white = np.vstack([rows, errors, self.target]) @ solve_lower(root, np.eye(len(root))).T
        self._jump(white, rng)
        white, (errors, target), variance = white[:-2], white[-2:], self._variance()
        beta = np.sqrt(variance) * rng.standard_normal(len(rows))
        return beta + variance * (white @ (target - beta @ white - errors))

    def _variance(self) -> np.ndarray:
        precision = np.append(np.empty(self.foreign.stop), 1 / self.groups.fixed)
        fill_precision(self.groups.domestic, precision)
        fill_precision(self.groups.foreign, precision[self.foreign])
        return 1 / precision

    def _move_domestic(self, abroad: np.ndarray, rng: np.random.Generator) -> None:
        """Sweeps over the other β and their scales, with the foreign β integrated out."""
        lanes, scales, places = self.lanes, self.groups.domestic, self.places
        root = np.linalg.cholesky(abroad + self.noise * np.eye(len(abroad)))
        white, cells = solve_lower(root, self.home_rows.T), np.append(places, len(lanes.beta))
        lanes.moments[cells[:, None], cells, 0] = white.T @ white
        lanes.beta[places, 0] = self.beta[self.home]
        sampler(self.groups)(lanes, self.pairs, 0, _DOMESTIC_SWEEPS - 1, 1, 1, rng)
        scales.local[:] = lanes.local[: len(scales.local), 0]
        scales.overall[:] = lanes.overall[0, 0], lanes.share[0, 0]

    def _move_overall(self, abroad: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Metropolis steps on the foreign λ² and on σ². Returns the root of σ²I + XDX′."""
        scales, target, rows = self.groups.foreign, self.target, self.home_rows[:-1]
        overall, identity = scales.overall[0], np.eye(len(target))
        home = (rows.T * self._variance()[self.home]) @ rows

        def density(factor: float, noise: float) -> tuple[float, np.ndarray]:
            """The log posterior of log λ² and log σ² at λ² = factor × overall, and the root."""
            root = np.linalg.cholesky(factor * abroad + home + noise * identity)
            whitened = solve_lower(root, target)
            prior = np.log(factor) / 2 - np.log1p(factor * overall)
            prior -= NOISE_PRIOR * (np.log(noise) + self.groups.unit / noise)
            return prior - np.log(np.diag(root)).sum() - whitened @ whitened / 2, root

        free = scales.law not in (NO_SCALES, SPIKE_SLAB) and np.isinf(scales.cap) and abroad.any()
        factor, (current, root) = 1.0, density(1.0, self.noise)
        for step in np.exp(_STEPS * [free, 1] * rng.standard_normal(_STEPS.shape)):
            proposal = factor * step[0], self.noise * step[1]
            if free and proposal[0] * overall > scales.bound:
                continue
            proposed, proposed_root = density(*proposal)
            if current - proposed < rng.standard_exponential():
                (factor, self.noise), current, root = proposal, proposed, proposed_root
        scales.overall[0] *= factor
        return root

    def _jump(self, white: np.ndarray, rng: np.random.Generator) -> None:
        scales, kin = self.groups.foreign, np.where(self.kin < 0, -1, self.kin + self.foreign.start)
        unit, local = np.zeros((2, len(white)))
        unit[self.foreign], local[self.foreign] = scales.weight * scales.overall[0], scales.local
        large = max(2.0, 2 / np.pi * len(scales.local) / _LARGE_BY_CHANCE) ** 2
        toggle(white, unit, local, kin, large, rng)
        # A relocation leaves the ranks as they are, so a family may be chosen by its rank.
        for rank in range(min(_MOST_RELOCATED, len(kin))):
            sizes = local[kin].max(axis=1)
            source = int(np.argpartition(-sizes, rank)[rank])
            if sizes[source] > large:
                relocate(white, unit, local, kin, large, source, rng)
        scales.local[:] = local[self.foreign]
