"""The GVAR, on processes whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import pvar
from pvar.estimators.rivals.gvar_feedback import Innovations, solve_feedback
from pvar.estimators.rivals.stability import largest_roots

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
NAMES = ["US", "DE", "JP", "FR"]
SHARES = np.array([[0, 2, 16, 2], [18, 0, 1, 1], [4, 14, 0, 2], [18, 1, 1, 0]]) / 20


def labelled(values, labels):
    columns = pd.MultiIndex.from_tuples([tuple(label.split(".")) for label in labels])
    dates = pd.period_range("2000-01", periods=len(values), freq="M")
    return pvar.Panel(pd.DataFrame(values, dates, columns))


def gvar(panel, **settings):
    return pvar.estimator("gvar", **{"lags": 1, "burn": 100, "draws": 100} | settings).fit(panel)


def said(posterior):
    return " ".join(posterior.notices)


@pytest.fixture(scope="module")
def four(run_var):
    values = run_var(np.kron(0.3 * np.eye(4) + 0.4 * SHARES, np.eye(2)), np.eye(8), 240)
    return labelled(values, [f"{country}.{name}" for country in NAMES for name in "yr"])


@pytest.mark.parametrize("covariance", ["triangular", "factor"])
def test_it_recovers_a_simulated_gvar(covariance, make_panel, run_var):
    trade = np.random.default_rng(0).uniform(0.2, 2, (8, 8)) ** 3 * (1 - np.eye(8))

    def averaging(slopes):
        # The last country lacks the second variable, so its weight must be shared out.
        blocks = [np.kron(trade, np.outer(a, b))[:-1, :-1] for a in np.eye(2) for b in np.eye(2)]
        shares = [each / np.maximum(each.sum(axis=1, keepdims=True), 1e-9) for each in blocks]
        return np.tensordot(np.ravel(slopes), shares, 1)

    current = averaging([[0.45, 0], [0.2, 0.3]])
    lagged = 0.4 * np.eye(15) + averaging([[-0.1, 0], [0, 0.15]])
    solved = np.linalg.inv(np.eye(15) - current)
    panel = make_panel(run_var(solved @ lagged, solved, 6000), [2] * 7 + [1])
    weights = pd.DataFrame(trade, panel.countries, panel.countries).iloc[::-1, ::-1]
    posterior = gvar(panel, weights=weights, covariance=covariance, burn=300)
    found = posterior.coefficients().values
    # In the triangular form, a country's own current values take up some of its shocks' echo.
    at_home = np.equal.outer(np.arange(15) // 2, np.arange(15) // 2)
    assert (np.abs(found[:, 0] - current) < np.where(at_home, 0.12, 0.07)).all()
    assert_allclose(found[:, 1], lagged, atol=0.07)
    # Least squares on the current averages would find about 0.75 in all.
    assert found[::2, 0, ::2].sum(axis=1).mean() == pytest.approx(0.45, abs=0.03)
    assert_allclose(posterior.covariance(), solved @ solved.T, atol=0.15)


def test_the_feedback_maximises_the_likelihood():
    shocks = np.random.default_rng(0).standard_normal((4, 2000))
    news = np.linalg.solve(np.eye(4) - np.array([[0.6], [0.2], [0.4], [0.5]]) * SHARES, shocks)

    def loss(slopes):
        rest = np.eye(4) - slopes[:, None] * SHARES
        return np.log(np.mean((rest @ news) ** 2, axis=1)).sum() / 2 - np.linalg.slogdet(rest)[1]

    best = minimize(loss, np.zeros(4)).x[:, None] * SHARES
    rows = np.arange(4)[:, None]
    found = solve_feedback([Innovations(i, news[i], SHARES[i], SHARES[i] @ news) for i in rows])
    assert_allclose(found.shocks, news - best @ news, atol=0.05)
    assert found.strength == pytest.approx(np.abs(np.linalg.eigvals(best)).max(), abs=0.005)


def test_a_global_variable_drives_every_country_and_needs_no_weights(run_var):
    transition = np.diag([0.5, 0.5, 0.5, 0.5, 0.9])
    transition[:4, 4] = 0.5
    labels = [f"{name}.y" for name in NAMES] + ["global.oil"]
    panel = labelled(run_var(transition, np.eye(5), 1500), labels)
    posterior = gvar(panel, weights=pd.DataFrame(SHARES, NAMES, NAMES))
    found = posterior.responses({"global.oil": 1}, 3).paths.sel(series="DE.y").median("draw")
    assert_allclose(found[0], [0, 0.5, 0.7, 0.755], atol=0.1)
    assert not posterior.coefficients().values[4, 0].any()
    for array in (SHARES, np.pad(SHARES, (0, 1))):
        assert_allclose(gvar(panel, weights=array).medians, posterior.medians, atol=1e-4)


def test_many_variables_of_one_country_each_are_not_global(run_var):
    labels = [f"{name}.{each}" for name in NAMES for each in ("y", *(name + k for k in "abcd"))]
    posterior = gvar(labelled(run_var(0.5 * np.eye(20), np.eye(20), 100), labels))
    assert "16 variables belong to one country each" in said(posterior)
    assert np.flatnonzero(posterior.medians[0, 1, 5:]).tolist() == [0, 5, 10]


def test_a_dominant_country_enters_on_its_own(run_var):
    transition = 0.4 * np.eye(4)
    transition[2, 0] = 0.5
    panel = labelled(run_var(transition, np.eye(4), 1500), [f"{name}.y" for name in NAMES])
    found = gvar(panel, dominant="USA").coefficients().values
    assert_allclose(found[:, 1], transition, atol=0.08)
    assert not found[0, 0].any() and found[0, 1].all()


def test_a_zero_row_follows_no_one(four):
    posterior = gvar(four, weights=SHARES * [[0], [1], [1], [1]])
    assert not posterior.coefficients().values[:2, :, 2:].any()
    assert "taken as dominant" in said(posterior)


def test_foreign_variables_are_chosen_by_variable(four):
    def abroad(**settings):
        return gvar(four, **settings).coefficients().values[0, :, 2:]

    assert (abroad(foreign="r") != 0).tolist() == [[False, True] * 3] * 2
    assert (abroad(current=["y"]) != 0).tolist() == [[True, False] * 3, [True] * 6]
    lagged = abroad(variable_weights={"r": SHARES})[1]
    assert_allclose(lagged[::2] / lagged[::2].sum(), 1 / 3, atol=1e-4)
    assert_allclose(lagged[1::2] / lagged[1::2].sum(), SHARES[0, 1:], atol=1e-4)


def test_averages_that_are_far_from_exogenous_enter_with_a_lag(make_panel, run_var):
    sigma = np.kron(np.ones((8, 8)), np.diag([0.05, 0.7])) + np.diag([0.95, 0.3] * 8)
    panel = make_panel(run_var(0.5 * np.eye(16), np.linalg.cholesky(sigma), 300), [2] * 8)
    posterior = gvar(panel)
    assert "averages of v1 enter only with a lag" in said(posterior)
    assert (posterior.medians[0, 0, 2:] != 0).tolist() == [True, False] * 7
    forced = gvar(panel, current=["v0", "v1"])
    assert forced.medians[1, 0, 3::2].all()
    assert np.sqrt(np.diag(forced.covariance())).mean() == pytest.approx(1, abs=0.15)


def test_one_weight_matrix_gives_one_fit_however_it_is_written(four):
    table = pd.DataFrame(SHARES, NAMES, NAMES)
    first, *others = (gvar(four, weights=each) for each in (table, table.T, 100 * table.T, SHARES))
    for other in others:
        assert_allclose(other.medians, first.medians, atol=1e-4)
    assert "columns of" in said(others[0])


def test_absent_years_do_not_tilt_the_weights(four):
    def japans_share(table):
        current = gvar(four, weights=table).coefficients().values[0, 0, 2::2]
        return current[1] / current.sum()

    years = range(2000, 2020)
    rows = [(name, year, 1.07**year) for name in NAMES for year in years]
    gdp = pd.DataFrame(rows, columns=["country", "year", "gdp"])
    assert japans_share(gdp.query("country != 'JP' or year > 2009")) == pytest.approx(1 / 3, 1e-3)
    rows = [(a, b, year, 100.0) for a in NAMES for b in NAMES if a != b for year in years]
    flows = pd.DataFrame(rows, columns=["country", "partner", "year", "value"])
    flows = flows.query("country != 'US' or partner != 'JP' or year == 2019")
    assert japans_share(flows) == pytest.approx(5 / 205, 1e-3)


def test_unstable_draws_are_dropped_and_counted(four):
    whole = gvar(four, max_root=None)
    roots = whole.roots(100)
    limit = float(np.median(roots))
    trimmed = gvar(four, max_root=limit)
    assert_allclose(np.unique(trimmed.roots(100)), np.sort(roots[roots <= limit]))
    assert (trimmed.diagnostics["dropped"] == 0.5).all()
    assert "50 of 100 draws (50.0%) are unstable" in said(trimmed)
    assert not np.array_equal(trimmed.medians, whole.medians)

    few = gvar(four, max_root=0.1)
    assert_allclose(np.unique(few.roots(100)), np.sort(roots)[:10])
    assert "Only the 10 most stable draws" in said(few)


def test_the_root_of_a_large_system_is_that_of_its_companion_matrix(make_panel, run_var):
    panel = make_panel(run_var(0.95 * np.eye(60), np.eye(60), 80), [3] * 20)
    posterior = gvar(panel, lags=2, draws=10, max_root=None)
    assert_allclose(largest_roots(posterior, 1), posterior.roots(10), atol=0.01)


def test_samples_carry_the_whole_covariance(four):
    posterior = gvar(four, weights=SHARES)
    draws = next(posterior.sample())
    inverse = np.linalg.inv(np.eye(8) - draws.coefficients.values[:, :, 0])
    covariances = inverse * draws.variance.values[:, None] @ inverse.transpose(0, 2, 1)
    assert_allclose(covariances.mean(axis=0), posterior.covariance(), atol=1e-5)
    reduced = np.median(inverse @ draws.coefficients.values[:, :, 1], axis=0)
    assert_allclose(reduced, posterior.coefficients("reduced")[:, 0], atol=1e-5)


def test_exogenous_series_follow_only_their_own_past(four):
    posterior = gvar(four, exogenous=["US.r"], seasonal=True, trend=True, dummies="2005-03")
    found = posterior.coefficients().values
    assert np.flatnonzero(found[1]).tolist() == [9] and found[2:, :, 1].all()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"foreign": "gdp"}, "foreign"),
        ({"current": ["gdp"]}, "current"),
        ({"dominant": "China"}, "dominant"),
        ({"variable_weights": "trade.csv"}, "by variable"),
        ({"variable_weights": {"gdp": None}}, "variable_weights"),
        ({"weights": np.ones((5, 5))}, "4"),
        ({"max_root": 0}, "max_root=0"),
    ],
)
def test_bad_settings_are_refused(four, settings, message):
    with pytest.raises(pvar.InputError, match=message):
        gvar(four, **settings)
