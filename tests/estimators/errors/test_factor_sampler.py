"""The factor sampler keeps the joint distribution of parameters and data.

This is Geweke's (2004) test with independent replications: parameters from the prior, and errors
from the model, are a draw from the posterior. A correct step leaves them one.
"""

import numpy as np
import pytest
from scipy import stats

from pvar.estimators.errors import factor_sampler as model
from pvar.estimators.errors.factor_sampler import FactorSampler, Slots
from pvar.estimators.kernels.loadings import (
    LOADING_DEGREES,
    MEAN_SCALE,
    SPREAD_DEGREES,
    USUAL_SPREAD,
)

SERIES, PERIODS, REPLICATIONS = 6, 5, 500
# Three countries of two variables. The slots: two world factors, the variable's, the country's.
COUNTRY, VARIABLE = np.divmod(np.arange(SERIES), 2)
INDEX = np.column_stack([0 * COUNTRY, 0 * COUNTRY + 1, 2 + VARIABLE, 4 + COUNTRY])
SLOTS = Slots(INDEX, np.ones(INDEX.shape, bool), VARIABLE, shared=3)


def draw_from_the_prior(chain, rng):
    """Set the chain's whole state, and its errors."""
    s, slots = chain.loadings, INDEX.shape[1]
    s.usual_spread[:] = rng.exponential(USUAL_SPREAD, slots)
    s.spread[:] = SPREAD_DEGREES * s.usual_spread / rng.chisquare(SPREAD_DEGREES, (2, slots))
    s.mean_variance[:] = MEAN_SCALE / rng.chisquare(1, slots)
    s.mean[:] = rng.normal(0, np.sqrt(s.mean_variance), (2, slots))
    s.local[:] = LOADING_DEGREES / rng.chisquare(LOADING_DEGREES, INDEX.shape)
    s.values[:] = rng.normal(s.mean[VARIABLE], np.sqrt(s.spread[VARIABLE] * s.local))
    chain.own = 2 * model.OWN_SCALE / rng.chisquare(2, SERIES)
    degrees = rng.choice(model.PERIOD_DEGREES)
    chain.period_weights = rng.chisquare(degrees, PERIODS) / degrees
    chain.factors = rng.normal(size=(INDEX.max() + 1, PERIODS))
    own = rng.normal(0, np.sqrt(chain.own)[:, None], (SERIES, PERIODS))
    chain.errors = (common_part(chain) + own) / np.sqrt(chain.period_weights)
    chain.squares = chain.errors**2


def common_part(chain):
    return np.einsum("sk,skt->st", chain.loadings.values, chain.factors[INDEX])


def statistics(chain):
    """Means with light tails, of every part of the state and of how the parts fit together."""
    s = chain.loadings
    gaps = (s.values - s.mean[VARIABLE]) ** 2 / (s.spread[VARIABLE] * s.local)
    left = (chain.errors * np.sqrt(chain.period_weights) - common_part(chain)) ** 2
    by_slot = [s.values**2, s.mean**2, s.spread, s.local]
    by_slot += [s.usual_spread[None], s.mean_variance[None]]
    return np.hstack(
        [
            *(np.log(part).mean(axis=0) for part in by_slot),
            gaps.mean(axis=0),
            (s.mean**2 / s.mean_variance).mean(axis=0),
            (chain.factors**2).mean(axis=1),
            ((chain.factors[1:] @ chain.factors[0]) ** 2).mean(),
            (left / chain.own[:, None]).mean(),
            np.log(chain.own).mean(),
            np.log(chain.period_weights).mean(),
        ]
    )


@pytest.fixture
def largest_drift(monkeypatch):
    """The largest t statistic among the changes that `step` makes to the `statistics`."""
    # The floor under the spreads is a safeguard, and no part of the model.
    monkeypatch.setattr(model, "LEAST_SPREAD", 0)

    def measure(step):
        rng, changes = np.random.default_rng(0), []
        chain = FactorSampler(np.ones((SERIES, PERIODS)), SLOTS, np.ones((7, PERIODS)), rng)
        for _ in range(REPLICATIONS):
            draw_from_the_prior(chain, rng)
            before = statistics(chain)
            step(chain)
            changes.append(statistics(chain) - before)
        return np.abs(np.mean(changes, axis=0) / (stats.sem(changes) + 1e-12)).max()

    return measure


def test_sweeps_keep_the_joint_distribution(largest_drift):
    assert largest_drift(lambda chain: [chain.sweep() for _ in range(3)]) < 4


def test_the_shear_keeps_it_by_itself(largest_drift):
    def shear(chain):
        fitted, factors = common_part(chain), chain.factors.copy()
        for slot in (0, 1, 0):
            chain.shear(slot)
        assert np.allclose(common_part(chain), fitted) and not np.allclose(chain.factors, factors)

    assert largest_drift(shear) < 4


def test_a_shear_under_another_prior_is_caught(largest_drift):
    def shear(chain):
        chain.loadings.spread[:] *= 4
        chain.shear(0)
        chain.loadings.spread[:] /= 4

    assert largest_drift(shear) > 5


def test_a_sweep_under_another_prior_is_caught(largest_drift, monkeypatch):
    def sweep(chain):
        with monkeypatch.context() as patch:
            patch.setattr(model, "OWN_SCALE", 1.5 * model.OWN_SCALE)
            chain.sweep()

    assert largest_drift(sweep) > 5
