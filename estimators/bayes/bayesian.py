"""What the Bayesian methods share: priors, period weights, the Gibbs sampler and its summaries."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import islice
from operator import call
from typing import Any, ClassVar

import numpy as np

from pvar.dgp.panel import Panel
from pvar.estimators.bayes.period_weights import period_weights
from pvar.estimators.bayes.together import Draws, PriorGroups, sample_together
from pvar.estimators.design.design import Country, Design
from pvar.estimators.errors.factor_covariance import fit_factors
from pvar.estimators.errors.volatility import shock_law
from pvar.estimators.fitting.convergence import verdict
from pvar.estimators.fitting.method import Estimate, Method, Stopwatch
from pvar.estimators.kernels.lanes import LANES
from pvar.estimators.kernels.scales import Scales
from pvar.estimators.models import Bayesian
from pvar.estimators.numerics.threads import map_threads
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.foreign import ForeignRecipe
from pvar.estimators.priors import as_prior
from pvar.estimators.priors.state import (
    INTERCEPT_VARIANCE,
    equation_weight,
    noise_unit,
    relative_weights,
    start_scales,
)

# Where the samplers' λ² start.
DOMESTIC_START = 0.01
FOREIGN_START = 1e-4


@dataclass(frozen=True)
class Regression:
    """One equation, to be sampled exactly.

    Attributes:
        regressors: (coefficient, T), without the common ones.
        target, weights: (T,), its values and their errors' precisions relative to 1/σ².
        slots: (coefficient,), where each belongs in the country's `Block`.
    """

    regressors: np.ndarray
    target: np.ndarray
    weights: np.ndarray
    groups: PriorGroups
    slots: np.ndarray


@dataclass
class Chain:
    """One equation's draws, for the error variance σ²/weightₜ.

    Attributes:
        coefficients: (coefficient, draw), float32.
        variance: (draw,), σ².
        slots: (coefficient,), where each belongs in the country's `Block`.
        residuals: (T,), at the posterior mean.
    """

    coefficients: np.ndarray
    variance: np.ndarray
    slots: np.ndarray
    residuals: np.ndarray
    diagnostics: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Prepared:
    """A country's regressions for `sample_together`, and what turns their draws into results."""

    moments: list[np.ndarray]
    groups: list[PriorGroups]
    finish: Callable[[list[Draws]], Estimate]


class Common:
    """The regressors that every equation has, with wide Gaussian priors: the terms, the constant.

    Attributes:
        loadings: (term, P). They end every `Block`'s composites.
        slots: (regressor,), where each belongs in a `Block`.
        rows: (regressor, T), and variance: (regressor,), of their priors.
    """

    def __init__(self, design: Design) -> None:
        terms = design.layout.term_columns
        self.loadings = np.equal.outer(terms, np.arange(len(design.rows))).astype(float)
        self.slots = np.arange(-len(terms), 1)
        self.rows = np.vstack([design.rows[terms], np.ones(design.periods)])
        self.variance = np.full(len(self.rows), INTERCEPT_VARIANCE)


class BayesianMethod(Method):
    """A method that makes a `Chain` for each equation.

    Attributes:
        ties_across_countries: whether the triangular form may tie a series to one abroad.
        always_correlated: whether the errors get a factor covariance in that form too.
        known_noise: whether the moments are in units of σ², which is then not sampled.
        own: each series' own AR(p).
        rows: (P, T), the regressors in the basis of `layout`.
        common: the regressors that every equation has.
        period_weights: (series, T), each period's error precision relative to 1/σ².
        kept: the number of draws that it keeps.
        prior_weights: (P,), the part of the regressors' prior weights that all equations share.
    """

    ties_across_countries: ClassVar[bool] = True
    always_correlated: ClassVar[bool] = False
    known_noise: ClassVar[bool] = False

    def __init__(
        self, model: Bayesian, design: Design, countries: list[Country], workers: int
    ) -> None:
        super().__init__(model, design, countries, workers)
        self.prior, self.own, self.workers = as_prior(model.prior), design.own, workers
        self.layout = replace(design.layout, basis=self.basis())
        weights = self.prior_weights_of(self.own.variance).reshape(design.lags + 1, -1)
        self.prior_weights = design.layout.flat(weights, fill=1)
        self.reweighted, self.kept = model.heavy_tails or model.volatility, model.draws
        self.rows, self.common = self.layout.in_basis(design.rows), Common(design)
        self.period_weights, self.working = period_weights(
            model, design, self.common.rows, countries, workers
        )

    @classmethod
    def design_of(cls, model: Bayesian, panel: Panel) -> Design:
        reduced = model.covariance == "factor"
        return Design(panel, model, reduced, reduced or cls.ties_across_countries)

    def basis(self) -> np.ndarray | None:
        """The `Layout.basis` of the regressors."""
        return None

    def teams(self, countries: list[Country]) -> list[list[Country]]:
        """A country joins the last team if it fits in the sampler's lanes that would stay idle."""
        teams: list[list[Country]] = []
        for country in countries:
            if teams and len(country.free) <= -sum(len(each.free) for each in teams[-1]) % LANES:
                teams[-1].append(country)
            else:
                teams.append([country])
        return teams

    def prepare(self, country: Country) -> Prepared:
        """All of a country's work that comes before the sampler."""
        raise NotImplementedError

    def estimate_team(self, team: list[Country], rng: np.random.Generator) -> list[Estimate]:
        prepared, watch = [self.prepare(country) for country in team], Stopwatch()
        moments = [one for each in prepared for one in each.moments]
        with watch("sampling"):
            draws = iter(self.sample(moments, [g for each in prepared for g in each.groups], rng))
        estimates = [each.finish(list(islice(draws, len(each.groups)))) for each in prepared]
        estimates[0].seconds["sampling"] += watch["sampling"]
        return estimates

    def sample(
        self, moments: list[np.ndarray], groups: list[PriorGroups], rng: np.random.Generator
    ) -> list[Draws]:
        """Sample some regressions exactly, side by side."""
        periods = 0 if self.known_noise else self.design.periods
        return sample_together(moments, groups, periods, self.model.burn, self.model.draws, rng)

    def error_parts(self, residuals: np.ndarray, rng: np.random.Generator) -> dict[str, Any]:
        model, tasks = self.model, dict[str, Callable[[], Any]]()
        if self.design.reduced or self.always_correlated:
            tasks["factors"] = partial(
                fit_factors, self.design, residuals, model.burn, self.kept, rng
            )
        if self.reweighted:
            flags = model.heavy_tails, model.volatility
            tasks["shock_law"] = partial(shock_law, residuals, *flags, self.workers)
        return dict(zip(tasks, map_threads(call, tasks.values(), self.workers), strict=True))

    def prior_weights_of(self, innovation_variance: np.ndarray) -> np.ndarray:
        """((1 + p) × series,): prior weights of the current values and the lags of some series."""
        lags = self.design.lags + 1
        lag = np.repeat(np.arange(lags), len(innovation_variance))
        return relative_weights(self.prior, lag, np.tile(innovation_variance, lags))

    def prior_mean(self, equation: int, columns: np.ndarray) -> np.ndarray:
        """(column,): the prior means: one on the own first lag if there may be a unit root."""
        first_lag = self.design.layout.columns(np.array([equation]), [1])
        return (columns == first_lag) * float(self.own.persistent[equation])

    def target(self, equation: int, country: Country) -> np.ndarray:
        """(T,): the series less its fit at the prior mean, so that the samplers shrink to zero."""
        domestic = self.prior_mean(equation, country.domestic) @ self.rows[country.domestic]
        return self.design.rows[equation] - domestic

    def scales(self, equation: int, weights: np.ndarray, start: float, **limits: float) -> Scales:
        """The prior of one group of an equation's coefficients, with λ² at `start`."""
        own = equation_weight(self.prior, self.own.variance[equation])
        return start_scales(self.prior, weights * own, start, **limits)

    def groups(
        self,
        equation: int,
        country: Country,
        foreign: Scales | None = None,
        fixed: np.ndarray | None = None,
    ) -> PriorGroups:
        """An equation's priors: the domestic one, the foreign one, and other fixed variances."""
        return PriorGroups(
            self.scales(equation, self.prior_weights[country.domestic], DOMESTIC_START),
            foreign or self.scales(equation, np.empty(0), FOREIGN_START),
            np.append(() if fixed is None else fixed, self.common.variance),
            noise_unit(self.own.variance[equation]),
            self.prior,
        )

    def moments(self, regression: Regression) -> np.ndarray:
        """[X, y]′[X, y] under the regression's weights, with the common regressors last in X."""
        rows = np.vstack([regression.regressors, self.common.rows, regression.target])
        rows *= np.sqrt(regression.weights)
        return rows @ rows.T

    def chain(self, regression: Regression, beta: np.ndarray, noise: np.ndarray) -> Chain:
        """From a regression's draws of β (coefficient, draw) and of σ² (draw,)."""
        fitted = beta.mean(axis=1) @ np.vstack([regression.regressors, self.common.rows])
        slots = np.append(regression.slots, self.common.slots)
        return Chain(beta, noise, slots, regression.target - fitted)


class Collector:
    """Gathers a country's chains into an `Estimate`, thinning them to `method.kept` draws."""

    def __init__(
        self,
        method: BayesianMethod,
        country: Country,
        columns: np.ndarray,
        loadings: np.ndarray | None = None,
    ) -> None:
        self.method, self.country, self.watch = method, country, Stopwatch()
        count, regressors = len(country.free), len(method.design.rows)
        own = np.empty((0, regressors)) if loadings is None else loadings
        loadings = np.vstack([own, method.common.loadings], dtype=np.float32)
        draws = np.zeros((count, 1 + len(columns) + len(loadings), method.kept), np.float32)
        variance = np.empty((count, method.kept), np.float32)
        self.block = Block(country.free, columns, loadings, draws, variance)
        self.slot_medians = np.zeros(draws.shape[:2], np.float32)
        self.diagnostics: list[dict[str, Any]] = []
        self.residuals = np.empty((count, method.design.periods))

    def add(self, chain: Chain) -> None:
        """Take the next equation's chain. Its domestic coefficients come first, the common last."""
        row, draws, kept = len(self.diagnostics), len(chain.variance), self.method.kept
        equation, domestic, variance = self.country.free[row], self.country.domestic, chain.variance
        weights = self.method.period_weights[equation]
        method, self.residuals[row] = self.method, chain.residuals
        chain.coefficients[: len(domestic)] += method.prior_mean(equation, domestic)[:, None]
        if method.reweighted:
            # The posterior holds the errors' long-run variance. The ratio keeps the chain's
            # allowance for residuals being smaller than errors.
            squares = chain.residuals**2 + 1e-30
            variance = variance * squares.mean() / np.mean(weights * squares)
        if method.design.reduced or method.always_correlated:
            # The factor draws carry the variances' uncertainty, in step with the covariances'.
            variance = np.full_like(variance, variance.mean())
        with self.watch("summaries"):
            picks = slice(None) if kept == draws else np.arange(kept) * draws // kept
            self.block.coefficients[row, chain.slots] = chain.coefficients[:, picks]
            self.block.variance[row] = variance[picks]
            # Sorting is vectorised, and several times faster than np.median.
            ordered, middle = np.sort(chain.coefficients), draws // 2
            self.slot_medians[row, chain.slots] = (ordered[:, middle] + ordered[:, ~middle]) / 2
            self.diagnostics.append(verdict(chain.coefficients, chain.diagnostics))

    def estimate(
        self, medians: np.ndarray | None = None, recipe: ForeignRecipe | None = None
    ) -> Estimate:
        """The result. `medians` (equation, P) holds those of coefficients that were not sampled."""
        if medians is None:
            medians = np.zeros((len(self.diagnostics), self.block.loadings.shape[1]), np.float32)
        self.block.spread(self.slot_medians, medians)
        self.method.layout.leave_basis(medians)
        diagnostics = _columns(self.diagnostics)
        return Estimate(self.block, medians, self.residuals, diagnostics, recipe, self.watch)


def _columns(rows: list[dict[str, Any]]) -> dict[str, np.ndarray]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
