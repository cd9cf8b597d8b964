"""What IRGA and the exact sampler share: one model, with one prior on its foreign block."""

import numpy as np

from pvar.common.errors import InputError
from pvar.estimators.bayes.bayesian import BayesianMethod
from pvar.estimators.design.design import Country, Design
from pvar.estimators.irga.rotation import ForeignBlock
from pvar.estimators.models import Unrestricted
from pvar.estimators.numerics.ridge import Regressors

LEAST_ROTATED_PERIODS = 5


class UnrestrictedMethod(BayesianMethod):
    """A method for the panel VAR in which every series may depend on every other.

    Attributes:
        z: `rows`, ready for ridge regressions.
        span: (T, P + 1), an orthonormal basis for all regressors, where that is far less than T.
        whole: (T, T), their outer product under `foreign_weights`, in a large panel.
        cap: the largest prior variance of a foreign coefficient.
    """

    def __init__(
        self, model: Unrestricted, design: Design, countries: list[Country], workers: int
    ) -> None:
        super().__init__(model, design, countries, workers)
        self.z = Regressors(self.rows)
        self.span = None
        if len(self.rows) + 1 < design.periods / 2:
            self.span = np.linalg.qr(np.vstack([self.rows, np.ones(design.periods)]).T)[0]
        self.cap = 1 / (design.count * design.lags) ** 2 if model.foreign_cap else np.inf
        tilt = (
            np.tile(np.maximum(self.own.variance, 1e-6), (design.lags + 1, 1)) ** -model.persistence
        )
        self.foreign_weights = self.prior_weights * design.layout.flat(tilt, fill=1)
        self.whole = None
        # Each country then takes out the few regressors that are not foreign to it.
        if len(self.rows) > 2 * design.periods and len(countries) > 4:
            scaled = self.rows * np.sqrt(self.foreign_weights)[:, None]
            self.whole = scaled.T @ scaled

    def basis(self) -> np.ndarray | None:
        flags = self.model.innovations, self.model.orthogonal_lags
        return self.own.basis(*flags) if any(flags) else None

    def foreign_block(self, country: Country) -> ForeignBlock:
        regressors = (self.z.rows, self.common.rows, self.foreign_weights, self.averages(country))
        return ForeignBlock(country, *regressors, self.own, self.model, self.span, self.whole)

    def averages(self, country: Country) -> np.ndarray:
        """(equation, average, P): loadings of the regressors that carry common shocks.

        One averages the standardised innovations of all earlier series, and one those of the same
        variable. Each has unit variance, or is zero where fewer than two series make it up.
        """
        design = self.design
        needed = self.model.common_shocks and not (design.reduced or country.exogenous)
        if not needed or len(design.rows) <= design.periods:
            return np.empty((len(country.free), 0, len(design.rows)))
        place = np.argsort(design.order)
        earlier = (place < place[country.free, None]) & design.estimated
        alike = design.variable_of == design.variable_of[country.free, None]
        members = np.stack([earlier, earlier & alike], axis=1)
        weights = members * (members.sum(axis=2, keepdims=True) > 1) / np.sqrt(self.own.variance)
        spread = (weights.reshape(-1, design.count) @ self.own.innovations).std(axis=1)
        weights /= np.maximum(spread, 0.1).reshape(-1, 2, 1)
        # An innovation is yₜ − Σ slopeₗ yₜ₋ₗ. These are its weights on the regressors z.
        on_lags = np.vstack([np.ones(design.count), -self.own.slopes]).T[..., None]
        if self.layout.basis is not None:
            on_lags = np.linalg.solve(self.layout.basis.transpose(2, 1, 0), on_lags)
        return self.layout.flat(weights[:, :, None] * on_lags[..., 0].T)

    def require_rotation(self, countries: list[Country]) -> None:
        """Refuse a sample that leaves too few periods once the domestic block is rotated out."""
        design, largest = self.design, max(countries, key=lambda country: len(country.domestic))
        known = len(largest.domestic) + len(self.common.rows)
        least = known + LEAST_ROTATED_PERIODS + len(design.data) - design.periods
        if len(design.data) < least:
            raise InputError(
                f"The panel has {len(design.data)} periods, too few for lags={design.lags}: the "
                f"domestic block of {largest.name} has {known - 1} regressors, so "
                f"{self.model.name} needs at least {least}. Use fewer lags, variables or important "
                "series, a longer sample, or mcmc without a foreign_budget.",
                code="too_few_periods",
            )
