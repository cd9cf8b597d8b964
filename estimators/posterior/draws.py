"""Whole systems, made on demand from what a posterior holds.

A thousand dense draws would take gigabytes, so only the sampled coefficients are kept. IRGA's
foreign coefficients are drawn when they are needed.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pvar.estimators.numerics.threads import map_threads, stream
from pvar.estimators.posterior.fit import FittedModel
from pvar.estimators.posterior.foreign import ForeignDraws
from pvar.estimators.system.covariance import Covariance
from pvar.estimators.system.system import System

CHUNK_BYTES = 50e6
# Products with fewer draws than this wait for memory, so a huge system gets larger chunks.
LEAST_DRAWS, MOST_CHUNK_BYTES = 4, 800e6
# Random numbers go by the chunk, so a recipe from format 1 keeps the size it had.
FIRST_CHUNK_BYTES = 200e6
FACTOR_CACHE_BYTES = 1e9
_STREAM = 1


@dataclass(frozen=True)
class Chunk:
    """Joint draws: slopes (draw, equation, regressor), intercept and variance (draw, equation).

    Attributes:
        picks: (draw,), their numbers in the chain.
    """

    picks: np.ndarray
    slopes: np.ndarray
    intercept: np.ndarray
    variance: np.ndarray


class Assembler:
    """Makes dense joint draws.

    Attributes:
        current: the series whose current values are regressors in some equation.
        kept: the regressors of a chunk: those current values, all lags, and the terms.
    """

    def __init__(self, fit: FittedModel) -> None:
        self.fit, self.layout, count = fit, fit.layout, len(fit.scale)
        self.current = np.arange(count)
        if fit.factors is not None:
            used = [block.regressors for block in fit.blocks] + [fit.identities.columns]
            current = np.intersect1d(self.current, np.concatenate(used))
            # A whole triangular W is solved without an inverse.
            if not fit.triangular or len(current) <= count / 2:
                self.current = current
        self.triangular = fit.triangular and fit.identities.follow(fit.order)
        self.kept = self.layout.with_currents(self.current)
        self.blocks = [block.among(self.kept) for block in fit.blocks]
        self.foreign = None
        if fit.recipe:
            rows = fit.rows[:, fit.used]
            self.foreign = ForeignDraws(fit.recipe, self.layout, rows, self.kept)
        exact = fit.blocks[0].coefficients.dtype == np.float64 or len(self.kept) <= 300
        self.precision = np.float64 if exact else np.float32

    def chunks(self, picks: np.ndarray, seed: int, workers: int | None) -> Iterator[Chunk]:
        """The draws numbered `picks`, a chunk at a time."""
        count, regressors = len(self.fit.scale), len(self.kept)
        draw_bytes = count * regressors * np.dtype(self.precision).itemsize
        size = max(CHUNK_BYTES, min(LEAST_DRAWS * draw_bytes, MOST_CHUNK_BYTES))
        most = size // draw_bytes
        if self.fit.recipe and self.fit.recipe.vectorised is None:
            most = FIRST_CHUNK_BYTES // draw_bytes
        elif self.foreign:
            from pvar.estimators.kernels.tiles import SIDE

            # The foreign coefficients' systems are solved for SIDE draws at once.
            most = most // SIDE * SIDE or most
        pieces = int(np.ceil(len(picks) / max(1, most)))
        if self.foreign:
            factor_bytes = count * min(self.foreign.z.rows.shape) ** 2 * 2
            self.foreign.keep = pieces > 1 and factor_bytes <= FACTOR_CACHE_BYTES
        for piece, some in enumerate(np.array_split(picks, pieces)):
            yield self._chunk(some, (seed, _STREAM, piece), workers)

    def system(self, chunk: Chunk, row: int) -> System:
        """One of a chunk's draws."""
        fit, deviation = self.fit, np.sqrt(chunk.variance[row])
        links, slopes, terms = self.layout.split(chunk.slopes[row])
        loadings = np.empty((len(deviation), 0), self.precision)
        constants, pick = np.column_stack([chunk.intercept[row], terms]), int(chunk.picks[row])
        if fit.factors is not None:
            own, shared = fit.factors.draw(pick, fit.draws, fit.seed)
            own[fit.identities.equations] = 1
            deviation, loadings = deviation * own, deviation[:, None] * shared
            moved = loadings @ fit.factors.mean_shocks(shared.shape[1], pick, fit.seed)
            constants[:, 0] += moved if fit.shock_law is None else moved * fit.shock_law.calm
        covariance = Covariance(
            links, self.current, deviation, loadings, fit.order, self.triangular
        )
        factors = fit.factor_equations and fit.factor_equations.draw(pick)
        memory = fit.memory.draw(pick) if fit.memory else None
        volatility = fit.volatility and fit.volatility.draw(pick)
        return System(slopes, constants, covariance, fit.filter, factors, memory, volatility)

    def _chunk(self, picks: np.ndarray, identity: tuple[int, ...], workers: int | None) -> Chunk:
        shape, width = (len(picks), len(self.fit.scale)), len(self.kept)
        arrays = (np.empty(size, self.precision) for size in ((*shape, width), shape, shape))
        chunk = Chunk(picks, *arrays)

        def fill(number: int) -> None:
            block = self.blocks[number]
            slots = block.coefficients[:, :, picks].transpose(0, 2, 1)
            if self.foreign:
                slopes = self.foreign.draw(block, slots, stream(*identity, number))
            else:
                slopes = np.zeros((*slots.shape[:2], width), self.precision)
                block.spread(slots, slopes)
            self.layout.leave_basis(slopes, self.current)
            chunk.slopes[:, block.equations] = slopes.transpose(1, 0, 2)
            chunk.intercept[:, block.equations] = slots[..., 0].T
            chunk.variance[:, block.equations] = block.variance[:, picks].T

        for _ in map_threads(fill, range(len(self.blocks)), workers):
            pass
        tied = self.fit.identities
        chunk.slopes[:, tied.equations] = 0
        chunk.slopes[:, tied.equations[:, None], self.kept.searchsorted(tied.columns)] = (
            tied.weights
        )
        chunk.intercept[:, tied.equations] = tied.constant
        chunk.variance[:, tied.equations] = tied.variance
        if abroad := self.fit.abroad:
            lagged = self.layout.split(chunk.slopes)[1]

            def add(row: int) -> None:
                abroad.add_to(lagged[row], picks[row])

            list(map_threads(add, range(len(picks)), workers))
        return chunk
