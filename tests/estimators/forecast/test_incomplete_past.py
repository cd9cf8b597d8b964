"""Periods and conditions where part of the past is unknown."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pvar

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore::pvar.PvarWarning")]


def fit_of(folder, rule):
    """Months to 2020-02, with a gap and a late series, and GDP to 2019Q3."""
    rng, dates = np.random.default_rng(0), pd.period_range("2005-01", "2020-02", freq="M")
    shocks = rng.normal(size=(len(dates), 4)) + rng.normal(size=(len(dates), 1))
    months = pd.DataFrame(
        100 * np.exp(shocks.cumsum(0) / 200), dates, ["USA.ip", "USA.eq", "USA.r", "USA.gdp"]
    )
    gdp = months.pop("USA.gdp").groupby(dates.asfreq("Q")).mean().loc[:"2019Q3"]
    months.iloc[-3:, 0] = months.iloc[-8:-6, 1] = months.iloc[-2:, 2] = np.nan
    (gdp if rule == "mean" else 100 * gdp.pct_change()).to_csv(
        folder / "gdp.csv", index_label="date"
    )
    months.to_csv(folder / "months.csv", index_label="date")
    transform = {"default": "pop", "r": "diff", "gdp": "pop" if rule == "mean" else "level"}
    panel = pvar.read_panel(folder, incomplete="keep", aggregate={"gdp": rule}, transform=transform)
    return pvar.estimator("ols", lags=1).fit(panel), months, gdp


@pytest.fixture(scope="module", params=["mean", "growth"])
def case(request, tmp_path_factory):
    return fit_of(tmp_path_factory.mktemp("data"), request.param)


def test_years_join_published_imputed_and_simulated_quarters(case):
    fit, months, gdp = case
    forecast = fit.forecast(10, paths=50)
    names = ["2019Q4", "2020Q1", "2020Q2", "2020Q3", "2020Q4"]
    assert list(forecast.table().loc["USA.gdp"].index) == names
    assert_allclose(forecast.at("USA.gdp", "2019Q3"), 100 * gdp.pct_change().iloc[-1])
    quarters = np.array([forecast.at("USA.gdp", name) for name in names])
    assert_allclose(forecast.at("USA.gdp", "2020"), quarters[1:].mean(axis=0))
    levels = gdp.iloc[-1] * (1 + quarters / 100).cumprod(axis=0)
    growth = 100 * (levels[1:].sum(axis=0) / (gdp.loc["2019"].sum() + levels[0]) - 1)
    assert_allclose(forecast.at("USA.gdp", "2020", "growth"), growth)
    falls = np.vstack([np.full(50, gdp.diff().iloc[-1]), quarters]) < 0
    assert forecast.recession("USA.gdp") == (falls[1:] & falls[:-1]).any(axis=0).mean()

    late = np.array(
        [forecast.at("USA.ip", name) for name in ("2019-12", "2020-01", "2020-02", "2020-03")]
    )
    march = months["USA.ip"].dropna().iloc[-1] * (1 + late / 100).prod(axis=0)
    assert_allclose(forecast.levels().paths.sel(series="USA.ip", horizon=1), march)
    assert_allclose(forecast.levels().at("USA.ip", "2020-03"), march)
    assert forecast.at("USA.eq", "2019-07", units="original").std() > 0.1
    assert_allclose(
        forecast.at("USA.eq", "2019-09", units="original"), months.loc["2019-09", "USA.eq"]
    )
    with pytest.raises(pvar.InputError, match="is quarterly"):
        forecast.at("USA.gdp", "2020-05")
    assert forecast.levels().plot("gdp").axes and forecast.plot("gdp").axes


@pytest.mark.parametrize(
    "entry",
    [
        {"series": "USA.gdp", "date": "2020Q1", "lower": 1},
        {"series": "USA.gdp", "date": "2019Q4", "upper": -0.3},
        {"series": "USA.ip", "date": "2020-01", "lower": 0.5},
    ],
)
def test_a_condition_moves_the_unknown_past_as_rejection_does(case, entry):
    def read(forecast):
        asked = [
            ("USA.gdp", "2019Q4"),
            ("USA.gdp", "2020Q1"),
            ("USA.ip", "2020-01"),
            ("USA.eq", "2020-03"),
        ]
        return np.array([forecast.at(*pair) for pair in [(entry["series"], entry["date"]), *asked]])

    free = read(case[0].forecast(2, seed=1, paths=8000))
    given = read(case[0].forecast(2, conditions=[entry], paths=1500))
    inside = [
        (entry.get("lower", -9) < own[0]) & (own[0] < entry.get("upper", 9))
        for own in (free, given)
    ]
    kept = free[:, inside[0]]
    assert inside[1].all() and kept.shape[1] > 50
    error = kept.std(axis=1) * np.sqrt(1 / 1500 + 1 / kept.shape[1])
    assert (np.abs(given.mean(axis=1) - kept.mean(axis=1)) < 4.5 * error).all()


def test_annual_growth_and_a_floor_hold(case):
    fit, months, _ = case
    entry, least = (
        {"series": "USA.gdp", "date": 2020, "level": 2, "measure": "growth"},
        months["USA.r"].dropna().iloc[-1],
    )
    forecast = fit.forecast(10, conditions=[entry], floor={"r": least}, paths=100)
    assert_allclose(forecast.at("USA.gdp", 2020, "growth"), 2, rtol=1e-6)
    assert forecast.levels().paths.sel(series="USA.r").min() == pytest.approx(least)
    with pytest.raises(pvar.InputError, match=r"USA\.gdp from 2019Q4"):
        fit.forecast(10, conditions=[entry | {"date": "2019Q3"}])
