"""Period weights must not turn skewed shocks into a drift, nor a break into skew."""

import numpy as np
import pytest

import pvar

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
COUNTRIES = 24


def forecast(make_panel, values, horizon):
    """(series,): the mean forecast of one variable in every country."""
    model = pvar.estimator("irga_robust", burn=50, draws=100)
    posterior = model.fit(make_panel(values, (1,) * COUNTRIES))
    return posterior.forecast(horizon, paths=1000).paths.values[:, -1].mean(axis=0)


@pytest.mark.parametrize("sign", [1, -1])
def test_crashes_count_in_a_drift(make_panel, sign):
    rng, shape, horizon = np.random.default_rng(0), (300, COUNTRIES), 24
    crashes = (rng.random(shape) < 0.08) * rng.exponential(3, shape)
    shocks = sign * (rng.normal(size=shape) - crashes + 0.08 * 3)
    levels = np.cumsum(1 + shocks, axis=0)
    drift = (forecast(make_panel, levels, horizon) - levels[-1]).mean() / horizon
    # The median shock, which a weighted fit comes near, lies 0.15 from the mean.
    assert abs(drift - 1) < 3 * shocks.std() / np.sqrt(shocks.size)


def test_an_era_of_high_and_volatile_inflation_does_not_return(make_panel):
    rng, rates = np.random.default_rng(0), np.zeros((200, COUNTRIES))
    for period in range(1, len(rates)):
        mean, size = (6, 5) if period < 60 else (0, 1)
        rates[period] = 0.5 * rates[period - 1] + rng.normal(mean, size, COUNTRIES)
    # The calm mean is 0 and the whole sample's is 3.6. A rate's deviation is 1.15 when calm.
    assert abs(forecast(make_panel, rates, 12).mean()) < 3 * 1.15 / np.sqrt(COUNTRIES)
