"""Fits of panels with holes and slower series, through the public names."""

import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.incomplete import pooled

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
SAMPLED = ("irga_robust", "irga_vamp", "bvar", "favar", "gvar", "ets")
NAMES = ["ols", "ar", "random_walk", *(pytest.param(n, marks=pytest.mark.slow) for n in SAMPLED)]


@pytest.mark.parametrize("name", NAMES)
def test_every_result_works_and_is_saved(name, holed, quarters, keep, fit, tmp_path):
    gdp = quarters("growth")
    posterior = fit(name, keep(holed, gdp[:-1], aggregate="growth"), lags=1, trend=True)
    forecast = posterior.forecast(3)
    np.testing.assert_allclose(forecast.at("A.gdp", "2019Q3"), gdp.loc["2019Q3"].item())
    assert forecast.at("A.gdp", "2019Q4").std() > 0.01
    scenario = posterior.scenario([{"series": "A.gdp", "date": "2019Q4", "level": 9}], 3)
    np.testing.assert_allclose(scenario.forecast.at("A.gdp", "2019Q4"), 9, atol=1e-3)
    impact = posterior.responses("A.ip", 3, draws=5).table().loc[:, "q50"]
    assert len(impact) == 16 and np.isfinite(impact).all()
    assert (posterior.residuals().isna().values[:, :3] == holed.isna().values[2:]).all()
    assert len(posterior.summary()) == len(posterior.covariance()) == 4
    posterior.save(tmp_path / "fit.nc")
    loaded = pvar.load(tmp_path / "fit.nc")
    assert loaded.panel.published.digest() == posterior.panel.published.digest()
    assert loaded.forecast(3).paths.equals(forecast.paths)


@pytest.mark.parametrize("rule", ["mean", "sum", "last", "growth"])
def test_a_nowcast_finds_the_truth_and_its_error(rule, months, quarters, keep, fit):
    gdp = quarters(rule)
    posterior = fit("ols", keep(months, gdp[:-1], aggregate=rule))
    draws = posterior.forecast(1, paths=2000).at("A.gdp", "2019Q4").values
    error = (gdp - quarters(rule, months["A.ip"])).std().item()
    # A deviation from 59 quarters has a standard error of a tenth of itself.
    assert draws.std() == pytest.approx(error, rel=0.3)
    assert draws.mean() == pytest.approx(gdp.iloc[-1].item(), abs=3 * error)


@pytest.mark.parametrize("transform", ["log", "diff", "log_diff", "pop", "yoy"])
@pytest.mark.parametrize("rule", ["sum", "last"])
def test_a_level_is_transformed_at_its_own_frequency(transform, rule, indices, quarters, keep, fit):
    noise = np.random.default_rng(3).normal(0, 0.001, len(indices)).cumsum()
    gdp = quarters(rule, indices["A.ip"] * np.exp(noise))
    truth = pvar.read_panel(gdp, transform=transform).frame.iloc[:, 0]
    wishes = {"default": "diff" if transform == "diff" else "log_diff", "gdp": transform}
    wishes["default"] = "log" if transform == "log" else wishes["default"]
    forecast = fit(
        "ols", keep(indices, gdp[:-1], aggregate=rule, transform=wishes), draws=400
    ).forecast(1)
    np.testing.assert_allclose(forecast.at("A.gdp", "2019Q3"), truth["2019Q3"])
    draws = forecast.at("A.gdp", "2019Q4").values
    assert abs(draws.mean() - truth["2019Q4"]) < 4 * draws.std() < truth.diff().std()
    level = forecast.levels().at("A.gdp", "2019Q4").values.mean()
    assert level == pytest.approx(gdp.iloc[-1].item(), rel=0.01)


def test_second_differences_with_holes_are_undone(indices, keep, fit):
    levels = indices.copy()
    levels.iloc[:40, 0] = levels.iloc[-2:, 1] = np.nan
    paths = fit("ols", keep(levels, transform="log_diff2")).forecast(1).levels().paths
    np.testing.assert_allclose(paths.median("draw")[0], indices.iloc[-1], rtol=0.15)


def test_years_stand_among_quarters(months, keep, fit):
    fast = months.set_axis(pd.period_range("1975Q1", periods=180, freq="Q"))
    years = fast["A.ip"].groupby(fast.index.asfreq("Y")).sum().to_frame("A.debt")
    years += 0.1 * np.random.default_rng(0).normal(size=years.shape)
    posterior = fit("ols", keep(fast, years[:-1], aggregate="sum"))
    assert posterior.forecast(1).at("A.debt", "2019").values.mean() == pytest.approx(
        years.iloc[-1, 0], abs=0.4
    )
    sums = posterior.imputed(3).sel(series="A.debt").values.reshape(3, -1, 4).sum(axis=2)
    np.testing.assert_allclose(sums[:, :-1], np.tile(years.values[:-1].T, (3, 1)), atol=1e-8)


def test_imputed_values_keep_the_data_and_cover_the_truth(months, keep, fit):
    hidden = np.random.default_rng(1).random(months.shape) < 0.2
    hidden[[0, -1]], hidden[:60, 2] = False, True
    # With the parameters of the whole panel, only the imputation is in doubt.
    draws = fit("ols", keep(months)).update(keep(months.mask(hidden))).imputed(400).values
    np.testing.assert_allclose(draws[0][~hidden], months.values[~hidden])
    low, high = np.quantile(draws, [0.16, 0.84], axis=0)
    inside = ((low < months.values) & (months.values < high))[hidden]
    assert inside.mean() == pytest.approx(0.68, abs=3 * 0.47 / np.sqrt(hidden.sum()))


def test_a_late_start_keeps_its_variance_and_its_comovement(months, keep, fit):
    late = months.copy()
    late.iloc[:100, 2] = np.nan
    found, whole = (fit("ols", keep(each)).covariance().values for each in (late, months))
    np.testing.assert_allclose(found[2], whole[2], rtol=0.45)  # three standard errors
    alone = fit("ar", pvar.Panel(late.iloc[100:, [2]])).covariance().values
    np.testing.assert_allclose(fit("ar", keep(late)).covariance().values[2, 2], alone)


def test_the_doubt_of_an_ended_series_reaches_its_band(months, keep, fit):
    walks = months.cumsum()
    walks.iloc[-35:, 0] = np.nan
    posterior = fit("random_walk", keep(walks))
    spread = posterior.forecast(1, paths=2000).paths.std("draw").values[0]
    np.testing.assert_allclose(spread / posterior.diagnostics["sigma"], [6, 1, 1], rtol=0.07)


def test_identical_series_stay_tied_across_their_holes(months, keep, fit):
    frame = months.assign(**{"B.eq": months["A.eq"]})
    frame.iloc[:30, 3] = frame.iloc[-1, 1] = frame.iloc[80, [1, 3]] = np.nan
    posterior = fit("ols", keep(frame))
    assert posterior.diagnostics["tied_to"].tolist() == ["", "", "", "A.eq"]
    last = posterior.imputed(5).sel(series="A.eq").values[:, -1]
    np.testing.assert_allclose(last, months.iloc[-1, 1], atol=2e-3)


def test_a_dummied_quarter_teaches_a_slower_series_nothing(months, quarters, keep, fit):
    calm, slump = quarters(), quarters()
    slump.loc["2009Q2"] -= 30
    fits = [
        fit("ols", keep(months, gdp, aggregate="mean"), dummies="2009Q2") for gdp in (calm, slump)
    ]
    sigmas = [each.diagnostics["sigma"].iloc[-1] for each in fits]
    assert sigmas[0] == pytest.approx(sigmas[1], rel=1e-6)


def test_pooling_finds_a_slope_that_no_country_could_alone():
    rng = np.random.default_rng(0)
    regressors = np.dstack([np.ones((30, 12)), rng.normal(size=(30, 12, 6))])
    outcomes = 0.5 * regressors[..., 1] + 0.8 * rng.normal(size=(30, 12))
    families = np.array([-1, 0, 0, 0, 0, 0, 0])
    chain = pooled.sample(outcomes, regressors, families, np.ones(1), 1, rng)
    errors = chain.slopes.mean(axis=0)[:, 1:] - [0.5, 0, 0, 0, 0, 0]
    # Least squares on one country misses each slope by about 0.4.
    assert np.sqrt(np.mean(errors**2)) < 0.12
    assert chain.deviation.mean() == pytest.approx(0.8, rel=0.2)


@pytest.mark.parametrize(
    ("change", "settings", "message"),
    [
        (lambda m, q: (m.assign(**{"B.ip": m["B.ip"][-5:]}), q), {}, "B.ip has 5 and needs 12"),
        (lambda m, q: (m, q[-5:]), {}, "A.gdp has 5 and needs 8"),
        (lambda m, q: (m, q * 0), {}, "constant series cannot be modelled: A.gdp"),
        (lambda m, q: (m, q), {"exogenous": ["A.gdp"]}, "cannot be exogenous: A.gdp"),
    ],
)
def test_what_cannot_be_fitted_is_named(change, settings, message, months, quarters, keep, fit):
    with pytest.raises(pvar.InputError, match=message):
        fit("ols", keep(*change(months, quarters()), aggregate="mean"), **settings)


def test_later_edits_of_a_panel_do_not_reach_its_fit(months, holed, fit):
    for panel in (pvar.Panel(months), pvar.Panel(holed, incomplete="keep")):
        posterior, digest = fit("ar", panel), panel.digest()
        panel.frame.iloc[-1] += 10
        assert posterior.panel.published.digest() == digest != panel.digest()
