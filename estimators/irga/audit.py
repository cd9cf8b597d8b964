"""Exact chains for single equations, run until they agree, and any fit's draws of those equations.

Given the data, the equations' posteriors are independent, so a few can be checked without the rest.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pvar.dgp.panel import Panel
from pvar.estimators.bayes.bayesian import Collector, Regression
from pvar.estimators.bayes.together import sample_together
from pvar.estimators.design.design import Country
from pvar.estimators.irga.exact import Exact
from pvar.estimators.kernels.mixing import ess_and_rhat
from pvar.estimators.models import Mcmc
from pvar.estimators.numerics.threads import single_threaded_blas, stream
from pvar.estimators.posterior.blocks import Block
from pvar.estimators.posterior.draws import Assembler
from pvar.estimators.posterior.fit import FittedModel

# A reference is held to a stricter limit than a fit, over the four halves of two chains.
REFERENCE_RHAT = 1.05
MOST_DRAWS = 2000
_GROWTH = 1.3
# A wide chain keeps every fifth sweep, and the second starts with a far tighter foreign prior.
_THINNING = 5
_TIGHTER = 1e-3


@dataclass(frozen=True)
class EquationDraws:
    """One equation as it was estimated, in the panel's units.

    Attributes:
        slopes: (draw, lag, series). Lag 0 is zero under the factor covariance.
        sigma: the mean standard deviation of its error.
        fitted: (period,), its posterior mean fit, less the series' mean.
    """

    slopes: np.ndarray
    sigma: float
    fitted: np.ndarray


@dataclass(frozen=True)
class Reference:
    """Two exact chains, their largest R-hat and least effective draws, and each one's sweeps."""

    chains: list[EquationDraws]
    rhat: float
    ess: float
    sweeps: int


def fitted_equations(
    fit: FittedModel, equations: list[int], draws: int, seed: int
) -> list[EquationDraws]:
    """Up to `draws` draws of each of a fit's `equations`."""
    assembler, count = Assembler(fit), min(draws, fit.draws)
    slopes = np.zeros((count, len(equations), fit.layout.size), np.float32)
    constants, variances, done = np.empty(slopes.shape[:2]), np.empty(slopes.shape[:2]), 0
    for chunk in assembler.chunks(np.arange(count) * fit.draws // count, seed, 1):
        some, done = slice(done, done + len(chunk.picks)), done + len(chunk.picks)
        slopes[some, :, assembler.kept] = chunk.slopes[:, equations]
        constants[some], variances[some] = (
            chunk.intercept[:, equations],
            chunk.variance[:, equations],
        )
    fits = constants.mean(axis=0)[:, None] + slopes.mean(axis=0) @ fit.rows[:, fit.used]
    return [
        _in_units(fit.layout.by_lag(slopes[:, i]), variances[:, i], fits[i], fit.scale, equation)
        for i, equation in enumerate(equations)
    ]


def estimated_equations(panel: Panel, model: Mcmc) -> np.ndarray:
    """The columns that are not tied to other series."""
    return np.flatnonzero(Exact.design_of(model, panel).estimated)


def exact_equation(
    panel: Panel, model: Mcmc, equation: int, most_sweeps: int, seed: int
) -> Reference:
    """Two chains of `model.burn` + `model.draws` sweeps, lengthened until they have mixed.

    They stop at about `most_sweeps` in any case. The equation must be an estimated one, and
    the model not the hierarchical one, whose equations depend on each other.
    """
    with single_threaded_blas():
        design = Exact.design_of(model, panel)
        countries = design.countries(model.important)
        country = next(each for each in countries if equation in each.free)
        method = Exact(model, design, countries, 1)
        block = method.foreign_block(country)
        regression = method.regression(block, country.free.tolist().index(equation))
        run = _tall_chains if method.is_tall(block) else _wide_chains
        for sweeps, chains in run(method, country, regression, stream(seed, equation)):
            watched = [np.vstack([beta, np.log(noise)]) for beta, noise in chains]
            rhat = _rhat(np.array(watched))
            if rhat < REFERENCE_RHAT or sweeps >= most_sweeps:
                break
        ess = np.fmin.reduce(sum(ess_and_rhat(each)[0] for each in watched))
        alone = replace(country, free=np.array([equation]))
        blocks = [_collected(method, alone, block.loadings, regression, *each) for each in chains]
        return Reference([_spread(method, each) for each in blocks], rhat, float(ess), sweeps)


Chains = Iterator[tuple[int, list[tuple[np.ndarray, np.ndarray]]]]


def _tall_chains(
    method: Exact, _: Country, regression: Regression, rng: np.random.Generator
) -> Chains:
    """Ever longer pairs of chains. They are so quick that each pair starts afresh."""
    task = [method.moments(regression)] * 2, [regression.groups] * 2, method.design.periods
    burn, draws = method.model.burn, method.model.draws
    while True:
        yield burn + draws, sample_together(*task, burn, draws, rng)
        burn, draws = 2 * burn, 2 * draws


def _wide_chains(
    method: Exact, country: Country, regression: Regression, rng: np.random.Generator
) -> Chains:
    """One pair of chains, run on and on."""
    chains = [method.wide_chain(country, regression) for _ in range(2)]
    chains[1].tighten(_TIGHTER)
    burn, draws, done = method.model.burn, method.model.draws, 0
    thinning = min(_THINNING, max(draws // 100, 1))
    kept: list[list[tuple[np.ndarray, np.ndarray]]] = [[], []]
    for chain in chains:
        chain.run(burn, rng)
    while True:
        for chain, pieces in zip(chains, kept, strict=True):
            beta, noise = chain.run(draws - done, rng)
            pieces.append((beta[:, ::thinning].copy(), noise[::thinning]))
        joined = [[np.hstack(part) for part in zip(*pieces, strict=True)] for pieces in kept]
        yield burn + draws, [(beta, noise) for beta, noise in joined]
        done, draws = draws, int(_GROWTH * draws) + 1


def _rhat(chains: np.ndarray) -> float:
    """The largest R-hat over the halves of chains (chain, quantity, draw)."""
    half = chains.shape[2] // 2
    halves = np.concatenate([chains[..., :half], chains[..., -half:]])
    within = halves.var(axis=2, ddof=1).mean(axis=0)
    between = halves.mean(axis=2).var(axis=0, ddof=1)
    return float(np.sqrt((half - 1) / half + np.max(between[within > 0] / within[within > 0])))


def _collected(
    method: Exact,
    country: Country,
    loadings: np.ndarray,
    regression: Regression,
    beta: np.ndarray,
    noise: np.ndarray,
) -> Block:
    method.kept = min(len(noise), MOST_DRAWS)
    collector = Collector(method, country, method.columns(country), loadings)
    collector.add(method.chain(regression, beta, noise))
    return collector.block


def _spread(method: Exact, block: Block) -> EquationDraws:
    design, slots = method.design, block.coefficients[0].T
    slopes = np.zeros((len(slots), method.layout.size), np.float32)
    block.spread(slots, slopes)
    method.layout.leave_basis(slopes)
    fitted = slots[:, 0].mean() + slopes.mean(axis=0) @ design.rows
    by_lag = method.layout.by_lag(slopes)
    return _in_units(by_lag, block.variance[0], fitted, design.scale, block.equations[0])


def _in_units(
    slopes: np.ndarray, variance: np.ndarray, fitted: np.ndarray, scale: np.ndarray, equation: int
) -> EquationDraws:
    own = scale[equation]
    slopes = slopes * (own / scale).astype(np.float32)
    return EquationDraws(slopes, float(np.sqrt(variance).mean() * own), fitted * own)
