"""PVAR-IRGA: an approximation for each equation's foreign block, and MCMC for its domestic one."""

from dataclasses import replace

import numpy as np

from estimators.design import Country, Design
from estimators.kernels.scales import NO_LOCAL_SCALE, Scales, fill_variance
from estimators.kernels.vamp import vamp
from estimators.methods.base import Estimate
from estimators.methods.bayesian import Chain, Collector
from estimators.methods.rotation import Approximation, Problem, evened
from estimators.methods.unrestricted import UnrestrictedMethod
from estimators.methods.variational import variational_bayes
from estimators.models import Unrestricted
from estimators.numerics.ridge import Tall, Wide
from estimators.posterior.draws import Recipe
from estimators.priors.medians import cavity_medians
from estimators.priors.state import start_scales

TOLERANCE = 0.01
MOST_ITERATIONS = 500
# The weak links start with about this many effective coefficients between them.
_START_EFFECTIVE = 2.0


class Irga(UnrestrictedMethod):
    """A subclass says how the foreign block is approximated."""

    def __init__(self, model: Unrestricted, design: Design, countries: list[Country]) -> None:
        super().__init__(model, design, countries)
        self.require_rotation(countries)

    def memory(self, countries: list[Country], workers: int) -> float:
        slots = sum(len(country.free) * (len(country.domestic) + 2) for country in countries)
        return 4.0 * slots * self.model.draws + 6 * workers * self.design.rows.nbytes

    def approximate(self, problem: Problem, prior_weights: np.ndarray) -> Approximation:
        raise NotImplementedError

    def estimate(self, country: Country, rng: np.random.Generator) -> Estimate:
        collector = Collector(self, country, country.domestic)
        watch, count = collector.watch, len(country.free)
        medians = np.zeros((count, len(self.z.rows)), np.float32)
        recipe = Recipe(np.zeros_like(medians), np.empty((count, self.design.periods)))
        with watch("rotation"):
            block = self.foreign_block(country)
        for row, equation in enumerate(country.free):
            target, weights = self.target(equation, country), self.period_weights[equation]
            if row == 0 or self.reweighted:
                with watch("rotation"):
                    rotated = block.rotated(weights)
            with watch("approximation"):
                problem = rotated.problem(row, target)
                columns, prior_weights = (
                    part[: len(problem.rows)] for part in (block.columns, block.prior_weights)
                )
                fit = self.approximate(problem, prior_weights)
                variance = np.empty(len(columns))
                fill_variance(fit.scales, variance)
                variance = np.minimum(evened(variance), self.cap / prior_weights)
                recipe.prior_variance[row, columns] = variance * prior_weights
                recipe.noise[row] = fit.noise / weights
                middle = cavity_medians(fit.scales, variance, fit.precision, fit.shift)
                medians[row, columns] = middle * np.sqrt(prior_weights)

            with watch("integration"):
                prior = (self.z, recipe.prior_variance[row], recipe.noise[row])
                wide = len(columns) > self.design.periods
                factor = Wide(*prior, block.outer(variance)) if wide else Tall(*prior)
                moments = factor.quadratic(np.vstack([block.domestic, target]).T)
            with watch("sampling"):
                # With B integrated out, y ~ N(XA, S + ZDZ′).
                draws, _ = self.sample(moments, self.groups(equation, country), rng, whitened=True)
                rest = target - draws.mean(axis=1) @ block.domestic
                residuals = recipe.noise[row] * factor.solve(rest)
            diagnostics = {
                "converged": fit.converged,
                "fallback": fit.fallback,
                "iterations": fit.iterations,
                "effective_foreign": np.sum(1 - 1 / (1 + variance * fit.precision)),
            }
            slots = np.roll(np.arange(len(draws)), -1)
            noise = np.full(self.model.draws, fit.noise)
            collector.add(Chain(draws, noise, slots, residuals, diagnostics))
        return collector.estimate(medians, recipe)

    def start(self, problem: Problem, prior_weights: np.ndarray) -> Scales:
        """A tight prior on all but the strong links, which start almost unshrunk."""
        bound = min(problem.bound, self.cap / prior_weights.min(initial=1.0))
        tight = _START_EFFECTIVE * problem.noise / (problem.lengths.sum() + 1e-3)
        scales = start_scales(self.prior, prior_weights, min(tight, bound))
        if scales.law < NO_LOCAL_SCALE:
            loose = problem.target @ problem.target / (problem.lengths[problem.strong] + 1e-3)
            scales.local[problem.strong] = np.maximum(loose / scales.overall[0], 1)
        return scales._replace(cap=self.cap, bound=bound)


class WithVb(Irga):
    """Variational Bayes: slower than VAMP, and it cannot diverge."""

    def approximate(self, problem: Problem, prior_weights: np.ndarray) -> Approximation:
        scales = self.start(problem, prior_weights)
        return variational_bayes(problem, scales, TOLERANCE, MOST_ITERATIONS)


class WithVamp(WithVb):
    """VAMP, and variational Bayes from the same start where it does not settle."""

    def approximate(self, problem: Problem, prior_weights: np.ndarray) -> Approximation:
        scales = self.start(problem, prior_weights)
        data = (problem.rows, problem.spectrum, problem.shared, problem.target, problem.periods)
        start = (scales, problem.noise, problem.strong.copy(), problem.penalty)
        fit = Approximation(scales, *vamp(*data, *start, TOLERANCE, MOST_ITERATIONS))
        if fit.converged:
            return fit
        return replace(super().approximate(problem, prior_weights), fallback=True)
