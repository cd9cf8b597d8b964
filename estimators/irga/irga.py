"""PVAR-IRGA: an approximation for each equation's foreign block, and MCMC for its domestic one."""

from dataclasses import replace

import numpy as np

from pvar.estimators.bayes.bayesian import Chain, Collector, Prepared
from pvar.estimators.bayes.together import Draws
from pvar.estimators.design.design import Country, Design
from pvar.estimators.fitting.method import Estimate
from pvar.estimators.irga.message_passing import message_passing
from pvar.estimators.irga.problem import ForeignFit, Problem, evened
from pvar.estimators.irga.unrestricted import UnrestrictedMethod
from pvar.estimators.irga.variational import variational_bayes
from pvar.estimators.irga.widening import widened
from pvar.estimators.kernels.scales import NO_LOCAL_SCALE, Scales
from pvar.estimators.models import Unrestricted
from pvar.estimators.numerics.ridge import TallRidge, WideRidge
from pvar.estimators.posterior.foreign import ForeignRecipe
from pvar.estimators.priors import own_density
from pvar.estimators.priors.medians import cavity_medians
from pvar.estimators.priors.state import start_scales

TOLERANCE = 0.01
MOST_ITERATIONS = 500
# The weak links start with about this many effective coefficients between them.
_START_EFFECTIVE = 2.0


class Irga(UnrestrictedMethod):
    """A subclass says how the foreign block is approximated."""

    known_noise = True

    def __init__(
        self, model: Unrestricted, design: Design, countries: list[Country], workers: int
    ) -> None:
        super().__init__(model, design, countries, workers)
        self.require_rotation(countries)
        self.density = own_density(self.prior)

    def memory(self, countries: list[Country], workers: int) -> float:
        slots = sum(len(country.free) * (2 * len(country.domestic) + 2) for country in countries)
        return 4.0 * slots * self.model.draws + 6 * workers * self.design.rows.nbytes

    def approximate(self, problems: list[Problem], starts: list[Scales]) -> list[ForeignFit]:
        """Fit the foreign blocks of a country's equations."""
        raise NotImplementedError

    def prepare(self, country: Country) -> Prepared:
        block = self.foreign_block(country)
        collector = Collector(self, country, country.domestic, block.loadings)
        watch, count, known = collector.watch, len(country.free), len(country.domestic)
        medians = np.zeros((count, len(self.z.rows)), np.float32)
        # Only the triangular form's foreign bands are widened, which takes prior means.
        means = None if self.design.reduced else np.zeros_like(medians)
        noises = np.empty((count, self.design.periods))
        vectorised, shifts = np.ones(count, np.int8), np.zeros(count)
        recipe = ForeignRecipe(np.zeros_like(medians), noises, means, vectorised, shifts)
        with watch("rotation"):
            rotated = block.rotated
        with watch("approximation"):
            outcomes = enumerate(self.working[country.free])
            problems = [rotated.problem(row, outcome) for row, outcome in outcomes]
            starts = [self.start(each, block.weights_of(row)) for row, each in enumerate(problems)]
            fits = self.approximate(problems, starts)
        priors = []
        with watch("approximation"):
            for row, fit in enumerate(fits):
                columns, prior_weights = block.columns[: block.used(row)], block.weights_of(row)
                variance = np.minimum(evened(fit.variance()), self.cap / prior_weights)
                middle = cavity_medians(
                    fit.scales, variance, fit.precision, fit.shift, self.density
                )
                medians[row, columns] = (middle * np.sqrt(prior_weights))[: len(columns)]
                if means is not None:
                    mean, wider = widened(
                        problems[row], fit, variance, rotated.budget, self.density
                    )
                    variance[: len(columns)] = wider[: len(columns)]
                    means[row, columns] = (mean * np.sqrt(prior_weights))[: len(columns)]
                recipe.prior_variance[row, columns] = (variance * prior_weights)[: len(columns)]
                recipe.noise[row] = fit.noise / self.period_weights[country.free[row]]
                priors.append(np.split(variance, [len(columns)]))
        targets = np.array([self.target(equation, country) for equation in country.free])
        if means is not None:
            targets -= means @ self.z.fast

        moments, groups, leftovers, slots = [], [], [], []
        for row, (equation, (foreign, fixed)) in enumerate(zip(country.free, priors, strict=True)):
            # With B integrated out, y ~ N(XA, S + ZDZ′). The averages are sampled along with A.
            with watch("integration"):
                prior = (self.z, recipe.prior_variance[row], recipe.noise[row])
                factor = (
                    WideRidge(*prior, block.outer(foreign))
                    if len(foreign) > self.design.periods
                    else TallRidge(*prior)
                )
                sampled = np.vstack([block.domestic[:known], block.averages[row], self.common.rows])
                data = np.vstack([sampled, targets[row]]).T
                solved = factor.solve(data)
            moments.append(data.T @ solved)
            groups.append(self.groups(equation, country, fixed=fixed))
            leftovers.append(recipe.noise[row, :, None] * solved)
            averages = block.average_slots(row, 1 + known)
            slots.append(np.concatenate([1 + np.arange(known), averages, self.common.slots]))

        def finish(chains: list[Draws]) -> Estimate:
            for fit, left, own, (draws, _) in zip(fits, leftovers, slots, chains, strict=True):
                residuals = left[:, -1] - left[:, :-1] @ draws.mean(axis=1)
                noise = np.full(self.model.draws, fit.noise)
                collector.add(Chain(draws, noise, own, residuals, fit.diagnostics()))
            return collector.estimate(medians, recipe)

        return Prepared(moments, groups, finish)

    def start(self, problem: Problem, prior_weights: np.ndarray) -> Scales:
        """A tight prior on all but the strong links, which start almost unshrunk."""
        bound = min(problem.bound, self.cap / prior_weights.min(initial=1.0))
        tight = _START_EFFECTIVE * problem.noise / (problem.lengths.sum() + 1e-3)
        scales = start_scales(self.prior, prior_weights, tight, self.cap, bound)
        if scales.law < NO_LOCAL_SCALE:
            loose = problem.target @ problem.target / (problem.lengths[problem.strong] + 1e-3)
            scales.local[problem.strong] = np.maximum(loose / scales.overall[0], 1)
        return scales


class WithVb(Irga):
    """Variational Bayes: slower than VAMP, and it cannot diverge."""

    def approximate(self, problems: list[Problem], starts: list[Scales]) -> list[ForeignFit]:
        pairs = zip(problems, starts, strict=True)
        return [
            variational_bayes(*pair, TOLERANCE, MOST_ITERATIONS, self.density) for pair in pairs
        ]


class WithVamp(Irga):
    """VAMP, and variational Bayes from the same start where it does not settle."""

    def approximate(self, problems: list[Problem], starts: list[Scales]) -> list[ForeignFit]:
        fits = message_passing(problems, starts, TOLERANCE, MOST_ITERATIONS, self.density)
        for row, fit in enumerate(fits):
            if not fit.converged:
                again = variational_bayes(
                    problems[row], starts[row], TOLERANCE, MOST_ITERATIONS, self.density
                )
                fits[row] = replace(again, fallback=True)
        return fits
