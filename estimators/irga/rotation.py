"""IRGA's rotation: the part of a regression that the domestic coefficients cannot touch.

With X = Q₁R, the rows Q₂′y = Q₂′Z B + e hold no domestic coefficient. Q₂ is turned once more, to
the eigenvectors of Q₂′ZZ′Q₂, so that one decomposition serves all of a country's equations.
"""

import weakref
from functools import cached_property

import numpy as np

from pvar.estimators.design.autoregression import Autoregressions
from pvar.estimators.design.design import Country
from pvar.estimators.irga.problem import Candidates, Problem, typical
from pvar.estimators.kernels.select import forward_select
from pvar.estimators.models import Unrestricted
from pvar.estimators.numerics.triangular import updated_gram
from pvar.estimators.priors.state import noise_unit

# A strong link's likelihood-ratio statistic passes 2 log K by this margin.
SELECTION_MARGIN = 8.0
# That of its innovation passes this. Persistent series often match in levels by chance alone.
CONFIRMATION = 4.0
MOST_SELECTED = 48
_LEAST_NOISE = 1e-4


class ForeignBlock:
    """A country's foreign regressors. Its equation number `row` uses the first `used(row)`.

    Attributes:
        columns: the regressors: those from abroad, and then the country's current values.
        domestic: (k, T), the domestic regressors and then the common ones, such as the constant.
        loadings: (equation × average, P), and averages: (equation, average, T), the further
            regressors that each equation has for common shocks. They follow its columns.
        span: (T, m), an orthonormal basis in which they all lie, if a small one is known.
        whole: (T, T), ZZ′ of all regressors, at home too, if that is known.
    """

    def __init__(
        self,
        country: Country,
        rows: np.ndarray,
        common: np.ndarray,
        prior_weights: np.ndarray,
        averages: np.ndarray,
        own: Autoregressions,
        model: Unrestricted,
        span: np.ndarray | None,
        whole: np.ndarray | None,
    ) -> None:
        self.country, self.own, self.model, self.span = country, own, model, span
        self.columns = np.concatenate([country.foreign, country.current])
        self.shared, self.whole = len(country.foreign), whole
        self._rows, self._weights = rows, prior_weights
        self.prior_weights = prior_weights[self.columns]
        self.regressors = rows[self.columns] * np.sqrt(self.prior_weights[:, None])
        self.domestic = np.vstack([rows[country.domestic], common])
        self.loadings = averages.reshape(-1, len(rows))
        self.averages = (self.loadings @ rows).reshape(*averages.shape[:2], rows.shape[1])

    def used(self, row: int) -> int:
        """How many of the columns an equation has."""
        return min(self.shared + row, len(self.columns))

    def weights_of(self, row: int) -> np.ndarray:
        """The prior weights of an equation's columns and averages."""
        return np.append(self.prior_weights[: self.used(row)], np.ones(self.averages.shape[1]))

    def average_slots(self, row: int, first: int) -> np.ndarray:
        """Where an equation's averages belong in a `Block` whose composites start at `first`."""
        return first + row * self.averages.shape[1] + np.arange(self.averages.shape[1])

    @cached_property
    def rotated(self) -> "Rotated":
        """The rotation, which all of the country's equations share."""
        return Rotated(self)

    @cached_property
    def gram(self) -> np.ndarray:
        """(T, T): ZZ′ of the regressors from abroad."""
        if self.whole is None:
            return self.regressors[: self.shared].T @ self.regressors[: self.shared]
        others = np.delete(np.arange(len(self._rows)), self.country.foreign)
        left_out = self._rows[others] * np.sqrt(self._weights[others, None])
        return self.whole - left_out.T @ left_out

    def outer(self, variance: np.ndarray) -> np.ndarray:
        """The lower triangle of ZDZ′, for variances per unit of weight that are mostly equal."""
        common = typical(variance)
        excess = variance - common * (np.arange(len(variance)) < self.shared)
        others = np.flatnonzero(excess)
        return updated_gram(common * self.gram, self.regressors[others], excess[others])

    @cached_property
    def candidates(self) -> np.ndarray:
        """(candidate, T): the regressors, the innovations of those from abroad, the averages."""
        innovations = self.own.lagged_innovations[self.country.foreign]
        averages = self.averages.reshape(-1, innovations.shape[1])
        return np.vstack([self.regressors, innovations, averages], dtype=np.float32)

    @cached_property
    def witness(self) -> np.ndarray:
        """(candidate,): a lag is confirmed by its innovation; a current value enters as one."""
        innovation = len(self.columns) + np.arange(self.shared)
        current = self.country.foreign < len(self.own.variance)
        witness = np.full(len(self.candidates), -1)
        witness[np.where(current, innovation, np.arange(self.shared))] = innovation
        if self.model.orthogonal_lags:
            # Further lags are then no more persistent than news, but for a smooth series.
            lag, series = np.divmod(self.country.foreign, len(self.own.variance))
            further = np.flatnonzero((lag > 1) & ~self.own.smooth[series])
            witness[further] = further
        return witness

    def strong(self, chosen: np.ndarray) -> np.ndarray:
        """(column,): the regressors that the chosen candidates stand for."""
        count, lags = len(self.own.variance), 0 if self.model.innovations else len(self.own.slopes)
        chosen = chosen[chosen < len(self.columns) + self.shared]
        series = self.country.foreign[chosen[chosen >= len(self.columns)] - len(self.columns)]
        # A correlation of shocks needs the current value, and the lags that cancel its past.
        marked = np.zeros(self.loadings.shape[1], dtype=bool)
        marked[series[:, None] + count * np.arange(lags + 1)] = True
        strong = marked[self.columns]
        strong[chosen[chosen < len(self.columns)]] = True
        strong[self.shared :] = True
        return strong


class Rotated:
    """A foreign block in the basis U (T, m), which has X′U = 0 and U′ZZ′U = diag(spectrum)."""

    def __init__(self, block: ForeignBlock) -> None:
        # The block holds this, and a cycle would keep the arrays of both until Python collects it.
        self.block = weakref.proxy(block)
        known, periods = block.domestic.shape
        self.periods = periods - known
        self.span = None
        if self.periods > len(block.columns):
            # With many periods, the regressors are zero in all directions outside their span. One
            # last direction, left empty here, stands for each target's own part out there.
            used = np.vstack([block.domestic, block.regressors]).T
            if block.span is None:
                self.span = np.linalg.qr(used)[0]
            else:
                self.span = block.span @ np.linalg.qr(block.span.T @ used)[0]
            basis = self.span[:, known:]
            turned = block.regressors[: block.shared] @ basis
            gram = turned.T @ turned
        else:
            basis = np.linalg.qr(block.domestic.T, mode="complete")[0][:, known:]
            gram = basis.T @ block.gram @ basis
        spectrum, vectors = np.linalg.eigh(gram)
        self.spectrum, self.basis = np.maximum(spectrum, 0), basis @ vectors
        if self.span is not None:
            self.spectrum, self.basis = (
                np.append(self.spectrum, 0),
                np.hstack([self.basis, np.zeros((periods, 1))]),
            )
        rows = block.candidates @ self.basis.astype(np.float32)
        self.candidates = Candidates(rows, block.shared, self.spectrum)

        budget = block.model.foreign_budget
        spare = max(1, self.periods / max(block.shared, 1))
        self.budget = np.inf if budget is None else budget * self.periods * spare
        self.ratio = ridge_ratio(self.spectrum, self.budget)

    def problem(self, row: int, values: np.ndarray) -> Problem:
        """The regression of the country's equation number `row`, which has these `values` (T,)."""
        block, target = self.block, values @ self.basis
        if self.span is not None:
            target[-1] = np.linalg.norm(values - values @ self.span @ self.span.T)
        used = block.used(row)
        threshold = 2 * np.log(max(used, 1)) + SELECTION_MARGIN
        averages = block.average_slots(row, len(block.columns) + block.shared)
        forced, kept = (
            np.append(np.arange(block.shared, used), averages),
            np.append(np.arange(used), averages),
        )
        most = min(len(forced) + min(self.periods // 3, MOST_SELECTED), self.periods - 2)
        chosen, noise = forward_select(
            self.candidates.rows,
            self.candidates.panels,
            self.candidates.lengths,
            block.witness,
            target,
            forced,
            self.periods,
            threshold,
            CONFIRMATION,
            most,
        )
        unit = noise_unit(block.own.variance[block.country.free[row]])
        noise = max(noise, _LEAST_NOISE * unit)
        return Problem(
            candidates=self.candidates,
            kept=kept,
            target=target,
            periods=self.periods,
            strong=np.append(block.strong(chosen)[:used], np.ones(len(averages), dtype=bool)),
            noise=noise,
            bound=self.ratio * noise,
            unit=unit,
        )


def ridge_ratio(spectrum: np.ndarray, effective: float) -> float:
    """The ρ = λ²/σ² at which a ridge has `effective` coefficients: Σ ρe/(1 + ρe) = effective.

    It is infinite where there are too few regressors to reach that number.
    """
    spectrum = spectrum[spectrum > 1e-10 * spectrum.max(initial=0)]
    if len(spectrum) <= effective:
        return np.inf
    ratio = 0.0
    # The sum is concave in ρ, so Newton's steps rise to the root.
    for _ in range(200):
        kept = 1 / (1 + ratio * spectrum)
        step = (effective - len(spectrum) + kept.sum()) / (spectrum @ kept**2)
        ratio += step
        if step < 1e-6 * ratio:
            break
    return ratio
