import numpy as np
import pytest
from scipy.linalg import solve_discrete_lyapunov

from pvar import InputError
from pvar.dgp.simulate.economy import DESIGNS, Economy, with_hidden_cycle


def foreign_lags(truth):
    country = truth.panel.frame.columns.get_level_values("country").to_numpy()
    return truth.process.reduced() * (country[:, None] != country)


@pytest.mark.parametrize("design", DESIGNS)
def test_the_panel_follows_the_process_that_it_carries(design):
    truth = Economy(design=design, countries=3, periods=4000).simulate(1)
    process, y = truth.process, truth.panel.frame.to_numpy()
    lags = len(process.transition)
    errors = y[lags:] - process.drift
    for lag, gamma in enumerate(process.transition, start=1):
        errors -= y[lags - lag : -lag] @ gamma.T
    white = np.linalg.solve(np.linalg.cholesky(process.covariance()), errors.T)
    margin = 5 / np.sqrt(len(errors))
    assert np.abs(white.mean(axis=1)).max() < margin
    assert np.abs(np.cov(white) - np.eye(12)).max() < margin * np.sqrt(2)


@pytest.mark.parametrize("design", DESIGNS)
@pytest.mark.parametrize(("countries", "variables"), [(2, 1), (5, 3), (4, 7)])
def test_every_size_has_lagged_links_abroad_only_where_the_design_does(
    design, countries, variables
):
    truth = Economy(design=design, countries=countries, variables=variables, periods=20).simulate()
    assert foreign_lags(truth).any() == (design not in ("none", "hump"))
    np.testing.assert_allclose(truth.weights.sum(axis=1), 1)
    assert list(truth.weights.index) == list(truth.panel.countries)


def test_links_take_the_routes_that_the_simulation_names():
    trade = Economy(countries=5).simulate(2)
    output = foreign_lags(trade)[0, ::4, ::4]
    np.testing.assert_allclose(output / output.sum(axis=1, keepdims=True), trade.weights)
    dominant = Economy(design="dominant", countries=5).simulate(2)
    senders = dominant.panel.frame.columns[foreign_lags(dominant).any(axis=(0, 1))]
    assert tuple(senders.unique("country")) == dominant.important


def test_cointegrated_countries_share_one_trend_in_output_and_one_in_rates():
    process = Economy(design="cointegrated", countries=5).simulate().process
    long_run = np.eye(20) - process.reduced().sum(axis=0)
    assert np.linalg.matrix_rank(long_run) == 2 * (5 - 1)


def test_the_long_var_has_the_autocovariances_of_the_hidden_cycle():
    rng = np.random.default_rng(0)
    lags, loading = 0.2 * rng.standard_normal((2, 3, 3)), np.array([0.3, -0.2, 0.1])
    omega = np.eye(3) + 0.3

    def moments(top, impact, extra=None):
        companion = np.eye(len(impact), k=-3)
        companion[:3] = top
        if extra is not None:
            companion[-1] = extra
        variance = solve_discrete_lyapunov(companion, impact @ impact.T)
        return [(np.linalg.matrix_power(companion, h) @ variance)[:3, :3] for h in range(6)]

    # The state is y[t], y[t-1] and f[t].
    impact = np.zeros((7, 4))
    impact[:3, :3], impact[:3, 3], impact[6, 3] = np.linalg.cholesky(omega), loading, 1
    exact = moments(np.c_[np.hstack(lags), 0.9 * loading], impact, 0.9 * np.eye(7)[6])
    long, sigma = with_hidden_cycle(lags, omega, loading, 0.9)
    impact = np.eye(3 * len(long), 3) @ np.linalg.cholesky(sigma)
    np.testing.assert_allclose(moments(np.hstack(long), impact), exact, atol=2e-3)


def test_an_unknown_design_is_refused_with_the_nearest():
    with pytest.raises(InputError, match="Did you mean 'factor'"):
        Economy(design="factors")
