import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError
from pvar.dgp.panel import Panel
from pvar.dgp.simulate.world import World
from pvar.estimators.models import Ols
from pvar.harness.trials.origins import (
    choose_origins,
    choose_targets,
    known_outcomes,
    score_origin,
)


def noise(dates, names=("A.x", "B.x")):
    values = np.random.default_rng(0).normal(size=(len(dates), len(names)))
    return pd.DataFrame(values, dates, list(names))


MONTHLY = Panel(noise(pd.period_range("2001-02", "2019-12", freq="M")))


def test_default_origins_are_the_papers_156():
    dates = MONTHLY.frame.index[choose_origins(MONTHLY, None, None, 1, None)]
    assert (str(dates[0]), str(dates[-1]), len(dates)) == ("2006-12", "2019-11", 156)


@pytest.mark.parametrize(
    ("dates", "first"),
    [
        (pd.period_range("1979Q2", "2019Q4", freq="Q"), "1991Q4"),
        (pd.period_range("1990", "2019", freq="Y"), "2009"),
        (pd.date_range("2020-01-01", periods=300), "2020-04-09 00:00:00"),
    ],
)
def test_default_first_origin_suits_other_frequencies(dates, first):
    assert str(dates[choose_origins(Panel(noise(dates)), None, None, 1, None)[0]]) == first


def test_dates_stride_and_window_choose_the_origins():
    origins = choose_origins(MONTHLY, "2010", "2011Q3", 4, None)
    assert list(map(str, MONTHLY.frame.index[origins])) == ["2010-12", "2011-04", "2011-08"]
    assert choose_origins(MONTHLY, None, None, 1, 120)[0] == 119


@pytest.mark.parametrize(
    ("first", "last", "window", "message"),
    [
        ("1990-01", None, None, "first_origin=1990-01.*2001-02 to 2019-11"),
        ("2019-12", None, None, "an outcome after it"),
        ("2003-01", None, 60, "window of 60.*2006-01 to"),
        ("2010-01", "2009-01", None, "last_origin=2009-01 is before"),
        (None, None, 227, "at most 226"),
    ],
)
def test_impossible_origins_are_refused(first, last, window, message):
    with pytest.raises(InputError, match=message):
        choose_origins(MONTHLY, first, last, 1, window)


def test_targets():
    world = World(series=60, countries=4, periods=20).load()

    def chosen(panel, targets):
        return panel.frame.columns[choose_targets(panel, targets)]

    assert set(chosen(world, None).unique("variable")) == {"cpi", "ip", "eq", "ltir"}
    assert len(chosen(world, ["all"])) == 60
    names = [f"A.{variable}" for variable in "abcdefg"] + ["B.g"]
    other = Panel(noise(MONTHLY.frame.index, names))
    assert list(chosen(other, None).unique("variable")) == list("abcdeg")
    assert list(chosen(other, ["B.g", "a"])) == [("A", "a"), ("B", "g")]
    assert list(chosen(world, ["US.CPI"])) == [("USA", "cpi")]
    with pytest.raises(InputError, match="Did you mean 'cpi'"):
        choose_targets(world, ["cpii"])


def test_outcomes_take_in_the_ragged_end_but_not_filled_gaps():
    frame = noise(pd.period_range("2001-01", periods=40, freq="M"))
    frame.iloc[-1, 0] = np.nan
    filled = np.zeros((39, 2), bool)
    filled[30, 1] = True
    panel = Panel(frame, filled=filled)
    assert np.argwhere(known_outcomes(panel).isna()).tolist() == [[30, 1], [39, 0]]
    assert choose_origins(panel, None, None, 1, None)[-1] == 38


def score(frame, model, columns):
    ones = np.ones(len(columns))
    outcomes = np.zeros((2, len(columns)))
    return score_origin(Panel(frame), model, 0, 50, np.array(columns), outcomes, 0 * ones, ones, 1)


def test_a_series_that_is_constant_in_the_window_is_left_out_with_a_notice():
    frame = noise(MONTHLY.frame.index[:50], ["A.x", "B.x", "C.x"]).assign(**{"B.x": 2.0})
    found = score(frame, Ols(country_order=["B", "C"]), [0, 1, 2])
    without = score(frame.drop(columns="B.x"), Ols(country_order=["C"]), [0, 1])
    assert np.isnan(found["scores"]["crps"][:, 1]).all()
    np.testing.assert_array_equal(found["scores"]["crps"][:, [0, 2]], without["scores"]["crps"])
    assert found["record"]["constant"] == 1
    assert "B.x" in found["record"]["notices"]


def test_an_estimators_refusal_names_the_origin():
    with pytest.raises(InputError, match=r"origin 2001-06.*too few"):
        score(noise(MONTHLY.frame.index[:5]), Ols(), [0])


@pytest.mark.parametrize("name", ["ZAF.z", "ZAF", "South Africa"])
def test_a_constant_series_also_leaves_the_settings_that_name_it(name):
    frame = noise(MONTHLY.frame.index[:50], ["USA.x", "DEU.x", "global.oil"])
    found = score(frame.assign(**{"ZAF.z": 0.0}), Ols(exogenous=[name, "global.oil"]), [0])
    without = score(frame, Ols(exogenous=["global.oil"]), [0])
    np.testing.assert_array_equal(found["scores"]["crps"], without["scores"]["crps"])
