"""Dates, numbers and names as people write them."""

import numpy as np
import pytest

from pvar.common.errors import InputError
from pvar.dgp.calendar.periods import date_text, parse_dates
from pvar.dgp.formats.numbers import parse_numbers
from pvar.dgp.names.labels import split_headers


def dates(texts, **options):
    return [date_text(date) for date in parse_dates(texts.split("|"), **options)]


@pytest.mark.parametrize(
    ("expected", "spellings"),
    [
        ("2001", "2001|2001.0|FY2001|2001 [YR2001]|2001A"),
        ("2001Q1", "2001Q1|2001-Q1|2001 q1|Q1 2001|Q1-01|1Q2001|1Q01|2001:Q1|2001-T1|01Q1"),
        ("2001-02", "2001-02|2001M2|2001m02|2001-M02|2001/2|200102|2001.02|02/2001|2001:02"),
        ("2001-02", "Feb 2001|february 2001|Feb-01|2001 FEB|févr. 2001|Feb '01|Feb2001"),
        ("1965-03", "Mar-65|März 1965|1965-Mar"),
        ("2001-02-28", "2001-02-28|2001/2/28|20010228|28.02.2001|28/02/01|2/28/2001|36950"),
        ("2001-02-28", "28 Feb 2001|28feb2001|28-Feb-01|Feb 28, 2001|Wed, February 28th, 2001"),
        ("2001-02-28", "2001-02-28 00:00:00|2001-02-28T23:00:00-05:00|2/28/2001 12:00 AM"),
        ("2001-01-29", "2001-W05|2001w5"),
    ],
)
def test_spellings_of_one_date(expected, spellings):
    for text in spellings.split("|"):
        assert dates(text) == [expected], text


@pytest.mark.parametrize(
    ("texts", "expected"),
    [
        ("01/11/2001|01/12/2001|01/01/2002", "2001-11 2001-12 2002-01"),
        ("11/01/2001|12/01/2001|01/01/2002", "2001-11 2001-12 2002-01"),
        ("12/02/2001|13/02/2001", "2001-02-12 2001-02-13"),
        ("01.02.2001|01.03.2001", "2001-02 2001-03"),
        ("2001:3|2001:4|2002:1", "2001Q3 2001Q4 2002Q1"),
        ("2001/02|2002/03", "2001 2002"),
        ("2001:03|2001:04|2002:01", "2001Q3 2001Q4 2002Q1"),
        ("2001:11|2001:12|2002:01", "2001-11 2001-12 2002-01"),
        ("2001:01|2002:01", "2001 2002"),
        ("2001:01:30|2001:01:31", "2001-01-30 2001-01-31"),
        ("20013|20014|20021", "2001Q3 2001Q4 2002Q1"),
        ("2001.3|2001.4|2002.1", "2001Q3 2001Q4 2002Q1"),
        ("2001.09|2001.1|2001.11", "2001-09 2001-10 2001-11"),
        ("2001.5|2001.75|2002", "2001Q3 2001Q4 2002Q1"),
        ("2001,5|2001,75|2002,0", "2001Q3 2001Q4 2002Q1"),
        ("2001.125|2001.375", "2001Q1 2001Q2"),
        ("2001|2001.08|2001.17|2001.25", "2001-01 2001-02 2001-03 2001-04"),
        ("2001.875|2001.9583|2002.0417", "2001-11 2001-12 2002-01"),
        ("2001:4|2001:5", "2001-04 2001-05"),
        ("2001-01-01|2001-04-01|2001-10-01|2002-01-01", "2001Q1 2001Q2 2001Q4 2002Q1"),
    ],
)
def test_neighbours_settle_a_date(texts, expected):
    assert dates(texts) == expected.split()


def test_doubtful_dates_are_refused_until_settled():
    doubtful = "01/02/2001|01/03/2001"
    with pytest.raises(InputError, match="day_first"):
        dates(doubtful)
    assert dates(doubtful, day_first=True) == ["2001-02", "2001-03"]
    assert dates(doubtful, day_first=False) == ["2001-01-02", "2001-01-03"]
    with pytest.raises(InputError, match=r"day-first \('13/01/2001'\) and month-first"):
        dates("13/01/2001|01/14/2001")
    with pytest.raises(InputError, match="but the panel is monthly"):
        dates("2001Q1", frequency="monthly")


@pytest.mark.parametrize("text", ["2001-13", "2001-02-30", "2001Q5", "2001.1", "01-Feb", "7"])
def test_what_is_no_date_is_named(text):
    with pytest.raises(InputError, match=f"'{text}' is not a date"):
        dates(text)


def numbers(cells, delimiter=",", **options):
    cells = cells.split("|") if isinstance(cells, str) else cells
    return parse_numbers(np.array(cells, object), "cell {}".format, delimiter, **options)


@pytest.mark.parametrize(
    ("cells", "delimiter", "expected"),
    [
        ("1,5|1.234|2.345,5", ";", [1.5, 1234, 2345.5]),
        ("1.5|1,234|12,34,567", ",", [1.5, 1234, 1234567]),
        ("1,234", ";", [1.234]),
        ("1.234|NA", ",", [1.234, np.nan]),
        ("0,123|1,234", "\t", [0.123, 1.234]),
        ("1 234,5|1'000|1,5E-3", ";", [1234.5, 1000, 0.0015]),
        ("−2|(3.5)|4-|5%|$6|7.5 p|１.５", ",", [-2, -3.5, -4, 5, 6, 7.5, 1.5]),
        ("..|:|#N/A|n/a|.|-|NULL|…|: c|", ",", [np.nan] * 10),
        ([1.234, "2,5"], "", [1.234, 2.5]),
    ],
)
def test_spellings_of_numbers(cells, delimiter, expected):
    np.testing.assert_array_equal(numbers(cells, delimiter), expected)


@pytest.mark.parametrize(
    ("cells", "delimiter", "message"),
    [
        ("1,234|7", ",", "decimals or thousands"),
        ("1.234|7", ";", "decimals or thousands"),
        ("1.5|2,5", ";", r"'1.5' \(cell 0\).*'2,5' \(cell 1\)"),
        ("1|about 2", ",", r"'about 2' \(cell 1\) is not a number"),
        ("1.2.3", ",", "not a number"),
        ("2001_02", ",", "not a number"),
        ("3 4", ",", "not a number"),
    ],
)
def test_doubtful_numbers_are_refused(cells, delimiter, message):
    with pytest.raises(InputError, match=message):
        numbers(cells, delimiter)


def test_settings_settle_numbers():
    assert numbers("1,234", decimal=".") == 1234
    assert numbers("1.234", decimal=",") == 1234
    np.testing.assert_array_equal(numbers("x|-999.0|1", missing=("x", "-999")), [np.nan, np.nan, 1])


@pytest.mark.parametrize(
    ("headers", "expected"),
    [
        ("US.real_gdp|DE.cpi.sa", "US/real_gdp|DE/cpi.sa"),
        ("US_real_gdp|United_Kingdom_cpi", "US/real_gdp|United_Kingdom/cpi"),
        ("real_gdp_US|cpi_DE", "US/real_gdp|DE/cpi"),
        ("St. Lucia.cpi|St. Lucia.ip|Oz.cpi|Oz.ip", "St. Lucia/cpi|St. Lucia/ip|Oz/cpi|Oz/ip"),
        ("north.ca|south.ca", "north/ca|south/ca"),
        ("US.cpi|DE.cpi|oil", "US/cpi|DE/cpi|oil/value"),
        ("Prices (P/D/M.US.628)|Prices (P/D/M.DE.771)", "US/628|DE/771"),
    ],
)
def test_headers_split_into_country_and_variable(headers, expected):
    assert "|".join(map("/".join, split_headers(headers.split("|")))) == expected


@pytest.mark.parametrize("headers", ["Stocks|Bonds|S&P_500", "United_States|New_Zealand"])
def test_plain_headers_are_not_split(headers):
    assert split_headers(headers.split("|")) is None
