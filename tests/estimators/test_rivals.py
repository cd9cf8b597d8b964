"""The single-country, factor and global VARs, on processes of their own kind."""

import numpy as np
import pandas as pd
import pytest

import pvar

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
QUICK = {"lags": 1, "burn": 100, "draws": 200}


def test_bvar_has_no_links_and_agrees_with_least_squares_at_home(make_panel, run_var):
    values = run_var(0.5 * np.eye(4) + 0.3 * np.eye(4, k=-1), np.tri(4), 3000)
    posterior = pvar.estimator("bvar", **QUICK).fit(make_panel(values, [2, 2]))
    found = posterior.coefficients().values
    assert not found[2:, :, :2].any() and not posterior.covariance().to_numpy()[2:, :2].any()
    alone = pvar.estimator("ols", lags=1).fit(make_panel(values[:, 2:], [2])).coefficients()
    np.testing.assert_allclose(found[2:, :, 2:], alone, atol=0.03)


def test_favar_is_a_regression_on_foreign_principal_components(make_panel, run_var):
    transition = 0.3 * np.eye(7)
    transition[0, 1:] = 0.1
    values = run_var(transition, np.linalg.cholesky(np.eye(7) + 1), 3000)
    found = pvar.estimator("favar", factors=1, **QUICK).fit(make_panel(values, [1] * 7))
    abroad = values[:, 1:]
    loading = np.linalg.eigh(np.corrcoef(abroad.T))[1][:, -1] / abroad.std(axis=0)
    x = np.column_stack([values[:-1, 0], abroad[:-1] @ loading, np.ones(2999)])
    own, factor, _ = np.linalg.lstsq(x, values[1:, 0])[0]
    np.testing.assert_allclose(found.coefficients()[0, 1], [own, *factor * loading], atol=0.01)


def test_gvar_recovers_a_simulated_gvar(make_panel, run_var):
    rng, countries = np.random.default_rng(0), 30
    trade = rng.uniform(0.2, 2, (countries, countries)) * (1 - np.eye(countries))
    # The last country lacks the second variable, so its weight must be shared out.
    averaging = np.kron(trade, np.eye(2))[:-1, :-1]
    averaging /= averaging.sum(axis=1, keepdims=True)
    current, lagged = 0.3 * averaging, 0.4 * np.eye(59) + 0.2 * averaging
    solved = np.linalg.inv(np.eye(59) - current)
    panel = make_panel(run_var(solved @ lagged, solved, 3000), [2] * 29 + [1])
    weights = pd.DataFrame(trade, panel.countries, panel.countries).iloc[::-1, ::-1]
    posterior = pvar.estimator("gvar", weights=weights, **QUICK).fit(panel)

    found, partners = posterior.coefficients().values, averaging > 0
    shares = found[:, 0] * partners / (found[:, 0] * partners).sum(axis=1, keepdims=True)
    np.testing.assert_allclose(shares, averaging, atol=1e-5)
    assert np.diag(found[:, 1]).mean() == pytest.approx(0.4, abs=0.02)
    # A GVAR treats the averages as exogenous. With 29 partners they are only nearly so, which
    # biases the current coefficient upwards. Least squares on the same regression shares the bias.
    values = panel.frame.to_numpy()
    stars = values @ averaging.T
    direct = [
        np.linalg.lstsq(
            np.column_stack([stars[1:, i], stars[:-1, i], values[:-1, i]]), values[1:, i]
        )[0]
        for i in range(59)
    ]
    total = (found * partners[:, None]).sum(axis=2).mean(axis=0)
    np.testing.assert_allclose(total, np.mean(direct, axis=0)[:2], atol=0.03)
    assert total.sum() == pytest.approx(0.5, abs=0.1)
