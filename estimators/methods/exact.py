"""The exact Gibbs sampler of the unrestricted panel VAR."""

import numpy as np

from estimators.design import Country, Design
from estimators.methods.base import Estimate
from estimators.methods.bayesian import BayesianMethod, Chain, Collector
from estimators.methods.rotation import rotation, scale_bound
from estimators.methods.wide import sample_wide
from estimators.models import Mcmc

# Draws are thinned to fit this, but medians, ESS and R-hat use them all.
KEPT_BYTES = 350e6
LEAST_KEPT = 25


class Exact(BayesianMethod):
    """All coefficients at once where they are fewer than the periods, and `sample_wide` otherwise."""

    def __init__(self, model: Mcmc, design: Design, countries: list[Country]) -> None:
        super().__init__(model, design, countries)
        self.draw_bytes = 4 * sum(len(c.free) * len(self._columns(c)) for c in countries)
        self.kept = min(model.draws, max(LEAST_KEPT, int(KEPT_BYTES // self.draw_bytes)))
        if self.kept < model.draws:
            self.notices.append(
                f"mcmc keeps {self.kept} of its {model.draws} draws, evenly spaced, to save memory. "
                "Medians, ESS and R-hat use them all."
            )

    def memory(self, countries: list[Country], workers: int) -> float:
        chain = 12.0 * len(self.design.z.rows) * self.model.draws
        return self.draw_bytes * self.kept + workers * (chain + 4 * self.design.z.rows.nbytes)

    def _columns(self, country: Country) -> np.ndarray:
        return np.concatenate([country.domestic, country.foreign, country.free])

    def estimate(self, country: Country, rng: np.random.Generator) -> Estimate:
        columns = self._columns(country)
        collector = Collector(self, country, columns)
        for row, equation in enumerate(country.free):
            with collector.watch("sampling"):
                weights = self.period_weights(equation)
                used = columns[: len(columns) - len(country.free) + row]
                chain = self._chain(country, equation, used, weights, rng)
            collector.add(chain, weights)
        return collector.estimate()

    def _chain(
        self,
        country: Country,
        equation: int,
        columns: np.ndarray,
        weights: np.ndarray,
        rng: np.random.Generator,
    ) -> Chain:
        z, slots = self.design.z.rows, 1 + np.arange(len(columns))
        domestic, foreign = np.split(self.prior_weights[columns], [len(country.domestic)])
        groups = self.groups(
            equation, domestic, foreign, np.empty(0), self._bound(country, equation, weights)
        )
        if len(columns) < self.design.periods:
            return self.regress(z[columns], equation, weights, groups, slots, rng)
        rows, roots = np.vstack([z[columns], np.ones(len(weights))]), np.sqrt(weights)
        draws, variance = sample_wide(
            rows * roots, z[equation] * roots, groups, self.model.burn, self.model.draws, rng
        )
        return Chain(draws, variance, np.append(slots, 0), z[equation] - draws.mean(axis=1) @ rows)

    def _bound(self, country: Country, equation: int, weights: np.ndarray) -> float:
        periods = self.design.periods - len(country.domestic) - 1
        if self.model.foreign_budget is None or periods < 1:
            return np.inf
        z = self.design.z.rows * np.sqrt(weights)
        domestic = np.vstack([z[country.domestic], np.sqrt(weights)])
        foreign = z[country.foreign] * np.sqrt(self.prior_weights[country.foreign, None])
        basis, spectrum = rotation(domestic, foreign, z[[equation]])
        noise = np.square(z[equation] @ basis).sum() / periods
        return max(noise, 1e-4) * scale_bound(spectrum, self.model.foreign_budget * periods)
