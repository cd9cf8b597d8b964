"""What the Bayesian methods learn from the whole panel before they take a country at a time."""

from collections.abc import Callable

import numpy as np

from pvar.estimators.bayes.pilot import Pilot
from pvar.estimators.bayes.pooling import (
    drift_priors,
    persistent_means,
    pooled_means,
    skew_shifts,
)
from pvar.estimators.bayes.shared_links import SharedLink, find_shared_links, pooled_prior
from pvar.estimators.bayes.walks import own_roots, pooled_walks
from pvar.estimators.design.design import Country, Design
from pvar.estimators.errors.volatility import SERIES_AT_ONCE
from pvar.estimators.models import Bayesian
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.priors.state import INTERCEPT_VARIANCE
from pvar.estimators.system.layout import Layout

# The prior variance of a coefficient that is zero.
ABSENT = 1e-20
# The t² that takes a domestic regressor into a pilot. A foreign one needs 2 log K more.
_DOMESTIC_LINK = 5.0


class Common:
    """The regressors that every equation has, with fixed Gaussian priors.

    They are the shared links, the terms, and last the constant.

    Attributes:
        loadings: (regressor, P), of all but the constant. They end every `Block`'s composites.
        slots: (regressor,), where each belongs in a `Block`.
        rows: (regressor, T).
        mean, variance: (series, regressor), the priors.
    """

    def __init__(self, design: Design, rows: np.ndarray, links: list[SharedLink]) -> None:
        terms = np.equal.outer(design.layout.term_columns, np.arange(len(rows)))
        self.loadings = np.vstack([*(link.loading for link in links), terms.astype(float)])
        self.slots = np.arange(-len(self.loadings), 1)
        self.rows = np.vstack([self.loadings @ rows, np.ones(design.periods)])
        self.mean = np.zeros((design.count, len(self.rows)))
        self.variance = np.full(self.mean.shape, INTERCEPT_VARIANCE)


class Preparation:
    """Period weights, prior means and shared links.

    Attributes:
        weights: (series, T), each period's error precision relative to 1/σ². Their mean is one.
        working: (series, T), the outcomes with their pilot residuals weighted. An unweighted
            regression of these finds the links that a weighted one of the outcomes would.
        shifts: (series,), added to the outcomes, so that a weighted fit finds their plain mean.
        means: each series' `PriorMean`.
        walks: (series,), true for the smooth series, and for those with a pooled unit root.
    """

    def __init__(
        self,
        model: Bayesian,
        design: Design,
        layout: Layout,
        countries: list[Country],
        workers: int,
    ) -> None:
        self.model, self.design, self.layout, self.workers = model, design, layout, workers
        self.rows, self.outcomes = layout.in_basis(design.rows), design.rows[: design.count]
        self.common, self.means = Common(design, self.rows, []), persistent_means(design)
        self.weights, self.working = np.ones(self.outcomes.shape), self.outcomes
        self.walks, self.shifts = design.own.smooth, np.zeros(design.count)
        reweighted, sharing = model.heavy_tails or model.volatility, model.shared_links
        if not (reweighted or sharing or model.pooling):
            return
        estimated = np.flatnonzero(design.estimated)
        self._parts = np.array_split(estimated, -(-len(estimated) // SERIES_AT_ONCE))
        self._pilots = list(map_threads(self._start_pilot, self._parts, workers))
        self._pool()
        if sharing:
            self._share_links()
        if reweighted:
            self._find_links(countries)
        self._pool(again=False)
        if model.pooling:
            self._pool_drifts()
        if reweighted:
            precisions, residuals = self._gathered("weights"), self._gathered("residuals")
            if model.pooling:
                self.shifts = skew_shifts(design, residuals, precisions)
            self.weights = precisions / precisions.mean(axis=1, keepdims=True)
            scores = self.weights * residuals
            size = np.sqrt(np.mean(scores * residuals, 1) / np.mean(scores**2 + 1e-60, 1))
            self.working = self.outcomes - residuals + scores * size[:, None]
        del self._pilots

    def _start_pilot(self, series: np.ndarray) -> Pilot:
        own = self.rows[self.layout.columns(series)].reshape(self.design.lags, len(series), -1)
        common = np.repeat(self.common.rows[:, None], len(series), axis=1)
        regressors = np.concatenate([own, common]).transpose(1, 0, 2).copy()
        flags = self.model.heavy_tails, self.model.volatility
        return Pilot(self.outcomes[series], regressors, *flags)

    def _each(self, step: Callable[[Pilot, np.ndarray], None]) -> None:
        pairs = zip(self._pilots, self._parts, strict=True)
        list(map_threads(lambda pair: step(*pair), pairs, self.workers))

    def _gathered(self, name: str) -> np.ndarray:
        """(series, ...): an attribute of the pilots, and ones for the series that have none."""
        rows = np.concatenate([getattr(pilot, name) for pilot in self._pilots])
        whole = np.ones((self.design.count, *rows.shape[1:]))
        whole[np.concatenate(self._parts)] = rows
        return whole

    def _pool(self, again: bool = True) -> None:
        """Pool the domestic coefficients. If the pilots run `again`, it is net of that fit."""
        if not self.model.pooling:
            return
        design, targets = self.design, self.outcomes - self.common.mean @ self.common.rows
        walks = self.walks | design.own.persistent if again else self.walks
        self.means = pooled_means(design, self.layout, targets, self._gathered("weights"), walks)
        self.walks = design.own.smooth | pooled_walks(design, self.means)

        def restart(pilot: Pilot, series: np.ndarray) -> None:
            fits = [self.means[at].values @ self.rows[self.means[at].columns] for at in series]
            pilot.targets = self.outcomes[series] - fits
            pilot.reweigh()

        if again:
            self._each(restart)

    def _pool_drifts(self) -> None:
        design, common = self.design, self.common
        fits = np.array([mean.values @ self.rows[mean.columns] for mean in self.means])
        drifts = own_roots(design, self.means) > 1 - 1 / design.periods
        if design.filter is not None:
            drifts |= design.filter.ar.any(axis=0)
        priors = drift_priors(design, self.outcomes - fits - common.mean @ common.rows, drifts)
        found = ~np.isnan(priors[0])
        common.mean[found, -1], common.variance[found, -1] = priors[:, found]

    def _share_links(self) -> None:
        scores = self._gathered("weights") * self._gathered("residuals")
        links = find_shared_links(self.design, self.rows, scores)
        if not links:
            return
        self.common, count = Common(self.design, self.rows, links), len(links)
        members = np.array([link.members for link in links]).T[..., None]
        self._each(lambda pilot, series: pilot.add(self.common.rows[:count] * members[series]))
        self._each(lambda pilot, _: pilot.reweigh())
        found = [self._gathered(name)[:, -count:].T for name in ("coefficients", "errors")]
        units = self._gathered("weights").mean(axis=1) ** -0.5
        for number, link in enumerate(links):
            estimates, errors = (part[number] for part in found)
            mean, variance = pooled_prior(self.design, link, estimates, errors, units)
            self.common.mean[:, number] = mean
            self.common.variance[:, number] = np.maximum(variance, ABSENT)

    def _find_links(self, countries: list[Country]) -> None:
        design = self.design
        distinct = Layout(
            design.count, design.lags, self.layout.terms, design.own.basis(True, True)
        )
        candidates = distinct.in_basis(design.rows)
        candidates -= candidates.mean(axis=1, keepdims=True)
        home = {series: country for country in countries for series in country.free}

        def search(pilot: Pilot, series: np.ndarray) -> None:
            thresholds = np.full((len(series), len(candidates)), np.inf, np.float32)
            for row, at in zip(thresholds, series, strict=True):
                country = home[at]
                row[country.foreign] = _DOMESTIC_LINK + 2 * np.log(1 + len(country.foreign))
                row[country.domestic] = _DOMESTIC_LINK
                row[country.current[: country.free.tolist().index(at)]] = _DOMESTIC_LINK
            pilot.add_links(candidates, thresholds)

        self._each(search)
