"""The FAVAR: each country in a VAR with principal components of the other countries' series."""

from typing import Any

import numpy as np

from pvar.common.errors import Notice
from pvar.estimators.bayes.bayesian import DOMESTIC_START, FOREIGN_START, Prepared
from pvar.estimators.bayes.together import Draws, PriorGroups
from pvar.estimators.design.design import Country, Design
from pvar.estimators.fitting.method import Estimate
from pvar.estimators.models import Favar
from pvar.estimators.priors.state import (
    INTERCEPT_VARIANCE,
    equation_weight,
    noise_unit,
    start_scales,
)
from pvar.estimators.rivals.single_country import Composites, Linked
from pvar.estimators.system.factor_equations import FactorEquations

# See `Linked.relevance`.
FACTOR_RELEVANCE = 1e-3


class FactorAugmented(Linked):
    """Both a country's series and its factors depend on the lags of both.

    Attributes:
        components: by the country's number, (factor, series): its factors' weights.
        factor_draws: likewise, (factor, slot, draw), as `FactorEquations` has them.
    """

    def __init__(
        self, model: Favar, design: Design, countries: list[Country], workers: int
    ) -> None:
        super().__init__(model, design, countries, workers)
        self.countries = [country for country in countries if not country.exogenous]
        self.components = {each.number: self._components(each) for each in self.countries}
        self.factor_draws: dict[int, np.ndarray] = {}
        fewest = min(map(len, self.components.values()), default=model.factors)
        if fewest < model.factors:
            self.notices.append(
                Notice(
                    "fewer_factors",
                    f"factors={model.factors} is more than the foreign data hold: some countries "
                    f"get {fewest}.",
                )
            )

    def slots(self, country: Country) -> int:
        factors = min(self.model.factors, self.design.count)
        width = len(country.domestic) + factors * self.design.lags
        return super().slots(country) + 2 * (len(country.free) + factors) * width

    def composites(self, country: Country) -> Composites:
        if country.exogenous:
            return super().composites(country)
        return self.lagged(self.components[country.number])

    def relevance(self, equation: int, country: Country) -> float:
        return FACTOR_RELEVANCE

    def prepare(self, country: Country) -> Prepared:
        series = super().prepare(country)
        if not len(self.components.get(country.number, ())):
            return series
        (moments, groups, walks), count = self._factor_regressions(country), len(country.free)

        def finish(chains: list[Draws]) -> Estimate:
            draws = np.stack([coefficients for coefficients, _ in chains[count:]])
            draws[:, : len(walks)] += np.diag(walks)[..., None]
            self.factor_draws[country.number] = draws
            return series.finish(chains[:count])

        return Prepared(series.moments + moments, series.groups + groups, finish)

    def error_parts(self, residuals: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
        parts = super().error_parts(residuals, rng)
        if sampled := [each for each in self.countries if each.number in self.factor_draws]:
            parts["factor_equations"] = FactorEquations.of(
                [each.free for each in sampled],
                [self._home(each) for each in sampled],
                [self.components[each.number] for each in sampled],
                [self.factor_draws.pop(each.number) for each in sampled],
                self.design.lags,
            )
        return parts

    def _home(self, country: Country) -> np.ndarray:
        """The series whose lags are in the country's domestic block."""
        layout = self.design.layout
        return layout.series_of(country.domestic[layout.lag_of(country.domestic) == 1])

    def _components(self, country: Country) -> np.ndarray:
        design = self.design
        abroad = design.distinct(design.order, besides=self._home(country))
        values = design.data[design.kept][:, abroad]
        axes = np.linalg.svd(values, full_matrices=False)[2][: self.model.factors]
        # A component's sign is arbitrary. Fixing it keeps the draws the same in any units.
        axes = axes * np.where(axes.sum(axis=1, keepdims=True) < -1e-9, -1, 1)
        components = np.zeros((len(axes), design.count))
        components[:, abroad] = axes
        return self.standardised(components)

    def _factor_regressions(
        self, country: Country
    ) -> tuple[list[np.ndarray], list[PriorGroups], np.ndarray]:
        """Each factor's moments and priors, and whether it is shrunk towards a random walk.

        The regressors are the factors' lags, the country's, the terms, and one.
        """
        design, components = self.design, self.components[country.number]
        lagged, own = self.lagged(components), self.own_past(components)
        home, z = design.lags_of(self._home(country)), design.rows
        known = np.vstack([z[design.layout.term_columns], np.ones(design.periods)])
        regressors = np.vstack([lagged.loadings @ z, z[home], known])
        # As for any series, the prior is a random walk where there may be a unit root.
        walks = own.persistent
        targets = components @ z[: design.count] - walks[:, None] * regressors[: len(walks)]
        moments = [(rows := np.vstack([regressors, target])) @ rows.T for target in targets]
        groups = []
        for news in own.variance:
            size = equation_weight(self.prior, news)
            of_factors = start_scales(self.prior, lagged.weights * size, DOMESTIC_START)
            of_series = start_scales(self.prior, self.prior_weights[home] * size, FOREIGN_START)
            fixed = np.full(len(known), INTERCEPT_VARIANCE)
            groups.append(PriorGroups(of_factors, of_series, fixed, noise_unit(news), self.prior))
        return moments, groups, walks
