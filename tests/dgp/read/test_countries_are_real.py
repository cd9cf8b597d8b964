"""Months, units, vintages and the names of sheets never become countries."""

import pandas as pd
import pytest

from pvar.common.errors import InputError
from pvar.dgp.read import File

MONTHS = [f"{day:%b}" for day in pd.date_range("2001", periods=12, freq="MS")]
CROATIAN = """siječanj veljača ožujak travanj svibanj lipanj srpanj kolovoz rujan listopad studeni
    prosinac"""


def table(header, width, leads=("2001", "2002", "2003")):
    """Rows of 1.5, 2.5 and so on."""
    rows = (
        ",".join([lead, *(str(row * width + i + 1.5) for i in range(width))])
        for row, lead in enumerate(leads)
    )
    return "\n".join([header, *rows])


def summary(path, **settings):
    frame = File(path=path, **settings).read().frame
    return str(frame.index[0]), " ".join(map(".".join, frame.columns)), frame.iloc[-1].tolist()


FISCAL = "Year," + ",".join(MONTHS[3:] + MONTHS[:3])
VINTAGES = "date,GDP01Q4,GDP02Q4,GDP03Q4\n2000,1,2,3\n2001,,4,5\n2002,,,6"
LONG = "country,date,{},value\nUS,2001,2002-03,1\nUS,2002,2003-03,2\nUS,2002,2004-03,3"
READ = {
    "months by number": (
        table("Vuosi," + ",".join(map(str, range(1, 13))), 12),
        {},
        "2001-01",
        "panel.value",
        [36.5],
    ),
    "fiscal years": (
        table(FISCAL, 12, ["2001-02", "2002-03"]),
        {},
        "2001-04",
        "panel.value",
        [24.5],
    ),
    "countries over quarters": (
        table(",US,,,,DE,,,\nYear,Q1,Q2,Q3,Q4,Q1,Q2,Q3,Q4", 8),
        {},
        "2001Q1",
        "US.value DE.value",
        [20.5, 24.5],
    ),
    "the year once, in the months' column": (
        table("When,a", 1, [f"{y} {m}" if m == "Jan" else m for y in (2001, 2002) for m in MONTHS]),
        {},
        "2001-01",
        "a.value",
        [24.5],
    ),
    "Japanese dates": (
        table("時点,a", 1, ["2001年9月", "2001年10月"]),
        {},
        "2001-09",
        "a.value",
        [2.5],
    ),
    "marks on dates and values": (
        "Year,a\n2001¹,1\n2002 2),2\n2003 (p),3.5²",
        {},
        "2001",
        "a.value",
        [3.5],
    ),
    "blocks of dates": (
        table("Geography,Canada,,Ontario,\nItem,2001,2002,2001,2002", 4, ["a", "b"]),
        {},
        "2001",
        "Canada.a Ontario.a Canada.b Ontario.b",
        [2.5, 4.5, 6.5, 8.5],
    ),
    "a title over the columns": (
        table(",Our prices,\n,a,b", 2),
        {},
        "2001",
        "a.value b.value",
        [5.5, 6.5],
    ),
    "means below": (
        table("date,a", 1) + "\n\nMean,2.5\nBase year,2015",
        {},
        "2001",
        "a.value",
        [3.5],
    ),
    "two spellings": (
        table("date,Germany.a,DEU.b,Chad.a,TCD.b", 4),
        {},
        "2001",
        "Germany.a Germany.b Chad.a Chad.b",
        [9.5, 10.5, 11.5, 12.5],
    ),
    "two euro areas": (table("date,EA19,EA20", 2), {}, "2001", "EA19.value EA20.value", [5.5, 6.5]),
    "the latest vintage": (VINTAGES, {}, "2000", "GDP.value", [6]),
    "a vintage by date": (VINTAGES, {"vintage": "2003-06"}, "2000", "GDP.value", [4]),
    "a vintage by name": (VINTAGES, {"vintage": "GDP01Q4"}, "2000", "GDP.value", [1]),
    "vintages down": (
        "Vintage,2000Q1,2000Q2\n2001-03,1,\n2002-03,2,3",
        {},
        "2000Q1",
        "panel.value",
        [3],
    ),
    "a column of vintages": (LONG.format("Edition"), {}, "2002", "US.value", [3]),
    "a column of changes": (
        LONG.format("realtime_start"),
        {"vintage": 2003},
        "2001",
        "US.value",
        [2],
    ),
    "base years": (
        table("date,gdp2010,gdp2015", 2),
        {},
        "2001",
        "gdp2010.value gdp2015.value",
        [5.5, 6.5],
    ),
    "no header": (table("", 2), {"header_rows": 0}, "2001", "B.value C.value", [5.5, 6.5]),
    "one country": (
        table("date,a,b", 2),
        {"country_name": "CAN"},
        "2001",
        "CAN.a CAN.b",
        [5.5, 6.5],
    ),
    "the file's country": (
        table("date,US.a", 1),
        {"countries_in": "sheet"},
        "2001",
        "panel.US.a",
        [3.5],
    ),
    "countries in the second row": (
        table(",a,\n,x,y", 2),
        {"header_rows": [2, 1], "countries_in": "header"},
        "2001",
        "x.a y.a",
        [5.5, 6.5],
    ),
    "columns by letter": (
        table("k,t,z,w", 2, ["p,2001", "p,2002"]),
        {"country_column": "A", "date_column": "B", "value_column": "D"},
        "2001",
        "p.w",
        [4.5],
    ),
    "codes like years": (
        table("when,1990,1991", 2),
        {"direction": "down", "countries_in": "header"},
        "2001",
        "1990.value 1991.value",
        [5.5, 6.5],
    ),
    "dates stated across": (
        table("year,1990,1991", 2, ["2001", "2002"]),
        {"direction": "across", "country_column": "A"},
        "1990",
        "2001.value 2002.value",
        [2.5, 4.5],
    ),
}
REFUSED = {
    "half a year": (table("Year," + ",".join(MONTHS[:6]), 6), "false_countries"),
    "months of a rare language": (
        table("Year," + ",".join(CROATIAN.split()), 12),
        "false_countries",
    ),
    "units alone": (table("date,($/bbl),($/mt)", 2), "false_countries"),
    "units for countries": (
        "date,country,value\n2001,US,1\n2001,Mio. EUR,2\n2001,%,3",
        "false_countries",
    ),
    "pandas' names for blanks": (table("date,a,Unnamed: 2", 2), "false_countries"),
    "one country twice": (table("date,US.a,USA.a", 2), "two_spellings"),
    "fiscal years named by one end": (table(FISCAL, 12), "fiscal_years"),
    "a slip in a month": (
        table("Year,Month,a", 1, [f"2001,{m}" for m in [*MONTHS[:5], "Jnu", *MONTHS[6:]]]),
        "not_a_date",
    ),
}


@pytest.mark.parametrize("name", READ)
def test_each_is_read(save, name):
    text, settings, *expected = READ[name]
    assert list(summary(save(text), **settings)) == expected


@pytest.mark.parametrize("name", REFUSED)
def test_each_is_refused(save, name):
    text, code = REFUSED[name]
    with pytest.raises(InputError) as error:
        summary(save(text))
    assert error.value.code == code
    assert code != "false_countries" or "dates in" in str(error.value)


def test_the_advice_for_bare_numbers_works_either_way(save):
    path = save(table("god,mj,a", 1, [f"{y},{q}" for y in (2001, 2002) for q in range(1, 5)]))
    with pytest.raises(InputError, match=r"date_column=\[god,mj\].*country_column=mj"):
        summary(path)
    assert summary(path, date_column=["god", "mj"]) == ("2001Q1", "a.value", [8.5])
    assert summary(path, country_column="mj")[1] == "1.a 2.a 3.a 4.a"


def test_vintages_are_told_of_and_may_all_be_kept(read, save):
    assert [(n.code, "GDP03Q4" in n) for n in read(save(VINTAGES)).notices] == [("vintage", True)]
    assert len(summary(save(VINTAGES), vintage="all")[2]) == 3
    with pytest.raises(InputError, match="first vintage is GDP01Q4"):
        summary(save(VINTAGES), vintage=1999)
    with pytest.raises(InputError, match="no vintages"):
        summary(save(table("date,a", 1)), vintage=1999)


def test_files_for_years_are_joined_and_other_names_are_told_of(read, save):
    paths = [
        save(table("date,a,b", 2, [f"{y}Q{q}" for q in "1234"]), f"{y}.csv") for y in (2001, 2002)
    ]
    assert summary(paths) == ("2001Q1", "a.value b.value", [7.5, 8.5])
    paths = [save(table("date,a,b", 2), f"{name}.csv") for name in ("Preise", "Mengen")]
    assert read(paths).notices[0].code == "sheets_as_countries"
    assert summary(paths, countries_in="header")[1] == "a.Preise b.Preise a.Mengen b.Mengen"


@pytest.mark.parametrize(
    "settings",
    [
        {"header_rows": "x"},
        {"header_rows": 3, "data_rows": 2},
        {"direction": "up"},
        {"header_rows": 9},
    ],
)
def test_an_impossible_layout_is_refused(save, settings):
    with pytest.raises(InputError, match=r"row|direction"):
        summary(save(table("date,a", 1)), **settings)
