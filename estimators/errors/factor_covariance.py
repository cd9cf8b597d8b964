"""The factor covariance of a fit's residuals: its factors, its chain, and the sample's say."""

import numpy as np
import pandas as pd

from pvar.estimators.design.design import Design
from pvar.estimators.errors.factor_sampler import FactorSampler, Slots
from pvar.estimators.posterior.factors import FactorDraws

MOST_WORLD_FACTORS = 16
# A country with this many series gets a first factor, and with this many a second.
COUNTRY_FACTORS_FROM = (2, 6)
VARIABLE_FACTOR_FROM = 3
# A variable with this many series may get further factors, up to this many in all.
CLUSTERS_FROM, MOST_VARIABLE_FACTORS = 8, 3
MOST_BURN, LEAST_BURN, MOST_DRAWS = 150, 30, 250
# With this many periods for each series, the sample covariance starts to count in any case.
LONG_SAMPLE = 20
# Misfit of up to this share of sampling noise is what estimated residuals show anyway.
_USUAL_MISFIT = 0.03
_MISFIT_CHECKS = 5
# Every variable is tested for clusters, so theirs must stand well clear of chance.
_CLUSTER_MARGIN, _LINKED_MARGIN = 1.3, 1.05


def fit_factors(
    design: Design, residuals: np.ndarray, burn: int, draws: int, rng: np.random.Generator
) -> FactorDraws:
    """Sample the correlations of residuals (series, T). Only estimated series' rows are read."""
    # Sorting by name keeps the file's order out of the random numbers too.
    series = np.array(sorted(np.flatnonzero(design.estimated), key=design.labels.__getitem__))
    errors = residuals[series] / np.sqrt(np.mean(residuals[series] ** 2, 1, keepdims=True) + 1e-30)
    country = design.country_of[series].copy()
    for row, column in enumerate(series):
        if len(set(design.country_of[design.ties == column])) > 1:
            country[row] = -1 - row  # a series that several countries share is no one's own
    slots, start = _structure(errors, pd.factorize(design.variable_of[series])[0], country, rng)
    precision = np.float32 if len(series) > 100 else np.float64
    sampler = FactorSampler(errors.astype(precision), slots, start, rng)
    for _ in range(int(np.clip(burn, LEAST_BURN, MOST_BURN))):
        sampler.sweep()

    kept, misfits = min(draws, MOST_DRAWS), []
    loadings = np.zeros((kept, design.count, slots.index.shape[1]), np.float32)
    own = np.zeros((kept, design.count), np.float32)
    for draw in range(kept):
        sampler.sweep()
        loadings[draw, series], own[draw, series] = _resampled(sampler, rng)
        if draw % -(-kept // _MISFIT_CHECKS) == 0:
            misfits.append(misfit(errors, sampler.precision_times_errors()))
    variance = np.mean(own + np.einsum("dsk,dsk->ds", loadings, loadings), axis=0)
    variance[variance == 0] = 1
    index = np.zeros(loadings.shape[1:], int)
    index[series] = slots.index
    standardised = np.zeros(residuals.shape, np.float32)
    standardised[series] = errors
    trust = _trust(float(np.mean(misfits)), len(series), residuals.shape[1], design.layout.terms)
    return FactorDraws(
        index, loadings / np.sqrt(variance)[:, None], own / variance, standardised, trust
    )


def misfit(errors: np.ndarray, precision_times_errors: np.ndarray) -> float:
    """How far Σ is from the errors' true covariance, as a share of the sample's own noise.

    Whitened errors of different periods are orthogonal on average if Σ is right. The mean squared
    cosine between them, times n, is 1 + δ, where δ is the variance of the eigenvalues of Σ⁻¹ times
    the truth. The sample covariance's δ is n / T.
    """
    (count, periods), solved = errors.shape, precision_times_errors
    solved = solved / np.maximum(np.einsum("st,st->t", errors, solved), 1e-12)
    products = solved @ errors.T if periods > count else errors.T @ solved
    cosines = (np.sum(products * products.T) - periods) / (periods * (periods - 1))
    return float((count * cosines - 1) * periods / count)


def _trust(found: float, count: int, periods: int, terms: int) -> float:
    """The sample covariance's weight, as under an inverse Wishart around the factor model."""
    excess = max(found - _USUAL_MISFIT - (1 + terms) / periods - 4 / count, 0)
    return max(excess / (1 + excess), 1 - LONG_SAMPLE * count / periods)


def _resampled(sampler: FactorSampler, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A draw's loadings and own variances, with each factor's variance from a Bayesian bootstrap.

    The chain moves a factor's size slowly, and takes it for Gaussian. The bootstrap gives that
    size the uncertainty that its own tails and volatility imply.
    """
    shares = rng.standard_exponential(len(sampler.period_weights))
    shares /= shares.sum() * sampler.period_weights
    sizes = np.sqrt(sampler.factors**2 @ shares)
    return sampler.loadings.values * sizes[sampler.slots.index], sampler.own * shares.sum()


def _structure(
    errors: np.ndarray, variable: np.ndarray, country: np.ndarray, rng: np.random.Generator
) -> tuple[Slots, np.ndarray]:
    """The slots, and factors (factor, T) to start from: principal components, group by group."""
    (count, periods), left = errors.shape, errors.copy()
    factors, index = list[np.ndarray](), list[np.ndarray]()

    def add_slot(kinds: np.ndarray, least: int) -> None:
        """Give a factor to each kind with `least` series or more, but not all of them."""
        index.append(np.full(count, -1))
        for kind in pd.unique(kinds):
            members = np.flatnonzero(kinds == kind)
            if len(members) >= least and (least == 1 or len(members) < count):
                index[-1][members] = len(factors)
                factors.append(_leading_component(left[members]))
                left[members] -= np.outer(left[members] @ factors[-1], factors[-1]) / periods

    # One world factor goes first, or the variables' factors would all start as copies of it.
    add_slot(np.zeros(count), 1)
    # Where nothing joins the countries, spare factors would only pick up chance correlations.
    linked = components_beyond_chance(errors, country, rng, _LINKED_MARGIN) > 0
    add_slot(variable if linked else _clustered(left, variable, country, rng), VARIABLE_FACTOR_FROM)
    most = min(MOST_WORLD_FACTORS, count // 2, periods // 4)
    for _ in range(min(components_beyond_chance(left, country, rng) + 1, most - 1) * linked):
        add_slot(np.zeros(count), 1)
    # Clusters within a variable, such as the euro area's bond yields, take further factors.
    for _ in range(MOST_VARIABLE_FACTORS - 1):
        add_slot(_clustered(left, variable, country, rng), CLUSTERS_FROM)
    shared = len(index)
    for least in COUNTRY_FACTORS_FROM:
        add_slot(country, least)
    slots = np.column_stack([each for each in index if (each >= 0).any()])
    shared = sum(bool((each >= 0).any()) for each in index[:shared])
    # Variables too rare to learn a prior of their own share one.
    pools = np.where(np.bincount(variable)[variable] >= VARIABLE_FACTOR_FROM, variable, -1)
    group = pd.factorize(pools)[0]
    return Slots(np.maximum(slots, 0), slots >= 0, group, shared), np.array(factors)


def _clustered(
    errors: np.ndarray, variable: np.ndarray, country: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """(series,): the variable where its errors still share a component; else a kind of its own."""
    kinds = -1 - np.arange(len(variable))
    for kind in np.flatnonzero(np.bincount(variable) >= CLUSTERS_FROM):
        members = variable == kind
        if components_beyond_chance(errors[members], country[members], rng, _CLUSTER_MARGIN):
            kinds[members] = kind
    return kinds


def components_beyond_chance(
    errors: np.ndarray, country: np.ndarray, rng: np.random.Generator, margin: float = 1.0
) -> int:
    """How many principal components of errors (series, T) join countries.

    They must pass `margin` times the largest that is left when each country's periods are shuffled.
    """
    typical = errors / np.sqrt(np.mean(errors**2, axis=1, keepdims=True) + 1e-3)
    typical /= np.sqrt(np.mean(typical**2, axis=0) + 0.5)
    shuffled, kinds = typical.copy(), pd.unique(country)
    for kind in kinds if len(kinds) > 1 else ():
        shuffled[country == kind] = rng.permutation(typical[country == kind], axis=1)
    if len(kinds) == 1:
        shuffled = rng.permuted(typical, axis=1)
    values, chance = (np.linalg.svd(rows, compute_uv=False) for rows in (typical, shuffled))
    return int((values > margin * chance[0]).sum())


def _leading_component(rows: np.ndarray) -> np.ndarray:
    """(T,), with unit variance, and with the sign that most rows share."""
    component = rows[np.abs(rows @ rows.sum(axis=0)).argmax()] + 1e-9
    for _ in range(20):
        component = (rows @ component) @ rows + 1e-12
        component /= np.sqrt(np.mean(component**2))
    return component if (rows @ component).sum() >= 0 else -component
