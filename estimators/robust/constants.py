"""Every constant of the hierarchical model: the priors' parameters, and numerical settings.

A series is measured in deviations of its own one-step errors, and a regressor in its own
deviations. So a coefficient of 0.1 moves a series by a tenth of a shock.
"""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Priors:
    """The parameters of the priors, with the symbols of docs/method.md.

    Attributes:
        constant: the deviation of a variable's mean constant, and of its seasons and trend.
        own, other: the scales of the half-Cauchy global scales λ, for a series' own past and for
            all other regressors.
        home_levels: λ for the levels of the country's other series, times their number. It is not
            learnt: such effects are small each period and hard to tell apart, but they add up.
        unlike: κ. Countries differ in another series' effect by about this share of it.
        spread: the scale of the global scales of what else sets them apart.
        trend_decays, season_decays, base_decay: of the memory of a series' changes, per year.
        ordinary, recent: how far an extreme change enters that memory; see `MemoryTerms`.
        link_slots: the most sparse links that an equation can have.
        link_weight: the prior on the share of slots in use is worth this many slots.
        link_size: the deviation of a sparse link.
        leader_chance, leader_size: that a variable has a leader, and the deviation of its effect.
        world_factors: the most factors that all series load on.
        loading_mean: the deviation of a variable's mean loading.
        loading_spread: the shape and scale of the inverse gamma variance of loadings around it.
        degrees: the equally likely degrees of freedom of the shocks.
        log_variance: the mean and deviation of an own shock's mean log variance.
        persistence: the mean and deviation of the logit of ρ, the log variance's yearly root.
        swing: the mean and deviation of the log of the log variance's long-run deviation.
        noise_floor: shocks count as at least this share of the series' median squared surprise,
            so that a rate which stands still for years does not seem to be known exactly.
    """

    constant: float = 10.0
    own: float = 0.2
    other: float = 0.02
    home_levels: float = 0.6
    unlike: float = 0.5
    spread: float = 0.02
    trend_decays: tuple[float, ...] = (0.02, 0.4)
    season_decays: tuple[float, ...] = (0.0, 0.8)
    base_decay: float = 0.8
    ordinary: float = 3.0
    recent: float = 0.05
    link_slots: int = 2
    link_weight: float = 20.0
    link_size: float = 0.4
    leader_chance: float = 0.5
    leader_size: float = 0.15
    world_factors: int = 10
    loading_mean: float = 0.3
    loading_spread: tuple[float, float] = (1.0, 0.01)
    degrees: tuple[float, ...] = (3.0, 4.0, 6.0, 10.0, 20.0, 50.0)
    log_variance: tuple[float, float] = (-0.5, 2.0)
    persistence: tuple[float, float] = (0.5, 1.0)
    swing: tuple[float, float] = (-0.7, 1.0)
    noise_floor: float = 0.02


PRIORS = Priors()

# In a variance that sets a unit of measurement, the largest squares are cut back to this quantile.
WINSORISED = 0.95
# The series are rounded to this many decimals of a shock.
DECIMALS = 7
# An equation's coefficients are drawn in blocks of at most this many.
BLOCK = 128
# At the start, so many world factors are fitted before those of the variables and countries.
FIRST_FACTORS = 2
# Sweeps between draws of the leaders and of the volatility, which changes every cross product.
DEAR_EVERY, LARGE_DEAR_EVERY = 2, 4
# Draws of the volatility of the series' own autoregressions, from which the chain starts.
FIRST_VOLATILITIES = 8
# The factors start from errors that are cut back to this many deviations.
START_CLIP = 4.0
# Steps of the Metropolis moves of the volatility's persistence and swing, for one shock.
METROPOLIS_STEP = 0.7
# VAMP hands this many foreign regressors of each equation to the sampler.
SHORTLIST = 16
VAMP_STEPS, VAMP_DAMPING, VAMP_TOLERANCE = 60, 0.5, 0.02
# A sweep of a large panel is dear, so beyond these many, only one in LARGE_THINNING is made.
LARGE_BURN, LARGE_DRAWS, LARGE_THINNING = 150, 250, 4
# Draws of the global and local scales in each sweep.
SCALE_ROUNDS = 3
