"""The Gibbs sampler of one slower variable's regressions, pooled across countries.

For country c, with Y and X summed over the faster periods as the variable is published:

    Y = Xβ + σ R(ρ)^½ η,    β[c, k] ~ N(μ[k], (λ[k]/3)²),    μ[k] ~ N(0, λ[k]²).

R(ρ) is the covariance of those sums of an AR(1), as in Chow and Lin (1971), and η is Student-t.
λ has a horseshoe prior, with a global scale for each family of regressors. ρ and the degrees of
freedom lie on grids, and the countries' ρ share a Dirichlet prior.

A large move in the indicators is a less exact guide than a small one: each row's Xβ is off by a
random factor, so η has the squared scale 1 + κs², with s the standardised Xβ of a pilot chain. The
draws of β that are returned include such a factor, which widens the bands in a crisis.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular, toeplitz
from scipy.special import gammaln, stdtrit

PERSISTENCE = np.array([-0.8, -0.5, -0.25, 0, 0.25, 0.5, 0.65, 0.8, 0.9, 0.96])
DEGREES = np.array([3.0, 4, 6, 10, 30, 100])
LOOSENESS = np.array([0, 0.25, 0.7, 2])
PILOT, BURN, DRAWS = 60, 100, 200
# The variance of the countries' coefficients, as a share of that of their mean.
_SPREAD = 1 / 9
# Constants and seasons, in the outcome's variances.
_LOOSE = 100.0
_NORMAL_90 = 1.2815516


class Chain(NamedTuple):
    """β (draw, country, regressor), and (draw, country): ρ and the deviation of a faster shock."""

    slopes: np.ndarray
    persistence: np.ndarray
    deviation: np.ndarray


def sum_covariance(weights: np.ndarray, periods: int, count: int, persistence: float) -> np.ndarray:
    """(count, count): of weighted sums, `periods` apart, of an AR(1) with unit shocks."""
    overlaps = np.correlate(weights, weights, "full")
    lags = periods * np.arange(count)[:, None] + np.arange(1 - len(weights), len(weights))
    return np.asarray(toeplitz(persistence ** np.abs(lags) @ overlaps / (1 - persistence**2)))


def sample(
    outcomes: np.ndarray,
    regressors: np.ndarray,
    families: np.ndarray,
    weights: np.ndarray,
    periods: int,
    rng: np.random.Generator,
) -> Chain:
    """Draw from the posterior.

    Args:
        outcomes: (country, row), of about unit variance; NaN where unknown.
        regressors: (country, row, regressor), likewise; zero for a country that lacks one.
        families: (regressor,), from 0; −1 for one that is neither shrunk nor pooled.
        weights, periods: how a row sums the faster periods, and how many lie between rows.
    """
    table, known, log_roots = _whitened(outcomes, regressors, weights, periods)
    countries, width = np.arange(len(outcomes)), len(families)
    pooled, counts = families >= 0, known.sum(axis=1)
    prior = _Horseshoe(families[pooled])
    present = regressors[..., pooled].any(axis=1)
    place, degrees = np.full(len(countries), np.abs(PERSISTENCE).argmin()), DEGREES[2]
    variance, precisions = np.full(len(countries), 0.5 / (weights @ weights)), 1.0 * known
    chain = Chain(*(np.empty((DRAWS, len(countries), *more)) for more in ([width], [], [])))
    pilot, looseness, errors = (
        np.zeros((len(countries), width)),
        0.0,
        np.empty(chain.deviation.shape),
    )
    signals, units = np.zeros(table.shape[:3]), np.ones(table.shape[:2])
    for sweep in range(-BURN, DRAWS):
        rows = table[place, countries]
        moments = (rows.mT * (precisions / variance[:, None])[:, None]) @ rows
        slopes, means = _coefficients(moments, pooled, prior.variance, rng)
        gaps = (slopes[:, pooled] - means) * present
        prior.update(means**2 + (gaps**2).sum(axis=0) / _SPREAD, 1 + present.sum(axis=0), rng)

        if sweep < PILOT - BURN:
            pilot += slopes * pooled / PILOT
        elif sweep == PILOT - BURN:
            signals = (table[..., 1:] @ pilot[..., None])[..., 0] ** 2
            units = signals.sum(axis=2) / counts + 1e-12
            signals /= units[..., None]

        inflation = 1 + looseness * signals
        squares = (table[..., 0] - (table[..., 1:] @ slopes[..., None])[..., 0]) ** 2 / inflation
        # ρ moves with the variance of a sum held fixed, which is all that the data pin down.
        variances = variance * np.exp(2 * (log_roots[place, countries] - log_roots) / counts)
        shares = rng.dirichlet(np.bincount(place, minlength=len(PERSISTENCE)) + 0.5)
        fits = -(degrees + 1) / 2 * np.log1p(squares / (degrees * variances[..., None])).sum(axis=2)
        place = _choice(fits - np.log(inflation).sum(axis=2) / 2 + np.log(shares)[:, None], rng)
        raw, variance = (squares * inflation)[place, countries], variances[place, countries]
        degrees, looseness, variance = _tails(
            raw, signals[place, countries], variance, looseness, known, rng
        )
        inflation = 1 + looseness * signals[place, countries]
        sizes = (degrees + raw / (inflation * variance[:, None])) / 2
        precisions = (
            known * rng.standard_gamma((degrees + 1) / 2, sizes.shape) / (sizes * inflation)
        )
        variance = ((precisions * raw).sum(axis=1) + 1e-8) / rng.chisquare(counts)
        if sweep >= 0:
            # Forecasts have Gaussian shocks, with the Student-t's central 80% band.
            deviation = np.sqrt(variance) * stdtrit(degrees, 0.9) / _NORMAL_90
            for kept, drawn in zip(chain, (slopes, PERSISTENCE[place], deviation), strict=True):
                kept[sweep] = drawn
            errors[sweep] = (
                deviation * np.sqrt(looseness / units[place, countries]) * pilot.any(axis=1)
            )
    # In pairs of opposite signs, so that the factors leave the mean as it is.
    factors = np.repeat(rng.standard_normal((DRAWS // 2, len(countries))), 2, axis=0)
    factors[::2] *= -1
    chain.slopes[:] += (errors * factors)[..., None] * pilot
    return chain


def _whitened(
    outcomes: np.ndarray, regressors: np.ndarray, weights: np.ndarray, periods: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """R^−½ [Y, X] (ρ, country, row, column), where Y is known, and log |R|^½ (ρ, country)."""
    known, both = ~np.isnan(outcomes), np.dstack([outcomes, regressors])
    table = np.zeros((len(PERSISTENCE), *both.shape))
    log_roots = np.empty(table.shape[:2])
    for place, persistence in enumerate(PERSISTENCE):
        covariance = sum_covariance(weights, periods, known.shape[1], persistence)
        for country, rows in enumerate(known):
            root = np.linalg.cholesky(covariance[np.ix_(rows, rows)])
            table[place, country, rows] = solve_triangular(root, both[country, rows], lower=True)
            log_roots[place, country] = np.log(np.diag(root)).sum()
    return table, known, log_roots


def _coefficients(
    moments: np.ndarray, pooled: np.ndarray, variance: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """β and μ together, from each country's weighted moments of [Y, X]. μ comes first."""
    tightness = np.full(len(pooled), 1 / _LOOSE)
    tightness[pooled] = 1 / (_SPREAD * variance)
    inverse_root = np.linalg.inv(np.linalg.cholesky(moments[:, 1:, 1:] + np.diag(tightness)))
    data, prior = inverse_root @ moments[:, 1:, :1], (inverse_root * tightness)[..., pooled]
    stacked = prior.reshape(data.size, len(variance))
    precision = np.diag(1 / variance + len(moments) * tightness[pooled]) - stacked.T @ stacked
    noise = np.linalg.cholesky(precision) @ rng.standard_normal(len(variance))
    means = np.linalg.solve(precision, stacked.T @ data.ravel() + noise)
    centres = data + prior @ means[:, None]
    return (inverse_root.mT @ (centres + rng.standard_normal(data.shape)))[..., 0], means


def _tails(
    squares: np.ndarray,
    signals: np.ndarray,
    variance: np.ndarray,
    looseness: float,
    known: np.ndarray,
    rng: np.random.Generator,
) -> tuple[float, float, np.ndarray]:
    """The degrees of freedom, κ and σ², given squared errors and s², both (country, row).

    σ² moves with κ, so that the geometric mean of the errors' scales stays as it is.
    """
    logs = np.log1p(np.append(LOOSENESS, looseness)[:, None, None] * signals)
    typical = logs.sum(axis=2) / known.sum(axis=1)
    variances = variance * np.exp(typical[-1] - typical[:-1])
    scaled = (squares / (variances[..., None] * np.exp(logs[:-1])))[:, known]
    constant = gammaln((DEGREES + 1) / 2) - gammaln(DEGREES / 2) - np.log(DEGREES) / 2
    fits = (constant - (DEGREES + 1) / 2 * np.log1p(scaled[..., None] / DEGREES)).sum(axis=1)
    loose, heavy = divmod(int(_choice(fits.ravel(), rng)), len(DEGREES))
    return float(DEGREES[heavy]), float(LOOSENESS[loose]), variances[loose]


def _choice(log_weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A draw of a place along the first axis."""
    return np.asarray((log_weights + rng.gumbel(size=log_weights.shape)).argmax(axis=0))


class _Horseshoe:
    """λ² = local × global, each the square of a half-Cauchy (Makalic and Schmidt, 2016)."""

    def __init__(self, families: np.ndarray) -> None:
        self.families = np.unique(families, return_inverse=True)[1]
        self.local, self.shared = np.ones(len(families)), np.full(len(set(families)), 0.02)

    @property
    def variance(self) -> np.ndarray:
        return np.clip(self.local * self.shared[self.families], 1e-8, _LOOSE)

    def update(self, squares: np.ndarray, counts: np.ndarray, rng: np.random.Generator) -> None:
        """Given, for each λ, the sum of `counts` squares of N(0, λ²)."""

        def drawn(old: np.ndarray, sums: np.ndarray, terms: np.ndarray) -> np.ndarray:
            mixing = rng.standard_exponential(len(old)) / (1 + 1 / old)
            return np.asarray((mixing + sums / 2) / rng.standard_gamma((terms + 1) / 2))

        self.local = drawn(self.local, squares / self.shared[self.families], counts)
        sums, terms = (np.bincount(self.families, each) for each in (squares / self.local, counts))
        self.shared = drawn(self.shared, sums, terms)
