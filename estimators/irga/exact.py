"""The exact Gibbs sampler of the unrestricted panel VAR."""

from copy import deepcopy

import numpy as np

from pvar.common.errors import Notice
from pvar.estimators.bayes.bayesian import FOREIGN_START, Chain, Collector, Regression
from pvar.estimators.bayes.wide import WideChain, families
from pvar.estimators.design.design import Country, Design
from pvar.estimators.fitting.method import Estimate
from pvar.estimators.irga.rotation import ForeignBlock
from pvar.estimators.irga.unrestricted import UnrestrictedMethod
from pvar.estimators.kernels.lanes import LANES
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.models import Mcmc
from pvar.estimators.priors.state import equation_weight

# Draws are thinned to fit this, but medians, ESS and R-hat use them all.
KEPT_BYTES = 350e6
LEAST_KEPT = 25


class Exact(UnrestrictedMethod):
    """All coefficients at once where they are fewer than the periods, else `sample_wide`."""

    def __init__(self, model: Mcmc, design: Design, countries: list[Country], workers: int) -> None:
        super().__init__(model, design, countries, workers)
        if model.foreign_budget is not None:
            self.require_rotation(countries)
        self.draw_bytes = 4 * sum(len(c.free) * len(self.columns(c)) for c in countries)
        self.kept = min(model.draws, max(LEAST_KEPT, int(KEPT_BYTES // self.draw_bytes)))
        if self.kept < model.draws:
            text = (
                f"mcmc keeps {self.kept} of its {model.draws} draws, to save memory. "
                "Medians, ESS and R-hat use them all."
            )
            self.notices.append(Notice("draws_thinned", text))

    def memory(self, countries: list[Country], workers: int) -> float:
        chain = 12.0 * len(self.design.rows) * self.model.draws
        return self.draw_bytes * self.kept + workers * (chain + 4 * self.design.rows.nbytes)

    def columns(self, country: Country) -> np.ndarray:
        return np.concatenate([country.domestic, country.foreign, country.current])

    def teams(self, countries: list[Country]) -> list[list[Country]]:
        wide = len(self.rows) >= self.design.periods
        return [[country] for country in countries] if wide else super().teams(countries)

    def estimate_team(self, team: list[Country], rng: np.random.Generator) -> list[Estimate]:
        blocks = [self.foreign_block(country) for country in team]
        collectors = [
            Collector(self, b.country, self.columns(b.country), b.loadings) for b in blocks
        ]
        rows = [(at, row) for at, country in enumerate(team) for row in range(len(country.free))]
        tall = all(map(self.is_tall, blocks))
        step = LANES if tall else 1
        for first in range(0, len(rows), step):
            some = rows[first : first + step]
            with collectors[0].watch("sampling"):
                regressions = [self.regression(blocks[at], row) for at, row in some]
                if tall:
                    groups = [each.groups for each in regressions]
                    draws = self.sample(list(map(self.moments, regressions)), groups, rng)
                    chains = [self.chain(r, *d) for r, d in zip(regressions, draws, strict=True)]
                else:
                    chains = [self._wide(team[some[0][0]], regressions[0], rng)]
            for (at, _), chain in zip(some, chains, strict=True):
                collectors[at].add(chain)
        return [collector.estimate() for collector in collectors]

    def is_tall(self, block: ForeignBlock) -> bool:
        """Whether none of a country's equations has more coefficients than periods."""
        count = len(block.domestic) + len(block.columns) + block.averages.shape[1]
        return count <= self.design.periods + 1

    def regression(self, block: ForeignBlock, row: int) -> Regression:
        """The country's equation number `row`."""
        country = block.country
        equation, columns = country.free[row], self.columns(country)
        weights = self.period_weights[equation]
        groups = self.groups(equation, country, self._foreign_prior(block, row, equation))
        used = columns[: len(country.domestic) + block.used(row)]
        regressors = np.vstack([self.z.rows[used], block.averages[row]])
        slots = np.append(1 + np.arange(len(used)), block.average_slots(row, 1 + len(columns)))
        return Regression(regressors, self.target(equation, country), weights, groups, slots)

    def _foreign_prior(self, block: ForeignBlock, row: int, equation: int) -> Scales:
        weight, bound = block.weights_of(row), np.inf
        if self.model.foreign_budget is not None:
            bound = block.rotated.problem(row, self.working[equation]).bound
            # IRGA's λ² takes in the equation's own weight, and the sampler's does not.
            bound /= equation_weight(self.prior, self.own.variance[equation])
        return self.scales(equation, weight, FOREIGN_START, cap=self.cap, bound=bound)

    def wide_chain(self, country: Country, regression: Regression) -> WideChain:
        """A chain at its start, with scales of its own."""
        rows, roots = (
            np.vstack([regression.regressors, self.common.rows]),
            np.sqrt(regression.weights),
        )
        columns, split = self.columns(country), len(country.domestic)
        own = regression.slots[regression.slots <= len(columns)] - 1
        foreign = columns[own[split:]]
        kin = families(self.layout.series_of(foreign), self.layout.lag_of(foreign))
        return WideChain(rows * roots, regression.target * roots, deepcopy(regression.groups), kin)

    def _wide(self, country: Country, regression: Regression, rng: np.random.Generator) -> Chain:
        chain = self.wide_chain(country, regression)
        chain.run(self.model.burn, rng)
        return self.chain(regression, *chain.run(self.model.draws, rng))
