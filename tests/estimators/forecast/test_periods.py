import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.estimators.forecast.result import Forecast
from pvar.estimators.system.combinations import Combinations

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")
NAMES = ["USA.ip", "USA.cpi", "DEU.ip", "DEU.cpi"]


def indices(dates=None):
    dates = pd.period_range("2005-01", "2014-05", freq="M") if dates is None else dates
    shocks = np.random.default_rng(0).normal(0.001, 0.01, (len(dates), 4))
    return pd.DataFrame(100 * np.exp(shocks.cumsum(axis=0)), dates, NAMES)


def forecast_of(frame, horizon=19, **settings):
    fit = pvar.estimator("ols", lags=1).fit(pvar.read_panel(frame, **settings))
    return fit.forecast(horizon, paths=60)


def whole(frame, forecast, series):
    """(date, draw): what was read, and then the paths."""
    paths = forecast.paths.sel(series=series)
    future = pd.DataFrame(paths.values.T, pd.PeriodIndex(paths["date"].values, freq="M"))
    past = frame.loc[: future.index[0] - 1, series]
    return pd.concat([pd.concat([past] * future.shape[1], axis=1, ignore_index=True), future])


def test_combinations_agree_with_their_matrix():
    path = np.random.default_rng(0).normal(size=(4, 3, 2))
    rows = Combinations.join(
        [Combinations.one([0, 1, 3], 2, [1, 2, 3], 5, 0.1), Combinations.cells([2], [0], [7])]
    )
    expected = [path[0, 2] + 2 * path[1, 2] + 3 * path[3, 2], path[2, 0]]
    np.testing.assert_allclose(rows.of(path), expected)
    np.testing.assert_allclose(rows.matrix(4, 3) @ path.reshape(12, 2), expected)
    swapped = rows.take(np.array([1, 0]))
    np.testing.assert_allclose(swapped.of(path[..., 0]), np.flip(expected, 0)[:, 0])
    assert (swapped.last.tolist(), swapped.noise.tolist()) == ([2, 3], [0, 0.1])


@pytest.mark.parametrize("transform", ["level", "log", "diff", "pop", "yoy", "log_diff2"])
@pytest.mark.parametrize(("by", "code"), [("year", "Y"), ("quarter", "Q")])
def test_periods_agree_with_pandas(transform, by, code):
    frame = indices()
    frame.iloc[-2:, 0] = np.nan
    forecast = forecast_of(frame, 21, transform=transform)
    levels = whole(frame, forecast.levels(), "DEU.ip")
    groups = levels.groupby(levels.index.asfreq(code))
    expected = {
        "mean": groups.mean(),
        "sum": groups.sum(),
        "last": groups.last(),
        "growth": 100 * groups.mean().pct_change(),
        "end_growth": 100 * groups.last().pct_change(),
    }
    for measure, draws in expected.items():
        table = forecast.table(by=by, measure=measure, units="original", start="2013")
        medians = draws.loc["2013":].median(axis=1)
        assert list(table.loc["DEU.ip"].index) == list(medians.index.astype(str))
        np.testing.assert_allclose(table.loc["DEU.ip", "q50"], medians)
        own = forecast.at("DEU.ip", draws.index[-1], measure, units="original")
        np.testing.assert_allclose(own, draws.iloc[-1])


@pytest.mark.parametrize("form", ["pop", "log_diff", "log"])
def test_a_series_that_came_transformed_has_the_growth_of_its_level(form):
    made = forecast_of(indices(), transform=form)
    came = Forecast(made.paths, panel=pvar.Panel(made.panel.frame))
    np.testing.assert_allclose(
        came.at("USA.ip", "2014", "growth", form=form), made.at("USA.ip", "2014", "growth")
    )
    if form != "log":
        with pytest.raises(pvar.InputError, match=r"USA\.ip does not look like an index"):
            came.recession("USA.ip")


def test_days_and_weeks_fall_into_months():
    for dates in (
        pd.bdate_range("2020-01-01", "2020-06-10"),
        pd.date_range("2018", "2020-06-10", freq="W"),
    ):
        frame = indices(dates)
        forecast = forecast_of(frame, 20)
        paths = forecast.paths.sel(series="USA.ip")
        june = paths.values[:, paths["date"].str.startswith("2020-06").values]
        known = frame.loc["2020-06", "USA.ip"]
        expected = (known.sum() + june.sum(axis=1)) / (len(known) + june.shape[1])
        np.testing.assert_allclose(forecast.at("USA.ip", "2020-06"), expected)


def test_aggregates_from_a_mapping_and_from_files(tmp_path):
    forecast = forecast_of(indices(), transform="yoy")
    (tmp_path / "gdp.csv").write_text("country,gdp\nUS,3\nGermany,1\nFRA,9\n")
    (tmp_path / "groups.csv").write_text("country,group\nUSA,West\nDEU,West\n")
    filed = forecast.combine(groups=tmp_path / "groups.csv", weights=tmp_path / "gdp.csv")
    mapped = forecast.combine({"West.ip": {"USA.ip": 6, "DEU": 2}})
    members = [forecast.at(name, "2015", "growth") for name in ("USA.ip", "DEU.ip")]
    for both in (filed, mapped, mapped.levels()):
        np.testing.assert_allclose(
            both.at("West.ip", "2015", "growth"), np.dot([0.75, 0.25], members)
        )
        own = both.paths.sel(series=["USA.ip", "DEU.ip"]).values @ [0.75, 0.25]
        np.testing.assert_allclose(both.paths.sel(series="West.ip"), own)
    assert filed.table(by="year").loc[("West.cpi", "2015"), "sd"] > 0
    assert filed.plot("West").axes[0].get_title().startswith("West")


def test_events_count_paths():
    frame = indices()
    forecast = forecast_of(frame, transform="log_diff")
    levels = whole(frame, forecast.levels(), "USA.ip")
    falls = levels.groupby(levels.index.asfreq("Q")).mean().diff() < 0
    twice = falls & falls.shift(fill_value=False)
    assert 0 < forecast.recession("USA.ip") == twice.loc["2014Q2":].any().mean() < 1
    assert forecast.recession("USA.ip", "2015", "2015") == twice.loc["2015"].any().mean()
    high = levels.iloc[-1].median()
    chance = forecast.probability("USA.ip", above=high, start="2015", units="original")
    assert chance == (levels.loc["2015"] > high).any().mean() > 0.5
    assert forecast.probability("USA.ip", "2015-12", above=high, units="original") == 0.5


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda f: f.at("USA.ip", "2016"), "Raise the horizon to 31"),
        (lambda f: f.at("USA.ip", "2004"), "before the panel's first date"),
        (lambda f: f.at("USA.ip", "2015", "average"), "Unknown measure"),
        (lambda f: f.table(by="decade"), "Unknown period"),
        (lambda f: f.probability("USA.ip", "2015"), "needs a threshold"),
        (lambda f: f.probability("USA.ip", above=2, below=1), "Swap them"),
        (lambda f: f.combine({"USA.ip": ["DEU.ip"]}), "is taken"),
        (lambda f: f.combine({"EA.ip": {"DEU.ip": -1}}), "zero or more"),
        (lambda f: f.combine({"EA.ip": {"DEU.ip": 0}}), "all zero"),
        (lambda f: f.combine({"EA.ip": ["DEU.ip"]}).at("EA.ipp", "2015"), "mean 'EA.ip'"),
    ],
)
def test_bad_questions_are_refused(ask, message):
    with pytest.raises(pvar.InputError, match=message):
        ask(forecast_of(indices()))


def test_a_member_without_the_variable_is_not_taken_for_its_only_series():
    forecast = forecast_of(indices().drop(columns="DEU.cpi"))
    with pytest.raises(pvar.InputError, match=r"Unknown series 'DEU\.cpi'"):
        forecast.combine({"West.cpi": ["USA", "DEU"]})
