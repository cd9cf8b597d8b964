"""What IRGA and the exact sampler share: one model, with one prior on its foreign block."""

import numpy as np

from dgp.errors import InputError
from estimators.design import Country, Design, filtered
from estimators.methods.bayesian import BayesianMethod
from estimators.methods.rotation import ForeignBlock
from estimators.models import Unrestricted
from estimators.numerics.ridge import Regressors

LEAST_ROTATED_PERIODS = 5


class UnrestrictedMethod(BayesianMethod):
    """A method for the panel VAR in which every series may depend on every other.

    Attributes:
        z: the regressors, with innovations for the current values if the model says so.
        cap: the largest prior variance of a foreign coefficient.
    """

    def __init__(self, model: Unrestricted, design: Design, countries: list[Country]) -> None:
        super().__init__(model, design, countries)
        if model.innovations:
            self.filters = self.own.slopes
        self.z = Regressors(filtered(design.rows, self.filters))
        self.cap = 1 / (design.count * design.lags) ** 2 if model.foreign_cap else np.inf
        tilt = np.tile(self.own.variance, design.lags + 1) ** -model.persistence
        self.foreign_weights = self.prior_weights * tilt

    def foreign_block(self, country: Country) -> ForeignBlock:
        return ForeignBlock(country, self.z.rows, self.foreign_weights, self.own, self.model)

    def require_rotation(self, countries: list[Country]) -> None:
        """Refuse a sample that leaves too few periods once the domestic block is rotated out."""
        design, largest = self.design, max(countries, key=lambda country: len(country.domestic))
        least = len(largest.domestic) + 1 + LEAST_ROTATED_PERIODS + design.lags
        if len(design.data) < least:
            raise InputError(
                f"The panel has {len(design.data)} periods, too few for lags={design.lags}: the "
                f"domestic block of {largest.name} has {len(largest.domestic)} regressors, so "
                f"{self.model.name} needs at least {least}. Use fewer lags, variables or important "
                "series, a longer sample, or mcmc without a foreign_budget."
            )
