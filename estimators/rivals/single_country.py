"""One VAR per country, by exact MCMC: the BVAR, and the frame of the FAVAR and the GVAR.

The three differ in the composite foreign series that a country sees: none, principal components,
or weighted averages. Composites are linear in the panel, so the countries stack into one system.
"""

from dataclasses import dataclass, replace

import numpy as np

from pvar.estimators.bayes.bayesian import (
    FOREIGN_START,
    BayesianMethod,
    Chain,
    Collector,
    Prepared,
    Regression,
)
from pvar.estimators.bayes.together import Draws
from pvar.estimators.design.autoregression import Autoregressions
from pvar.estimators.design.design import Country
from pvar.estimators.fitting.method import Estimate
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.priors import Horseshoe
from pvar.estimators.priors.state import COVARIANCE_VARIANCE


@dataclass(frozen=True)
class Composites:
    """A country's foreign regressors.

    Attributes:
        loadings: (regressor, P), on the design's rows.
        weights: (regressor,), of their priors.
        echo: (regressor, T), the part of each that the country's own shocks caused. The
            coefficients are estimated without it.
    """

    loadings: np.ndarray
    weights: np.ndarray
    echo: np.ndarray


class SingleCountry(BayesianMethod):
    """A series depends on its country's lags, and on its earlier series' current values."""

    ties_across_countries = False

    def composites(self, country: Country) -> Composites:
        return self.lagged(np.empty((0, self.design.count)))

    def foreign_prior(self, equation: int, country: Country, weights: np.ndarray) -> Scales:
        """The prior of an equation's coefficients on the composites, which have these weights."""
        return self.scales(equation, weights, FOREIGN_START)

    def slots(self, country: Country) -> int:
        """About how many coefficients the country's equations have in all."""
        return len(country.free) * (len(country.domestic) + len(country.current) + 1)

    def memory(self, countries: list[Country], workers: int) -> float:
        return 4.0 * sum(map(self.slots, countries)) * self.model.draws

    def prepare(self, country: Country) -> Prepared:
        z, abroad = self.design.rows, self.composites(country)
        foreign = abroad.loadings @ z - abroad.echo
        columns = np.concatenate([country.domestic, country.current])
        collector = Collector(self, country, columns, abroad.loadings)
        lag_slots = 1 + np.arange(len(country.domestic))
        composite_slots = 1 + len(columns) + np.arange(len(foreign))
        regressions = []
        for row, equation in enumerate(country.free):
            target, weights = self.target(equation, country), self.period_weights[equation]
            current = country.current[:row]
            regressors = np.vstack([z[country.domestic], foreign, z[current]])
            current_slots = lag_slots[-1] + 1 + np.arange(len(current))
            slots = np.concatenate([lag_slots, composite_slots, current_slots])
            scales = self.foreign_prior(equation, country, abroad.weights)
            fixed = np.full(len(current), COVARIANCE_VARIANCE)
            groups = self.groups(equation, country, scales, fixed)
            regressions.append(Regression(regressors, target, weights, groups, slots))

        def finish(chains: list[Draws]) -> Estimate:
            for regression, (beta, noise) in zip(regressions, chains, strict=True):
                slopes = beta[len(lag_slots) :][: len(foreign)].mean(axis=1)
                chain = self.chain(regression, beta, noise)
                collector.add(_less(chain, slopes @ abroad.echo, regression.weights))
            return collector.estimate()

        moments = [self.moments(each) for each in regressions]
        return Prepared(moments, [each.groups for each in regressions], finish)

    def standardised(self, composites: np.ndarray) -> np.ndarray:
        """Those of composites (composite, series) that vary, at unit variance as priors assume."""
        deviation = (self.design.data[self.design.kept] @ composites.T).std(axis=0)
        varying = deviation > 1e-6 * np.abs(composites).sum(axis=1)
        return composites[varying] / deviation[varying, None]

    def loadings_of(self, composites: np.ndarray) -> np.ndarray:
        """((1 + p) × composite, P): the current values and lags of (composite, series)."""
        layout = self.design.layout
        by_lag = np.kron(np.eye(1 + layout.lags), composites)
        return layout.flat(by_lag.reshape(-1, 1 + layout.lags, layout.series))

    def own_past(self, composites: np.ndarray) -> Autoregressions:
        """The AR(p) of each of composites (composite, series)."""
        rows, layout = self.design.rows, self.design.layout
        stacked = np.vstack([self.loadings_of(composites) @ rows, rows[layout.term_columns]])
        return Autoregressions(stacked, layout.lags, layout.terms, self.design.terms.trend)

    def lagged(self, composites: np.ndarray) -> Composites:
        """Lags 1 to p of composites (composite, series) as regressors, lag by lag."""
        count = len(composites)
        news = self.own_past(composites).variance if count else np.empty(0)
        loadings = self.loadings_of(composites)[count:]
        echo = np.zeros((len(loadings), self.design.periods))
        return Composites(loadings, self.prior_weights_of(news)[count:], echo)


class Linked(SingleCountry):
    """Countries that see each other. Their errors are correlated, and they share equal series."""

    ties_across_countries = True
    always_correlated = True

    def relevance(self, equation: int, country: Country) -> np.ndarray | float:
        """For each composite regressor, the largest wλ², in units of the series' own news."""
        raise NotImplementedError

    def foreign_prior(self, equation: int, country: Country, weights: np.ndarray) -> Scales:
        """A horseshoe gets a bounded global scale, and its tails still let strong links through.

        Left free, it fits dozens of persistent foreign series to a short sample.
        """
        if country.exogenous or not isinstance(self.prior, Horseshoe):
            return super().foreign_prior(equation, country, weights)
        size = self.relevance(equation, country) * self.own.variance[equation]
        return self.scales(equation, weights * size, 0.5, bound=1.0)


def _less(chain: Chain, explained: np.ndarray, weights: np.ndarray) -> Chain:
    """The chain of an equation whose errors are less by `explained` (T,)."""
    if not explained.any():
        return chain
    residuals = chain.residuals - explained
    ratio = (weights @ residuals**2) / (weights @ chain.residuals**2)
    return replace(chain, residuals=residuals, variance=chain.variance * ratio)
