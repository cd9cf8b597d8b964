import numpy as np
import pandas as pd
import pytest

import pvar
from pvar.common.errors import code_of
from pvar.estimators.forecast.past import Past
from pvar.estimators.forecast.plausibility import absurd_notices

pytestmark = pytest.mark.filterwarnings("ignore::pvar.PvarWarning")


def history():
    """Production with a lockdown, trending prices, seasonal sales and a rate that stood still."""
    rng, dates = np.random.default_rng(0), pd.period_range("2000-01", "2025-12", freq="M")
    logs = rng.normal([0, 0.002, 0.001, 0], [0.01, 0.002, 0.005, 0.1], (len(dates), 4)).cumsum(0)
    frame = pd.DataFrame(100 * np.exp(logs), dates, ["A.ip", "A.cpi", "A.sales", "global.oil"])
    frame.loc["2020-03":"2020-06", "A.ip"] *= [0.8, 0.58, 0.8, 0.9]
    frame.loc[dates.month == 12, "A.sales"] *= 1.4
    return frame


def judged(transform, end, change=None, came=False):
    """The notices for a forecast that knows the future, but for a `change` to its levels."""
    truth = history()
    future = truth.copy()
    if change:
        future.loc[change[1] :, change[0]] *= change[2]
    panel = pvar.read_panel(truth.loc[:end], transform=transform)
    medians = pvar.read_panel(future, transform=transform).frame.loc[end:].iloc[1:25]
    return absurd_notices(Past(pvar.Panel(panel.frame) if came else panel), medians.to_numpy())


@pytest.mark.parametrize("came", [False, True])
@pytest.mark.parametrize("transform", ["level", "log", "pop", "yoy"])
@pytest.mark.parametrize("end", ["2015-06", "2020-04", "2020-12", "2021-04", "2022-12"])
def test_rebounds_base_effects_trends_and_seasons_are_not_absurd(transform, end, came):
    assert not judged(transform, end, came=came)


@pytest.mark.parametrize("transform", ["log", "log_diff", "yoy"])
@pytest.mark.parametrize("change", [("A.ip", "2023-04", 0.6), ("A.cpi", "2023-06", 0.84)])
def test_a_returning_lockdown_and_collapsing_prices_are_absurd(transform, change):
    (notice,) = judged(transform, "2022-12", change)
    assert notice.code == "absurd_forecast" and notice.count("A.") == 1 and change[0] in notice


def test_an_echo_of_the_lockdown_in_real_data_is_absurd(shared_data):
    file = shared_data / "recent" / "monthly.csv"
    panel = pvar.read_panel(file, transform="yoy", variables=["ip", "cpi"], start=2003)
    known, outcomes = panel.window("2022-12"), panel.frame.loc["2023"].copy()
    for past in (Past(known), Past(pvar.Panel(known.frame))):
        assert not absurd_notices(past, outcomes.to_numpy())
        echo = outcomes.to_numpy().copy()
        echo[3, panel.locate("ITA.ip")] = -38
        assert "ITA.ip (-38 in 2023-04)" in absurd_notices(past, echo)[0]


def test_any_posterior_tells_of_an_absurd_median(known):
    coefficients = np.zeros((1, 5, 2, 5))
    coefficients[0, :, 1] = np.diag([0.9, 0.9, 0.9, 0.9, 0.1])
    with pytest.warns(pvar.PvarWarning, match=r"median forecast .*: C\.x \("):
        known(coefficients).forecast(3)


@pytest.mark.parametrize(
    ("entry", "is_far"),
    [
        ({"series": "global.oil", "step": 1, "level": 80}, True),
        ({"series": "global.oil", "step": 1, "level": 25}, False),
        ({"series": "global.oil", "from": 1, "to": 12, "level": 25}, True),
        ({"series": "global.oil", "step": 1, "lower": 70}, True),
        ({"series": "global.oil", "step": 1, "lower": -90, "upper": 90}, False),
        ({"series": "A.cpi", "date": 2016, "level": 2, "measure": "growth"}, False),
        ({"series": "A.cpi", "date": 2016, "level": 2}, True),
        ({"series": "A.cpi", "step": 12, "level": 2, "units": "original"}, True),
        ({"series": "A.cpi", "step": 12, "offset": 2, "units": "original"}, False),
    ],
)
def test_far_conditions_are_named(entry, is_far):
    panel = pvar.read_panel(history().loc[:"2015"], transform="pop")
    notices = pvar.estimator("ols", lags=1).fit(panel).scenario([entry], paths=10).notices
    far = [notice for notice in notices if code_of(notice) == "far_condition"]
    assert [entry["series"] in notice for notice in far] == [True] * is_far


def test_a_recession_in_a_seasonal_series_gets_a_notice(recwarn):
    panel = pvar.read_panel(history(), transform="yoy")
    forecast = pvar.estimator("ols", lags=1).fit(panel).forecast(12, paths=10)
    for series in ("A.ip", "global.oil", "A.sales"):
        forecast.recession(series)
    seasonal = [str(one.message) for one in recwarn if one.message.code == "seasonal_series"]
    assert [text.split()[0] for text in seasonal] == ["A.sales"]
