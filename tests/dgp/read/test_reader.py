import gzip

import numpy as np
import pandas as pd
import pytest

from pvar.common.errors import InputError
from pvar.dgp.formats import limits

LONG = """date,country,variable,value
2001-01,US,cpi,1.5
2001-02,US,cpi,2.5
2001-03,US,cpi,3.5
2001-01,NA,cpi,4
2001-02,NA,cpi,5
2001-03,NA,cpi,6
"""
WIDE = "date,US.cpi,NA.cpi\n2001-01,1.5,4\n2001-02,2.5,5\n2001-03,3.5,6\n"
BODY = WIDE.split("\n", 1)[1]


def each_line(text, header, row):
    first, *rest = text.splitlines()
    return "\n".join(
        [header.format(first), *(row.format(line, n=n) for n, line in enumerate(rest))]
    )


SAVINGS = {
    "case and spaces": LONG.replace("date,country", " DATE , Country ").replace("02,US", "02, us "),
    "declared separator": "sep=;\n" + LONG.replace(",", ";").replace(".", ","),
    "spaces": WIDE.replace(",", "   "),
    "title with commas": "Prices, monthly, in percent\n" + WIDE,
    "commas everywhere": "A, b, c\nD, e\n" + WIDE.replace(",", "\t").replace(".5", ",5"),
    "semicolons in a note": each_line(LONG, "{},note", "{},a;b"),
    "metadata": "Country:,all\nExported,2024-01-05\n\n" + LONG,
    "commented header": "# " + WIDE,
    "pasted twice": LONG.replace("2001-01,NA", "\n,,,\ndate,country,variable,value\n2001-01,NA"),
    "footer": WIDE + "Total,7.5,15\n\nSource: OECD, 2024\nAll rights, reserved\n",
    "units": WIDE.replace("\n", "\n,%,index\n", 1),
    "R row names": each_line(LONG, "{}", "{n},{}"),
    "a counter like years": each_line(LONG, ",{}", "199{n},{}"),
    "flags": each_line(LONG, "{},note", "{},ok{n}"),
    "remarks": each_line(WIDE, "{},remark", "{},fine"),
    "trailing separators": each_line(WIDE, "{},,", "{},,"),
    "unknown headers": LONG.replace("date,country,variable,value", "Quando,Dove,Var,Quanto"),
    "year and month": LONG.replace("date", "year,month").replace("-0", ","),
    "labels in a column": LONG.replace("country,variable", "series").replace(",cpi", ".cpi"),
    "names written once": LONG.replace("2,US", "2,").replace("3,US", "3,").replace("3,NA", "3,"),
    "bare two rows": ",US,NA\n,cpi,cpi\n" + BODY,
    "variables above": "date,cpi,cpi\n,US,NA\n" + BODY,
    "Excel dates": "date,US_cpi,NA_cpi\n36922,1.5,4\n36950,2.5,5\n36981,3.5,6",
    "countries across": "date,variable,US,NA\n" + BODY.replace(",", ",cpi,").replace("5,cpi", "5"),
    "dates across": ",2001-01,2001-02,2001-03\nUS.cpi,1.5,2.5,3.5\nNA.cpi,4,5,6",
    "compressed": gzip.compress(LONG.encode()),
    "UTF-32": LONG.encode("utf-32"),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_other_savings_give_the_same_panel(read, save, name):
    panel = read(save(SAVINGS[name]))
    assert panel.labels == ["US.cpi", "NA.cpi"]
    assert list(map(str, panel.frame.index)) == ["2001-01", "2001-02", "2001-03"]
    assert panel.frame.to_numpy().T.tolist() == [[1.5, 2.5, 3.5], [4, 5, 6]]


FAULTS = [
    ("", "is empty"),
    ("date,country,variable,value\n", "no rows of data"),
    (BODY, "no header"),
    ("a,b\nx,1\ny,2\n", "no dates.*date_column"),
    (LONG.replace("2.5", "2,5"), "Row 3 .* more cells"),
    (LONG.replace("2.5", "two"), r"'two' \(panel.csv, row 3, column 'value'\) is not a number"),
    (LONG.replace("1.5", "one"), "'one' .*row 2"),
    (WIDE.replace("3.5,6", "x,y"), "'x' .*row 4"),
    (LONG.replace("2.5", "-inf"), r"Infinite values in US\.cpi \(2001-02\)"),
    (LONG.replace("2001-02,US", "2001-14,US"), "row 3.*'2001-14' is not a date"),
    (LONG.replace("2001-02,US", ",US"), "row 3.*date is missing"),
    (LONG.replace("02,US", "02,"), "name is missing.*row 3"),
    (LONG.replace("US,cpi,2.5", '"US,cpi,2.5'), "quotation mark"),
    (LONG + "2001-02,US,cpi,9\n", r"Repeated dates: US\.cpi in 2001-02 .*rows 3, 8.*duplicates="),
    (WIDE + "2010-04,1,1\n", "only from 2010-04.*2001-03.*Check the dates"),
    (WIDE.replace("NA.cpi", "US.cpi"), "Repeated dates"),
    (LONG + "2001Q1,US,gdp,9\n", r"monthly.*quarterly \(such as US\.gdp\).*frequency="),
    (each_line(LONG.replace("value", "low"), "{},high", "{},9.5"), "value_column"),
    ("<!DOCTYPE html><p>Sign in", "web page"),
    ('{"a": 1}', "DBnomics"),
    (b"\xd0\xcf\x11\xe0rest", r"old \.xls"),
    (b"PK\x03\x04cut", "damaged"),
    (b"PAR1cut", "damaged"),
    (gzip.compress(LONG.encode())[:-9], "damaged"),
    (bytes(range(256)), "not a table"),
]


@pytest.mark.parametrize(("content", "message"), FAULTS, ids=[message for _, message in FAULTS])
def test_faults_are_named(read, save, content, message):
    with pytest.raises(InputError, match=message):
        read(save(content))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"countrys": "US"}, "Did you mean 'countries'"),
        ({"variables": "cpo"}, "Did you mean 'cpi'"),
        ({"exclude": "cpi"}, "No series is left"),
        ({"countries": [False]}, "quote names"),
        ({"value_column": "valeu"}, "Did you mean 'value'"),
        ({"transform": "yoyo"}, "Did you mean 'yoy'"),
        ({"frequency": "Q"}, "only monthly"),
        ({"start": "2002"}, "run from 2001-01 to 2001-03"),
        ({"end": "soon"}, "end.*'soon' is not a date"),
        ({"max_gap": -1}, "max_gap"),
        ({"encoding": "klingon"}, "Unknown encoding"),
    ],
)
def test_bad_settings_are_named(read, save, settings, message):
    with pytest.raises(InputError, match=message):
        read(save(LONG), **settings)


def test_a_missing_file_is_named(read, tmp_path):
    with pytest.raises(InputError, match=r"no file .*absent\.csv"):
        read(tmp_path / "absent.csv")


def test_countries_named_like_a_row_counter_stay(read, save):
    assert read(save("ID,NO,date\n1,3,2001\n2,4,2002\n")).countries == ["ID", "NO"]


def test_a_code_page_is_announced_and_can_be_set(read, save):
    path = save(LONG.replace("US", "Česko").encode("cp1250"))
    assert "Èesko" in read(path).notices[0]
    assert read(path, encoding="cp1250").countries == ["Česko", "NA"]


def test_roles_can_be_set_by_hand(read, save):
    rows = [f"{year},{a},{b},{year - 2000},0" for year in (2001, 2002) for a in "pq" for b in "xy"]
    path = save("\n".join(["a,b,c,d,e", *rows]))
    with pytest.raises(InputError, match="country_column"):
        read(path)
    panel = read(path, date_column="a", country_column="c", variable_column="b", value_column="d")
    assert panel.labels == ["x.p", "y.p", "x.q", "y.q"]
    assert panel.frame["x", "q"].tolist() == [1, 2]


@pytest.mark.parametrize(("keep", "value"), [("first", 2.5), ("last", 9)])
def test_duplicates_can_be_resolved(read, save, keep, value):
    panel = read(save(LONG + "2001-02,US,cpi,9\n"), duplicates=keep)
    assert panel.frame.iloc[1, 0] == value
    assert "US.cpi in 2001-02" in panel.notices[0]


def test_measures_are_listed_picked_or_kept_apart(read, save):
    rows = [f"US,P,{m},{year},{v}" for m, v in (("GY", 1), ("GP", 2)) for year in (2001, 2002)]
    path = save("\n".join(["LOCATION,SUBJECT,MEASURE,TIME,Value", *rows]))
    with pytest.raises(InputError, match=r"'MEASURE' has GY, GP.*measure=GY"):
        read(path)
    assert read(path, measure="gp").frame["US", "P"].tolist() == [2, 2]
    assert read(path, measure="MEASURE:GY").frame["US", "P"].tolist() == [1, 1]
    assert read(path, variable_column=["SUBJECT", "MEASURE"]).labels == ["US.P_GY", "US.P_GP"]


def test_a_series_that_changes_its_unit_is_not_spliced(read, save):
    path = save("date,country,variable,unit,value\n2001,US,y,USD,1\n2002,US,y,EUR,2\n")
    with pytest.raises(InputError, match="'unit' has USD, EUR"):
        read(path)


def test_frequencies_are_told_apart_by_spacing(read, frame):
    frame.iloc[np.arange(60) % 3 > 0, 1] = np.nan
    with pytest.raises(InputError, match=r"quarterly \(such as US\.ip\)"):
        read(frame.to_timestamp())
    assert read(frame.to_timestamp(), frequency="quarterly").frame.shape == (20, 1)
    assert read(frame.to_timestamp(), exclude="US.ip").frame.shape == (60, 4)


def test_weekly_series_dated_on_different_days_line_up(read):
    weeks = pd.date_range("2001-01-05", periods=8, freq="W-FRI")
    parts = [
        pd.DataFrame({"date": weeks - pd.Timedelta(days=shift), "country": name, "value": range(8)})
        for name, shift in (("A", 0), ("B", 0), ("C", 2))
    ]
    panel = read(pd.concat(parts, ignore_index=True))
    assert list(panel.frame.index) == list(weeks)
    assert panel.frame["C", "value"].tolist() == list(range(8))


def test_skipped_rows_and_long_pauses_are_announced(read, save):
    days = pd.bdate_range("2001-01-01", periods=40).delete(range(10, 30))
    rows = [f"{day:%Y-%m-%d},1,2" for day in days]
    first, second = read(save("\n".join(["date,a,b", "#2000-12-29,1,2", *rows]))).notices
    assert "like comments: 2" in first
    assert "2001-01-12 to 2001-02-12" in second


def test_a_likely_code_for_missing_is_pointed_out(read, save):
    path = save(LONG.replace("2.5", "-999"))
    assert "missing=-999" in read(path).notices[0]
    assert read(path, missing=-999).frame.iloc[1, 0] == 1.5


def test_input_over_the_limits_is_refused_before_it_is_parsed(read, save, monkeypatch):
    path = save(b"")
    with path.open("wb") as file:
        file.truncate(limits.MAX_BYTES + 10**6)
    with pytest.raises(InputError, match=r"501 MB.*limit is 500 MB.*Split"):
        read(path)
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(InputError, match="limit"):
        read(save(gzip.compress(LONG.encode() * 100)))
    monkeypatch.setattr(limits, "_MEMORY_PER_BYTE", 10**12)
    with pytest.raises(InputError, match="GB of memory"):
        read(save(LONG))
