"""Series of several frequencies, brought to one."""

import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError

MONTHS = pd.period_range("2001-01", periods=24, freq="M")
QUARTERS = pd.period_range("2001Q1", periods=8, freq="Q")
BY_QUARTER = np.arange(24.0).reshape(8, 3)
RULES = {"mean": BY_QUARTER.mean(axis=1), "sum": BY_QUARTER.sum(axis=1), "last": BY_QUARTER[:, 2]}


def long(**series):
    rows = [
        (str(date), "US", name, float(number))
        for name, dates in series.items()
        for number, date in enumerate(dates)
    ]
    return pd.DataFrame(rows, columns=["date", "country", "variable", "value"])


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("shape", ["periods", "first days", "one sheet of months"])
def test_months_become_quarters(read, rule, shape):
    table = {
        "periods": long(cpi=MONTHS, gdp=QUARTERS),
        "first days": long(cpi=MONTHS.start_time.date, gdp=QUARTERS.start_time.date),
        "one sheet of months": long(cpi=MONTHS, gdp=MONTHS[2::3]),
    }[shape]
    panel = read(table, aggregate=rule)
    assert (panel.labels, list(panel.frame.index)) == (["US.cpi", "US.gdp"], list(QUARTERS))
    np.testing.assert_allclose(panel.frame, np.c_[RULES[rule], np.arange(8)])
    assert rule in panel.notices[0]


def test_rules_by_variable_come_before_the_transformation(read):
    table = long(cpi=MONTHS, exports=MONTHS)
    settings = {"frequency": "Q", "transform": "diff"}
    panel = read(table, aggregate={"default": "last", "exports": "sum"}, **settings)
    np.testing.assert_allclose(panel.frame, np.tile([3, 9], (7, 1)))
    with pytest.raises(InputError, match=r"no rule for the monthly series US\.cpi"):
        read(table, aggregate={"exports": "sum"}, **settings)


@pytest.mark.parametrize(("rule", "first"), [("sum", "2001Q2"), ("last", "2001Q1")])
def test_a_part_of_a_quarter_does_not_pass_for_the_whole(read, rule, first):
    panel = read(long(cpi=MONTHS[1:-1]), aggregate=rule, frequency="quarterly")
    assert list(map(str, panel.frame.index[[0, -1]])) == [first, "2002Q3"]
    assert "incomplete" in panel.notices[0]


@pytest.mark.parametrize(("frequency", "code"), [("monthly", "ME"), ("weekly", "W-FRI")])
def test_days_match_pandas_but_for_the_unfinished_period(read, frequency, code):
    days = pd.bdate_range("2001-01-01", "2001-06-13").delete([30, 31])
    panel = read(long(eq=days.date), aggregate="mean", frequency=frequency)
    expected = pd.Series(np.arange(len(days)), days).resample(code).mean()
    assert panel.frequency == frequency
    np.testing.assert_allclose(panel.frame["US", "eq"], expected.iloc[:-1])


def test_published_quarters_are_preferred_and_slower_series_are_told(read):
    table = pd.concat([long(cpi=MONTHS, debt=range(2001, 2005)), long(cpi=QUARTERS)])
    panel = read(table, aggregate="sum", frequency="quarterly")
    assert panel.frame["US", "cpi"].tolist() == list(range(8))
    assert "US.debt" in panel.notices[0]
    assert "US.debt" in read(table, frequency="quarterly").notices[0]
    with pytest.raises(InputError, match=r"mix frequencies.*aggregate=mean"):
        read(table)
