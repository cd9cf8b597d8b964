"""PVAR-IRGA: an approximation for each equation's foreign block, and MCMC for its domestic one."""

from dataclasses import replace

import numpy as np
import pandas as pd

from dgp.errors import InputError
from estimators.design import Country, Design
from estimators.kernels.scales import NO_LOCAL_SCALE, NO_SCALES, Scales, fill_variance
from estimators.kernels.select import forward_select
from estimators.kernels.vamp import vamp
from estimators.methods.base import Estimate, Stopwatch
from estimators.methods.bayesian import BayesianMethod, Chain, Collector
from estimators.methods.rotation import Approximation, Rotated, rotation, scale_bound
from estimators.methods.variational import variational_bayes
from estimators.models import Unrestricted
from estimators.numerics.ridge import ridge
from estimators.posterior.draws import Block, Recipe
from estimators.priors.medians import cavity_medians
from estimators.priors.state import INTERCEPT_VARIANCE

TOLERANCE = 3e-3
MOST_ITERATIONS = 1000
LEAST_ROTATED_PERIODS = 5
X = dict(
    margin=4.0,
    pairs=True,
    singles=True,
    lagsingles=True,
    same=1.0,
    current=1.0,
    ref="start",
    minn=0.0,
    lag2=1.0,
    own=1.0,
    rob=0,
)


class Irga(BayesianMethod):
    """A subclass says how the foreign block is approximated."""

    def __init__(self, model: Unrestricted, design: Design, countries: list[Country]) -> None:
        super().__init__(model, design, countries)
        largest = max(countries, key=lambda country: len(country.domestic))
        least = len(largest.domestic) + 1 + LEAST_ROTATED_PERIODS + design.lags
        self.var = np.tile(
            pd.factorize(design.panel.frame.columns.get_level_values(1))[0], design.lags + 1
        )
        if len(design.data) < least:
            raise InputError(
                f"The panel has {len(design.data)} periods, too few for lags={design.lags}: the "
                f"domestic block of {largest.name} has {len(largest.domestic)} regressors, so "
                f"{model.name} needs at least {least}. Use fewer lags, variables or important "
                "series, a longer sample, or estimator=mcmc."
            )

    def memory(self, countries: list[Country], workers: int) -> float:
        slots = sum(len(country.free) * (len(country.domestic) + 3) for country in countries)
        return 4.0 * slots * self.model.draws + 6 * workers * self.design.z.rows.nbytes

    def estimate(self, country: Country, rng: np.random.Generator) -> Estimate:
        design, z = self.design, self.design.z
        count, regressors = len(country.free), len(z.rows)
        columns = np.concatenate([country.foreign, country.free])
        shared = len(country.foreign)
        collector = Collector(self, country, country.domestic)
        watch = collector.watch
        domestic = np.vstack([z.rows[country.domestic], np.ones(design.periods)])
        earlier = country.foreign[country.foreign < design.count]
        periods = design.periods - len(domestic)
        place = np.full(regressors, -1)
        place[columns] = np.arange(len(columns))
        members = place[earlier[:, None] + design.count * np.arange(design.lags + 1)]
        medians = np.zeros((count, regressors), np.float32)
        recipe = Recipe(
            np.zeros((count, regressors), np.float32), np.empty((count, design.periods))
        )
        for row, equation in enumerate(country.free):
            used = shared + row
            with watch("volatility"):
                weights = self.period_weights(equation)
            with watch("rotation"):
                if row == 0 or self.reweighted or X["same"] != 1:
                    pw = self.prior_weights[columns].copy()
                    pw[self.var[columns] == self.var[equation]] *= X["same"]
                    pw[columns < design.count] *= X["current"]
                    pw[columns >= 2 * design.count] *= X["lag2"]
                    pw /= self.innovation_variance[columns % design.count] ** X["minn"]
                    pw[shared:] *= X["own"]
                    roots, w = np.sqrt(pw), np.sqrt(weights)
                    foreign = z.rows[columns] * roots[:, None] * w
                    basis, spectrum = rotation(domestic * w, foreign[:shared], foreign[shared:])
                    rows = np.vstack(
                        [foreign, self.innovations[earlier] * w], dtype=np.float32
                    ) @ basis.astype(np.float32)
                    lengths = np.einsum("ij,ij->i", rows, rows).astype(np.float64)
                    targets = (z.rows[country.free] * w) @ basis
                    rho = (
                        np.inf
                        if self.model.foreign_budget is None
                        else scale_bound(spectrum, self.model.foreign_budget * periods)
                    )
            with watch("approximation"):
                allowed = lengths.copy()
                allowed[used : len(columns)] = 0
                if not X["pairs"]:
                    allowed[len(columns) :] = 0
                if not X["lagsingles"]:
                    allowed[:shared][country.foreign >= design.count] = 0
                if not X["singles"]:
                    allowed[:shared][country.foreign < design.count] = 0
                chosen, noise = forward_select(
                    rows,
                    allowed,
                    targets[row],
                    np.arange(shared, used),
                    periods,
                    2 * np.log(max(used, 1)) + X["margin"],
                    min(periods // 3 + row, periods - 2, 48),
                )
                strong = np.zeros(used + 1, bool)
                strong[chosen[chosen < used]] = True
                strong[members[chosen[chosen >= len(columns)] - len(columns)]] = True
                strong = strong[:-1]
                noise = max(noise, 1e-4)
                total = targets[row] @ targets[row]
                groups = self.groups(
                    equation, self.prior_weights[country.domestic], pw[:used], np.empty(0)
                )
                scales = groups.foreign._replace(
                    weight=pw[:used],
                    bound=min(
                        rho * (noise if X["ref"] == "start" else max(total / periods, 1e-4)),
                        self.cap / pw.min(),
                    ),
                )
                if scales.law != NO_SCALES and used:
                    scales.overall[0] = min(
                        noise * (2 + strong.sum()) / (lengths[:used].sum() + 1e-9), scales.bound
                    )
                if scales.law < NO_LOCAL_SCALE:
                    scales.local[strong] = np.maximum(
                        total / np.maximum(lengths[:used][strong], 1e-6) / scales.overall[0], 1
                    )
                strong[shared:] = True
                problem = Rotated(rows[:used], shared, spectrum, targets[row], periods)
                fit = self.approximate(problem, scales, noise, strong)
                variance = np.empty(used)
                fill_variance(fit.scales, variance)
                medians[row, columns[:used]] = roots[:used] * cavity_medians(
                    fit.scales, variance, fit.precision, fit.shift
                )
                recipe.prior_variance[row, columns[:used]] = variance * fit.scales.weight
                recipe.noise[row] = fit.noise / weights
            with watch("integration"):
                factor = ridge(z, recipe.prior_variance[row], recipe.noise[row])
                moments = factor.quadratic(np.vstack([domestic, z.rows[equation]]).T)
            with watch("sampling"):
                draws, _ = self.sample(
                    moments,
                    self.groups(
                        equation, self.prior_weights[country.domestic], np.empty(0), np.empty(0)
                    ),
                    rng,
                    whitened=True,
                )
            rest = z.rows[equation] - draws.mean(axis=1) @ domestic
            if self.reweighted:
                rest = rest - factor.finish(factor.weigh(rest[None]) @ z.rows.T)[0] @ z.rows
            report = dict(
                converged=fit.converged,
                fallback=fit.fallback,
                iterations=fit.iterations,
                dof=(variance * fit.precision / (1 + variance * fit.precision)).sum(),
                exact=float(strong.sum()),
                chosen=float(len(chosen) - row),
                bound=float(scales.overall[0] >= scales.bound),
            )
            collector.add(
                Chain(
                    draws,
                    np.full(self.model.draws, fit.noise),
                    np.roll(np.arange(len(domestic)), -1),
                    rest,
                    report,
                ),
                weights,
            )
        return collector.estimate(medians, recipe)


class WithVb(Irga):
    def approximate(self, problem, scales, noise, strong):
        return variational_bayes(problem, scales, noise, TOLERANCE, MOST_ITERATIONS)


class WithVamp(Irga):
    def approximate(self, problem, scales, noise, strong):
        start = scales._replace(local=scales.local.copy(), overall=scales.overall.copy())
        fit = Approximation(
            scales,
            *vamp(
                problem.rows,
                problem.spectrum,
                problem.shared,
                problem.target,
                problem.periods,
                scales,
                noise,
                strong,
                TOLERANCE,
                MOST_ITERATIONS,
            ),
        )
        if fit.converged:
            return fit
        return replace(
            variational_bayes(problem, start, noise, TOLERANCE, MOST_ITERATIONS), fallback=True
        )
