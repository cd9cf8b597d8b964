"""From an estimator's settings and a panel to the parts of the hierarchical model."""

from functools import partial
from itertools import pairwise

import numpy as np

from pvar.dgp.calendar.periods import PER_YEAR
from pvar.estimators.design.design import Design
from pvar.estimators.design.partners import partner_weights
from pvar.estimators.models import Parts
from pvar.estimators.numerics.quantiles import medians_where
from pvar.estimators.numerics.team import Team
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.robust import constants
from pvar.estimators.robust.chain import Chain
from pvar.estimators.robust.coefficients import PooledCoefficients
from pvar.estimators.robust.constants import Priors
from pvar.estimators.robust.factors import CommonFactors, factor_index
from pvar.estimators.robust.leaders import Leaders
from pvar.estimators.robust.links import SparseLinks
from pvar.estimators.robust.regressors import Averages, Structure, by_label, groups_of, memory_terms
from pvar.estimators.robust.sample import Sample
from pvar.estimators.robust.screening import Screened, screen
from pvar.estimators.robust.shock_sizes import ShockSizes

_TRADING_DAYS = 260


class Model:
    """The regressors, and a chain at its starting point.

    Attributes:
        equations: (equation,), the estimated series in the chain's order.
        singles: (single,), the series whose level and changes may be sparse links, in that order.
        link_origin, link_spread: (single × lag,), what standardised those regressors.
    """

    def __init__(self, parts: Parts, design: Design, priors: Priors, team: Team) -> None:
        workers = team.size
        self.parts, self.design, self.priors, self.workers = parts, design, priors, workers
        self.sample = sample = Sample(design)
        partners, self.notices = (
            partner_weights(design, parts.weights) if parts.averages else (None, [])
        )
        self.structure = Structure(
            memory_terms(design.panel.frequency, parts.base_effects, parts.drifting_means, priors),
            partners,
            design.resolve(parts.important, "important"),
            parts.pooling,
            parts.differenced,
            parts.recursive,
        )
        self.averages = Averages(sample, partners)
        self.groups = groups_of(sample, self.structure, self.averages, workers)
        self.equations = np.concatenate([group.equations for group in self.groups])
        self.pools = np.repeat(np.arange(len(self.groups)), [len(g.equations) for g in self.groups])
        self.endogenous = ~np.isin(self.equations, design.exogenous)
        factors, links = self._factors(), self._links()
        coefficients = PooledCoefficients(self.groups, priors, parts.prior)
        leaders, sizes = self._leaders(links), self._sizes(factors)
        self.chain = Chain(coefficients, links, leaders, factors, sizes, factors.errors, team)
        self.own[:] = sample.changes[self.equations]

    @property
    def own(self) -> np.ndarray:
        """(equation, T): the chain's own shocks."""
        return self.chain.errors.shocks[: len(self.equations), : len(self.sample.counted)]

    def start(self, rng: np.random.Generator) -> None:
        """Begin from the series' own autoregressions, so that no outlier misleads a sweep."""
        chain, own = self.chain, self.own
        left, first = (
            chain.factors.start(self.sample.surprises[self.equations], rng),
            chain.errors.shocks.copy(),
        )
        first[: len(own), : own.shape[1]] = left
        own -= chain.factors.common()[:, : own.shape[1]]
        for _ in range(constants.FIRST_VOLATILITIES):
            chain.sizes.update(first, rng)
        chain.reweigh()

    def shortlist_links(self) -> Screened:
        """Let VAMP choose the links that the sampler considers, given the other parts' draws."""
        links, errors, design = self.chain.links, self.chain.errors, self.design
        count = len(self.equations)
        found = Screened(
            np.full((count, constants.SHORTLIST), -1), np.zeros(count, int), np.ones(count, bool)
        )
        # Weighting the outcome alone lets a country's equations share one rotation.
        outcomes = errors.weights[:count] * (errors.shocks[:count] + links.fitted())
        outcomes = outcomes[:, : len(self.sample.counted)]
        outcomes /= np.sqrt(np.mean(outcomes**2, axis=1, keepdims=True)) + 1e-30
        home = np.where(links.counts > 0, design.country_of[self.equations], -1)
        teams = [np.flatnonzero(home == country) for country in np.unique(home[home >= 0])]
        for rows, some in zip(
            teams, map_threads(partial(self._screen, outcomes), teams, self.workers), strict=True
        ):
            found.shortlist[rows, : some.shortlist.shape[1]] = some.shortlist
            found.steps[rows], found.settled[rows] = some.steps, some.settled
        links.consider(found.shortlist)
        return found

    def _screen(self, outcomes: np.ndarray, rows: np.ndarray) -> Screened:
        links = self.chain.links
        foreign, counted = np.flatnonzero(links.allowed[rows[0]]), self.sample.counted
        candidates, slots = links.candidates[:, : len(counted)], len(links.slots.links)
        domestic = np.vstack([counted, np.delete(candidates, foreign, axis=0)])
        chance = links.share * slots / max(len(foreign), slots)
        found = screen(
            outcomes[rows], domestic, candidates[foreign], links.variance[foreign], chance
        )
        return found._replace(shortlist=foreign[found.shortlist])

    def _links(self) -> SparseLinks:
        design, sample, parts = self.design, self.sample, self.parts
        self.singles = by_label(sample, self.equations[self.endogenous])
        counted = sample.counted
        values = sample.lagged(sample.levels.T[self.singles], 1).reshape(-1, len(counted))
        self.link_origin = values[:, counted].mean(axis=1)
        values = (values - self.link_origin[:, None]) * counted
        self.link_spread = np.maximum(values[:, counted].std(axis=1), 1e-9)
        held = np.zeros((design.country_of.max() + 1, design.count), bool)
        held[design.country_of, design.ties] = True
        held[:, design.ties[self.structure.important]] = True
        allowed = (
            ~held[:, self.singles][design.country_of[self.equations]] & self.endogenous[:, None]
        )
        # A slow series has small shocks beside its swings, and `persistence` gives it more room.
        tilt = np.repeat(design.own.variance[self.singles], sample.lags) ** -parts.persistence
        place = np.zeros(design.count, int)
        place[self.singles] = sample.lags * np.arange(len(self.singles))
        return SparseLinks(
            values / self.link_spread[:, None],
            place[self.equations],
            self.priors.link_size**2 * tilt,
            np.repeat(allowed & (parts.link_share > 0), sample.lags, axis=1),
            parts.link_share or 0.5,
            self.priors,
        )

    def _leaders(self, links: SparseLinks) -> Leaders:
        bounds = pairwise(np.append(0, np.cumsum(np.bincount(self.pools))).tolist())
        several = {n: slice(*ends) for n, ends in enumerate(bounds) if ends[1] - ends[0] > 1}
        return Leaders(links, several if self.parts.averages else {}, self.priors)

    def _factors(self) -> CommonFactors:
        design, parts, apart = self.design, self.parts, -1 - np.arange(len(self.equations))
        across = self.endogenous & parts.common_shocks
        variables = np.where(across, design.variable_of[self.equations], apart)
        countries = np.where(self.endogenous, design.country_of[self.equations], design.count)
        countries = np.where(self.endogenous & parts.recursive, apart, countries)
        index = factor_index(variables, countries, across, self.priors.world_factors)
        # Variables that one country has alone share the prior of their loadings.
        alone = np.bincount(self.pools)[self.pools] == 1
        pools = np.unique(np.where(alone & self.endogenous, -1, self.pools), return_inverse=True)[1]
        return CommonFactors(index, pools, self.pools, self.sample.seen.shape[1], self.priors)

    def _sizes(self, factors: CommonFactors) -> ShockSizes:
        sample, index = self.sample, factors.index
        # The world's factors are one pool, the variables' another, and the countries' a third.
        kinds = np.zeros(len(factors.values), int)
        for kind, slot in ((1, index[:, -2]), (2, index[:, -1])):
            kinds[slot[slot >= 0]] = kind
        pools = np.append(self.pools, len(self.groups) + np.unique(kinds, return_inverse=True)[1])
        seen = sample.seen[self.equations]
        moves = sample.changes[self.equations] ** 2
        usual = np.minimum(
            medians_where(sample.surprises[self.equations] ** 2, seen),
            medians_where(moves, moves > 0),
        )
        return ShockSizes(
            pools,
            np.vstack([seen, np.tile(seen.any(axis=0), (len(kinds), 1))]),
            len(seen),
            np.append(
                np.maximum(self.priors.noise_floor * usual, 1e-10), np.full(len(kinds), 1e-10)
            ),
            PER_YEAR.get(self.design.panel.frequency, _TRADING_DAYS),
            self.parts.heavy_tails,
            self.parts.volatility,
            self.priors,
        )
